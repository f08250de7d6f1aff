"""What twelve subjects show together: a planted wave, nothing, and the motor task."""

from collections.abc import Iterator
from dataclasses import replace

import mne
import numpy as np
import pandas as pd

import dripp
from benchmarks.artifacts import runs_of
from benchmarks.effects import bump
from benchmarks.findings import files
from benchmarks.planted import Scene
from dripp.config import Fit, Settings
from dripp.signal.stretches import Stretch
from dripp.stages.covariates import find_predictors
from dripp.stages.regress import regress
from dripp.stats import subjects as across
from dripp.validation import made_up

_SUBJECTS, _LEVEL = range(1, 13), 0.05
_MICROVOLTS, _LATENCY = 7, 0.3  # of the planted wave
_N_PLANTED, _N_DRAWS, _N_COHORTS = 3, 20, 100


def _analyzed(subject: int, drivers: dict, **options: object) -> dripp.Results:
    runs = files(f"eeg-motor-cohort/S{subject:03}/*.edf")
    return dripp.analyze(runs, drivers, cores=1, **options)  # type: ignore[arg-type]


def _with_wave(subject: int, seed: int) -> dripp.Results:
    scene = Scene(runs_of("eeg-motor-cohort", subject), (6.5, 9.5), len(_SUBJECTS) * seed + subject)
    scene.add("Pz", lambda times, onsets: bump(times, onsets + _LATENCY, _MICROVOLTS))
    return dripp.analyze(scene.runs, {"cue": "cue"}, support=(0, 1), cores=1)


def _plain_height(results: dripp.Results) -> float:
    average = mne.Epochs(results.cleaned, event_id="cue", tmin=-0.2, tmax=0.5).average()
    return float(1e6 * np.interp(_LATENCY, average.times, average.get_data("Pz")[0]))


def planted_wave() -> Iterator[str]:
    for seed in range(_N_PLANTED):
        subjects = {f"S{n}": _with_wave(n, seed) for n in _SUBJECTS}
        plain = np.mean([_plain_height(own) for own in subjects.values()])
        yield f"SIMULATED wave of {_MICROVOLTS} µV; MNE has {plain:.1f} µV where it was planted"
        yield str(dripp.combine(subjects))


def _with_made_up_stimuli(results: dripp.Results, draw: int) -> dripp.Results:
    """Return only the maps, for stimuli in two random conditions. A draw gives the same times."""
    rng, fit = np.random.default_rng(draw), Fit(support=made_up.SUPPORT)
    whole = [
        Stretch(run, 0, round(120 * results.preparation.sfreq)) for run in range(results.n_runs)
    ]
    onsets = made_up.random_onsets(replace(results.preparation, stretches=whole), rng)
    onsets["driver"] = rng.choice(["a", "b"], len(onsets))
    design = results.preparation.design(onsets, fit)
    settings = Settings(drivers={name: [name] for name in "ab"}, contrasts=[("a", "b")], fit=fit)
    predictors = find_predictors(results.prepared, onsets, pd.DataFrame(), design, settings)
    maps = regress(results.prepared, results.artifacts, design, predictors, None, 0).maps
    assert results.joined
    return replace(
        results, joined=results.joined._replace(table=results.responses.head(0)), glm_maps=maps
    )


def false_groups() -> Iterator[str]:
    real = (_analyzed(n, {"cue": ["T1", "T2"]}) for n in _SUBJECTS)
    drawn = [[_with_made_up_stimuli(own, draw) for draw in range(_N_DRAWS)] for own in real]
    rng = np.random.default_rng(0)
    designs: dict[str, list] = {
        "each subject's own times": [rng.permutation(_N_DRAWS) for _ in range(_N_COHORTS)],
        "the same times for all": [[draw] * len(drawn) for draw in range(_N_DRAWS)],
    }
    for name, cohorts in designs.items():
        studies = (
            dripp.combine({f"S{n}": own[draws[n]] for n, own in enumerate(drawn)})
            for draws in cohorts
        )
        found = np.array(
            [(len(own.responses), (own.effects.q_value < _LEVEL).sum()) for own in studies]
        )
        responses, effects = (found > 0).sum(axis=0)
        yield (
            f"SIMULATED, {name}: of {len(found)} cohorts, {responses} have a response "
            f"and {effects} an effect"
        )


def plain_difference(results: dripp.Results, channel: str, band: tuple[float, float]) -> float:
    """Return MNE's band power after left less that after right, in percent of their mean."""
    epochs = mne.Epochs(results.cleaned, event_id=results.drivers, tmin=0.5, tmax=4, baseline=None)
    left, right = (
        epochs[name].compute_psd("welch", *band, picks=[channel]).get_data().mean()
        for name in results.drivers
    )
    return float(200 * (left - right) / (left + right))


def motor() -> Iterator[str]:
    yield str(dripp.combine({f"S{n}": _analyzed(n, {"cue": ["T1", "T2"]}) for n in _SUBJECTS}))
    drivers = {"left": ["T1"], "right": ["T2"]}
    hands = {f"S{n}": _analyzed(n, drivers, contrast=tuple(drivers)) for n in _SUBJECTS}
    yield str(dripp.combine(hands))
    for channel in ("C3..", "C4.."):
        for band in ((8, 15), (15, 30)):
            found = across.mean(
                pd.Series([plain_difference(own, channel, band) for own in hands.values()])
            )
            yield "plain power at {}, {} to {} Hz: {:.1f}% ({:.1f} to {:.1f}), p = {:.2g}".format(
                channel, *band, *found[1:]
            )
