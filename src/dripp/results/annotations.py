"""A run's activations as MNE annotations."""

from pathlib import Path

import pandas as pd

from dripp.storage import write_text

_HEAD = "# MNE-Annotations\n# onset, duration, description\n"


def annotation_table(activations: pd.DataFrame, run: int) -> pd.DataFrame:
    """Return `onset, duration, description`, in seconds from the start of the run's data."""
    own = activations[activations.run == run].sort_values(["time", "atom"])
    descriptions = [f"atom/{atom}" for atom in own.atom]
    return pd.DataFrame({"onset": own.time, "duration": 0.0, "description": descriptions})


def write_annotations(activations: pd.DataFrame, n_runs: int, folder: Path) -> None:
    """Write each run's activations in the text format of `mne.read_annotations`."""
    for run in range(n_runs):
        rows = annotation_table(activations, run).itertuples(index=False)
        lines = "".join(f"{onset:.6f},{duration},{name}\n" for onset, duration, name in rows)
        write_text(_HEAD + lines, folder / f"run-{run}.txt")
