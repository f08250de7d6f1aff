"""The likelihood of the paper's model, and the E-step that both solvers share."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dripp.compiled import compiled
from dripp.design.lags import Support, pair
from dripp.design.terms import Design
from dripp.process.kernel import LEAST_POWER, cumulative, exponent, moments, vector_exp
from dripp.process.model import Model
from dripp.process.peaks import Rise

_TINY = 1e-250  # keeps the reciprocal of a rate finite


class Parameters(NamedTuple):
    """A baseline, and one rise for each driver."""

    baseline: float
    alpha: np.ndarray
    m: np.ndarray
    sigma: np.ndarray

    @classmethod
    def of(cls, model: Model) -> "Parameters":
        """Return the parameters of a model that `has_only_rises`."""
        rises = [(model.alpha(p), rise.m, rise.sigma) for p, rise in model.each_peak()]
        return cls(float(model.baseline), *np.array(rises, float).T.copy())

    def model(self, supports: Sequence[Support]) -> Model:
        rises = zip(self.alpha.tolist(), self.m.tolist(), self.sigma.tolist(), strict=True)
        return Model(float(self.baseline), tuple((Rise(*rise),) for rise in rises), supports)


class History(NamedTuple):
    """The parameters at each step of a run. Every array has a row for each step."""

    baseline: np.ndarray
    alpha: np.ndarray
    m: np.ndarray
    sigma: np.ndarray

    def at(self, step: int) -> Parameters:
        return Parameters(*(values[step] for values in self))


@compiled
def empty_history(n_steps: int, n_drivers: int) -> History:
    shape = (n_steps, n_drivers)
    return History(np.empty(n_steps), np.empty(shape), np.empty(shape), np.empty(shape))


@compiled
def record(history: History, step: int, now: Parameters) -> None:
    history.baseline[step] = now.baseline
    for p in range(len(now.alpha)):
        history.alpha[step, p] = now.alpha[p]
        history.m[step, p] = now.m[p]
        history.sigma[step, p] = now.sigma[p]


@compiled
def first_steps(history: History, n: int) -> History:
    return History(history.baseline[:n], history.alpha[:n], history.m[:n], history.sigma[:n])


class Problem(NamedTuple):
    """All that the likelihood needs to know of one atom, as flat arrays.

    A driver's *exposure* at a delay is the number of its onsets that are observed that
    long afterwards. It is a step function, which falls by `drops` at `edges`.
    """

    lower: np.ndarray  # of each driver's support
    upper: np.ndarray
    duration: float
    alone: float  # activations in no support, whose rate is the baseline
    weights: np.ndarray  # of each other activation: 1, or its count in a resample
    owners: np.ndarray  # each pair's activation, as a place in `weights`
    delays: np.ndarray
    pair_bounds: np.ndarray  # driver p has the pairs from pair_bounds[p] to pair_bounds[p + 1]
    edges: np.ndarray
    drops: np.ndarray
    edge_bounds: np.ndarray

    @property
    def supports(self) -> list[Support]:
        return list(map(Support, self.lower.tolist(), self.upper.tolist()))


class Shares(NamedTuple):
    """How many activations the baseline and each driver account for, and at which delays."""

    baseline: float
    driver: np.ndarray
    offsets: np.ndarray  # for each driver, the sum of `delay - m` over its share
    squares: np.ndarray  # and of the square of that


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


def make_problem(
    activations: np.ndarray, design: Design, exact: bool = True
) -> tuple[Problem, np.ndarray]:
    """Return the problem, and which activations lie in some support.

    Unless `exact`, every kernel counts in full, as the paper assumes.
    """
    drivers, timeline = list(zip(design.onsets, design.supports, strict=True)), design.timeline
    pairs = [pair(activations, onsets, *support) for onsets, support in drivers]
    lower, upper = np.array(design.supports).T.copy()
    index = np.concatenate([index for index, _ in pairs])
    paired = np.zeros(len(activations), bool)
    paired[index] = True
    steps = [
        _exposure(onsets, timeline.spans, *support)
        if exact
        else (np.array(support), np.array([-1.0, 1.0]) * len(onsets))
        for onsets, support in drivers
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
def fill_rates(problem: Problem, now: Parameters, terms: np.ndarray, rates: np.ndarray) -> None:
    """Fill in each pair's `alpha * kernel(delay)`, and each paired activation's rate."""
    rates[:] = max(now.baseline, _TINY)
    for p in range(len(now.alpha)):
        alpha, m, sigma = now.alpha[p], now.m[p], now.sigma[p]
        if alpha == 0:
            continue
        own = slice(problem.pair_bounds[p], problem.pair_bounds[p + 1])
        delays, index, values = problem.delays[own], problem.owners[own], terms[own]
        mode = min(max(m, problem.lower[p]), problem.upper[p])
        height = alpha * moments(m, sigma, problem.lower[p], problem.upper[p])[0]
        for i in range(len(delays)):
            values[i] = height * vector_exp(max(exponent(delays[i], mode, m, sigma), LEAST_POWER))
        for i in range(len(delays)):  # apart, since a scatter stops vectorisation
            rates[index[i]] += values[i]


@compiled
def share_out(problem: Problem, now: Parameters, terms: np.ndarray, rates: np.ndarray) -> Shares:
    """Share the activations out, given `fill_rates`' arrays. Overwrites `rates`."""
    total = 0.0
    for i in range(len(rates)):
        rates[i] = problem.weights[i] / rates[i]
        total += rates[i]
    n = len(now.alpha)
    shares = Shares(problem.alone + now.baseline * total, np.zeros(n), np.zeros(n), np.zeros(n))
    for p in range(n):
        if now.alpha[p] == 0:
            continue
        own = slice(problem.pair_bounds[p], problem.pair_bounds[p + 1])
        delays, index, values = problem.delays[own], problem.owners[own], terms[own]
        m = now.m[p]
        share = offsets = squares = 0.0
        for i in range(len(delays)):
            weight, offset = values[i] * rates[index[i]], delays[i] - m
            share += weight
            offsets += weight * offset
            squares += weight * offset * offset
        shares.driver[p], shares.offsets[p], shares.squares[p] = share, offsets, squares
    return shares


@compiled
def loss(problem: Problem, now: Parameters, rates: np.ndarray) -> float:
    """Return the negative log-likelihood, given `fill_rates`' rates."""
    total = now.baseline * problem.duration - problem.alone * math.log(max(now.baseline, _TINY))
    for i in range(len(rates)):
        if problem.weights[i] > 0:
            total -= problem.weights[i] * math.log(rates[i])
    for p, alpha in enumerate(now.alpha):
        if alpha > 0:
            own = slice(problem.edge_bounds[p], problem.edge_bounds[p + 1])
            edges = problem.edges[own]
            mass = cumulative(edges, now.m[p], now.sigma[p], problem.lower[p], problem.upper[p])
            for i, drop in enumerate(problem.drops[own]):
                total += alpha * mass[i] * drop
    return total


def nll(problem: Problem, parameters: Parameters) -> float:
    """Return the negative log-likelihood."""
    rates = np.empty(len(problem.weights))
    fill_rates(problem, parameters, np.empty(len(problem.delays)), rates)
    return loss(problem, parameters, rates)
