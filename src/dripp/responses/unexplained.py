"""Search a contrast or a covariate for effects that no response tells.

A wave may be too weak in each condition, and the two may have opposite signs. The searches are
those for an average, with permuted labels in place of random signs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dripp.design.conditions import Predictor
from dripp.design.lags import Support
from dripp.design.regression import Average, Regression
from dripp.responses.maps import BandPower
from dripp.responses.naming import named_channel
from dripp.responses.patches import Patch, find_patches
from dripp.responses.per_trial import Model, Reading
from dripp.responses.steady import is_near_a_wave
from dripp.responses.waves import Wave, search_average
from dripp.signal.scalp import Scalp
from dripp.signal.shapes import RELATED, likeness
from dripp.signal.spectra import band_of
from dripp.signal.units import unit_of
from dripp.vocabulary import ESTIMATE, Measure

OF_TRIALS = "of_trials"  # the key under which a row has the values that its slope was fitted to
_FLANKS = 3.0  # in widths from a wave's peak: a shift of the wave shows as far as that


@dataclass(frozen=True)
class Search:
    model: Model
    power: BandPower
    predictor: Predictor
    sure: float  # under this, a p-value passes
    n_surrogates: int
    seed: int

    def _waves(self) -> list[Wave]:
        term, fitted, labels = (
            self.predictor.pooled.term,
            self.model.of_white,
            self.predictor.labels,
        )
        searched = term.ringing_in.within(term.window)
        lags = fitted.regression.timeline.lags(searched)
        units = labels.of_units(fitted.trials(0, lags, self.predictor.onsets))
        found = search_average(
            Average.of_units(lags, units),
            term,
            self.model.white,
            labels,
            self.sure,
            self.n_surrogates,
            0,
            self.seed,
        )
        return [wave for wave in found if wave.is_searched and wave.p_value < self.sure]

    def _row_of_wave(self, wave: Wave) -> dict[str, Any]:
        recorded, predictor, atom = self.model.recorded, self.predictor, wave.template.atom
        levels, info = self.model.white.whitener.levels, recorded.prepared.signal.info
        channel = named_channel(atom.u[0], levels, info)
        units = predictor.labels.unit_of_trial
        lags, channels = (own[units] for own in wave.held_out(levels, channel))
        sizes = np.empty(len(lags))
        for driver in predictor.pooled.names:
            own = predictor.drivers == driver
            trials = recorded.trials(driver, predictor.onsets[own], np.unique(lags))
            places = np.searchsorted(np.unique(lags), lags[own])
            sizes[own] = trials[np.arange(own.sum()), places, channels[own]]
        unit = unit_of(recorded.prepared, channel)
        return {
            **self._estimate(unit.factor * sizes),
            "unit": unit.name,
            "channel": info.ch_names[channel],
            "frequency": wave.waveform(self.model.white).frequency,
            "latency": wave.latency[0],
            "p_value": wave.p_value,
        }

    def _patches(self) -> Iterator[tuple[float, tuple[float, float], dict[str, Any]]]:
        """Yield each one's delay of the largest change, its band and its row."""
        power, predictor, labels = self.power, self.predictor, self.predictor.labels
        info, lags = (
            power.recorded.prepared.signal.info,
            power.timeline.lags(predictor.pooled.term.support),
        )
        fitted = Regression(predictor.pooled.terms, power.timeline).fit(power.frames)
        plain, whitened = np.moveaxis(power.by_band(fitted.trials(0, lags, predictor.onsets)), 2, 0)
        searched = (
            labels.of_units(whitened),
            power.bands.lows,
            Scalp.of(info).are_near(len(info.ch_names)),
        )
        for patch in find_patches(*searched, labels, self.sure, self.n_surrogates, self.seed):
            window = Support(*lags[patch.frames][[0, -1]] * power.timeline.resolution)
            band = band_of(power.bands.lows[patch.bands], info["lowpass"])
            row = {
                **self._size_of(patch, plain),
                "unit": "%",
                "channel": info.ch_names[patch.channel],
                "frequency": np.sqrt(np.prod(band)),
                "latency": np.mean(window),
                "p_value": patch.p_value,
            }
            yield lags[patch.top] * power.timeline.resolution, band, row

    def _size_of(self, patch: Patch, plain: np.ndarray) -> dict[str, Any]:
        labels = self.predictor.labels
        of_trials = patch._replace(held_out=[patch.held_out[unit] for unit in labels.unit_of_trial])
        return self._estimate(100 * of_trials.read(plain))

    def _estimate(self, sizes: np.ndarray) -> dict[str, Any]:
        slope = self.predictor.labels.slope(sizes)
        return dict(zip(ESTIMATE, slope, strict=True)) | {OF_TRIALS: sizes}

    def _is_of(self, wave: Wave, response: Reading) -> bool:
        """Say whether a wave comes at a response's peak, or is alike and on its flanks.

        At the channels, a faint wave's topography is mostly the strongest noise.
        """
        (latency, width), template = response.extent, wave.template
        u = self.model.recorded.atoms.u[response.row.atom]
        white = self.model.white.whitener.spatial @ u
        is_alike = (
            max(likeness(u, template.atom.u[0]), likeness(white, template.topography)) > RELATED
        )
        return bool(abs(wave.latency[0] - latency) <= width * (_FLANKS if is_alike else 1))

    def beyond(self, told: Sequence[Reading]) -> Iterator[dict[str, Any]]:
        """Yield a row for each effect, unless a response that is `told` has it."""
        waves = self._waves()
        for wave in waves:
            if not any(self._is_of(wave, own) for own in told if own.is_wave):
                yield {"measure": Measure.SIZE} | self._row_of_wave(wave)
        peaks = [(own.latency[0], own.waveform(self.model.white).band[1]) for own in waves]
        peaks += [(own.row.latency, own.row.frequency_high) for own in told if own.is_wave]
        for top, (low, high), row in self._patches():
            if not is_near_a_wave(top, low, peaks, self.model.white.time_scale) and not any(
                own.window.holds(row["latency"])
                and own.row.frequency_low < high
                and low < own.row.frequency_high
                for own in told
                if not own.is_wave
            ):
                yield {"measure": Measure.SIZE} | row
