"""The EM of Allain et al. (2022), to the letter, with its two starts."""

import math
from collections.abc import Sequence

import numpy as np

from dripp.compiled import compiled
from dripp.process.kernel import moments
from dripp.process.likelihood import Problem, fill_rates, overall_rate, share_out
from dripp.process.model import Model

SIGMA_FLOOR = 1e-5
_RUNAWAY = 10  # support widths between `m` and the support, at which a driver is given up


def _covered(onsets: np.ndarray, width: float) -> float:
    gaps = np.diff(np.sort(onsets, kind="stable"))
    return float(width + np.minimum(gaps, width).sum()) if len(onsets) else 0.0


def smart_start(problem: Problem, onsets: Sequence[np.ndarray]) -> Model:
    """Start from the rates and delays counted inside and outside the supports."""
    width = problem.upper - problem.lower
    free = problem.duration - _covered(np.concatenate(onsets), width)
    # The paper divides by zero where the supports cover everything.
    baseline = problem.alone / free if free > 0 else overall_rate(problem)
    model = Model.flat(baseline, len(onsets), problem.lower, problem.upper)
    for p, delays in enumerate(np.split(problem.delays, problem.pair_bounds[1:-1])):
        if len(delays):
            alpha = max(len(delays) / _covered(onsets[p], width) - baseline, 0)
            model = model.with_driver(p, alpha, delays.mean(), max(delays.std(), SIGMA_FLOOR))
    return model


def random_start(problem: Problem, rng: np.random.Generator) -> Model:
    """Start from uniform draws, over the ranges of Allain's 2020 report."""
    n_drivers = len(problem.pair_bounds) - 1
    low = [0, *[0.1, problem.lower, 0.01] * n_drivers]
    high = [5, *[5, problem.upper, 1] * n_drivers]
    return Model(rng.uniform(low, high), problem.lower, problem.upper)


@compiled
def iterate(problem: Problem, start: np.ndarray, n_iter: int) -> np.ndarray:
    """Return `theta` before the first of `n_iter` steps, and after each."""
    lower, upper = problem.lower, problem.upper
    terms, rates = np.empty(len(problem.delays)), np.empty(len(problem.weights))
    path = np.empty((n_iter + 1, len(start)))
    theta = start.copy()
    for step in range(n_iter + 1):
        for i in range(len(theta)):
            path[step, i] = theta[i]
        if step == n_iter:
            break
        fill_rates(problem, theta, terms, rates)
        sums = share_out(problem, theta, terms, rates)
        theta[0] = sums[0] / problem.duration
        driven = False
        for p in range(len(theta) // 3):
            m, sigma, share = theta[2 + 3 * p], theta[3 + 3 * p], sums[1 + 3 * p]
            theta[1 + 3 * p] = 0.0
            if not share > 1e-100:
                continue
            # sigma^2 C_m / C is the kernel's mean less m; sigma^3 C_sigma / C is its
            # second moment about m.
            _, mean, deviation = moments(m, sigma, lower, upper)
            spread = sums[3 + 3 * p] / share / (deviation**2 + (mean - m) ** 2)
            m += sums[2 + 3 * p] / share - (mean - m)
            sigma = max(sigma * spread ** (1 / 3), SIGMA_FLOOR)
            if max(lower - m, m - upper) < _RUNAWAY * (upper - lower) and math.isfinite(sigma**4):
                n_onsets = problem.drops[problem.edge_bounds[p + 1] - 1]
                theta[1 + 3 * p], theta[2 + 3 * p], theta[3 + 3 * p] = share / n_onsets, m, sigma
                driven = True
        if not driven:
            theta[0] = (problem.alone + problem.weights.sum()) / problem.duration
    return path
