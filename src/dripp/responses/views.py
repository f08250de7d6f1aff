"""What the figures show. Each course is read from the same signal as the size that it bears out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from dripp.design.conditions import Predictor
from dripp.design.lags import Support
from dripp.design.timeline import Timeline
from dripp.responses.envelopes import Envelopes
from dripp.responses.measuring import Recorded
from dripp.responses.trials import whitened
from dripp.results.outputs import Outputs
from dripp.results.views import Comparison, Course, DriverView, Scatter, TrialsView, Views
from dripp.signal.units import unit_of
from dripp.vocabulary import Shown, shown_as

_BEFORE, _LEAST_BEFORE = 0.2, 0.2  # time shown before a support: a share of it, and seconds
_AROUND = 0.5  # seconds shown after a wave's latency
_MOST_ROWS = 150
_SMOOTHING = 0.01  # of a rate or of the power, as a share of the time shown
_MOST_COMPARED = 6  # places for each contrast


def _course(delays: np.ndarray, trials: np.ndarray) -> Course:
    """Take (trials, delays), with NaN where nothing was observed."""
    table = pd.DataFrame(trials, dtype=float)
    return Course(delays, table.mean().to_numpy(), table.sem().to_numpy())


@dataclass(frozen=True)
class _Viewer:
    results: Outputs
    cleaned: Recorded

    @cached_property
    def whole(self) -> Recorded:
        return self.cleaned.with_artifacts()

    @property
    def timeline(self) -> Timeline:
        return self.cleaned.design.timeline

    def _onsets(self, driver: str) -> np.ndarray:
        return self.cleaned.design.onsets[self.cleaned.design.names.index(driver)]

    def _lags(self, driver: str, wave_at: float = np.inf) -> np.ndarray:
        """Return those from a little before both the event and its support."""
        (lower, upper), scale = self.results.supports[driver], self.timeline.time_scale
        span = Support(min(lower, 0), max(min(upper, wave_at + _AROUND * scale), 0))
        return self.timeline.lags(span.widened(max(_BEFORE * span.width, _LEAST_BEFORE * scale), 0))

    def _wave(self, recorded: Recorded, row: Any, driver: str, lags: np.ndarray) -> Course:
        channel, onsets = recorded.channel_index(row.channel), self._onsets(driver)
        trials = recorded.trials(driver, onsets, lags, channel)[..., 0]
        trials[self.timeline.epochs(onsets, lags) < 0] = np.nan
        factor = unit_of(recorded.prepared, channel).factor
        return _course(lags * self.timeline.resolution, factor * trials.astype(float))

    def _smoothed(self, values: np.ndarray, driver: str, lags: np.ndarray) -> Course:
        places = self.timeline.epochs(self._onsets(driver), lags)
        values = gaussian_filter1d(values.astype(float), _SMOOTHING * len(lags))
        trials = np.where(places >= 0, values[places], np.nan)
        return _course(lags * self.timeline.resolution, trials)

    def _courses(self, row: Any, shown: Shown, drivers: Sequence[str]) -> list[Course]:
        recorded = self.cleaned if pd.isna(row.label) else self.whole
        lags = self._lags(row.driver, row.latency if shown == Shown.SIGNAL else np.inf)
        if shown == Shown.SIGNAL:
            return [self._wave(recorded, row, driver, lags) for driver in drivers]
        if shown == Shown.POWER:
            values = 100 * (Envelopes(row, recorded, n_resamples=0, seed=0).relative_power - 1)
        else:
            own = self.results.activations[self.results.activations.atom == row.atom]
            train = self.timeline.train(self.timeline.place(own.run, own.time))
            values = train / self.timeline.resolution
        return [self._smoothed(values, driver, lags) for driver in drivers]

    def of_driver(self, driver: str) -> DriverView:
        cleaned, whole = (
            own.average(driver, in_blocks=False) for own in (self.cleaned, self.whole)
        )
        types = self.results.signal.get_channel_types()
        unit = unit_of(self.results.prepared, types.index(max(types, key=types.count)))
        average, before = (unit.factor * own.shares.sum(axis=0).T for own in (cleaned, whole))
        return DriverView(cleaned.lags * self.timeline.resolution, average, before, unit.name)

    def of_response(self, row: Any) -> Course:
        return self._courses(row, shown_as(row), [row.driver])[0]

    def of_trials(self, row: Any, trials: pd.DataFrame) -> TrialsView:
        """Show the whitened signal with the wave's topography, and with its channel's sign."""
        lags, atoms = self._lags(row.driver, row.latency), self.results.atoms
        is_own = (trials.response == row.response) & (trials.driver == row.driver)
        trials = trials[is_own].dropna(subset="probability")
        if row.verdict != "evoked" or trials.empty:
            return TrialsView(*np.empty((3, 0)))
        white, u = whitened(self.results, pd.notna(row.label)), atoms.u[row.atom]
        course = white.whitener.colour_waveforms(white.seen_through(white.whitener.spatial @ u))
        course = np.sign(u[self.cleaned.channel_index(row.channel)]) * course / (course.std() or 1)
        trials = trials.sort_values(["latency", "amplitude"], ascending=[True, False])
        places = self.timeline.epochs(self.timeline.place(trials.run, trials.onset), lags)
        rows = np.array_split(course[places] * (places >= 0), min(len(places), _MOST_ROWS))
        image = np.array([own.mean(axis=0) for own in rows], np.float32)
        return TrialsView(lags * self.timeline.resolution, image, trials.latency.to_numpy(float))

    def of_contrast(self, contrast: Predictor, effects: pd.DataFrame) -> Iterator[Comparison]:
        """Show each place that differs, or else the first response."""
        own = effects[(effects.term == contrast.name) & effects.channel.notna()]
        differing = own[own.q_value < self.results.level].sort_values("q_value", kind="stable")
        places = differing.drop_duplicates(["response", "channel", "latency"])
        for row in (places if len(places) else own.head(1)).head(_MOST_COMPARED).itertuples():
            low, high, unit = row.frequency / np.sqrt(2), row.frequency * np.sqrt(2), row.unit
            if pd.notna(row.response):
                response = self.results.responses.iloc[row.response]
                low, high, unit = response.frequency_low, response.frequency_high, response.unit
            place = SimpleNamespace(
                **row._asdict(), label=None, frequency_low=low, frequency_high=high
            )
            shown = Shown.POWER if unit == "%" else Shown.SIGNAL
            delays, means, errors = np.swapaxes(
                self._courses(place, shown, contrast.pooled.names), 0, 1
            )
            yield Comparison(row.Index, delays[0], means, errors, str(unit))


def find_views(
    results: Outputs,
    cleaned: Recorded,
    trials: pd.DataFrame,
    effects: pd.DataFrame,
    contrasts: Sequence[Predictor] = (),
    scatters: Sequence[Scatter] = (),
) -> Views:
    viewer, responses = _Viewer(results, cleaned), list(results.responses.itertuples())
    return Views(
        [viewer.of_driver(name) for name in results.drivers],
        [viewer.of_response(row) for row in responses],
        [viewer.of_trials(row, trials) for row in responses],
        [view for own in contrasts for view in viewer.of_contrast(own, effects)],
        list(scatters),
    )
