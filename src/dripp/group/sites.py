"""Where a response lies in the maps, and each subject's estimate there."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from dripp.design.lags import Support
from dripp.group.stacks import Stack
from dripp.responses.curves import HALF_HEIGHT, Curves, delays_around, filters_at
from dripp.series import timing_of
from dripp.signal.shapes import Waveform
from dripp.vocabulary import Kind

_SLACK = 1e-6  # Hz


@dataclass(frozen=True, eq=False)
class Site:
    kind: Kind
    sign: int
    latency: float
    window: Support
    band: tuple[float, float]
    channel: int  # among the cohort's common ones
    # By subject: `start, end, channel`. A peak that is picked and measured in the same subjects
    # comes out too large, so each is measured where the others have theirs (cross-validation).
    spots: pd.DataFrame
    filters: pd.DataFrame  # by subject, the weight of each channel in its time course
    p_value: float = np.nan
    latency_interval: np.ndarray = field(default_factory=lambda: np.full(2, np.nan))
    waveform: Waveform | None = None

    @property
    def is_wave(self) -> bool:
        return self.kind == Kind.WAVE

    @property
    def frequency(self) -> float:
        return self.waveform.frequency if self.waveform else float(np.sqrt(np.prod(self.band)))

    def _in_band(self, stack: Stack, power: np.ndarray) -> np.ndarray:
        """Return (subjects, frames, channels), of the half-octaves that reach into the band."""
        own = (stack.bands < self.band[1] - _SLACK) & (
            stack.bands * np.sqrt(2) > self.band[0] + _SLACK
        )
        return power[:, :, own].sum(axis=2) / (own.sum() or np.nan)

    def signal(self, stack: Stack, whitened: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Return the times, and (subjects, times, channels): the waves, or the band's power."""
        if self.is_wave:
            return stack.delays, stack.wave
        return stack.frames, self._in_band(stack, stack.whitened_power if whitened else stack.power)

    def values(self, stack: Stack, whitened: bool = False) -> pd.Series:
        """Return each subject's height of a wave, or change in the logarithm of the power."""
        times, signal = self.signal(stack, whitened)
        spots = self.spots.reindex(stack.subjects).dropna().astype({"channel": int})
        first, last = (
            np.abs(times - spots[[end]].to_numpy()).argmin(1) for end in ("start", "end")
        )
        places = zip(
            stack.subjects.get_indexer(spots.index), first, last, spots.channel, strict=True
        )
        return pd.Series(
            [signal[s, a : b + 1, c].mean() for s, a, b, c in places], spots.index, float
        )

    def courses(self, stack: Stack) -> pd.DataFrame:
        """Return each subject's time course at the channel, in its unit or in percent."""
        times, signal = self.signal(stack)
        own = signal[..., self.channel]
        return pd.DataFrame(own if self.is_wave else 100 * np.expm1(own), stack.subjects, times)

    def sizes(self, stack: Stack) -> pd.Series:
        """Return each subject's size, in the channel's unit or in percent."""
        return self.values(stack) if self.is_wave else 100 * np.expm1(self.values(stack))

    @property
    def width(self) -> float:
        """Its standard deviation in time."""
        return (
            self.window.width / HALF_HEIGHT if self.is_wave else timing_of(*self.window)["jitter"]
        )

    def curves(self, stack: Stack) -> pd.DataFrame:
        """Return how strongly each subject shows the response, by delay."""
        times, signal = self.signal(stack, whitened=True)
        filters = self.filters.reindex(stack.subjects).to_numpy(np.float32)
        delays = delays_around(self.latency, max(self.width, times[1] - times[0]))
        courses = (signal @ filters[..., None])[..., 0]
        return pd.DataFrame(courses @ filters_at(delays, times).T, stack.subjects, delays).dropna()


def as_curves(table: pd.DataFrame) -> Curves:
    return Curves(table.to_numpy(), table.columns.to_numpy(float))
