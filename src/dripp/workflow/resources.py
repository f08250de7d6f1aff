"""Threads, memory and time for each stage, estimated from the size of the recording's files."""

import math

from dripp.atoms.engines import ENGINES
from dripp.recordings.formats import format_of
from dripp.workflow.catalog import Entry

_STAND_IN_MB = 350  # the largest one; its files do not exist yet when jobs are planned

# Per stage: MB of memory, and MB more for each MB of input; minutes, and more for each GB.
_NEEDS = {
    "onsets": (500, 0.2, 5, 2),
    "prepare": (1200, 2.0, 10, 10),
    "decompose": (800, 1.5, 10, 30),
    "clean": (1200, 1.5, 10, 10),
    "validation": (1500, 4.0, 120, 1000),
    "threshold": (400, 0.1, 5, 1),
    "fit": (700, 0.2, 10, 10),
    "regress": (1200, 1.5, 10, 10),
    "responses": (1200, 2.0, 10, 10),
    "report": (1200, 0.2, 10, 5),
}
_OF_DICTIONARY = 3000, 3.0, 20, 2  # the same, for its largest input and for all its inputs
_MOST_THREADS = 44
_MOST_FIT_THREADS = 4
_WHITENING_FACTOR = 2  # it holds the signal in both spaces
_MAXWELL_FACTOR = 7  # it holds several float64 copies of the whole signal


def input_mb(entry: Entry) -> float:
    if entry.simulated:
        return _STAND_IN_MB
    return sum(file.stat().st_size for file in entry.signal_files if file.exists()) / 1e6


def memory_mb(stage: str, entry: Entry, attempt: int) -> int:
    """Return a job's memory, which doubles on each retry."""
    base, per_mb, _, _ = _NEEDS[stage]
    loaded_whole = max((format_of(run).memory for run in entry.recording.runs), default=0)
    if stage in ("onsets", "prepare") and loaded_whole:
        per_mb = loaded_whole
    elif stage == "prepare" and entry.dataset.prepare.maxwell:
        per_mb = _MAXWELL_FACTOR
    elif stage in ("decompose", "report"):
        base += 10 * entry.dataset.decompose.n_atoms
    if stage == "decompose" and entry.dataset.decompose.whitens:
        per_mb *= _WHITENING_FACTOR
    return math.ceil(base + per_mb * input_mb(entry)) * 2 ** (attempt - 1)


def minutes(stage: str, entry: Entry, attempt: int) -> int:
    """Return a job's time limit, which doubles on each retry."""
    _, _, base, per_gb = _NEEDS[stage]
    slow = ENGINES[entry.dataset.decompose.engine].slowness if stage == "decompose" else 1
    return math.ceil(slow * (base + per_gb * input_mb(entry) / 1000)) * 2 ** (attempt - 1)


def of_dictionary(entries: list[Entry], attempt: int) -> tuple[int, int]:
    """Return the memory and the minutes of learning. It reads one recording at a time."""
    (base, per_mb, least, per_gb), sizes = _OF_DICTIONARY, list(map(input_mb, entries))
    needs = base + per_mb * max(sizes), least + per_gb * sum(sizes) / 1000
    return math.ceil(needs[0]) * 2 ** (attempt - 1), math.ceil(needs[1]) * 2 ** (attempt - 1)


def decomposition_threads(cores: int, n_recordings: int) -> int:
    """One recording takes every core. In a cohort, more jobs pay better than more threads."""
    return min(max(cores // n_recordings, 1), _MOST_THREADS)


def fit_threads(cores: int, n_recordings: int) -> int:
    """Only cores that would be idle. Part of the work holds Python's lock, so a few are enough."""
    return min(max(cores // n_recordings, 1), _MOST_FIT_THREADS)
