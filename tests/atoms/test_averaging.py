import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import SFREQ, as_raw, background, patch, stimuli, waves

from dripp.atoms.averaging import Regression
from dripp.atoms.matching import Matcher

LAGS, LENGTH = np.arange(-20, 100), 40


@settings(max_examples=5)
@given(st.integers(0, 99))
def test_overlap_is_undone_as_by_mne_s_regression(seed):
    rng = np.random.default_rng(seed)
    samples = 100 + np.cumsum(rng.integers(10, 80, 300))
    kinds = rng.integers(1, 3, len(samples))
    data = background(rng, 120, 2)
    for kind, latency in [(1, 0.1), (2, 0.3)]:
        data += 5 * waves(samples[kinds == kind] / SFREQ + latency, hertz=6)
    events = np.column_stack([samples, 0 * samples, kinds])
    window = {"tmin": LAGS[0] / SFREQ, "tmax": LAGS[-1] / SFREQ}
    theirs = mne.stats.linear_regression_raw(as_raw(data), events, {"a": 1, "b": 2}, **window)
    regression = Regression(data.T, [samples[kinds == kind, None] + LAGS for kind in (1, 2)])
    for p, name in enumerate("ab"):
        ours = regression.average(p).shares.sum(axis=0).T
        assert np.corrcoef(ours.ravel(), theirs[name].data.ravel())[0, 1] > 0.99


def first_p_value(data, drivers, seed):
    matcher = Matcher([data], SFREQ, LENGTH)
    epochs = [np.rint(onsets * SFREQ).astype(int)[:, None] + LAGS for onsets in drivers]
    average = Regression(matcher.for_averaging(), epochs).average(0)
    return next(matcher.atoms(average, 99, np.random.default_rng(seed))).p_value


@pytest.mark.parametrize(
    "design",
    [
        pytest.param("alone", marks=pytest.mark.slow),
        "follows a response",
        pytest.param("among blinks", marks=pytest.mark.slow),
    ],
)
def test_an_atom_that_has_seen_the_stimuli_is_called_by_chance_only(design):
    p_values = []
    for seed in range(100):
        rng = np.random.default_rng(seed)
        data, onsets = background(rng, 60, 4), stimuli(rng, 60)
        drivers = [onsets]
        if design == "follows a response":
            data += 5 * (waves(onsets + 0.2, 60) - waves(onsets + 0.45, 60, width=0.06))
            drivers = [onsets + rng.normal(0.3, 0.08, len(onsets)), onsets]
        elif design == "among blinks":
            data[:2] += 30 * waves(rng.uniform(0, 60, 20), 60, width=0.08)
        p_values.append(first_p_value(data, drivers, seed))
    assert np.mean(np.array(p_values) <= 0.05) <= 0.11  # 5%, and three standard errors


def test_a_response_is_not_lost_to_its_follower():
    rng = np.random.default_rng(0)
    onsets = stimuli(rng)
    data = background(rng) + np.outer(patch("Pz"), waves(onsets + 0.3))
    assert first_p_value(data, [onsets, onsets + rng.normal(0.3, 0.08, len(onsets))], 0) == 0.01
