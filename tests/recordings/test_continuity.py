"""Recordings that were paused, or lost samples on the way."""

from pathlib import Path

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reading import (
    SIGNAL,
    account,
    counts,
    onsets,
    opened,
    pulses,
    write_ctf,
    write_edf_with_pauses,
    write_mff,
    write_xdf,
)
from support import CHANNELS, LATENCY, ONSETS, make_raw

import dripp
from dripp.errors import InputError
from dripp.recordings.readers.stamps import counted, place_by_stamps, spread

KEPT = np.setdiff1d(np.arange(12000), [np.arange(200 * t, 200 * t + 38) for t in range(20, 32)])


def write_csv(path, kept=slice(None), **columns):
    pd.DataFrame(SIGNAL.T, columns=CHANNELS).assign(**columns).iloc[kept].to_csv(path, index=False)
    return path


def test_edf_plus_d(tmp_path):
    path = write_edf_with_pauses(tmp_path / "a.edf", {20: 7.5, 41: 100})
    run, expected = opened(path), ONSETS + 7.5 * (ONSETS >= 20) + 100 * (ONSETS >= 41)
    for label in ("tone", "7"):
        np.testing.assert_allclose(onsets(run, label), expected, atol=1e-6)
    np.testing.assert_allclose(run.raw.get_data("eeg")[:, -3800:], SIGNAL[:, -3800:], atol=1e-7)
    assert account(run).stretches == [(0, 0, 2000), (0, 2750, 4850), (0, 14850, 16750)]
    assert "EDF+D" in opened(mne.io.read_raw(path)).notes[0]


def test_edf_plus_d_without_a_pause_is_one_stretch(tmp_path):
    run = opened(write_edf_with_pauses(tmp_path / "a.edf", {}))
    np.testing.assert_allclose(onsets(run, "tone"), ONSETS, atol=1e-6)
    assert (account(run).stretches, run.notes) == ([(0, 0, 6000)], [])


def test_brainvision_s_new_segment(tmp_path):
    mne.export.export_raw(tmp_path / "a.vhdr", make_raw().set_meas_date(1e9))
    with (tmp_path / "a.vmrk").open("a") as markers:
        markers.write("Mk99=New Segment,,6001,1,0,20200101101000000000\n")
    run = opened(tmp_path / "a.vhdr")
    assert counts(run) == {"Comment/tone": 40}
    assert account(run).stretches == [(0, 0, 3000), (0, 3001, 6000)]


def test_biosemi_s_pause_bit(tmp_path):
    status = pulses(ONSETS) + pulses(np.array([0, 30]), 2**16, width=1) + 2**20
    signals = [
        edfio.BdfSignal(1e6 * x, 200, label=n) for n, x in zip(CHANNELS, SIGNAL, strict=True)
    ]
    signals.append(
        edfio.BdfSignal(status, 200, label="Status", physical_range=(-(2**23), 2**23 - 1))
    )
    edfio.Bdf(signals).write(tmp_path / "a.bdf")
    for run in (opened(tmp_path / "a.bdf"), opened(mne.io.read_raw(tmp_path / "a.bdf"))):
        assert counts(run) == {"1": 40}
        assert account(run).stretches == [(0, 0, 3000), (0, 3001, 6000)]


@pytest.mark.parametrize("start", [0, 1.7e9])
def test_lost_rows_leave_the_latency_alone(tmp_path, start):
    path = write_csv(tmp_path / "a.csv", KEPT, timestamps=start + np.arange(12000) / 200)
    events = pd.DataFrame({"onset": start + ONSETS, "trial_type": "tone"})
    results = dripp.analyze(path, {"tone": "tone"}, events=events, n_atoms=2)
    best = results.responses.iloc[0]
    assert best.latency == pytest.approx(LATENCY, abs=0.01) and best.jitter < 0.02
    assert any("missing in 12 place(s), 2.28 s" in note for note in results.notes)


@pytest.mark.parametrize("sfreq", [None, 200])
@pytest.mark.parametrize("with_counter", [False, True])
def test_markers_move_with_their_rows(tmp_path, sfreq, with_counter):
    rows = np.arange(12000)
    if with_counter:  # a device whose stamps come in bursts longer than the holes
        columns = {"Sample Index": rows % 256, "Timestamp": (rows // 80 + 1) * 0.4}
    else:
        columns = {"time": rows / 200}
    path = write_csv(tmp_path / "a.csv", KEPT, marker=pulses(ONSETS, width=0), **columns)
    expected = ONSETS[np.isin(np.rint(200 * ONSETS), KEPT)]
    np.testing.assert_allclose(onsets(opened(path, sfreq=sfreq), "1"), expected, atol=0.005)


def test_xdf_with_lost_samples(tmp_path):
    run = opened(write_xdf(tmp_path / "a.xdf", KEPT))
    np.testing.assert_allclose(run.raw.get_data()[:, KEPT], SIGNAL[:, KEPT], atol=1e-9)
    np.testing.assert_allclose(onsets(run, "7"), ONSETS, atol=1e-6)
    assert len(account(run).stretches) == 13


holes = st.dictionaries(st.integers(1, 28), st.integers(1, 3000), max_size=6)


def without(lost, shortest=1):
    steps = np.ones(30_000, int)
    steps[[1000 * at for at in lost]] += np.maximum(np.array([*lost.values()], int), shortest)
    return np.cumsum(steps) - 1


@given(holes, st.sampled_from([125, 128, 250, 256, 500, 1000]), st.sampled_from([3, 4, 6]))
def test_even_stamps_show_every_lost_sample(lost, sfreq, decimals):
    samples = without(lost)
    found = place_by_stamps(np.round(1e9 + samples / sfreq, decimals), np.arange(30_000), "a")
    np.testing.assert_array_equal(found.samples, samples)
    assert found.sfreq == pytest.approx(sfreq, rel=1e-5)


@given(holes, st.sampled_from(["late", "noisy", "bursts"]), st.integers(0, 99))
def test_jittered_stamps_show_longer_losses_and_no_others(lost, kind, seed):
    samples, rng = without(lost, shortest=48), np.random.default_rng(seed)
    delays = {
        "late": np.repeat(rng.uniform(0, 0.04, 3000), 10),
        "noisy": rng.normal(0, 0.005, 30_000),
        "bursts": np.tile(np.arange(10)[::-1], 3000) / 256,
    }
    found = place_by_stamps(samples / 256 + delays[kind], np.arange(30_000), "a")
    assert np.abs(found.samples / found.sfreq - samples / 256).max() < 0.015
    assert (np.diff(found.samples) > 1).sum() == len(lost)


@pytest.mark.parametrize(
    "column", [np.zeros(99), np.arange(99) / 2, np.arange(99) // 2, np.sin(range(99))]
)
def test_not_every_column_is_a_counter(column):
    assert counted(column) is None


def test_time_that_jumps_back_or_far_ahead_is_refused(tmp_path):
    with pytest.raises(InputError, match="the time jumps back"):
        opened(write_csv(tmp_path / "a.csv", time=np.arange(12000) % 6000 / 200))
    with pytest.raises(InputError, match="each of its parts as a run"):
        spread(np.zeros((64, 2)), np.array([0, 10**7]), Path("a.csv"))


def test_real_headband_stamps_jitter_and_lose_nothing(data):
    for path in sorted(data.glob("eeg-muse*/**/run-1.csv")):
        stamps = pd.read_csv(path).timestamps.to_numpy()
        found = place_by_stamps(stamps, np.arange(len(stamps)), "a")
        assert (found.samples[-1], found.notes) == (len(stamps) - 1, ())
        kept = np.delete(np.arange(len(stamps)), np.arange(9000, 9024))  # two packets
        found = place_by_stamps(stamps[kept], np.arange(len(kept)), "a")
        assert found.samples[-1] == pytest.approx(len(stamps) - 1, abs=1)


def test_annotations_that_run_together_keep_their_times(tmp_path):
    path = write_edf_with_pauses(tmp_path / "a.edf", {}, end="")
    np.testing.assert_allclose(onsets(run := opened(path), "tone"), ONSETS, atol=1e-6)
    assert set(counts(run)) == {"tone", "7"}
    assert "run together" in opened(mne.io.read_raw_edf(path)).notes[0]


@pytest.mark.parametrize(
    ("layout", "n_stretches"),
    [
        ({}, 1),
        ({"n_trials": 6}, 1),
        ({"n_trials": 6, "pause": 20}, 6),
        ({"n_trials": 6, "n_before": 40}, 6),
        ({"n_trials": 6, "n_before": 40, "pause": 20}, 6),
    ],
)
def test_ctf_trials_are_joined_only_if_they_were_recorded_so(tmp_path, layout, n_stretches):
    run = opened(write_ctf(tmp_path / "a.ds", **layout))
    np.testing.assert_allclose(onsets(run, "7"), ONSETS, atol=1e-6)
    assert len(account(run).stretches) == len(run.gaps.events) + 1 == n_stretches


def test_averages_are_refused(tmp_path):
    mff = write_mff(tmp_path / "a.mff")
    (mff / "categories.xml").write_text("<categories><seg><keyCode>#seg</keyCode></seg>")
    for path in (write_ctf(tmp_path / "a.ds", n_averaged=50), mff):
        with pytest.raises(InputError, match="holds averages"):
            opened(path)


@pytest.mark.parametrize("mark", ["-99", "32766", "discontinuity", "boundary"])
def test_each_mark_of_a_break_cuts_the_signal(mark):
    raw = make_raw()
    raw.annotations.append([15, 30, 45], 2, mark)
    found = account(run := opened(raw))
    assert set(counts(run)) == {"tone"}
    assert len(found.stretches) == 4 and found.usable_seconds > 59.9


def test_beside_a_condition_minus_99_is_a_missing_code():
    run = opened(make_raw(), pd.DataFrame({"onset": ONSETS, "trial_type": "tone", "value": -99}))
    assert counts(run)["tone"] == len(ONSETS) and not run.gaps.events


def test_an_irregular_stream_of_measurements_gives_no_events(tmp_path):
    run = opened(write_xdf(tmp_path / "a.xdf", with_gaze=True))
    assert counts(run) == {"7": len(ONSETS)} and "left out: tracker" in " ".join(run.notes)
