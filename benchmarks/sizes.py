"""How true the sizes are, of simulated waves in real EEG. It needs the motor recordings."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd

import dripp
from benchmarks.artifacts import runs_of
from benchmarks.effects import bump
from benchmarks.planted import HELD_OUT, Scene

_FOLDERS = "eeg-motor-cohort", "eeg-motor-imagery"
_TOLERANCE = 0.15


class Wave(NamedTuple):
    channel: str
    latency: float
    width: float
    microvolts: float
    driver: str = "cue"


_USUAL = Wave("Pz", 0.3, 0.04, 20)
# The gaps between the cues in seconds, and the waves.
SCENES = {
    "slow": ((1.5, 2.5), [_USUAL]),
    "slow, broad": ((2.0, 3.0), [Wave("Pz", 0.55, 0.15, 20)]),
    "fast": ((0.3, 0.45), [_USUAL]),
    "very fast": ((0.2, 0.3), [Wave("Pz", 0.15, 0.04, 20)]),
    "nearly fixed": ((0.9, 1.1), [_USUAL]),
    "fixed": ((1.013, 1.013), [_USUAL]),
    "fixed and fast": ((0.507, 0.507), [Wave("Pz", 0.15, 0.04, 20)]),
    "a press follows": ((1.5, 2.5), [_USUAL, Wave("C3", 0.06, 0.04, -20, "press")]),
    "small beside large": ((1.2, 2.0), [Wave("Oz", 0.1, 0.015, 10), Wave("Oz", 0.17, 0.02, -30)]),
}


def _add_presses(scene: Scene) -> dict[int, np.ndarray]:
    """Return each run's, by the identity of its cues."""
    presses = {id(cues): cues + scene.rng.uniform(0.3, 0.6, len(cues)) for cues in scene.onsets}
    for raw, times in zip(scene.runs, presses.values(), strict=True):
        raw.annotations.append(times, 0, "press")
    return presses


def sizes_in(runs: list[mne.io.BaseRaw], name: str, seed: int) -> Iterator[dict[str, Any]]:
    """Yield each wave's size over the truth at the channel that its row names."""
    gap, waves = SCENES[name]
    scene, drivers = Scene(runs, gap, seed), {wave.driver: wave.driver for wave in waves}
    presses, topographies = _add_presses(scene) if "press" in drivers else {}, []
    for wave in waves:

        def course(times: np.ndarray, cues: np.ndarray, wave: Wave = wave) -> np.ndarray:
            onsets = cues if wave.driver == "cue" else presses[id(cues)]
            return bump(times, onsets + wave.latency, wave.microvolts, wave.width)

        topographies.append(scene.add(wave.channel, course))
    rows = dripp.analyze(scene.runs, drivers, n_atoms=5, cores=1).responses
    rows = rows[rows.label.isna()]
    for wave, u in zip(waves, topographies, strict=True):
        is_near = (rows.latency - wave.latency).abs() < max(wave.width, 0.02)
        found: dict[str, Any] = {"scene": f"{name}, {wave.microvolts} µV"}
        found["others"] = len(rows) - len(waves)
        matches = rows[is_near & (rows.driver == wave.driver) & (rows.kind == "wave")]
        for row in matches.head(1).itertuples():
            truth = wave.microvolts * u[runs[0].ch_names.index(row.channel)]
            found["ratio"] = row.size / truth
            found["covered"] = float(row.size_low <= truth <= row.size_high)
        yield found


def planted(subjects: range = HELD_OUT) -> Iterator[str]:
    table = pd.DataFrame(
        row
        for number, name in enumerate(SCENES)
        for folder in _FOLDERS
        for subject in subjects
        for row in sizes_in(runs_of(folder, subject), name, 100 * number + subject + len(folder))
    )
    for name, rows in [*table.groupby("scene", sort=False), ("all", table)]:
        ratios = rows.ratio.dropna()
        yield (
            f"SIMULATED in real EEG, {name}: found {len(ratios)} of {len(rows)}; size over truth "
            f"{ratios.median():.2f} ({ratios.min():.2f} to {ratios.max():.2f}), "
            f"{((ratios - 1).abs() <= _TOLERANCE).sum()} within {_TOLERANCE:.0%}, "
            f"{rows.covered.sum():.0f} covered; {rows.others.clip(0).sum()} other rows"
        )
