import shutil

import mne
import numpy as np
import pytest
from reading import account, opened
from support import make_raw

from dripp.config import Prepare
from dripp.stages.prepare import prepare

SAMPLE = "meg-sample/sample_24s_raw.fif"


def magnetometers(seed, height=0.04, grade=0):
    info = mne.create_info([f"MEG{i}" for i in range(6)], 200, "mag")
    info["dev_head_t"] = mne.Transform("meg", "head", mne.transforms.translation(0, 0, height))
    for channel in info["chs"]:
        channel["coil_type"] = 5001 | grade << 16
    return opened(mne.io.RawArray(1e-8 * make_raw(seed).get_data(), info))


def test_runs_that_differ_in_head_position_or_grade_are_noted():
    assert account(magnetometers(0), magnetometers(1, height=0.042)).notes == []
    moved, graded = account(magnetometers(0, grade=3), magnetometers(1, height=0.08)).notes
    assert "up to 40 mm" in moved and "compensation grade (3, 0)" in graded


def test_projectors_are_applied_as_mne_does_or_else_noted(data):
    settings = {"picks": "mag", "highpass": 0, "lowpass": 0, "clean": False, "bads": "MEG 0111"}
    run = opened(data / SAMPLE)
    settings["sfreq"] = run.raw.info["sfreq"]
    notes = account(run, proj=False, **settings).notes
    assert "3 projector(s) for these channels are not applied" in notes[0]
    assert "projector" not in " ".join(account(run, picks="grad").notes)
    signal, found = prepare([run], Prepare(**settings))
    expected = run.raw.copy().pick("mag", exclude=["MEG 0111"]).load_data().apply_proj().get_data()
    np.testing.assert_allclose(signal.get_data(), expected, atol=1e-17)
    assert found.notes == []


@pytest.fixture
def in_bids(data, tmp_path):
    folder = tmp_path / "sub-01/meg"
    folder.mkdir(parents=True)
    shutil.copyfile(data / "meg-sample/sss_cal_mgh.dat", folder / "sub-01_acq-calibration_meg.dat")
    shutil.copyfile(data / "meg-sample/ct_sparse_mgh.fif", folder / "sub-01_acq-crosstalk_meg.fif")
    mne.io.read_raw(data / SAMPLE).crop(0, 11).save(folder / "sub-01_task-a_meg.fif")
    return folder / "sub-01_task-a_meg.fif"


def test_maxwell_takes_the_tree_s_files_and_finds_the_bad_channel(data, in_bids):
    raw = mne.io.read_raw(in_bids)
    settings = {"highpass": 0, "lowpass": 0, "clean": False, "sfreq": raw.info["sfreq"]}
    signal, found = prepare(
        [opened(in_bids)], Prepare(picks="grad", maxwell={"st_duration": None}, **settings)
    )
    files = {
        "calibration": data / "meg-sample/sss_cal_mgh.dat",
        "cross_talk": data / "meg-sample/ct_sparse_mgh.fif",
    }
    raw.info["bads"], _ = mne.preprocessing.find_bad_channels_maxwell(raw, min_count=2, **files)
    assert "MEG 2443" in raw.info["bads"]  # as MNE's copy of this recording marks it
    names = ", ".join(raw.info["bads"])
    assert found.notes == [f"Maxwell filtering rebuilt channels found bad: {names}."]
    expected = mne.preprocessing.maxwell_filter(raw, **files)
    np.testing.assert_allclose(signal.get_data(), expected.get_data("grad"), atol=1e-16)
