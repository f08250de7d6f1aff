"""The estimate and its test, against SciPy and against their levels."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import as_raw, background, patch, stimuli, waves
from scipy import ndimage, stats

from dripp.config import Events, Fit, Prepare
from dripp.glm.estimate import interval, ratio, smoothing, standard_error
from dripp.glm.significance import can_pass, sign_flip_test
from dripp.recordings.loading import Run
from dripp.results.artifacts import Artifacts
from dripp.stages.onsets import find_onsets
from dripp.stages.prepare import prepare
from dripp.stages.regress import regress
from dripp.stats.correction import Share


@given(st.integers(0, 999), st.integers(2, 40))
def test_the_interval_of_a_sum_is_student_s(seed, n):
    values = np.random.default_rng(seed).normal(1, 2, n)
    expected = values.mean(), *stats.ttest_1samp(values, 0).confidence_interval()
    assert interval(values / n) == pytest.approx(expected)


def test_the_error_of_a_ratio_is_the_bootstrap_s():
    rng = np.random.default_rng(0)
    below = rng.normal(5, 1, 200)
    above = 3 * below + rng.normal(0, 2, 200)
    theirs = stats.bootstrap(
        [above, below], lambda a, b, axis: a.sum(axis) / b.sum(axis), paired=True, rng=rng
    )
    assert ratio(above, below).sum() == pytest.approx(above.sum() / below.sum())
    assert standard_error(ratio(above, below)) == pytest.approx(theirs.standard_error, rel=0.05)
    assert np.isnan(ratio(above, -below)).all()


@settings(max_examples=20)
@given(st.integers(0, 99), st.integers(0, 4), st.floats(4, 12))
def test_smoothing_is_scipy_s(seed, order, width):
    course, times = np.random.default_rng(seed).normal(size=100), np.arange(100.0)
    theirs = ndimage.gaussian_filter1d(course, width, order=order, mode="nearest", truncate=8)
    ours = smoothing(times, times, width, order) @ course
    np.testing.assert_allclose(ours, theirs, atol=0.03 * np.abs(theirs).max())


def test_one_cell_gets_the_p_value_of_scipy_s_exact_test():
    values = np.random.default_rng(0).normal([0.9, 0.3, 0], 1, (12, 3))
    exact = stats.permutation_test(
        [np.ones(12)],
        lambda signs: np.square(signs @ values).sum(),
        permutation_type="samples",
        alternative="greater",
    )
    (p_value,) = sign_flip_test(values[:, None], 1e-4, 0).p_values
    assert p_value == pytest.approx(exact.pvalue, rel=0.2) and exact.pvalue < 0.2


def test_the_level_holds_down_to_one_in_a_thousand_with_heavy_tails_and_unequal_shares():
    rng, scales = np.random.default_rng(0), np.linspace(1, 4, 16)[:, None, None]
    least = np.array(
        [
            sign_flip_test(scales * rng.standard_t(3, (16, 4, 2)), 0.001, 0).p_values.min()
            for _ in range(6000)
        ]
    )
    for level in (0.05, 0.01, 0.001):
        assert stats.binomtest(int((least <= level).sum()), len(least), level).pvalue > 0.001


def test_a_strong_response_changes_no_other_cell_s_p_value():
    values = np.random.default_rng(0).normal(0.5, 1, (10, 20, 3))
    alone = sign_flip_test(values, 0.01, 0).p_values
    beside = sign_flip_test(np.hstack([values, values[:, :5] + 30]), 0.01, 0).p_values
    np.testing.assert_allclose(beside[:20], alone, atol=0.003)


def test_seven_shares_cannot_pass_what_twelve_can():
    for n in (7, 12):
        (p_value,) = sign_flip_test(np.ones((n, 1, 1)), 0.01, 0).p_values
        assert (p_value < 0.01) == can_pass(n, 0.01) == (n == 12)


def peaks_of(data, **drivers):
    """Return those of the driver `a`, down to a p-value of 0.05 in each search."""
    runs = [Run(as_raw(data, **drivers), "run")]
    prepared, onsets = (
        prepare(runs, Prepare()),
        find_onsets(runs, Events(drivers={n: [n] for n in drivers})).onsets,
    )
    design = prepared.preparation.design(onsets, Fit(support=(0, 0.6)))
    level = 0.05 * len(drivers) / min(Share.WAVES, Share.BANDS)
    peaks = regress(prepared, Artifacts.none(), design, [], level, 0).findings.peaks
    return [peak for peak in peaks if peak.term == design.member("a")[0]]


@pytest.mark.parametrize(
    "design",
    [
        pytest.param("few trials", marks=pytest.mark.slow),
        "follows a response",
        pytest.param("among blinks", marks=pytest.mark.slow),
    ],
)
def test_waves_and_bands_are_called_by_chance_only(design):
    called = []
    for seed in range(100):
        rng = np.random.default_rng(seed)
        data, onsets = background(rng, 60, 4), stimuli(rng, 60)
        drivers = {"a": onsets[:: 3 if design == "few trials" else 1]}
        if design == "follows a response":
            data += 5 * (waves(onsets + 0.2, 60) - waves(onsets + 0.45, 60, width=0.06))
            drivers = {"a": onsets + rng.normal(0.3, 0.08, len(onsets)), "b": onsets}
        elif design == "among blinks":
            data[:2] += 30 * waves(rng.uniform(0, 60, 20), 60, width=0.08)
        shapes = {peak.shape for peak in peaks_of(data, **drivers) if peak.p_value <= 0.05}
        called.append(["wave" in shapes, "band" in shapes])
    assert np.mean(called, axis=0).max() <= 0.11  # 5%, and three standard errors


def test_a_response_is_not_lost_to_its_follower():
    rng = np.random.default_rng(0)
    onsets = stimuli(rng)
    data = background(rng) + np.outer(patch("Pz"), waves(onsets + 0.3))
    first = peaks_of(data, a=onsets, b=onsets + rng.normal(0.3, 0.08, len(onsets)))[0]
    assert first.p_value < 0.01 and first.latency == pytest.approx(0.3, abs=0.02)
