"""Keep the loud moments of a whitened signal from counting for more than the others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

# Loudness is the root mean square over an atom's length, in units of the usual one.
_LOUD = 1.5
_LOUD_IN_ONE_PLACE = 30.0
_BLOCKS_PER_ATOM = 4


def _in_usual_units(loudness: np.ndarray) -> np.ndarray:
    heard = loudness[loudness > 0]
    return loudness / np.median(heard) if len(heard) else loudness


def _limit(loudness: np.ndarray, most: float) -> np.ndarray:
    return most / np.maximum(loudness, most)


def scaled_down(loudness: np.ndarray) -> np.ndarray:
    """Return the factors that leave no moment much louder than the usual one."""
    return _limit(_in_usual_units(loudness), _LOUD)


@dataclass(frozen=True)
class Gains:
    """What to multiply each sample of a run by."""

    for_learning: np.ndarray  # no artifact takes the dictionary for itself
    for_coding: np.ndarray  # a blink does not quieten all else, which would pass for a fall


def find_gains(runs: Sequence[np.ndarray], to_sensors: np.ndarray, length: int) -> list[Gains]:
    """Return the gains of each whitened run, of shape (components, times)."""
    size = max(length // _BLOCKS_PER_ATOM, 1)
    starts = [np.arange(0, run.shape[1], size) for run in runs]
    power = np.hstack(
        [_power(to_sensors @ run, own) for run, own in zip(runs, starts, strict=True)]
    )
    overall = _in_usual_units(np.sqrt(power.sum(axis=0)))
    widespread = _in_usual_units(np.median([_in_usual_units(x) for x in np.sqrt(power)], axis=0))

    learning = _limit(overall, _LOUD)
    coding = np.minimum(_limit(widespread, _LOUD), _limit(overall, _LOUD_IN_ONE_PLACE))

    gains, first = [], 0
    for run, own in zip(runs, starts, strict=True):
        times, blocks = np.arange(run.shape[1]), slice(first, first + len(own))
        both = (np.interp(times, own + size / 2, gain[blocks]) for gain in (learning, coding))
        gains.append(Gains(*(gain.astype(np.float32) for gain in both)))
        first += len(own)
    return gains


def _power(run: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return each sensor's mean square around each block."""
    sums = np.array([np.add.reduceat(np.square(row, dtype=float), starts) for row in run])
    means = sums / np.diff(starts, append=run.shape[1])
    return np.maximum(uniform_filter1d(means, _BLOCKS_PER_ATOM + 1), 0)


def level_sensors(
    runs: Sequence[np.ndarray], to_sensors: np.ndarray, length: int
) -> list[np.ndarray]:
    """Return whitened runs in which each sensor's own loud moments are scaled down.

    Whitening makes much of what happens on one sensor alone. The pops of electrodes and the
    spikes of muscles would take most of the atoms, and leave none for the brain's rhythms.
    """
    sensors = to_sensors @ np.hstack(runs)
    for row in sensors:
        power = uniform_filter1d(np.square(row, dtype=float), max(length // _BLOCKS_PER_ATOM, 3))
        row *= scaled_down(np.sqrt(np.maximum(power, 0)))
    return np.split(to_sensors.T @ sensors, np.cumsum([run.shape[1] for run in runs])[:-1], axis=1)
