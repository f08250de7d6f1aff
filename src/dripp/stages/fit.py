"""Fit and assess every atom of a recording against its drivers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from dripp.config import Fit
from dripp.process import assessment, verdict
from dripp.process.estimator import DriPP
from dripp.results.atoms import Decomposition
from dripp.results.links import Links
from dripp.results.signal import Preparation
from dripp.stages.labels import label_atoms
from dripp.stages.support import choose_support
from dripp.storage import as_stored

_N_DELAYS = 200  # on a stored intensity curve
_N_QUANTILES = 50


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

    def _per_run(self, table: pd.DataFrame, column: str) -> list[np.ndarray]:
        run, times = table.run.to_numpy(), table[column].to_numpy(float)
        return [
            times[(run == n) & (times >= 0) & (times <= end)]
            for n, end in enumerate(self.durations)
        ]

    def fit(self, atom: Any, support: tuple[float, float], **options: Any) -> DriPP:
        """Return one atom's model. `options` go to `DriPP`."""
        drivers = {
            name: self._per_run(self.onsets[self.onsets.driver == name], "onset")
            for name in self.onsets.driver.unique()
        }
        own = self._per_run(self.activations[self.activations.atom == atom], "time")
        model = DriPP(*support, resolution=self.resolution, **options)
        return model.fit(own, drivers, self.durations, self.observed(atom))


def link_atoms(events: Events, settings: Fit, seed: int) -> Links:
    """Return a row per atom and driver, with q-values over all of them."""
    support = choose_support(events.onsets, settings)
    n_tests = len(events.atoms) * events.onsets.driver.nunique()
    n_surrogates = settings.n_surrogates or verdict.surrogates_for(n_tests, settings.level)
    delays = np.linspace(*support, _N_DELAYS)
    uniform = (np.arange(_N_QUANTILES) + 0.5) / _N_QUANTILES
    rows, curves, quantiles = [], [], []
    for number, atom in enumerate(events.atoms):
        model = events.fit(atom, support, solver=settings.solver, n_iter=settings.n_iter)
        found = assessment.assess(model.solved_, n_surrogates, settings.n_resamples, [seed, number])
        rows.append(found.links.assign(atom=atom))
        for p, driver in enumerate(model.drivers_):
            low, high = found.resamples.response(p, delays)
            curve = {
                "delay": delays,
                "rate": model.response(driver, delays),
                "low": low,
                "high": high,
            }
            curves.append(pd.DataFrame({"atom": atom, "driver": driver, **curve}))
        gaps = found.rescaled_gaps
        rescaled = np.quantile(gaps, uniform) if len(gaps) else np.nan
        quantiles.append(pd.DataFrame({"atom": atom, "uniform": uniform, "rescaled": rescaled}))
    table = pd.concat(rows, ignore_index=True)
    if events.n_stimuli is not None:
        table["n_stimuli"] = table.driver.map(events.n_stimuli)
    table = verdict.judge(table, settings.level, settings.evoked_jitter, settings.min_events)
    return Links(table[["atom", *assessment.COLUMNS]], pd.concat(curves), pd.concat(quantiles))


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
    )


def fit_links(
    atoms: Decomposition,
    activations: pd.DataFrame,
    onsets: pd.DataFrame,
    preparation: Preparation,
    settings: Fit,
    seed: int,
) -> Links:
    """Link every atom of a decomposed recording, and label the heartbeats and blinks."""
    links = link_atoms(recorded_events(atoms, activations, onsets, preparation), settings, seed)
    labels = label_atoms(activations, preparation.landmarks, preparation.usable_seconds)
    table = links.table.assign(label=links.table.atom.map(labels))
    return Links(*map(as_stored, (table, links.intensities, links.quantiles)))
