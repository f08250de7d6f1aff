"""The plain average and the plain band power of each term, at every channel, with overlap undone.

Power is taken as its logarithm, as for an ERSP, so that no loud moment decides a mean.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dripp.design.conditions import Predictor
from dripp.design.coupling import Member
from dripp.design.lags import Support
from dripp.design.regression import Fitted, Regression
from dripp.design.timeline import Timeline
from dripp.responses.measuring import Recorded
from dripp.results.maps import Map, Maps
from dripp.scratch import Sliceable, allocate, blocks
from dripp.signal.spectra import HalfOctaves
from dripp.signal.units import unit_of

_HOPS = 4  # in a frame


@dataclass(frozen=True)
class BandPower:
    """A recording's power in frames of an atom's length."""

    recorded: Recorded

    @cached_property
    def bands(self) -> HalfOctaves:
        recorded, atoms = self.recorded, self.recorded.atoms
        highest = recorded.prepared.signal.info["lowpass"]
        return HalfOctaves(recorded.samples, atoms.sfreq, atoms.length, highest)

    @cached_property
    def timeline(self) -> Timeline:
        """Its samples are the middles of the frames."""
        atoms, fine = self.recorded.atoms, self.recorded.design.timeline
        hop = max(atoms.length // _HOPS, 1) * fine.resolution
        return replace(fine.observing_samples(atoms.seen), resolution=hop)

    @cached_property
    def frames(self) -> Sliceable:
        """The logarithm less its mean, as (frames, features)."""
        samples, fine = self.recorded.samples, self.recorded.design.timeline
        middles = fine.epochs(self.timeline.times, np.zeros(1, int))[:, 0]
        width = 2 * len(self.bands.lows) * samples.shape[1]
        frames, total = allocate(len(middles), width), np.zeros(width)
        for some in blocks(len(middles), self.recorded.atoms.length * samples.shape[1]):
            values = self.bands.log_power(middles[some])
            frames[some] = values = values.reshape(len(values), width)
            total += values.sum(axis=0)
        for some in blocks(*frames.shape):
            frames[some] = frames[some] - total / len(middles)
        return frames

    @cached_property
    def _fitted(self) -> Fitted:
        terms = self.recorded.design.on(self.timeline).terms(0, apart=True)
        return Regression(terms, self.timeline).fit(self.frames)

    def _baseline(self, member: Member) -> np.ndarray:
        """Return the frames that end before both the event and its support, as lags of its term."""
        margin = self.recorded.atoms.margin
        end = min(member.support.lower, member.lag) - margin
        return self.timeline.lags(Support(end - max(member.support.width / 2, 2 * margin), end))

    def by_band(self, values: np.ndarray) -> np.ndarray:
        """Return (..., 2, bands, channels), of the plain and of the whitened channels."""
        return values.reshape(
            *values.shape[:-1], 2, len(self.bands.lows), self.recorded.samples.shape[1]
        )

    def change(self, driver: str, lags: np.ndarray) -> np.ndarray:
        """Return a driver's mean at some frames, less its baseline.

        Beyond its window, a term has the level of the time without events. Where they leave no such
        time, the baseline keeps to the window, and the ridge holds down what cannot be told.
        """
        (term, member), fitted = self.recorded.design.member(driver), self._fitted
        own, known = fitted.regression.terms[term], fitted.regression.lags[term]
        lags, before = lags + self.timeline.samples(member.lag), self._baseline(member)
        if own.follows_free_time:
            mean, usual = fitted.response(term, lags), fitted.response(term, before)
        else:
            (held,) = fitted.average(term, known, in_blocks=False).shares
            mean = held.take(lags - known[0], axis=0, mode="clip")
            usual = held[known <= max(before[-1], known[0])]
        return self.by_band(mean - usual.mean(axis=0))

    def trials(self, driver: str, onsets: np.ndarray, lags: np.ndarray) -> np.ndarray:
        """Return (onsets, lags, 2, bands, channels), without the responses to other events."""
        term, member = self.recorded.design.member(driver)
        lags = lags + self.timeline.samples(member.lag)
        return self.by_band(self._fitted.trials(term, lags, onsets - member.lag))


def _in_parts(predictor: Predictor, size: int) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Yield a driver, and the onsets and the weights of as many of its trials as fit in memory."""
    for driver in predictor.pooled.names:
        own = predictor.drivers == driver
        onsets, weights = predictor.onsets[own], predictor.labels.weights[own]
        yield from ((driver, onsets[some], weights[some]) for some in blocks(len(onsets), size))


def find_maps(power: BandPower, predictors: Sequence[Predictor]) -> Maps:
    recorded, design = power.recorded, power.recorded.design
    units = [unit_of(recorded.prepared, n) for n in range(recorded.samples.shape[1])]
    factors = np.array([unit.factor for unit in units])

    def stored(names: tuple[str, str, list[str]], support: Support, *arrays: np.ndarray) -> Map:
        (term, effect, drivers), (lags, wave, frames, change) = names, arrays
        return Map(
            term,
            effect,
            np.array(drivers),
            np.array(support),
            delays=lags * design.timeline.resolution,
            wave=(factors * wave).astype(np.float32),
            frames=frames * power.timeline.resolution,
            power=change[:, 0].astype(np.float32),
            whitened_power=change[:, 1].astype(np.float32),
        )

    def of_driver(name: str, support: Support) -> Map:
        average = recorded.average(name, design.timeline.ringing, in_blocks=False)
        frames = power.timeline.lags(support)
        wave, change = average.shares.sum(axis=0), power.change(name, frames)
        return stored(("", "", [name]), support, average.lags, wave, frames, change)

    def of_predictor(own: Predictor) -> Map:
        term = own.pooled.term
        lags = design.timeline.lags(term.ringing_in.within(term.window))
        frames, wave, change = power.timeline.lags(term.support), np.zeros(1), np.zeros(1)
        size = max(len(lags) * len(units), len(frames) * power.frames.shape[1])
        for driver, onsets, weights in _in_parts(own, size):
            wave = wave + np.tensordot(weights, recorded.trials(driver, onsets, lags), 1)
            change = change + np.tensordot(weights, power.trials(driver, onsets, frames), 1)
        names = own.name, own.effect, own.pooled.names
        return stored(names, term.support, lags, wave, frames, change)

    terms = [of_driver(design.names[p], design.supports[p]) for p in design.as_given]
    terms += [of_predictor(own) for own in predictors if own.is_testable]
    return Maps(
        np.array([unit.name for unit in units]), power.bands.lows, terms, design.timeline.time_scale
    )
