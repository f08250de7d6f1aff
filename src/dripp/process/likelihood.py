"""The likelihood, and the E-step that both solvers share."""

import math
from typing import NamedTuple

import numpy as np

from dripp.compiled import compiled
from dripp.process.kernel import cumulative, exponent, moments, vector_exp
from dripp.process.model import pair
from dripp.process.timeline import Timeline

_TINY = 1e-250  # keeps the reciprocal of a rate finite


class Problem(NamedTuple):
    """All that the likelihood needs to know of one atom, as flat arrays.

    A driver's *exposure* at a delay is the number of its onsets that are observed that
    long afterwards. It is a step function, which falls by `drops` at `edges`.
    """

    lower: float
    upper: float
    duration: float
    alone: float  # activations in no support, whose rate is the baseline
    weights: np.ndarray  # of each other activation: 1, or its count in a resample
    owners: np.ndarray  # each pair's activation, as a place in `weights`
    delays: np.ndarray
    pair_bounds: np.ndarray  # driver p has the pairs from pair_bounds[p] to pair_bounds[p + 1]
    edges: np.ndarray
    drops: np.ndarray
    edge_bounds: np.ndarray


def overall_rate(problem: Problem) -> float:
    """Return the activations per second, which is the baseline where no driver acts."""
    return (problem.alone + len(problem.weights)) / problem.duration


def _bounds(parts: list[np.ndarray]) -> np.ndarray:
    return np.cumsum([0, *map(len, parts)])


def _exposure(
    onsets: np.ndarray, spans: np.ndarray, lower: float, upper: float
) -> tuple[np.ndarray, np.ndarray]:
    borders = spans.ravel()  # starts at even places, stops at odd ones
    index, delays = pair(borders, onsets, lower, upper)
    drops = np.where(index % 2, 1.0, -1.0)
    at_lower = _n_open(onsets, borders, lower)
    edges, which = np.unique(np.concatenate([[lower, upper], delays]), return_inverse=True)
    return edges, np.bincount(which, np.concatenate([[-at_lower, at_lower - drops.sum()], drops]))


@compiled
def _n_open(onsets: np.ndarray, borders: np.ndarray, lower: float) -> int:
    """Count the onsets that are observed just before `lower`, rounding as `pair` does."""
    passed = count = 0
    for onset in onsets:
        while passed < len(borders) and borders[passed] - onset < lower:
            passed += 1
        count += passed % 2
    return count


def pose(
    timeline: Timeline, lower: float, upper: float, exact: bool = True
) -> tuple[Problem, np.ndarray]:
    """Return the problem, and which activations lie in some support.

    Unless `exact`, every kernel counts in full, as the paper assumes.
    """
    pairs = [pair(timeline.activations, onsets, lower, upper) for onsets in timeline.onsets]
    index = np.concatenate([index for index, _ in pairs])
    paired = np.zeros(len(timeline.activations), bool)
    paired[index] = True
    steps = [
        _exposure(onsets, timeline.spans, lower, upper)
        if exact
        else (np.array([lower, upper]), np.array([-1.0, 1.0]) * len(onsets))
        for onsets in timeline.onsets
    ]
    problem = Problem(
        lower,
        upper,
        timeline.duration,
        alone=float(len(paired) - np.count_nonzero(paired)),
        weights=np.ones(np.count_nonzero(paired)),
        owners=(np.cumsum(paired, dtype=np.uint32) - np.uint32(1))[index],
        delays=np.concatenate([delays for _, delays in pairs]),
        pair_bounds=_bounds([index for index, _ in pairs]),
        edges=np.concatenate([edges for edges, _ in steps]),
        drops=np.concatenate([drops for _, drops in steps]),
        edge_bounds=_bounds([edges for edges, _ in steps]),
    )
    return problem, paired


@compiled
def fill_rates(problem: Problem, theta: np.ndarray, terms: np.ndarray, rates: np.ndarray) -> None:
    """Fill in each pair's `alpha * kernel(delay)`, and each paired activation's rate."""
    rates[:] = max(theta[0], _TINY)
    for p in range(len(theta) // 3):
        alpha, m, sigma = theta[1 + 3 * p], theta[2 + 3 * p], theta[3 + 3 * p]
        if alpha == 0:
            continue
        own = slice(problem.pair_bounds[p], problem.pair_bounds[p + 1])
        delays, index, values = problem.delays[own], problem.owners[own], terms[own]
        mode = min(max(m, problem.lower), problem.upper)
        height = alpha * moments(m, sigma, problem.lower, problem.upper)[0]
        for i in range(len(delays)):
            # The floor keeps products clear of subnormal numbers, which are slow.
            values[i] = height * vector_exp(max(exponent(delays[i], mode, m, sigma), -300.0))
        for i in range(len(delays)):  # apart, since a scatter stops vectorisation
            rates[index[i]] += values[i]


@compiled
def share_out(
    problem: Problem, theta: np.ndarray, terms: np.ndarray, rates: np.ndarray
) -> np.ndarray:
    """Share the activations out, given `fill_rates`' arrays. Overwrites `rates`.

    Laid out like `theta`: the baseline's share, then for each driver its share and the
    weighted sums of `delay - m` and of its square.
    """
    sums = np.zeros(len(theta))
    total = 0.0
    for i in range(len(rates)):
        rates[i] = problem.weights[i] / rates[i]
        total += rates[i]
    sums[0] = problem.alone + theta[0] * total
    for p in range(len(theta) // 3):
        if theta[1 + 3 * p] == 0:
            continue
        own = slice(problem.pair_bounds[p], problem.pair_bounds[p + 1])
        delays, index, values = problem.delays[own], problem.owners[own], terms[own]
        m = theta[2 + 3 * p]
        share = first = second = 0.0
        for i in range(len(delays)):
            weight, offset = values[i] * rates[index[i]], delays[i] - m
            share += weight
            first += weight * offset
            second += weight * offset * offset
        sums[1 + 3 * p], sums[2 + 3 * p], sums[3 + 3 * p] = share, first, second
    return sums


@compiled
def loss(problem: Problem, theta: np.ndarray, rates: np.ndarray) -> float:
    """Return the negative log-likelihood, given `fill_rates`' rates."""
    total = theta[0] * problem.duration - problem.alone * math.log(max(theta[0], _TINY))
    for i in range(len(rates)):
        if problem.weights[i] > 0:
            total -= problem.weights[i] * math.log(rates[i])
    for p in range(len(theta) // 3):
        alpha, m, sigma = theta[1 + 3 * p], theta[2 + 3 * p], theta[3 + 3 * p]
        if alpha > 0:
            own = slice(problem.edge_bounds[p], problem.edge_bounds[p + 1])
            mass = cumulative(problem.edges[own], m, sigma, problem.lower, problem.upper)
            for i, drop in enumerate(problem.drops[own]):
                total += alpha * mass[i] * drop
    return total


def nll(problem: Problem, theta: np.ndarray) -> float:
    """Return the negative log-likelihood of `theta`."""
    rates = np.empty(len(problem.weights))
    fill_rates(problem, theta, np.empty(len(problem.delays)), rates)
    return loss(problem, theta, rates)
