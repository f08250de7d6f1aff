"""Links in the words and units of a reader."""

import numpy as np
import pandas as pd

from dripp.results.ranking import called_links, is_called

_MOST_ROWS = 25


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


def describe_links(links: pd.DataFrame) -> str:
    """Return the called links as plain text, strongest first."""
    called = called_links(links)
    if called.empty:
        return f"Among {len(links)} pairs of an atom and a driver, {none_called(links)}."
    table = readable(called)
    if links.recording.nunique() > 1:
        table.insert(0, "Recording", called.recording)
    if (links.origin == "simulated").any():
        table["Data"] = called.origin
    lines = [
        f"Significant links, with 95% intervals: {len(called)} of {len(links)} tested\n",
        table.loc[:, (table != "").any()].head(_MOST_ROWS).to_string(index=False),
    ]
    if len(called) > _MOST_ROWS:
        lines.append(f"... and {len(called) - _MOST_ROWS} more.")
    return "\n".join(lines)
