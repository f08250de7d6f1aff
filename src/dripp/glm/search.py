"""Search a recording for lines, then for waves, and then for changes in the power of bands.

Each search reads what the one before it leaves, so that nothing is found twice.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from dripp.design.conditions import Predictor
from dripp.design.coupling import Member
from dripp.design.regression import Fitted
from dripp.design.terms import Term
from dripp.design.timeline import Timeline
from dripp.glm.bands import find_bands, is_edge_of
from dripp.glm.estimate import Estimate, merged
from dripp.glm.lines import Spectra, find_lines, is_cycle_of, notched, spectra_of
from dripp.glm.model import Glm, erp_of
from dripp.glm.noise import Noise
from dripp.glm.power import band_power, bands_of
from dripp.glm.waves import find_waves
from dripp.results.glm_peaks import Peak
from dripp.results.maps import Map, PowerView
from dripp.scratch import Sliceable
from dripp.signal.scalp import Scalp
from dripp.stats.correction import Share, family_wise

_LEAST_BASELINE = 0.1  # of the mean power
_STORED_SHARES = 6  # enough for two subjects to have 2,048 patterns of signs


class Estimates(NamedTuple):
    """All that is searched of one term."""

    term: Term
    erp: Estimate  # (shares, lags, channels)
    power: Estimate  # (shares, frames, bands, views, channels)
    spectra: Spectra | None = None

    def as_map(self, member: Member | None, factors: np.ndarray, timeline: Timeline) -> Map:
        """Take one of the term's drivers, if it has any, and what gives each channel its unit."""
        lag, support = (member.lag, member.support) if member else (0, self.term.support)
        baseline = timeline.baseline_of(support.shifted(-lag))
        erp = self.erp.later_by(lag).against(baseline)
        none = np.empty((1, 0, len(factors)), np.float32)
        spectrum = self.spectra.by_channel if self.spectra else Estimate(np.empty(0), none, none)
        return Map(
            np.array(support.within(self.term.support)) - lag,
            erp.times,
            merged(erp.null, _STORED_SHARES) * factors.astype(np.float32),
            self.power.times - lag,
            merged(self.power.null, _STORED_SHARES),
            spectrum.times,
            merged(spectrum.null, _STORED_SHARES),
        )


def corrected(peaks: list[Peak], term: int, n_terms: int, share: float) -> Iterator[Peak]:
    """Give the peaks of one search their term, and their q-values over all searches."""
    for peak in peaks:
        yield peak._replace(term=term, q_value=float(family_wise(peak.p_value, n_terms, share)))


@dataclass(frozen=True)
class Search:
    whole: Glm  # with its lines
    scalp: Scalp
    level: float | None  # without one, nothing is tested
    seed: int

    @property
    def _n_tested(self) -> int:
        """The other events' lines and waves are found only to be taken out."""
        return self.whole.design.n_tested

    def _tested(
        self, find: Callable[[float], list[Peak]], term: int, n_terms: int, share: float
    ) -> list[Peak]:
        """Run one search, which takes the p-value that passes its `share` of the level."""
        peaks = find(self.level * share / n_terms) if self.level else []
        return list(corrected(peaks, term, n_terms, share))

    @cached_property
    def _spectra(self) -> list[Spectra | None]:
        return [spectra_of(self.whole, term) for term in self.whole.terms]

    @cached_property
    def lines(self) -> list[Peak]:
        lines = []
        for term, spectra in enumerate(self._spectra):
            if spectra:
                find = partial(find_lines, spectra, seed=self.seed)
                lines += self._tested(find, term, self._n_tested, Share.LINES)
        return lines

    @cached_property
    def _notched(self) -> Glm:
        glm = self.whole
        increments = notched(glm.increments, self.lines, glm)
        return replace(glm, increments=increments) if self.lines else glm

    @cached_property
    def _glm(self) -> Glm:
        """That in which the drivers are searched."""
        return self._notched.given(self._of_all if self.level else [])

    @cached_property
    def _noise(self) -> Noise:
        return self._notched.noise_of(self._notched.fitted)

    def _waves_of(self, erp: Estimate, lines: list[Peak], alpha: float) -> list[Peak]:
        glm, scale = self.whole, self.whole.time_scale
        waves = find_waves(erp, self._noise, self.scalp, glm.lowpass, scale, alpha, self.seed)
        return [wave for wave in waves if not any(is_cycle_of(wave, line) for line in lines)]

    @cached_property
    def _erps(self) -> list[Estimate]:
        if not self._glm.left_out:
            return self._all_erps
        return [erp_of(self._glm.fitted, term) for term in range(self._n_tested)]

    def _searched(self, erps: list[Estimate]) -> Iterator[Peak]:
        for term, erp in enumerate(erps):
            find = partial(self._waves_of, erp, [line for line in self.lines if line.term == term])
            yield from self._tested(find, term, self._n_tested, Share.WAVES)

    @cached_property
    def _all_erps(self) -> list[Estimate]:
        return [erp_of(self._notched.fitted, term) for term in range(len(self._spectra))]

    @cached_property
    def _of_all(self) -> list[Peak]:
        """The waves in the model that has all events."""
        return list(self._searched(self._all_erps))

    @cached_property
    def waves(self) -> list[Peak]:
        """Some may lie in a margin, outside their term's support."""
        if not self._glm.left_out:
            return self._of_all
        return [*self._searched(self._erps), *(x for x in self._of_all if x.term >= self._n_tested)]

    @cached_property
    def edges(self) -> np.ndarray:
        gamma = self.whole.gamma
        return np.vstack([bands_of(self.whole), *([bands_of(gamma())] if gamma else [])])

    @cached_property
    def _power(self) -> Sliceable:
        """It is that of what the waves leave, so that a wave is not found again as theta."""
        glm = self._glm
        of_waves = glm.regression_of(self.waves if self.level else None)
        signals: list[tuple[Glm, Callable]] = [(glm, glm.residual(of_waves))]
        if gamma := glm.gamma and glm.gamma():
            signals.append((gamma, notched(gamma.increments, self.lines, gamma).__getitem__))
        return band_power(signals, glm.of_bands)

    def _change_of(self, fitted: Fitted, term: int, units: np.ndarray | None = None) -> Estimate:
        """The relative power is divided by its baseline, which is the regression's constant."""
        shape = len(self.edges), len(PowerView), self.whole.increments.shape[1]
        baseline = fitted.coefficients[-1].reshape(shape).clip(_LEAST_BASELINE)
        baseline[:, [PowerView.WHITENED, PowerView.AMPLITUDE]] = 1
        power = Estimate.of(fitted, term, units).cropped(fitted.regression.terms[term].support)
        return power.map(lambda shares: shares.reshape(*shares.shape[:2], *shape) / baseline)

    def _bands_of(self, power: Estimate, alpha: float) -> list[Peak]:
        return find_bands(power, self.edges, self.scalp, alpha, self.seed)

    def of_drivers(self) -> Iterator[tuple[Estimates, list[Peak]]]:
        """Yield each group of drivers' estimates, and its changes in the power of bands."""
        terms = self._glm.terms[: self._n_tested]
        fitted = self._glm.of_bands.fit(self._power)
        for number, term in enumerate(terms):
            power = self._change_of(fitted, number)
            bands = self._tested(
                partial(self._bands_of, power), number, self._n_tested, Share.BANDS
            )
            for wave in (wave for wave in self.waves if wave.term == number):
                bands = [band for band in bands if not is_edge_of(band, wave, self.whole.lowpass)]
            erp = self._glm.undiluted(self._erps[number], self._glm.fitted, number)
            yield Estimates(term, erp, power, self._spectra[number]), bands

    def of_effect(
        self, predictor: Predictor, number: int, n_terms: int
    ) -> tuple[Estimates, list[Peak]]:
        """Return the estimates of a contrast or a covariate, and its waves and bands."""
        terms, units = predictor.terms, predictor.units
        whole = erp_of(fitted := self._glm.fit(terms), 0, units)
        erp = whole.cropped(terms[0].around_waves)
        power = self._change_of(self._glm.power_regression(terms).fit(self._power), 0, units)
        peaks = [
            peak._replace(is_effect=True)
            for find in (partial(self._waves_of, erp, self.lines), partial(self._bands_of, power))
            for peak in self._tested(find, number, n_terms, Share.EFFECT_SEARCH)
            if terms[0].support.holds(peak.latency)
        ]
        erp = self._glm.undiluted(whole, fitted, 0).cropped(terms[0].around_waves)
        return Estimates(terms[0], erp, power), peaks
