"""Check the times that users give to the point process, and find their sampling grid."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from dripp.design.lags import Support
from dripp.design.terms import Design
from dripp.design.timeline import Timeline
from dripp.errors import InputError

USUAL = 0.005  # seconds: the step for times on no grid, or on a finer one

_COARSEST = 0.1
_LONGEST_GAP = 4.0  # seconds; longer gaps would only make the search slower
_FEWEST_GAPS = 30  # so many do not all fit a grid by chance
_FEWEST_LENGTHS = 8  # a strict rhythm, whose gaps are all alike, tells nothing of the grid
_ROUNDING = 0.00105  # what writing both ends to the millisecond may do to a gap
_BIN = 0.001
_N_BINS = 2**15  # for a spectrum whose steps are an eighth of 1 / _LONGEST_GAP


def find_resolution(trains: Iterable[np.ndarray]) -> float:
    """Return the longest step of which all gaps are multiples, or else `USUAL`.

    Each train is the sorted times of one run. A cell that held now one sample and now two
    would make the same comb in every trial, which the test would take for a response.
    """
    gaps = np.concatenate([np.zeros(0), *map(np.diff, trains)])
    gaps = gaps[(gaps > _ROUNDING) & (gaps < _LONGEST_GAP)]
    if len(gaps) < _FEWEST_GAPS:
        return USUAL
    # At the sampling rate, every gap is a whole number of turns, and its cosine is 1.
    cosines = np.fft.rfft(np.bincount(np.rint(gaps / _BIN).astype(int)), _N_BINS).real / len(gaps)
    rates = np.fft.rfftfreq(_N_BINS, _BIN)
    summits = (cosines > np.roll(cosines, 1)) & (cosines >= np.roll(cosines, -1)) & (cosines > 0.7)
    for rate in rates[summits & (rates > 0.99 / _COARSEST) & (rates < 0.99 / USUAL)]:
        samples = np.rint(gaps * rate)
        step = gaps @ samples / max(samples @ samples, 1)
        fits = np.abs(gaps - step * samples).max() < _ROUNDING
        if fits and len(np.unique(samples)) >= _FEWEST_LENGTHS:
            return float(f"{step:.9g}")
    return USUAL


def as_times(values: Any, what: str) -> np.ndarray:
    """Return a sorted copy of `values`, which have to be finite times."""
    try:
        times = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a flat list of times in seconds.") from error
    if times.ndim != 1 or not np.isfinite(times).all():
        raise InputError(f"{what} must be a flat list of finite times in seconds.")
    times.sort(kind="stable")  # linear on sorted input
    return times


def lay_out(
    activations: Any,
    drivers: Mapping[str, Any],
    duration: float | Sequence[float],
    observed: Any,
    supports: Mapping[str, Support],
    resolution: float | None,
) -> tuple[np.ndarray, Design]:
    """Return the activations on the timeline of their design. They give a missing resolution."""
    onsets = list(drivers.values())
    if np.ndim(duration) == 0:
        activations, onsets = [activations], [[times] for times in onsets]
        observed = None if observed is None else [observed]
    durations = np.array(duration, dtype=float, ndmin=1)
    if not len(durations) or not (np.isfinite(durations) & (durations > 0)).all():
        raise InputError(f"duration must be a positive number of seconds, not {duration}.")
    observed = [[(0, end)] for end in durations] if observed is None else observed
    if any(len(runs) != len(durations) for runs in [activations, observed, *onsets]):
        raise InputError(f"There are {len(durations)} durations: give every argument per run.")

    step = resolution or find_resolution(as_times(run, "The activations") for run in activations)
    timeline = Timeline.of(durations, step, Support.around(*supports.values()))
    starts = timeline.runs[:, 0]

    def join(runs: Any, what: str) -> np.ndarray:
        parts = [as_times(times, what) for times in runs]
        for times, end in zip(parts, durations, strict=True):
            if len(times) and not 0 <= times[0] <= times[-1] <= end:
                raise InputError(
                    f"{what} run from {times[0]:g} to {times[-1]:g}, outside the duration of "
                    f"{end:g} s. Times are in seconds from the start of the data."
                )
        return np.concatenate([times + start for times, start in zip(parts, starts, strict=True)])

    edges = [np.asarray(spans, dtype=float).ravel() for spans in observed]
    if any(len(ends) % 2 or (np.diff(ends) < 0).any() for ends in edges):
        raise InputError("observed must be (start, stop) pairs, in order and without overlap.")
    spans = join(edges, "The observed spans").reshape(-1, 2)
    if not np.diff(spans).sum() > 0:
        raise InputError("No time is observed.")
    times = join(activations, "The activations")
    each = zip(drivers, onsets, strict=True)
    placed = {name: join(runs, f"The onsets of {name!r}") for name, runs in each}
    return times, Design.of(Timeline(timeline.runs, spans, step), placed, supports)
