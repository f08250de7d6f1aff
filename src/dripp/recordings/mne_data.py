"""Where MNE keeps the data sets that it downloads."""

import json
import os
from pathlib import Path


def mne_root(source: str) -> Path:
    """Return where MNE would look. Importing MNE to ask would slow every dry run and job."""
    home = Path.home()
    try:
        saved = json.loads((home / ".mne" / "mne-python.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        saved = {}
    keys = [f"MNE_DATASETS_{source.upper()}_PATH", "MNE_DATA"]
    chosen = filter(None, (os.environ.get(key) or saved.get(key) for key in keys))
    return Path(next(chosen, home / "mne_data")).expanduser().absolute() / f"MNE-{source}-data"
