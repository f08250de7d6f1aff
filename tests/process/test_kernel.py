import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import truncnorm

from dripp.design.lags import pair
from dripp.process import kernel

LOWER, UPPER = 0.03, 0.8
DELAYS = np.linspace(LOWER, UPPER, 41)


def reference(m, sigma):
    return truncnorm((LOWER - m) / sigma, (UPPER - m) / sigma, m, sigma)


@given(st.floats(-5, 5), st.floats(0.005, 50))
def test_density_and_mass_agree_with_scipy_far_into_the_tails(m, sigma):
    shape = m, sigma, LOWER, UPPER
    inner = DELAYS[1:-1]
    near_ends = np.array([LOWER + 1e-6, UPPER - 1e-6, *inner])
    np.testing.assert_allclose(
        kernel.density(near_ends, *shape),
        reference(m, sigma).pdf(near_ends),
        rtol=1e-7,
        atol=1e-290,
    )
    np.testing.assert_allclose(
        kernel.cumulative(DELAYS, *shape), reference(m, sigma).cdf(DELAYS), atol=1e-8
    )


@given(st.floats(-0.5, 1.3), st.floats(0.05, 2))
def test_moments_agree_with_scipy(m, sigma):
    _, mean, deviation = kernel.moments(m, sigma, LOWER, UPPER)
    assert (mean, deviation) == pytest.approx(
        (reference(m, sigma).mean(), reference(m, sigma).std()), rel=1e-6
    )


def test_a_runaway_sigma_gives_the_uniform_law():
    width = UPPER - LOWER
    expected = 1 / width, (LOWER + UPPER) / 2, width / np.sqrt(12)
    assert kernel.moments(3.0, 71922.0, LOWER, UPPER) == pytest.approx(expected)


def test_density_is_zero_outside_the_support():
    assert not kernel.density(np.array([0.0, 0.81]), 0.4, 1.0, LOWER, UPPER).any()


@given(st.floats(-700, 700))
def test_exponential(x):
    assert kernel.vector_exp(x) == pytest.approx(np.exp(x), rel=2e-13, abs=0)


sorted_times = st.lists(st.integers(0, 100), max_size=30).map(lambda x: np.sort(x) / 10.0)


@given(sorted_times, sorted_times)
def test_pairing_finds_what_brute_force_does(times, onsets):
    expected = [(i, t - s) for s in onsets for i, t in enumerate(times) if 0.1 <= t - s <= 2]
    assert list(zip(*pair(times, onsets, 0.1, 2.0), strict=True)) == expected
