"""Finding and fetching PhysioNet's motor set, with empty files and a stubbed downloader."""

import mne
import pytest
from support import ROOT

from dripp.cli import main
from dripp.config import Dataset
from dripp.recordings.eegbci import find_recordings
from dripp.workflow.catalog import find_entries
from dripp.workflow.config_file import load_config

WITHIN = "MNE-eegbci-data/files/eegmmidb/1.0.0"


def place(root, subject, runs=(3, 7, 11)):
    (folder := root / WITHIN / f"S{subject:03}").mkdir(parents=True, exist_ok=True)
    for run in runs:
        (folder / f"S{subject:03}R{run:02}.edf").touch()


def found(**settings):
    return find_recordings("d", Dataset(source="eegbci", drivers={"a": "T1"}, **settings))


@pytest.mark.parametrize("below", ["", "MNE-eegbci-data", WITHIN])
def test_any_folder_above_the_subjects_is_a_root(tmp_path, below):
    for subject in (2, 5, 40):
        place(tmp_path, subject)
    assert [r.name for r in found(root=tmp_path / below, exclude=[5])] == ["S002", "S040"]
    (only,) = found(root=tmp_path / below, subjects=["S005"], runs=[11, 3])
    assert [run.name for run in only.runs] == ["S005R11.edf", "S005R03.edf"]


def test_missing_runs_are_an_error_and_never_simulated(tmp_path):
    place(tmp_path, 1, runs=[3])
    with pytest.raises(ValueError, match=r"for S001, S002\. Fetch them with `dripp download"):
        found(root=tmp_path, subjects=[1, 2])
    with pytest.raises(ValueError, match="numbers 1 to 109, and not '110'"):
        found(root=tmp_path, subjects=[110])


def test_the_example_is_fetched_only_on_request_and_only_once(tmp_path, monkeypatch):
    asked = []

    def load_data(subject, runs, path, update_path):
        asked.append((subject, runs))
        place(path, subject, runs)

    monkeypatch.setattr(mne.datasets.eegbci, "load_data", load_data)
    monkeypatch.setenv("MNE_DATASETS_EEGBCI_PATH", str(tmp_path))
    place(tmp_path, 1, runs=[3, 7])
    assert main(["run", "motor-cohort", "--out", str(tmp_path / "out")]) == 1 and not asked
    assert main(["download", "motor-cohort"]) == 0
    assert asked[:2] == [(1, [11]), (2, [3, 7, 11])] and len(asked) == 12
    assert len(find_entries(load_config(ROOT / "examples/motor-cohort.yaml"))) == 24
