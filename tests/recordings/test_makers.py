"""Each maker's files, and what is said of a file that cannot be read."""

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
import reading
from reading import SIGNAL, account, counts, names_of, onsets, opened, pulses, with_lines, write_edf
from scipy.io import savemat
from support import CHANNELS, ONSETS, make_raw

from dripp.config import Events
from dripp.errors import InputError
from dripp.recordings.formats import format_of
from dripp.recordings.readers import faults
from dripp.stages.onsets import find_onsets


@pytest.mark.parametrize(
    ("name", "write", "label"),
    [
        ("a.raw", reading.write_egi, "DIN7"),
        ("a.mff", reading.write_mff, "DIN7"),
        ("a.cnt", reading.write_neuroscan, "7"),
        ("a.cnt", lambda path: reading.write_neuroscan(path, 32), "7"),
        ("a.cnt", reading.write_ant, "7"),
        ("a.cdt", reading.write_curry, "7"),
        ("a.xdf", reading.write_xdf, "7"),
    ],
)
def test_the_signal_and_the_events_come_back(tmp_path, name, write, label):
    run = opened(write(tmp_path / name))
    np.testing.assert_allclose(run.raw.get_data("eeg")[:6], SIGNAL, atol=1e-7)
    np.testing.assert_allclose(onsets(run, label), ONSETS, atol=0.0051)
    assert run.raw.info["sfreq"] == 200


def test_an_ant_file_that_would_crash_its_reader_is_refused(tmp_path):
    with pytest.raises(InputError, match="lacks the recording's date"):
        opened(reading.write_ant(tmp_path / "a.cnt", described=False))


def test_settings_for_what_a_file_leaves_open(tmp_path):
    assert opened(reading.write_neuroscan(tmp_path / "a.cnt"), sample_bits="32").raw.duration == 30
    path = reading.write_xdf(tmp_path / "a.xdf", more=["partner"])
    with pytest.raises(InputError, match=r"cap, partner.*--stream"):
        opened(path)
    assert "left out cap" in opened(path, stream="partner").notes[0]


@pytest.mark.parametrize(
    ("label", "encoding"),
    [("yeux fermés", "latin-1"), ("yeux fermés", "utf-8"), ("глаза", "utf-8"), ("глаза", "cp1251")],
)
def test_edf_annotations_in_any_code_page(tmp_path, label, encoding):
    data = label.encode(encoding)
    path = write_edf(tmp_path / "a.edf", labels=["X" * len(data)])
    path.write_bytes(path.read_bytes().replace(b"\x14" + b"X" * len(data), b"\x14" + data))
    if encoding == "cp1251":
        with pytest.raises(InputError, match="garbled, give --encoding"):
            find_onsets([opened(path)], Events(drivers={"a": [label]}))
    assert counts(opened(path, encoding="cp1251" if encoding == "cp1251" else None)) == {label: 1}


def test_an_edf_that_was_never_closed_is_not_truncated(tmp_path):
    data = write_edf(tmp_path / "a.edf").read_bytes()
    (tmp_path / "a.edf").write_bytes(data[:236] + b"-1      " + data[244:])
    assert opened(tmp_path / "a.edf").raw.duration == 60


NO_EEG = (
    "EXG1,GSR2,Erg1,Resp,Plet,Temp,COUNTER,INTERPOLATED,RAW_CQ,CQ_AF3,GYROX,TIME_STAMP_ms,"
    "Accel Channel 0,Analog Channel 1,POL DC03,EEG.RawCq,MOT.AccX,POW.AF3.Theta,SpO2,Airflow,"
    "Right AUX,MarkerIndex,Delta_TP9,Battery,HEOG,EKG1,EDA"
)


def test_channels_that_are_no_eeg_by_their_names():
    electrodes = ["EEG.AF3", "ACC1", "TEMP2", "M1", "E129", "EEG Fp1-Ref", "HIP3", "RAW_TP9", "Iz"]
    run = opened(with_lines(dict.fromkeys([*NO_EEG.split(","), *electrodes], SIGNAL[0]), "eeg"))
    assert names_of(run, "eeg") == CHANNELS + electrodes
    assert "EXG1, GSR2" in run.notes[0]


def test_an_openbci_export(tmp_path):
    eeg = [f"EXG Channel {i}" for i in range(6)]
    names = [
        "Sample Index",
        *eeg,
        "Accel Channel 0",
        "Other",
        "Other",
        "Timestamp",
        "Marker Channel",
    ]
    rows = np.arange(12000)
    table = np.vstack(
        [rows % 256, 1e6 * SIGNAL, np.ones((3, 12000)), 1.7e9 + rows / 200, pulses(ONSETS)]
    )
    lines = [
        "%OpenBCI Raw EXG Data",
        "%Sample Rate = 200 Hz",
        ", ".join([*names, "Timestamp (Formatted)"]),
    ]
    lines += [", ".join(f"{x:.4f}" for x in row) + ", 2023-11-14 22:13:20.000" for row in table.T]
    (tmp_path / "a.txt").write_text("\n".join(lines))
    run = opened(tmp_path / "a.txt")
    assert (names_of(run, "eeg"), counts(run), run.raw.duration) == (eeg, {"1": 40}, 60)


def test_an_emotiv_export(tmp_path):
    rows, eeg = np.arange(12000), [f"EEG.{name}" for name in CHANNELS]
    table = pd.DataFrame(4200 + 1e6 * SIGNAL.T, columns=eeg)
    table.insert(0, "Timestamp", 1.7e9 + rows / 200)
    more = {"EEG.Counter": rows % 128, "CQ.Fz": 4, "MOT.AccX": np.where(rows % 4, np.nan, 0.1)}
    more["MarkerValueInt"] = np.where(pulses(ONSETS, width=0), 22, np.nan)
    title = "title:a, start timestamp:1700000000.0, sampling rate:eeg_200;mot_50\n"
    (tmp_path / "a.csv").write_text(title + table.assign(**more).to_csv(index=False))
    run = opened(tmp_path / "a.csv")
    assert (names_of(run, "eeg"), counts(run)) == (eeg, {"22": 40})
    assert account(run).choices["Positions"].endswith("6 of 6")


def test_a_channel_that_is_left_out_costs_no_time(tmp_path):
    idle = np.clip(np.rint(np.random.default_rng(0).normal(size=12000)), -1, 1) * 366
    run = opened(
        write_edf(
            tmp_path / "a.edf", [edfio.EdfSignal(idle, 200, label="X9", physical_dimension="uV")]
        )
    )
    run.raw.annotations.append(10, 5, "BAD_pop", [["Oz"]])
    found = account(run, bads="Oz")
    assert (found.usable_seconds, found.channels_left_out["X9"]) == (60, "noisy")
    assert (found := account(run)).usable_seconds == 60
    assert np.ravel(found.interpolated["Oz"]) / found.sfreq == pytest.approx([10, 15], abs=0.3)


@pytest.mark.parametrize(
    ("types", "taken", "left"),
    [
        ("seeg " * 4 + "eeg eeg", "4 seeg", "2 eeg"),
        ("seeg seeg ecog ecog ecog eeg", "3 ecog, 2 seeg", "1 eeg"),
        ("eeg " * 5 + "dbs", "5 eeg", "1 dbs"),
    ],
)
def test_the_default_takes_the_electrodes_of_which_there_are_more(types, taken, left):
    raw = mne.io.RawArray(SIGNAL, mne.create_info(CHANNELS, 200, types.split()))
    assert f"dripp used the {taken} channels, and left out {left}." in account(opened(raw)).notes[0]


@pytest.fixture(scope="module")
def intact(tmp_path_factory):
    folder, raw = tmp_path_factory.mktemp("intact"), make_raw()
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    epochs.average().save(folder / "a-ave.fif")
    mne.write_events(folder / "a-eve.fif", epochs.events)
    for name in ("a", "lone", "headless"):
        mne.export.export_raw(folder / f"{name}.vhdr", raw)
    (folder / "lone.eeg").unlink()
    (folder / "headless.vhdr").unlink()
    savemat(folder / "a.mat", {"data": {"fsample": 200.0}})
    (folder / "a.ds").mkdir()
    for name in ("a.ds/a.meg4", "a.docx", "a.fdt", "a.nwb", "other.edf"):
        (folder / name).write_bytes(b"something" * 99)
    (folder / "annexed.edf").symlink_to(folder / "elsewhere")
    (folder / "lfs.edf").write_text("version https://git-lfs.example/spec/v1\n")
    header = "timestamps,TP9,AF7\n"
    (folder / "ms.csv").write_text(
        header + "".join(f"{1.5e12 + 4 * i},1.5,2.5\n" for i in range(99))
    )
    (folder / "unnamed.csv").write_text(
        header + "".join(f"{i / 99},1.5,2.5{',0' * (i > 9)}\n" for i in range(99))
    )
    return folder


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("a-ave.fif", "holds averages"),
        ("a-eve.fif", "holds no signal"),
        ("a.eeg", r"opens as a\.vhdr. Name that"),
        ("a.vmrk", r"opens as a\.vhdr. Name that"),
        ("headless.eeg", r"headless\.vhdr. That file is missing"),
        ("lone.vhdr", r"A file is missing.*lone\.eeg"),
        ("a.fdt", r"opens as a\.set"),
        ("a.ds/a.meg4", r"opens as a\.ds"),
        ("a.mat", "FieldTrip.*Convert it to FIF"),
        ("a.nwb", "NWB"),
        ("a.docx", "no format that dripp knows"),
        ("other.edf", "Cannot read .* as EDF"),
        ("annexed.edf", "datalad get"),
        ("lfs.edf", "git lfs pull"),
        ("ms.csv", r"250 Hz.*'timestamps \(ms\)'"),
        ("unnamed.csv", r"line 12: 4 cells.*Give each column a name"),
    ],
)
def test_an_intact_file_is_never_called_damaged(intact, name, cause):
    with pytest.raises(InputError, match=cause) as raised:
        opened(intact / name)
    assert not any(word in str(raised.value) for word in ("damaged", "truncated"))


@pytest.mark.parametrize(
    ("name", "write", "package"),
    [
        ("a.mff", reading.write_mff, "mffpy"),
        ("a.cnt", reading.write_ant, "antio"),
        ("a.cdt", reading.write_curry, "curryreader"),
    ],
)
def test_a_missing_package_is_named(tmp_path, monkeypatch, name, write, package):
    monkeypatch.setattr(faults, "find_spec", lambda wanted: None if wanted == package else wanted)
    with pytest.raises(InputError, match=f"needs a package. Run: pip install {package}$"):
        opened(write(tmp_path / name))


def test_a_raw_file_may_be_kit_s_or_egi_s(tmp_path):
    (tmp_path / "kit.raw").write_bytes(np.array([0, 16, 32, 20], "<u4").tobytes())
    assert format_of(tmp_path / "kit.raw").name == "KIT"
    assert format_of(reading.write_egi(tmp_path / "egi.raw")).name.startswith("EGI")


def test_a_channel_in_a_projector_gets_its_type():
    raw = make_raw().rename_channels({"Oz": "EOG"}).set_eeg_reference(projection=True)
    assert names_of(run := opened(raw), "eog") == ["EOG"]
    assert account(run, proj=True).choices["Channels"].startswith("5 eeg")
