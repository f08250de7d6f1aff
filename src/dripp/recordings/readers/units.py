"""The unit of the channels for which a file states none."""

from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np

from dripp.errors import InputError
from dripp.series import robust_deviation

VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "µV": 1e-6, "μV": 1e-6, "nV": 1e-9}
PLAUSIBLE = 0.3, 500.0  # µV: the standard deviations that EEG can have
_USUAL = "V", "mV", "µV"  # large numbers are more often an amplifier's counts than nV
_LAG = 0.1  # seconds. A difference over this has no drift, and no hum of 50 or 60 Hz.
_MOST_SECONDS = 300


def _plausible_unit(raw: mne.io.BaseRaw, picks: Sequence[str], path: Path) -> str:
    sfreq = raw.info["sfreq"]
    data, lag = raw.get_data(picks, stop=round(_MOST_SECONDS * sfreq)), max(round(_LAG * sfreq), 1)
    steps = (row[np.isfinite(row) & (row != 0)] for row in data[:, lag:] - data[:, :-lag])
    if not (levels := [robust_deviation(row) / np.sqrt(2) for row in steps if len(row)]):
        return "V"  # there is no signal to have a size
    level = np.median(levels)
    units = [unit for unit in _USUAL if PLAUSIBLE[0] <= 1e6 * VOLTS[unit] * level <= PLAUSIBLE[1]]
    if len(units) != 1:
        raise InputError(
            f"{path} states no unit, and its size does not tell it: the signal varies by "
            f"{level:.2g}. Give the unit with --unit (read.unit)."
        )
    return units[0]


def to_volts(raw: mne.io.BaseRaw, names: Sequence[str], unit: str | None, path: Path) -> list[str]:
    """Scale some channels in place, by the given unit or the only plausible one. Return notes."""
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    if not (names := [name for name in names if types[name] != "stim"]):
        return []
    of_brain = [name for name in names if types[name] in ("eeg", "ecog", "seeg", "dbs")]
    found = unit or (_plausible_unit(raw, of_brain, path) if of_brain else "V")
    if found != "V":
        picks = [raw.ch_names.index(name) for name in names]
        raw.load_data().apply_function(lambda row: VOLTS[found] * row, picks)
    note = f"The file states no unit. Only {found} gives the size of EEG, so it is read as that."
    return [note] * (not unit and found != "V")
