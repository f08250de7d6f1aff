"""The `DriPP` estimator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from dripp.errors import InputError, suggest
from dripp.process import paper_em
from dripp.process.likelihood import nll, pose
from dripp.process.scan import Grid
from dripp.process.solvers import PaperSolver, SearchSolver, Solved
from dripp.process.timeline import check_support, inside, lay_out
from dripp.sklearn_base import Estimator


@dataclass(eq=False, repr=False)
class DriPP(Estimator):
    """A point process whose rate rises for a while after each stimulus.

    Parameters
    ----------
    lower, upper
        The support: the earliest and the latest delay of a response, in seconds.
    solver
        "default" searches over starts and converges within bounds. "paper" runs the
        EM of Allain et al. (2022).
    n_iter
        The paper solver's number of steps (50), or the default's most cycles (1000).
    init
        The paper solver's start: "smart" or "random".
    tol
        The default solver stops when a cycle gains less log-likelihood than this.
    resolution
        The sampling period of the times, in seconds. It is the default solver's least
        `sigma`, and the step of the tests.
    random_state
        The seed of the random start.

    Attributes
    ----------
    baseline_, alpha_, m_, sigma_, latency_, jitter_, nll_
        The fit. Arrays follow the order of the drivers, whose names are in `drivers_`.
    """

    lower: float = 0.03
    upper: float = 0.5
    solver: str = "default"
    n_iter: int | None = None
    init: str = "smart"
    tol: float = 1e-9
    resolution: float = 0.005
    random_state: int | None = None

    def __post_init__(self) -> None:
        check_support(self.lower, self.upper)
        for name, known in [("solver", ["default", "paper"]), ("init", ["smart", "random"])]:
            if (value := getattr(self, name)) not in known:
                raise InputError(f"Unknown {name} {value!r}. {suggest(str(value), known)}")
        if self.init == "random" and self.solver != "paper":
            raise InputError('init="random" needs solver="paper": the default scans for its start.')
        if not (self.resolution > 0 and self.tol > 0 and (self.n_iter or 0) >= 0):
            raise InputError("resolution and tol must be positive, and n_iter not negative.")

    def fit(
        self,
        activations: Any,
        drivers: Mapping[str, Any],
        duration: float | Sequence[float],
        observed: Any = None,
    ) -> "DriPP":
        """Fit the model to activation times, given each driver's onsets.

        `observed` lists the (start, stop) spans in which activations could be seen; by
        default, all of `duration`. For several runs, give a list of durations, and a
        list with one entry per run for `activations`, each driver and `observed`.
        """
        self.__post_init__()
        if not isinstance(drivers, Mapping) or not drivers:
            raise InputError('drivers must map names to onsets, as in {"tone": [1.0, 2.5]}.')
        lower, upper, resolution = float(self.lower), float(self.upper), float(self.resolution)
        timeline = lay_out(activations, drivers, duration, observed, upper, resolution)
        grid = Grid(timeline, lower, upper, resolution)
        solver: PaperSolver | SearchSolver
        if self.solver == "paper":
            seen = tuple(times[inside(times, timeline.spans)] for times in timeline.onsets)
            problem, _ = pose(replace(timeline, onsets=seen), lower, upper, exact=False)
            if self.init == "smart":
                start = paper_em.smart_start(problem, seen)
            else:
                start = paper_em.random_start(problem, np.random.default_rng(self.random_state))
            solver = PaperSolver(problem, start, 50 if self.n_iter is None else self.n_iter)
        else:
            problem, _ = pose(timeline, lower, upper)
            n_iter = 1000 if self.n_iter is None else self.n_iter
            solver = SearchSolver(problem, grid, float(self.tol), n_iter)

        solution = solver.solve()
        self._solved, model = Solved(list(drivers), grid, solver, solution), solution.model
        self.drivers_ = list(drivers)
        self.baseline_, self.nll_ = model.baseline, solution.nll
        self.alpha_, self.m_, self.sigma_ = model.alpha.copy(), model.m.copy(), model.sigma.copy()
        moments = [model.latency_and_jitter(p) for p in range(len(drivers))]
        self.latency_, self.jitter_ = np.array(moments).T
        return self

    @property
    def history_(self) -> pd.DataFrame:
        """The loss and parameters at the start and after each step of the kept EM run."""
        path = self.solved_.solution.path
        names = [f"{value}_{name}" for name in self.drivers_ for value in ("alpha", "m", "sigma")]
        history = pd.DataFrame(path, columns=["baseline", *names]).rename_axis("step")
        history.insert(0, "nll", [nll(self.solved_.solver.problem, theta) for theta in path])
        return history

    def response(self, driver: str, delays: Any) -> np.ndarray:
        """Return the fitted rate, per second, at `delays` after a lone onset of `driver`."""
        model = self.solved_.solution.model
        if driver not in self.drivers_:
            raise InputError(f"Unknown driver {driver!r}. {suggest(driver, self.drivers_)}")
        flat = np.array(delays, dtype=float).ravel()
        rate = model.response(self.drivers_.index(driver), flat)
        return rate.reshape(np.shape(delays))

    def intensity(self, times: Any, run: int = 0) -> np.ndarray:
        """Return the fitted rate, per second, at `times` of a run, from all its onsets."""
        timeline = self.solved_.grid.timeline
        flat = np.array(times, dtype=float).ravel() + timeline.runs[run, 0]
        own = [onsets[inside(onsets, timeline.runs[[run]])] for onsets in timeline.onsets]
        order = np.argsort(flat)
        flat[order] = self.solved_.solution.model.rate(flat[order], own)
        return flat.reshape(np.shape(times))

    def summary(
        self,
        random_state: int | None = None,
        *,
        n_surrogates: int | None = None,
        n_resamples: int = 200,
        level: float = 0.05,
        evoked_jitter: float = 0.06,
        min_events: int = 5,
    ) -> pd.DataFrame:
        """Return a row per driver: the fit, its test, intervals, checks and a verdict.

        A link is called where its q-value, over this model's drivers, is below `level`.
        It is evoked up to a jitter of `evoked_jitter` seconds, and induced above. With
        fewer than `min_events` activations or stimuli, there is no call.
        """
        # SciPy's statistics take a second to import, and a fit needs none of them.
        from dripp.process import assessment, verdict

        solved = self.solved_
        n_surrogates = n_surrogates or verdict.surrogates_for(len(self.drivers_), level)
        found = assessment.assess(solved, n_surrogates, n_resamples, random_state)
        return verdict.judge(found.links, level, evoked_jitter, min_events)[assessment.COLUMNS]

    @property
    def solved_(self) -> Solved:
        """The solver's state, for the rest of the package. Not part of the public interface."""
        self._require("_solved")
        return self._solved
