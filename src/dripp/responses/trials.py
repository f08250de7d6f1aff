"""Each response in single trials: whether it occurred, when, and how large."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dripp.atoms.arrays import Dictionary
from dripp.atoms.whitened import whiten_atoms
from dripp.design.lags import Support
from dripp.design.regression import Fitted, Regression
from dripp.design.terms import Design
from dripp.responses.curves import topographies_without_each
from dripp.responses.occurrence import find_extra, find_falls, match_wave
from dripp.responses.per_trial import Model, Reading
from dripp.results.links import NAMES
from dripp.results.outputs import Outputs
from dripp.series import robust_deviation
from dripp.signal.white import WhiteSignal
from dripp.storage import as_stored
from dripp.vocabulary import TRIAL_COLUMNS, TRIAL_MARKS, TRIAL_SIZE

# On each side of a response's latency, in jitters: where its wave is sought, and where its
# activations are counted.
_SOUGHT, _COUNTED = 4.0, 2.0
_LIKELY = 0.5  # the probability from which a trial has a latency
_FEWEST_EXPECTED = 1e-3  # activations in a window


def whitened(results: Outputs, with_artifacts: bool) -> WhiteSignal:
    """Return the signal in which artifacts are measured, or the cleaned one for the brain."""
    white = results.prepared.whitened(results.atoms.length, results.atoms.noise)
    return white if with_artifacts else white.without(results.artifacts)


@dataclass(frozen=True)
class _Meter:
    """Measures trials, without the responses to their neighbours."""

    results: Outputs
    design: Design
    has_artifacts: bool  # or else it reads the cleaned signal

    @cached_property
    def _white(self) -> WhiteSignal:
        return whitened(self.results, self.has_artifacts)

    @cached_property
    def _of_signal(self) -> Fitted:
        atoms = self.results.atoms
        timeline = self.design.timeline.observing_samples(atoms.stretches)
        return Regression(self.design.terms(atoms.margin), timeline).fit(self._white.for_coding)

    @cached_property
    def _of_counts(self) -> Regression:
        """It has no constant, since the fit of the links gives each atom's baseline."""
        timeline = self.design.timeline.observing_samples(self.results.atoms.seen)
        return Regression(self.design.terms(0, 0), timeline, constant=False)

    def waves(self, response: Any, driver: str, onsets: pd.Series) -> pd.DataFrame:
        """Match an evoked response's atom with the signal. That sees more than its activations."""
        atoms, white, atom = self.results.atoms, self._white, [response.atom]
        timeline = self._of_signal.regression.timeline
        (term, member) = self.design.member(driver)
        onsets, latency = onsets - member.lag, response.latency + member.lag  # as its term has them
        jitter = np.fmax(response.jitter, timeline.resolution)
        peaks = timeline.lags(Support(latency - _SOUGHT * jitter, latency + _SOUGHT * jitter))
        places = timeline.epochs(onsets.to_numpy(), peaks)
        if (seen := (places >= 0).all(axis=1)).sum() < 2:
            return pd.DataFrame()
        lags = np.arange(peaks[0], peaks[-1] + atoms.length) - atoms.peaks[response.atom]
        epochs = self._of_signal.trials(term, lags, onsets[seen].to_numpy())
        ((u,), (v,)), (growth,) = whiten_atoms(
            Dictionary(atoms.u[atom], atoms.v[atom]), white.whitener
        )
        filters = np.tile(u, (len(epochs), 1))
        if response.guided and pd.isna(response.label) and driver == response.driver:
            own = v @ epochs[:, len(peaks) // 2 :][:, : len(v)]
            filters = topographies_without_each(own)
        traces = np.einsum("tlc,tc->tl", epochs, filters)
        noise = robust_deviation(np.correlate(white.seen_through(u), v))
        matches = np.array([np.correlate(trace, v) for trace in traces]) / noise
        found = match_wave(matches, peaks * timeline.resolution, latency, jitter)
        rounding = timeline.samples(onsets[seen]) * timeline.resolution - onsets[seen]
        mean_gain = white.gains.for_coding[places[seen]].mean(axis=1)
        marks = (
            found.probability,
            found.latency + rounding - member.lag,
            found.size * noise / (growth * mean_gain),
        )
        return pd.DataFrame(dict(zip(TRIAL_MARKS, marks, strict=True)))

    def counts(self, response: Any, driver: str, onsets: pd.Series) -> pd.DataFrame:
        """Count an induced or suppressed response's activations in its window."""
        results, timeline = self.results, self._of_counts.timeline
        term, member = self.design.member(driver)
        onsets, window = onsets - member.lag, member.support
        if response.jitter > 0:
            window = window.near(response.latency + member.lag, _COUNTED * response.jitter)
        lags = timeline.lags(window)
        places = timeline.epochs(onsets.to_numpy(), lags)
        if not (seen := (places >= 0).mean(axis=1) > 0.5).any():
            return pd.DataFrame()
        onsets, places, is_observed = onsets[seen], places[seen], places[seen] >= 0

        events = results.activations[results.activations.atom == response.atom]
        times = timeline.place(events.run, events.time)
        train = timeline.train(times)
        sizes = timeline.train(times, events.amplitude)[places] * is_observed
        baseline = results.links.baseline[results.links.atom == response.atom].iloc[0]
        fitted = self._of_counts.fit(train[:, None] - baseline * timeline.resolution)
        excess = (fitted.trials(term, lags, onsets.to_numpy())[..., 0] * is_observed).sum(axis=1)
        counts = (train[places] * is_observed).sum(axis=1)
        expected = np.maximum(counts - excess, _FEWEST_EXPECTED)  # but for the trial's own response

        table = pd.DataFrame(index=onsets.index)
        if response.verdict == "suppressed":
            probability = find_falls(counts, expected)
            return table.assign(probability=probability, amplitude=1 - counts / expected)
        delays = (timeline.samples(onsets)[:, None] + lags) * timeline.resolution
        delays -= onsets.to_numpy()[:, None] + member.lag
        table = table.assign(probability=find_extra(counts, expected), amplitude=sizes.sum(axis=1))
        return table.assign(latency=(sizes * delays).sum(axis=1) / table.amplitude)

    def trials(self, response: Any, driver: str) -> pd.DataFrame:
        """Return a response's marks in the trials of a driver, which need not be its own."""
        stimuli = self.results.onsets[self.results.onsets.driver == driver]
        onsets = pd.Series(self.design.timeline.place(stimuli.run, stimuli.onset), stimuli.index)
        if pd.notna(response.label) and response.atom in self.results.atoms.of_averages:
            found = pd.DataFrame()  # its atom would match the brain wave that is mixed into it
        else:
            measure = self.waves if response.verdict == "evoked" else self.counts
            found = measure(response, driver, onsets)
        found = found.reindex(stimuli.index, columns=TRIAL_MARKS).astype(float)
        found["latency"] = found.latency.where(found.probability >= _LIKELY)
        of_response = {name: getattr(response, name) for name in (*NAMES, "response", "verdict")}
        trials = stimuli.join(found).assign(**of_response, artifact=response.label)
        return trials[[*NAMES, *TRIAL_COLUMNS]]


def _with_sizes(
    trials: pd.DataFrame, reading: Reading, model: Model, is_alone: bool
) -> pd.DataFrame:
    """Add the size of each trial that was observed."""
    sizes = pd.Series(np.nan, trials.index)
    if len(seen := trials.dropna(subset="probability")):
        onsets = model.regression.timeline.place(seen.run, seen.onset)
        sizes[seen.index] = reading.sizes(model, seen.driver.iloc[0], onsets, is_alone)
    return trials.assign(signal_size=sizes, signal_unit=reading.row.unit)


def find_trials(
    results: Outputs,
    design: Design,
    stimuli: pd.DataFrame,
    contrasts: Sequence[tuple[str, str]] = (),
    readings: Sequence[Reading] = (),
) -> pd.DataFrame:
    """Return a row per response and stimulus, of its driver and of those that are compared with it.

    `stimuli` has the event table's own columns.
    """
    brain = _Meter(results, design, has_artifacts=False)
    whole = _Meter(results, design, True) if results.artifacts.are_subtracted else brain
    measured, tables = {own.row.response: own for own in readings}, []
    model = Model(readings[0].recorded, readings[0].recorded.regression) if readings else None
    for row in results.responses.itertuples():
        compared = (name for pair in contrasts if row.driver in pair for name in pair)
        for driver in (drivers := dict.fromkeys([row.driver, *compared])):
            table = (brain if pd.isna(row.label) else whole).trials(row, driver)
            if model and row.response in measured:
                table = _with_sizes(table, measured[row.response], model, len(drivers) == 1)
            tables.append(table)
    ours = [*NAMES, *TRIAL_COLUMNS]
    trials = (pd.concat(tables) if tables else pd.DataFrame()).reindex(columns=[*ours, *TRIAL_SIZE])
    own, trials = stimuli.reindex(trials.index).reset_index(drop=True), as_stored(trials)
    return trials[ours].join(own).join(trials[TRIAL_SIZE])
