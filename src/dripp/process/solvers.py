"""The two ways to find a model: the paper's, and a search over starts and shapes."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from dripp.design.terms import Design
from dripp.design.timeline import inside
from dripp.process import em, further_peaks, paper_em
from dripp.process.histogram import Grid, Histogram
from dripp.process.likelihood import History, Parameters, Problem, make_problem, nll, overall_rate
from dripp.process.model import Model
from dripp.process.peaks import Rise
from dripp.process.scan import best_windows

_N_STARTS = 4  # windows tried for each driver
_NO_GAIN = 1e-6  # in log-likelihood


@dataclass(frozen=True)
class Solution:
    """A model, its negative log-likelihood, and the EM run that led towards it."""

    model: Model
    nll: float
    history: History


def _solution(problem: Problem, history: History) -> Solution:
    last = history.at(-1)
    return Solution(last.model(problem.supports), nll(problem, last), history)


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
    def histogram(self) -> Histogram:
        return Histogram.of(self.grid)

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
    _tried: dict[tuple, list[Solution]] = field(default_factory=dict, init=False)  # see `_add`

    fits_falls = True

    def _solve(self, left_out: Collection[int]) -> Solution:
        rises = self._rises_without(self._rises.model, left_out) if left_out else self._rises
        model = further_peaks.extend(self.histogram, rises.model, self._others(left_out))
        if model is rises.model:
            return rises
        return Solution(model, model.nll(self.grid.activations, self.grid.design), rises.history)

    def _others(self, drivers: Collection[int]) -> list[int]:
        return [p for p in range(len(self.grid.design.onsets)) if p not in drivers]

    @cached_property
    def _rises(self) -> Solution:
        """Add the drivers, strongest first; then search again for each, given the rest."""
        drivers = self._others(())
        best = self._converge(Model.flat(0, self.grid.design.supports))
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
        floor = self.grid.design.timeline.resolution
        history = em.converge(self.problem, first, floor, self.tol, n_iter)
        return _solution(self.problem, history)

    def _add(self, null: Solution, p: int) -> Solution:
        """Return the best fit with driver `p`, or `null` if the driver gains nothing."""
        if (key := (p, null.model.baseline, null.model.peaks)) not in self._tried:
            starts = self._starts(null.model, p)
            self._tried[key] = [self._converge(null.model.with_peaks(p, x)) for x in starts]
        best = null
        for found in self._tried[key]:
            if found.nll < best.nll - _NO_GAIN:
                best = found
        return best

    def _starts(self, null: Model, p: int) -> list[Rise]:
        grid, onsets = self.grid, self.grid.design.onsets[p]
        if self.problem.pair_bounds[p] == self.problem.pair_bounds[p + 1]:
            return []
        starts: list[Rise] = []
        expected = self.histogram.expected(self.histogram.rates(null).total)
        for window in best_windows(grid, expected, p, sign=1):
            m, sigma = window.centre(grid, p), window.sigma(grid)
            tried = any(
                abs(m - other.m) < min(sigma, other.sigma) and 0.4 < sigma / other.sigma < 2.5
                for other in starts
            )
            if not tried:
                starts.append(Rise((window.seen - window.due) / len(onsets), m, sigma))
        return starts[:_N_STARTS]


def make_solver(
    activations: np.ndarray,
    design: Design,
    solver: str = "default",
    n_iter: int | None = None,
    tol: float = 1e-9,
    random_start: np.random.Generator | None = None,
) -> Solver:
    """Set up the fit of sorted times on a design's timeline. `DriPP` explains the arguments."""
    grid, spans = Grid.of(activations, design), design.timeline.spans
    if solver == "default":
        problem, _ = make_problem(grid.activations, design)
        return SearchSolver(problem, grid, tol, 1000 if n_iter is None else n_iter)
    seen = [onsets[inside(onsets, spans)] for onsets in design.onsets]
    problem, _ = make_problem(grid.activations, replace(design, onsets=seen), exact=False)
    if random_start:
        start = paper_em.random_start(problem, random_start)
    else:
        start = paper_em.smart_start(problem, seen)
    return PaperSolver(problem, grid, start, 50 if n_iter is None else n_iter)
