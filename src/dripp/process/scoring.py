"""Fit peaks of any shape by Fisher scoring. EM cannot: it only shares activations out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dripp.process.model import LEAST_BASELINE, Model
from dripp.process.tally import Tally

_TOL = 0.005  # in log-likelihood
_MOST_STEPS = 60
_NUDGE = 1e-6  # of each field, for its numerical derivative
_LEAST_DAMPING, _MOST_DAMPING = 1e-4, 1e4


def _values(model: Model) -> np.ndarray:
    return np.array(
        [model.baseline, *(x for _, peak in model.each_peak() for x in vars(peak).values())]
    )


def _bounds(tally: Tally, model: Model) -> np.ndarray:
    """Return the least and the greatest of `_values`, as two rows."""
    of_peaks = (peak.bounds(model.support, tally.grid.step) for _, peak in model.each_peak())
    return np.array([(LEAST_BASELINE, np.inf), *(x for own in of_peaks for x in own)]).T


def _with_values(model: Model, values: np.ndarray) -> Model:
    numbers = iter(values.tolist())
    baseline = next(numbers)
    peaks = tuple(
        tuple(replace(peak, **{name: next(numbers) for name in vars(peak)}) for peak in own)
        for own in model.peaks
    )
    return Model(baseline, peaks, model.support)


def _rate_and_slopes(tally: Tally, model: Model) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's rate, and its derivatives by `_values`, as (rows, values)."""
    spontaneous, added = tally.rates(model)
    where = tally.grid.delays, model.support
    columns = [spontaneous[:, None] / model.baseline]
    for p, peak in model.each_peak():
        nudged = [
            replace(peak, **{name: x + _NUDGE}).term(*where) for name, x in vars(peak).items()
        ]
        slopes = tally.lags[p] @ ((np.array(nudged) - peak.term(*where)).T / _NUDGE)
        columns.append(slopes * spontaneous[:, None] if peak.scales_baseline else slopes)
    return spontaneous + added, np.hstack(columns)


def _newton_steps(information: np.ndarray, scores: np.ndarray, damping: float) -> np.ndarray:
    """Solve for the last axis of `scores`, in units in which each value weighs the same."""
    scale = 1 / np.sqrt(information.diagonal())
    balanced = information * np.outer(scale, scale) + damping * np.eye(len(scale))
    return np.linalg.solve(balanced, (scores * scale).T).T * scale


class _Linearised(NamedTuple):
    """The likelihood around a model, in those of its `_values` that are `free` to move."""

    free: np.ndarray
    rate: np.ndarray  # (rows,)
    slopes: np.ndarray  # (rows, free values)
    score: np.ndarray
    information: np.ndarray


def _linearise(tally: Tally, model: Model) -> _Linearised:
    rate, slopes = _rate_and_slopes(tally, model)
    score = slopes.T @ (tally.counts / rate - tally.seconds)
    information = slopes.T @ (slopes * (tally.seconds / rate)[:, None])
    values, (low, high) = _values(model), _bounds(tally, model)
    held = np.where(score < 0, values <= low, values >= high)
    free = ~held & (information.diagonal() > 1e-12)
    return _Linearised(free, rate, slopes[:, free], score[free], information[np.ix_(free, free)])


def _moved(tally: Tally, model: Model, free: np.ndarray, step: np.ndarray) -> Model:
    values = _values(model)
    values[free] += step
    return _with_values(model, np.clip(values, *_bounds(tally, model)))


def refine(tally: Tally, start: Model) -> Model:
    """Return the likeliest model near `start`. Levenberg's damping keeps it safe."""
    model = _with_values(start, np.clip(_values(start), *_bounds(tally, start)))
    loss, damping = tally.loss(model), 0.01
    for _ in range(_MOST_STEPS):
        near = _linearise(tally, model)
        while True:
            trial = _moved(
                tally, model, near.free, _newton_steps(near.information, near.score, damping)
            )
            gain = loss - tally.loss(trial)
            if gain > 0:
                break
            if (damping := 10 * damping) > _MOST_DAMPING:
                return model
        model, loss, damping = trial, loss - gain, max(damping / 10, _LEAST_DAMPING)
        if gain < _TOL:
            break
    return model


def reweighted(
    tally: Tally, model: Model, trial_of_cell: np.ndarray, weights: np.ndarray
) -> list[Model]:
    """Return the fit for each row of `weights` (draws, trials), by one step from `model`."""
    near = _linearise(tally, model)
    residuals = tally.grid.counts / near.rate[tally.row_of_cell] - tally.grid.seconds
    shape = weights.shape[1], len(near.rate)
    scores = sparse.coo_array((residuals, (trial_of_cell, tally.row_of_cell)), shape) @ near.slopes
    steps = _newton_steps(near.information, (weights - 1) @ scores, _LEAST_DAMPING)
    return [_moved(tally, model, near.free, step) for step in steps]
