"""What a researcher would look at without dripp: averages, power, and images of the trials."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from dripp.design.lags import Support
from dripp.design.terms import Design
from dripp.design.timeline import Timeline
from dripp.responses.trials import whitened
from dripp.results.outputs import Outputs
from dripp.results.views import DriverView, TrialsView, Views
from dripp.scratch import blocks

_BEFORE, _LEAST_BEFORE = 0.2, 0.2  # time shown before a support: a share of it, and seconds
_MOST_POWER_TRIALS, _MOST_CHANNELS = 300, 4
_HIGHEST, _HEADROOM, _OF_RATE = 40.0, 1.25, 0.4  # Hz; above a response; of the sampling rate
_N_FREQUENCIES, _FREQUENCY_RATIO = 24, 12  # the highest frequency over the lowest
_CYCLES_PER_HZ, _FEWEST_CYCLES = 0.5, 2.0  # of a Morlet wavelet
_AROUND = 0.5  # seconds shown after an evoked response's latency
_MOST_ROWS = 150
_SMOOTHING = 0.03  # of a rate, as a share of the support


def _shown(support: Support, time_scale: float) -> Support:
    """Return the delays from a little before both the event and its support."""
    whole = Support(min(support.lower, 0), max(support.upper, 0))
    return whole.widened(max(_BEFORE * whole.width, _LEAST_BEFORE * time_scale), 0)


def _read(results: Outputs, places: np.ndarray) -> Iterator[np.ndarray]:
    """Yield (2, channels, lags) for sorted rows of samples: cleaned, and with the artifacts.

    A sample of -1 gives zeros.
    """
    signal, starts = results.signal, places.max(axis=1)
    for times in blocks(signal.n_times, len(signal.ch_names)):
        if len(own := places[(starts >= times.start) & (starts < times.stop)]):
            first = own[own >= 0].min()
            data = signal.get_data("all", first, own.max() + 1)
            data = np.array([results.artifacts.remove(data, np.arange(first, own.max() + 1)), data])
            yield from (data[..., np.maximum(row - first, 0)] * (row >= 0) for row in own)


def _of_driver(results: Outputs, design: Design, whole: Timeline, p: int) -> DriverView:
    from mne.time_frequency import morlet, tfr_array_morlet

    sfreq, names = results.preparation.sfreq, results.signal.ch_names
    lags = whole.lags(_shown(design.supports[p], whole.time_scale))
    usable = whole.observing_samples(np.array(results.preparation.stretches))
    onsets = design.onsets[p][(usable.epochs(design.onsets[p], lags) >= 0).all(axis=1)]
    total = sum(_read(results, whole.epochs(onsets, lags)), np.zeros((2, len(names), len(lags))))
    average, with_artifacts = total / max(len(onsets), 1)
    if not len(onsets):
        return DriverView(0, lags / sfreq, average, with_artifacts, *np.empty((3, 0)))

    # Power is taken where the rhythms are strongest, or else the waves, or else the average.
    brain = results.responses[results.responses.label.isna()]
    brain = brain[brain.driver == design.names[p]]
    shown = brain[brain.verdict != "evoked"] if (brain.verdict != "evoked").any() else brain
    channels = list(map(names.index, shown.channel.unique()[:_MOST_CHANNELS]))
    channels = channels or [np.abs(average).max(axis=1).argmax()]
    highest = min(
        max([_HIGHEST / whole.time_scale, *_HEADROOM * shown.frequency]), _OF_RATE * sfreq
    )
    frequencies = np.geomspace(highest / _FREQUENCY_RATIO, highest, _N_FREQUENCIES)
    cycles = np.maximum(_CYCLES_PER_HZ * whole.time_scale * frequencies, _FEWEST_CYCLES)
    margin = max(map(len, morlet(sfreq, frequencies, cycles))) // 2 + 1
    some = onsets[:: len(onsets) // _MOST_POWER_TRIALS + 1]
    places = whole.epochs(some, np.arange(lags[0] - margin, lags[-1] + margin + 1))
    trials = np.array([cleaned[channels] for cleaned, _ in _read(results, places)])
    power = tfr_array_morlet(trials, sfreq, frequencies, cycles, output="avg_power")
    power = power[..., margin:-margin]
    before = power[..., lags / sfreq < min(design.supports[p].lower, 0)].mean(-1, keepdims=True)
    change = np.divide(power, before, out=np.ones_like(power), where=before > 0).mean(axis=0) - 1
    return DriverView(
        len(onsets), lags / sfreq, average, with_artifacts, np.array(channels), frequencies, change
    )


def _course(results: Outputs, timeline: Timeline, response: Any, width: float) -> np.ndarray:
    """Return the whitened signal with an evoked wave's topography, or else the atom's rate."""
    atoms = results.atoms
    if response.verdict == "evoked":
        white = whitened(results, with_artifacts=pd.notna(response.label))
        trace = white.seen_through(white.whitener.spatial @ atoms.u[response.atom])
        course = white.whitener.colour_waveforms(trace)
        return course / (course.std() or 1)
    own = results.activations[results.activations.atom == response.atom]
    train = timeline.train(timeline.place(own.run, own.time))
    return gaussian_filter1d(train * atoms.sfreq, _SMOOTHING * width * atoms.sfreq)


def _of_response(
    results: Outputs, design: Design, response: Any, trials: pd.DataFrame
) -> TrialsView:
    timeline = design.timeline.observing_samples(results.atoms.stretches)
    support = design.supports[design.names.index(response.driver)]
    if response.verdict == "evoked":
        support = Support(
            support.lower, min(response.latency + _AROUND * timeline.time_scale, support.upper)
        )
    is_own = (trials.response == response.response) & (trials.driver == response.driver)
    trials = trials[is_own].dropna(subset="probability")
    trials = trials.sort_values(["latency", "amplitude"], ascending=[True, False])
    lags = timeline.lags(_shown(support, timeline.time_scale))
    places = timeline.epochs(timeline.place(trials.run, trials.onset), lags)
    epochs = _course(results, timeline, response, support.width)[places] * (places >= 0)
    rows = np.array_split(epochs, min(len(epochs), _MOST_ROWS)) if len(epochs) else []
    image = np.array([own.mean(axis=0) for own in rows], np.float32)
    return TrialsView(lags * timeline.resolution, image, trials.latency.to_numpy(float))


def find_views(results: Outputs, design: Design, trials: pd.DataFrame) -> Views:
    runs = [(run, 0, n_times) for run, n_times in enumerate(results.preparation.n_times)]
    whole = design.timeline.observing_samples(np.array(runs))  # its places are the file's samples
    return Views(
        [_of_driver(results, design, whole, p) for p in design.as_given],
        [_of_response(results, design, row, trials) for row in results.responses.itertuples()],
    )
