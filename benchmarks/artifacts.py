"""How well the eyes are parted from the brain, in real EEG. It needs the motor recordings."""

from collections.abc import Callable, Iterator

import mne
import numpy as np
import pandas as pd

import dripp
from benchmarks import inputs
from dripp.signal.landmarks import blinks
from dripp.vocabulary import plain_channel

TUNED_ON, HELD_OUT = "eeg-motor-cohort", "eeg-motor-imagery"
_AT_THE_EYES = r"(?i)(fp|af[3-8]|f[78]|ft[78])"
_BEHIND = r"(?i)(fc[z1-4]|c|p|o|i)"  # central or posterior
_OCULAR, _SLOW = ["blink", "eye movement"], 8.0
_LATENCY, _WIDTH, _SPREAD = 0.3, 0.05, 0.06  # of the planted wave: seconds, seconds and metres
# Its channel, its microvolts, and whether it lies under blinks.
_PLANTED = [("POz", 20, True), ("POz", 20, False), ("POz", 40, True), ("Fz", 20, True)]
_WITH_BLINK, _MOST_BLINKS, _APART = 0.6, 20, 1.5  # a share of the trials; in a run; seconds
_ALIKE = 0.85


def runs_of(folder: str, subject: int) -> list[mne.io.BaseRaw]:
    assert inputs.DATA is not None, "DRIPP_TEST_DATA is not set"
    files = sorted(inputs.DATA.glob(f"{folder}/S{subject:03}/*.edf"))
    runs = [mne.io.read_raw(file, preload=True) for file in files]
    for raw in runs:
        mne.datasets.eegbci.standardize(raw)
        raw.set_montage("standard_1005")
    return runs


def judge_labels(runs: list[mne.io.BaseRaw]) -> dict[str, bool]:
    """Judge the slow waves by their rows' channels, and by their topographies' largest weights."""
    results = dripp.analyze(runs, {"left": "T1", "right": "T2"}, cores=1)
    slow = results.responses[results.responses.frequency < _SLOW]
    is_brain, verdicts = slow.label.isna(), {}
    largest = [results.topography(k).abs().idxmax() for k in slow.response]
    for way, names in {"row": slow.channel, "topography": largest}.items():
        channels = pd.Series(map(plain_channel, names), slow.index, "string")
        at_eyes, behind = channels.str.match(_AT_THE_EYES), channels.str.match(_BEHIND)
        wrong = (is_brain & at_eyes) | (slow.label.isin(_OCULAR) & behind)
        verdicts[f"a wrong label, by the {way}"] = wrong.any()
        verdicts[f"a central or posterior wave, by the {way}"] = (
            is_brain & behind & (slow.verdict == "evoked")
        ).any()
    return verdicts


def labels() -> Iterator[str]:
    for folder in (TUNED_ON, HELD_OUT):
        table = pd.DataFrame([judge_labels(runs_of(folder, n)) for n in range(1, 13)], range(1, 13))
        for what, own in table.items():
            yield f"{folder}: {own.sum()} of 12 have {what}: {list(own.index[own])}"


def plant(raw: mne.io.BaseRaw, u: np.ndarray, under_blinks: bool, rng: np.random.Generator) -> None:
    """Add a wave at some of the subject's own blinks, and at other times, each after a `cue`."""
    known, end = blinks(raw, np.ones(raw.n_times, bool)), raw.times[-1]
    free = [t for t in rng.uniform(0, end, 1000) if np.abs(known - t).min() > _APART / 3]
    peaks: list[float] = []

    def add(times: list[float], most: float) -> None:
        for time in times:
            if len(peaks) < most and all(abs(time - t) > _APART for t in (0, end, *peaks)):
                peaks.append(time)

    add(list(rng.permutation(known)), _MOST_BLINKS)
    n_trials = len(peaks) / _WITH_BLINK
    if not under_blinks:
        peaks.clear()
    add(free, n_trials)
    course = np.exp(-0.5 * ((raw.times[:, None] - peaks) / _WIDTH) ** 2).sum(axis=1)
    raw[:, :] = raw.get_data() + np.outer(u, course)
    raw.set_annotations(mne.Annotations(np.array(peaks) - _LATENCY, 0, "cue"))


def _by_ica(signal: mne.io.BaseRaw) -> Callable[[np.ndarray], np.ndarray]:
    """Return MNE's usual cleaning, as a function of (channels, times)."""
    ica = mne.preprocessing.ICA(20, random_state=0).fit(signal)
    ica.exclude = ica.find_bads_eog(signal, ["Fp1", "Fp2"])[0]

    def applied(data: np.ndarray) -> np.ndarray:
        return ica.apply(mne.EvokedArray(data.copy(), signal.info)).data

    return lambda data: applied(data) - applied(0 * data)


def judge_planted(
    runs: list[mne.io.BaseRaw], channel: str, microvolts: float, under_blinks: bool, seed: int
) -> dict[str, float]:
    names, rng = runs[0].ch_names, np.random.default_rng(seed)
    places = np.array([own["loc"][:3] for own in runs[0].info["chs"]])
    u = np.exp(-np.square(np.linalg.norm(places - places[names.index(channel)], axis=1) / _SPREAD))
    u *= 1e-6 * microvolts
    for raw in runs:
        plant(raw, u, under_blinks, rng)
    results = dripp.analyze(runs, {"cue": "cue"}, support=(0, 0.8), cores=1)
    names, u = results.signal.ch_names, u[list(map(names.index, results.signal.ch_names))]
    rows = results.responses
    near = rows[rows.label.isna() & ((rows.latency - _LATENCY).abs() < _WIDTH)]
    likeness = [abs(np.corrcoef(results.topographies[k], u)[0, 1]) for k in near.response]
    facts = {"found": float(len(near) > 0), "correlation": max(likeness, default=0.0)}

    if not under_blinks:
        return facts
    view, frontal = results.averages["cue"], [names.index("Fp1"), names.index("Fp2")]
    peak = 1e-6 * view.before[:, [np.abs(view.delays - _LATENCY).argmin()]]
    blink, for_ica = peak - u[:, None], results.signal.copy().filter(1, None)
    methods = {"dripp": results.artifacts.remove, "ICA": _by_ica(for_ica)}
    for name, remove in methods.items():
        kept = remove(u[:, None])[:, 0]
        facts[f"{name}: blink left"] = abs(remove(blink)[frontal].sum() / blink[frontal].sum())
        facts[f"{name}: distortion"] = float(np.linalg.norm(kept - u) / np.linalg.norm(u))
        facts[f"{name}: size kept"] = kept[names.index(channel)] / u.max()
        facts[f"{name}: correlation of the average"] = np.corrcoef(remove(peak)[:, 0], u)[0, 1]
    return facts


def planted(folder: str = HELD_OUT) -> Iterator[str]:
    for channel, microvolts, under_blinks in _PLANTED:
        table = pd.DataFrame(
            judge_planted(runs_of(folder, n), channel, microvolts, under_blinks, seed=n)
            for n in range(1, 13)
        )
        yield (
            f"{folder}, a simulated wave of {microvolts} µV at {channel}, "
            f"{'under' if under_blinks else 'without'} blinks: found in "
            f"{table.pop('found').sum():.0f} of 12, and in {(table.correlation > _ALIKE).sum()} "
            f"with a correlation over {_ALIKE}"
        )
        for what, own in table.items():
            yield f"  {what}: median {own.median():.2f}, {own.min():.2f} to {own.max():.2f}"
