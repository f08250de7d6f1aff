"""Simulated eyes, hearts and muscles in simulated EEG, and the real recordings' own."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
from scenes import PLACES, SFREQ, as_raw, background, patch, stimuli, waves

import dripp
from dripp.responses.labels import label_atoms
from dripp.results.artifacts import Artifacts

QUICK = {"n_atoms": 6, "cores": 1, "fit": {"n_resamples": 40, "support": (0, 0.8)}}
BLINK = patch("Fp1", 0.05) + patch("Fp2", 0.05)
SACCADE = patch("F7", 0.06) - patch("F8", 0.06)
HEART = np.array(list(PLACES.values())) @ [6, 8, 0]
POSTERIOR, MIDLINE = patch("Pz"), patch("Fz")


def eyes(seed, brain=POSTERIOR):
    """A wave at 0.3 s, under a blink in 60% of the trials; a glance at 0.55 s in half of them."""
    rng = np.random.default_rng(seed)
    onsets = stimuli(rng)
    blinks = rng.normal(onsets + 0.3, 0.02)[rng.random(len(onsets)) < 0.6]
    glances = rng.normal(onsets + 0.55, 0.02)[rng.random(len(onsets)) < 0.5]
    data = background(rng) + 2 * np.outer(brain, waves(onsets + 0.3))
    data += 20 * np.outer(BLINK, waves(blinks, width=0.06))
    data += 8 * np.outer(SACCADE, waves(glances, width=0.05))
    return as_raw(data, cue=onsets)


def alike(first, second):
    return abs(np.corrcoef(first, second)[0, 1])


def brain_of(results):
    return results.responses[results.responses.label.isna()]


@pytest.fixture(scope="module")
def results():
    return dripp.analyze(eyes(0), {"cue": "cue"}, **QUICK)


def test_a_wave_under_blinks_keeps_its_topography(results):
    (row,) = brain_of(results).itertuples()
    assert row.latency == pytest.approx(0.3, abs=0.02) and row.channel == "Pz"
    assert alike(results.topography(row.response), POSTERIOR) > 0.9


def test_artifacts_that_follow_the_stimuli_are_told_with_their_own_timing(results):
    told = results.responses.dropna(subset="label").drop_duplicates("label").set_index("label")
    assert told.latency.to_dict() == pytest.approx({"blink": 0.3, "eye movement": 0.55}, abs=0.03)
    shares = results.trials.groupby("response").probability.mean()
    assert shares[told.response["blink"]] == pytest.approx(0.6, abs=0.15)
    assert shares[brain_of(results).response[0]] > 0.85


def test_the_cleaned_signal_is_a_raw_without_the_blinks(results):
    epochs = mne.Epochs(results.cleaned, tmax=0.8)
    assert list(epochs.event_id) == ["cue"] and len(epochs.events) == len(results.onsets)
    peak = epochs.average().crop(0.3, 0.3).data[:, 0]
    assert alike(peak, POSTERIOR) > 0.9 and peak.max() == pytest.approx(2e-5, rel=0.25)
    view, front = results.averages["cue"], results.signal.ch_names.index("Fp1")
    assert np.ptp(view.average[front]) < np.ptp(view.before[front]) / 10


def test_the_sources_are_stored_and_shown(results, tmp_path):
    results.save(tmp_path / "out")
    again = dripp.load(tmp_path / "out")
    assert list(again.artifacts.labels) == list(results.artifacts.labels)
    np.testing.assert_allclose(again.cleaned.get_data(), results.cleaned.get_data(), atol=1e-9)
    again.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "cue, before and after" in page and "subtracted them with beamformers" in page


def test_a_frontal_midline_wave_survives_and_is_no_artifact():
    rng = np.random.default_rng(1)
    onsets, blinks = stimuli(rng), rng.uniform(1, 119, 40)
    data = background(rng) + 4 * np.outer(MIDLINE, waves(onsets + 0.3))
    data += 20 * np.outer(BLINK, waves(blinks, width=0.06))
    results = dripp.analyze(as_raw(data, cue=onsets), {"cue": "cue"}, **QUICK)
    assert list(results.artifacts.labels) == ["blink"]
    (row,) = results.responses.itertuples()
    assert row.channel == "Fz" and row.latency == pytest.approx(0.3, abs=0.02)
    assert alike(results.topography(row.response), MIDLINE) > 0.9


@pytest.mark.parametrize("options", [{"keep_artifacts": True}, {"reg": 0.1}])
def test_nothing_is_subtracted_if_asked_or_in_the_paper_s_recipe(options):
    results = dripp.analyze(eyes(0), {"cue": "cue"}, **QUICK, **options)
    np.testing.assert_array_equal(results.cleaned.get_data(), results.signal.get_data())
    assert ("blink" in results.artifacts.labels) == ("keep_artifacts" in options)
    assert "blink" in set(results.responses.label)


def test_with_few_channels_the_eyes_are_not_subtracted_and_a_note_says_so():
    results = dripp.analyze(eyes(0).pick(["Fp1", "Fp2", "Cz", "Pz"]), {"cue": "cue"}, **QUICK)
    assert not len(results.artifacts.labels) and "the eyes cannot be ruled out" in str(results)


def test_a_signal_without_artifacts_loses_nothing():
    rng = np.random.default_rng(2)
    onsets = stimuli(rng)
    data = background(rng) + 10 * np.outer(MIDLINE, waves(onsets[::2] + 0.3, width=0.06))
    for raw in (as_raw(data, cue=onsets), without_positions(as_raw(data, cue=onsets))):
        assert not len(dripp.analyze(raw, {"cue": "cue"}, **QUICK).artifacts.labels)


def without_positions(raw):
    raw.set_montage(None).rename_channels({name: f"ch{n}" for n, name in enumerate(raw.ch_names)})
    return raw


def test_an_eog_channel_finds_the_blinks_without_any_position():
    raw = eyes(3)
    eog = mne.io.RawArray(raw.get_data("Fp1"), mne.create_info(["VEOG"], SFREQ, "eog"))
    raw = without_positions(raw).add_channels([eog], force_update_info=True)
    results = dripp.analyze(raw, {"cue": "cue"}, **QUICK)
    assert alike(results.artifacts.topographies[0], BLINK) > 0.98
    assert "eye movements cannot be ruled out" in str(results)


@pytest.mark.parametrize("has_ecg", [False, True])
def test_the_heartbeat_is_subtracted_with_or_without_an_ecg(has_ecg):
    rng = np.random.default_rng(4)
    onsets, beats = stimuli(rng), np.cumsum(rng.normal(0.85, 0.03, 140))
    ecg = waves(beats, width=0.012)
    noise = background(rng) + 2 * np.outer(POSTERIOR, waves(onsets + 0.3))
    raw = as_raw(noise + 10 * np.outer(HEART, ecg), cue=onsets)
    if has_ecg:
        own = 1e-3 * (ecg + 0.02 * rng.normal(size=len(ecg)))
        channel = mne.io.RawArray(own[None], mne.create_info(["ECG"], SFREQ, "ecg"))
        raw.add_channels([channel], force_update_info=True)
    results = dripp.analyze(raw, {"cue": "cue"}, **QUICK)
    assert list(results.artifacts.labels) == ["heartbeat"]
    at_beats = np.rint(beats[beats < 119] * SFREQ).astype(int)
    before, after = (
        own.get_data()[:, at_beats].mean(1) for own in (results.signal, results.cleaned)
    )
    assert np.linalg.norm(after) < np.linalg.norm(before) / 10
    assert list(results.responses.channel) == ["Pz"]


def test_a_wave_with_the_heart_s_own_topography_is_kept():
    rng = np.random.default_rng(6)
    onsets, beats = stimuli(rng), np.cumsum(rng.normal(0.85, 0.03, 140))
    course = 10 * waves(beats, width=0.012) + 2 * waves(onsets + 0.3)
    results = dripp.analyze(
        as_raw(background(rng) + np.outer(HEART, course), cue=onsets), {"cue": "cue"}, **QUICK
    )
    assert len(results.artifacts.beat_starts) == pytest.approx((beats < 119).sum(), abs=3)
    row = brain_of(results).iloc[0]
    assert row.latency == pytest.approx(0.3, abs=0.02)
    assert alike(results.topography(row.response), HEART) > 0.9
    view = results.averages["cue"]
    assert view.average.max() == pytest.approx(view.before.max(), rel=0.15)


def test_muscle_is_told_from_gamma_by_its_spectrum_its_place_and_its_twin(results):
    crackle, gamma = waves([0.25], 0.5, 0.012, hertz=32), waves([0.25], 0.5, 0.08, hertz=38)
    rng = np.random.default_rng(5)
    tense, other = rng.uniform(1, 119, (2, 40))
    cases = [  # the topography, the waveform, the times of its bursts, and the label
        (patch("T7", 0.04), crackle, tense, "muscle"),
        (patch("T8", 0.04), gamma, tense, "muscle"),
        (patch("T8", 0.04), gamma, other, None),
        (patch("Oz", 0.09), gamma, tense, None),
        (patch("Cz", 0.06), crackle, tense, None),
    ]
    u, v, times, expected = zip(*cases, strict=True)
    atoms = replace(results.atoms, u=np.array(u), v=np.array(v))
    activations = pd.concat(
        pd.DataFrame(
            {"atom": k, "run": 0, "time": rng.normal(np.repeat(own, 5), 0.1), "amplitude": 1}
        )
        for k, own in enumerate(times)
    ).reset_index(drop=True)
    design = results.preparation.design(results.onsets, results.fit_settings)
    labels = label_atoms(atoms, activations, Artifacts.none(), design, results.prepared)
    assert tuple(map(labels.get, range(len(cases)))) == expected


@pytest.mark.parametrize("has_positions", [False, True])
def test_the_real_eeglab_recording_has_blinks(data, tmp_path, has_positions):
    montage = data / "eeg-eeglab/test_chans.locs" if has_positions else None
    (file,) = data.glob("eeg-eeglab/*.set")
    results = dripp.analyze(file, {"square": "square"}, montage=montage, **QUICK)
    # Its first channel lies at Fpz, and passes 100 µV in each blink.
    frontal = mne.preprocessing.peak_finder(results.signal.get_data(0)[0], 1e-4)[1]
    assert results.artifacts.n_blinks >= (frontal > 1e-4).sum() > 10
    assert results.cleaned.get_data(0).max() < results.signal.get_data(0).max() / 3
    results.report(tmp_path / "report.html")
    of_eog = len(results.preparation.landmarks["blink"][0])
    n_blinks = of_eog if has_positions else results.artifacts.n_blinks
    assert n_blinks > 10
    assert f"Blinks found</th><td>{n_blinks}<" in (tmp_path / "report.html").read_text()
