"""The permutation test of two conditions, on simulated counts, and against SciPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from dripp.design.labels import Labels
from dripp.responses.differences import Windows, permutation_test

BUMPS = Windows(np.arange(50) / 50)
PEAK = np.exp(-(((BUMPS.delays - 0.4) / 0.05) ** 2) / 2)
TRIALS = np.arange(160)
ORDERS = {
    "one in eight": lambda rng: rng.permutation(TRIALS % 8 == 0),
    "alternating": lambda rng: TRIALS % 2 == 0,
    "ever commoner": lambda rng: rng.random(160) < np.linspace(0.25, 0.75, 160),
    "in blocks": lambda rng: TRIALS // 10 % 2 == 0,
    "in halves": lambda rng: TRIALS < 80,
}


@pytest.mark.parametrize("order", ORDERS)
def test_a_response_that_fades_is_no_difference(order):
    rng, p_values = np.random.default_rng(0), []
    for _ in range(200):
        labels = Labels.of(ORDERS[order](rng), 0 * TRIALS)
        counts = rng.poisson(0.05 + np.outer(np.linspace(2, 0, 160), PEAK))
        p_values.append(permutation_test(counts, BUMPS, labels, 199, rng)[0])
    assert np.mean(np.array(p_values) <= 0.05) <= 0.08


@pytest.mark.parametrize("order", ORDERS)
def test_blocks_are_noticed(order):
    labels = Labels.of(ORDERS[order](np.random.default_rng(0)), 0 * TRIALS)
    assert labels.in_blocks == order.startswith("in ")


def test_one_stratum_gives_the_difference_of_the_means_and_about_welch_s_interval():
    rng = np.random.default_rng(0)
    is_first = rng.permutation(TRIALS < 40)
    values = rng.normal(is_first, 1 + 2 * is_first)
    labels = Labels(TRIALS, is_first, 0 * TRIALS, False)
    difference, *interval = labels.slope(values)
    welch = stats.ttest_ind(values[is_first], values[~is_first], equal_var=False)
    assert difference == pytest.approx(values[is_first].mean() - values[~is_first].mean())
    assert interval == pytest.approx(list(welch.confidence_interval()), abs=0.03)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 2), st.booleans()), min_size=4, max_size=80))
def test_labels_move_only_within_their_stratum(trials):
    runs, is_first = np.array(sorted([(0, True), (0, False), *trials], key=lambda t: t[0])).T
    labels = Labels.of(is_first.astype(bool), runs)
    weights = labels.draw(5, np.random.default_rng(0))
    for stratum in np.unique(labels.strata):
        own = labels.strata == stratum
        assert (np.sort(weights[:, own]) == np.sort(labels.original[own])).all()
        assert labels.in_blocks or len(set(runs[own])) == 1


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 1000))
def test_a_covariate_s_slope_is_that_of_a_regression_with_local_trends(seed):
    rng = np.random.default_rng(seed)
    x, other, y = rng.normal(size=(3, 3)) @ rng.normal(size=(3, 160))
    labels = Labels.of_covariate(x, TRIALS // 50, other[:, None])
    strata = np.eye(labels.strata[-1] + 1)[labels.strata]
    matrix = np.column_stack([x, other, strata, strata * TRIALS[:, None]])
    assert labels.slope(y)[0] == pytest.approx(np.linalg.lstsq(matrix, y)[0][0], abs=1e-4)
    assert np.abs(labels.draw(5, rng) @ matrix[:, 1:] / np.abs(matrix[:, 1:]).sum(0)).max() < 1e-4
