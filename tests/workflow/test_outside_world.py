"""Systems without `which`, disks without locks, odd input files, and SLURM's answers."""

import errno
import fcntl
import html
import os
import re
import time

import pytest
from support import BIN, ROOT, dripp, make_raw, planned, run, save_raw, write_config

from dripp import load
from dripp.report.style import can_draw
from dripp.workflow import guard, inputs, slurm


def test_commands_work_without_which(tmp_path):
    config = write_config(tmp_path, {"r": save_raw(tmp_path / "a_raw.fif")})
    dripp("run", config, "--out", tmp_path / "out", "--until", "onsets", env={"PATH": str(BIN)})
    assert (tmp_path / "out/study/r/onsets.tsv").exists()
    run("snakemake", "--version", env={"PATH": f"{BIN}:{ROOT / 'envs/fallback'}"})  # as `make` does


@pytest.mark.parametrize("code", ["ENOLCK", "EOPNOTSUPP", "ENOSYS"])
def test_a_disk_without_locks_is_used_and_keeps_no_lock(tmp_path, monkeypatch, capsys, code):
    def refuse(*_):
        raise OSError(getattr(errno, code), code)

    monkeypatch.setattr(fcntl, "flock", refuse)
    (tmp_path / ".dripp").mkdir()
    (tmp_path / ".dripp/lock").write_text(f"{os.getppid()}\nanother-node\n")  # left by a kill
    guard.occupy(tmp_path)
    assert "without locks" in capsys.readouterr().err


def test_files_that_snakemake_cannot_take_are_not_declared(tmp_path):
    files = [tmp_path / name for name in ("plain", "{x}", "<i>", "future", "missing")]
    for file in files[:-1]:
        file.touch()
    os.utime(files[3], (time.time() + 1e6,) * 2)
    assert inputs.declarable(files) == [str(files[0])]


def test_a_recording_dated_in_the_future_is_analysed_once(tmp_path):
    raw = save_raw(tmp_path / "a_raw.fif")
    os.utime(raw, (time.time() + 1e6,) * 2)
    words = ["run", write_config(tmp_path, {"r": raw}), "--out", tmp_path / "out", "-U", "onsets"]
    assert (planned(dripp(*words, "--show-log")), planned(dripp(*words, "-n"))) == (
        {"onsets": 1},
        {},
    )


def fake_cluster(folder, accounting="none", age=300):
    answers = {
        "scontrol": f"AccountingStorageType = accounting_storage/{accounting}\n"
        f"MinJobAge               = {age} sec",
        "sinfo": "short 4\nshort 16\nlong 64",
        "squeue": "",
    }
    for name, answer in answers.items():
        (folder / name).write_text(f"#!/bin/sh\necho '{answer}'\n")
        (folder / name).chmod(0o755)
    return f"{folder}:{BIN}:{os.environ['PATH']}"


@pytest.mark.parametrize(
    ("accounting", "age", "command", "warned"),
    [
        ("slurmdbd", 10, "sacct", False),
        ("none", 300, "squeue", False),
        ("none", 60, "squeue", True),
    ],
)
def test_the_status_command_suits_the_cluster(
    tmp_path, monkeypatch, capsys, accounting, age, command, warned
):
    monkeypatch.setenv("PATH", fake_cluster(tmp_path, accounting, age))
    assert slurm.status_command() == command
    assert ("wait for ever" in capsys.readouterr().err) == warned


def test_a_lone_recording_asks_for_no_more_than_a_node_has(tmp_path):
    config = write_config(tmp_path, {"r": save_raw(tmp_path / "a_raw.fif")})
    flags = ["--out", tmp_path / "out", "--profile", "slurm", "-n"]
    done = dripp("run", config, *flags, env={"PATH": fake_cluster(tmp_path)})
    assert "threads: 16" in done.stdout


def test_a_job_uses_the_cpus_that_were_reserved_for_it(tmp_path):
    """Five recordings share 44 cores as 8 each. The job must not share its 8 out again."""
    raw = save_raw(tmp_path / "a_raw.fif")
    config = write_config(tmp_path, {f"s{n}": raw for n in range(5)})
    words = ["-s", ROOT / "Snakefile", "--configfile", config, "--cores", 8, "--mode", "remote"]
    words += ["--target-jobs", "decompose:dataset=study,recording=s0", "--no-hooks"]
    run("snakemake", *words, cwd=tmp_path, env={"SLURM_CPUS_PER_TASK": "8"})
    assert "8 thread" in (tmp_path / "results/logs/study/s0/decompose.log").read_text()


def test_python_may_be_installed_under_a_path_with_spaces(tmp_path):
    (tmp_path / "my lab's (new)").symlink_to(BIN.parent)
    config = write_config(tmp_path, {"r": save_raw(tmp_path / "r_raw.fif")})
    words = ["-m", "dripp", "run", config, "--out", tmp_path / "out", "--until", "onsets"]
    run(tmp_path / "my lab's (new)/bin/python", *words)
    assert (tmp_path / "out/study/r/onsets.tsv").is_file()


def test_names_and_profiles_of_the_user_s_own(tmp_path):
    raw = make_raw(label="音").rename_channels({"Cz": "Schläfe links"})
    table = raw.to_data_frame().assign(marker="")
    table.loc[(200 * raw.annotations.onset).round().astype(int), "marker"] = "音"
    table.to_csv(tmp_path / "Anna's R&D.csv", index=False)
    (foreign := tmp_path / "profiles/default").mkdir(parents=True)
    (foreign / "config.yaml").write_text("dry-run: true\n")
    flags = "--driver", "音=音", "--unit", "uV", "--n-atoms", 2, "--cores", 1, "--out", "default"
    done = dripp(
        "analyze", "Anna's R&D.csv", *flags, cwd=tmp_path, env={"SNAKEMAKE_PROFILE": str(foreign)}
    )
    results = load(tmp_path / "default")
    assert results.responses.channel[0] == results.signal.ch_names[1] == "Schläfe links"
    assert ("No font" in done.stdout) != can_draw("音")
    title = re.search("<title>(.*)</title>", (tmp_path / "default/report.html").read_text())
    assert html.unescape(title[1]).endswith("Anna's R&D")
    results.save(tmp_path / "copy")
    assert load(tmp_path / "copy").signal.ch_names == results.signal.ch_names
