"""BIDS trees as they are found, and signal that is named twice."""

import shutil

import mne
import numpy as np
import pytest
from reading import account, counts, names_of, opened
from support import CHANNELS, make_raw, save_raw

import dripp
from dripp.cli import main
from dripp.config import Dataset, Read
from dripp.errors import InputError
from dripp.group.cohort import read_participants
from dripp.recordings.bids import find_recordings
from dripp.recordings.files import Recording, each_once
from dripp.recordings.loading import load_runs
from dripp.recordings.repeats import check_distinct
from dripp.workflow import inputs
from dripp.workflow.catalog import Entry


def tree(root, *names):
    """Empty files, in the folders that their names imply."""
    for name in names:
        kind = name.rpartition("_")[2].partition(".")[0].replace("events", "meg")
        (root / name[:6] / kind).mkdir(parents=True, exist_ok=True)
        (root / name[:6] / kind / name).touch()
    return root


def dataset(root, **chosen):
    return Dataset(source="bids", root=root, drivers={"a": "1"}, **chosen)


def found(root, **chosen):
    recordings = find_recordings("d", dataset(root, **chosen), root)
    return {r.name: [run.name.removeprefix(f"{r.name}_") for run in r.runs] for r in recordings}


@pytest.mark.parametrize(
    ("files", "chosen", "taken"),
    [
        ("run-1_meg.fif run-1_proc-sss_meg.fif", {}, "run-1_meg.fif"),
        ("run-1_meg.fif run-1_proc-sss_meg.fif", {"proc": "sss"}, "run-1_proc-sss_meg.fif"),
        ("proc-tsss_meg.fif meg.fif", {"proc": "none"}, "meg.fif"),
        ("acq-b_eeg.edf acq-a_eeg.edf", {}, "acq-a_eeg.edf"),
        ("acq-b_eeg.edf acq-a_eeg.edf", {"acq": ["a", "b"]}, "acq-a_eeg.edf acq-b_eeg.edf"),
        ("acq-a_run-1_eeg.edf acq-b_run-2_eeg.edf", {}, "acq-a_run-1_eeg.edf acq-b_run-2_eeg.edf"),
        (
            "run-1_meg.fif run-1_proc-a_meg.fif run-2_proc-a_meg.fif",
            {},
            "run-1_proc-a_meg.fif run-2_proc-a_meg.fif",
        ),
        ("eeg.edf eeg.vhdr eeg.eeg eeg.vmrk", {}, "eeg.edf"),
        ("eeg.vhdr eeg.eeg eeg.vmrk eeg.json", {}, "eeg.vhdr"),
        ("split-01_meg.fif split-02_meg.fif", {}, "split-01_meg.fif"),
        ("run-10_eeg.edf run-9_eeg.edf", {}, "run-9_eeg.edf run-10_eeg.edf"),
        ("eeg.edf ieeg.edf", {"datatype": "ieeg"}, "ieeg.edf"),
    ],
)
def test_one_variant_of_each_run_is_taken(tmp_path, files, chosen, taken):
    root = tree(tmp_path, *(f"sub-01_task-a_{name}" for name in files.split()))
    assert found(root, **chosen) == {"sub-01_task-a": taken.split()}


def test_no_task_is_special_but_an_empty_room_is_no_recording(tmp_path):
    tree(
        tmp_path, "sub-01_task-noise_meg.fif", "sub-02_task-noise_eeg.edf", "sub-02_task-a_eeg.edf"
    )
    tree(
        tmp_path,
        "sub-03_task-noise_meg.fif",
        "sub-03_task-a_meg.fif",
        "sub-03_acq-crosstalk_meg.fif",
    )
    tree(
        tmp_path,
        "sub-04_task-noise_meg.fif",
        "sub-04_task-a_meg.fif",
        "sub-04_task-noise_events.tsv",
    )
    (tmp_path / "sub-emptyroom/meg").mkdir(parents=True)
    (tmp_path / "sub-emptyroom/meg/sub-emptyroom_task-noise_meg.fif").touch()
    assert [name[:6] for name in found(tmp_path) if "noise" in name] == [
        "sub-01",
        "sub-02",
        "sub-04",
    ]
    assert "sub-03_task-noise" in found(tmp_path, tasks="noise")


def test_subjects_that_cannot_be_read_are_listed(tmp_path):
    tree(tmp_path, "sub-01_task-a_ieeg.edf", "sub-02_task-a_ieeg.nwb", "sub-03_task-a_ieeg.json")
    tree(tmp_path, "sub-04_task-a_ieeg.eeg")
    (tmp_path / "sub-05/ieeg").mkdir(parents=True)
    (tmp_path / "sub-06/anat").mkdir(parents=True)
    runs = [["ieeg.edf"], ["ieeg.nwb"], [], ["ieeg.eeg"], []]
    assert list(found(tmp_path).values()) == runs


@pytest.mark.parametrize("text", ["participant_id\nsub-01\nsub-02\n", "participant_id\r\n01\r\n02"])
def test_participants_of_one_column(tmp_path, text):
    (tmp_path / "participants.tsv").write_text(text)
    assert list(read_participants(tmp_path / "participants.tsv").participant_id) == [
        "sub-01",
        "sub-02",
    ]


@pytest.fixture
def run(tmp_path):
    path = tmp_path / "sub-01/eeg/sub-01_task-a_eeg.vhdr"
    path.parent.mkdir(parents=True)
    mne.export.export_raw(path, make_raw().set_annotations(mne.Annotations(10, 2, "tone")))
    with path.with_suffix(".vmrk").open("a") as markers:
        markers.write("Mk9=Bad Interval,Userdefined,4001,400,0\n")
    rows = "onset\tduration\ttrial_type\n5\t0\tface\n30\t2\tBAD_move\n"
    path.with_name("sub-01_task-a_events.tsv").write_text(rows)
    return path


@pytest.mark.parametrize("with_channels", [False, True])
@pytest.mark.parametrize("with_table", [False, True])
def test_bad_spans_count_whichever_sidecars_exist(run, tmp_path, with_channels, with_table):
    if with_channels:
        rows = "".join(f"{name}\tEEG\tuV\n" for name in CHANNELS)
        run.with_name("sub-01_task-a_channels.tsv").write_text("name\ttype\tunits\n" + rows)
    (tmp_path / "own.csv").write_text("onset,trial_type\n7,house\n")
    read = opened(run, tmp_path / "own.csv" if with_table else None)
    assert counts(read) == {"house" if with_table else "face": 1}
    assert account(read).stretches == [(0, 0, 2000), (0, 2200, 3000), (0, 3200, 6000)]


def test_channels_tsv_gives_types_and_status(run):
    rows = "name\ttype\tstatus\nOZ\tEEG\tbad\nFz\tVEOG\tgood\nC3\tSEEG\tn/a\nT7\tEEG\tgood\n"
    (run.parents[2] / "task-a_channels.tsv").write_text(rows)
    read = opened(run)
    assert (names_of(read, "eog"), names_of(read, "seeg"), read.raw.info["bads"]) == (
        ["Fz"],
        ["C3"],
        ["Oz"],
    )
    assert read.notes == ["channels.tsv lists channels that the file lacks: T7."]


def test_electrodes_tsv_gives_positions_and_is_watched(run, tmp_path):
    system = '{"EEGCoordinateSystem": "CapTrak", "EEGCoordinateUnits": "m"}'
    run.with_name("sub-01_space-CapTrak_coordsystem.json").write_text(system)
    digests = set()
    for height in (0.08, 0.09):
        rows = "".join(f"{name}\t{i / 100}\t0.01\t{height}\n" for i, name in enumerate(CHANNELS))
        run.with_name("sub-01_space-CapTrak_electrodes.tsv").write_text("name\tx\ty\tz\n" + rows)
        np.testing.assert_allclose(opened(run).raw.info["chs"][2]["loc"][:3], [0.02, 0.01, height])
        (recording,) = find_recordings("d", dataset(tmp_path), tmp_path)
        digests.add(inputs.for_prepare(Entry(recording, dataset(tmp_path), tmp_path)).digest())
    assert len(digests) == 2


def test_a_file_or_a_part_that_is_named_twice_is_read_once(tmp_path):
    mne.io.RawArray(np.ones((6, 100_000)), make_raw().info).save(
        tmp_path / "a_raw.fif", split_size="2MB"
    )
    mne.export.export_raw(tmp_path / "b.vhdr", make_raw())
    (tmp_path / "c_raw.fif").symlink_to(save_raw(tmp_path / "d_raw.fif", seed=1))
    named = [*sorted(tmp_path.iterdir()), tmp_path / "b.vhdr"]
    recording = each_once(Recording(dataset="d", name="r", runs=named))
    assert [path.name for path in recording.runs] == ["a_raw.fif", "b.vhdr", "c_raw.fif"]
    assert "a_raw-1.fif" in account(*load_runs(recording, Read())[1:]).notes[0]
    with pytest.raises(InputError, match="another event table"):
        each_once(Recording(dataset="d", name="r", runs=named[-1:] * 2, events=named[:2]))


def test_a_copy_or_an_overlapping_crop_is_refused(tmp_path):
    path = save_raw(tmp_path / "a_raw.fif")
    mne.export.export_raw(tmp_path / "a.edf", make_raw())
    copy = shutil.copy(path, tmp_path / "b_raw.fif")
    for runs in (
        [path, copy],
        [path, tmp_path / "a.edf"],
        [make_raw().crop(20), make_raw().crop(0, 40)],
    ):
        with pytest.raises(InputError, match="count twice"):
            dripp.analyze(runs, {"tone": "tone"})
    check_distinct(
        [opened(raw) for raw in (make_raw().crop(0, 30), make_raw().crop(30), make_raw(1))]
    )


def test_inspect_shows_what_is_used_and_what_is_not(run, tmp_path, capsys):
    shutil.copy(run, run.with_name("sub-01_task-a_proc-clean_eeg.vhdr"))
    main(["inspect", str(tmp_path), "--bads", "Oz"])
    printed = capsys.readouterr().out
    for expected in [
        "face (1)",
        "BAD_move (1)",
        "5 channels: Fz, Cz, Pz, C3, C4\n  56.0 s, in 3 stretch(es)",
        "channel Oz: marked bad\n  4.00 s: annotated as bad",
        "left out proc-clean_eeg.vhdr",
    ]:
        assert expected in printed


def test_each_column_of_the_participants_is_kept_even_without_rows(tmp_path):
    header = "participant_id\tBDI (pre)\tBDI (post)\tAge (years)\n"
    (tmp_path / "participants.tsv").write_text(header)
    assert read_participants(tmp_path / "participants.tsv").shape == (0, 4)
    (tmp_path / "participants.tsv").write_text(header + "sub-01\t30\t12\t41\n")
    (row,) = read_participants(tmp_path / "participants.tsv").to_dict("records")
    assert row == {"participant_id": "sub-01", "bdi_pre": "30", "bdi_post": "12", "age": 41}


@pytest.fixture
def run_file(tmp_path):
    (folder := tmp_path / "sub-01/eeg").mkdir(parents=True)
    return save_raw(folder / "sub-01_task-a_eeg.fif")


def test_the_recording_type_is_inherited_key_by_key(tmp_path, run_file):
    (tmp_path / "task-a_eeg.json").write_text('{"RecordingType": "epoched"}')
    run_file.with_suffix(".json").write_text('{"RecordingDuration": 60}')
    with pytest.raises(InputError, match="holds epochs"):
        opened(run_file)
    run_file.with_suffix(".json").write_text('{"RecordingType": "continuous"}')
    assert counts(opened(run_file))["tone"] == 40


@pytest.mark.parametrize(
    ("cell", "seconds", "mended"),
    [("Oz", 60, []), ("Oz, Cz", 60, ["Cz"]), ("n/a", 10, []), ("?", 10, [])],
)
def test_a_bad_span_may_be_of_one_channel(run_file, cell, seconds, mended):
    rows = f"onset\tduration\ttrial_type\tchannel\n1\t50\tBAD_lead\t{cell}\n55\t0\ttone\tn/a\n"
    run_file.with_name("sub-01_task-a_events.tsv").write_text(rows)
    found = account(opened(run_file), bads="Oz")
    assert found.usable_seconds == pytest.approx(seconds) and list(found.interpolated) == mended


@pytest.mark.parametrize(("space", "place"), [("CapTrak", [10, 20, 80]), ("CTF", [-20, 10, 80])])
def test_of_two_spaces_the_head_s_gives_the_positions(run_file, space, place):
    for own, z in ((space, 80), ("ACPC", 50)):
        rows = "".join(f"{name}\t{10 * i}\t20\t{z}\n" for i, name in enumerate(CHANNELS))
        run_file.with_name(f"sub-01_space-{own}_electrodes.tsv").write_text(
            f"name\tx\ty\tz\n{rows}"
        )
        run_file.with_name(f"sub-01_space-{own}_coordsystem.json").write_text(
            f'{{"EEGCoordinateSystem": "{own}", "EEGCoordinateUnits": "mm"}}'
        )
    run = opened(run_file)
    np.testing.assert_allclose(1000 * run.raw.info["chs"][1]["loc"][:3], place)
    assert space in run.notes[0]


def test_the_search_for_copies_reads_each_run_once(monkeypatch):
    runs, read = [opened(make_raw(seed).crop(0, 3)) for seed in range(30)], []
    usual = mne.io.RawArray.get_data
    monkeypatch.setattr(mne.io.RawArray, "get_data", lambda *own: read.append(1) or usual(*own))
    check_distinct(runs)
    assert len(read) == len(runs)
    with pytest.raises(InputError, match="Runs 17 and 30"):
        check_distinct([*runs, runs[17]])
