"""The prepared signal in the field's units, and each driver's average with overlap undone."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dripp.design.coupling import Member
from dripp.design.lags import Support
from dripp.design.regression import Average, Fitted, Regression
from dripp.design.terms import Design
from dripp.results.artifacts import Artifacts
from dripp.results.atoms import Decomposition
from dripp.scratch import Sliceable, allocate, blocks
from dripp.signal.stretches import Prepared

_BASELINE = 0.4  # before a support, in atoms' lengths: 0.2 s by default


@dataclass(frozen=True)
class Recorded:
    """The stretches that were coded, less some artifacts, and neither whitened nor scaled down."""

    prepared: Prepared
    atoms: Decomposition
    artifacts: Artifacts
    whole_design: Design

    @cached_property
    def design(self) -> Design:
        return self.whole_design.on(
            self.whole_design.timeline.observing_samples(self.atoms.stretches)
        )

    @cached_property
    def samples(self) -> Sliceable:
        """The observed (samples, channels)."""
        signal, preparation = self.prepared
        n_channels, filled = len(signal.ch_names), 0
        samples = allocate(self.design.timeline.n_samples, n_channels)
        for run, start, stop in self.atoms.stretches:
            first = preparation.first_sample(run)
            for times in blocks(first + stop, n_channels, first + start):
                data = signal.get_data("all", times.start, times.stop).astype(np.float32)
                data = self.artifacts.remove(data, np.r_[times])
                samples[filled : (filled := filled + data.shape[1])] = data.T
        return samples

    @cached_property
    def _fitted(self) -> Fitted:
        terms = self.design.terms(self.atoms.margin, apart=True)
        return Regression(terms, self.design.timeline).fit(self.samples)

    @property
    def regression(self) -> Regression:
        return self._fitted.regression

    def with_artifacts(self) -> "Recorded":
        """Return the signal in which artifacts are measured."""
        return replace(self, artifacts=Artifacts.none()) if self.artifacts.are_subtracted else self

    def channel_index(self, name: str) -> int:
        return self.prepared.signal.ch_names.index(name)

    def _baseline(self, member: Member) -> np.ndarray:
        """Return its lags from the onsets of the driver's group."""
        start = min(member.support.lower, member.lag)
        return self.design.timeline.lags(Support(start - _BASELINE * 2 * self.atoms.margin, start))

    def average(self, driver: str, margin: float | None = None, in_blocks: bool = True) -> Average:
        """Return the average of a driver's group, less its baseline, at lags from that driver.

        It covers the baseline and the support, or else the search for waves with a `margin`.
        """
        (term, member), timeline = self.design.member(driver), self.design.timeline
        before, own = self._baseline(member), self.regression.terms[term]
        lags = np.arange(before[0], timeline.samples(member.support.upper) + 1)
        if margin is not None:
            lags = timeline.lags(own.searched.widened(margin, margin))
        lags = np.intersect1d(lags, self.regression.lags[term])
        average = self._fitted.average(term, lags, in_blocks)
        shares = average.shares
        if (is_before := np.isin(average.lags, before)).any():
            shares = shares - shares[:, is_before].mean(axis=1, keepdims=True)
        return replace(average, lags=average.lags - timeline.samples(member.lag), shares=shares)

    def trials(
        self, driver: str, onsets: np.ndarray, lags: np.ndarray, channel: int | None = None
    ) -> np.ndarray:
        """Return (onsets, lags, channels), less each one's baseline and the other responses."""
        (term, member), fitted = self.design.member(driver), self._fitted
        if channel is not None:
            course = self.course(np.arange(self.samples.shape[1]) == channel)[:, None]
            fitted = Fitted(self.regression, course, fitted.coefficients[:, [channel]])
        before = self._baseline(member)
        lags = np.append(before, lags + self.design.timeline.samples(member.lag))
        trials = fitted.trials(term, lags, onsets - member.lag)
        return trials[:, len(before) :] - trials[:, : len(before)].mean(axis=1, keepdims=True)

    def course(self, weights: np.ndarray) -> np.ndarray:
        """Return a weighted sum of the channels, at each observed sample."""
        return np.hstack([self.samples[times] @ weights for times in blocks(*self.samples.shape)])
