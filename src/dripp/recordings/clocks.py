"""From the times in an event table to seconds from the start of the data."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from dripp.config import Read
from dripp.errors import InputError
from dripp.recordings.delimited import MISSING, Table

_LONGEST_USUAL_GAP = 15  # seconds; in samples, even quick stimuli lie further apart
_NO_DATE = datetime(1970, 1, 1, tzinfo=UTC)  # from which MNE counts where it has no date
_DAY = 86_400
_ZERO = "--onset-zero (read.onset_zero)"


@dataclass(frozen=True)
class Clock:
    """What a run knows of its own time."""

    duration: float
    sfreq: float | None = None
    first_time: float = 0.0  # MNE's `first_samp`, in seconds
    date: datetime | None = None  # of MNE's sample 0
    first_stamp: float = 0.0  # where its file has time stamps of its own

    def holds(self, times: np.ndarray) -> int:
        """Count the times that lie within the run."""
        return int(((times >= -1e-3) & (times <= self.duration)).sum())


def seconds(table: Table, column: int, remedy: str = "Convert it.") -> np.ndarray:
    """Return a column of times, unless its header says that they are not seconds."""
    name = table.header[column] if table.header else ""
    if re.search(r"(?i)[(\[]\s*(ms|msec|milli\w*|samples?|min\w*)\s*[)\]]", name):
        raise InputError(f"{table.name}: {name!r} must be in seconds. {remedy}")
    return table.numbers(column)


def unit_of(table: Table, onset_column: int, settings: Read) -> str | None:
    """Return the unit that the user gave, or that E-Prime's names imply."""
    name = table.header[onset_column] if table.header else ""
    return settings.onset_unit or ("ms" if re.search(r"\.(Onset|Offset|RT)Time\b", name) else None)


def per_second(unit: str | None, clock: Clock) -> float:
    if unit != "samples":
        return 1000 if unit == "ms" else 1
    if clock.sfreq is None:
        raise InputError("--onset-unit: there is no signal, and so no samples. Give s or ms.")
    return clock.sfreq


def times_in(table: Table, column: int, unit: str | None, clock: Clock) -> np.ndarray:
    """Return a column of times in seconds."""
    if unit is None:
        return seconds(table, column, "Convert it, or give --onset-unit (read.onset_unit).")
    return table.numbers(column) / per_second(unit, clock)


def as_date(text: str) -> datetime | None:
    """Read a date and time as MNE writes them."""
    if not re.match(r"\d{4}-\d\d-\d\d", text):
        return None
    try:
        return pd.to_datetime(text, utc=True, format="ISO8601").to_pydatetime(warn=False)
    except ValueError:
        return None


def dated_times(table: Table, column: int) -> tuple[np.ndarray, datetime | None] | None:
    """Return a column of dates as seconds and their origin, or None if it holds no dates."""
    cells = table.texts(column)
    if (origin := next(filter(None, map(as_date, cells[:20])), None)) is None:
        return None
    if 0 <= (origin - _NO_DATE).total_seconds() < _DAY:
        origin = _NO_DATE
    times = np.full(len(cells), np.nan)
    for i, cell in enumerate(cells):
        if (date := as_date(cell)) is not None:
            times[i] = (date - origin).total_seconds()
        elif cell.lower() not in MISSING:
            raise InputError(f"{table.name}, line {table.lines[i]}: {cell!r} is not a date.")
    return times, None if origin == _NO_DATE else origin


def mne_start(
    times: np.ndarray, origin: datetime | None, clock: Clock, source: str
) -> tuple[float, list[str]]:
    """Return the data's start on the clock of MNE's annotations, with a note if it is a guess."""
    if origin is None:
        return _likelier_start(times, clock.first_time, clock, "MNE's first sample")
    if clock.date is not None:
        start = clock.first_time + (clock.date - origin).total_seconds()
        if clock.holds(times - start) or not len(times):
            return start, []
    known = f"was made at {clock.date:%Y-%m-%d %H:%M:%S}" if clock.date else "has no date"
    raise InputError(
        f"{source} counts from {origin:%Y-%m-%d %H:%M:%S}, and the recording {known}. If they "
        f"belong together, give the signal's start, in seconds from that time, with {_ZERO}."
    )


def table_start(times: np.ndarray, clock: Clock) -> tuple[float, list[str]]:
    """Return the data's start on a plain table's clock, which may be that of its time stamps."""
    return _likelier_start(times, clock.first_stamp, clock, "The signal's first time stamp")


def _likelier_start(
    times: np.ndarray, other: float, clock: Clock, what: str
) -> tuple[float, list[str]]:
    """Return 0, unless only `other` puts all the events within the run."""
    if abs(other) < 0.01 or not clock.holds(times - other):
        return 0.0, []
    fact = f"{what} is at {other:.3f} s"
    if clock.holds(times) < clock.holds(times - other) == np.isfinite(times).sum():
        return other, [
            f"{fact}, and the onsets fit that clock. If they count from 0, set {_ZERO} to 0."
        ]
    return 0.0, [f"{fact}, but the onsets are taken to count from 0. If not, set {_ZERO} to it."]


def check_seconds(times: np.ndarray, clock: Clock, source: str) -> None:
    """Refuse times that are plainly samples, milliseconds or clock times.

    A table may well go on past the end of a cropped run, but then its gaps look like seconds.
    """
    outside, gaps = (times < 0) | (times > clock.duration), np.diff(np.unique(times))
    if outside.sum() > len(times) / 2 and (outside.all() or np.median(gaps) > _LONGEST_USUAL_GAP):
        raise InputError(
            f"{source}: the times run from {times.min():g} to {times.max():g}, and the recording "
            f"lasts {clock.duration:g} s. They look like samples or milliseconds, or belong to "
            "another run. Give them in seconds from the start of the data, or describe their "
            "clock with --onset-unit and --onset-zero."
        )
