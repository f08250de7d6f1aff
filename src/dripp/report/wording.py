"""Links in the words and units of a reader."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from dripp.errors import listing
from dripp.results.ranking import called_links, is_called, with_further_peaks
from dripp.vocabulary import ALPHA, Doubt

_MOST_LINKS = 25
_HEADINGS = {"recording": "Recording", "origin": "Data"}


def none_called(links: pd.DataFrame) -> str:
    """Say why there is nothing to report among `links`."""
    if (links.verdict == "too few events").all():
        return "there are too few stimuli or activations to tell"
    return "no link is significant"


def _with_interval(links: pd.DataFrame, name: str, scale: float, digits: int) -> list[str]:
    texts = []
    for values in links[[name, f"{name}_low", f"{name}_high"]].to_numpy(float) * scale:
        value, low, high = ("n/a" if pd.isna(x) else f"{x:.{digits}f}" for x in values)
        dash = " to " if low.startswith("-") else "-"
        texts.append(value if low == "n/a" else f"{value} ({low}{dash}{high})")
    return texts


def _note(row: Any) -> str:
    words = [row.label] if pd.notna(row.label) else []
    if row.peak > 0:
        words.append("further peak")
    if pd.notna(row.joint_with):
        words.append(f"jointly with {row.joint_with}")
    if pd.notna(row.doubt) and row.doubt == Doubt.RHYTHM:
        words.append("may be a rhythm in step")
    return ", ".join(words)


def readable(links: pd.DataFrame, peaks: pd.DataFrame, *more: str) -> pd.DataFrame:
    """Return what a reader wants, rounded, with 95% intervals: a row for each peak of `links`.

    `more` names columns of `links` to put first.
    """
    rows = with_further_peaks(links, peaks)
    # An interval around a chance peak would only mislead.
    rows.loc[~is_called(rows), ["latency_low", "latency_high", "alpha_low", "alpha_high"]] = np.nan
    # The response is in a partner's row, or is a fall that the paper's solver cannot describe.
    rows.loc[is_called(rows) & rows.latency.isna(), ALPHA] = np.nan
    return pd.DataFrame(
        {
            **{_HEADINGS[name]: rows[name] for name in more},
            "Atom": rows.atom,
            "Driver": rows.driver,
            "Verdict": rows.verdict,
            "Latency, ms": _with_interval(rows, "latency", 1000, 0),
            "Jitter, ms": ["n/a" if pd.isna(x) else f"{1000 * x:.0f}" for x in rows.jitter],
            "Alpha": _with_interval(rows, "alpha", 1, 2),
            "q": [f"{row.q_value:.2g}" * (row.peak == 0) for row in rows.itertuples()],
            "Note": [_note(row) for row in rows.itertuples()],
        }
    )


def describe_links(links: pd.DataFrame, peaks: pd.DataFrame) -> str:
    """Return the called links as plain text, strongest first."""
    called = called_links(links)
    if called.empty:
        return f"Among {len(links)} pairs of an atom and a driver, {none_called(links)}."
    more = ["recording"] * (links.recording.nunique() > 1)
    more += ["origin"] * bool((links.origin == "simulated").any())
    table = readable(called.head(_MOST_LINKS), peaks, *more)
    lines = [
        f"Significant links, with 95% intervals: {len(called)} of {len(links)} tested\n",
        table.loc[:, (table != "").any()].to_string(index=False),
    ]
    if len(called) > _MOST_LINKS:
        lines.append(f"... and {len(called) - _MOST_LINKS} more.")
    return "\n".join(lines)


def describe_doubts(links: pd.DataFrame) -> Iterator[str]:
    """Say what the data cannot tell about the links, in a sentence for each kind of doubt."""

    def drivers(doubt: Doubt) -> str:
        return listing(map(repr, links.driver[links.doubt == doubt].unique()))

    def atoms(rows: pd.DataFrame) -> str:
        return listing(map(str, rows.atom))

    if (links.doubt == Doubt.SHARED_ONSETS).any():
        yield (
            f"Drivers {drivers(Doubt.SHARED_ONSETS)} share nearly all their onsets and cannot be "
            "told apart. They are tested jointly: the findings give them one latency, and the sum "
            "of their alphas."
        )
    if (links.doubt == Doubt.FIXED_LAG).any():
        yield (
            f"Drivers {drivers(Doubt.FIXED_LAG)} keep a fixed lag and cannot be told apart. They "
            "are tested jointly: a response is listed under one, but may belong to another."
        )
    close = links[(links.doubt == Doubt.CLOSE_DRIVERS) & is_called(links)]
    for (driver, rivals), rows in close.groupby(["driver", "joint_with"], sort=False):
        yield (
            f"The response of atom {atoms(rows)} is listed under {driver!r}, but is too broad to "
            f"tell whether it follows that driver or {rivals}."
        )
    for driver, rows in links[links.doubt == Doubt.RHYTHM].groupby("driver", sort=False):
        yield (
            f"Not a finding: atom {atoms(rows)} locks to {driver!r}, but keeps a beat that would "
            "lock as well by chance. That cannot be told from a response."
        )
