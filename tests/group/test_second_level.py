"""`combine`, on simulated maps of subjects who show nothing alone."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
from scenes import MONTAGE, PLACES, as_raw, background, patch, stimuli, waves
from scipy import stats
from scipy.ndimage import gaussian_filter1d
from support import ROOT

import dripp
from dripp.group.sessions import Cohort, Session, Shapes
from dripp.group.study import study
from dripp.results.maps import Key, Map, Maps
from dripp.results.rates import Rates
from dripp.storage import empty_table
from dripp.vocabulary import CONTRAST_COLUMNS, RESPONSE_COLUMNS

BANDS, FRAMES = np.array([[4, 7.5], [7.5, 14], [14, 30], [30, 40]]), np.arange(17) / 8
MIXING = np.array([patch(name) for name in PLACES]) / 1.5
NOBODY = pd.DataFrame({"participant_id": []}, dtype=str)


def session(rng, subject, wave, power):
    """`wave` and `power` give each term's truth. A subject lacks channels, and has its own rate."""
    kept, sfreq = rng.permutation(32)[:29], rng.choice([128, 150])
    delays, terms = np.arange(-sfreq // 2, 2 * sfreq) / sfreq, {}
    for term in ("", "load"):
        noise = gaussian_filter1d(rng.normal(0, 5, (len(delays), 32)), 2, axis=0)
        average = wave(term, delays) + noise @ MIXING + 0.2 * noise[::-1]
        change = power(term) + gaussian_filter1d(rng.normal(0, 0.15, (17, 4, 32)), 1, axis=0)
        both, no_lines = np.stack([change[..., kept]] * 3, axis=2), np.empty((1, 0, 29))
        key = Key(term, "per unit" * bool(term), ("cue",))
        terms[key] = Map(
            np.array([0, 2]),
            delays,
            average[None, :, kept],
            FRAMES,
            both[None],
            np.empty(0),
            no_lines,
        )
    channels = list(np.array(list(PLACES))[kept])
    info = mne.create_info(channels, sfreq, "eeg").set_montage(MONTAGE)
    atoms = Shapes(np.array(channels), np.empty((0, 29)), np.empty((0, 1)), sfreq, "")
    maps = Maps(np.array(["µV"] * 29), BANDS, 1, 0.1, terms)
    return Session(subject, atoms, maps, Rates.none(), info)


def tables(sessions, people=NOBODY):
    cohort = Cohort({f"r{n}": own for n, own in enumerate(sessions)}, 0.05)
    return study(
        {"dataset": "d", "origin": "simulated"},
        cohort,
        empty_table(["recording", *RESPONSE_COLUMNS]),
        empty_table(CONTRAST_COLUMNS),
        people,
    ).tables


def bump(delays, latency):
    return np.outer(np.exp(-0.5 * ((delays - latency) / 0.035) ** 2), patch("Pz"))


def fall(band, channel):
    during = (FRAMES >= 0.5) & (FRAMES <= 1.5)
    return -0.3 * during[:, None, None] * np.isin(range(4), band)[:, None] * patch(channel, 0.04)


@pytest.fixture(scope="module")
def found():
    def wave(term, delays):  # a unit of load delays it by 10 ms
        return 5 * (bump(delays, 0.305) - bump(delays, 0.295)) if term else 5 * bump(delays, 0.3)

    def power(term):
        return fall(2, "C3") if term else fall(1, "C3") + fall(1, "C4") + fall(2, "C3")

    rng = np.random.default_rng(0)
    return tables([session(rng, f"s{n}", wave, power) for n in range(24)])


def test_a_wave_is_found_at_its_size_with_everyone_s_estimate(found):
    (row,) = found["group"].query("kind == 'wave'").itertuples()
    assert (row.channel, row.unit, row.n_subjects, row.n_measured) == ("Pz", "µV", 0, 24)
    assert row.size_low < 5 < row.size_high and row.latency_low < 0.3 < row.latency_high
    own = found["group_subjects"].query("group == @row.group")
    interval = stats.ttest_1samp(own["size"], 0).confidence_interval()
    assert [row.size_low, row.size_high] == pytest.approx(list(interval))
    assert own.latency.notna().all() and not own.found.any()


def test_each_band_and_side_is_a_response_of_its_own(found):
    rows = found["group"].query("kind == 'rhythm'")
    assert set(zip(rows.frequency_low, rows.channel, strict=True)) == {
        (7.5, "C3"),
        (7.5, "C4"),
        (14, "C3"),
    }
    assert rows["size"].tolist() == pytest.approx([-30] * 3, rel=0.25)
    assert (rows.start - 0.5).abs().max() <= 0.25 and (rows.end - 1.5).abs().max() <= 0.25


def test_a_fall_that_fills_the_support_is_found_in_twelve_subjects():
    rng, everywhere = np.random.default_rng(0), 1.5 * fall(2, "C3")[8]
    sessions = [session(rng, f"s{n}", lambda *_: 0, lambda _: everywhere) for n in range(12)]
    (row,) = tables(sessions)["group"].itertuples()
    assert (row.channel, row.frequency_low, row.start, row.end) == ("C3", 14, 0, 2)
    assert row.size == pytest.approx(-45, rel=0.1)


def test_a_covariate_is_tested_across_subjects(found):
    rows = found["group_effects"].query("q_value < 0.05")
    (beta,) = rows.query("measure == 'size'").itertuples()
    assert beta.channel == "C3" and 14 < beta.frequency < 30 and beta.high < 0
    wave = found["group_effects"].query("measure == 'latency' and response == 0").iloc[0]
    assert wave.low < 0.01 < wave.high and wave.n_subjects == 24


def test_noise_gives_hardly_a_result():
    rng, n_found = np.random.default_rng(1), np.zeros(2)
    for _ in range(20):
        own = tables([session(rng, f"s{n}", lambda *_: 0, lambda _: 0) for n in range(10)])
        n_found += [len(own["group"]) > 0, (own["group_effects"].q_value < 0.05).any()]
    assert n_found.max() <= 2


def test_a_person_s_many_sessions_count_once():
    rng = np.random.default_rng(2)
    sessions = [session(rng, "a", lambda _, t: 9 * bump(t, 0.3), lambda _: 0) for _ in range(12)]
    rows = tables([*sessions, replace(sessions[0], subject="b")])["group"]
    assert set(zip(rows.n_measured, rows.test, strict=True)) == {(2, "blocks")}


def test_the_folders_of_all_releases_can_be_combined(tmp_path):
    for name in ("format-1", "second-release", "third-release"):
        folder = ROOT / "tests/data" / name
        together = dripp.combine({"a": folder, "b": dripp.load(folder), "c": [folder, folder]})
        first, alone = together.responses.iloc[0], dripp.load(folder).responses
        assert first.n_subjects == 3 and (alone.latency - first.latency).abs().min() < 0.01
        together.report(tmp_path / "group.html")
        assert "SIMULATED" in (tmp_path / "group.html").read_text()


@pytest.mark.parametrize(
    ("results", "participants", "message"),
    [
        ({"a": "x"}, None, "at least two subjects"),
        ({"a": 1, "b": 2}, None, "'a' has neither results nor a folder"),
        ({"a": "nowhere", "b": "nowhere"}, None, "nowhere is not a folder"),
        (None, pd.DataFrame({"age": [20, 30]}), "names any of the subjects"),
        (None, "nowhere.tsv", "nowhere.tsv is not a file"),
    ],
)
def test_bad_input_is_named(results, participants, message):
    with pytest.raises(ValueError, match=message):
        dripp.combine(results or dict.fromkeys("ab", ROOT / "tests/data/format-1"), participants)


def test_seven_subjects_flip_their_blocks_and_the_findings_say_so():
    rng, cohort = np.random.default_rng(0), {}
    for subject in "abcdefg":
        tones, flashes = (onsets := stimuli(rng, 60))[::2], onsets[1::2]
        data = background(rng, 60) + np.outer(patch("Cz"), 0.8 * waves(tones + 0.2, 60))
        data += np.outer(patch("Oz"), 0.8 * waves(flashes + 0.15, 60))
        raw = as_raw(data, tone=tones, flash=flashes).pick(["Fz", "Cz", "Pz", "Oz", "C3", "C4"])
        cohort[subject] = dripp.analyze(
            raw, {"tone": "tone", "flash": "flash"}, n_atoms=1, fit={"n_resamples": 40}
        )
    together = dripp.combine(cohort)
    rows = together.responses.sort_values("latency")
    assert list(zip(rows.driver, rows.channel, rows.test, strict=True)) == [
        ("flash", "Oz", "blocks"),
        ("tone", "Cz", "blocks"),
    ]
    assert (rows.size_low < 8).all() and (rows.size_high > 8).all()
    assert "hold for these subjects only" in str(together)


def test_a_line_that_the_subjects_share_is_found(tmp_path):
    rng, times, cohort = np.random.default_rng(0), np.arange(90 * 150) / 150, {}
    for subject in "abc":
        cues = stimuli(rng, 90, gap=(4.5, 5.5))
        is_on = ((times[:, None] > cues) & (times[:, None] < cues + 3)).any(axis=1)
        data = background(rng, 90, 4) + np.outer(
            [0, 0.1, 0.4, 0.1], is_on * np.sin(2 * np.pi * 17 * times)
        )
        cohort[subject] = dripp.analyze(
            as_raw(data, cue=cues), {"cue": "cue"}, n_atoms=1, support=(0, 3)
        )
    together = dripp.combine(cohort)
    (row,) = together.responses.itertuples()
    assert (row.channel, row.n_subjects, row.frequency) == ("F7", 3, pytest.approx(17, abs=0.3))
    together.report(tmp_path / "group.html")
    assert (
        f"{row.frequency_low:.3g} to {row.frequency_high:.3g} Hz"
        in (tmp_path / "group.html").read_text()
    )


def test_an_older_folder_takes_part_in_a_contrast_with_a_new_one():
    older = dripp.load(ROOT / "tests/data/third-release")
    events, names = older.onsets.rename(columns={"driver": "trial_type"}), older.drivers
    options = {"n_atoms": 2, "lowpass": 0, "support": (0, 0.8), "contrasts": [names]}
    info = mne.create_info(older.signal.ch_names, older.signal.info["sfreq"], "eeg")
    unfiltered = mne.io.RawArray(older.signal.get_data(), info)  # as far as its header says
    newer = dripp.analyze(unfiltered, {name: name for name in names}, events=events, **options)
    together = dripp.combine({"old": ROOT / "tests/data/third-release", "new": newer})
    row = together.effects.query("term == 'rare - usual' and unit == 'µV'").iloc[0]
    assert row.n_subjects == 2 and row.low > 0 and row.estimate == pytest.approx(52, rel=0.15)
    assert "different high-pass filters (0.1 Hz, 1 Hz)" in str(together)
