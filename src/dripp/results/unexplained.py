"""The peaks of a driver's plain average that none of the responses accounts for."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks

from dripp.results.link_peaks import LinkPeak, significant_peaks
from dripp.results.links import Links
from dripp.results.outputs import Outputs
from dripp.results.shapes import RELATED, SAME, likeness
from dripp.vocabulary import ECHO, RINGING

_LEVEL = 0.01  # for all drivers together
_PROMINENCE = 0.1  # of a peak, as a share of the highest
_REGULAR = 0.2  # the share of trials in which another stimulus's wave has to come at that delay


class AveragePeak(NamedTuple):
    """A significant peak of the average's root mean square over the channels."""

    driver: str
    latency: float
    p_value: float
    topography: np.ndarray

    def is_echo_of(self, other: "AveragePeak") -> bool:
        """Say whether this could be the ringing that a high-pass filter gives to a larger wave."""
        return bool(
            abs(self.latency - other.latency) < RINGING
            and np.linalg.norm(self.topography) < ECHO * np.linalg.norm(other.topography)
            and likeness(self.topography, other.topography) > SAME
        )


def _average_peaks(results: Outputs, driver: str) -> list[AveragePeak]:
    epochs = results.epochs[driver]
    if not len(epochs):
        return []
    average, p_values = epochs.average, epochs.p_values
    strength = np.linalg.norm(average, axis=0)
    return [
        AveragePeak(driver, epochs.delays[lag], p_values[lag], average[:, lag])
        for lag in find_peaks(strength, prominence=_PROMINENCE * strength.max())[0]
        if p_values[lag] < _LEVEL / len(results.drivers)
    ]


def _told_waves(results: Outputs) -> Iterator[LinkPeak]:
    """Yield the peaks that take part in a response, and that an average can show."""
    links = Links(results.links, results.peaks, results.intensities, results.quantiles)
    rows = results.responses.itertuples()
    told = {(row.driver, int(atom)) for row in rows for atom in row.atoms.split(", ")}
    for wave in significant_peaks(links, results.atoms, results.activations):
        if (wave.row.driver, wave.row.atom) in told and (wave.is_locked or wave.is_artifact):
            yield wave


def _accounts_for(results: Outputs, wave: LinkPeak, peak: AveragePeak) -> bool:
    """Say whether a like wave comes at the peak, after its own stimulus or after a neighbour."""
    if likeness(wave.u, peak.topography) < RELATED:
        return False
    sfreq = results.preparation.sfreq
    moments = results.epochs[peak.driver].samples / sfreq + peak.latency
    causes = results.onsets[results.onsets.driver == wave.row.driver]
    onsets = np.sort(causes.run.map(results.preparation.first_sample) / sfreq + causes.onset)
    earliest, latest = wave.span
    covered = onsets.searchsorted(moments - earliest) > onsets.searchsorted(moments - latest)
    return bool(covered.mean() >= _REGULAR)


def unexplained_peaks(results: Outputs) -> list[AveragePeak]:
    """Return those of all drivers, each driver's in the order of time."""
    waves, found = list(_told_waves(results)), []
    for driver in results.drivers:
        peaks = _average_peaks(results, driver)
        found += [
            peak
            for peak in peaks
            if not any(map(peak.is_echo_of, peaks))
            and not any(_accounts_for(results, wave, peak) for wave in waves)
        ]
    return found
