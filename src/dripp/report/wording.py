"""Links and responses in the words and units of a reader."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from dripp.errors import listing
from dripp.results.links import is_significant, significant_links, with_further_peaks
from dripp.vocabulary import ALPHA, Doubt, with_interval

MOST_ROWS = 25
_HEADINGS = {"recording": "Recording", "origin": "Data", "response": "Response"}


def none_significant(links: pd.DataFrame) -> str:
    """Say why there is nothing to report among `links`."""
    if (links.verdict == "too few events").all():
        return "there are too few stimuli or activations to tell"
    return "no link is significant"


def plain_channel(name: str) -> str:
    """Return a channel's name without the dots that some recorders pad it with, as in `C3..`."""
    return name.rstrip(".") or name


def interval_texts(links: pd.DataFrame, name: str, scale: float, digits: int) -> list[str]:
    """Return each value of a column with its interval in brackets."""
    texts = []
    for values in links[[name, f"{name}_low", f"{name}_high"]].to_numpy(float) * scale:
        value, low, high = ("n/a" if pd.isna(x) else f"{x:z.{digits}f}" for x in values)
        dash = " to " if low.startswith("-") else "-"
        texts.append(value if low == "n/a" else f"{value} ({low}{dash}{high})")
    return texts


def size_text(response: Any) -> str:
    """Return a size as in `+4.2 µV (3.1 to 5.3)` or `-38% (-45 to -30)`, if it is known."""
    size, low, high = (getattr(response, name) for name in with_interval("size"))
    if pd.isna(size):
        return ""
    digits = 0 if response.unit == "%" else max(1 - int(np.floor(np.log10(abs(size) or 1))), 0)
    text = f"{size:+.{digits}f}{' ' * (response.unit != '%')}{response.unit}"
    return text + f" ({low:z.{digits}f} to {high:z.{digits}f})" * bool(pd.notna(low))


def _note(row: Any) -> str:
    words = [row.label] if pd.notna(row.label) else []
    if row.guided:
        words.append("guided")
    if getattr(row, "peak", 0) > 0:
        words.append("further peak")
    if pd.notna(getattr(row, "locked_to", None)):
        words.append(f"locked to {row.locked_to}")
    elif pd.notna(row.joint_with):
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
    rows.loc[~is_significant(rows), ["latency_low", "latency_high", "alpha_low", "alpha_high"]] = (
        np.nan
    )
    # The response is in a partner's row, or is a fall that the paper's solver cannot describe.
    rows.loc[is_significant(rows) & rows.latency.isna(), ALPHA] = np.nan
    return pd.DataFrame(
        {
            **{_HEADINGS[name]: rows[name] for name in more},
            "Atom": rows.atom,
            "Driver": rows.driver,
            "Verdict": rows.verdict,
            "Latency, ms": interval_texts(rows, "latency", 1000, 0),
            "Jitter, ms": ["n/a" if pd.isna(x) else f"{1000 * x:.0f}" for x in rows.jitter],
            "Alpha": interval_texts(rows, "alpha", 1, 2),
            "q": ["n/a" if pd.isna(q) else f"{q:.2g}" for q in rows.q_value],
            "Note": [_note(row) for row in rows.itertuples()],
        }
    )


def readable_responses(responses: pd.DataFrame, *more: str) -> pd.DataFrame:
    """Return responses as `readable` does links."""
    return pd.DataFrame(
        {
            **{_HEADINGS[name]: responses[name] for name in more},
            "Driver": responses.driver,
            "Verdict": responses.verdict,
            "Latency, ms": interval_texts(responses, "latency", 1000, 0),
            "Size": [size_text(row) for row in responses.itertuples()],
            "Hz": [f"{x:.0f}" for x in responses.frequency],
            "Channel": responses.channel.map(plain_channel),
            "q": [f"{x:.2g}" for x in responses.q_value],
            "Reliability": ["" if pd.isna(x) else f"{x:.0%}" for x in responses.reliability],
            "Atom": responses.atom,
            "Note": [_note(row) for row in responses.itertuples()],
        }
    )


def describe_supports(supports: Mapping[str, tuple[float, float]]) -> str:
    """Return the delays as in `0 to 1 s`, with the drivers' names where they differ."""
    texts = {name: "{:g} to {:g} s".format(*ends) for name, ends in supports.items()}
    if len(set(texts.values())) == 1:
        return next(iter(texts.values()))
    return ", ".join(f"{text} for {name}" for name, text in texts.items())


def name_response(response: Any) -> str:
    """Return a row of responses as in `tone: evoked at 95 ms`."""
    when = f" at {1000 * response.latency:.0f} ms" if pd.notna(response.latency) else ""
    what = f"{response.label}, " if pd.notna(response.label) else ""
    return f"{response.driver}: {what}{response.verdict}{when}"


def _names_to_show(links: pd.DataFrame) -> list[str]:
    more = ["recording"] * (links.recording.nunique() > 1)
    return more + ["origin"] * bool((links.origin == "simulated").any())


def as_text(table: pd.DataFrame, n_rows: int) -> str:
    rest = f"\n... and {n_rows - MOST_ROWS} more." * (n_rows > MOST_ROWS)
    return table.loc[:, (table != "").any()].to_string(index=False) + rest


def describe_responses(responses: pd.DataFrame, links: pd.DataFrame) -> str:
    """Return the brain's responses as plain text, and the artifacts apart."""
    if responses.empty and not is_significant(links).any():
        return f"Among {len(links)} pairs of an atom and a driver, {none_significant(links)}."
    brain = responses.label.isna()
    parts = [] if brain.any() else ["No brain response is significant."]
    for title, own in [
        ("Brain responses, with 95% intervals:", responses[brain]),
        ("Artifacts that follow the stimuli:", responses[~brain]),
    ]:
        if len(own):
            table = readable_responses(own.head(MOST_ROWS), *_names_to_show(links), "response")
            parts += [title, as_text(table, len(own))]
    n_significant = is_significant(links).sum()
    counts = f"Of the {len(links)} links that were tested, {n_significant} are significant."
    return "\n\n".join([*parts, counts])


def describe_links(links: pd.DataFrame, peaks: pd.DataFrame) -> str:
    """Return the significant links as plain text, strongest first."""
    significant = significant_links(links)
    if significant.empty:
        return f"Among {len(links)} pairs of an atom and a driver, {none_significant(links)}."
    table = readable(significant.head(MOST_ROWS), peaks, *_names_to_show(links))
    title = f"Significant links, with 95% intervals: {len(significant)} of {len(links)} tested"
    return f"{title}\n\n{as_text(table, len(significant))}"


def name_atoms(links: pd.DataFrame) -> str:
    """Return the atoms of some links, as in `atoms 0 (blink), 7`."""
    names = [
        f"{row.atom} ({row.label})" if pd.notna(row.label) else str(row.atom)
        for row in links.drop_duplicates("atom").itertuples()
    ]
    return f"atom{'s' * (len(names) > 1)} {listing(names)}"


def describe_doubts(links: pd.DataFrame) -> Iterator[str]:
    """Say what the data cannot tell about the links, in a sentence for each kind of doubt."""

    def drivers(doubt: Doubt) -> str:
        return listing(map(repr, links.driver[links.doubt == doubt].unique()))

    if (links.doubt == Doubt.SHARED_ONSETS).any():
        yield (
            f"Drivers {drivers(Doubt.SHARED_ONSETS)} share nearly all their onsets and cannot be "
            "told apart. They are tested jointly: the findings give them one latency, and the sum "
            "of their alphas."
        )
    if (links.doubt == Doubt.FIXED_LAG).any():
        yield (
            f"Drivers {drivers(Doubt.FIXED_LAG)} keep a fixed lag and cannot be told apart. They "
            "are tested jointly, and a response is listed under each that may have caused it."
        )
    close = links[(links.doubt == Doubt.CLOSE_DRIVERS) & is_significant(links)]
    for (driver, rivals), rows in close.groupby(["driver", "joint_with"], sort=False):
        yield (
            f"The response of {name_atoms(rows)} is too broad to tell whether it follows "
            f"{driver!r} or {rivals}. The test says only that it follows one of them."
        )
    for driver, rows in links[links.doubt == Doubt.RHYTHM].groupby("driver", sort=False):
        yield (
            f"The activations of {name_atoms(rows)} follow {driver!r}, but they come at such "
            "regular intervals that this could be chance. They are not reported as a response."
        )
