"""What is found, and how large, when simulated responses are added to real EEG."""

from collections.abc import Callable, Iterator
from typing import Any

import mne
import numpy as np
import pandas as pd

import dripp
from benchmarks.artifacts import runs_of

Rng = np.random.Generator
HELD_OUT = range(2, 13, 2)  # tune on the other subjects
_FOLDER, _SPREAD = "eeg-motor-imagery", 0.05  # metres, of a planted topography


class Scene:
    """A subject's real runs with made-up stimuli, which keep no step with the real ones."""

    def __init__(self, runs: list[mne.io.BaseRaw], gap: tuple[float, float], seed: int) -> None:
        self.runs, self.rng = runs, np.random.default_rng(seed)
        self.onsets = []
        for raw in runs:
            times = 1 + np.cumsum(self.rng.uniform(*gap, int(raw.duration / gap[0])))
            self.onsets.append(times[times < raw.duration - gap[1]])
            raw.set_annotations(mne.Annotations(self.onsets[-1], 0, "cue"))

    def add(
        self, channel: str, course: Callable[[np.ndarray, np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """`course` gives microvolts, from the times and the onsets. Return the topography."""
        for raw, onsets in zip(self.runs, self.onsets, strict=True):
            places = np.array([own["loc"][:3] for own in raw.info["chs"]])
            distances = np.linalg.norm(places - places[raw.ch_names.index(channel)], axis=1)
            u = np.exp(-np.square(distances / _SPREAD))
            raw[:, :] = raw.get_data() + 1e-6 * np.outer(u, course(raw.times, onsets))
        return u

    def noise(self, times: np.ndarray, band: tuple[float, float]) -> np.ndarray:
        course = mne.filter.filter_data(self.rng.normal(size=len(times)), 1 / times[1], *band)
        return course / course.std()

    def brain(self, **options: Any) -> pd.DataFrame:
        results = dripp.analyze(
            self.runs, {"cue": "cue"}, cores=1, fit={"n_resamples": 100}, **options
        )
        self.cleaned = results.cleaned
        return results.responses[results.responses.label.isna()]

    def power_change(
        self, channel: str, band: tuple[float, float], window: tuple[float, float]
    ) -> float:
        """Return MNE's change in power in the true band and window, in the cleaned signal."""
        raw = self.cleaned.copy().pick([channel])
        raw.filter(*band, l_trans_bandwidth=1, h_trans_bandwidth=1).apply_hilbert(envelope=True)
        start = min(window[0], 0) - 0.5
        epochs = mne.Epochs(
            raw, event_id="cue", tmin=start - 1, tmax=window[1], baseline=None, preload=True
        )
        during, before = (
            np.square(epochs.get_data(tmin=a, tmax=b)).mean() for a, b in (window, (None, start))
        )
        return float(100 * (during / before - 1))


def within(times: np.ndarray, onsets: np.ndarray, window: tuple[float, float]) -> np.ndarray:
    delays = times[:, None] - onsets
    return ((delays >= window[0]) & (delays < window[1])).any(axis=1)


def _rhythm_at(rows: pd.DataFrame, sign: int, frequency: float, time: float) -> pd.DataFrame:
    rows = rows[(rows.kind == "rhythm") & (sign * rows["size"] > 0)]
    in_band = (rows.frequency_low <= frequency) & (frequency <= rows.frequency_high)
    return rows[in_band & (rows.start <= time) & (time <= rows.end)].head(1)


def wave(runs: list[mne.io.BaseRaw], seed: int, microvolts: float) -> dict[str, float]:
    scene = Scene(runs, (1.5, 2.5), seed)
    scene.add(
        "Pz",
        lambda t, s: microvolts * np.exp(-0.5 * ((t[:, None] - s - 0.3) / 0.03) ** 2).sum(axis=1),
    )
    rows = scene.brain(support=(0, 0.8))
    own = rows[(rows.kind == "wave") & ((rows.latency - 0.3).abs() < 0.05)].head(1)
    return {"rows": len(rows), "size over the truth": own["size"].sum(min_count=1) / microvolts}


def gamma(runs: list[mne.io.BaseRaw], seed: int, microvolts: float) -> dict[str, float]:
    scene, band, window = Scene(runs, (3, 4), seed), (30.0, 55.0), (0.2, 0.8)
    scene.add("Cz", lambda t, s: microvolts * scene.noise(t, band) * within(t, s, window))
    own = _rhythm_at(rows := scene.brain(support=(0, 1.2), lowpass=0), 1, 42, 0.5)
    truth = scene.power_change("Cz", band, window)
    return {
        "rows": len(rows),
        "true %": truth,
        "size over the truth": own["size"].sum(min_count=1) / truth,
    }


def early_fall(runs: list[mne.io.BaseRaw], seed: int, microvolts: float) -> dict[str, float]:
    scene, band, window = Scene(runs, (4, 5), seed), (17.0, 25.0), (-0.5, 0.6)
    scene.add("C3", lambda t, s: microvolts * scene.noise(t, band) * (1 - within(t, s, window) / 2))
    own = _rhythm_at(rows := scene.brain(support=(-1, 1)), -1, 21, 0)
    truth = scene.power_change("C3", band, window)
    size = own["size"].sum(min_count=1)
    return {
        "rows": len(rows),
        "true %": truth,
        "size over the truth": size / truth,
        "start": own.start.min(),
    }


def bursts(
    runs: list[mne.io.BaseRaw], seed: int, rate: float, amplitude: float
) -> dict[str, float]:
    """Two bursts a second of about 40 µV. After a cue, rate and amplitude have these shares."""
    scene, window = Scene(runs, (5, 6), seed), (0.3, 2.3)

    def course(times: np.ndarray, onsets: np.ndarray) -> np.ndarray:
        peaks = scene.rng.uniform(0, times[-1], round(2 * times[-1]))
        is_after = within(peaks, onsets, window)
        sizes = 40 * scene.rng.lognormal(0, 0.25, len(peaks)) * np.where(is_after, amplitude, 1)
        sizes[is_after & (scene.rng.random(len(peaks)) > rate)] = 0
        delays, phases = times[:, None] - peaks, scene.rng.uniform(0, 2 * np.pi, len(peaks))
        return (
            np.exp(-0.5 * (delays / 0.06) ** 2) * np.cos(2 * np.pi * 20 * delays + phases) @ sizes
        )

    scene.add("C3", course)
    own = _rhythm_at(rows := scene.brain(support=(0, 2.5)), -1, 20, 1.3)
    return {
        "rows": len(rows),
        **{name: own[name].min() for name in ("size", "rate_change", "amplitude_change")},
    }


CASES: dict[str, Callable[[list[mne.io.BaseRaw], int], dict[str, float]]] = {
    "a wave of 8 µV": lambda runs, seed: wave(runs, seed, 8),
    "a wave of 20 µV": lambda runs, seed: wave(runs, seed, 20),
    "broad gamma of 4 µV": lambda runs, seed: gamma(runs, seed, 4),
    "beta of 10 µV that halves from -0.5 s": lambda runs, seed: early_fall(runs, seed, 10),
    "bursts that become 60% fewer": lambda runs, seed: bursts(runs, seed, 0.4, 1),
    "bursts that become 37% weaker": lambda runs, seed: bursts(runs, seed, 1, 0.63),
}


def planted(subjects: range = HELD_OUT) -> Iterator[str]:
    for name, case in CASES.items():
        table = pd.DataFrame(case(runs_of(_FOLDER, n), n) for n in subjects)
        yield f"SIMULATED in real EEG, {name}: found in {len(table.dropna())} of {len(table)}"
        for what, own in table.items():
            yield f"  {what}: median {own.median():.2f}, {own.min():.2f} to {own.max():.2f}"
