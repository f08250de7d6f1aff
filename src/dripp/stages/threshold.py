"""From each atom's sparse code to event times."""

import numpy as np
import pandas as pd

from dripp.config import Threshold
from dripp.design.timeline import Timeline
from dripp.results.atoms import Decomposition
from dripp.storage import as_stored

_NEIGHBOURHOOD = 0.01  # seconds within which only the largest coefficient is an event


def local_maxima(codes: pd.DataFrame, sfreq: float) -> pd.DataFrame:
    """Keep the rows (`atom, run, sample, amplitude`) with no larger neighbour; ties, the first."""
    codes = codes.sort_values(["atom", "run", "sample"], ignore_index=True)
    atom, run, sample, amplitude = (
        codes[c].to_numpy() for c in ("atom", "run", "sample", "amplitude")
    )
    radius = max(int(_NEIGHBOURHOOD * sfreq + 0.5), 1)
    keep = amplitude > 0
    for gap in range(1, radius + 1):
        near = (atom[gap:] == atom[:-gap]) & (run[gap:] == run[:-gap])
        near &= sample[gap:] - sample[:-gap] <= radius
        rises = amplitude[gap:] > amplitude[:-gap]
        keep[:-gap] &= ~(near & rises)
        keep[gap:] &= ~(near & ~rises)
    return codes[keep]


def above(
    events: pd.DataFrame,
    percentile: float = 0,
    per_atom: bool = False,
    absolute: float | None = None,
) -> pd.DataFrame:
    """Keep the events whose amplitude reaches `absolute`, or else the percentile."""
    if absolute is not None:
        least = absolute
    elif per_atom:
        least = events.groupby("atom").amplitude.transform("quantile", percentile / 100)
    else:
        least = events.amplitude.quantile(percentile / 100)
    return events[events.amplitude >= least]


def find_activations(atoms: Decomposition, settings: Threshold) -> pd.DataFrame:
    """Return `atom, run, time, amplitude` and other marks, with times at the waveform's peak."""
    events = local_maxima(atoms.codes, atoms.sfreq * atoms.time_scale)
    events = above(events, settings.percentile, settings.per_atom, settings.absolute)
    times = (events["sample"] + atoms.peaks[events.atom]) / atoms.sfreq
    events = events.assign(sample=times).rename(columns={"sample": "time"})
    # A column of format 1, which the paper's recipe never had.
    return as_stored(events.assign(guided=False) if atoms.whitened else events)


def times_of_atoms(activations: pd.DataFrame, n_atoms: int, timeline: Timeline) -> list[np.ndarray]:
    """Return each atom's activations on the timeline, in the order of their rows."""
    times = timeline.place(activations.run, activations.time)
    return [times[activations.atom == atom] for atom in range(n_atoms)]
