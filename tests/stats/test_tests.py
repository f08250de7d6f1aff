"""The test of a link, the bootstrap and the corrections, against SciPy and against their levels."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dripp.stats import bootstrap
from dripp.stats.correction import Share, false_discovery_rate, family_wise
from dripp.stats.resampling import Jitter, Permutations, max_test


class SignFlips:
    def __init__(self, n):
        self.original, self.n_drawn = np.ones(n), 0

    def draw(self, n, rng):
        self.n_drawn += n
        return rng.choice([-1.0, 1.0], (n, len(self.original)))


def largest_sum(values):
    return lambda weights: np.abs(weights @ values).max(axis=1)


def test_max_t_agrees_with_scipy_s_exact_test():
    values = np.random.default_rng(0).normal([1.2, 0.5, 0], 1, (12, 3))
    p_value = max_test(largest_sum(values), SignFlips(12), 20_000, np.random.default_rng(0))
    exact = stats.permutation_test(
        [np.ones(12)],
        lambda signs: np.abs(signs @ values).max(),
        permutation_type="samples",
        alternative="greater",
    )
    assert p_value == pytest.approx(exact.pvalue, rel=0.5) and exact.pvalue < 0.01


def test_stopping_early_keeps_the_level_down_to_one_in_a_thousand():
    rng = np.random.default_rng(0)
    flips = [SignFlips(20) for _ in range(10_000)]
    tests = [max_test(largest_sum(rng.standard_t(3, (20, 4))), own, 1999, rng) for own in flips]
    assert np.median([own.n_drawn for own in flips]) < 100
    for level in (0.05, 0.01, 0.001):
        n_called = sum(p_value <= level for p_value in tests)
        assert stats.binomtest(n_called, len(tests), level).pvalue > 0.001


@pytest.mark.parametrize("value", [0.0, -3.0, 1e6])
def test_equal_statistics_tie(value):
    rng = np.random.default_rng(0)
    assert max_test(lambda draws: np.full(len(draws), value), SignFlips(3), 99, rng) == 1


@given(st.lists(st.integers(0, 3), min_size=1, max_size=30), st.integers(0, 99))
def test_resamplers_keep_to_their_strata_and_limits(strata, seed):
    strata, rng = np.sort(strata), np.random.default_rng(seed)
    orders = Permutations(np.arange(len(strata)), strata).draw(5, rng)
    assert (strata[orders] == strata).all() and (np.sort(orders) == np.arange(len(strata))).all()
    shifts = Jitter(-1.0 * strata, 2.0 * strata).draw(5, rng)
    assert ((shifts >= -strata) & (shifts <= 2 * strata)).all()


def test_the_bootstrap_gives_scipy_s_interval_and_none_for_a_few_blocks():
    rng = np.random.default_rng(0)
    values = rng.exponential(size=50)
    ours = bootstrap.interval(bootstrap.block_counts(50, 5000, rng) @ values / 50)
    theirs = stats.bootstrap([values], np.mean, method="percentile", rng=rng).confidence_interval
    np.testing.assert_allclose(ours, theirs, rtol=0.02)
    assert np.isnan(bootstrap.interval(bootstrap.block_counts(4, 99, rng) @ values[:4])).all()


@given(st.lists(st.floats(0, 1), min_size=1), st.sampled_from([0.5, 1]))
def test_no_q_value_is_below_its_p_value_or_the_plain_correction(p_values, share):
    *found, untested = false_discovery_rate([*p_values, np.nan])
    assert np.isnan(untested) and (found >= stats.false_discovery_control(p_values)).all()
    strict = family_wise(p_values, len(p_values), share)
    assert (found <= strict * (1 + 1e-12)).all() and (strict <= 1).all()


def test_the_families_of_a_table_share_the_level():
    assert Share.WAVES + Share.BANDS + Share.LINES + Share.EYES + Share.LINKS <= 1 + 1e-9
    assert Share.EFFECTS + 2 * Share.EFFECT_SEARCH <= 1 and sum(Share.COHORT) <= 1
