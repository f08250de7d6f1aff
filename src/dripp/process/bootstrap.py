"""Intervals from refitting on resampled trials."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from dripp.process import em, kernel
from dripp.process.likelihood import pose
from dripp.process.model import Model
from dripp.process.timeline import Timeline

_FEWEST_TRIALS = 5
_TOL = 1e-3  # in log-likelihood: a twentieth of a standard error
_MOST_CYCLES = 50


@dataclass(frozen=True)
class Resamples:
    """The refitted models; none where there are too few trials."""

    models: list[Model]

    def alpha(self, p: int) -> np.ndarray:
        return _interval([model.alpha[p] for model in self.models])

    def latency(self, p: int) -> np.ndarray:
        driven = (model for model in self.models if model.alpha[p] > 0)
        return _interval([kernel.moments(*model.shape(p))[1] for model in driven])

    def response(self, p: int, delays: np.ndarray) -> np.ndarray:
        """Return the pointwise band of `Model.response`, as (2, delays)."""
        curves = [model.response(p, delays) for model in self.models]
        return _interval(curves or [np.full(len(delays), np.nan)])


def _interval(values: list) -> np.ndarray:
    # The Weibull rule puts 95% between the ends on average, for any number of resamples.
    return np.quantile(values or [np.nan], [0.025, 0.975], axis=0, method="weibull")


def _trial_borders(timeline: Timeline, lower: float, upper: float) -> np.ndarray:
    """Cut the timeline where a support begins, unless the trial's first one is still open."""
    starts: list[float] = []
    for start in np.sort(np.concatenate(timeline.onsets)) + lower:
        if not starts or start - starts[-1] >= upper - lower:
            starts.append(start)
    return np.array([0, *starts[1:], timeline.runs[-1, 1] + upper])


def resample(
    timeline: Timeline, model: Model, floor: float, n_resamples: int, rng: np.random.Generator
) -> Resamples:
    """Refit `model` on trials drawn with replacement.

    A trial keeps all its activations, so bursts widen the intervals as they should.
    """
    problem, paired = pose(timeline, model.lower, model.upper)
    borders = _trial_borders(timeline, model.lower, model.upper)
    seconds = np.diff(timeline.observed(lambda times: times, borders))
    seen = seconds > 0
    if seen.sum() < _FEWEST_TRIALS or not n_resamples:
        return Resamples([])

    start, masses = model, []
    ceiling = em.WIDEST * (model.upper - model.lower)
    for p, onsets in enumerate(timeline.onsets):
        # Half an activation lets a driver with alpha 0 take part.
        start = start.with_driver(
            p,
            max(model.alpha[p], 0.5 / len(onsets)) if len(onsets) else 0,
            np.clip(model.m[p], model.lower, model.upper),
            max(min(model.sigma[p], ceiling), floor),
        )
        masses.append(np.diff(timeline.observed(partial(start.elapsed, p, onsets=onsets), borders)))
    start.theta[0] = max(start.baseline, 0.5 / timeline.duration)

    counts = np.zeros((n_resamples, len(seconds)))
    counts[:, seen] = rng.multinomial(seen.sum(), seen[seen] / seen.sum(), n_resamples)
    trial = np.searchsorted(borders[1:-1], timeline.activations, "right")
    alone = np.bincount(trial[~paired], minlength=len(seconds))
    # Each driver's exposure grows with the mass of its kernels in the drawn trials.
    shares = np.array([mass / max(mass.sum(), 1e-300) for mass in masses])
    shares = shares[np.repeat(np.arange(len(masses)), np.diff(problem.edge_bounds))]
    trial = trial[paired]

    models = []
    for count in counts:
        drawn = problem._replace(
            duration=float(count @ seconds),
            alone=float(count @ alone),
            weights=count[trial],
            drops=problem.drops * (shares @ count),
        )
        theta = em.converge(drawn, start.theta, floor, _TOL, _MOST_CYCLES)[-1].copy()
        models.append(Model(theta, model.lower, model.upper))
    return Resamples(models)
