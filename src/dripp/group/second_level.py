"""Search the subjects' maps for the waves and the changes in power that they have in common.

The searches are those for one recording. Here, each subject's map gets a random sign.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dripp.design.lags import Support
from dripp.design.regression import Average
from dripp.design.terms import Term
from dripp.group.sessions import Cohort
from dripp.group.sites import Site
from dripp.group.stacks import Stack
from dripp.responses.curves import topographies_without_each
from dripp.responses.naming import named_channel
from dripp.responses.patches import find_patches
from dripp.responses.steady import is_near_a_wave
from dripp.responses.waves import Wave, search_average
from dripp.series import spans_of
from dripp.signal.scalp import Scalp
from dripp.signal.spectra import band_of
from dripp.signal.white import WhiteSignal
from dripp.stats.resampling import SignFlips, surrogates_for
from dripp.vocabulary import Kind

_MOST_BLOCKS = 64  # of subjects that get one sign
_N_RESAMPLES, _SEED = 200, 0


@dataclass(frozen=True)
class SecondLevel:
    cohort: Cohort
    stack: Stack

    @property
    def _sfreq(self) -> float:
        return (len(self.stack.delays) - 1) / np.ptp(self.stack.delays)

    @cached_property
    def _borders(self) -> np.ndarray:
        n_subjects = len(self.stack.subjects)
        return np.linspace(0, n_subjects, min(n_subjects, _MOST_BLOCKS) + 1).round().astype(int)

    @cached_property
    def _weights(self) -> np.ndarray:
        """A noisy subject counts for less. Neither this nor the whitening knows the signs."""
        levels = np.array([np.median(own.std(axis=0)) for own in self.stack.wave])
        return 1 / np.where(levels > 0, levels, np.inf)

    @cached_property
    def _white(self) -> WhiteSignal:
        """The blocks' maps end to end, whitened as if they were a recording."""
        session, wave = next(iter(self.cohort.sessions.values())), self.stack.wave
        blocks = np.split(np.arange(len(wave)), self._borders[1:-1])
        runs = [np.tensordot(self._weights[own], wave[own], 1).T for own in blocks]
        length = round(session.v.shape[1] / session.sfreq * self._sfreq)
        return WhiteSignal(
            runs,
            self._sfreq,
            min(length, len(self.stack.delays)),
            {},
            time_scale=self.cohort.time_scale,
        )

    def site(
        self, kind: Kind, sign: int, window: Support, channel: int, latency: float, **more: object
    ) -> Site:
        """Return a site whose subjects are all measured at one spot, unless `spots` are given."""
        stack, ends = self.stack, (latency, latency) if kind == Kind.WAVE else window
        spots = pd.DataFrame({"start": ends[0], "end": ends[1], "channel": channel}, stack.subjects)
        filters = np.outer(np.full(len(spots), sign), np.arange(self.cohort.n_common) == channel)
        if kind == Kind.WAVE:
            spatial, around = self._white.whitener.spatial, np.abs(stack.delays - latency)
            near = stack.wave[:, around <= max(window.width / 2, around.min())].mean(axis=1)
            filters = topographies_without_each(self._weights[:, None] * near @ spatial.T) @ spatial
        known = {"spots": spots, "filters": pd.DataFrame(filters, stack.subjects)} | more
        return Site(kind, sign, latency, window, channel=channel, **known)  # type: ignore[arg-type]

    def _of_wave(self, wave: Wave) -> Site:
        stack, u, waveform = self.stack, wave.template.atom.u[0], wave.waveform(self._white)
        channel = named_channel(u, levels := self._white.whitener.levels, self.cohort.info)
        sign = int(np.sign(u[channel] * max(waveform.values, key=abs)))
        lags, channels = wave.held_out(levels, channel)
        spots = {"start": lags / self._sfreq, "end": lags / self._sfreq, "channel": channels}
        # It lasts while it has half its height.
        course, middle = waveform.values / max(waveform.values, key=abs), len(waveform.values) // 2
        span = min(spans_of(course > 0.5), key=lambda own: abs(own.mean() - middle))
        start, end = (
            wave.first_lag + wave.template.lag + span - [middle, middle + 1]
        ) / self._sfreq
        return self.site(
            Kind.WAVE,
            sign,
            Support(start, end),
            channel,
            wave.latency[0],
            band=waveform.band,
            spots=pd.DataFrame(spots, stack.subjects),
            p_value=wave.p_value,
            latency_interval=wave.latency[1:],
            waveform=waveform,
        )

    def _waves(self, sure: float, n_surrogates: int) -> list[Site]:
        stack, white, counts = self.stack, self._white, np.diff(self._borders)
        shares = white.white[:].reshape(len(counts), len(stack.delays), -1) / len(counts)
        lags = np.rint(stack.delays * self._sfreq).astype(int)
        average = Average(lags, shares, self._borders, counts / counts.sum())
        term, signs = (
            Term(np.empty(0), stack.support, stack.support, time_scale=self.cohort.time_scale),
            SignFlips(len(counts)),
        )
        found = search_average(average, term, white, signs, sure, n_surrogates, _N_RESAMPLES, _SEED)
        return [self._of_wave(own) for own in found if own.is_searched and own.p_value < sure]

    def _rhythms(self, sure: float, n_surrogates: int) -> Iterator[tuple[float, Site]]:
        """Yield each with the delay of its largest change."""
        stack, info = self.stack, self.cohort.info
        searched = stack.whitened_power, stack.bands, Scalp.of(info).are_near(self.cohort.n_common)
        signs = SignFlips(len(stack.subjects))
        for patch in find_patches(*searched, signs, sure, n_surrogates, _SEED):
            window = Support(*stack.frames[patch.frames][[0, -1]])
            spots = [(*stack.frames[own][[0, -1]], channel) for own, channel in patch.held_out]
            yield (
                stack.frames[patch.top],
                self.site(
                    Kind.RHYTHM,
                    patch.sign,
                    window,
                    patch.channel,
                    float(np.mean(window)),
                    band=band_of(stack.bands[patch.bands], info["lowpass"]),
                    spots=pd.DataFrame(spots, stack.subjects, ["start", "end", "channel"]),
                    p_value=patch.p_value,
                ),
            )

    def sites(self, sure: float, is_of_driver: bool) -> list[Site]:
        """Return what passes `sure`, in either search. A wave's own power is not told again."""
        if not self.stack.wave.any():
            return []
        n_surrogates = surrogates_for(1, sure)
        waves = self._waves(sure, n_surrogates)
        peaks = [(own.latency, own.band[1]) for own in waves]
        return waves + [
            own
            for top, own in self._rhythms(sure, n_surrogates)
            if (is_of_driver and own.sign < 0)
            or not is_near_a_wave(top, own.band[0], peaks, self.cohort.time_scale)
        ]
