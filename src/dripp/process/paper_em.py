"""The EM of Allain et al. (2022), to the letter, with its two starts."""

import math
from collections.abc import Sequence

import numpy as np

from dripp.compiled import compiled
from dripp.process.kernel import moments
from dripp.process.likelihood import (
    History,
    Parameters,
    Problem,
    empty_history,
    fill_rates,
    overall_rate,
    record,
    share_out,
)
from dripp.process.model import Model
from dripp.process.peaks import Rise

SIGMA_FLOOR = 1e-5
_RUNAWAY = 10  # support widths between `m` and the support, at which a driver is given up


def _covered(starts: np.ndarray, widths: np.ndarray | float) -> float:
    """Return the length of the union of some spans."""
    order = np.argsort(starts, kind="stable")
    ends = np.maximum.accumulate((starts + widths)[order])
    return float((ends - np.maximum(starts[order], np.append(-np.inf, ends[:-1]))).sum())


def smart_start(problem: Problem, onsets: Sequence[np.ndarray]) -> Model:
    """Start from the rates and delays counted inside and outside the supports."""
    widths, counts = problem.upper - problem.lower, list(map(len, onsets))
    starts = np.concatenate(onsets) + problem.lower.repeat(counts)
    free = problem.duration - _covered(starts, widths.repeat(counts))
    # The paper divides by zero where the supports cover everything.
    baseline = problem.alone / free if free > 0 else overall_rate(problem)
    model = Model.flat(baseline, problem.supports)
    for p, delays in enumerate(np.split(problem.delays, problem.pair_bounds[1:-1])):
        if len(delays):
            alpha = max(len(delays) / _covered(onsets[p], widths[p]) - baseline, 0)
            model = model.with_peaks(p, Rise(alpha, delays.mean(), max(delays.std(), SIGMA_FLOOR)))
    return model


def random_start(problem: Problem, rng: np.random.Generator) -> Model:
    """Start from uniform draws, over the ranges of Allain's 2020 report."""
    baseline = rng.uniform(0, 5)
    rises = tuple(
        (
            Rise(
                alpha=rng.uniform(0.1, 5),
                m=rng.uniform(*support),
                sigma=rng.uniform(0.01, 1),
            ),
        )
        for support in problem.supports
    )
    return Model(baseline, rises, problem.supports)


@compiled
def _step(problem: Problem, now: Parameters, terms: np.ndarray, rates: np.ndarray) -> Parameters:
    """Return the next parameters. `terms` and `rates` are room to work in."""
    fill_rates(problem, now, terms, rates)
    shares = share_out(problem, now, terms, rates)
    alphas, ms, sigmas = np.zeros(len(now.alpha)), now.m.copy(), now.sigma.copy()
    for p, share in enumerate(shares.driver):
        if not share > 1e-100:
            continue
        # sigma^2 C_m / C is the kernel's mean less m; sigma^3 C_sigma / C is its
        # second moment about m.
        m, sigma, lower, upper = now.m[p], now.sigma[p], problem.lower[p], problem.upper[p]
        _, mean, deviation = moments(m, sigma, lower, upper)
        spread = shares.squares[p] / share / (deviation**2 + (mean - m) ** 2)
        m += shares.offsets[p] / share - (mean - m)
        sigma = max(sigma * spread ** (1 / 3), SIGMA_FLOOR)
        if max(lower - m, m - upper) < _RUNAWAY * (upper - lower) and math.isfinite(sigma**4):
            n_onsets = problem.drops[problem.edge_bounds[p + 1] - 1]
            alphas[p], ms[p], sigmas[p] = share / n_onsets, m, sigma
    spontaneous = shares.baseline if alphas.any() else problem.alone + problem.weights.sum()
    return Parameters(spontaneous / problem.duration, alphas, ms, sigmas)


@compiled
def iterate(problem: Problem, start: Parameters, n_iter: int) -> History:
    """Return the parameters before the first of `n_iter` steps, and after each."""
    terms, rates = np.empty(len(problem.delays)), np.empty(len(problem.weights))
    history = empty_history(n_iter + 1, len(start.alpha))
    now = start
    record(history, 0, now)
    for step in range(n_iter):
        now = _step(problem, now, terms, rates)
        record(history, step + 1, now)
    return history
