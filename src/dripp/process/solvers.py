"""The two ways to find a model: the paper's, and a search over starts and shapes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from dripp.process import em, further_peaks, paper_em
from dripp.process.grid import Grid
from dripp.process.likelihood import Problem, nll, overall_rate
from dripp.process.model import LEAST_BASELINE, Model
from dripp.process.parameters import History, Parameters
from dripp.process.peaks import Rise
from dripp.process.scan import best_windows
from dripp.process.tally import Tally

_N_STARTS = 4  # windows tried for each driver
_FIRST_ALPHA, _FIRST_SIGMAS = 0.3, (0.015, 0.06)  # of a rise whose latency is known
_DRIFT = 0.025  # seconds by which a fit may leave a known latency
_NO_GAIN = 1e-6  # in log-likelihood


@dataclass(frozen=True)
class Solution:
    """A model, its negative log-likelihood, and the EM run that led towards it."""

    model: Model
    nll: float
    history: History


def _solution(problem: Problem, history: History) -> Solution:
    last = history.at(-1)
    return Solution(last.model(problem.support), nll(problem, last), history)


def _with_baseline(problem: Problem, model: Model) -> Model:
    """Lift the baseline off zero, which EM cannot leave."""
    return replace(model, baseline=max(model.baseline, overall_rate(problem) / 10))


@dataclass(frozen=True)
class Solver:
    """One atom's activations and drivers, and a way to fit them."""

    problem: Problem
    grid: Grid
    _solved: dict[frozenset[int], Solution] = field(default_factory=dict, init=False)

    fits_falls: ClassVar[bool]

    @cached_property
    def tally(self) -> Tally:
        return Tally.of(self.grid)

    @property
    def solution(self) -> Solution:
        """The fit with all drivers."""
        return self.without(())

    def without(self, drivers: Collection[int]) -> Solution:
        """Return the fit that leaves `drivers` out."""
        if (key := frozenset(drivers)) not in self._solved:
            self._solved[key] = self._solve(key)
        return self._solved[key]

    def _solve(self, left_out: Collection[int]) -> Solution:
        raise NotImplementedError


@dataclass(frozen=True)
class PaperSolver(Solver):
    """A fixed number of the paper's steps, from one start."""

    start: Model
    n_iter: int

    fits_falls = False

    def _solve(self, left_out: Collection[int]) -> Solution:
        start = self.start
        if left_out:
            start = _with_baseline(self.problem, self.solution.model.without(left_out))
        history = paper_em.iterate(self.problem, Parameters.of(start), self.n_iter)
        return _solution(self.problem, history)


@dataclass(frozen=True)
class SearchSolver(Solver):
    """Bounded EM from the best windows of a scan; then falls and further peaks, where needed."""

    tol: float
    n_iter: int
    # Drivers that have a single rise, at about this latency.
    known_latencies: Mapping[int, float] = field(default_factory=dict)
    silent: Collection[int] = ()  # drivers that get no peak

    fits_falls = True

    def _solve(self, left_out: Collection[int]) -> Solution:
        rises = self._rises_without(self._rises.model, left_out) if left_out else self._rises
        for p in self.known_latencies.keys() - set(left_out):
            rises = self._held(rises, p)
        free = self._others({*left_out, *self.known_latencies})
        model = further_peaks.extend(self.tally, rises.model, free)
        if model is rises.model:
            return rises
        return Solution(model, model.nll(self.grid.timeline), rises.history)

    def _held(self, solution: Solution, p: int) -> Solution:
        """Put a rise back at its known latency, if EM has taken it to a stronger wave nearby."""
        from scipy.optimize import minimize_scalar  # slow to import

        model, known, timeline = solution.model, self.known_latencies[p], self.grid.timeline
        latency, jitter = model.peaks[p][0].latency_and_jitter(model.support)
        if not model.alpha(p) or abs(latency - known) <= max(_DRIFT, jitter / 2):
            return solution
        start, null = self._starts(model, p)[0], self._converge(model.without([p]))

        def of_size(alpha: float) -> Model:
            moved = alpha * len(timeline.onsets[p]) / timeline.duration
            baseline = max(null.model.baseline - moved, LEAST_BASELINE)
            return replace(null.model.with_peaks(p, replace(start, alpha=alpha)), baseline=baseline)

        best = minimize_scalar(lambda alpha: of_size(alpha).nll(timeline), bounds=(0, 1))
        return (
            Solution(of_size(best.x), best.fun, solution.history) if best.fun < null.nll else null
        )

    def _others(self, drivers: Collection[int]) -> list[int]:
        return [
            p for p in range(len(self.grid.timeline.onsets)) if p not in {*drivers, *self.silent}
        ]

    @cached_property
    def _rises(self) -> Solution:
        """Add the drivers, strongest first; then search again for each, given the rest."""
        drivers = self._others(())
        best = self._converge(Model.flat(0, len(self.grid.timeline.onsets), self.grid.support))
        alone = {p: self._add(best, p) for p in drivers}
        first, *others = sorted(drivers, key=lambda p: alone[p].nll)
        best = alone[first]
        for p in others:
            best = self._add(best, p)
        for p in [first, *others] if others else []:
            again = self._add(self._rises_without(best.model, [p]), p)
            # A driver that the others have made useless goes back to exactly zero.
            if again.nll < best.nll + (_NO_GAIN if again.model.alpha(p) == 0 else -_NO_GAIN):
                best = again
        return best

    def _rises_without(self, model: Model, drivers: Collection[int]) -> Solution:
        """Return the fit that leaves `drivers` out; the others may take their place."""
        best = self._converge(model.without(drivers))
        for p in self._others(drivers):
            rest = self._converge(best.model.without([p]))
            best = min(best, self._add(rest, p), key=lambda solution: solution.nll)
        return best

    def _converge(self, start: Model) -> Solution:
        first, n_iter = Parameters.of(_with_baseline(self.problem, start)), self.n_iter
        if not first.alpha.any():  # nothing is left to fit
            first, n_iter = first._replace(baseline=float(overall_rate(self.problem))), 0
        history = em.converge(self.problem, first, self.grid.resolution, self.tol, n_iter)
        return _solution(self.problem, history)

    def _add(self, null: Solution, p: int) -> Solution:
        """Return the best fit with driver `p`, or `null` if the driver gains nothing."""
        best = null
        for start in self._starts(null.model, p):
            found = self._converge(null.model.with_peaks(p, start))
            if found.nll < best.nll - _NO_GAIN:
                best = found
        return best

    def _starts(self, null: Model, p: int) -> list[Rise]:
        grid, onsets = self.grid, self.grid.timeline.onsets[p]
        if self.problem.pair_bounds[p] == self.problem.pair_bounds[p + 1]:
            return []
        if p in self.known_latencies:
            m = float(np.clip(self.known_latencies[p], *grid.support))
            return [Rise(_FIRST_ALPHA, m, max(sigma, grid.resolution)) for sigma in _FIRST_SIGMAS]
        starts: list[Rise] = []
        expected = self.tally.expected(self.tally.rates(null).total)
        for window in best_windows(grid, expected, onsets, sign=1):
            m, sigma = window.centre(grid), window.sigma(grid)
            tried = any(
                abs(m - other.m) < min(sigma, other.sigma) and 0.4 < sigma / other.sigma < 2.5
                for other in starts
            )
            if not tried:
                starts.append(Rise((window.seen - window.due) / len(onsets), m, sigma))
        return starts[:_N_STARTS]
