"""The workflow follows Snakemake's conventions."""

import re

import pytest
import yaml
from support import ENVIRONMENT, ROOT, dripp, run, save_raw, write_config

from dripp.workflow.config_file import load_config

REQUESTS = """
from snakemake.jobs import GroupJob
from snakemake.resources import GroupResources

def log_info(group):
    total = GroupResources.basic_layered(group.toposorted, group.global_resources, run_local=False)
    print("CPUs:", total["_cores"])

GroupJob.log_info = log_info
"""


def test_config_files_are_merged_and_each_keeps_its_own_folder(tmp_path):
    (site := tmp_path / "site").mkdir()
    study = write_config(tmp_path, {"r": "a_raw.fif"})
    more = {"results": "wanted", "datasets": {"study": {"participants": "people.tsv"}}}
    (site / "site.yaml").write_text(yaml.safe_dump(more))
    for files in [study, site / "site.yaml"], [site / "site.yaml", study]:
        dataset = load_config(*files).datasets["study"]
        assert dataset.participants == site / "people.tsv"
        assert dataset.recordings["r"].runs == [tmp_path / "a_raw.fif"]
    (site / "people.tsv").touch()
    words = ["-n", "--cores", 1, "-s", ROOT / "Snakefile", "--configfile", *files]
    assert "wanted/study/r/onsets.tsv" in run("snakemake", *words, cwd=tmp_path).stdout


def test_a_config_without_data_sets_changes_the_paper_s(tmp_path):
    (tmp_path / "site.yaml").write_text("seed: 7")
    config = load_config(tmp_path / "site.yaml", default=ROOT / "config.yaml")
    assert config.seed == 7 and "somato" in config.datasets


@pytest.mark.parametrize("n_cpus", [2, 8])
def test_no_submission_asks_for_more_than_a_node_has(tmp_path, n_cpus):
    for name, answer in {"sinfo": f"main {n_cpus}", "squeue": ""}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\necho {answer}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "sitecustomize.py").write_text(REQUESTS)
    runs = [str(save_raw(tmp_path / f"{n}_raw.fif", seed=n)) for n in range(9)]
    study = {"recordings": {"r": {"runs": runs}}, "drivers": {"tone": "tone"}}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump({"datasets": {"study": study}}))
    flags = "--out", tmp_path / "out", "--profile", "slurm", "-n"
    variables = {"PATH": f"{tmp_path}:{ENVIRONMENT['PATH']}", "PYTHONPATH": str(tmp_path)}
    said = dripp("run", tmp_path / "study.yaml", *flags, env=variables).stdout
    assert 1 < max(map(int, re.findall(r"(?:CPUs|threads): (\d+)", said))) <= n_cpus


def test_a_job_gives_blas_one_thread_whatever_snakemake_has_set(tmp_path):
    script = """
import types, numpy, threadpoolctl
from dripp.workflow.job import job
with job(types.SimpleNamespace(log=["log"], threads=4)):
    import scipy.linalg
    print({library["num_threads"] for library in threadpoolctl.threadpool_info()})
"""
    run("python", "-c", script, cwd=tmp_path, env={"OPENBLAS_NUM_THREADS": "4"})
    assert "{1}" in (tmp_path / "log").read_text()
