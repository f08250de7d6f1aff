"""Contrasts and covariates on the responses: in simulated EEG, and against MNE in real EEG."""

import re

import mne
import numpy as np
import pandas as pd
import pytest
from scenes import SFREQ, as_raw, background, patch, stimuli, waves

import dripp
from benchmarks.effects import effects_of, slopes_in
from dripp.config import Settings
from dripp.stages.covariates import find_covariates

QUICK = {"n_atoms": 3, "cores": 1, "fit": {"n_resamples": 40, "n_surrogates": 1999}}
DELAYS = np.arange(120 * SFREQ)[:, None] / SFREQ


def sized(times, heights):
    return (heights * np.exp(-0.5 * ((DELAYS - times) / 0.035) ** 2)).sum(axis=1)


def analyzed(signal, events, drivers=("cue",), **options):
    options = {"support": (0, 0.8), "highpass": 0} | QUICK | options
    return dripp.analyze(as_raw(signal), {n: n for n in drivers}, events=events, **options)


@pytest.fixture(scope="module")
def graded():
    """A wave of 40 µV grows by 10 µV with the load, and follows 0.3 of the reaction time."""
    rng = np.random.default_rng(0)
    n = len(onsets := stimuli(rng, gap=(0.9, 1.3)))
    load, rt = rng.integers(-2, 3, n), 0.2 + rng.lognormal(-1.5, 0.4, n)
    course = sized(onsets + 0.2 + 0.3 * rt, 4 + load)
    columns = {"load": load, "latency": np.where(np.arange(n) % 9, rt, np.nan), "trial": range(n)}
    events = pd.DataFrame({"onset": onsets, "trial_type": "cue", **columns})
    events["<hand>"] = rng.choice(["left", "right", "both"], n)
    covariates = {"cue": ["load", "latency", "trial", "<hand>"]}
    return analyzed(background(rng) + np.outer(patch("Pz"), course), events, covariates=covariates)


def test_each_column_has_its_own_effect_and_no_other(graded):
    found = graded.effects.query("q_value < 0.05 and unit != '%'")  # what varies is power too
    assert list(zip(found.term, found.measure, found.unit, found.response, strict=True)) == [
        ("load", "size", "µV", 0),
        ("latency", "latency", "s", 0),
    ]
    assert found.estimate.tolist() == pytest.approx([10, 0.3], rel=0.15)
    assert (found.low < [10, 0.3]).all() and (found.high > [10, 0.3]).all()


def test_missing_cells_text_and_the_trial_s_number(graded):
    rows, n = graded.effects.drop_duplicates(["term", "effect"]), len(graded.onsets)
    assert rows.effect.tolist()[-2:] == ["left minus both", "right minus both"]
    assert rows.n_trials.tolist()[:2] == [n, n - len(range(0, n, 9))]
    (trial,) = rows[rows.term == "trial"].itertuples()
    assert trial.doubt == "same as drift" and np.isnan(trial.q_value)


def test_the_trials_sizes_follow_the_truth_and_average_to_the_response_s(graded):
    trials = graded.trials[graded.trials.response == 0]
    assert trials.signal_size.mean() == pytest.approx(graded.responses["size"][0])
    late = 0.2 + 0.3 * trials.event_latency - graded.responses.latency[0]
    at_the_latency = (4 + trials.load) * np.exp(-0.5 * (late / 0.035) ** 2)
    assert trials.signal_size.corr(at_the_latency) > 0.7 and set(trials.signal_unit) == {"µV"}


def test_effects_are_told_and_stored(graded, tmp_path):
    assert "as load grows" in str(graded) and "Freedman-Lane" in graded.methods
    graded.report(tmp_path / "report.html")
    n_unknown = len(range(0, len(graded.onsets), 9))
    assert f"latency, after cue ({n_unknown} of its trials cannot be used)" in str(graded)
    assert "&lt;hand&gt;, left minus both, after cue" in (tmp_path / "report.html").read_text()
    for row, x, y in graded.views.scatters:  # the dots bear out the line
        assert graded.effects.low[row] < np.polyfit(x, y, 1)[0] < graded.effects.high[row]
    assert len(graded.views.scatters) >= 2
    graded.save(tmp_path / "out")
    pd.testing.assert_frame_equal(dripp.load(tmp_path / "out").effects, graded.effects)


def test_a_response_that_fades_is_no_effect_of_a_column_that_drifts():
    rng = np.random.default_rng(1)
    n = len(onsets := stimuli(rng, gap=(0.9, 1.3)))
    course = sized(onsets + np.linspace(0.25, 0.33, n), np.linspace(8, 2, n))
    events = pd.DataFrame({"onset": onsets, "trial_type": "cue"})
    results = analyzed(background(rng) + np.outer(patch("Pz"), course), events)
    settings = Settings(drivers={"cue": "cue"}, covariates={"cue": "x"}, fit=results.fit_settings)
    columns = [np.linspace(0, 1, n) + rng.normal(0, 0.03, n) for _ in range(10)]
    columns += [np.cumsum(rng.normal(size=n)) for _ in range(10)]
    found = [
        effects_of(results, settings, pd.DataFrame({"x": x}), 0).q_value.min() for x in columns
    ]
    assert np.sum(np.array(found) < 0.05) <= 2 and np.isfinite(found).all()


def conditions(seed):
    rng = np.random.default_rng(seed)
    onsets = stimuli(rng, gap=(0.8, 1.2))
    is_a = rng.random(len(onsets)) < 0.4
    return (
        rng,
        onsets,
        is_a,
        pd.DataFrame({"onset": onsets, "trial_type": np.where(is_a, "a", "b")}),
    )


@pytest.mark.parametrize(("measure", "truth"), [("size", -20), ("latency", 0.05)])
def test_a_contrast_tells_a_smaller_wave_from_a_later_one(measure, truth):
    rng, onsets, is_a, events = conditions(2)
    later, smaller = (is_a * (measure == own) for own in ("latency", "size"))
    signal = background(rng) + np.outer(
        patch("Pz"), sized(onsets + 0.3 + 0.05 * later, 5 - 2 * smaller)
    )
    results = analyzed(signal, events, "ab", contrast=("a", "b"))
    found = results.effects[results.effects.q_value < 0.05].query("measure != 'rate'")
    assert set(found.measure) == {measure} and set(found.term) == {"a - b"}
    assert found.estimate.tolist() == pytest.approx([truth] * 2, rel=0.25)
    counts = results.trials[results.trials.response == 0].groupby("driver").signal_size.count()
    assert counts.tolist() == [is_a.sum(), (~is_a).sum()]


def test_a_response_that_is_listed_under_a_cue_is_compared_between_the_targets():
    rng, onsets, is_a, events = conditions(7)
    events = pd.concat([events, events.assign(onset=onsets - 0.2, trial_type="cue")])
    signal = background(rng) + np.outer(patch("Pz"), sized(onsets + 0.3, 5 - 2 * is_a))
    results = analyzed(signal, events, ("a", "b", "cue"), contrast=("a", "b"))
    row = results.effects.iloc[0]
    assert results.responses.driver[row.response] == "cue" and row.q_value < 0.05
    assert row.latency == pytest.approx(0.3, abs=0.01) and row.estimate == pytest.approx(
        -20, rel=1 / 3
    )


def test_a_difference_that_belongs_to_no_response_is_found():
    rng, onsets, is_a, events = conditions(3)
    course = sized(onsets + 0.4, 1.5 * (is_a - is_a.mean()))
    signal = background(rng) + np.outer(patch("P3"), course)
    events = events.assign(trial_type="cue", side=np.where(is_a, "b", "a"))
    results = analyzed(signal, events, covariates={"cue": "side"})
    (row,) = results.effects[results.effects.q_value < 0.05].itertuples()
    assert results.responses.empty and pd.isna(row.response) and row.channel == "P3"
    assert row.latency == pytest.approx(0.4, abs=0.01) and 0 < row.low < 15 < row.high


def test_a_change_in_power_follows_its_covariate():
    rng = np.random.default_rng(4)
    onsets = stimuli(rng, gap=(1.8, 2.2))
    gains = rng.uniform(0.1, 0.9, len(onsets))  # of the power
    during = (DELAYS - onsets > 0.2) & (DELAYS - onsets < 0.9)
    rhythm = 6 * np.sin(2 * np.pi * 11 * DELAYS[:, 0] + np.cumsum(rng.normal(0, 0.2, len(DELAYS))))
    signal = background(rng) + np.outer(patch("C3"), rhythm * np.sqrt(1 + during @ (gains - 1)))
    events = pd.DataFrame({"onset": onsets, "trial_type": "cue", "gain": gains})
    effects = analyzed(signal, events, support=(0, 1.1), covariates={"cue": "gain"}).effects
    row = effects[effects.measure == "size"].iloc[0]
    assert row.q_value < 0.05 and row.unit == "%" and row.estimate == pytest.approx(100, rel=0.2)


def effects_on_a_regular_rhythm(seed, later=0.0):
    rng = np.random.default_rng(seed)
    onsets = stimuli(rng, gap=(1.8, 2.2))
    is_a = rng.random(len(onsets)) < 0.4
    delays = DELAYS - onsets - later * is_a
    power = 1 - 0.55 * ((delays > 0.2) & (delays < 0.8)).sum(axis=1)
    rhythm = 4 * np.sin(2 * np.pi * 11 * DELAYS[:, 0] + np.cumsum(rng.normal(0, 0.2, len(DELAYS))))
    signal = background(rng) + np.outer(patch("C3"), rhythm * np.sqrt(power))
    events = pd.DataFrame({"onset": onsets, "trial_type": np.where(is_a, "a", "b")})
    return analyzed(signal, events, "ab", support=(0, 1.2), contrast=("a", "b")).effects


@pytest.mark.parametrize("seed", [2, 3])
def test_a_rhythm_s_source_does_not_favour_the_driver_that_it_was_found_after(seed):
    effects = effects_on_a_regular_rhythm(seed)
    assert effects.response.notna().any() and effects.q_value.min() > 0.05


def test_a_later_fall_is_no_smaller_one():
    effects = effects_on_a_regular_rhythm(3, later=0.15).query("frequency < 14")
    effects = effects.groupby("measure").estimate
    assert effects.get_group("latency").tolist() == pytest.approx([0.15] * 2, rel=1 / 3)
    assert effects.get_group("size").abs().max() < 5


def test_each_wave_is_locked_to_its_own_driver_and_the_reaction_time_is_no_effect():
    rng = np.random.default_rng(5)
    cues = stimuli(rng)
    presses = cues + rng.uniform(0.3, 0.55, len(cues))
    signal = background(rng) + 4 * np.outer(patch("Oz"), waves(cues + 0.2))
    signal -= 4 * np.outer(patch("FC1"), waves(presses + 0.05))
    names = np.repeat(["cue", "press"], len(cues))
    events = pd.DataFrame({"onset": [*cues, *presses], "trial_type": names})
    results = analyzed(signal, events, ("cue", "press"), covariates={"cue": "press"})
    locked = results.responses.set_index("channel").locked_to
    assert locked.to_dict() == {"Oz": "cue", "FC1": "press"}
    told = dict(zip(results.responses.channel, results.sentences, strict=True))
    assert re.search(r"It is time-locked to press\. Its reliability is \d+%\.$", told["FC1"])
    assert results.effects.q_value.min() > 0.05


def test_a_signal_that_is_too_slow_for_any_rhythm_has_its_effects():
    rng = np.random.default_rng(6)
    load = rng.normal(size=len(onsets := stimuli(rng)))
    signal = background(rng, n_channels=2) + sized(onsets + 0.4, 10 + 3 * load)
    events = pd.DataFrame({"onset": onsets, "trial_type": "cue", "load": load})
    results = analyzed(signal, events, lowpass=3, covariates={"cue": "load"})
    assert results.effects.q_value[0] < 0.05 and not len(results.maps.bands)


ONSETS = pd.DataFrame({"driver": "cue", "run": 0, "onset": range(20), "duration": 0.0})
CELLS = pd.DataFrame({"a": np.arange(20) ** 2 % 7, "b": np.arange(20) % 3, "same": "x"}).assign(
    total=lambda table: table.a + 2 * table.b, name=list("abcdefghijklmnopqrst"), empty=None
)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["totl"], "no values in a column 'totl'.*'total'"),
        (["empty"], "no values in a column 'empty'"),
        (["same"], "'same' has 1 distinct"),
        (["name"], "'name' has 20 distinct"),
        (["a", "b", "total"], "'a' follows from 'b', 'total'. They are collinear"),
    ],
)
def test_a_column_that_cannot_be_tested_is_named(names, message):
    with pytest.raises(ValueError, match=message):
        find_covariates(ONSETS, CELLS.astype("string"), {"cue": names})


@pytest.mark.slow
def test_the_p300_s_difference_is_that_of_mne(data):
    drivers = {"target": "target", "nontarget": "nontarget"}
    runs = sorted((data / "eeg-oddball").glob("*.fif"))
    results = dripp.analyze(runs, drivers, contrast=tuple(drivers), cores=1)
    row = results.effects.query("measure == 'size' and unit == 'µV' and driver == 'target'").iloc[0]
    epochs = mne.Epochs(results.cleaned, event_id=list(drivers), tmin=-0.2, tmax=1)
    wave = mne.combine_evoked([epochs[name].average() for name in drivers], [1, -1])
    _, latency, peak = wave.pick([row.channel]).get_peak(return_amplitude=True)
    assert row.q_value < 0.01 and abs(row.latency - latency) < 0.03
    assert row.estimate == pytest.approx(1e6 * peak, abs=2)


def test_the_late_wave_comes_later_with_a_slower_press(data):
    raw = mne.io.read_raw(data / "eeg-eeglab/test_raw.set")
    events = pd.DataFrame(
        {"onset": raw.annotations.onset, "trial_type": raw.annotations.description}
    )
    events["rt"] = -events.onset.diff(-1).where(events.trial_type.shift(-1) == "rt")
    options = {"events": events, "covariates": {"square": ["rt"]}, "cores": 1}
    effects = dripp.analyze(raw, {"square": "square"}, **options).effects
    row = effects.query("measure == 'latency' and 0.35 < latency < 0.5").iloc[0]
    assert row.q_value < 0.05 and 0 < row.low < row.high < 1


@pytest.mark.slow
def test_slopes_that_are_planted_in_real_eeg_come_back(data):
    found = slopes_in(2)
    assert [found["size"], found["latency"]] == pytest.approx([1, 1], abs=1 / 3)
