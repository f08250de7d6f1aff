"""Intervals from refitting on resampled trials."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from dripp.process import em, scoring
from dripp.process.grid import Grid
from dripp.process.likelihood import pose
from dripp.process.model import Model
from dripp.process.parameters import Parameters
from dripp.process.peaks import Rise
from dripp.process.tally import Tally

_FEWEST_TRIALS = 5
_TOL = 1e-3  # in log-likelihood: a twentieth of a standard error
_MOST_CYCLES = 50


@dataclass(frozen=True)
class Resamples:
    """A model, and its refits, which keep the order of its peaks; none with too few trials."""

    model: Model
    refits: list[Model]

    def interval(self, measure: Callable[[Model], Any]) -> np.ndarray:
        """Return the 95% interval of a number, or of each in an array, as (2, ...)."""
        shape = np.shape(measure(self.model))
        values = np.array([measure(refit) for refit in self.refits]).reshape(-1, math.prod(shape))
        values = values[~np.isnan(values).any(axis=1)].reshape(-1, *shape)
        if not len(values):
            return np.full((2, *shape), np.nan)
        # The Weibull rule puts 95% between the ends on average, for any number of resamples.
        return np.quantile(values, [0.025, 0.975], axis=0, method="weibull")


def _trial_borders(grid: Grid) -> np.ndarray:
    """Cut the timeline where a support begins, unless the trial's first one is still open."""
    starts: list[float] = []
    for start in np.sort(np.concatenate(grid.timeline.onsets)) + grid.support.lower:
        if not starts or start - starts[-1] >= grid.support.width:
            starts.append(start)
    return np.array([0, *starts[1:], grid.timeline.runs[-1, 1] + grid.support.upper])


def _start(grid: Grid, model: Model, left_out: Collection[int]) -> Model:
    """Bring the paper's model within the default solver's bounds, and off zero."""
    for p, peak in model.each_peak():
        n_onsets = 0 if p in left_out else len(grid.timeline.onsets[p])
        # Half an activation lets a driver with alpha 0 take part.
        rise = Rise(max(model.alpha(p), 0.5 / n_onsets) if n_onsets else 0, peak.m, peak.sigma)
        least, greatest = np.transpose(rise.bounds(grid.support, grid.resolution))
        model = model.with_peaks(p, Rise(*np.clip(rise.fitted, least, greatest)))
    return replace(model, baseline=max(model.baseline, 0.5 / grid.timeline.duration))


def _refit_rises(
    grid: Grid, model: Model, borders: np.ndarray, counts: np.ndarray
) -> Iterator[Model]:
    """Yield the EM's fit for each row of `counts`, which says how often each trial was drawn."""
    timeline, support, start = grid.timeline, grid.support, Parameters.of(model)
    problem, paired = pose(timeline, support)
    seconds = np.diff(timeline.observed(lambda times: times, borders))
    masses = [
        np.diff(timeline.observed(partial(model.elapsed, rise, onsets=timeline.onsets[p]), borders))
        for p, rise in model.each_peak()
    ]
    trial = np.searchsorted(borders[1:-1], timeline.activations, "right")
    alone = np.bincount(trial[~paired], minlength=len(seconds))
    # Each driver's exposure grows with the mass of its kernels in the drawn trials.
    shares = np.array([mass / max(mass.sum(), 1e-300) for mass in masses])
    shares = shares[np.repeat(np.arange(len(masses)), np.diff(problem.edge_bounds))]
    trial = trial[paired]
    for count in counts:
        drawn = problem._replace(
            duration=float(count @ seconds),
            alone=float(count @ alone),
            weights=count[trial],
            drops=problem.drops * (shares @ count),
        )
        yield em.converge(drawn, start, grid.resolution, _TOL, _MOST_CYCLES).at(-1).model(support)


def resample(
    tally: Tally,
    model: Model,
    left_out: Collection[int],
    n_resamples: int,
    rng: np.random.Generator,
) -> Resamples:
    """Refit `model` on trials drawn with replacement, without the drivers `left_out`.

    A trial keeps all its activations, so bursts widen the intervals as they should.
    """
    grid = tally.grid
    borders = _trial_borders(grid)
    seen = np.diff(grid.timeline.observed(lambda times: times, borders)) > 0
    if seen.sum() < _FEWEST_TRIALS or not n_resamples:
        return Resamples(model, [])
    counts = np.zeros((n_resamples, len(seen)))
    counts[:, seen] = rng.multinomial(seen.sum(), seen[seen] / seen.sum(), n_resamples)
    if model.is_paper_s:
        return Resamples(
            model, list(_refit_rises(grid, _start(grid, model, left_out), borders, counts))
        )
    trial_of_cell = np.searchsorted(grid.cells(borders[1:-1]), np.arange(grid.n_cells), "right")
    return Resamples(model, scoring.reweighted(tally, model, trial_of_cell, counts))
