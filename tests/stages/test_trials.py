"""Single trials, on simulated waves with a known latency and size in each, and on real EEG."""

import mne
import numpy as np
import pandas as pd
import pytest
from scenes import SFREQ, as_raw, background, patch, stimuli, waves
from scipy.stats import spearmanr
from support import ONSETS, make_raw

import dripp

QUICK = {"n_atoms": 3, "cores": 1, "fit": {"n_resamples": 40, "n_surrogates": 399}}


def test_a_wave_s_presence_latency_and_size_come_back():
    rng = np.random.default_rng(0)
    onsets = stimuli(rng)
    delays, sizes = rng.uniform(0.25, 0.35, len(onsets)), rng.uniform(3, 6, len(onsets))
    present = rng.random(len(onsets)) < 0.7
    course = sum(
        size * waves([t])
        for t, size in zip((onsets + delays)[present], sizes[present], strict=True)
    )
    noise = background(rng)
    raw = as_raw(noise + np.outer(patch("Pz"), course), cue=onsets)
    raw.annotations.append(onsets[5] + 0.1, 0.5, "BAD_cough")
    results = dripp.analyze(raw, {"cue": "cue"}, **QUICK)
    trials = results.trials[results.trials.response == 0]
    np.testing.assert_allclose(trials.onset, onsets, atol=1e-5)
    assert trials[["probability", "latency", "amplitude"]].iloc[5].isna().all()
    seen = np.arange(len(onsets)) != 5
    assert ((trials.probability > 0.5) == present)[seen].mean() > 0.95
    assert trials.latency[trials.probability < 0.5].isna().all()
    found = trials.latency.notna() & present
    assert np.median(np.abs(trials.latency - delays)[found]) < 0.008
    # Least squares that knows the true wave, its latencies and the noise does hardly better.
    source = np.linalg.solve(np.cov(noise), patch("Pz")) @ raw.get_data()
    knowing = np.array([source @ waves([t]) for t in onsets + delays])
    ours, best = np.corrcoef([sizes[found], trials.amplitude[found], knowing[found]])[0, 1:]
    assert ours > 0.85 * best
    assert trials.amplitude[found].mean() == pytest.approx(10 * sizes[found].mean(), rel=0.2)
    assert abs(trials.amplitude[seen & ~present].mean()) < 0.1 * trials.amplitude[found].mean()
    assert results.plot_trials(0).axes[0].get_ylabel() == "Trials, by latency"


def test_a_fall_s_depth_tells_the_trials_that_have_it():
    rng = np.random.default_rng(1)
    onsets = stimuli(rng, 240, gap=(4, 5))
    present, times = rng.random(len(onsets)) < 0.7, np.arange(240 * SFREQ) / SFREQ
    blocked = (np.abs(times[:, None] - onsets[present] - 1.1) < 0.9).any(axis=1)
    rhythm = 3 * np.sin(2 * np.pi * 10 * times + np.cumsum(rng.normal(0, 0.1, len(times))))
    raw = as_raw(background(rng, 240) + np.outer(patch("C3"), rhythm * ~blocked), cue=onsets)
    results = dripp.analyze(raw, {"cue": "cue"}, support=(0, 2.5), n_atoms=8)
    fall = results.responses[results.responses.verdict == "suppressed"].response.iloc[0]
    trials = results.trials[results.trials.response == fall]
    assert trials.latency.isna().all()
    assert trials.amplitude[present].mean() > 0.7 and abs(trials.amplitude[~present].mean()) < 0.2
    assert ((trials.probability > 0.5) == present).mean() > 0.9


def test_the_table_s_own_columns_come_along_as_they_were(tmp_path):
    rows = [f"{t};tone;{i:03};0,{i + 10};=1+1;none;1700000000.123456" for i, t in enumerate(ONSETS)]
    rows[0] = rows[0].replace("0,10", "")
    head = "onset;trial_type;image;response;=note;mask;self"
    (tmp_path / "events.csv").write_text("\n".join([head, *reversed(rows)]))
    results = dripp.analyze(make_raw(), {"tone": "tone"}, events=tmp_path / "events.csv", **QUICK)
    results.save(tmp_path / "out")
    trials = dripp.load(tmp_path / "out").trials
    pd.testing.assert_frame_equal(trials, results.trials)
    own = trials[trials.response == 0].loc[:, "trial_type":]
    assert list(own)[-2:] == ["signal_size", "signal_unit"]
    assert list(own)[:-2] == [
        "trial_type",
        "image",
        "event_response",
        "event_=note",
        "mask",
        "self",
    ]
    assert own.iloc[7, :-2].tolist() == ["tone", "007", 0.17, "=1+1", "none", 1700000000.123456]
    assert np.isnan(own.event_response[0])
    assert (
        "\t007\t0.17\t'=1+1\tnone\t1700000000.123456\t" in (tmp_path / "out/trials.tsv").read_text()
    )


def test_without_a_response_the_tables_are_empty_and_have_their_columns(tmp_path):
    onsets = np.sort(np.random.default_rng(3).uniform(1, 58, 30))
    events = pd.DataFrame({"onset": onsets, "trial_type": "a"})
    dripp.analyze(make_raw(), {"a": "a"}, events=events, **QUICK).save(tmp_path)
    results = dripp.load(tmp_path)
    assert results.trials.empty and list(results.trials)[-6:] == [
        "amplitude",
        "verdict",
        "artifact",
        "trial_type",
        "signal_size",
        "signal_unit",
    ]
    assert results.contrasts.empty and "q_value" in results.contrasts


def test_the_real_late_wave_follows_the_reaction_time(data):
    raw = mne.io.read_raw(data / "eeg-eeglab/test_raw.set")
    results = dripp.analyze(raw, {"square": "square"})
    late = results.responses.query("kind == 'wave' and 0.35 < latency < 0.5").response.iloc[0]
    presses = pd.DataFrame({"press": raw.annotations.onset[raw.annotations.description == "rt"]})
    trials = results.trials[results.trials.response == late]
    trials = pd.merge_asof(
        trials, presses, left_on="onset", right_on="press", direction="forward", tolerance=1.5
    ).dropna(subset=["latency", "press"])
    assert len(trials) >= 50
    assert spearmanr(trials.latency, trials.press - trials.onset).statistic >= 0.45
