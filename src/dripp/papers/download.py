"""Fetch the data sets that MNE distributes."""

from pathlib import Path

from dripp.papers.datasets import mne_root


def download(source: str) -> Path:
    """Fetch `sample` or `somato` to where MNE keeps it. Nothing else here uses the network."""
    import mne

    folder = mne_root(source).parent
    folder.mkdir(parents=True, exist_ok=True)
    return getattr(mne.datasets, source).data_path(folder, update_path=False, download=True)
