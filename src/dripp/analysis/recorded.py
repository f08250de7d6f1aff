"""The fit stage of a decomposed recording."""

from dataclasses import replace
from functools import partial

import pandas as pd

from dripp.analysis.artifacts import label_atoms
from dripp.analysis.decomposition import Decomposition
from dripp.analysis.links import Events, Links, link_atoms
from dripp.config import Fit
from dripp.recordings.prepared import Preparation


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


def link_recording(events: Events, preparation: Preparation, settings: Fit, seed: int) -> Links:
    """Link every atom, and label the heartbeats and blinks."""
    links = link_atoms(events, settings, seed)
    labels = label_atoms(events.activations, preparation.landmarks, preparation.usable_seconds)
    return replace(links, table=links.table.assign(label=links.table.atom.map(labels)))
