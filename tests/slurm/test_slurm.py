import subprocess

import pytest
from support import dripp, save_raw, write_config

from dripp.storage import load_table

FAST = ["--slurm-init-seconds-before-status-checks", 2, "--seconds-between-status-checks", 2]

pytestmark = pytest.mark.slurm


def test_a_cohort_with_shared_atoms_through_sbatch_matches_a_local_run(tmp_path):
    recordings = {f"s{n}": save_raw(tmp_path / f"s{n}_raw.fif", seed=n) for n in range(3)}
    recordings["s2"].write_bytes(recordings["s2"].read_bytes()[:50_000])
    config = write_config(tmp_path, recordings, decompose={"n_atoms": 2, "shared": True})
    dripp("run", config, "--out", tmp_path / "local", "--cores", 1, succeeds=False)

    flags = ["--profile", "slurm", "--cores", 2, "--retries", 1, "--show-log", *FAST]
    done = dripp("run", config, "--out", tmp_path / "cluster", *flags, succeeds=False)
    assert "has been submitted with SLURM jobid" in done.stderr
    assert (tmp_path / "cluster/links.tsv").read_text() == (
        tmp_path / "local/links.tsv"
    ).read_text()
    failures = load_table(tmp_path / "cluster/tables/failures.tsv")
    assert failures.recording.tolist() == ["s2"] and "truncated" in failures.cause[0]


def test_a_lone_recording_fits_the_node_and_uses_what_it_reserved(tmp_path):
    config = write_config(tmp_path, {"r": save_raw(tmp_path / "a_raw.fif")})
    dripp("run", config, "--out", tmp_path, "--profile", "slurm", "--until", "decompose", *FAST)
    reserved = subprocess.check_output(
        ["squeue", "-h", "-t", "all", "-S", "i", "-o", "%C"], text=True
    )
    assert reserved.split()[-1] == "2"
    assert "2 thread" in (tmp_path / "logs/study/r/decompose.log").read_text()
