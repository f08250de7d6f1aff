"""Activations, onsets and observed time of all runs, laid end to end on one axis."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dripp.errors import InputError
from dripp.process.peaks import Support
from dripp.process.resolution import find_resolution


@dataclass(frozen=True)
class Timeline:
    """Sorted times on one axis. Runs lie so far apart that no kernel reaches the next."""

    activations: np.ndarray
    onsets: tuple[np.ndarray, ...]  # one array per driver
    spans: np.ndarray  # (spans, 2): the observed time, sorted and disjoint
    runs: np.ndarray  # (runs, 2): start and end of each run
    resolution: float  # the sampling period of the activations

    @property
    def duration(self) -> float:
        """The observed time."""
        return float(np.diff(self.spans).sum())

    def observed(self, primitive: Callable[[np.ndarray], np.ndarray], times: Any) -> np.ndarray:
        """Integrate over the observed time up to sorted `times`, given a primitive."""
        ends = primitive(self.spans.ravel()).reshape(-1, 2)
        before = np.concatenate([[0], np.cumsum(np.diff(ends))])
        span = np.maximum(np.searchsorted(self.spans[:, 0], times, "right") - 1, 0)
        clipped = np.clip(times, self.spans[span, 0], self.spans[span, 1])
        return before[span] + primitive(clipped) - ends[span, 0]


def inside(times: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Say which times lie in one of the sorted, disjoint `spans`, ends included."""
    return np.searchsorted(spans[:, 0], times, "right") > np.searchsorted(spans[:, 1], times)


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


def as_support(lower: float, upper: float) -> Support:
    """Return a support, unless it is reversed, negative or infinite."""
    if not 0 <= lower < upper < np.inf:
        raise InputError(f"The support needs 0 <= lower < upper, not {lower} and {upper}.")
    return Support(float(lower), float(upper))


def lay_out(
    activations: Any,
    drivers: Mapping[str, Any],
    duration: float | Sequence[float],
    observed: Any,
    reach: float,
    resolution: float | None,
) -> Timeline:
    """Check the arguments of `DriPP.fit`, and put its runs more than `reach` apart.

    Runs start on multiples of the resolution, which keeps times on the sampling grid. Where
    it is not given, it is found from the activations.
    """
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
    starts = np.concatenate([[0], np.cumsum(np.ceil((durations + 2 * reach) / step) * step)[:-1]])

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
    return Timeline(
        times[inside(times, spans)],
        tuple(
            join(runs, f"The onsets of {name!r}")
            for name, runs in zip(drivers, onsets, strict=True)
        ),
        spans,
        np.column_stack([starts, starts + durations]),
        step,
    )
