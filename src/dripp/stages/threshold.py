"""From each atom's sparse code to event times."""

import pandas as pd

from dripp.atoms.threshold import above, local_maxima
from dripp.config import Threshold
from dripp.results.atoms import Decomposition
from dripp.storage import as_stored


def find_activations(atoms: Decomposition, settings: Threshold) -> pd.DataFrame:
    """Return `atom, run, time, amplitude` and other marks, with times at the waveform's peak."""
    events = local_maxima(atoms.codes, atoms.sfreq)
    events = above(events, settings.percentile, settings.per_atom, settings.absolute)
    times = (events["sample"] + atoms.peaks[events.atom]) / atoms.sfreq
    return as_stored(events.assign(sample=times).rename(columns={"sample": "time"}))
