"""The links that were called, strongest first."""

import numpy as np
import pandas as pd

_OF_STRONGEST = ["latency", "latency_low", "latency_high", "jitter"]


def pooled(links: pd.DataFrame) -> pd.DataFrame:
    """Give drivers that were tested jointly one response: the strongest's, with all their alpha.

    How the fit splits it between them is arbitrary, and the weaker's latency is often chance.
    """
    links, joint = links.copy(), links[links.joint_with.notna()]
    names = zip(joint.driver, joint.joint_with, strict=True)
    members = [str(sorted(f"{driver}, {others}".split(", "))) for driver, others in names]
    for _, rows in joint.assign(members=members).groupby(
        ["dataset", "recording", "atom", "members"]
    ):
        links.loc[rows.index, _OF_STRONGEST] = rows.loc[rows.alpha.idxmax(), _OF_STRONGEST].tolist()
        links.loc[rows.index, ["alpha", "alpha_low", "alpha_high"]] = (
            rows.alpha.sum(),
            np.nan,
            np.nan,
        )
    return links


def ranked(links: pd.DataFrame) -> pd.DataFrame:
    """Sort by evidence: called links first, then by `llr`.

    Drivers tested jointly explain each other away, so those rank by `alpha`, after the rest.
    """
    joint = links.joint_with.notna()
    keys = {
        "_called": is_called(links),
        "_alone": ~joint,
        "_rank": links.llr.mask(joint, links.alpha),
    }
    in_order = links.assign(**keys).sort_values(list(keys), ascending=False, kind="stable")
    return in_order[links.columns]


def called_links(links: pd.DataFrame) -> pd.DataFrame:
    """Return the links to report, strongest first."""
    return ranked(pooled(links)[is_called(links)])


def is_called(links: pd.DataFrame) -> pd.Series:
    return links.verdict.isin(["evoked", "induced"])


def none_called(links: pd.DataFrame) -> str:
    """Say why there is nothing to report among `links`."""
    if (links.verdict == "too few events").all():
        return "there are too few stimuli or activations to tell"
    return "no link is significant"


def _with_interval(links: pd.DataFrame, name: str, scale: float, digits: int) -> list[str]:
    texts = []
    for values in links[[name, f"{name}_low", f"{name}_high"]].to_numpy(float) * scale:
        value, low, high = ("n/a" if pd.isna(x) else f"{x:.{digits}f}" for x in values)
        texts.append(value if low == "n/a" else f"{value} ({low}-{high})")
    return texts


def readable(links: pd.DataFrame) -> pd.DataFrame:
    """Return the columns that a reader wants, rounded, with their 95% intervals."""
    notes = links.label.astype("string").fillna("")
    links = links.copy()  # an interval around a chance peak would only mislead
    links.loc[~is_called(links), ["latency_low", "latency_high", "alpha_low", "alpha_high"]] = (
        np.nan
    )
    joint = links.joint_with.map(lambda names: f" jointly with {names}", na_action="ignore")
    return pd.DataFrame(
        {
            "Atom": links.atom,
            "Driver": links.driver,
            "Verdict": links.verdict,
            "Latency, ms": _with_interval(links, "latency", 1000, 0),
            "Jitter, ms": ["n/a" if pd.isna(x) else f"{1000 * x:.0f}" for x in links.jitter],
            "Alpha": _with_interval(links, "alpha", 1, 2),
            "q": [f"{q:.2g}" for q in links.q_value],
            "Note": [f"{a}{b}".strip() for a, b in zip(notes, joint.fillna(""), strict=True)],
        }
    )
