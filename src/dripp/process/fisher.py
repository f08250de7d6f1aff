"""Fit peaks of any shape by Fisher scoring. EM cannot: it only shares activations out."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from dripp.process.histogram import Histogram
from dripp.process.model import LEAST_BASELINE, Model

_TOL = 0.005  # in log-likelihood
_MOST_STEPS = 60
_LEAST_DAMPING, _MOST_DAMPING = 1e-4, 1e4


def _values(model: Model) -> np.ndarray:
    return np.array([model.baseline, *(x for _, peak in model.each_peak() for x in peak.fitted)])


def _bounds(histogram: Histogram, model: Model) -> np.ndarray:
    """Return the least and the greatest of `_values`, as two rows."""
    of_peaks = (
        peak.bounds(model.supports[p], histogram.grid.step) for p, peak in model.each_peak()
    )
    return np.array([(LEAST_BASELINE, np.inf), *(x for own in of_peaks for x in own)]).T


def _with_values(model: Model, values: np.ndarray) -> Model:
    fields = iter(values[1:].reshape(-1, 3).tolist())
    peaks = tuple([tuple([peak.moved(*next(fields)) for peak in own]) for own in model.peaks])
    return Model(float(values[0]), peaks, model.supports)


class _Point(NamedTuple):
    """A model, with its rate in each row of the histogram."""

    model: Model
    loss: float
    spontaneous: np.ndarray
    rate: np.ndarray
    slopes: list[np.ndarray]  # of each peak's term by its fields, as (fields, delays)

    @classmethod
    def of(cls, histogram: Histogram, model: Model) -> "_Point":
        terms, slopes = [], []
        for p, peak in model.each_peak():
            curves = peak.with_slopes(histogram.grid.delays[p], model.supports[p])
            terms.append((peak, histogram.summed(p, curves[:1])[0]))
            slopes.append(curves[1:])
        rates = model.combine(terms, len(histogram.counts))
        rate = rates.total
        return cls(model, histogram.loss_at(rate), rates.spontaneous, rate, slopes)


class _Linearised(NamedTuple):
    """The likelihood around a model, in those of its `_values` that are `free` to move."""

    values: np.ndarray
    free: np.ndarray
    slopes: np.ndarray  # of the rate, as (values, rows)
    score: np.ndarray
    information: np.ndarray

    @classmethod
    def around(cls, point: _Point, histogram: Histogram, bounds: np.ndarray) -> "_Linearised":
        rows = [point.spontaneous[None] / point.model.baseline]
        for (p, peak), own in zip(point.model.each_peak(), point.slopes, strict=True):
            summed = histogram.summed(p, own)
            rows.append(summed * point.spontaneous if peak.scales_baseline else summed)
        slopes = np.concatenate(rows)
        score = slopes @ (histogram.counts / point.rate - histogram.seconds)
        weighted = slopes * np.sqrt(histogram.seconds / point.rate)
        information = weighted @ weighted.T
        values, (low, high) = _values(point.model), bounds
        held = np.where(score < 0, values <= low, values >= high)
        free = ~held & (information.diagonal() > 1e-12)
        return cls(values, free, slopes, score, information[free][:, free])

    def after(self, scores: np.ndarray, damping: float, bounds: np.ndarray) -> np.ndarray:
        """Return the values after a Newton step for each row of `scores`."""
        scale = 1 / np.sqrt(self.information.diagonal())  # so that each value weighs the same
        balanced = self.information * np.outer(scale, scale) + damping * np.eye(len(scale))
        steps = np.zeros(scores.shape)
        steps[:, self.free] = np.linalg.solve(balanced, (scores[:, self.free] * scale).T).T * scale
        return np.minimum(np.maximum(self.values + steps, bounds[0]), bounds[1])


def refine(histogram: Histogram, start: Model) -> Model:
    """Return the likeliest model near `start`. Levenberg's damping keeps it safe."""
    bounds, damping = _bounds(histogram, start), 0.01
    now = _Point.of(histogram, _with_values(start, np.clip(_values(start), *bounds)))
    for _ in range(_MOST_STEPS):
        near = _Linearised.around(now, histogram, bounds)
        while True:
            (values,) = near.after(near.score[None], damping, bounds)
            trial = _Point.of(histogram, _with_values(start, values))
            if (gain := now.loss - trial.loss) > 0:
                break
            if (damping := 10 * damping) > _MOST_DAMPING:
                return now.model
        now, damping = trial, max(damping / 10, _LEAST_DAMPING)
        if gain < _TOL:
            break
    return now.model


def reweighted(
    histogram: Histogram, model: Model, trial_of_cell: np.ndarray, weights: np.ndarray
) -> list[Model]:
    """Return the fit for each row of `weights` (draws, trials), by one step from `model`."""
    point, bounds = _Point.of(histogram, model), _bounds(histogram, model)
    near = _Linearised.around(point, histogram, bounds)
    residuals = histogram.grid.counts / point.rate[histogram.row_of_cell] - histogram.grid.seconds
    shape = weights.shape[1], len(point.rate)
    by_trial = sparse.coo_array((residuals, (trial_of_cell, histogram.row_of_cell)), shape)
    scores = (weights - 1) @ (by_trial @ near.slopes.T)
    return [_with_values(model, values) for values in near.after(scores, _LEAST_DAMPING, bounds)]
