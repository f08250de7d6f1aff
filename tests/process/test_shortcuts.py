"""What the fit and the tests compute in a fast way, against the plain way."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import xlogy

from dripp import Fall, Rise
from dripp.design.lags import Support
from dripp.process.scan import top_scores

SUPPORT = Support(0.03, 0.8)
DELAYS = np.linspace(*SUPPORT, 78)
fields = st.floats(0.05, 0.95), st.floats(*SUPPORT), st.floats(0.02, 1.5)
falls = st.builds(Fall, *fields, st.sampled_from([2, 12.0]))


@given(st.builds(Rise, *fields) | falls)
def test_a_peak_s_slopes_are_its_derivatives(peak):
    term, *slopes = peak.with_slopes(DELAYS, SUPPORT)
    np.testing.assert_allclose(term, peak.term(DELAYS, SUPPORT), atol=1e-10)
    for slope, nudge in zip(slopes, 1e-6 * np.eye(3), strict=True):
        up, down = (peak.moved(*peak.fitted + x).term(DELAYS, SUPPORT) for x in (nudge, -nudge))
        np.testing.assert_allclose(slope, (up - down) / 2e-6, rtol=1e-4, atol=1e-5)


@given(falls)
def test_a_fall_s_size_and_latency_are_integrals_of_its_shape(fall):
    def lost(delay):
        return fall.depth * np.exp(-((abs(delay - fall.m) / fall.sigma) ** fall.flatness) / 2)

    edges = np.clip(fall.m + fall.sigma * np.array([-1, 0, 1]), *SUPPORT)
    area = quad(lost, *SUPPORT, points=edges)[0]
    mean = quad(lambda delay: delay * lost(delay), *SUPPORT, points=edges)[0] / area
    assert fall.change(3, SUPPORT) == pytest.approx(-3 * area, rel=1e-3)
    assert fall.latency_and_jitter(SUPPORT)[0] == pytest.approx(mean, abs=1e-3)


@given(st.integers(0, 999), st.floats(0.01, 3), st.floats(0, 6))
def test_the_scan_s_bound_skips_no_window_that_wins(seed, rate, least):
    rng, widths = np.random.default_rng(seed), np.array([3, 7, 20])
    expected = (rate * rng.uniform(0.5, 1.5, 400)).astype(np.float32)
    counts, firsts = rng.poisson(expected).astype(np.float32), rng.integers(380, size=(8, 12))
    for cells, score in zip(
        firsts, top_scores(counts, expected, firsts, widths, least), strict=True
    ):
        sums = [
            x[cells[:, None] + np.arange(20)].sum(axis=0, dtype=float) for x in (counts, expected)
        ]
        seen, due = (np.hstack([np.convolve(x, np.ones(w), "valid") for w in widths]) for x in sums)
        best = (xlogy(seen, seen / due) - seen + due).max()
        assert score == pytest.approx(best if best > least else 0, rel=1e-4)
