"""The links that were called, strongest first."""

import pandas as pd


def ranked(links: pd.DataFrame) -> pd.DataFrame:
    """Sort by evidence: called links first, then by `llr`.

    Drivers tested jointly explain each other away, so those rank by `ratio`, after the rest.
    """
    joint = links.joint_with.notna()
    keys = {
        "_called": is_called(links),
        "_alone": ~joint,
        "_rank": links.llr.mask(joint, links.ratio),
    }
    in_order = links.assign(**keys).sort_values(list(keys), ascending=False, kind="stable")
    return in_order[links.columns]


def is_called(links: pd.DataFrame) -> pd.Series:
    return links.verdict.isin(["evoked", "induced"])


def _with_interval(links: pd.DataFrame, name: str, scale: float, digits: int) -> list[str]:
    texts = []
    for values in links[[name, f"{name}_low", f"{name}_high"]].to_numpy(float) * scale:
        value, low, high = ("n/a" if pd.isna(x) else f"{x:.{digits}f}" for x in values)
        texts.append(value if low == "n/a" else f"{value} ({low}-{high})")
    return texts


def readable(links: pd.DataFrame) -> pd.DataFrame:
    """Return the columns that a reader wants, rounded, with their 95% intervals."""
    notes = links.reindex(columns=["label"]).label.fillna("").astype(str)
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
