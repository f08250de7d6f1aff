"""Conditions and covariates as terms of the regression, on simulated counts and against SciPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from dripp.design.conditions import Predictor
from dripp.design.labels import Labels
from dripp.design.lags import Support
from dripp.design.regression import Regression
from dripp.design.terms import Design
from dripp.design.timeline import Timeline
from dripp.glm.estimate import Estimate, interval
from dripp.glm.significance import sign_flip_test
from dripp.vocabulary import Contrast

TRIALS = np.arange(160)
ORDERS = {
    "one in eight": lambda rng: rng.permutation(TRIALS % 8 == 0),
    "alternating": lambda rng: TRIALS % 2 == 0,
    "ever commoner": lambda rng: rng.random(160) < np.linspace(0.25, 0.75, 160),
    "in blocks": lambda rng: TRIALS // 10 % 2 == 0,
    "in halves": lambda rng: TRIALS < 80,
}


def effect_of(is_first, values):
    """Take (trials, channels), each at one lag after its onset."""
    timeline, onsets = Timeline.of([161], 0.25, Support(0, 0.25)), TRIALS + 0.5
    drivers = {"a": onsets[is_first], "b": onsets[~is_first]}
    design = Design.of(timeline, drivers, dict.fromkeys(drivers, Support(0, 0.25)))
    contrast, signal = (
        Predictor.of_contrast(design, Contrast.of_pair("ab"), 2),
        np.zeros((timeline.n_samples, values.shape[1])),
    )
    signal[timeline.epochs(onsets, np.ones(1, int))[:, 0]] = values
    fitted = Regression(contrast.terms, timeline, constant=False).fit(signal)
    return Estimate.of(fitted, 0, contrast.units).cropped(Support(0.25, 0.25))


@pytest.mark.parametrize("order", ORDERS)
def test_a_response_that_fades_is_no_difference(order):
    rng, p_values = np.random.default_rng(0), []
    for _ in range(20):
        counts = rng.poisson(np.linspace(2, 0, 160)[:, None], (160, 20))
        null = effect_of(ORDERS[order](rng), counts).null
        p_values += [sign_flip_test(null[..., [k]], 0.05, 0).p_values[0] for k in range(20)]
    assert np.mean(np.array(p_values) <= 0.05) <= 0.08


@pytest.mark.parametrize("order", ORDERS)
def test_blocks_are_noticed(order):
    labels = Labels.of(ORDERS[order](np.random.default_rng(0)), 0 * TRIALS)
    assert labels.in_blocks == order.startswith("in ")


def test_a_contrast_is_the_difference_of_the_means_with_about_welch_s_interval():
    rng = np.random.default_rng(0)
    is_first = np.hstack([rng.permutation(4) == 0 for _ in range(40)])
    values = rng.normal(is_first[:, None], 1 + 2 * is_first[:, None], (160, 50))
    ours = np.array(list(map(interval, effect_of(is_first, values).shares[:, 0].T)))
    low, high = stats.ttest_ind(
        values[is_first], values[~is_first], equal_var=False
    ).confidence_interval()
    # The conditions are compared among neighbouring trials, which weighs them a little otherwise.
    assert (np.abs(ours[:, 0] - (low + high) / 2) < (high - low) / 20).all()
    assert np.mean(ours[:, 2] - ours[:, 1]) == pytest.approx(np.mean(high - low), rel=0.1)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 1000))
def test_a_covariate_s_slope_is_that_of_a_regression_with_local_trends(seed):
    rng = np.random.default_rng(seed)
    x, other, y = rng.normal(size=(3, 3)) @ rng.normal(size=(3, 160))
    labels = Labels.of_covariate(x, TRIALS // 50, other[:, None])
    strata = np.eye(labels.strata[-1] + 1)[labels.strata]
    matrix = np.column_stack([x, other, strata, strata * TRIALS[:, None]])
    slope = labels.regressor @ y / (labels.regressor @ labels.regressor)
    assert slope == pytest.approx(np.linalg.lstsq(matrix, y)[0][0], abs=1e-4)
