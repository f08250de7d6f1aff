"""How often contrasts and groups err, and how far single trials do. It needs real recordings."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import dripp
from benchmarks import inputs
from dripp.config import Fit, Settings
from dripp.group.cohort import read_participants
from dripp.group.sessions import Cohort, Session
from dripp.group.study import study
from dripp.responses.contrasts import find_contrasts
from dripp.results.outputs import Outputs
from dripp.results.patterns import Patterns
from dripp.validation import made_up
from dripp.validation.comparison import with_other_stimuli
from dripp.vocabulary import JOINT_COLUMNS

_EEGLAB = "eeg-eeglab/*.set"
_TARGETS = {"target": "target", "nontarget": "nontarget"}
_CUE = {"cue": ["T1", "T2"]}
# The files, the drivers, the one to halve, and the number of runs.
_HALVED: list[tuple[str, dict, str, int]] = [
    (_EEGLAB, {"square": "square"}, "square", 50),
    ("eeg-speller/subject-7*.fif", _TARGETS, "target", 45),
    ("eeg-speller/subject-8*.fif", _TARGETS, "target", 45),
    ("eeg-oddball/*.fif", _TARGETS, "target", 30),
    ("eeg-motor-cohort/S004/*.edf", _CUE, "cue", 30),
]
_LEVEL, _JITTER = 0.05, 0.04


def _analyzed(files: str, drivers: dict) -> Outputs:
    assert inputs.DATA is not None, "DRIPP_TEST_DATA is not set"
    return dripp.analyze(sorted(inputs.DATA.glob(files)), drivers, cores=1)


def _with_stimuli(results: Outputs, onsets: pd.DataFrame, settings: Settings, seed: int) -> Outputs:
    learnt = results.atoms.without_guided()
    return with_other_stimuli(results.prepared, learnt, onsets, settings, seed)


def n_false_contrasts(results: Outputs, driver: str, n_runs: int) -> int:
    """Halve a driver's trials at random, and count the runs in which any atom differs."""
    rng, onsets, found = np.random.default_rng(0), results.all_onsets, 0
    own, drivers = onsets.driver == driver, {name: [name] for name in "ab"}
    fit = Fit(support=results.support, n_resamples=40)
    settings = Settings(drivers=drivers, contrasts=[("a", "b")], fit=fit)
    for run in range(n_runs):
        split = onsets.copy()
        split.loc[own, "driver"] = np.where(rng.permutation(own.sum()) % 2, "a", "b")
        again, design = (
            _with_stimuli(results, split, settings, run),
            results.preparation.design(split, fit),
        )
        found += find_contrasts(again, design, settings, run)[0].q_value.min() < _LEVEL
    return found


def false_contrasts() -> Iterator[str]:
    for files, drivers, halved, n_runs in _HALVED:
        n_false = n_false_contrasts(_analyzed(files, drivers), halved, n_runs)
        yield f"{files}: random halves of {halved} differ in {n_false} of {n_runs} runs"


def false_groups() -> Iterator[str]:
    """Give all subjects the same made-up stimuli, since their real ones are at the same times."""
    subjects = {
        f"S{n:03}": _analyzed(f"eeg-motor-cohort/S{n:03}/*.edf", _CUE) for n in range(1, 13)
    }
    fit = Fit(support=made_up.SUPPORT, n_resamples=40)
    settings = Settings(drivers={made_up.DRIVER: [made_up.DRIVER]}, fit=fit)
    for run in range(20):
        onsets = made_up.random_onsets(subjects["S001"].preparation, np.random.default_rng(run))
        sessions, tables = {}, []
        for name, results in subjects.items():
            own, channels = _with_stimuli(results, onsets, settings, run), results.signal.ch_names
            atoms = own.atoms
            tables.append(own.responses.assign(recording=name))
            sessions[name] = Session(
                name, channels, atoms.u, atoms.v, atoms.sfreq, Patterns.of([], JOINT_COLUMNS)
            )
        responses = pd.concat([table for table in tables if len(table)] or tables[:1])
        found = study({}, Cohort(sessions, _LEVEL), responses, read_participants(None))
        yield (
            f"run {run}: {responses.recording.nunique()} subjects with a response, "
            f"{len(found.significant)} significant groups"
        )


def single_trials() -> Iterator[str]:
    """Plant waves of known latencies in the EEGLAB recording, with its first response's map."""
    real = _analyzed(_EEGLAB, {"square": "square"})
    background, topography = (
        real.prepared,
        real.atoms.u[real.responses.atom[0]],
    )
    for size in (1, 1.5, 2, 3, 5):
        errors, n_trials = [], 0
        for run in range(4):
            rng = np.random.default_rng(run)
            onsets = made_up.random_onsets(real.preparation, rng)
            shifts = rng.normal(0, _JITTER, len(onsets))
            shifted = onsets.assign(onset=onsets.onset + shifts)
            raw = made_up.plant(background, shifted, topography, size, 0, rng).signal
            events = pd.DataFrame({"onset": onsets.onset, "trial_type": "a"})
            results = dripp.analyze(raw, {"a": "a"}, events=events, highpass=0, lowpass=0, cores=1)
            rises = results.responses[results.responses.verdict != "suppressed"]
            near = rises.response[(rises.latency - made_up.LATENCY).abs() < 2 * _JITTER]
            if len(near):
                latencies = results.trials.latency[results.trials.response == near.iloc[0]]
                errors += list((latencies - made_up.LATENCY - shifts).dropna().abs())
            n_trials += len(onsets)
        yield (
            f"size {size}: {len(errors) / n_trials:.0%} of the trials have a latency, with a "
            f"median error of {1000 * np.median(errors or np.nan):.0f} ms"
        )
