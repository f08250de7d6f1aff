"""The trials that a contrast compares, and which of them may swap their labels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dripp.design.lags import Support
from dripp.design.terms import Design, Term
from dripp.stats.resampling import Permutations
from dripp.vocabulary import RINGING, Doubt

_FEWEST_NEIGHBOURS = 8  # trials in a stratum
_OF_RARER = 3  # trials of the rarer condition that a stratum holds on average
_CLUSTERED = -3.0  # the normal score of the runs test, below which conditions come in blocks


def _come_in_blocks(is_first: np.ndarray) -> bool:
    """Say whether the condition changes far less often than by chance (Wald and Wolfowitz)."""
    n = len(is_first)
    expected = 2 * is_first.sum() * (~is_first).sum() / n
    deviation = np.sqrt(expected * (expected - 1) / (n - 1))
    return bool(np.count_nonzero(np.diff(is_first)) < expected + _CLUSTERED * deviation)


@dataclass(frozen=True)
class Labels:
    """Units swap labels only within their stratum, so that slow drift passes for no difference.

    A unit is a trial, or else a whole block of one condition.
    """

    unit_of_trial: np.ndarray
    is_first: np.ndarray  # for each unit
    strata: np.ndarray  # of each unit, in rising order
    in_blocks: bool

    @classmethod
    def of(cls, is_first: np.ndarray, runs: np.ndarray) -> "Labels":
        """Take the trials in the order of time, each with its condition and its run."""
        if _come_in_blocks(is_first):
            begins = np.append(True, (np.diff(is_first) != 0) | (np.diff(runs) != 0))
            return cls(np.cumsum(begins) - 1, is_first[begins], np.zeros(begins.sum(), int), True)
        rarer = min(is_first.mean(), 1 - is_first.mean())
        size = max(_FEWEST_NEIGHBOURS, round(_OF_RARER / rarer))
        _, lengths = np.unique(runs, return_counts=True)
        sizes = [len(part) for n in lengths for part in np.array_split(range(n), max(n // size, 1))]
        strata = np.repeat(np.arange(len(sizes)), sizes)
        return cls(np.arange(len(runs)), is_first, strata, False)

    def unit_means(self, of_trials: np.ndarray) -> np.ndarray:
        """Return each unit's mean along the first axis."""
        return _means(of_trials, self.unit_of_trial)

    def of_units(self, of_trials: np.ndarray) -> np.ndarray:
        """Return each unit's mean, less its stratum's."""
        units = self.unit_means(of_trials)
        return units - _means(units, self.strata)[self.strata]

    @cached_property
    def _centred(self) -> np.ndarray:
        return self.is_first - _means(self.is_first.astype(float), self.strata)[self.strata]

    @property
    def permutations(self) -> Permutations:
        """Of the units' weights in the difference of the conditions, with a mean square of 1."""
        weights = self._centred / (self._centred.std() or 1)
        return Permutations(weights.astype(np.float32), self.strata)

    def difference(self, of_trials: np.ndarray) -> tuple[float, float, float]:
        """Return the first condition's mean less the second's, and its 95% interval."""
        from scipy.stats import t  # slow to import

        if not self._centred.any():
            return np.nan, np.nan, np.nan
        units, shares = self.of_units(of_trials), self._centred / (self._centred @ self._centred)
        difference = float(shares @ units)
        # Each condition keeps its own variance, and the rarer one limits the degrees of freedom.
        free = len(units) - self.strata[-1] - 2
        n_rarer = min(self.is_first.sum(), (~self.is_first).sum())
        if min(free, n_rarer - 1) < 1:
            return difference, np.nan, np.nan
        errors = shares * (units - difference * self._centred)
        reach = t.ppf(0.975, min(free, n_rarer - 1)) * np.sqrt(errors @ errors * len(units) / free)
        return difference, difference - reach, difference + reach


def _means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Return each group's mean along the first axis. `groups` count up from 0."""
    _, firsts, counts = np.unique(groups, return_index=True, return_counts=True)
    counts = counts.astype(values.dtype).reshape(-1, *[1] * (values.ndim - 1))
    return np.add.reduceat(values, firsts) / counts


def _partners(design: Design, pair: list[int]) -> tuple[dict[int, float], bool]:
    """Return the delays of the drivers that keep a fixed lag to either of a pair.

    Also say whether any of them comes with one far more often than with the other.
    """
    delays, is_lopsided = {}, False
    for group in design.groups:
        compared = [group.member(p) for p in pair if p in group.drivers]
        for partner in group.members if compared else []:
            if partner.driver not in pair:
                shares = [np.isin(own.trials, partner.trials).mean() for own in compared]
                delays[partner.driver] = partner.lag - compared[np.argmax(shares)].lag
                is_lopsided |= np.ptp([*shares, 0][:2]) > 0.5
    return delays, bool(is_lopsided)


@dataclass(frozen=True)
class Contrast:
    """Two drivers as one term, whose trials have labels."""

    term: Term
    is_first: np.ndarray  # for each of its trials
    runs: np.ndarray
    # Of each other group, and of the events that both drivers select. A driver at a fixed lag is
    # not among them: its response cannot be told from theirs, and would take their difference.
    others: list[Term]
    delays: dict[str, float]  # of the two and of such partners, after the term's onsets
    has_lopsided_partner: bool

    @classmethod
    def of(cls, design: Design, first: str, second: str, least_margin: float) -> "Contrast":
        """Take the trials of which most was observed."""
        timeline, pair = design.timeline, [design.names.index(name) for name in (first, second)]
        partners, is_lopsided = _partners(design, pair)
        delays = dict.fromkeys(pair, 0.0) | partners
        support = Support.around(*(design.supports[p] for p in pair))
        reach = Support.around(*(design.supports[p].shifted(lag) for p, lag in delays.items()))

        onsets = np.concatenate([design.onsets[p] for p in pair])
        is_first = np.arange(len(onsets)) < len(design.onsets[pair[0]])
        samples = timeline.samples(onsets)
        in_both = np.isin(samples, samples[is_first]) & np.isin(samples, samples[~is_first])
        seen = (timeline.epochs(onsets, timeline.lags(support)) >= 0).mean(axis=1) > 0.5
        compared = np.flatnonzero(seen & ~in_both)
        compared = compared[np.argsort(onsets[compared], kind="stable")]

        # Whatever the other terms leave unfitted would be credited to the labels.
        others = [
            Term(
                group.onsets, group.support, group.support.widened(RINGING, RINGING).within(limits)
            )
            for group, limits in zip(design.groups, design.limits, strict=True)
            if not delays.keys() & group.drivers
        ]
        window = reach.widened(least_margin, least_margin)
        others.append(Term(np.sort(onsets[np.where(in_both, is_first, ~seen)]), reach, window))
        return cls(
            Term(onsets[compared], support, window),
            is_first[compared],
            timeline.run_of(onsets[compared]),
            [term for term in others if len(term.onsets)],
            {design.names[p]: delay for p, delay in delays.items()},
            is_lopsided,
        )

    @cached_property
    def labels(self) -> Labels:
        return Labels.of(self.is_first, self.runs)

    @property
    def counts(self) -> dict[str, int]:
        return {"n_first": self.is_first.sum(), "n_second": (~self.is_first).sum()}

    @property
    def doubt(self) -> Doubt | None:
        if self.labels.in_blocks:
            return Doubt.IN_BLOCKS
        return Doubt.FIXED_LAG if self.has_lopsided_partner else None
