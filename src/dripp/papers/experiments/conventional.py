"""The usual analyses that the paper compares with: ICA, averages, time-frequency and dipoles."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd

from dripp.results.outputs import Outputs


@dataclass(frozen=True)
class Components:
    """Independent components, and the one that is nearest to each chosen atom."""

    maps: np.ndarray  # (components, channels), unit norm
    sources: np.ndarray  # (components, times)
    matches: pd.DataFrame  # role, atom, component, cosine


def compare_with_ica(
    results: Outputs, atoms: Mapping[str, int], n_components: int, seed: int
) -> Components:
    raw = results.signal.copy().load_data()
    ica = mne.preprocessing.ICA(n_components, random_state=seed, max_iter=300).fit(raw)
    maps = ica.get_components().T
    maps /= np.linalg.norm(maps, axis=1, keepdims=True)
    cosines = np.abs(results.atoms.u[list(atoms.values())] @ maps.T)
    matches = {"component": cosines.argmax(axis=1), "cosine": cosines.max(axis=1)}
    table = pd.DataFrame({"role": atoms.keys(), "atom": atoms.values(), **matches})
    return Components(maps, ica.get_sources(raw).get_data(), table)


def artifact_traces(results: Outputs, components: Components, raw: mne.io.BaseRaw) -> pd.DataFrame:
    """Return 20 s of the heartbeat's and the blink's components, beside `raw`'s EOG."""
    blinks = results.preparation.landmarks["blink"][0]
    times = results.signal.times
    start = min(max(blinks[0] - 2, 0) if blinks else 0, max(times[-1] - 20, 0))
    shown = (times >= start) & (times <= start + 20)
    traces = {"time": times[shown]}
    for row in components.matches.head(2).itertuples():
        traces[f"ICA {row.component} ({row.role})"] = components.sources[row.component, shown]
    for pick in mne.pick_types(raw.info, eog=True)[:1]:
        traces["EOG (µV)"] = 1e6 * np.interp(times[shown], raw.times, raw.get_data([pick])[0])
    return pd.DataFrame(traces)


def _epochs(results: Outputs, driver: str, before: float, after: float) -> mne.Epochs:
    preparation, onsets = results.preparation, results.onsets[results.onsets.driver == driver]
    samples = onsets.run.map(preparation.first_sample) + (onsets.onset * preparation.sfreq).round()
    events = np.column_stack([samples.unique().astype(int)] * 3) * [1, 0, 0] + [0, 0, 1]
    return mne.Epochs(results.signal, events, tmin=-before, tmax=after, preload=True)


def evoked(results: Outputs, driver: str) -> pd.DataFrame:
    """Return the baseline-corrected average after a driver: `time`, and a column per channel."""
    average = _epochs(results, driver, 0.1, 0.5).average()
    return pd.DataFrame(
        {"time": average.times, **dict(zip(average.ch_names, average.data, strict=True))}
    )


def induced_power(results: Outputs, driver: str) -> mne.time_frequency.AverageTFR:
    """Return Morlet power after a driver, less its mean over the half second before."""
    hertz = np.geomspace(6, 35, 8)
    power = _epochs(results, driver, 1, 3).compute_tfr(
        "morlet", hertz, n_cycles=hertz / 2, average=True, decim=3
    )
    return power.apply_baseline((-0.5, 0), "mean").crop(-0.5, 2.5)


def power_table(power: mne.time_frequency.AverageTFR) -> pd.DataFrame:
    """Return the power's mean over channels, at each frequency and time."""
    index = pd.MultiIndex.from_product([power.freqs, power.times], names=["frequency", "time"])
    return pd.DataFrame({"power": power.data.mean(axis=0).ravel()}, index).reset_index()


def fit_dipoles(
    results: Outputs, atoms: Mapping[str, int], anatomy: Mapping[str, Any]
) -> pd.DataFrame:
    """Return one dipole per topography, in millimetres in the head's frame, and the scalp's sphere.

    `anatomy` is the data set's own head model. Where it is empty, a sphere serves.
    """
    info = results.signal.info
    try:
        radius, centre, _ = mne.bem.fit_sphere_to_headshape(info)
    except (RuntimeError, ValueError):  # too few head points
        radius, centre = 0.09, np.array([0, 0, 0.04])
    model = anatomy or {"bem": mne.make_sphere_model(centre, radius)}
    fields = mne.EvokedArray(1e-11 * results.atoms.u[list(atoms.values())].T, info)
    dipoles, _ = mne.fit_dipole(fields, mne.make_ad_hoc_cov(info), **model)
    table = pd.DataFrame({"role": atoms.keys(), "goodness": dipoles.gof / 100})
    table[["x", "y", "z"]] = 1000 * dipoles.pos
    table[["towards_x", "towards_y", "towards_z"]] = dipoles.ori
    table[["centre_x", "centre_y", "centre_z", "radius"]] = 1000 * np.append(centre, radius)
    return table.assign(head_model="boundary elements" if anatomy else "sphere")
