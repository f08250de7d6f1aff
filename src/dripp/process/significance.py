"""Test each driver of one atom for a rise or a fall, whatever the other drivers do."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType

import numpy as np

from dripp.process import coupling
from dripp.process.coupling import Group
from dripp.process.rhythm import rhythm_p_value
from dripp.process.scan import NOTHING, Window, best_windows
from dripp.process.surrogates import moved_p_value
from dripp.process.tally import Tally
from dripp.vocabulary import Doubt

CLEAR = 0.05  # a p-value above this is no evidence, whatever the significance level is
NONE_TESTED: Mapping[int, float] = MappingProxyType({})
_CLEARLY_BETTER = 3.0  # in log-likelihood; by less, the earlier of two drivers is preferred


@dataclass(frozen=True)
class Outcome:
    """The test of one group of drivers."""

    group: Group
    p_value: float
    is_fall: bool  # of the strongest window
    rivals: tuple[int, ...] = ()  # drivers outside the group that would explain it as well
    is_rhythm: bool = False

    @property
    def doubt(self) -> Doubt | None:
        if self.is_rhythm:
            return Doubt.RHYTHM
        if len(self.group.drivers) > 1:
            return Doubt.SHARED_ONSETS if self.group.shares_onsets else Doubt.FIXED_LAG
        return Doubt.CLOSE_DRIVERS if self.rivals else None


@dataclass(frozen=True)
class _Tester:
    tally: Tally
    n_surrogates: int
    rng: np.random.Generator
    tested: Mapping[int, float]

    def test(self, group: Group, ignored: Collection[int] = ()) -> Outcome:
        """Test a group against a null in which the other drivers, but `ignored`, have any shape."""
        tally = self.tally
        if not len(group.onsets) or not tally.counts.any():
            return Outcome(group, 1.0, is_fall=False)
        if p_values := [self.tested[p] for p in group.drivers if p in self.tested]:
            return Outcome(group, min(p_values), is_fall=False)
        others = [p for p in range(len(tally.lags)) if p not in (*group.drivers, *ignored)]
        expected = tally.expected(tally.free_rate(others))
        p_value = moved_p_value(tally.grid, expected, group, self.n_surrogates, self.rng)
        return Outcome(group, p_value, self._strongest(group, expected)[0].is_fall)

    @cached_property
    def _constant(self) -> np.ndarray:
        return self.tally.expected(self.tally.free_rate([]))

    def _strongest(self, group: Group, expected: np.ndarray) -> tuple[Window, np.ndarray]:
        """Return a group's strongest window, and the onsets that it follows."""
        grid = self.tally.grid
        onsets = [grid.timeline.onsets[p] for p in group.drivers]
        found = [(w, own) for own in onsets for w in best_windows(grid, expected, own, sign=0)[:1]]
        return max(found, key=lambda pair: pair[0].score, default=(NOTHING, onsets[0]))

    def _has_the_better_claim(self, own: Outcome, other: Outcome) -> bool:
        """Say whether a response that both would explain goes to `own`."""
        if own.p_value <= CLEAR:
            return True
        mine, theirs = (self._strongest(o.group, self._constant)[0].score for o in (own, other))
        if abs(mine - theirs) > _CLEARLY_BETTER:
            return mine > theirs
        return coupling.leads(own.group, other.group)

    def without_rivals(self, own: Outcome, outcomes: list[Outcome]) -> Outcome:
        """Test again without the close drivers that show no response of their own.

        In the null, such a driver takes over much of a broad response, which might then be lost
        to both.
        """
        if own.p_value <= 1 / self.n_surrogates:
            return own
        rivals = tuple(
            p
            for other in outcomes
            if other is not own
            and other.p_value > CLEAR
            and coupling.are_close(own.group, other.group, self.tally.grid.support.width)
            and self._has_the_better_claim(own, other)
            for p in other.group.drivers
        )
        again = self.test(own.group, rivals) if rivals else own
        return replace(again, rivals=rivals) if again.p_value <= CLEAR < own.p_value else again

    def unless_rhythm(self, own: Outcome) -> Outcome:
        """Withdraw a link that the atom's own rhythm explains as well."""
        if own.p_value > CLEAR:
            return own
        best, onsets = self._strongest(own.group, self._constant)
        p_value = rhythm_p_value(self.tally.grid, onsets, best, self.rng)
        if p_value <= CLEAR:
            return own
        return replace(own, p_value=p_value, rivals=(), is_rhythm=True)


def run_tests(
    tally: Tally,
    n_surrogates: int,
    rng: np.random.Generator,
    tested: Mapping[int, float] = NONE_TESTED,
) -> list[Outcome]:
    """Return an outcome for each driver, or each group of drivers that cannot be told apart.

    `tested` has the p-value of a driver whose onsets the atom was made from. Moving them alone
    would prove nothing, so that test has repeated the making.
    """
    grid, tester = tally.grid, _Tester(tally, n_surrogates, rng, tested)
    groups = coupling.groups(grid.timeline.onsets, grid.support.width, grid.resolution)
    outcomes = [tester.test(group) for group in groups]
    return [tester.unless_rhythm(tester.without_rivals(own, outcomes)) for own in outcomes]
