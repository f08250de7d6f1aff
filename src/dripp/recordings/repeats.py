"""Keep a stretch of signal from counting twice: its trials would make any link look certain."""

from collections.abc import Iterator, Sequence

import mne
import numpy as np

from dripp.errors import InputError
from dripp.recordings.loading import Run
from dripp.recordings.readers.faults import reading

_FEWEST_SAMPLES, _N_CHANNELS = 64, 8  # of a window that is compared; it lasts at least a second
_SAME = 0.999  # the correlation of a copy, even in a coarser format


def _changes(run: Run, names: list[str], start: int, length: int) -> np.ndarray:
    """Return the steps between samples, of unit norm. In those, two drifts do not look alike."""
    picks = [run.raw.ch_names.index(name) for name in names]
    with reading(run.name):
        steps = np.nan_to_num(np.diff(run.raw.get_data(picks, start, start + length)))
    norms = np.linalg.norm(steps, axis=1, keepdims=True)
    return steps / np.where(norms > 0, norms, np.inf)


def _copies(runs: Sequence[Run], names: list[str], starts: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the pairs that agree in the middle of their overlap, if they begin at these samples.

    The windows lie on one grid, so no part of a run is read twice.
    """
    rates = np.array([run.raw.info["sfreq"] for run in runs])
    stops = starts + [run.raw.n_times for run in runs]
    first, last = np.maximum.outer(starts, starts), np.minimum.outer(stops, stops)
    length = max(round(rates.min()), _FEWEST_SAMPLES)
    overlap = np.triu((last - first >= 2 * length) & np.equal.outer(rates, rates), 1)
    windows = (first + last) // 2 // length * length
    for window in np.unique(windows[overlap]):
        is_compared = overlap & (windows == window)
        own = np.unique(np.nonzero(is_compared))
        steps = np.stack([_changes(runs[k], names, window - starts[k], length) for k in own], 1)
        agree = np.mean([channel @ channel.T > _SAME for channel in steps], axis=0) > 0.5
        yield from own[np.argwhere(agree & is_compared[np.ix_(own, own)])]


def check_distinct(runs: Sequence[Run]) -> None:
    """Refuse a run that is a copy of another, or a crop of it that overlaps."""
    info = runs[0].raw.info
    sensors = mne.pick_types(info, meg=True, eeg=True, seeg=True, ecog=True, dbs=True, exclude=[])
    common = set.intersection(*(set(run.raw.ch_names) for run in runs))
    names = [info.ch_names[i] for i in sensors if info.ch_names[i] in common][:_N_CHANNELS]
    firsts = np.array([run.raw.first_samp for run in runs])
    for starts in np.unique([0 * firsts, firsts - firsts[0]], axis=0) if names else []:
        for i, j in _copies(runs, names, starts):
            raise InputError(
                f"Runs {i} and {j} ({runs[i].name} and {runs[j].name}) hold the same signal, "
                "wholly or in part, so its trials would count twice. Give it once."
            )
