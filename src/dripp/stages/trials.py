"""Each response in single trials: whether it occurred, when, and how large."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import fftconvolve
from threadpoolctl import threadpool_limits

from dripp.atoms.arrays import Dictionary
from dripp.atoms.averaging import Regression
from dripp.process.single_trials import find_extra, find_falls, find_waves
from dripp.results.ranking import NAMES
from dripp.series import robust_deviation
from dripp.stages.aligned import Aligned
from dripp.storage import as_stored
from dripp.vocabulary import TRIAL_COLUMNS, TRIAL_MARKS

# On each side of a response's latency, in jitters: where its wave is sought, and where its
# activations are counted.
_SOUGHT, _COUNTED = 4.0, 2.0
_LIKELY = 0.5  # the probability from which a trial has a latency
_FEWEST_EXPECTED = 1e-3  # activations in a window


def _sought(aligned: Aligned, response: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the lags at which an evoked wave may peak, and those that its atom then covers."""
    jitter = max(response.jitter, 1 / aligned.atoms.sfreq)
    peaks = aligned.lags(*(response.latency + _SOUGHT * jitter * np.array([-1, 1])))
    covered = np.arange(peaks[0], peaks[-1] + aligned.length)
    return peaks, covered - aligned.atoms.peaks[response.atom]


class _Epochs:
    """The whitened signal after each stimulus, without the responses to its neighbours."""

    def __init__(self, aligned: Aligned) -> None:
        self.aligned, responses = aligned, aligned.results.responses
        evoked = responses[responses.verdict == "evoked"].itertuples()
        covered = [_sought(aligned, response)[1] for response in evoked]
        # The whole support is regressed, since a neighbour's later waves reach into those lags.
        self.lags = np.unique(np.concatenate([aligned.lags(*aligned.support), *covered]))
        self._drivers: list[str] = []  # of the latest regression, which most responses share

    def of(self, response: Any, lags: np.ndarray) -> np.ndarray:
        """Return (stimuli, lags, components) for a response's driver."""
        onsets, axis = self.aligned.onsets, self.aligned.signal_axis
        partners = str(response.joint_with).split(", ")  # whose averages are the same as its own
        drivers = [d for d in onsets.driver.unique() if d == response.driver or d not in partners]
        if drivers != self._drivers:
            samples = (onsets.axis_sample[onsets.driver == name].to_numpy() for name in drivers)
            epochs = [axis.places(own[:, None] + self.lags) for own in samples]
            self._regression = Regression(self.aligned.matcher.for_coding(), epochs)
            self._drivers = drivers
        return self._regression.trials(drivers.index(response.driver), np.isin(self.lags, lags))


def _of_waves(cut: _Epochs, response: Any, onsets: pd.DataFrame) -> pd.DataFrame:
    """Match an evoked response's atom with the signal. That sees more than its activations do."""
    aligned = cut.aligned
    atoms, matcher, atom = aligned.atoms, aligned.matcher, [response.atom]
    jitter, (peaks, lags) = max(response.jitter, 1 / atoms.sfreq), _sought(aligned, response)
    places = aligned.signal_axis.places(onsets.axis_sample.to_numpy()[:, None] + peaks)
    seen = (places >= 0).all(axis=1)
    if seen.sum() < 2:
        return pd.DataFrame()
    epochs = cut.of(response, lags)[seen]

    ((u,), (v,)), (growth,) = matcher.whitener.whiten_atoms(
        Dictionary(atoms.u[atom], atoms.v[atom])
    )
    filters = np.tile(u, (len(epochs), 1))
    if response.guided:  # its topography holds each trial's own noise, which would pass for a wave
        own = v @ epochs[:, len(peaks) // 2 :][:, : len(v)]
        others = own.sum(axis=0) - own
        filters = others / np.linalg.norm(others, axis=1, keepdims=True)
    traces = np.einsum("tlc,tc->tl", epochs, filters)
    noise = robust_deviation(np.correlate(matcher.seen_through(u), v))
    matches = np.array([np.correlate(trace, v) for trace in traces]) / noise
    waves = find_waves(matches, peaks / atoms.sfreq, response.latency, jitter)

    rounding = (onsets.axis_sample / atoms.sfreq - onsets.seconds)[seen]
    felt = matcher.gains.for_coding[places[seen]].mean(axis=1)
    found = waves.probability, waves.latency + rounding, waves.size * noise / (growth * felt)
    return pd.DataFrame(dict(zip(TRIAL_MARKS, found, strict=True)))


def _expected(aligned: Aligned, response: Any, lags: np.ndarray) -> np.ndarray:
    """Return the activations that the fit expects at these lags, but for each trial's own."""
    sfreq, onsets = aligned.atoms.sfreq, aligned.onsets
    links, curves = aligned.results.links, aligned.results.intensities
    baseline = links.baseline[links.atom == response.atom].iloc[0]
    n_times, delays = aligned.signal_axis.run_starts[-1], aligned.lags(0, aligned.support.upper)
    rate, own = np.full(n_times, baseline), np.empty(0)
    for driver, curve in curves[curves.atom == response.atom].groupby("driver"):
        excess = np.interp(delays / sfreq, curve.delay, curve.rate - baseline, left=0)
        train = np.bincount(onsets.axis_sample[onsets.driver == driver], minlength=n_times)
        if driver == response.driver or driver not in str(response.joint_with).split(", "):
            rate += fftconvolve(train, excess)[:n_times]
        own = excess if driver == response.driver else own
    samples = onsets.axis_sample[onsets.driver == response.driver].to_numpy()
    expected = (rate[samples[:, None] + lags] - own[lags]).sum(axis=1) / sfreq
    return np.maximum(expected, _FEWEST_EXPECTED)


def _of_counts(aligned: Aligned, response: Any, onsets: pd.DataFrame) -> pd.DataFrame:
    """Count an induced or suppressed response's activations in its window."""
    window = response.latency + _COUNTED * response.jitter * np.array([-1, 1])
    lags = aligned.lags(
        *np.clip(window, *aligned.support) if response.jitter > 0 else aligned.support
    )
    samples = onsets.axis_sample.to_numpy()[:, None] + lags
    observed = (aligned.event_axis.places(samples) >= 0).mean(axis=1)
    if not (seen := observed > 0.5).any():
        return pd.DataFrame()
    events = aligned.activations[aligned.activations.atom == response.atom]
    n_times = aligned.signal_axis.run_starts[-1]
    sizes = np.bincount(events.axis_sample, events.amplitude, n_times)[samples[seen]]
    counts = np.count_nonzero(sizes, axis=1)
    expected = (_expected(aligned, response, lags) * observed)[seen]

    table = pd.DataFrame(index=onsets.index[seen])
    if response.verdict == "suppressed":
        return table.assign(
            probability=find_falls(counts, expected), amplitude=1 - counts / expected
        )
    delays = samples[seen] / aligned.atoms.sfreq - onsets.seconds.to_numpy()[seen, None]
    table = table.assign(probability=find_extra(counts, expected), amplitude=sizes.sum(axis=1))
    return table.assign(latency=(sizes * delays).sum(axis=1) / table.amplitude)


def _each_response(aligned: Aligned) -> Iterator[pd.DataFrame]:
    epochs = _Epochs(aligned)
    for response in aligned.results.responses.itertuples():
        onsets = aligned.onsets[aligned.onsets.driver == response.driver]
        if response.guided and pd.notna(response.label):
            found = pd.DataFrame()  # its atom would match the brain wave that is mixed into it
        elif response.verdict == "evoked":
            found = _of_waves(epochs, response, onsets)
        else:
            found = _of_counts(aligned, response, onsets)
        found = found.reindex(onsets.index, columns=TRIAL_MARKS).astype(float)
        found["latency"] = found.latency.where(found.probability >= _LIKELY)
        of_response = {name: getattr(response, name) for name in (*NAMES, "response", "verdict")}
        trials = onsets.join(found).assign(**of_response, artifact=response.label)
        yield trials[[*NAMES, *TRIAL_COLUMNS]]


def find_trials(aligned: Aligned, stimuli: pd.DataFrame) -> pd.DataFrame:
    """Return a row per response and stimulus. `stimuli` has the event table's own columns."""
    with threadpool_limits(1):  # the sums of BLAS depend on its threads
        tables = list(_each_response(aligned))
    trials = pd.concat(tables) if tables else pd.DataFrame(columns=[*NAMES, *TRIAL_COLUMNS])
    return as_stored(trials).join(stimuli.reindex(trials.index).reset_index(drop=True))
