"""The one test, the one bootstrap and the corrections, against SciPy and against their levels."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dripp.stats import bootstrap
from dripp.stats.correction import HALF, false_discovery_rate, family_wise
from dripp.stats.resampling import Jitter, Permutations, SignFlips, max_test


def largest_sum(values):
    return lambda weights: np.abs(weights @ values).max(axis=1)


def test_max_t_agrees_with_scipy_s_exact_test():
    values = np.random.default_rng(0).normal([1.2, 0.5, 0], 1, (12, 3))
    test = max_test(largest_sum(values), SignFlips(12), 20_000, np.random.default_rng(0))
    exact = stats.permutation_test(
        [np.ones(12)],
        lambda signs: np.abs(signs @ values).max(),
        permutation_type="samples",
        alternative="greater",
    )
    assert test.p_value == pytest.approx(exact.pvalue, rel=0.5) and exact.pvalue < 0.01
    weaker = abs(values[:, 1].sum())
    share = np.mean(exact.null_distribution >= weaker)
    assert test.p_value_of(weaker) == pytest.approx(share, abs=0.03)


def test_stopping_early_keeps_the_level_down_to_one_in_a_thousand():
    rng = np.random.default_rng(0)
    tests = [
        max_test(largest_sum(rng.standard_t(3, (20, 4))), SignFlips(20), 1999, rng)
        for _ in range(10_000)
    ]
    assert np.median([len(test.maxima) for test in tests]) < 50
    for level in (0.05, 0.01, 0.001):
        n_called = sum(test.p_value <= level for test in tests)
        assert stats.binomtest(n_called, len(tests), level).pvalue > 0.001


@pytest.mark.parametrize("value", [0.0, -3.0, 1e6])
def test_equal_statistics_tie(value):
    rng = np.random.default_rng(0)
    assert max_test(lambda draws: np.full(len(draws), value), SignFlips(3), 99, rng).p_value == 1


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


@given(st.lists(st.floats(0, 1), min_size=1), st.sampled_from([HALF, 1]))
def test_no_q_value_is_below_its_p_value_or_the_plain_correction(p_values, share):
    *found, untested = false_discovery_rate([*p_values, np.nan], share)
    assert np.isnan(untested) and (found >= stats.false_discovery_control(p_values)).all()
    strict = family_wise(p_values, len(p_values), share)
    assert (found <= strict * (1 + 1e-12)).all() and (strict <= 1).all()


def test_a_recording_without_any_link_is_called_at_the_level():
    draws = np.random.default_rng(0).random((4000, 44))
    least = [min(*family_wise(p[:2], 2, HALF), *false_discovery_rate(p[2:], HALF)) for p in draws]
    assert 0.04 < np.mean(np.array(least) < 0.05) < 0.06
