"""Whether effects planted in real EEG are recovered, and whether idle columns have any."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import dripp
from benchmarks.artifacts import runs_of
from benchmarks.findings import files
from benchmarks.planted import HELD_OUT, Scene
from dripp.config import Settings
from dripp.results.outputs import Outputs
from dripp.stages.covariates import find_predictors
from dripp.stages.regress import regress
from dripp.stages.responses import find_responses

Rng = np.random.Generator
_FOLDER, _LEVEL = "eeg-motor-imagery", 0.05
_MICROVOLTS, _LATENCY, _WIDTH = 20, 0.35, 0.035  # of the planted wave
_OF_SIZE, _OF_LATENCY = 6, 0.4  # µV for each unit of load, and seconds for each of reaction time
_TARGETS = {"target": "target", "nontarget": "nontarget"}
# The files, their drivers, and the one that gets the columns.
_REAL: list[tuple[str, dict, str]] = [
    ("eeg-eeglab/*.set", {"square": "square"}, "square"),
    ("eeg-oddball/*.fif", _TARGETS, "nontarget"),
    ("eeg-speller/subject-7*.fif", _TARGETS, "target"),
    ("eeg-muse/n170-2/*.csv", {"picture": ["1", "2"]}, "picture"),
    *((f"eeg-motor-cohort/S{n:03}/*.edf", {"cue": ["T1", "T2"]}, "cue") for n in (2, 4)),
]
_COLUMNS: dict[str, Callable[[Rng, int], np.ndarray]] = {
    "idle": lambda rng, n: rng.lognormal(0, 0.5, n),
    "a random walk": lambda rng, n: np.cumsum(rng.normal(size=n)),
    "a noisy trend": lambda rng, n: np.linspace(0, 1, n) + rng.normal(0, 0.05, n),
    "slow noise": lambda rng, n: lfilter([1], [1, -0.8], rng.normal(size=n)),
}
_N_COLUMNS = 15  # of each kind, for each recording


def bump(
    times: np.ndarray, peaks: np.ndarray, heights: np.ndarray | float, width: float = _WIDTH
) -> np.ndarray:
    return (heights * np.exp(-0.5 * ((times[:, None] - peaks) / width) ** 2)).sum(axis=1)


def _with_columns(scene: Scene) -> list[pd.DataFrame]:
    """Return each run's events, with a load and a skewed reaction time."""
    rng = scene.rng
    return [
        pd.DataFrame({"onset": own, "trial_type": "cue"}).assign(
            load=rng.uniform(-1.5, 1.5, len(own)), rt=0.25 + rng.lognormal(-1.6, 0.35, len(own))
        )
        for own in scene.onsets
    ]


def _of_first(tables: list[pd.DataFrame], onsets: np.ndarray) -> pd.DataFrame:
    return next(own for own in tables if own.onset[0] == onsets[0])


def slopes_in(subject: int) -> dict[str, float]:
    scene = Scene(runs_of(_FOLDER, subject), (1.5, 2.5), subject)
    tables = _with_columns(scene)

    def course(times: np.ndarray, onsets: np.ndarray) -> np.ndarray:
        own = _of_first(tables, onsets)
        peaks = onsets + _LATENCY + _OF_LATENCY * (own.rt.to_numpy() - 0.45)
        return bump(times, peaks, _MICROVOLTS + _OF_SIZE * own.load.to_numpy())

    scene.add("Pz", course)
    options = {"events": tables, "covariates": {"cue": ["load", "rt"]}}
    effects = dripp.analyze(scene.runs, {"cue": "cue"}, cores=1, **options).effects  # type: ignore[arg-type]
    own = effects[effects.response == 0].set_index(["term", "measure"])
    truths = {("load", "size"): _OF_SIZE, ("rt", "latency"): _OF_LATENCY}
    return {
        **{key[1]: own.estimate[key] / truth for key, truth in truths.items()},
        "significant": sum(own.q_value[key] < _LEVEL for key in truths),
        "covered": sum(own.low[key] < truth < own.high[key] for key, truth in truths.items()),
        "crossed": (own.q_value[[("load", "latency"), ("rt", "size")]] < _LEVEL).sum(),
    }


def slopes() -> Iterator[str]:
    table = pd.DataFrame(map(slopes_in, HELD_OUT))
    for name in ("size", "latency"):
        yield f"SIMULATED slope of the {name}, over the truth: {table[name].round(2).tolist()}"
    yield f"of {2 * len(table)}: {table[['significant', 'covered', 'crossed']].sum().to_dict()}"


def locked_in(subject: int) -> list[str]:
    """A wave follows the cue, another the press, and a beta rhythm stops around the press."""
    scene = Scene(runs_of(_FOLDER, subject), (2.5, 3.5), subject)
    tables = _with_columns(scene)

    def presses(onsets: np.ndarray) -> np.ndarray:
        return onsets + _of_first(tables, onsets).rt.to_numpy()

    def beta(times: np.ndarray, onsets: np.ndarray) -> np.ndarray:
        stops = (np.abs(times[:, None] - presses(onsets)) < 0.25).any(axis=1)
        return 20 * scene.noise(times, (16, 24)) * np.where(stops, 0.3, 1)

    scene.add("Oz", lambda times, onsets: bump(times, onsets + 0.2, _MICROVOLTS))
    scene.add("FCz", lambda times, onsets: bump(times, presses(onsets) + 0.05, -_MICROVOLTS))
    scene.add("C3", beta)
    events = [
        pd.concat([own, own.assign(onset=own.onset + own.rt, trial_type="press")]) for own in tables
    ]
    drivers, support = {"cue": "cue", "press": "press"}, {"press": (-0.5, 0.5)}
    rows = dripp.analyze(scene.runs, drivers, events=events, support=support, cores=1).responses
    return [
        f"{row.kind} at {row.channel}, listed under {row.driver}: {row.locked_to}"
        for row in rows[rows.label.isna()].itertuples()
    ]


def locking() -> Iterator[str]:
    found = pd.Series([text for subject in HELD_OUT for text in locked_in(subject)])
    yield from (f"SIMULATED {text}, {n} times" for text, n in found.value_counts().items())


def effects_of(
    results: Outputs, settings: Settings, stimuli: pd.DataFrame, seed: int
) -> pd.DataFrame:
    """Test other columns of the events, with the same atoms and links."""
    prepared, onsets = results.prepared, results.all_onsets
    design = prepared.preparation.design(onsets, settings.fit)
    predictors = find_predictors(prepared, onsets, stimuli.astype("string"), design, settings)
    findings = regress(
        prepared, results.artifacts, design, predictors, settings.fit.level, seed
    ).findings
    return find_responses(
        replace(results, findings=findings), design, predictors, settings, True, seed
    ).effects


def false_effects() -> Iterator[str]:
    rows, rng = list[tuple](), np.random.default_rng(0)
    for pattern, drivers, driver in _REAL:
        results = dripp.analyze(files(pattern), drivers, cores=1)
        own = results.all_onsets.index[results.all_onsets.driver == driver]
        names = {name: [name] for name in drivers}
        settings = Settings(drivers=names, covariates={driver: ["x"]}, fit=results.fit_settings)
        for kind, column in list(_COLUMNS.items()) * _N_COLUMNS:
            stimuli = pd.DataFrame({"x": column(rng, len(own))}, own)
            effects = effects_of(
                results, settings, stimuli.reindex(results.all_onsets.index), len(rows)
            )
            rows.append(
                (kind, effects.q_value.min(), effects.p_value[effects.response.notna()].dropna())
            )
    for kind, own in pd.DataFrame(rows, columns=["kind", "q", "p"]).groupby("kind", sort=False):
        p_values = np.hstack(own.p)
        yield (
            f"SIMULATED column, {kind}: an effect in {(own.q < _LEVEL).sum()} of {len(own)}; of "
            f"{len(p_values)} p-values, {(p_values <= _LEVEL).mean():.1%} are at most 0.05 and "
            f"{(p_values <= 0.001).mean():.2%} at most 0.001"
        )
