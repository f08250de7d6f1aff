"""Simulated waves around made-up events, in real EEG; and the real oddball's contrast."""

import mne
import numpy as np
import pytest
from scenes import stimuli

import dripp

QUICK = {"n_atoms": 6, "cores": 1, "fit": {"n_resamples": 40}}
SUBJECTS = [1, *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 7))]


def background(data, subject):
    files = sorted(data.glob(f"eeg-motor-cohort/S{subject:03}/*.edf"))
    raw = mne.io.read_raw(files[0], preload=True).set_annotations(None)
    mne.datasets.eegbci.standardize(raw)
    return raw.set_montage("standard_1005")


def plant(raw, peaks, channel):
    """Add a wave of 30 µV at each of the peaks."""
    places = np.array([own["loc"][:3] for own in raw.info["chs"]])
    distances = np.linalg.norm(places - places[raw.ch_names.index(channel)], axis=1)
    course = np.exp(-(((raw.times[:, None] - peaks) / 0.04) ** 2)).sum(axis=1)
    raw[:, :] = raw.get_data() + 3e-5 * np.outer(np.exp(-((distances / 0.06) ** 2)), course)


def reaction_times(data, subject, seed):
    raw, rng = background(data, subject), np.random.default_rng([subject, seed])
    onsets = stimuli(rng, gap=(1.4, 1.9))
    is_easy = rng.random(len(onsets)) < 0.5
    presses = rng.normal(onsets + np.where(is_easy, 0.45, 0.6), 0.07)
    plant(raw, onsets + 0.15, "Oz")
    plant(raw, presses + 0.06, "C3")
    raw.annotations.append(onsets, 0, np.where(is_easy, "easy", "hard"))
    raw.annotations.append(presses, 0, "press")
    drivers = {name: name for name in ("easy", "hard", "press")}
    return dripp.analyze(raw, drivers, contrasts=[("easy", "hard")], **QUICK)


def before_the_press(data, subject, seed, support):
    raw, presses = background(data, subject), stimuli(np.random.default_rng([subject, seed]))
    plant(raw, presses - 0.15, "C3")
    raw.annotations.append(presses, 0, "press")
    return dripp.analyze(raw, {"press": "press"}, support=support, **QUICK)


@pytest.mark.parametrize("subject", SUBJECTS)
def test_reaction_times_alone_make_no_contrast(data, subject):
    results = reaction_times(data, subject, seed=0)
    for table in (results.contrasts, results.effects):
        assert table.q_value.min() > 0.01  # six such tests err in one of 17 attempts
    first = results.responses.drop_duplicates("driver").set_index("driver").latency
    assert first.to_dict() == pytest.approx({"easy": 0.15, "hard": 0.15, "press": 0.06}, abs=0.02)


@pytest.mark.parametrize("subject", SUBJECTS)
def test_a_wave_before_the_press_is_found_there_and_not_after_it(data, subject):
    seen = before_the_press(data, subject, 0, support=(-0.5, 0.5)).responses
    assert (seen.latency[0], seen.channel[0]) == (pytest.approx(-0.15, abs=0.01), "C3")
    unseen = before_the_press(data, subject, 0, support="auto")
    assert (unseen.responses.q_value > 0.01).all()
    assert "has a wave outside its support, at -1" in str(unseen)


@pytest.mark.slow
def test_a_wave_under_the_subject_s_own_blinks_keeps_its_topography(data):
    raw, rng = background(data, 7), np.random.default_rng(0)
    blinks = mne.preprocessing.find_eog_events(raw, ch_name="Fp1")[:, 0] / raw.info["sfreq"]
    blinks = blinks[(np.diff(blinks, prepend=0) > 1) & (blinks < raw.duration - 2)]
    free = [t for t in stimuli(rng, gap=(1, 1.2)) if np.abs(blinks - t).min() > 0.7]
    peaks = np.append(blinks, free[: len(blinks) * 2 // 3])
    before = raw.get_data()
    plant(raw, peaks, "POz")
    truth = np.ptp(raw.get_data() - before, axis=1)
    raw.annotations.append(peaks - 0.3, 0, "cue")
    results = dripp.analyze(raw, {"cue": "cue"}, support=(0, 0.8), **QUICK)
    rows = results.responses[(results.responses.latency - 0.3).abs() < 0.02]
    assert "blink" in set(rows.label)
    topography = results.topography(rows.response[rows.label.isna()].iloc[0])
    assert np.corrcoef(topography, truth)[0, 1] > 0.85


@pytest.fixture(scope="module")
def oddball(data):
    drivers = {"target": "target", "nontarget": "nontarget"}
    runs = sorted(data.glob("eeg-oddball/*.fif"))
    return dripp.analyze(runs, drivers, contrasts=[tuple(drivers)], n_atoms=5)


@pytest.mark.slow
def test_the_real_oddball_s_early_wave_is_not_called_later(oddball):
    """After a target, it is only a shoulder of the P300."""
    early = oddball.responses.query("verdict == 'evoked' and 0.28 < latency < 0.35")
    assert oddball.effects.q_value.min() < 0.05 and "nontarget" in set(early.driver)
    shifts = oddball.effects.query("measure == 'latency' and response in @early.response")
    assert len(shifts) and not ((shifts.q_value < 0.05) | (shifts.estimate.abs() > 0.02)).any()


@pytest.mark.slow
def test_each_wave_of_the_real_oddball_peaks_at_its_channel(oddball):
    rows = oddball.responses.query("kind == 'wave' and label.isna()")
    assert len(rows) >= 4
    for row in rows.itertuples():
        evoked = oddball.evoked(row.driver).copy().filter(None, 15)
        course = np.sign(row.size) * evoked.get_data([row.channel])[0]
        peak, *ends = np.interp([row.latency, row.start, row.end], evoked.times, course)
        assert peak > max(ends), row
