"""Contrasts, on simulated waves and on real EEG."""

import numpy as np
import pytest
from scenes import as_raw, background, patch, stimuli, waves
from support import make_raw

import dripp
from benchmarks.accuracy import n_false_contrasts

QUICK = {"n_atoms": 8, "cores": 1, "fit": {"n_resamples": 40, "n_surrogates": 399}}


def contrast_of(rng, course, **drivers):
    raw = as_raw(background(rng) + 5 * np.outer(patch("Pz"), course), **drivers)
    names = {name: name for name in drivers}
    return dripp.analyze(raw, names, contrasts=[("a", "b")], support=(0, 0.8), **QUICK)


def two_conditions(seed, share=0.3):
    rng = np.random.default_rng(seed)
    onsets = stimuli(rng, gap=(0.8, 1.2))
    is_a = rng.random(len(onsets)) < share
    return rng, onsets[is_a], onsets[~is_a]


def clearest(results):
    return results.contrasts.loc[results.contrasts.joint_score.idxmax()]


def test_a_later_wave_differs_in_latency_alone():
    rng, a, b = two_conditions(0)
    results = contrast_of(rng, waves(a + 0.34) + waves(b + 0.3), a=a, b=b)
    row = clearest(results)
    assert row.channel == "Pz" and "comes later after a than after b" in str(results)
    assert row.q_value < 0.05 and (row.n_first, row.n_second) == (len(a), len(b))
    assert 0 < row.latency_difference_low < 0.04 < row.latency_difference_high < 0.08
    assert (results.effects.query("measure == 'size'").q_value > 0.05).all()


def test_a_smaller_wave_differs_in_amplitude_and_is_told():
    rng, a, b = two_conditions(1)
    results = contrast_of(rng, 0.6 * waves(a + 0.3) + waves(b + 0.3), a=a, b=b)
    row = clearest(results)
    assert row.q_value < 0.05 and row.amplitude_difference_high < 0
    assert abs(row.latency_difference) < 0.01
    assert all(own in str(results) for own in (f"a ({len(a)} trials)", "a minus b:"))


def test_the_response_to_a_press_after_one_condition_is_no_difference():
    rng, a, b = two_conditions(2, share=0.5)
    presses = a + rng.uniform(0.3, 0.7, len(a))
    course = waves(np.concatenate([a + 0.2, b + 0.2, presses + 0.05]))
    results = contrast_of(rng, course, a=a, b=b, press=presses)
    assert min(results.contrasts.q_value.min(), results.effects.q_value.min()) > 0.05


@pytest.mark.parametrize("lopsided", [True, False])
def test_a_driver_at_a_fixed_lag_does_not_take_the_difference(lopsided):
    rng, a, b = two_conditions(0)
    third = a + 0.2 if lopsided else np.union1d(a, b)
    results = contrast_of(rng, waves(a + 0.36) + waves(b + 0.3), a=a, b=b, third=third)
    assert clearest(results).q_value < 0.05
    assert clearest(results).latency_difference == pytest.approx(0.06, abs=0.015)
    assert any("may be that driver's response" in note for note in results.notes) == lopsided


def test_each_condition_s_own_cue_beyond_the_support_does_not_take_the_difference():
    rng = np.random.default_rng(0)
    onsets = stimuli(rng, gap=(2, 2.5))
    a, b = onsets[(is_a := rng.random(len(onsets)) < 0.5)], onsets[~is_a]
    results = contrast_of(rng, waves(a + 0.4), a=a, b=b, cue_a=a - 0.8, cue_b=b - 0.8)
    assert results.effects.q_value.min() < 0.05


def test_a_support_of_one_sample_has_no_latency_to_compare():
    rng, a, b = two_conditions(0)
    raw = as_raw(background(rng, n_channels=4) + 5 * waves(np.append(a, b) + 0.2), a=a, b=b)
    options = {"contrasts": [("a", "b")], "support": (0.198, 0.201), **QUICK}
    contrasts = dripp.analyze(raw, {"a": "a", "b": "b"}, **options).contrasts
    assert contrasts.p_value.notna().all() and contrasts.latency_difference.isna().all()


def test_blocks_get_a_warning_and_their_drift_is_no_difference():
    rng = np.random.default_rng(3)
    a, b = np.array_split(stimuli(rng), 2)
    results = contrast_of(rng, waves(a + 0.3) + 0.5 * waves(b + 0.3), a=a, b=b)
    assert any("'a' and 'b' come in blocks" in note for note in results.notes)
    assert results.contrasts.q_value.min() > 0.05
    assert set(results.contrasts.doubt) == {"conditions in blocks"}


def test_a_condition_with_hardly_a_trial_is_not_tested():
    rng, a, b = two_conditions(4)
    results = contrast_of(rng, waves(b + 0.3), a=a[:2], b=b)
    assert results.contrasts.p_value.isna().all() and "Too few trials" in str(results)


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([("tone", "tones")], "no driver 'tones'. Did you mean 'tone'"),
        ([("tone", "tone")], "the same stimuli"),
        (["tone"], "a pair of drivers"),
    ],
)
def test_mistakes_are_named(pairs, message):
    with pytest.raises(ValueError, match=message):
        dripp.analyze(make_raw(), {"tone": "tone"}, contrasts=pairs)


@pytest.mark.parametrize(
    "runs",
    [
        "eeg-speller/subject-7_*.fif",
        pytest.param("eeg-speller/subject-8_*.fif", marks=pytest.mark.slow),
        pytest.param("eeg-oddball/*.fif", marks=pytest.mark.slow),
    ],
)
def test_real_targets_differ_from_the_others(data, runs):
    drivers = {"target": "target", "nontarget": "nontarget"}
    results = dripp.analyze(sorted(data.glob(runs)), drivers, contrasts=[tuple(drivers)])
    assert results.effects.q_value.min() < 0.05


@pytest.mark.parametrize(("n_runs", "most"), [(2, 1), pytest.param(50, 4, marks=pytest.mark.slow)])
def test_random_halves_of_a_real_condition_seldom_differ(data, n_runs, most):
    results = dripp.analyze(data / "eeg-eeglab/test_raw.set", {"square": "square"})
    assert n_false_contrasts(results, "square", n_runs).max() <= most


def test_a_label_in_place_of_a_driver_is_not_answered_with_the_other_driver():
    drivers, pair = {"target": "target", "standard": "nontarget"}, ("target", "nontarget")
    with pytest.raises(ValueError, match="label of the driver 'standard'"):
        dripp.analyze("unread.fif", drivers, contrasts=[pair])
