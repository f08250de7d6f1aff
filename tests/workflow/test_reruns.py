import copy
import os
import shutil

import mne
import pytest
from support import ONSETS, ROOT, audited, dripp, make_raw, planned, undeclared, write_config

FROM_RESPONSES = {"responses", "report", "summary"}
FROM_FIT = {"fit", *FROM_RESPONSES}
FROM_CLEAN = {"clean", "regress", *FROM_FIT}
FROM_DECOMPOSE = {"decompose", "threshold", *FROM_FIT}
FROM_PREPARE = {"prepare", *FROM_CLEAN, *FROM_DECOMPOSE}
EVERYTHING = {"onsets", *FROM_PREPARE}


class Study:
    """A finished run on BrainVision files and an event table, with its own copy of the code."""

    def __init__(self, folder):
        self.folder, self.code, self.out = folder, folder / "code", folder / "out"
        for name in ("src", "rules", "envs", "profiles"):
            shutil.copytree(ROOT / name, self.code / name)
        shutil.copy(ROOT / "Snakefile", self.code)
        mne.export.export_raw(folder / "a.vhdr", make_raw())
        (folder / "a.tsv").write_text(
            "onset\ttrial_type\n" + "".join(f"{t}\ttone\n" for t in ONSETS)
        )

    def run(self, *flags, **settings):
        config = write_config(self.folder, {"r": "a.vhdr"}, **settings)
        config.write_text(config.read_text().replace("runs:", "events: a.tsv\n        runs:"))
        # Only plans use the copy, which would have to be compiled anew.
        copied = {"PYTHONPATH": str(self.code / "src")}
        environment = copied if "-n" in flags else audited(self.folder)
        return set(
            planned(dripp("run", config, "--out", self.out, "--show-log", *flags, env=environment))
        )


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("study"))
    assert study.run("--executor", "local") == EVERYTHING  # a process for each job
    assert undeclared(study.folder) == []
    return study


@pytest.mark.parametrize(
    ("settings", "stages"),
    [
        ({}, set()),
        ({"fit": {"support": [0, 0.4]}}, FROM_CLEAN),
        ({"offsets": {"tone": 0.01}}, {"onsets", *FROM_CLEAN}),
        ({"clean": {"keep_artifacts": True}}, FROM_CLEAN),
        ({"prepare": {"blank": [0, 0.01]}}, FROM_PREPARE),
        ({"threshold": {"percentile": 10}}, {"threshold", *FROM_FIT}),
        ({"decompose": {"n_atoms": 3}}, FROM_DECOMPOSE),
        ({"prepare": {"highpass": 2}}, FROM_PREPARE),
    ],
)
def test_a_setting_re_runs_what_it_affects(study, settings, stages):
    assert study.run("-n", **settings) == stages


@pytest.mark.parametrize(
    ("name", "stages"),
    [
        ("a.tsv", {"onsets", *FROM_CLEAN}),
        ("a.eeg", EVERYTHING),
        ("code/src/dripp/process/intervals.py", EVERYTHING),
        ("code/src/scripts/fit.py", EVERYTHING),
    ],
)
def test_a_changed_file_re_runs_what_it_affects(study, name, stages):
    file = study.folder / name
    content, stat = file.read_bytes(), file.stat()
    try:
        file.write_bytes(content + (b"edited = True\n" if file.suffix == ".py" else b"\n" * 24))
        assert study.run("-n") == stages
    finally:
        file.write_bytes(content)
        os.utime(file, ns=(stat.st_atime_ns, stat.st_mtime_ns))


@pytest.mark.slow
def test_new_onsets_really_leave_the_decomposition_alone(study, tmp_path):
    shutil.copytree(study.out, tmp_path / "out")
    study = copy.copy(study)
    study.out = tmp_path / "out"
    atoms = study.out / "study/r/atoms.npz"
    before = atoms.stat().st_mtime_ns
    study.run(offsets={"tone": 0.01})
    assert study.run("-n", offsets={"tone": 0.01}) == set()
    assert atoms.stat().st_mtime_ns == before
