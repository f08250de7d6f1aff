"""Simulated recordings for the calibration of responses and contrasts. Each is analysed whole."""

from collections.abc import Callable
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd
from scipy.signal import lfilter

from dripp.api import analyze
from dripp.papers.experiments import trains
from dripp.papers.experiments.trains import Outcomes, Rng
from dripp.results.outputs import Outputs

_SFREQ, _N_CHANNELS, _N_STIMULI = 100, 6, 70
_FRONT, _MIDDLE, _BACK = 0, 3, 5  # channels
_LATENCY, _NEAR, _PRESENT = 0.3, 0.1, 0.7  # of a wave, in seconds; its share of the trials
_SUPPORT = 0, 0.8
# So many surrogates that a response's q-value, or a contrast's p-value, can fall under 0.001.
_FOR_RESPONSES, _FOR_CONTRASTS = 12_999, 1999


class _Recording:
    """Slow noise that neighbouring channels share, of deviation 1, with blinks and alpha bursts."""

    def __init__(self, stimuli: str, rng: Rng) -> None:
        self.rng, self.session = rng, trains.session(_N_STIMULI, stimuli, False, rng)
        self.onsets = self.session.onsets
        self.times = np.arange(self.session.duration * _SFREQ) / _SFREQ
        slow = lfilter([0.6], [1, -0.8], rng.normal(size=(_N_CHANNELS, len(self.times))))
        mixing = np.exp(-(np.subtract.outer(*[np.arange(_N_CHANNELS)] * 2) ** 2.0))
        self.data = mixing @ slow + 0.2 * rng.normal(size=slow.shape)
        self.add(trains.poisson(self.session, rng, 0.2), _FRONT, 10, width=0.07)
        self.add(trains.poisson(self.session, rng, 0.5), _BACK, 2, width=0.1, hertz=10)

    def add(
        self,
        peaks: np.ndarray,
        channel: int,
        size: np.ndarray | float,
        width: float = 0.03,
        hertz: float = 0,
    ) -> None:
        """Add a wave at each time, strongest at one channel. A rhythm has a random phase."""
        lags = self.times[:, None] - peaks
        phases = self.rng.uniform(0, 2 * np.pi, len(peaks)) if hertz else 0
        waves = (
            size * np.exp(-((lags / width) ** 2) / 2) * np.cos(2 * np.pi * hertz * lags + phases)
        )
        self.data += np.outer(
            np.exp(-(((np.arange(_N_CHANNELS) - channel) / 2) ** 2)), waves.sum(1)
        )

    def chosen(self, share: float) -> np.ndarray:
        return self.rng.random(len(self.onsets)) < share

    def analyzed(self, **drivers: np.ndarray) -> Outputs:
        """Drivers `a` and `b` are compared."""
        raw = mne.io.RawArray(
            1e-5 * self.data, mne.create_info(_N_CHANNELS, _SFREQ, "eeg"), verbose=False
        )
        events = pd.concat(
            pd.DataFrame({"onset": own, "trial_type": name}) for name, own in drivers.items()
        )
        pairs = [("a", "b")] * ("b" in drivers)
        fit = {"support": _SUPPORT, "n_surrogates": _FOR_CONTRASTS if pairs else _FOR_RESPONSES}
        options = {"n_atoms": 3, "fit": fit, "contrasts": pairs}
        names, seed = {name: name for name in drivers}, int(self.rng.integers(2**32))
        return analyze(raw, names, events=events, seed=seed, cores=1, **options)


def _least(q_values: pd.Series) -> float:
    return float(min(q_values.dropna(), default=1.0))


def _nothing(recording: _Recording) -> Outcomes:
    return {
        ("false responses", ""): _least(recording.analyzed(a=recording.onsets).responses.q_value)
    }


def _unrelated(recording: _Recording) -> Outcomes:
    recording.add(trains.poisson(recording.session, recording.rng, 0.7), _MIDDLE, 6, width=0.02)
    return _nothing(recording)


def _heartbeat(recording: _Recording) -> Outcomes:
    beats = trains.heartbeat(recording.session, recording.rng, trains.GAP / 2)
    recording.add(beats[beats < recording.session.duration], _MIDDLE, 5, width=0.015)
    return _nothing(recording)


def _drifting_rhythm(recording: _Recording) -> Outcomes:
    """Bursts come five times as often in the recording's middle, and grow all along."""
    rng, duration = recording.rng, recording.session.duration
    peaks = np.append(
        rng.uniform(0, 1, round(duration / 2)), rng.uniform(0.25, 0.75, round(duration))
    )
    recording.add(duration * peaks, _MIDDLE, 1 + 3 * peaks, width=0.08, hertz=20)
    return _nothing(recording)


def _before(recording: _Recording) -> Outcomes:
    recording.add(recording.onsets - 0.15, _MIDDLE, 3)
    return _nothing(recording)


def _follower(recording: _Recording) -> Outcomes:
    onsets, rng = recording.onsets, recording.rng
    recording.add(rng.normal(onsets + 0.5, 0.1), _MIDDLE, 4, width=0.05, hertz=20)
    rows = recording.analyzed(a=onsets, press=rng.normal(onsets + 0.3, 0.08)).responses
    alone = rows[(rows.driver == "press") & rows.doubt.isna()]
    found = (rows.driver == "a").any()
    return {
        ("false responses", "follower"): _least(alone.q_value),
        ("responses found", "leader"): found,
    }


def _wave(size: float, share: float) -> Callable[[_Recording], Outcomes]:
    def trial(recording: _Recording) -> Outcomes:
        onsets = recording.onsets[recording.chosen(share)]
        recording.add(recording.rng.normal(onsets + _LATENCY, 0.02), _MIDDLE, size)
        rows = recording.analyzed(a=recording.onsets).responses
        is_true = (rows.latency - _LATENCY).abs() < _NEAR
        outcomes: Outcomes = {("responses found", ""): is_true.any()}
        outcomes["false responses", "another"] = _least(rows.q_value[~is_true])
        for row in rows[is_true & rows.guided].head(1).itertuples():
            outcomes["latency covered", "GLM"] = row.latency_low <= _LATENCY <= row.latency_high
        return outcomes

    return trial


def _differ(recording: _Recording, is_a: np.ndarray, **others: np.ndarray) -> pd.DataFrame:
    onsets = recording.onsets
    return recording.analyzed(a=onsets[is_a], b=onsets[~is_a], **others).contrasts


def _false_contrasts(rows: pd.DataFrame) -> Outcomes:
    return {
        ("false contrasts", "each atom"): rows.p_value.to_numpy(),
        ("false contrasts", "any atom"): _least(rows.q_value) < 0.05,
    }


def _fading(recording: _Recording) -> Outcomes:
    recording.add(recording.onsets + _LATENCY, _MIDDLE, np.linspace(3, 0, _N_STIMULI))
    return _false_contrasts(_differ(recording, recording.chosen(0.3)))


def _pressing(recording: _Recording, is_a: np.ndarray, presses: np.ndarray) -> Outcomes:
    presses = recording.rng.normal(presses, 0.07)
    recording.add(recording.onsets + 0.15, _BACK, 3)
    recording.add(presses + 0.06, _MIDDLE, 3)
    return _false_contrasts(_differ(recording, is_a, press=presses))


def _reaction_time(recording: _Recording) -> Outcomes:
    is_a = recording.chosen(0.5)
    return _pressing(recording, is_a, recording.onsets + np.where(is_a, 0.45, 0.6))


def _go_and_no_go(recording: _Recording) -> Outcomes:
    is_a = recording.chosen(0.3)
    return _pressing(recording, is_a, recording.onsets[is_a] + 0.45)


def _p300(recording: _Recording) -> Outcomes:
    is_a = recording.chosen(0.3)
    recording.add(recording.onsets + _LATENCY, _MIDDLE, 3)
    recording.add(recording.onsets[is_a] + _LATENCY + 0.15, _MIDDLE, 4, width=0.04)
    rows = recording.analyzed(a=recording.onsets[is_a], b=recording.onsets[~is_a]).effects
    outcomes: Outcomes = {("contrasts found", ""): _least(rows.q_value) < 0.05}
    timed = rows[(rows.measure == "latency") & ((rows.latency - _LATENCY).abs() < _NEAR)]
    for row in timed.dropna(subset="low").head(1).itertuples():
        outcomes["latency covered", "no difference"] = row.low <= 0 <= row.high
    return outcomes


class Scene(NamedTuple):
    name: str
    judge: Callable[[_Recording], Outcomes]
    stimuli: str = "jittered"

    def trial(self, rng: Rng) -> Outcomes:
        return self.judge(_Recording(self.stimuli, rng))


SCENES = [
    Scene("no response", _nothing),
    Scene("large waves at random times", _unrelated),
    Scene("heartbeat in the signal, in step", _heartbeat, "periodic"),
    Scene("a rhythm that drifts", _drifting_rhythm),
    Scene("wave before the event", _before),
    Scene("broad burst", _follower),
    Scene("weak wave", _wave(0.7, 1)),
    Scene("strong wave in 70% of the trials", _wave(10, _PRESENT)),
    Scene("fading wave", _fading),
    Scene("reaction times differ", _reaction_time),
    Scene("press in one condition", _go_and_no_go),
    Scene("P300 after a shared wave", _p300),
]
