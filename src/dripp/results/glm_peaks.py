"""What the GLM finds: waves, changes in the power of bands, and lines. And their stored form."""

from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dripp.design.lags import Support
from dripp.storage import read_arrays, write_arrays
from dripp.vocabulary import Kind

# In standard deviations: a Gaussian's duration at half its height, and a plateau's.
_HALF_HEIGHT, _PLATEAU = 2.355, 3.464
_TAIL = 1.3  # durations on each side of a wave: to four deviations from its peak


class Shape(StrEnum):
    WAVE = "wave"
    BAND = "band"
    LINE = "line"


class Peak(NamedTuple):
    """A claim about one channel. Times are seconds from the onsets of its term."""

    shape: Shape
    sign: int  # of a wave at its channel, or of a change in power
    channel: int
    topography: np.ndarray  # a wave's amplitudes, or the changes in power
    latency: float
    start: float
    end: float
    low: float = np.nan  # the edges of its band, in Hz
    high: float = np.nan
    latency_low: float = np.nan
    latency_high: float = np.nan
    p_value: float = np.nan  # family-wise over its own search
    q_value: float = np.nan  # and over all searches
    z: float = np.nan
    term: int = 0  # the number of a group of drivers, or of a contrast or a covariate
    is_effect: bool = False  # whether it is the latter
    label: str = ""  # of an artifact
    is_outside: bool = False  # a wave beside its term's support, which is modelled but gets no row

    @property
    def is_wave(self) -> bool:
        return self.shape == Shape.WAVE

    @property
    def words(self) -> dict[str, str | None]:
        """Its columns of a table of responses."""
        verdict = "evoked" if self.is_wave else "induced" if self.sign > 0 else "suppressed"
        kind = Kind.WAVE if self.is_wave else Kind.RHYTHM
        return {"kind": kind.value, "verdict": verdict, "label": self.label or None}

    @property
    def width(self) -> float:
        """Its standard deviation in time."""
        return (self.end - self.start) / (_HALF_HEIGHT if self.is_wave else _PLATEAU)

    @property
    def span(self) -> Support:
        """The time in which it lasts. Beyond that, a wave has all but ended."""
        tail = _TAIL * (self.end - self.start) * self.is_wave
        return Support(self.start - tail, self.end + tail)

    def columns(self, *names: str) -> dict[str, float]:
        return {name: getattr(self, name) for name in names}

    def overlaps(self, other: "Peak") -> bool:
        """Say whether two waves share their time, or two rhythms their time and their band."""
        if self.is_wave and other.is_wave:
            return other.span.holds(self.latency) or self.span.holds(other.latency)
        in_band = self.low < other.high and other.low < self.high
        in_time = self.start <= other.end and other.start <= self.end
        return self.is_wave == other.is_wave and in_band and in_time

    def shifted(self, seconds: float) -> "Peak":
        times = "latency", "start", "end", "latency_low", "latency_high"
        return self._replace(**{name: getattr(self, name) + seconds for name in times})


class Findings(NamedTuple):
    peaks: list[Peak]
    weights: np.ndarray  # of each usable sample in the regression

    def save(self, path: str | Path) -> None:
        columns = {name: [getattr(peak, name) for peak in self.peaks] for name in Peak._fields}
        write_arrays(columns | {"weights": self.weights}, path)

    @classmethod
    def load(cls, path: str | Path) -> "Findings":
        arrays = read_arrays(path)
        columns = (
            arrays[name] if name == "topography" else arrays[name].tolist() for name in Peak._fields
        )
        peaks = [Peak(Shape(shape), *rest) for shape, *rest in zip(*columns, strict=True)]
        return cls(peaks, arrays["weights"])
