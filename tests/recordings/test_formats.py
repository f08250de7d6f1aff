import shutil

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
from support import CHANNELS, ONSETS, make_raw

from dripp.config import Dataset, Events, Prepare, Read
from dripp.errors import InputError
from dripp.recordings.bids import find_recordings
from dripp.recordings.files import Recording
from dripp.recordings.formats import signal_files
from dripp.recordings.loading import load_runs
from dripp.recordings.readers import read_signal
from dripp.signal.plan import make_plan
from dripp.stages.onsets import find_onsets


def export(folder, suffix):
    path = folder / f"a_raw{suffix}"
    if suffix == ".fif":
        make_raw().save(path)
    else:
        mne.export.export_raw(path, make_raw())
    return path


@pytest.mark.parametrize("suffix", [".fif", ".edf", ".bdf", ".vhdr", ".set"])
def test_each_format_is_read_and_its_truncation_noticed(tmp_path, suffix):
    recording = Recording(dataset="d", name="r", runs=[export(tmp_path, suffix)])
    runs = load_runs(recording, Read())
    np.testing.assert_allclose(runs[0].raw.get_data(), make_raw().get_data(), atol=1e-8)
    onsets = find_onsets(runs, Events(drivers={"a": ["*tone"]})).onsets
    np.testing.assert_allclose(onsets.onset, ONSETS, atol=0.0051)

    largest = max(
        (f for f in signal_files(recording.runs[0]) if f.exists()), key=lambda f: f.stat().st_size
    )
    largest.write_bytes(largest.read_bytes()[: largest.stat().st_size // 2])
    with pytest.raises(InputError, match="truncated"):
        load_runs(recording, Read())


def test_split_files(tmp_path):
    raw = mne.io.RawArray(np.ones((6, 100_000)), make_raw().info)
    raw.save(tmp_path / "a_raw.fif", split_size="2MB")
    assert len(signal_files(tmp_path / "a_raw.fif")) == len(list(tmp_path.iterdir())) > 1
    assert read_signal(tmp_path / "a_raw.fif", Read()).n_times == 100_000
    (tmp_path / "a_raw-1.fif").unlink()
    with pytest.raises(InputError, match=r"a_raw-1\.fif is missing"):
        read_signal(tmp_path / "a_raw.fif", Read())


@pytest.mark.parametrize(
    ("clock", "scale", "sep", "decimal"), [("time", 1, ",", "."), ("Time (ms)", 1000, ";", ",")]
)
def test_a_table_with_a_clock_and_markers(tmp_path, clock, scale, sep, decimal):
    raw = make_raw()
    table = pd.DataFrame(1e6 * raw.get_data().T, columns=CHANNELS)
    table.insert(0, clock, scale * (5000 + raw.times))
    table["Right AUX"], table["Marker0"] = 1.5, np.where(np.arange(raw.n_times) == 300, 2, np.nan)
    table.to_csv(tmp_path / "a.csv", index=False, sep=sep, decimal=decimal)
    read = read_signal(tmp_path / "a.csv", Read(unit="uV"))
    assert (read.info["sfreq"], read.get_channel_types()) == (200, ["eeg"] * 6 + ["misc", "stim"])
    np.testing.assert_allclose(read.get_data("eeg"), raw.get_data())


def test_bare_arrays_need_their_rate(tmp_path):
    signal = make_raw().get_data()
    np.save(tmp_path / "tall.npy", signal.T)
    np.savetxt(tmp_path / "plain.txt", signal.T)
    np.savetxt(tmp_path / "one.txt", signal[0], header="[C3-A1]", comments="")
    for name, expected in [("tall.npy", signal), ("plain.txt", signal), ("one.txt", signal[:1])]:
        np.testing.assert_allclose(
            read_signal(tmp_path / name, Read(sfreq=200)).get_data(), expected
        )
        with pytest.raises(InputError, match="--input-sfreq"):
            read_signal(tmp_path / name, Read())


def test_a_pickle_is_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}]))
    with pytest.raises(InputError, match="Cannot read"):
        read_signal(tmp_path / "a.npy", Read(sfreq=1))


def test_a_bids_tree(tmp_path):
    for subject, session, run in [("01", "a", 1), ("01", "a", 2), ("01", "b", 1), ("02", "a", 1)]:
        raw = make_raw()
        raw.info["bads"] = ["Oz"]
        place = mne_bids.BIDSPath(subject, session, "odd", run=run, root=tmp_path, datatype="eeg")
        mne_bids.write_raw_bids(raw, place, event_id={"tone": 4}, format="EDF", allow_preload=True)

    def found(**chosen):
        return find_recordings(
            "d", Dataset(source="bids", root=tmp_path, drivers={"a": "4"}, **chosen), tmp_path
        )

    assert [len(recording.runs) for recording in found()] == [2, 1, 1]
    assert [r.name for r in found(subjects="sub-01", runs="02")] == ["sub-01_ses-a_task-odd"]
    recording = found(sessions="b")[0]
    runs = load_runs(recording, Read())
    assert make_plan(runs, Prepare()).left_out == {"Oz": "marked bad"}
    onsets = find_onsets(runs, Events(drivers={"name": ["tone"], "value": ["4"]})).onsets
    np.testing.assert_allclose(onsets.onset, np.tile(ONSETS, 2))


def test_a_units_row_and_missing_first_samples(tmp_path):
    (tmp_path / "a.csv").write_text("Fz,Cz\nuV,uV\nnan,nan\n1,2\n3,4\n5,6\n")
    raw = read_signal(tmp_path / "a.csv", Read(sfreq=100))
    assert raw.ch_names == ["Fz", "Cz"]
    np.testing.assert_array_equal(raw.get_data(), [[np.nan, 1, 3, 5], [np.nan, 2, 4, 6]])


def test_real_sidecars_with_the_start_of_their_recording(data, tmp_path):
    root = shutil.copytree(
        data / "bids-sample-sidecars", tmp_path / "bids", copy_function=shutil.copyfile
    )
    (root / "sub-01/meg").chmod(0o755)
    shutil.copyfile(
        data / "meg-sample/sample_24s_raw.fif",
        root / "sub-01/meg/sub-01_task-audiovisual_run-01_meg.fif",
    )
    (recording,) = find_recordings("d", Dataset(source="bids", root=root, drivers={"a": "1"}), root)
    runs = load_runs(recording, Read())
    assert make_plan(runs, Prepare()).left_out == {"MEG 2443": "marked bad"}
    onsets = find_onsets(runs, Events(drivers={"a": ["Auditory/*"]})).onsets.onset
    triggers = mne.find_events(runs[0].raw)
    expected = (triggers[triggers[:, 2] <= 2, 0] - runs[0].raw.first_samp) / runs[0].raw.info[
        "sfreq"
    ]
    np.testing.assert_allclose(onsets[onsets < runs[0].raw.duration], expected, atol=1e-3)
