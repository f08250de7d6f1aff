"""Numbers, links and settings in the words and units of a reader."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dripp.errors import listing
from dripp.results.links import is_significant, with_further_peaks
from dripp.signal.stretches import Preparation
from dripp.vocabulary import ALPHA, Doubt, with_interval

POINTS = "percentage points"  # a difference of two percentages, which may well pass 100
_FEW_MS = 20


def in_a_row(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def milliseconds(seconds: ArrayLike) -> list[str]:
    """Whole ones are enough, unless all times are small."""
    values = 1000 * np.asarray(seconds, float)
    digits = int(np.abs(np.nan_to_num(values)).max(initial=0) < _FEW_MS)
    return ["n/a" if np.isnan(value) else f"{value:z.{digits}f}" for value in values]


def from_to(start: float, end: float) -> str:
    if start == end:
        return f"at about {milliseconds([start])[0]} ms"
    if max(abs(start), abs(end)) < 1:
        return "from {} to {} ms".format(*milliseconds([start, end]))
    return "from {:z.{n}f} to {:z.{n}f} s".format(start, end, n=1 if end - start > 1 else 2)


def estimate_of(row: Any, name: str) -> np.ndarray:
    """Return a row's value in one column, and the ends of its interval."""
    columns = (name, "low", "high") if name == "estimate" else with_interval(name)
    return np.array([getattr(row, column) for column in columns], float)


def amount(estimate: ArrayLike, unit: str, signed: bool = True, digits: int | None = None) -> str:
    """Return an estimate as in `+4.2 µV (95% CI 3.1 to 5.3)`, by default to two figures."""
    value, *ends = np.asarray(estimate) * (1 if signed else np.sign(np.asarray(estimate)[0]))
    if np.isnan(value):
        return "n/a"
    if digits is None:
        width = np.nan_to_num(abs(ends[1] - ends[0]), posinf=0)
        scale = max(abs(value), width / 4)  # no finer than its interval warrants
        digits = max(1 - int(np.floor(np.log10(scale or 1))), 0)
    for _ in range(2):  # lest it seem to reach zero
        digits += any(0 < abs(end) < 0.5 / 10**digits for end in ends)
    within = " (95% CI {:z.{n}f} to {:z.{n}f})".format(*sorted(ends), n=digits)
    unit = unit if unit in ("%", "") else f" {unit}"
    return f"{value:{'+' * signed}z.{digits}f}{unit}{within * bool(np.isfinite(ends[0]))}"


def size_text(row: Any, signed: bool = True) -> str:
    """A change in power has whole percent."""
    unit = str(row.unit)
    return amount(estimate_of(row, "size"), unit, signed, 0 if unit == "%" else None)


def latency_text(row: Any) -> str:
    estimate = 1000 * estimate_of(row, "latency")
    return amount(estimate, "ms", digits=int(abs(estimate[0]) < _FEW_MS)).removeprefix("+")


def probability(name: str, value: float) -> str:
    return f"{name} < 0.001" if value < 0.001 else f"{name} = {value:.2g}"


def links_table(links: pd.DataFrame, peaks: pd.DataFrame) -> pd.DataFrame:
    """Return what a reader wants of some significant links: a row for each of their peaks."""
    table = with_further_peaks(links, peaks)
    # The response is in a partner's row, or is a fall that the paper's solver cannot describe.
    table.loc[table.latency.isna(), ALPHA] = np.nan

    def cells(row: Any) -> dict[str, Any]:
        notes = {row.label: pd.notna(row.label), "guided": row.guided, "further peak": row.peak}
        notes[f"jointly with {row.joint_with}"] = pd.notna(row.joint_with)
        return {
            **{name.capitalize(): getattr(row, name) for name in ("atom", "driver", "verdict")},
            "Latency": latency_text(row),
            "Jitter, ms": milliseconds([row.jitter])[0],
            "Alpha": amount(estimate_of(row, "alpha"), "", digits=2),
            "q": f"{row.q_value:.2g}",
            "Note": ", ".join(note for note, applies in notes.items() if applies),
        }

    return pd.DataFrame(map(cells, table.itertuples()))


def describe_supports(supports: Mapping[str, tuple[float, float]]) -> str:
    """Return the delays as in `0 to 1 s`, with the drivers' names where they differ."""
    texts = {name: "{:g} to {:g} s".format(*ends) for name, ends in supports.items()}
    if len(set(texts.values())) == 1:
        return next(iter(texts.values()))
    return ", ".join(f"{text} for {name}" for name, text in texts.items())


def describe_interpolated(preparation: Preparation) -> list[str]:
    spans = preparation.interpolated.items()
    return [f"{name} ({np.diff(ends).sum() / preparation.sfreq:.1f} s)" for name, ends in spans]


def name_atoms(links: pd.DataFrame) -> str:
    """Return the atoms of some links, as in `atoms 0 (blink), 7`."""
    rows = links.drop_duplicates("atom").itertuples()
    names = [f"{row.atom}{f' ({row.label})' * pd.notna(row.label)}" for row in rows]
    return f"atom{'s' * (len(names) > 1)} {listing(names)}"


def doubts_of_links(links: pd.DataFrame) -> Iterator[str]:
    """Say what the data cannot tell, in a sentence for each kind of doubt."""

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


def doubts_of_contrasts(contrasts: pd.DataFrame) -> Iterator[str]:
    rows = contrasts[["first", "second", "doubt"]].dropna().drop_duplicates().to_numpy()
    for first, second, doubt in rows:
        if Doubt.IN_BLOCKS in doubt:
            yield (
                f"{first!r} and {second!r} come in blocks, so a slow change looks like a "
                "difference between them. The search takes each block as one, so it needs many "
                "to find a difference. Across subjects, the order has to be counterbalanced."
            )
        if Doubt.FIXED_LAG in doubt:
            yield (
                f"Another driver keeps a fixed lag to just one of {first!r} and {second!r}. A "
                "difference between them may be that driver's response."
            )
