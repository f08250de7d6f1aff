"""A run's activations as MNE annotations."""

import csv
from pathlib import Path

import pandas as pd

from dripp.storage import atomic


def annotation_table(activations: pd.DataFrame, run: int) -> pd.DataFrame:
    """Return `onset, duration, description`, in seconds from the start of the run's data."""
    own = activations[activations.run == run].sort_values(["time", "atom"])
    descriptions = [f"atom/{atom}" for atom in own.atom]
    return pd.DataFrame({"onset": own.time, "duration": 0.0, "description": descriptions})


def write_annotations(activations: pd.DataFrame, run: int, path: str | Path) -> None:
    """Write one run's activations in the text format of `mne.read_annotations`."""
    rows = annotation_table(activations, run).itertuples(index=False)
    with atomic(path) as file, file.open("w", newline="") as stream:
        stream.write("# MNE-Annotations\n# onset, duration, description\n")
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerows((f"{onset:.6f}", *rest) for onset, *rest in rows)
