"""Links in the words and units of a reader."""

import numpy as np
import pandas as pd

from dripp.results.ranking import is_called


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
