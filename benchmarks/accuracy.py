"""How often contrasts err, and how far single trials do. It needs real recordings."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import dripp
from benchmarks import inputs
from dripp.config import Fit, Settings
from dripp.results.outputs import Outputs
from dripp.validation import made_up
from dripp.validation.comparison import with_other_stimuli

_EEGLAB = "eeg-eeglab/*.set"
_TARGETS = {"target": "target", "nontarget": "nontarget"}
_CUE = {"cue": ["T1", "T2"]}
# The files, the drivers, the one to halve, and the number of runs.
_HALVED: list[tuple[str, dict, str, int]] = [
    (_EEGLAB, {"square": "square"}, "square", 30),
    ("eeg-speller/subject-8*.fif", _TARGETS, "target", 15),
    ("eeg-oddball/*.fif", _TARGETS, "target", 15),
    ("eeg-motor-cohort/S004/*.edf", _CUE, "cue", 20),
]
_LEVEL, _JITTER = 0.05, 0.04


def _analyzed(files: str, drivers: dict) -> Outputs:
    assert inputs.DATA is not None, "DRIPP_TEST_DATA is not set"
    return dripp.analyze(sorted(inputs.DATA.glob(files)), drivers, cores=1)


def n_false_contrasts(results: Outputs, driver: str, n_runs: int) -> np.ndarray:
    """Halve a driver's trials at random. Count the runs with any effect, and with any atom."""
    rng, onsets, found = np.random.default_rng(0), results.all_onsets, np.zeros(2, int)
    own, drivers = onsets.driver == driver, {name: [name] for name in "ab"}
    fit = Fit(support=results.support, n_resamples=40)
    settings = Settings(drivers=drivers, contrasts=[("a", "b")], fit=fit)
    for run in range(n_runs):
        split = onsets.copy()
        split.loc[own, "driver"] = np.where(rng.permutation(own.sum()) % 2, "a", "b")
        tables = with_other_stimuli(results.prepared, results.atoms, split, settings, run)
        found += [own.q_value.min() < _LEVEL for own in (tables.effects, tables.contrasts)]
    return found


def false_contrasts() -> Iterator[str]:
    for files, drivers, halved, n_runs in _HALVED:
        effects, atoms = n_false_contrasts(_analyzed(files, drivers), halved, n_runs)
        yield (
            f"{files}: of {n_runs} random halves of {halved}, {effects} have an effect and "
            f"{atoms} an atom that differs"
        )


def single_trials() -> Iterator[str]:
    """Plant waves of known latencies in the EEGLAB recording, with its first response's map."""
    real = _analyzed(_EEGLAB, {"square": "square"})
    background, topography = real.prepared, real.topographies[0]
    for size in (1, 1.5, 2, 3, 5):
        errors, n_trials = [], 0
        for run in range(4):
            rng = np.random.default_rng(run)
            onsets = made_up.random_onsets(real.preparation, rng)
            shifts = rng.normal(0, _JITTER, len(onsets))
            shifted = onsets.assign(onset=onsets.onset + shifts)
            raw = made_up.plant(background, shifted, topography, size, 0, rng).signal
            events = pd.DataFrame({"onset": onsets.onset, "trial_type": "a"})
            results = dripp.analyze(raw, {"a": "a"}, events=events, lowpass=0, cores=1)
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
