"""A recording's activations: the table, and its export to MNE."""

import csv
from pathlib import Path

import pandas as pd

from dripp.atoms.threshold import above, local_maxima
from dripp.config import Threshold
from dripp.results.atoms import Decomposition
from dripp.storage import atomic


def find_activations(atoms: Decomposition, settings: Threshold) -> pd.DataFrame:
    """Return `atom, run, time, amplitude` and other marks, with times at the waveform's peak."""
    events = local_maxima(atoms.codes, atoms.sfreq)
    events = above(events, settings.percentile, settings.per_atom, settings.absolute)
    times = (events["sample"] + atoms.peaks[events.atom]) / atoms.sfreq
    return events.assign(sample=times).rename(columns={"sample": "time"}).reset_index(drop=True)


def write_annotations(activations: pd.DataFrame, run: int, path: str | Path) -> None:
    """Write one run's activations in the text format of `mne.read_annotations`."""
    own = activations[activations.run == run].sort_values(["time", "atom"])
    with atomic(path) as file, file.open("w", newline="") as stream:
        stream.write("# MNE-Annotations\n# onset, duration, description\n")
        rows = (
            (f"{time:.6f}", 0.0, f"atom/{k}") for time, k in zip(own.time, own.atom, strict=True)
        )
        csv.writer(stream, lineterminator="\n").writerows(rows)
