"""An output folder holds one run's results, or says that it does not."""

import os
import signal
import subprocess
import time
from functools import partial

import mne
import numpy as np
import psutil
import pytest
from support import BIN, ENVIRONMENT, LATENCY, dripp, make_raw, save_raw, write_config

import dripp as package
from dripp.errors import InputError
from dripp.storage import load_table

QUICK = "--driver=tone=tone", "--n-atoms=2", "--cores=1"


def until(awaited, *words):
    """Start a command, and return it once it has said that each of some stages has begun."""
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    environment = ENVIRONMENT | {"DRIPP_PROGRESS": "1"}
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background shell ignores it
    process = subprocess.Popen([BIN / "dripp", *words], env=environment, preexec_fn=heed, **pipes)
    for start in awaited:
        next(line for line in process.stderr if start in line)
    return process


def test_an_interrupted_rerun_joins_no_old_result_with_a_new_one(tmp_path):
    runs = {f"s{n}": save_raw(tmp_path / f"s{n}_raw.fif", seed=n) for n in range(3)}
    words = ["run", write_config(tmp_path, runs), "--out", out := tmp_path / "out", "--cores", "1"]
    dripp(*words)
    write_config(tmp_path, runs, offsets={"tone": 0.1})
    with until(["Writing the report", "Fitting"], *words) as process:
        process.send_signal(signal.SIGINT)
        process.stderr.read()
    responses, failures = (load_table(out / x) for x in ("responses.tsv", "tables/failures.tsv"))
    np.testing.assert_allclose(responses.latency, LATENCY - 0.1, atol=0.02)
    assert len(failures) and sorted([*set(responses.recording), *failures.recording]) == list(runs)
    assert not (out / "logs/complete").exists()
    for name in failures.recording:
        with pytest.raises(InputError):
            package.load(out / "study" / name)


def test_a_failed_rerun_leaves_no_report_that_passes_for_its_own(tmp_path):
    out, flat = tmp_path / "out", make_raw().apply_function(lambda row: 0 * row)
    dripp("analyze", save_raw(tmp_path / "first_raw.fif"), *QUICK, "--out", out)
    flat.save(tmp_path / "second_raw.fif")
    dripp("analyze", tmp_path / "second_raw.fif", *QUICK, "--out", out, succeeds=False)
    assert not any((out / name).exists() for name in ("report.html", "links.tsv", "logs/complete"))
    assert load_table(out / "tables/failures.tsv").stage.tolist() == ["prepare"]
    with pytest.raises(InputError, match=r"did not finish second_raw.*no usable signal"):
        package.load(out)
    assert len(package.load(out, "first_raw").responses)


def test_loaded_results_never_read_a_later_run_s_signal(tmp_path):
    options = {"n_atoms": 2, "cores": 1}
    package.analyze(make_raw(), {"tone": "tone"}, **options).save(tmp_path)
    kept = package.load(tmp_path)
    before = kept.evoked("tone").data
    package.analyze(make_raw(), {"tone": "tone"}, highpass=8, **options).save(tmp_path)
    np.testing.assert_array_equal(kept.evoked("tone").data, before)
    for read in (kept.signal.copy().get_data, lambda: mne.Epochs(kept.cleaned)):
        with pytest.raises(InputError, match="has changed since it was loaded"):
            read()


def test_a_worker_ends_with_a_killed_run_which_says_that_it_did_not_finish(tmp_path):
    runs = dict.fromkeys(["s0", "s1"], save_raw(tmp_path / "a_raw.fif"))
    config = write_config(tmp_path, runs, decompose={"n_atoms": 150, "atom_duration": 2})
    with until(
        ["Decomposing"], "run", config, "--out", tmp_path / "out", "--cores", "1"
    ) as process:
        workers = psutil.Process(process.pid).children(recursive=True)
        os.kill(process.pid, signal.SIGKILL)
        killed = time.time()
        process.stderr.read()  # ends when the last worker does
    written = [file.name for file in tmp_path.rglob("*") if file.stat().st_mtime > killed]
    assert workers and "atoms.npz" not in written and not list(tmp_path.rglob("atoms.npz"))
    assert load_table(tmp_path / "out/tables/failures.tsv").recording.tolist() == list(runs)
