"""Intervals from refitting on resampled trials."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from dripp.design.terms import Design
from dripp.process import em, fisher
from dripp.process.histogram import Grid, Histogram
from dripp.process.likelihood import Parameters, make_problem
from dripp.process.model import Model
from dripp.process.peaks import Rise
from dripp.stats import bootstrap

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
        values = np.array([measure(refit) for refit in self.refits])
        return bootstrap.interval(values.reshape(len(values), *shape))


def _trial_borders(design: Design) -> np.ndarray:
    """Cut the timeline where a support begins, unless the trial's first one is still open."""
    drivers = zip(design.onsets, design.supports, strict=True)
    starts, open_for = list[float](), 0.0
    for start, width in sorted((t + own.lower, own.width) for times, own in drivers for t in times):
        if not starts or start - starts[-1] >= open_for:
            starts.append(start)
            open_for = width
    return np.array([0, *starts[1:], design.timeline.runs[-1, 1] + max(design.reach.upper, 0)])


def _start(design: Design, model: Model, left_out: Collection[int]) -> Model:
    """Bring the paper's model within the default solver's bounds, and off zero."""
    for p, peak in model.each_peak():
        n_onsets = 0 if p in left_out else len(design.onsets[p])
        # Half an activation lets a driver with alpha 0 take part.
        rise = Rise(max(model.alpha(p), 0.5 / n_onsets) if n_onsets else 0, peak.m, peak.sigma)
        least, greatest = np.transpose(rise.bounds(design.supports[p], design.timeline.resolution))
        model = model.with_peaks(p, Rise(*np.clip(rise.fitted, least, greatest)))
    return replace(model, baseline=max(model.baseline, 0.5 / design.timeline.duration))


def _refit_rises(
    grid: Grid, model: Model, borders: np.ndarray, counts: np.ndarray
) -> Iterator[Model]:
    """Yield the EM's fit for each row of `counts`, which says how often each trial was drawn."""
    design, timeline, start = grid.design, grid.design.timeline, Parameters.of(model)
    problem, paired = make_problem(grid.activations, design)
    seconds = np.diff(timeline.integral(borders))
    elapsed = (partial(model.elapsed, p, x, onsets=design.onsets[p]) for p, x in model.each_peak())
    masses = [np.diff(timeline.integral(borders, primitive)) for primitive in elapsed]
    trial = np.searchsorted(borders[1:-1], grid.activations, "right")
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
        history = em.converge(drawn, start, timeline.resolution, _TOL, _MOST_CYCLES)
        yield history.at(-1).model(design.supports)


def resample(
    histogram: Histogram,
    model: Model,
    left_out: Collection[int],
    n_resamples: int,
    rng: np.random.Generator,
) -> Resamples:
    """Refit `model` on trials drawn with replacement, without the drivers `left_out`.

    A trial keeps all its activations, so bursts widen the intervals as they should.
    """
    grid = histogram.grid
    borders = _trial_borders(grid.design)
    seen = np.diff(grid.design.timeline.integral(borders)) > 0
    drawn = bootstrap.block_counts(seen.sum(), n_resamples, rng)
    if not len(drawn):
        return Resamples(model, [])
    counts = np.zeros((len(drawn), len(seen)))
    counts[:, seen] = drawn
    if model.has_only_rises:
        start = _start(grid.design, model, left_out)
        return Resamples(model, list(_refit_rises(grid, start, borders, counts)))
    trial_of_cell = np.searchsorted(grid.cells(borders[1:-1]), np.arange(grid.n_cells), "right")
    return Resamples(model, fisher.reweighted(histogram, model, trial_of_cell, counts))
