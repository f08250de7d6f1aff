"""From each atom's sparse code to event times."""

import pandas as pd

from dripp.atoms.threshold import above, local_maxima
from dripp.config import Threshold
from dripp.results.atoms import Decomposition
from dripp.storage import as_stored


def find_activations(atoms: Decomposition, settings: Threshold) -> pd.DataFrame:
    """Return `atom, run, time, amplitude` and other marks, with times at the waveform's peak."""
    events = local_maxima(atoms.codes, atoms.sfreq)
    guided = atoms.guided[events.atom]
    # The many faint activations of guided atoms must not lower the others' percentile.
    kinds = [events[~guided], events[guided]] if guided.any() else [events]
    events = pd.concat(
        above(own, settings.percentile, settings.per_atom, settings.absolute) for own in kinds
    )
    times = (events["sample"] + atoms.peaks[events.atom]) / atoms.sfreq
    events = events.assign(sample=times).rename(columns={"sample": "time"})
    return as_stored(atoms.with_guided_marked(events))
