"""Simulated recordings with a known answer, and ways to run the product on them."""

import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import mne
import numpy as np
import yaml

from dripp.storage import load_table

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
ENVIRONMENT = {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
_IMPORTED = [
    *("dripp.api", "dripp.report.pages", "dripp.workflow.executor"),
    *("snakemake.workflow", "matplotlib.backends.backend_pdf", "mne.viz", "sklearn.decomposition"),
]
CHANNELS = ["Fz", "Cz", "Pz", "Oz", "C3", "C4"]
LATENCY = 0.2
ONSETS = np.round(2 + np.cumsum(np.random.default_rng(0).uniform(1, 1.6, 40)), 2)


def make_raw(seed=0, sfreq=200.0, label="tone", first_samp=0):
    """A minute of EEG in which a bump peaks LATENCY after each of ONSETS."""
    rng = np.random.default_rng(seed)
    times = np.arange(round(60 * sfreq)) / sfreq
    bumps = np.exp(-(((times[:, None] - ONSETS - LATENCY) / 0.02) ** 2) / 2).sum(axis=1)
    signal = np.outer([3, 5, 4, 1, -2, 2], bumps) + rng.normal(size=(6, len(times)))
    raw = mne.io.RawArray(1e-5 * signal, mne.create_info(CHANNELS, sfreq, "eeg"), first_samp)
    return raw.set_annotations(mne.Annotations(ONSETS, 0, label))


def save_raw(path, **options):
    make_raw(**options).save(path, overwrite=True)
    return path


def write_config(folder, recordings, **settings):
    """A config with one small data set, `study`."""
    dataset = {"drivers": {"tone": "tone"}, "decompose": {"n_atoms": 2}, **settings}
    if recordings:
        dataset["recordings"] = {name: {"runs": str(run)} for name, run in recordings.items()}
    (folder / "study.yaml").write_text(yaml.safe_dump({"datasets": {"study": dataset}}))
    return folder / "study.yaml"


def _checked(done, succeeds):
    assert (done.returncode == 0) == succeeds, done.stdout[-3000:] + done.stderr[-3000:]
    return done


def run(program, *words, cwd=None, succeeds=True, env=None):
    command = [str(BIN / program), *map(str, words)]
    done = subprocess.run(
        command, cwd=cwd, env=ENVIRONMENT | (env or {}), capture_output=True, text=True
    )
    return _checked(done, succeeds)


def _as_command(words, cwd, variables, out, err):
    from dripp.cli import main

    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(variables)
    for number, file in (1, out), (2, err):
        os.dup2(os.open(file, os.O_WRONLY), number)
    sys.exit(main(words))


def dripp(*words, cwd=None, succeeds=True, env=None):
    """Run the command in a fork of a process that has done its imports, unless they are changed."""
    if env or sys.platform != "linux":
        return run("dripp", *words, cwd=cwd, succeeds=succeeds, env=env)
    (forks := multiprocessing.get_context("forkserver")).set_forkserver_preload(_IMPORTED)
    with tempfile.NamedTemporaryFile("r") as out, tempfile.NamedTemporaryFile("r") as err:
        arguments = list(map(str, words)), cwd or Path.cwd(), ENVIRONMENT, out.name, err.name
        (process := forks.Process(target=_as_command, args=arguments)).start()
        process.join()
        done = subprocess.CompletedProcess(words, process.exitcode, out.read(), err.read())
    return _checked(done, succeeds)


def planned(done):
    """The number of jobs of each rule in Snakemake's output."""
    stats = (done.stdout + done.stderr).partition("Job stats:")[2].partition("total")[0]
    return {rule: int(n) for rule, n in re.findall(r"(?m)^(\w+) +(\d+)$", stats) if rule != "all"}


def started(*words):
    """A command that runs on in a process group of its own."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen(
        [BIN / "dripp", *words], env=ENVIRONMENT, start_new_session=True, **quiet
    )


def audited(folder):
    """The variables under which jobs note their use of files within `folder`."""
    return {"PYTHONPATH": str(ROOT / "tests/audit"), "AUDITED_FOLDER": str(folder)}


def undeclared(folder):
    """What the audited jobs read or wrote without declaring it."""
    lines = (folder / "audit.txt").read_text().splitlines()
    assert "fit ran" in lines
    return sorted({line for line in lines if not line.endswith(" ran")})


def top(links, driver):
    return links.loc[links.llr[links.driver == driver].idxmax()]


def best(out, driver):
    return top(load_table(out / "links.tsv"), driver)


def tables(out):
    """The text of every table of results, but for those of timings."""
    timed = ("figA2", "sweep", "rank1_scaling")
    files = [
        f for f in out.rglob("*.tsv") if not f.name.startswith(timed) and ".dripp" not in f.parts
    ]
    return {file.relative_to(out): file.read_text() for file in files}
