"""Links and responses in the words and units of a reader."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dripp.errors import listing
from dripp.results.links import is_significant, significant_links, with_further_peaks
from dripp.signal.stretches import Preparation
from dripp.vocabulary import ALPHA, Doubt, Kind, Shown, plain_channel, shown_as, with_interval

MOST_ROWS = 25
_FEW_MS = 20
_HEADINGS = {"recording": "Recording", "origin": "Data"}


def none_significant(links: pd.DataFrame) -> str:
    """Say why there is nothing to report among `links`."""
    if (links.verdict == "too few events").all():
        return "there are too few stimuli or activations to tell"
    return "no link is significant"


def _ms_digits(seconds: ArrayLike) -> int:
    """Whole milliseconds are enough, unless all times are small."""
    return int(1000 * np.abs(np.nan_to_num(np.asarray(seconds, float))).max(initial=0) < _FEW_MS)


def milliseconds(seconds: ArrayLike) -> list[str]:
    values, digits = 1000 * np.asarray(seconds, float), _ms_digits(seconds)
    return ["n/a" if np.isnan(own) else f"{own:z.{digits}f}" for own in values]


def from_to(ends: np.ndarray) -> str:
    if not np.ptp(ends):
        return f"at about {milliseconds(ends)[0]} ms"
    if np.abs(ends).max() < 1:
        return "from {} to {} ms".format(*milliseconds(ends))
    return "from {:z.{n}f} to {:z.{n}f} s".format(*ends, n=1 if np.ptp(ends) > 1 else 2)


def _latency_texts(rows: pd.DataFrame) -> list[str]:
    return interval_texts(rows, "latency", 1000, _ms_digits(rows.latency))


def interval_texts(links: pd.DataFrame, name: str, scale: float, digits: int) -> list[str]:
    """Return each value of a column with its interval in brackets."""
    texts = []
    for values in links[[name, f"{name}_low", f"{name}_high"]].to_numpy(float) * scale:
        value, low, high = ("n/a" if pd.isna(x) else f"{x:z.{digits}f}" for x in values)
        dash = " to " if low.startswith("-") else "-"
        texts.append(value if low == "n/a" else f"{value} ({low}{dash}{high})")
    return texts


def amount_text(
    estimate: Sequence[float], unit: str, is_signed: bool = True, digits: int | None = None
) -> str:
    """Return a value and its interval as in `+4.2 µV (3.1 to 5.3)`, by default to two figures."""
    value, *ends = estimate
    if digits is None:
        digits = max(1 - int(np.floor(np.log10(abs(value) or 1))), 0)
    interval = " ({:z.{n}f} to {:z.{n}f})".format(*sorted(ends), n=digits) * bool(pd.notna(ends[0]))
    return f"{value:{'+' * is_signed}.{digits}f}{' ' * (unit != '%')}{unit}{interval}"


def size_text(response: Any) -> str:
    """Return a response's size, if it is known. A change in power has whole percent."""
    estimate = [getattr(response, name) for name in with_interval("size")]
    if pd.isna(estimate[0]):
        return ""
    return amount_text(estimate, response.unit, digits=0 if response.unit == "%" else None)


def _note(row: Any) -> str:
    words = [row.label] if pd.notna(row.label) else []
    if row.guided and not hasattr(row, "response"):  # a reader of responses knows no atoms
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
            "Latency, ms": _latency_texts(rows),
            "Jitter, ms": [text for x in rows.jitter for text in milliseconds([x])],
            "Alpha": interval_texts(rows, "alpha", 1, 2),
            "q": ["n/a" if pd.isna(q) else f"{q:.2g}" for q in rows.q_value],
            "Note": [_note(row) for row in rows.itertuples()],
        }
    )


def readable_responses(responses: pd.DataFrame) -> pd.DataFrame:
    """Return responses as `readable` does links."""
    rows = list(responses.itertuples())
    return pd.DataFrame(
        {
            "Response": responses.response,
            "Driver": responses.driver,
            "Verdict": responses.verdict,
            "Channel": responses.channel.map(plain_channel),
            "Latency, ms": _latency_texts(responses),
            "Hz": [f"{row.frequency:.0f}" * (str(row.kind) != Kind.WAVE) for row in rows],
            "Size": list(map(size_text, rows)),
            "q": [f"{x:.2g}" for x in responses.q_value],
            "Note": list(map(_note, rows)),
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
    when = f" at {milliseconds([response.latency])[0]} ms" if pd.notna(response.latency) else ""
    when *= shown_as(response) != Shown.POWER  # it lasts
    what = f"{response.label}, " if pd.notna(response.label) else ""
    return f"{response.driver}: {what}{response.verdict}{when}"


def _names_to_show(links: pd.DataFrame) -> list[str]:
    more = ["recording"] * (links.recording.nunique() > 1)
    return more + ["origin"] * bool((links.origin == "simulated").any())


def _as_text(table: pd.DataFrame, n_rows: int) -> str:
    rest = f"\n... and {n_rows - MOST_ROWS} more." * (n_rows > MOST_ROWS)
    return table.loc[:, (table != "").any()].to_string(index=False) + rest


def describe_links(links: pd.DataFrame, peaks: pd.DataFrame) -> str:
    """Return the significant links as plain text, strongest first."""
    significant = significant_links(links)
    if significant.empty:
        return f"Among {len(links)} pairs of an atom and a driver, {none_significant(links)}."
    table = readable(significant.head(MOST_ROWS), peaks, *_names_to_show(links))
    title = f"Significant links, with 95% intervals: {len(significant)} of {len(links)} tested"
    return f"{title}\n\n{_as_text(table, len(significant))}"


def name_atoms(links: pd.DataFrame) -> str:
    """Return the atoms of some links, as in `atoms 0 (blink), 7`."""
    names = [
        f"{row.atom} ({row.label})" if pd.notna(row.label) else str(row.atom)
        for row in links.drop_duplicates("atom").itertuples()
    ]
    return f"atom{'s' * (len(names) > 1)} {listing(names)}"


def describe_interpolated(preparation: Preparation) -> list[str]:
    spans = preparation.interpolated.items()
    return [f"{name} ({np.diff(own).sum() / preparation.sfreq:.1f} s)" for name, own in spans]


def describe_doubts(
    links: pd.DataFrame, name: Callable[[pd.DataFrame], str] = name_atoms
) -> Iterator[str]:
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
            f"The response of {name(rows)} is too broad to tell whether it follows "
            f"{driver!r} or {rivals}. The test says only that it follows one of them."
        )
    for driver, rows in links[links.doubt == Doubt.RHYTHM].groupby("driver", sort=False):
        yield (
            f"The activations of {name(rows)} follow {driver!r}, but they come at such "
            "regular intervals that this could be chance. They are not reported as a response."
        )
