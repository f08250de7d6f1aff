"""The rises and falls of the significant links, each with the wave that it is made of."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dripp.results.atoms import Decomposition
from dripp.results.links import Links
from dripp.results.ranking import significant_links, with_further_peaks
from dripp.results.shapes import Waveform
from dripp.vocabulary import Doubt

_PHASE_LOCKED = 0.1  # the share of a wave that is left in the average
_JITTERS = 1.5  # on each side of a latency, within which the waves are taken to come
_SAME_RHYTHM = 1.4  # the ratio of two frequencies; mu and beta are further apart


@dataclass(frozen=True, eq=False)
class LinkPeak:
    """A rise or a fall of a significant link."""

    row: Any
    u: np.ndarray
    wave: Waveform
    height: float  # of its waves, in the signal's unit
    is_part: bool  # of the driver's average, which its guided atom was made from

    @property
    def is_fall(self) -> bool:
        return self.row.verdict == "suppressed"

    @property
    def is_artifact(self) -> bool:
        return pd.notna(self.row.label)

    @property
    def is_locked(self) -> bool:
        return self.is_part or self.wave.left_in_average(self.row.jitter) > _PHASE_LOCKED

    @property
    def span(self) -> np.ndarray:
        return self.row.latency + self.wave.extent + _JITTERS * self.row.jitter * np.array([-1, 1])

    def overlaps(self, other: "LinkPeak") -> bool:
        return self.span[0] < other.span[1] and other.span[0] < self.span[1]

    def shares_rhythm(self, other: "LinkPeak") -> bool:
        slower, faster = sorted(max(peak.wave.frequency, 2.0) for peak in (self, other))
        return faster < _SAME_RHYTHM * slower


def significant_peaks(
    links: Links, atoms: Decomposition, activations: pd.DataFrame
) -> list[LinkPeak]:
    """Return the peaks of all drivers, those of the strongest link first."""
    rows = with_further_peaks(significant_links(links.table), links.peaks)
    # Without a latency, a rise is told in a partner's row.
    rows = rows[rows.latency.notna() | ((rows.verdict == "suppressed") & rows.joint_with.isna())]
    amplitudes = activations.amplitude.astype(float).groupby(activations.atom).quantile(0.75)
    made_from = dict(zip(atoms.guides.atom, atoms.guides.driver, strict=True))

    def as_peak(row: Any) -> LinkPeak:
        u, v = atoms.u[row.atom], atoms.v[row.atom]
        shared = row.atom in made_from and pd.notna(row.doubt) and row.doubt == Doubt.SHARED_ONSETS
        is_part = (made_from.get(row.atom) == row.driver or shared) and row.verdict == "evoked"
        height = amplitudes.get(row.atom, 0.0) * np.abs(v).max()
        return LinkPeak(row, u, Waveform(v, atoms.sfreq), height, is_part and row.peak == 0)

    return [as_peak(row) for row in rows.itertuples()]
