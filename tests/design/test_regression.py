import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import SFREQ, as_raw, background, stimuli, waves

from dripp.design.lags import Support
from dripp.design.regression import Regression
from dripp.design.terms import Design, Term
from dripp.design.timeline import Timeline
from dripp.glm.estimate import Estimate

LAGS = np.arange(-20, 100)
WINDOW = Support(*LAGS[[0, -1]] / SFREQ)


def timeline(n_times):
    whole = Timeline.of([n_times / SFREQ], 1 / SFREQ, Support(0, 1))
    return whole.observing_samples(np.array([[0, 0, n_times]]))


def regression(n_times, *terms, **options):
    return Regression(terms, timeline(n_times), **options)


@settings(max_examples=5)
@given(st.integers(0, 99))
def test_overlap_is_undone_and_a_slope_found_as_by_mne_s_regression(seed):
    rng = np.random.default_rng(seed)
    samples, loads = 100 + np.cumsum(rng.integers(10, 80, 300)), rng.normal(size=300)
    kinds, data = rng.integers(1, 3, len(samples)), background(rng, 120, 2)
    for sample, kind, load in zip(samples, kinds, loads, strict=True):
        data += (5 + load) * waves([sample / SFREQ + 0.15 * kind], hertz=6)
    events = np.column_stack([samples, 0 * samples, kinds])
    theirs = mne.stats.linear_regression_raw(
        as_raw(data), events, {"a": 1, "b": 2}, *WINDOW, covariates={"load": loads}
    )
    terms = [Term(samples[kinds == kind] / SFREQ, WINDOW, WINDOW) for kind in (1, 2)]
    terms.append(Term(samples / SFREQ, WINDOW, WINDOW, loads))
    fitted = regression(data.shape[1], *terms, constant=False).fit(data.T)
    for number, name in enumerate(["a", "b", "load"]):
        ours = Estimate.of(fitted, number)
        np.testing.assert_allclose(1e-5 * ours.value.T, theirs[name].data, atol=1e-7)
        np.testing.assert_allclose(ours.null.sum(axis=0), ours.value, atol=1e-2)


@settings(max_examples=10)
@given(st.integers(0, 99))
def test_without_overlap_it_is_the_weighted_average_in_the_margins_too(seed):
    rng = np.random.default_rng(seed)
    samples, data = 100 + np.cumsum(rng.integers(130, 200, 40)), rng.normal(1, 1, (9000, 2))
    weights, places = rng.random(len(data)).astype(np.float32), samples[:, None] + LAGS
    term = Term(samples / SFREQ, Support(0, 0.3), WINDOW)
    fitted = regression(len(data), term, weights=weights, constant=False).fit(data)
    average = np.average(data[places], 0, np.repeat(weights[places][..., None], 2, axis=2))
    np.testing.assert_allclose(Estimate.of(fitted, 0).value, average, atol=1e-4)


def test_trials_lose_their_neighbours_and_keep_their_own_response():
    onsets = np.cumsum(np.random.default_rng(0).integers(20, 70, 200)) / SFREQ + 1
    signal = waves(onsets + 0.3)[:, None]
    fitted = regression(len(signal), Term(onsets, WINDOW, WINDOW)).fit(signal)
    alone = np.exp(-0.5 * ((LAGS / SFREQ - 0.3) / 0.035) ** 2)
    np.testing.assert_allclose(
        fitted.trials(0, LAGS, onsets)[..., 0], np.tile(alone, (200, 1)), atol=2e-3
    )


def test_the_studentized_residual_has_the_same_power_in_few_trials_as_between_them():
    samples, noise = 100 + 300 * np.arange(6), np.random.default_rng(0).normal(size=(2000, 400))
    fitted = regression(len(noise), Term(samples / SFREQ, Support(0, 0.3), WINDOW)).fit(noise)
    for lags, lost in (
        (np.arange(45), 1 / 6),
        (np.arange(50, 100), 1 / 8),
        (np.arange(120, 200), 0),
    ):
        places = (samples[:, None] + lags).ravel()
        assert fitted.residual(places).var() == pytest.approx(1 - lost, abs=0.02)
        assert fitted.studentized(slice(None))[places].var() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("gap", "has_press", "uppers"),
    [((0.5, 0.5), False, [0.5, 1]), ((0.5, 0.5), True, [0.5, 1, 1]), ((0.4, 0.6), False, [1, 1])],
)
def test_at_a_fixed_rate_the_commonest_driver_keeps_to_one_period(gap, has_press, uppers):
    rng = np.random.default_rng(0)
    is_rare = rng.random(len(onsets := stimuli(rng, gap=gap))) < 0.2
    drivers = {"usual": onsets[~is_rare], "rare": onsets[is_rare]}
    if has_press:
        drivers["press"] = onsets[is_rare] + rng.uniform(0.2, 0.45, is_rare.sum())
    design = Design.of(timeline(18000), drivers, dict.fromkeys(drivers, Support(0, 1)))
    found = [design.terms()[design.member(name)[0]].support.upper for name in drivers]
    assert found == pytest.approx(uppers, abs=0.01)


def test_no_preferred_span_makes_a_fixed_rate_unsolvable():
    rng, onsets = np.random.default_rng(0), np.arange(1, 118, 0.6)
    truth = waves([0.2], 0.6)
    data = waves(onsets + 0.2) + 0.3 * rng.normal(size=120 * int(SFREQ))
    window = Support(-0.3, 0.9)
    term = Term(onsets, Support(0, 0.6), window, preferred=[window]).within_period(0.6, 1 / SFREQ)
    estimate = Estimate.of(regression(len(data), term, constant=False).fit(data[:, None]), 0)
    np.testing.assert_allclose(estimate.cropped(term.support).value[:, 0], truth, atol=0.1)
