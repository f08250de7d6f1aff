"""`combine`, on simulated maps of subjects who show nothing alone."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
from scenes import MONTAGE, PLACES, patch
from scipy import stats
from scipy.ndimage import gaussian_filter1d
from support import ROOT

import dripp
from dripp.group.sessions import Cohort, Session
from dripp.group.study import study
from dripp.results.maps import Map, Maps
from dripp.results.patterns import Patterns
from dripp.vocabulary import JOINT_COLUMNS

BANDS, FRAMES = 3.75 * 2 ** (np.arange(7) / 2), np.arange(17) / 8
MIXING = np.array([patch(name) for name in PLACES]) / 1.5
NOBODY = pd.DataFrame({"participant_id": []}, dtype=str)


def session(rng, subject, wave, power):
    """`wave` and `power` give each term's truth. A subject lacks channels, and has its own rate."""
    kept, sfreq = rng.permutation(32)[:29], rng.choice([128, 150])
    delays, terms = np.arange(-sfreq // 2, 2 * sfreq) / sfreq, []
    for term in ("", "load"):
        noise = gaussian_filter1d(rng.normal(0, 5, (len(delays), 32)), 2, axis=0)
        average = wave(term, delays) + noise @ MIXING + 0.2 * noise[::-1]
        change = power(term) + gaussian_filter1d(rng.normal(0, 0.15, (17, 7, 32)), 1, axis=0)
        names = term, "per unit" * bool(term), np.array(["cue"]), np.array([0, 2])
        terms.append(Map(*names, delays, average[:, kept], FRAMES, *[change[..., kept]] * 2))
    channels = list(np.array(list(PLACES))[kept])
    info = mne.create_info(channels, sfreq, "eeg").set_montage(MONTAGE)
    source = Maps(np.array(["µV"] * 29), BANDS, terms), info
    u, v = np.ones((1, 29)), np.ones((1, sfreq // 2))
    return Session(subject, channels, u, v, sfreq, Patterns.of([], JOINT_COLUMNS), source)


def tables(sessions, people=NOBODY):
    cohort = Cohort({f"r{n}": own for n, own in enumerate(sessions)}, 0.05)
    return study({"dataset": "d", "origin": "simulated"}, cohort, pd.DataFrame(), people).tables


def bump(delays, latency):
    return np.outer(np.exp(-0.5 * ((delays - latency) / 0.035) ** 2), patch("Pz"))


def fall(band, channel):
    during = (FRAMES >= 0.5) & (FRAMES <= 1.5)
    return -0.3 * during[:, None, None] * np.isin(range(7), band)[:, None] * patch(channel, 0.04)


@pytest.fixture(scope="module")
def found():
    def wave(term, delays):  # a unit of load delays it by 10 ms
        return 5 * (bump(delays, 0.305) - bump(delays, 0.295)) if term else 5 * bump(delays, 0.3)

    def power(term):
        return (
            fall([4, 5], "C3")
            if term
            else fall([2, 3], "C3") + fall([2, 3], "C4") + fall([4, 5], "C3")
        )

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
        (15, "C3"),
    }
    assert rows["size"].tolist() == pytest.approx([100 * np.expm1(-0.3)] * 3, rel=0.25)
    assert (rows.start - 0.5).abs().max() <= 0.25 and (rows.end - 1.5).abs().max() <= 0.25


def test_a_covariate_is_tested_across_subjects(found):
    rows = found["group_effects"].query("q_value < 0.05")
    (beta,) = rows.query("measure == 'size'").itertuples()
    assert beta.channel == "C3" and 15 < beta.frequency < 30 and beta.high < 0
    wave = found["group_effects"].query("measure == 'latency' and response == 0").iloc[0]
    assert wave.low < 0.01 < wave.high and wave.n_subjects == 24


def test_noise_gives_hardly_a_result():
    rng, n_found = np.random.default_rng(1), np.zeros(2)
    for _ in range(20):
        own = tables([session(rng, f"s{n}", lambda *_: 0, lambda _: 0) for n in range(10)])
        n_found += [len(own["group"]) > 0, (own["group_effects"].q_value < 0.05).any()]
    assert n_found.max() <= 2


def test_a_person_s_many_sessions_are_no_cohort():
    rng = np.random.default_rng(2)
    sessions = [session(rng, "a", lambda _, t: 9 * bump(t, 0.3), lambda _: 0) for _ in range(12)]
    assert tables([*sessions, replace(sessions[0], subject="b")])["group"].empty


def test_the_folders_of_both_releases_can_be_combined(tmp_path):
    for name in ("format-1", "second-release"):
        folder = ROOT / "tests/data" / name
        together = dripp.combine({"a": folder, "b": dripp.load(folder), "c": [folder, folder]})
        assert (together.responses.n_subjects == 3).all() and len(together.responses)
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
