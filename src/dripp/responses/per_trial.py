"""Read one response in the trials of any driver: as curves, as sizes, and as activations."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import map_coordinates

from dripp.design.conditions import Pooled
from dripp.design.lags import Support
from dripp.design.regression import Fitted, Regression
from dripp.responses.curves import Curves, curves_of, delays_around, extent_of, score_of_mean
from dripp.responses.envelopes import Envelopes
from dripp.responses.measuring import Recorded
from dripp.signal.units import unit_of
from dripp.signal.white import WhiteSignal
from dripp.vocabulary import Kind

_CLEAR = 3.0  # the normal score from which a wave's match can be scaled to its size
_COUNTED = 2.0  # widths on each side of a wave, within which its activations count


@dataclass(frozen=True)
class Model:
    """The regression that undoes overlap, and its fit to the cleaned and whitened signal."""

    recorded: Recorded
    regression: Regression

    @cached_property
    def white(self) -> WhiteSignal:
        prepared, atoms = self.recorded.prepared, self.recorded.atoms
        return prepared.whitened(atoms.length, atoms.noise).without(self.recorded.artifacts)

    @cached_property
    def of_white(self) -> Fitted:
        return self.regression.fit(self.white.for_coding)


@dataclass(frozen=True)
class Reading:
    row: Any  # of the responses
    recorded: Recorded
    compared: np.ndarray | None = None  # the onsets of both drivers of a contrast

    @property
    def is_wave(self) -> bool:
        return bool(self.row.kind == Kind.WAVE)

    @property
    def _envelopes(self) -> Envelopes:
        """They are as long as the signal, so none is kept.

        A guided atom's topography holds the noise of one driver's trials, and would favour them.
        So a contrast takes it anew from the trials of both.
        """
        envelopes = Envelopes(self.row, self.recorded, n_resamples=0, seed=0)
        if self.compared is None or not self.row.guided:
            return envelopes
        timeline = self.recorded.design.timeline
        places = timeline.epochs(self.compared, timeline.lags(self.window))
        return replace(envelopes, found_in=places[places >= 0])

    @property
    def extent(self) -> tuple[float, float]:
        return extent_of(self.row, self.recorded.design.timeline.resolution)

    @property
    def window(self) -> Support:
        """The delays in which the response lasts."""
        if not self.is_wave and np.isfinite(self.row.start):
            return Support(self.row.start, self.row.end)
        latency, width = self.extent
        return Support(latency - _COUNTED * width, latency + _COUNTED * width)

    def in_trials_of(self, pooled: Pooled) -> "Reading | None":
        """Return the response as some trials have it. It may be listed under their cue."""
        row = self.row
        compared = pooled.term.onsets if pooled.is_contrast else None
        if row.driver in pooled.names:
            return replace(self, compared=compared)
        if not pooled.term.support.holds(
            row.latency + (lag := pooled.delays.get(row.driver, np.nan))
        ):
            return None
        times = {name: getattr(row, name) + lag for name in ("latency", "start", "end")}
        return Reading(row._replace(driver=pooled.names[0], **times), self.recorded, compared)

    def curves(
        self, model: Model, term: int, onsets: np.ndarray, lag: float = 0, further: float = 0
    ) -> Curves:
        """Take some onsets of a term, which come `lag` seconds before the response's driver."""
        delays = delays_around(*self.extent, further)
        if self.is_wave:
            found = curves_of(model.of_white, term, onsets, delays + lag, model.white.whitener)
        else:
            fitted = model.regression.fit(self._envelopes.course[:, None])
            found = curves_of(fitted, term, onsets, delays + lag, None)
        return Curves(found.values, delays)

    def matched_sizes(
        self, curves: Curves, onsets: np.ndarray, shifts: np.ndarray | float = 0.0
    ) -> np.ndarray | None:
        """Return a wave's match in its own driver's trials, scaled so that the mean is its size.

        That is far less noisy than one channel, but it takes all trials to have one topography.
        Trials that are read at their own `shifts` have a larger mean than the blurred average.
        """
        if not self.is_wave or score_of_mean(curves.at(curves.peak)) < _CLEAR:
            return None
        matches, size = curves.at(curves.peak + shifts), self.row.size
        if np.any(shifts):
            aligned, blurred = (
                self.plain_sizes(self.row.driver, onsets, own) for own in (shifts, 0)
            )
            size += aligned.mean() - blurred.mean()
        return matches * size / matches.mean()

    def plain_sizes(
        self, driver: str, onsets: np.ndarray, shifts: np.ndarray | float
    ) -> np.ndarray:
        """Return the signal at the response's channel and latency, or the change in its power."""
        recorded, timeline = self.recorded, self.recorded.design.timeline
        if not self.is_wave:
            return self._changes_in_power(driver, onsets, shifts)
        channel = recorded.channel_index(self.row.channel)
        delays = np.broadcast_to(self.row.latency + shifts, len(onsets))
        lags = timeline.lags(
            Support(delays.min(), delays.max()).widened(*[timeline.resolution] * 2)
        )
        trials = recorded.trials(driver, onsets, lags, channel)[..., 0]
        places = np.arange(len(onsets)), delays / timeline.resolution - lags[0]
        return unit_of(recorded.prepared, channel).factor * map_coordinates(trials, places, order=1)

    def _changes_in_power(
        self, driver: str, onsets: np.ndarray, shifts: np.ndarray | float
    ) -> np.ndarray:
        """They are in percent of the baseline, and their mean in its own driver is its size."""
        design = self.recorded.design
        fitted = self.recorded.regression.fit(self._envelopes.relative_power[:, None])

        def power(name: str, times: np.ndarray, later: np.ndarray | float = 0) -> np.ndarray:
            term, member = design.member(name)
            window = design.timeline.lags(self.window.shifted(member.lag))
            own = window + design.timeline.samples(np.broadcast_to(later, len(times)))[:, None]
            lags = np.unique(own)
            trials = fitted.trials(term, lags, times - member.lag)[..., 0]
            return np.take_along_axis(trials, lags.searchsorted(own), 1).mean(axis=1, dtype=float)

        usual = power(self.row.driver, design.onsets[design.names.index(self.row.driver)]).mean()
        return self.row.size + 100 * (power(driver, onsets, shifts) - usual)

    def sizes(self, model: Model, driver: str, onsets: np.ndarray, is_alone: bool) -> np.ndarray:
        """Return each trial's size. Its driver may be compared with others, or be alone."""
        if is_alone and self.is_wave:
            term, member = self.recorded.design.member(driver)
            curves = self.curves(model, term, onsets - member.lag, member.lag)
            if (matched := self.matched_sizes(curves, onsets)) is not None:
                return matched
        return self.plain_sizes(driver, onsets, 0)

    def rates(self, model: Model, onsets: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the first term's activations in the window, in percent of their mean number."""
        timeline = model.regression.timeline
        train, lags = timeline.train(times), timeline.lags(self.window)
        places = timeline.epochs(onsets, lags)
        usual = (train[places] * (places >= 0)).sum(axis=1).mean()
        counts = model.regression.fit(train[:, None]).trials(0, lags, onsets)[..., 0].sum(axis=1)
        return 100 * counts.astype(float) / (usual or np.inf)


def readings_of(responses: pd.DataFrame, recorded: Recorded) -> list[Reading]:
    """Return those of the brain's responses that have been measured."""
    rows = responses[responses.label.isna() & responses["size"].notna()]
    return [Reading(row, recorded) for row in rows.itertuples(index=False)]
