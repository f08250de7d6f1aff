"""Fit and assess every atom of a recording against its drivers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dripp.atoms.workers import workers
from dripp.config import Fit
from dripp.process import assessment, coupling, verdict
from dripp.process.bootstrap import Resamples
from dripp.process.estimator import DriPP
from dripp.process.model import Model
from dripp.process.solvers import SearchSolver, Solver
from dripp.results.atoms import Decomposition
from dripp.results.links import Links
from dripp.results.signal import Preparation, Prepared
from dripp.stages.labels import label_atoms
from dripp.stages.support import choose_support
from dripp.storage import as_stored
from dripp.vocabulary import FIRST_COLUMNS, LAST_COLUMNS, PEAK_COLUMNS

_N_DELAYS = 200  # on a stored intensity curve
_N_QUANTILES = 50


class Guide(NamedTuple):
    """The part of a driver's average that a guided atom was made from."""

    driver: str
    latency: float
    p_value: float


@dataclass(frozen=True)
class Events:
    """A recording's activations (`atom, run, time`) and onsets (`driver, run, onset`)."""

    atoms: Sequence[Any]
    activations: pd.DataFrame
    onsets: pd.DataFrame
    durations: Sequence[float]  # of each run
    resolution: float
    observed: Callable[[Any], list[np.ndarray] | None] = lambda atom: None
    n_stimuli: pd.Series | None = None  # by driver, where only some count as observed
    guides: Mapping[Any, Guide] = field(default_factory=dict)  # by atom

    def _per_run(self, table: pd.DataFrame, column: str) -> list[np.ndarray]:
        run, times = table.run.to_numpy(), table[column].to_numpy(float)
        return [
            times[(run == n) & (times >= 0) & (times <= end)]
            for n, end in enumerate(self.durations)
        ]

    @cached_property
    def drivers(self) -> dict[str, list[np.ndarray]]:
        """Each driver's onsets in each run."""
        return {
            name: self._per_run(self.onsets[self.onsets.driver == name], "onset")
            for name in self.onsets.driver.unique()
        }

    def of_atom(self, atom: Any) -> tuple:
        """Return the arguments of `DriPP.fit`."""
        own = self._per_run(self.activations[self.activations.atom == atom], "time")
        return own, self.drivers, self.durations, self.observed(atom)


def _curves(resamples: Resamples, drivers: Sequence[str]) -> Iterator[pd.DataFrame]:
    """Yield each driver's fitted rate, with its band."""
    delays = np.linspace(*resamples.model.support, _N_DELAYS)
    for p, driver in enumerate(drivers):
        response = partial(Model.response, p=p, delays=delays)
        rate, (low, high) = response(resamples.model), resamples.interval(response)
        yield pd.DataFrame(
            {"driver": driver, "delay": delays, "rate": rate, "low": low, "high": high}
        )


def _quantiles(rescaled_gaps: np.ndarray) -> pd.DataFrame:
    uniform = (np.arange(_N_QUANTILES) + 0.5) / _N_QUANTILES
    rescaled = np.quantile(rescaled_gaps, uniform) if len(rescaled_gaps) else np.nan
    return pd.DataFrame({"uniform": uniform, "rescaled": rescaled})


def _as_guided(
    solver: Solver, drivers: list[str], guide: Guide | None
) -> tuple[Solver, dict[int, float]]:
    """Return the solver, and the p-value of a guided atom's own driver."""
    if guide is None:
        return solver, {}
    p = drivers.index(guide.driver)
    if isinstance(solver, SearchSolver):
        # A driver that cannot be told from this one would only share the rise, or add another part.
        grid = solver.grid
        groups = coupling.groups(grid.timeline.onsets, grid.support.width, grid.resolution)
        partners = {q for group in groups if p in group.drivers for q in group.drivers} - {p}
        solver = replace(solver, known_latencies={p: guide.latency}, silent=partners)
    return solver, {p: guide.p_value}


def link_atoms(
    events: Events,
    settings: Fit,
    seed: int,
    labels: Mapping[Any, str] | None = None,
    n_threads: int = 1,
) -> Links:
    """Return a row per atom and driver, with q-values over all of them."""
    support = choose_support(events.onsets, settings)
    n_tests = len(events.atoms) * events.onsets.driver.nunique()
    n_surrogates = settings.n_surrogates or verdict.surrogates_for(n_tests, settings.level)
    model = DriPP(
        *support, solver=settings.solver, n_iter=settings.n_iter, resolution=events.resolution
    )
    drivers = list(events.drivers)

    def assessed(number: int) -> list[pd.DataFrame]:
        atom = events.atoms[number]
        solver = model.make_solver(*events.of_atom(atom))
        solver, tested = _as_guided(solver, drivers, events.guides.get(atom))
        found = assessment.assess(
            solver, drivers, n_surrogates, settings.n_resamples, [seed, number], tested
        )
        curves = pd.concat(_curves(found.resamples, drivers))
        tables = found.links, found.peaks, curves, _quantiles(found.rescaled_gaps)
        return [table.assign(atom=atom)[["atom", *table]] for table in tables]

    with workers(n_threads) as threads:
        of_atoms = threads.map(assessed, len(events.atoms))
    links, peaks, curves, quantiles = (
        pd.concat(parts, ignore_index=True) for parts in zip(*of_atoms, strict=True)
    )

    if events.n_stimuli is not None:
        links["n_stimuli"] = links.driver.map(events.n_stimuli)
    links["label"] = links.atom.map(labels or {})
    links = verdict.judge(links, settings.level, settings.evoked_jitter, settings.min_events)
    peaks = verdict.judge_peaks(peaks, links, ["atom", "driver"], settings.evoked_jitter)
    links, peaks = (
        links[["atom", *FIRST_COLUMNS, "label", *LAST_COLUMNS]],
        peaks[["atom", *PEAK_COLUMNS]],
    )
    tables = links, peaks, curves, quantiles
    return Links(*(table.assign(guided=table.atom.isin(list(events.guides))) for table in tables))


def recorded_events(
    atoms: Decomposition, activations: pd.DataFrame, onsets: pd.DataFrame, preparation: Preparation
) -> Events:
    """Return a recording's events, with the time in which each atom could be seen."""
    usable = pd.Series(False, onsets.index)
    for run, start, stop in preparation.stretches:
        usable |= (onsets.run == run) & (onsets.onset * atoms.sfreq).between(start - 1, stop + 1)
    return Events(
        atoms=range(len(atoms.u)),
        activations=activations,
        onsets=onsets,
        durations=preparation.durations,
        resolution=1 / atoms.sfreq,
        observed=partial(atoms.observed, n_runs=len(preparation.n_times)),
        n_stimuli=usable.groupby(onsets.driver).sum(),
        guides={g.atom: Guide(g.driver, g.latency, g.p_value) for g in atoms.guides.itertuples()},
    )


def fit_links(
    atoms: Decomposition,
    activations: pd.DataFrame,
    onsets: pd.DataFrame,
    prepared: Prepared,
    settings: Fit,
    seed: int,
    n_threads: int = 1,
) -> Links:
    """Link every atom of a decomposed recording, and label the artifacts."""
    events = recorded_events(atoms, activations, onsets, prepared.preparation)
    labels = label_atoms(atoms, activations, onsets, prepared)
    return Links(*map(as_stored, link_atoms(events, settings, seed, labels, n_threads)))
