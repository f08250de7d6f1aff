"""How well the eyes are parted from the brain, in real EEG. It needs the motor recordings."""

from collections.abc import Callable, Iterator

import mne
import numpy as np
import pandas as pd

import dripp
from benchmarks import inputs
from dripp.report.wording import plain_channel
from dripp.signal.landmarks import blinks

TUNED_ON, HELD_OUT = "eeg-motor-cohort", "eeg-motor-imagery"
_AT_THE_EYES = r"(?i)(fp|af[3-8]|f[78]|ft[78])"
_BEHIND = r"(?i)(fc[z1-4]|c|p|o|i)"  # central or posterior
_OCULAR, _SLOW = ["blink", "eye movement"], 8.0
_LATENCY, _WIDTH, _VOLTS, _SPREAD = 0.3, 0.05, 20e-6, 0.06  # of the planted wave; s, s, V and m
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
    largest = [results.signal.ch_names[np.abs(results.atoms.u[k]).argmax()] for k in slow.atom]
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


def plant_under_blinks(raw: mne.io.BaseRaw, u: np.ndarray, rng: np.random.Generator) -> None:
    """Add a wave at some of the subject's own blinks, and at other times, each after a `cue`."""
    known, end = blinks(raw, np.ones(raw.n_times, bool)), raw.times[-1]
    free = [t for t in rng.uniform(0, end, 1000) if np.abs(known - t).min() > _APART / 3]
    peaks: list[float] = []

    def add(times: list[float], most: float) -> None:
        for time in times:
            if len(peaks) < most and all(abs(time - t) > _APART for t in (0, end, *peaks)):
                peaks.append(time)

    add(list(rng.permutation(known)), _MOST_BLINKS)
    add(free, len(peaks) / _WITH_BLINK)
    course = np.exp(-0.5 * ((raw.times[:, None] - peaks) / _WIDTH) ** 2).sum(axis=1)
    raw[:, :] = raw.get_data() + _VOLTS * np.outer(u, course)
    raw.set_annotations(mne.Annotations(np.array(peaks) - _LATENCY, 0, "cue"))


def _by_ica(signal: mne.io.BaseRaw) -> Callable[[np.ndarray], np.ndarray]:
    """Return MNE's usual cleaning, as a function of (channels, times)."""
    ica = mne.preprocessing.ICA(20, random_state=0).fit(signal)
    ica.exclude = ica.find_bads_eog(signal, ["Fp1", "Fp2"])[0]

    def applied(data: np.ndarray) -> np.ndarray:
        return ica.apply(mne.EvokedArray(data, signal.info)).data

    return lambda data: applied(data) - applied(0 * data)


def judge_planted(
    runs: list[mne.io.BaseRaw], channel: str, seed: int, with_ica: bool = True
) -> dict[str, float]:
    names, rng = runs[0].ch_names, np.random.default_rng(seed)
    places = np.array([own["loc"][:3] for own in runs[0].info["chs"]])
    u = np.exp(-np.square(np.linalg.norm(places - places[names.index(channel)], axis=1) / _SPREAD))
    for raw in runs:
        plant_under_blinks(raw, u, rng)
    results = dripp.analyze(runs, {"cue": "cue"}, support=(0, 0.8), cores=1)
    names, u = results.signal.ch_names, u[list(map(names.index, results.signal.ch_names))]
    rows = results.responses
    near = rows[rows.label.isna() & ((rows.latency - _LATENCY).abs() < _WIDTH)]
    likeness = [abs(np.corrcoef(results.atoms.u[k], u)[0, 1]) for k in near.atom]
    facts = {"found": float(len(near) > 0), "correlation": max(likeness, default=0.0)}

    view, frontal = results.epochs["cue"], [names.index("Fp1"), names.index("Fp2")]
    peak = view.before[:, [np.abs(view.delays - _LATENCY).argmin()]]
    blink = peak - _VOLTS * u[:, None]  # but for the high-pass filter's small effect on the wave
    methods = {"dripp": results.artifacts.remove}
    for name, remove in (methods | ({"ICA": _by_ica(results.signal)} if with_ica else {})).items():
        kept = remove(_VOLTS * u[:, None])[:, 0] / _VOLTS
        facts[f"{name}: blink left"] = abs(remove(blink)[frontal].sum() / blink[frontal].sum())
        facts[f"{name}: distortion"] = float(np.linalg.norm(kept - u) / np.linalg.norm(u))
        facts[f"{name}: size kept"] = kept[names.index(channel)]
        facts[f"{name}: correlation of the average"] = np.corrcoef(remove(peak)[:, 0], u)[0, 1]
    return facts


def planted(folders: tuple[str, ...] = (TUNED_ON, HELD_OUT)) -> Iterator[str]:
    for folder in folders:
        for channel in ("POz", "Fz"):
            table = pd.DataFrame(
                judge_planted(runs_of(folder, n), channel, n) for n in range(1, 13)
            )
            n_alike = (table.correlation > _ALIKE).sum()
            yield (
                f"{folder}, a simulated wave at {channel}: found in {table.pop('found').sum():.0f} "
                f"of 12, and in {n_alike} with a correlation over {_ALIKE}"
            )
            for what, own in table.items():
                yield f"  {what}: median {own.median():.2f}, {own.min():.2f} to {own.max():.2f}"
