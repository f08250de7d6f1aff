"""The trials that a contrast or a covariate compares, and the labels that tell them apart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.linalg import null_space

from dripp.design.coupling import fixed_period
from dripp.design.labels import Labels
from dripp.design.lags import Support
from dripp.design.terms import Design, Term
from dripp.vocabulary import Contrast, Doubt

_FREE = 0.75  # seconds around its support, in which another driver may have any response


def _partners(design: Design, pair: list[int]) -> tuple[dict[int, float], bool]:
    """Return the delays of the drivers that keep a fixed lag to any of some drivers.

    Also say whether any of them comes with one far more often than with another.
    """
    delays, is_lopsided = {}, False
    for group in design.groups:
        compared = [group.member(p) for p in pair if p in group.drivers]
        for partner in group.members if compared else []:
            if partner.driver not in pair:
                shares = [np.isin(own.trials, partner.trials).mean() for own in compared]
                delays[partner.driver] = partner.lag - compared[np.argmax(shares)].lag
                is_lopsided |= np.ptp([*shares, 0][: len(pair)]) > 0.5
    return delays, bool(is_lopsided)


@dataclass(frozen=True)
class Pooled:
    """The trials of one driver, or of a contrast's drivers, as one term that knows no labels."""

    names: list[str]
    term: Term
    support: Support  # in which an effect is looked for
    places: np.ndarray  # of its trials, among the onsets of one driver after the other
    drivers: np.ndarray  # for each of its trials, the place of its driver in `names`
    runs: np.ndarray
    # Of each other group, and of the events that two drivers select. A driver at a fixed lag is
    # not among them: its response cannot be told from theirs, and would take their difference.
    others: list[Term]
    delays: dict[str, float]  # of its drivers and of such partners, after the term's onsets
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
        drivers = np.repeat(np.arange(len(pair)), [len(design.onsets[p]) for p in pair])
        of_event = pd.Series(drivers).groupby(timeline.samples(onsets)).transform
        in_both, is_first = (
            of_event("nunique").to_numpy() > 1,
            of_event("min").to_numpy() == drivers,
        )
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
        term = Term.of(onsets[compared], reach, timeline)
        if period := fixed_period(term.onsets, timeline):
            term = term.within_period(period, timeline.resolution)
        others.append(replace(term, onsets=np.sort(onsets[np.where(in_both, is_first, ~seen)])))
        return cls(
            list(names),
            term,
            support,
            compared,
            drivers[compared],
            timeline.run_of(onsets[compared]),
            [term for term in others if len(term.onsets)],
            {design.names[p]: delay for p, delay in delays.items()},
            is_lopsided and len(pair) > 1,
        )

    @property
    def counts(self) -> list[int]:
        """Each driver's trials."""
        return np.bincount(self.drivers, minlength=len(self.names)).tolist()


@dataclass(frozen=True)
class Predictor:
    """A contrast or a covariate."""

    name: str
    effect: str  # what its slope is per
    pooled: Pooled
    kept: np.ndarray  # for each pooled trial: whether it has a value
    labels: Labels  # of the trials that are kept
    regressor: np.ndarray  # likewise
    are_enough: bool  # those trials
    contrast: Contrast | None = None

    @classmethod
    def of_contrast(cls, design: Design, contrast: Contrast, fewest: int) -> "Predictor":
        """Its slope is the weighted sum of the drivers' means, however they differ otherwise."""
        pooled = Pooled.of(design, list(contrast.weights))
        codes = np.array(contrast.codes(pooled.counts))[pooled.drivers]
        labels, kept = Labels.of(codes > 0, pooled.runs), np.ones(len(codes), bool)
        others = null_space([list(contrast.weights.values())])[pooled.drivers]
        regressor, are_enough = labels.within_strata(codes, others), min(pooled.counts) >= fewest
        return cls(*contrast[:2], pooled, kept, labels, regressor, are_enough, contrast)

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
            yield cls(name, effect, pooled, kept, labels, labels.regressor, bool(n_rarer >= fewest))

    @property
    def is_contrast(self) -> bool:
        return self.contrast is not None

    @property
    def is_testable(self) -> bool:
        return self.are_enough and self.labels.vary

    @property
    def terms(self) -> list[Term]:
        """Those of its regression: the effect, then the mean of its trials, and then the others."""
        pooled, weights = self.pooled, np.zeros(len(self.kept))
        weights[self.kept] = self.regressor
        effect = replace(pooled.term, weights=weights, support=pooled.support)
        return [replace(effect, preferred=[effect.window]), pooled.term, *pooled.others]

    def levels(self, driver: str) -> tuple[float, float]:
        """Return the regressor's mean on one driver's side of a contrast, and on the other."""
        if not self.contrast or driver not in self.pooled.names:
            return 0.0, 0.0
        return self.contrast.levels(driver, self.pooled.counts)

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
