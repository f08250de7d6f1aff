"""The two ways to find a model: the paper's, and a search over starts."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from dripp.process import em, paper_em
from dripp.process.likelihood import Problem, nll, overall_rate
from dripp.process.model import Model
from dripp.process.scan import Grid, scan

_N_STARTS = 4  # windows tried for each driver
_NO_GAIN = 1e-6  # in log-likelihood


@dataclass(frozen=True)
class Solution:
    """A model, its negative log-likelihood, and `theta` at each step towards it."""

    model: Model
    nll: float
    path: np.ndarray


def _solution(problem: Problem, path: np.ndarray) -> Solution:
    return Solution(Model(path[-1], problem.lower, problem.upper), nll(problem, path[-1]), path)


@dataclass(frozen=True)
class PaperSolver:
    """A fixed number of the paper's steps, from one start."""

    problem: Problem
    start: Model
    n_iter: int

    def solve(self) -> Solution:
        path = paper_em.iterate(self.problem, self.start.theta, self.n_iter)
        return _solution(self.problem, path)

    def without(self, model: Model, drivers: Collection[int]) -> Solution:
        """Return the fit that leaves `drivers` out."""
        for p in drivers:
            model = model.without(p)
        return replace(self, start=_with_baseline(self.problem, model)).solve()


def _with_baseline(problem: Problem, model: Model) -> Model:
    """Lift the baseline off zero, which EM cannot leave."""
    theta = model.theta.copy()
    theta[0] = max(theta[0], overall_rate(problem) / 10)
    return replace(model, theta=theta)


@dataclass(frozen=True)
class SearchSolver:
    """Bounded EM to convergence, from the best windows of a scan."""

    problem: Problem
    grid: Grid
    tol: float
    n_iter: int

    def solve(self) -> Solution:
        """Add the drivers, strongest first; then search again for each, given the rest."""
        drivers = range(len(self.grid.timeline.onsets))
        flat = Model.flat(overall_rate(self.problem), len(drivers), *self.problem[:2])
        best = _solution(self.problem, flat.theta[None])
        alone = [self._add(best, p) for p in drivers]
        first, *others = sorted(drivers, key=lambda p: alone[p].nll)
        best = alone[first]
        for p in others:
            best = self._add(best, p)
        for p in [first, *others] if others else []:
            again = self._add(self.without(best.model, [p]), p)
            # A driver that the others have made useless goes back to exactly zero.
            if again.nll < best.nll + (_NO_GAIN if again.model.alpha[p] == 0 else -_NO_GAIN):
                best = again
        return best

    def without(self, model: Model, drivers: Collection[int]) -> Solution:
        """Return the fit that leaves `drivers` out; the others may take their place."""
        for p in drivers:
            model = model.without(p)
        best = self._converge(model)
        for p in sorted(set(range(len(model.alpha))) - set(drivers)):
            rest = self._converge(best.model.without(p))
            best = min(best, self._add(rest, p), key=lambda solution: solution.nll)
        return best

    def _converge(self, start: Model) -> Solution:
        if not start.alpha.any():
            theta = np.array([overall_rate(self.problem), *start.theta[1:]])
            return _solution(self.problem, theta[None])
        theta = _with_baseline(self.problem, start).theta
        path = em.converge(self.problem, theta, self.grid.resolution, self.tol, self.n_iter)
        return _solution(self.problem, path)

    def _add(self, null: Solution, p: int) -> Solution:
        """Return the best fit with driver `p`, or `null` if the driver gains nothing."""
        best = null
        for start in self._starts(null.model, p):
            found = self._converge(start)
            if found.nll < best.nll - _NO_GAIN:
                best = found
        return best

    def _starts(self, null: Model, p: int) -> list[Model]:
        grid, onsets = self.grid, self.grid.timeline.onsets[p]
        if self.problem.pair_bounds[p] == self.problem.pair_bounds[p + 1]:
            return []
        windows = scan(grid.counts, grid.expected(null), grid.positions(onsets), grid.widths)
        starts: list[Model] = []
        for w in np.argsort(-windows[:, 0], kind="stable"):
            score, first, excess = windows[w]
            m = min(grid.lower + (first + (grid.widths[w] - 1) / 2) * grid.step, grid.upper)
            sigma = max(grid.widths[w] * grid.step / 2.8, grid.resolution)
            tried = any(
                abs(m - other.m[p]) < min(sigma, other.sigma[p])
                and 0.4 < sigma / other.sigma[p] < 2.5
                for other in starts
            )
            if score > 0 and not tried:
                starts.append(null.with_driver(p, excess / len(onsets), m, sigma))
        return starts[:_N_STARTS]


@dataclass(frozen=True)
class Solved:
    """A solved problem, with the means to solve it again without a driver."""

    drivers: list[str]
    grid: Grid
    solver: PaperSolver | SearchSolver
    solution: Solution
