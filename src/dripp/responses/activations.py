"""An atom's activations as a signal that the regression takes: by trial, and by condition."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from dripp.design.conditions import Predictor
from dripp.design.lags import Support
from dripp.design.regression import Regression
from dripp.design.terms import Design
from dripp.design.timeline import Timeline
from dripp.glm.estimate import Estimate
from dripp.results.atoms import Decomposition

_MOST_BINS = 100  # of delay, in the shortest support
_USUAL_SIZES = 0.95  # the quantile of an atom's amplitudes that no outlier may pass in a test
_FEWEST_EXPECTED = 1e-3  # activations in a window
_LEAST_GAIN = 0.01  # of the rate in a fall: one activation must stay possible there
_N_STEPS = 50  # of EM


def _chance_of_fall(counts: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Return the probability that each trial's rate was below the expected one (Poisson, by EM)."""
    probability = np.full(len(counts), 0.5)
    for _ in range(_N_STEPS):
        share = (probability.sum() + 1) / (len(probability) + 2)
        gain = np.clip(probability @ counts / (probability @ expected), _LEAST_GAIN, 1)
        probability = expit(logit(share) + counts * np.log(gain) - expected * (gain - 1))
    return probability


@dataclass(frozen=True, eq=False)
class Counts:
    atoms: Decomposition
    activations: pd.DataFrame
    links: pd.DataFrame
    design: Design

    @cached_property
    def timeline(self) -> Timeline:
        """Its samples are bins, in the time in which an atom could be seen."""
        seen = self.design.timeline.observing_samples(self.atoms.seen)
        shortest = min(support.width for support in self.design.supports)
        n_samples = max(shortest // (_MOST_BINS * seen.resolution), 1)
        return replace(seen, resolution=n_samples * seen.resolution)

    def train(self, atom: int) -> np.ndarray:
        """Return (bins, 3): the number of activations, their amplitudes, and those up to 1."""
        events = self.activations[self.activations.atom == atom]
        times, sizes = self.timeline.place(events.run, events.time), events.amplitude.astype(float)
        marks = 1.0, sizes, np.minimum(sizes / sizes.quantile(_USUAL_SIZES), 1)
        return np.column_stack([self.timeline.train(times, mark) for mark in marks])

    def regression(self, predictor: Predictor) -> Regression:
        return Regression(predictor.terms, self.timeline)

    def under(
        self, predictor: Predictor, regression: Regression, atom: int
    ) -> tuple[Estimate, Estimate]:
        """Return the effect on an atom's train, and what all the predictor's trials add to it."""
        fitted = regression.fit(self.train(atom))
        effect, mean = (
            Estimate.of(fitted, term, predictor.units, for_test=not term) for term in range(2)
        )
        return effect.cropped(predictor.pooled.support), mean.cropped(predictor.pooled.support)

    def mean_count(self, atom: int, onsets: np.ndarray, window: Support) -> float:
        places = self.timeline.epochs(onsets, self.timeline.lags(window))
        return float((self.train(atom)[places, 0] * (places >= 0)).sum(axis=1).mean())

    @cached_property
    def _of_drivers(self) -> Regression:
        """It has no constant, since the fit of the links gives each atom's baseline."""
        terms = [replace(term, window=term.support) for term in self.design.terms()]
        return Regression(terms, self.timeline, constant=False)

    def trials(
        self, atom: int, is_fall: bool, window: Support, driver: str, onsets: pd.Series
    ) -> pd.DataFrame:
        """Return the `probability`, the `latency` and the `amplitude` of a rise or a fall."""
        (term, member), timeline = self.design.member(driver), self.timeline
        onsets, lags = onsets - member.lag, timeline.lags(window.shifted(member.lag))
        places = timeline.epochs(onsets.to_numpy(), lags)
        if not (seen := (places >= 0).mean(axis=1) > 0.5).any():
            return pd.DataFrame()
        onsets, places, train = onsets[seen], places[seen], self.train(atom)
        is_observed = places >= 0
        baseline = self.links.baseline[self.links.atom == atom].iloc[0] * timeline.resolution
        fitted = self._of_drivers.fit(train[:, :1] - baseline)
        excess = (fitted.trials(term, lags, onsets.to_numpy())[..., 0] * is_observed).sum(axis=1)
        counts, sizes = (train[places, 0] * is_observed).sum(axis=1), train[places, 1] * is_observed
        expected = np.maximum(counts - excess, _FEWEST_EXPECTED)  # but for the trial's own response
        table = pd.DataFrame(index=onsets.index)
        if is_fall:
            probability = _chance_of_fall(counts, expected)
            return table.assign(probability=probability, amplitude=1 - counts / expected)
        delays = (timeline.samples(onsets)[:, None] + lags) * timeline.resolution
        delays -= onsets.to_numpy()[:, None] + member.lag
        by_chance = expected / (expected + max((counts - expected).mean(), 0))
        table = table.assign(probability=1 - by_chance**counts, amplitude=sizes.sum(axis=1))
        return table.assign(latency=(sizes * delays).sum(axis=1) / table.amplitude)
