"""A small cohort, run with many jobs at once; and each of its files, deleted in turn."""

import os
import pty
import re
import shutil
import signal
import subprocess
import termios
import time
from pathlib import Path

import pytest
from support import BIN, audited, dripp, planned, save_raw, started, undeclared, write_config

from dripp import load
from dripp.storage import load_table

N_RECORDINGS = int(os.environ.get("DRIPP_TEST_RECORDINGS", 2))
PATIENCE = 300  # seconds


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    raw = save_raw(folder / "a_raw.fif")
    config = write_config(folder, {f"s{n}": raw for n in range(N_RECORDINGS)})
    done = dripp("run", config, "--out", folder / "out", "--cores", 44, env=audited(folder))
    (log,) = re.findall(r"Snakemake's log: (.+)", done.stderr)
    assert "Warning" not in done.stderr
    assert "jobid" not in done.stderr and Path(log).read_text().count("rule fit:") == N_RECORDINGS
    return folder


def test_many_jobs_at_once_all_finish_and_declare_their_files(cohort):
    assert len((cohort / "out/links.tsv").read_text().splitlines()) == 1 + 2 * N_RECORDINGS
    assert undeclared(cohort) == []


def test_the_jobs_share_processes(cohort):
    assert not (cohort / "own-process").exists()


def test_a_user_s_analysis_imports_nothing_of_the_papers(cohort):
    assert not (cohort / "papers-imported").exists()


@pytest.mark.slow
def test_each_deleted_output_is_rebuilt(cohort, tmp_path):
    whole, others = cohort / "out", {f"s{n}" for n in range(1, N_RECORDINGS)}
    files = [file.relative_to(whole) for file in sorted(whole.rglob("*")) if file.is_file()]
    files = [
        file for file in files if not {".dripp", "logs", "failures.tsv", *others} & set(file.parts)
    ]
    files = sorted({file.parent if "annotations" in file.parts else file for file in files})
    assert len(files) >= 25
    for number, file in enumerate(files):
        out = shutil.copytree(whole, tmp_path / str(number))
        (out / file).rename(tmp_path / f"deleted-{number}")
        run, end = started("run", cohort / "study.yaml", "--out", out), time.time() + PATIENCE
        while not (out / file).exists() and run.poll() is None and time.time() < end:
            time.sleep(0.02)
        if run.poll() is None:  # the jobs that follow are no concern here
            os.killpg(run.pid, signal.SIGKILL)
        run.wait()
        assert (out / file).exists(), file
        if file.suffix in (".tsv", ".txt", ".npz", ".png"):
            assert (out / file).read_bytes() == (whole / file).read_bytes(), file


def test_a_new_subject_runs_only_its_own_jobs_and_the_summary(cohort, tmp_path):
    out = shutil.copytree(cohort / "out", tmp_path / "out")
    config = write_config(
        tmp_path, {f"s{n}": cohort / "a_raw.fif" for n in range(N_RECORDINGS + 1)}
    )
    jobs = planned(dripp("run", config, "--out", out, "-n"))
    assert set(jobs.values()) == {1} and {"decompose", "responses", "summary"} <= set(jobs)
    assert load_table(out / "tables/group.tsv").n_subjects[0] == N_RECORDINGS


def test_a_cohort_s_recordings_load_by_name(cohort):
    assert set(load(cohort / "out", "s1").links.recording) == {"s1"}
    assert set(load(cohort / "out/study/s0").links.recording) == {"s0"}
    with pytest.raises(ValueError, match="Name one of: s0, s1"):
        load(cohort / "out")
    with pytest.raises(ValueError, match="Did you mean 's1'"):
        load(cohort / "out", "s1x")


def test_a_re_run_that_was_cut_short_does_not_load(cohort, tmp_path):
    out = shutil.copytree(cohort / "out", tmp_path / "out")
    config = write_config(tmp_path, {"s0": cohort / "a_raw.fif"}, threshold={"percentile": 50})
    dripp("run", config, "--out", out, "--until", "threshold")
    with pytest.raises(ValueError, match="mixes the files of two runs"):
        load(out, "s0")
    assert not (out / "report.html").exists() and not (out / "study/s0/report.html").exists()
    assert not list(out.glob("figures/group.*")), "a lone recording has no cohort figure"


def test_each_stage_keeps_the_versions_that_it_ran_with(cohort, tmp_path):
    out, newer = shutil.copytree(cohort / "out", tmp_path / "out"), tmp_path / "mne-99.dist-info"
    newer.mkdir()
    (newer / "METADATA").write_text("Name: mne\nVersion: 99\n")
    config = write_config(tmp_path, {"s0": cohort / "a_raw.fif"}, fit={"level": 0.01})
    dripp("run", config, "--out", out, "--until", "responses", env={"PYTHONPATH": str(tmp_path)})
    before, after = load(cohort / "out", "s0").provenance, load(out, "s0").provenance
    assert (after["versions"]["mne"], after["settings"]["fit"]["level"]) == ("99", 0.01)
    assert after["other_versions"]["prepare"] == {"mne": before["versions"]["mne"]}


def test_a_terminal_gets_a_progress_bar_and_still_sees_errors(cohort, tmp_path):
    words = ["run", cohort / "study.yaml", "--out", tmp_path]
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    subprocess.run([BIN / "dripp", *words, "--until", "onsets"], stderr=terminal, check=True)
    shown = os.read(screen, 100_000).decode()
    assert re.search(rf"onsets study s\d+: +\d+%.*/{N_RECORDINGS} ", shown) and "jobid" not in shown
    assert "nowhere" in dripp(*words, "nowhere", succeeds=False).stderr
