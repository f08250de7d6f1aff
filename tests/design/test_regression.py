import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import SFREQ, as_raw, background, patch, stimuli, waves

from dripp.design.lags import Support
from dripp.design.regression import Regression
from dripp.design.terms import Term
from dripp.design.timeline import Timeline
from dripp.responses.waves import find_waves
from dripp.signal.white import WhiteSignal

LAGS, LENGTH = np.arange(-20, 100), 40
WINDOW = Support(*LAGS[[0, -1]] / SFREQ)


def regression(n_times, *terms):
    timeline = Timeline.of([n_times / SFREQ], 1 / SFREQ, Support(0, 1))
    return Regression(terms, timeline.observing_samples(np.array([[0, 0, n_times]])))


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
    terms = [Term(samples[kinds == kind] / SFREQ, WINDOW, WINDOW) for kind in (1, 2)]
    fitted = regression(data.shape[1], *terms).fit(data.T)
    for p, name in enumerate("ab"):
        ours = fitted.average(p, LAGS).shares.sum(axis=0).T
        assert np.corrcoef(ours.ravel(), theirs[name].data.ravel())[0, 1] > 0.99


def test_a_covariate_s_slope_is_that_of_mne_s_regression():
    rng = np.random.default_rng(0)
    samples, loads = 100 + np.cumsum(rng.integers(10, 80, 300)), rng.normal(size=300)
    data = background(rng, 120, 2)
    data += sum(
        (2 + load) * waves([t / SFREQ + 0.2]) for t, load in zip(samples, loads, strict=True)
    )
    events = np.column_stack([samples, 0 * samples, 0 * samples + 1])
    theirs = mne.stats.linear_regression_raw(
        as_raw(data), events, {"a": 1}, *WINDOW, covariates={"load": loads}
    )
    terms = [Term(samples / SFREQ, WINDOW, WINDOW, weights) for weights in (1, loads)]
    ours = regression(data.shape[1], *terms).fit(data.T).response(1, LAGS).T
    np.testing.assert_allclose(1e-5 * ours, theirs["load"].data, atol=1e-7)


def test_trials_lose_their_neighbours_and_keep_their_own_response():
    onsets = np.cumsum(np.random.default_rng(0).integers(20, 70, 200)) / SFREQ + 1
    signal = waves(onsets + 0.3)[:, None]
    trials = regression(len(signal), Term(onsets, WINDOW, WINDOW)).fit(signal).trials(0, LAGS)
    alone = np.exp(-0.5 * ((LAGS / SFREQ - 0.3) / 0.035) ** 2)
    np.testing.assert_allclose(trials[..., 0], np.tile(alone, (200, 1)), atol=1e-3)


def first_p_value(data, drivers, seed):
    white = WhiteSignal([data], SFREQ, LENGTH, {})
    terms = [Term(np.sort(own), Support(0, 80 / SFREQ), WINDOW) for own in drivers]
    fitted = regression(data.shape[1], *terms).fit(white.for_learning)
    found = find_waves(white, fitted, 0, sure=0.02, n_surrogates=99, n_resamples=0, seed=seed)
    return next(wave.p_value for wave in found if wave.is_searched)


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
