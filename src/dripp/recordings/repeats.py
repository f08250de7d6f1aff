"""Keep a stretch of signal from counting twice: its trials would make any link look certain."""

from collections.abc import Sequence
from itertools import combinations

import mne
import numpy as np

from dripp.errors import InputError
from dripp.recordings.loading import Run
from dripp.recordings.readers.faults import reading

_SECONDS, _N_CHANNELS = 2.0, 8  # that are compared
_SAME = 0.999  # the correlation of a copy, even in a coarser format


def _changes(run: Run, names: list[str], start: int, stop: int) -> np.ndarray:
    """Return the steps between samples, in which two runs' drifts do not look alike."""
    picks = [run.raw.ch_names.index(name) for name in names]
    with reading(run.name):
        return np.nan_to_num(np.diff(run.raw.get_data(picks, start, stop)))


def _agree(first: Run, second: Run, shift: int) -> bool:
    """Say whether the second run repeats the first, from the first's sample `shift` on."""
    a, b = first.raw, second.raw
    sensors = mne.pick_types(a.info, meg=True, eeg=True, seeg=True, ecog=True, dbs=True, exclude=[])
    names = [a.ch_names[i] for i in sensors if a.ch_names[i] in b.ch_names][:_N_CHANNELS]
    start, stop = max(shift, 0), min(a.n_times, shift + b.n_times)
    length = round(_SECONDS * a.info["sfreq"])
    if not names or stop - start < length:
        return False
    start = (start + stop - length) // 2
    x = _changes(first, names, start, start + length)
    y = _changes(second, names, start - shift, start - shift + length)
    sizes = np.linalg.norm(x, axis=1) * np.linalg.norm(y, axis=1)
    return bool(np.mean((x * y).sum(axis=1) > _SAME * sizes) > 0.5)


def check_distinct(runs: Sequence[Run]) -> None:
    """Refuse a run that is a copy of another, or a crop of it that overlaps."""
    for (i, first), (j, second) in combinations(enumerate(runs), 2):
        if first.raw.info["sfreq"] != second.raw.info["sfreq"]:
            continue
        shifts = {0, second.raw.first_samp - first.raw.first_samp}
        if any(_agree(first, second, shift) for shift in shifts):
            raise InputError(
                f"Runs {i} and {j} ({first.name} and {second.name}) hold the same signal, wholly "
                "or in part, so its trials would count twice. Give it once."
            )
