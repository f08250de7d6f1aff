"""The `DriPP` estimator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dripp.design.lags import Support
from dripp.design.timeline import inside
from dripp.errors import InputError, suggest
from dripp.process.arguments import lay_out
from dripp.process.likelihood import nll
from dripp.process.solvers import Solver, make_solver
from dripp.sklearn_base import Estimator
from dripp.stats.correction import false_discovery_rate
from dripp.stats.resampling import surrogates_for
from dripp.vocabulary import FIRST_COLUMNS, LAST_COLUMNS, PEAK_COLUMNS, TEST_COLUMNS


@dataclass(eq=False, repr=False)
class DriPP(Estimator):
    """A point process whose rate rises or falls for a while after each stimulus.

    Parameters
    ----------
    lower
        The start of the support: the earliest delay of a response, in seconds. If it is negative,
        activity before an event counts too.
    upper
        The end of the support: the latest delay.
    solver
        "default" tries several starts, and adds falls and further peaks where the data support
        them. "paper" runs the EM of Allain et al. (2022), with one rise for each driver.
    n_iter
        The number of steps of the paper's solver (50), or the largest number of cycles of the
        default solver (1000).
    init
        The start of the paper's solver: "smart" or "random".
    tol
        The default solver stops when a cycle gains less log-likelihood than this.
    resolution
        The sampling period of the times, in seconds. It is the default solver's smallest
        `sigma`, and the step of the tests. By default it is found from the activations. It is
        5 ms if they lie on no grid, or on a finer one.
    random_state
        The seed of the random start.
    supports
        The (lower, upper) of each driver that has a support of its own.

    Attributes
    ----------
    drivers_ : list of str
        The names of the drivers. The arrays below are in this order, and describe the main peak
        of each driver.
    baseline_ : float
        The activations per second that no stimulus causes.
    alpha_ : numpy.ndarray
        The activations that one stimulus adds. It is negative for a fall.
    m_ : numpy.ndarray
        The peak's parameter of place, in seconds.
    sigma_ : numpy.ndarray
        The peak's parameter of width, in seconds.
    latency_ : numpy.ndarray
        The mean delay within the support, in seconds.
    jitter_ : numpy.ndarray
        The standard deviation of the delays, in seconds.
    nll_ : float
        The negative log-likelihood.
    peaks_ : dict
        Each driver's list of `Rise` and `Fall`, with the main one first.
    resolution_ : float
        The sampling period that was used.

    Examples
    --------
    Simulate activations that follow a tone by 0.1 s, and fit them.

    >>> import dripp, numpy as np
    >>> drivers = {"tone": np.arange(1, 300, 1.5)}
    >>> truth = {"baseline": 0.5, "alpha": 0.8, "m": 0.1, "sigma": 0.02}
    >>> activations = dripp.simulate(drivers, 301, **truth, lower=0, upper=0.5, random_state=0)
    >>> model = dripp.DriPP(lower=0, upper=0.5).fit(activations, drivers, duration=301)
    >>> model.latency_.round(2)
    array([0.1])
    """

    lower: float = 0.03
    upper: float = 0.5
    solver: str = "default"
    n_iter: int | None = None
    init: str = "smart"
    tol: float = 1e-9
    resolution: float | None = None
    random_state: int | None = None
    supports: Mapping[str, tuple[float, float]] | None = None

    def __post_init__(self) -> None:
        for ends in [(self.lower, self.upper), *(self.supports or {}).values()]:
            Support.checked(*ends)
        for name, known in [("solver", ["default", "paper"]), ("init", ["smart", "random"])]:
            if (value := getattr(self, name)) not in known:
                raise InputError(f"Unknown {name} {value!r}. {suggest(str(value), known)}")
        if self.init == "random" and self.solver != "paper":
            raise InputError('init="random" needs solver="paper": the default scans for its start.')
        has_step = self.resolution is None or self.resolution > 0
        if not (has_step and self.tol > 0 and (self.n_iter or 0) >= 0):
            raise InputError("resolution and tol must be positive, and n_iter not negative.")

    def fit(
        self,
        activations: ArrayLike,
        drivers: Mapping[str, ArrayLike],
        duration: float | Sequence[float],
        observed: ArrayLike | None = None,
    ) -> "DriPP":
        """Fit the model to the times of one atom's activations.

        Parameters
        ----------
        activations
            The times in seconds. For several runs, give a list with one entry for each run.
        drivers
            The name of each driver, and its onsets in seconds. For several runs, give a list with
            one entry for each run.
        duration
            The length of the run in seconds, or a list with the length of each run.
        observed
            The (start, stop) spans in which activations could be seen. By default that is all of
            `duration`. For several runs, give a list with one entry for each run.

        Returns
        -------
        DriPP
            This estimator, fitted.

        Examples
        --------
        >>> runs = [activations, activations[activations < 100]]
        >>> onsets = {"tone": [drivers["tone"], drivers["tone"][:66]]}
        >>> dripp.DriPP(0, 0.5).fit(runs, onsets, duration=[301, 100]).latency_.round(2)
        array([0.1])
        """
        with self._fitting():
            self.__post_init__()
            if not isinstance(drivers, Mapping) or not drivers:
                raise InputError('drivers must map names to onsets, as in {"tone": [1.0, 2.5]}.')
            own, common = self.supports or {}, (self.lower, self.upper)
            for name in own.keys() - drivers.keys():
                raise InputError(f"supports names no driver {name!r}. {suggest(name, drivers)}")
            supports = {name: Support.checked(*own.get(name, common)) for name in drivers}
            resolution = self.resolution and float(self.resolution)
            times, design = lay_out(activations, drivers, duration, observed, supports, resolution)
            rng = np.random.default_rng(self.random_state) if self.init == "random" else None
            self._solver = make_solver(
                times, design, self.solver, self.n_iter, float(self.tol), rng
            )

            model, order = self._solver.solution.model, design.as_given
            self.drivers_, self.resolution_ = list(drivers), design.timeline.resolution
            self.baseline_, self.nll_ = model.baseline, self._solver.solution.nll
            self.peaks_ = {design.names[p]: list(model.peaks[p]) for p in order}
            self.alpha_ = np.array([model.alpha(p) for p in order])
            self.m_, self.sigma_ = np.array(
                [(own[0].m, own[0].sigma) for own in self.peaks_.values()]
            ).T
            self.latency_, self.jitter_ = np.array([model.latency_and_jitter(p) for p in order]).T
        return self

    @property
    def history_(self) -> pd.DataFrame:
        """The loss and parameters at the start and after each step of the kept EM run.

        That run has one rise for each driver. Falls and further peaks come after it.
        """
        problem, history = self.solver_.problem, self.solver_.solution.history
        losses = [nll(problem, history.at(step)) for step in range(len(history.baseline))]
        columns = {
            f"{name}_{driver}": getattr(history, name)[:, p]
            for p, driver in zip(self.solver_.grid.design.as_given, self.drivers_, strict=True)
            for name in ("alpha", "m", "sigma")
        }
        table = pd.DataFrame({"nll": losses, "baseline": history.baseline, **columns})
        return table.rename_axis("step")

    def response(self, driver: str, delays: ArrayLike) -> np.ndarray:
        """Return the fitted rate after a single stimulus.

        Parameters
        ----------
        driver
            The name of the driver.
        delays
            The times after its onset, in seconds.

        Returns
        -------
        numpy.ndarray
            The activations per second, in the shape of `delays`.

        Examples
        --------
        >>> at_peak, later = model.response("tone", [0.1, 0.4])
        >>> print(at_peak > 10, np.isclose(later, model.baseline_))
        True True
        """
        model = self.solver_.solution.model
        if driver not in self.drivers_:
            raise InputError(f"Unknown driver {driver!r}. {suggest(driver, self.drivers_)}")
        flat = np.array(delays, dtype=float).ravel()
        rate = model.response(self.solver_.grid.design.names.index(driver), flat)
        return rate.reshape(np.shape(delays))

    def intensity(self, times: ArrayLike, run: int = 0) -> np.ndarray:
        """Return the fitted rate at any time of a run, given all its stimuli.

        Parameters
        ----------
        times
            The times in seconds from the start of the run.
        run
            The number of the run, counted from 0.

        Returns
        -------
        numpy.ndarray
            The activations per second, in the shape of `times`.

        Examples
        --------
        >>> np.allclose(model.intensity([1.1]), model.response("tone", [0.1]))
        True
        """
        design, runs = self.solver_.grid.design, self.solver_.grid.design.timeline.runs
        flat = np.array(times, dtype=float).ravel() + runs[run, 0]
        own = [onsets[inside(onsets, runs[[run]])] for onsets in design.onsets]
        order = np.argsort(flat)
        flat[order] = self.solver_.solution.model.rate(flat[order], own)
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
        by_peak: bool = False,
    ) -> pd.DataFrame:
        """Test each driver, and give confidence intervals and a verdict.

        Parameters
        ----------
        random_state
            The seed of the surrogates and of the bootstrap.
        n_surrogates
            The largest number of surrogates for one test. By default there are enough for one link
            to pass the correction.
        n_resamples
            The number of bootstrap resamples.
        level
            A link is significant if its q-value, over this model's drivers, is below this.
        evoked_jitter
            A rise is evoked up to this jitter in seconds, and induced above it.
        min_events
            With fewer activations or stimuli than this, the verdict is `too few events`.
        by_peak
            Whether to describe each rise and fall of the significant links instead.

        Returns
        -------
        pandas.DataFrame
            A row for each driver, with the columns of links.tsv. With `by_peak`, a row for each
            peak, with the columns of link_peaks.tsv.

        Examples
        --------
        >>> model.summary(random_state=0).verdict.tolist()
        ['evoked']
        """
        # SciPy's statistics take a second to import, and a fit needs none of them.
        from dripp.process.links import LinkTests, assess, judge, judge_peaks

        solver, n_tests = self.solver_, len(self.drivers_)
        test_rng, resample_rng = np.random.default_rng(random_state).spawn(2)
        n_surrogates = n_surrogates or surrogates_for(n_tests, level)
        tests = LinkTests(solver.histogram, n_surrogates, test_rng)
        found = assess(solver, tests, level / n_tests, level, n_resamples, resample_rng)
        links = found.links.assign(q_value=false_discovery_rate(found.links.p_value))
        links = judge(links, level, evoked_jitter, min_events)
        if by_peak:
            return judge_peaks(found.peaks, links, level, evoked_jitter)[
                PEAK_COLUMNS + TEST_COLUMNS
            ]
        return links[FIRST_COLUMNS + LAST_COLUMNS]

    @property
    def solver_(self) -> Solver:
        """The solver's state, for the rest of the package. Not part of the public interface."""
        self._require("_solver")
        return self._solver
