"""The trials that a contrast or a covariate compares, and the labels that tell them apart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dripp.design.coupling import fixed_period
from dripp.design.labels import Labels
from dripp.design.lags import Support
from dripp.design.terms import Design, Term, with_margins
from dripp.vocabulary import Doubt, names_of_contrast

_FREE = 0.75  # seconds around its support, in which another driver may have any response


def _partners(design: Design, pair: list[int]) -> tuple[dict[int, float], bool]:
    """Return the delays of the drivers that keep a fixed lag to one driver, or to either of two.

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
class Pooled:
    """The trials of one driver, or of a contrast's two, as one term that knows no labels."""

    names: list[str]
    term: Term
    support: Support  # in which an effect is looked for
    places: np.ndarray  # of its trials, among the onsets of the first driver and then the second
    is_first: np.ndarray  # for each of its trials
    runs: np.ndarray
    # Of each other group, and of the events that both drivers select. A driver at a fixed lag is
    # not among them: its response cannot be told from theirs, and would take their difference.
    others: list[Term]
    delays: dict[str, float]  # of the two and of such partners, after the term's onsets
    has_lopsided_partner: bool

    @classmethod
    def of(cls, design: Design, names: Sequence[str]) -> "Pooled":
        """Take the trials of which most was observed."""
        timeline, pair = design.timeline, [design.names.index(name) for name in names]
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
        scale = timeline.time_scale
        others = [
            Term(group.onsets, window, window, time_scale=scale, group=number)
            for number, (group, limits) in enumerate(zip(design.groups, design.limits, strict=True))
            for window in [group.support.widened(_FREE * scale, _FREE * scale).within(limits)]
            if not delays.keys() & group.drivers
        ]
        term = Term(onsets[compared], reach, with_margins(reach, scale), time_scale=scale)
        if period := fixed_period(term.onsets, timeline):
            term = term.within_period(period, timeline.resolution)
        others.append(replace(term, onsets=np.sort(onsets[np.where(in_both, is_first, ~seen)])))
        return cls(
            list(names),
            term,
            support,
            compared,
            is_first[compared],
            timeline.run_of(onsets[compared]),
            [term for term in others if len(term.onsets)],
            {design.names[p]: delay for p, delay in delays.items()},
            is_lopsided and len(pair) > 1,
        )

    @property
    def is_contrast(self) -> bool:
        return len(self.names) > 1

    @property
    def counts(self) -> dict[str, int]:
        return {"n_first": self.is_first.sum(), "n_second": (~self.is_first).sum()}


@dataclass(frozen=True)
class Predictor:
    """A contrast or a covariate."""

    name: str
    effect: str  # what its slope is per
    pooled: Pooled
    kept: np.ndarray  # for each pooled trial: whether it has a value
    labels: Labels  # of the trials that are kept
    are_enough: bool  # those trials

    @classmethod
    def of_contrast(cls, pooled: Pooled, fewest: int) -> "Predictor":
        name, effect = names_of_contrast(pooled.names)
        kept, labels = np.ones_like(pooled.is_first), Labels.of(pooled.is_first, pooled.runs)
        return cls(name, effect, pooled, kept, labels, min(pooled.counts.values()) >= fewest)

    @classmethod
    def of_covariates(
        cls, pooled: Pooled, columns: pd.DataFrame, fewest: int
    ) -> Iterator["Predictor"]:
        """Take a row for each onset of a driver, and a column for each (name, effect).

        Each holds the others fixed. Where one of those is missing, it has a value of its own.
        """
        columns = columns.iloc[pooled.places]
        for (name, effect), values in columns.items():
            kept, others = values.notna().to_numpy(), columns.drop(columns=name, level=0)
            fixed = np.hstack([others.fillna(others.mean()).fillna(0), others.isna()]).astype(float)
            labels = Labels.of_covariate(values[kept].to_numpy(), pooled.runs[kept], fixed[kept])
            n_rarer = kept.sum() - values.value_counts().max()
            yield cls(name, effect, pooled, kept, labels, bool(n_rarer >= fewest))

    @property
    def is_contrast(self) -> bool:
        return self.pooled.is_contrast

    @property
    def is_testable(self) -> bool:
        return self.are_enough and self.labels.vary

    @property
    def terms(self) -> list[Term]:
        """Those of its regression: the effect, then the mean of its trials, and then the others."""
        pooled, weights = self.pooled, np.zeros(len(self.kept))
        weights[self.kept] = self.labels.regressor
        effect = replace(pooled.term, weights=weights, support=pooled.support)
        return [replace(effect, preferred=[effect.window]), pooled.term, *pooled.others]

    def levels(self, driver: str) -> tuple[float, float]:
        """Return the regressor's mean in one driver of a contrast, and in the other."""
        if not self.is_contrast or driver not in self.pooled.names:
            return 0.0, 0.0
        first = 1 - float(self.pooled.is_first.mean())
        return (first, first - 1) if driver == self.pooled.names[0] else (first - 1, first)

    @property
    def units(self) -> np.ndarray:
        """For each pooled trial, a number that it shares with those that are not independent."""
        return self.labels.unit_of_trial[np.maximum(np.cumsum(self.kept) - 1, 0)]

    @property
    def doubt(self) -> Doubt | None:
        if not self.are_enough:
            return Doubt.TOO_FEW_TRIALS
        if not self.labels.vary:
            return Doubt.DRIFT
        if self.labels.in_blocks:
            return Doubt.IN_BLOCKS
        return Doubt.FIXED_LAG if self.pooled.has_lopsided_partner else None
