"""A row for each burst of a rhythm: its onset, duration, frequency and amplitude, and its trial.

An atom says where and in which band to look. A burst is a peak of that source's envelope which
the noise would hardly reach, and it lasts while it has half of its amplitude.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import find_peaks, peak_widths

from dripp.design.terms import Design
from dripp.glm.model import Glm
from dripp.glm.sizes import Meter, analytic
from dripp.results.links import NAMES
from dripp.results.outputs import Outputs
from dripp.series import nearest
from dripp.signal.scalp import Scalp
from dripp.signal.shapes import RELATED, SAME, Waveform, likeness
from dripp.signal.units import common_unit, unit_of
from dripp.storage import as_stored, empty_table
from dripp.vocabulary import BURST_COLUMNS

_BAND = 2.0 ** np.array([-0.5, 0.5])  # an octave around the atom's frequency
# Times the noise's mean power. The envelope of Gaussian noise at 20 Hz passes it every 5 minutes.
_THRESHOLD = 9.0
_FEWEST_CYCLES = 2.0  # a spike, or a wave of the ERP, rings for fewer in such a band
_SAME_RHYTHM = 1.25  # the ratio of two frequencies


class _Source(NamedTuple):
    """The atoms of one rhythm at one place. Its bursts are listed under the first."""

    atoms: list[int]
    u: np.ndarray
    frequency: float

    def is_like(self, other: "_Source", least: float) -> bool:
        low, high = sorted([self.frequency, other.frequency])
        return high < _SAME_RHYTHM * low and likeness(self.u, other.u) > least


def _sources(results: Outputs) -> list[_Source]:
    atoms, sources = results.atoms, list[_Source]()
    for atom in results.links.atom[results.links.label.isna()].unique():
        if (waveform := Waveform(atoms.v[atom], atoms.sfreq, atoms.time_scale)).oscillates:
            new = _Source([atom], atoms.u[atom], waveform.frequency)
            if known := next((old for old in sources if old.is_like(new, SAME)), None):
                known.atoms.append(atom)
            else:
                sources.append(new)
    return sources


def bursts_in(values: np.ndarray, sfreq: float) -> pd.DataFrame:
    """Take an analytic signal. `start`, `peak` and `stop` are in samples, and `snr` is in power."""
    envelope = np.abs(values)
    noise = np.median(envelope) ** 2 / np.log(2)  # the power of Gaussian noise is exponential
    peaks, found = find_peaks(envelope, np.sqrt(_THRESHOLD * noise), prominence=0)
    is_own = found["prominences"] > found["peak_heights"] / 2  # and not a ripple on a larger one
    names = "peak_heights", "left_bases", "right_bases"
    peaks, (heights, *bases) = peaks[is_own], (found[name][is_own] for name in names)
    starts, stops = peak_widths(envelope, peaks, 0.5, (heights, *bases))[2:]
    turns = np.append(0, np.cumsum(values[1:] * values[:-1].conj(), dtype=complex))
    radians = np.angle(turns[np.ceil(stops).astype(int)] - turns[starts.astype(int)])
    table = pd.DataFrame({"start": starts, "peak": peaks, "stop": stops, "amplitude": heights})
    table = table.assign(frequency=radians * sfreq / (2 * np.pi), snr=heights**2 / noise)
    return table[(stops - starts) * radians / (2 * np.pi) >= _FEWEST_CYCLES]


def _of_source(
    source: _Source, results: Outputs, glm: Glm, whitener: np.ndarray, scalp: Scalp
) -> pd.DataFrame:
    """Read it through a beamformer (LCMV). A burst has to come with an activation of its atoms."""
    channel = scalp.named_channel(source.u)
    filters = np.column_stack([whitener @ whitener.T @ source.u, glm.alone(channel)])
    band = tuple(source.frequency * _BAND)
    values, at_channel = (analytic(x, band, glm.sfreq) for x in glm.through(filters).T)
    table = bursts_in(values, glm.sfreq)
    peaks = values[table.peak], at_channel[table.peak]
    gain = abs(np.vdot(*peaks)) / (abs(np.vdot(peaks[0], peaks[0])) or 1)  # by least squares

    duration, time = (table.stop - table.start) / glm.sfreq, glm.timeline.times[table.peak]
    start = time - (table.peak - table.start) / glm.sfreq
    unit = unit_of(results.prepared, channel)
    gain *= unit.factor / common_unit(results.prepared).factor
    table = table.assign(time=time, start=start, duration=duration, stop=start + duration)
    table = table.assign(atom=source.atoms[0], channel=results.signal.ch_names[channel])
    table = table.assign(amplitude=gain * table.amplitude, unit=unit.name)

    events = results.activations[results.activations.atom.isin(source.atoms)]
    marks = np.sort(glm.timeline.place(events.run, events.time))
    return table[marks.searchsorted(table.stop) > marks.searchsorted(table.start)]


def _each_once(sources: Sequence[_Source], tables: list[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """A burst that shows in related sources belongs to that in which it stands out most."""
    for source, table in zip(sources, tables, strict=True):
        for other, rivals in zip(sources, tables, strict=True):
            if len(rivals) and other is not source and source.is_like(other, RELATED):
                rival = rivals.iloc[nearest(rivals.time.to_numpy(), table.time.to_numpy())]
                rival = rival.set_axis(table.index)
                overlaps = (rival.start < table.stop) & (table.start < rival.stop)
                table = table[~overlaps | (rival.snr <= table.snr)]
        yield table


def _with_trials(bursts: pd.DataFrame, design: Design) -> pd.DataFrame:
    """Give each burst the latest stimulus whose support holds its peak."""
    runs = design.timeline.run_of(bursts.time.to_numpy())
    bursts = bursts.assign(run=runs, onset=bursts.start - design.timeline.runs[runs, 0])
    bursts = bursts.assign(driver=None, trial=np.nan, lag=np.nan)
    for p in design.as_given:
        driver, times, (lower, upper) = design.names[p], design.onsets[p], design.supports[p]
        trial = times.searchsorted(bursts.time - lower, "right") - 1
        lag = bursts.start - times[trial]
        is_its = (trial >= 0) & (bursts.time - times[trial] <= upper) & ~(bursts.lag <= lag)
        of_driver = pd.DataFrame({"driver": driver, "trial": trial, "lag": lag})
        bursts.loc[is_its, list(of_driver)] = of_driver[is_its]
    return bursts


def find_bursts(results: Outputs, meter: Meter) -> pd.DataFrame:
    """Return those of all atoms that oscillate and are no artifact, in the order of time."""
    if not (sources := _sources(results)):
        return empty_table(BURST_COLUMNS)
    scalp = Scalp.of(results.signal.info)
    # The noise is that of all frequencies. That of a rhythm's own band would cancel much of it.
    glm, hertz = meter.glm, meter.noise.frequencies
    whitener = meter.noise.whitener(hertz * (hertz < glm.lowpass))
    tables = [_of_source(source, results, glm, whitener, scalp) for source in sources]
    if not (tables := [table for table in _each_once(sources, tables) if len(table)]):
        return empty_table(BURST_COLUMNS)
    bursts = pd.concat(tables).sort_values(["start", "atom"], ignore_index=True)
    bursts = _with_trials(bursts, glm.design).assign(**results.links[NAMES].iloc[0])
    return as_stored(bursts[BURST_COLUMNS])
