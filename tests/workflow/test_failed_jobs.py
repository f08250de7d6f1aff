"""However a job ends, the closing message names it and gives the cause."""

import pytest
from support import dripp, planned, save_raw, write_config

# Loaded by every Python that the run starts; it acts in the job of one script.
SABOTAGE = """
import atexit, os, runpy, signal, sys

def on_first_write(action):
    def hook(event, arguments):
        if event == "tempfile.mkdtemp":
            action()
    sys.addaudithook(hook)

def broken():
    raise RuntimeError("a bug")

def run_path(script, names, usual=runpy.run_path):
    if script.endswith("/{script}.py"):
        {action}
    return usual(script, names)

runpy.run_path = run_path
if sys.orig_argv[-1].endswith(".{script}.py"):
    {action}
"""
KILL = "on_first_write(lambda: os.kill(os.getpid(), signal.SIGKILL))"
SLOW = pytest.mark.slow
AT_RENAME = """
import sys

def hook(event, arguments):
    if event == "os.rename" and str(arguments[1]).endswith("{}"):
        raise {}

sys.addaudithook(hook)
"""


@pytest.mark.parametrize(
    ("executor", "script", "action", "words"),
    [
        ("local", "onsets", "atexit.register(os._exit, 255)", ["did its work", "255"]),
        ("dripp", "onsets", "os._exit(3)", ["could not start", "status 3"]),
        ("dripp", "onsets", KILL, ["stopped before its end"]),
        ("dripp", "sweep", "on_first_write(broken)", ["RuntimeError: a bug", "sweep-0.log"]),
        pytest.param("local", "onsets", "os._exit(3)", ["could not start", "status 3"], marks=SLOW),
        pytest.param("local", "onsets", KILL, ["stopped before its end"], marks=SLOW),
    ],
    ids=[
        *("bad status after its work", "dead at its start", "killed", "bug in another job"),
        *("its own process is dead at its start", "its own process is killed"),
    ],
)
def test_a_failed_job_is_named_with_its_cause(tmp_path, executor, script, action, words):
    (tmp_path / "sitecustomize.py").write_text(SABOTAGE.format(script=script, action=action))
    config = write_config(tmp_path, {"r": save_raw(tmp_path / "a_raw.fif")})
    config.write_text(config.read_text() + "paper: {n_seeds: 2, n_shards: 1}")
    flags = ["--out", tmp_path / "out", "--until", script, "--executor", executor]
    done = dripp("run", config, *flags, env={"PYTHONPATH": str(tmp_path)}, succeeds=False)
    closing = done.stderr.partition("\ndripp: ")[2].splitlines()[0]
    assert all(word in closing for word in [f"The {script} job failed", *words])


def test_a_killed_worker_takes_only_its_own_job_with_it(tmp_path):
    action = f'if names["snakemake"].wildcards.recording == "s1": {KILL}'
    sabotage = SABOTAGE.format(script="onsets", action=action)
    (tmp_path / "sitecustomize.py").write_text(sabotage)
    raw = save_raw(tmp_path / "a_raw.fif")
    config = write_config(tmp_path, dict.fromkeys(["s0", "s1", "s2"], raw))
    flags = ["--out", tmp_path / "out", "--until", "onsets", "--cores", 1]
    dripp("run", config, *flags, env={"PYTHONPATH": str(tmp_path)}, succeeds=False)
    assert {file.parent.name for file in tmp_path.glob("out/study/*/onsets.tsv")} == {"s0", "s2"}


def test_a_job_in_the_command_s_own_process_is_named_too_and_the_run_goes_on(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        AT_RENAME.format("activations.tsv", "RuntimeError('a bug')")
    )
    raw, out = save_raw(tmp_path / "a_raw.fif"), tmp_path / "out"
    words = ["analyze", raw, "--driver=a=tone", "--n-atoms=2", "--out", out]
    said = dripp(*words, env={"PYTHONPATH": str(tmp_path)}, succeeds=False).stderr
    assert "The threshold job failed for a_raw: RuntimeError: a bug" in said
    said = dripp(*words).stderr
    assert "Fitting" in said and "Decomposing" not in said
    assert planned(dripp("run", "--out", out, "-n")) == {}


def test_ctrl_c_is_no_failure(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(AT_RENAME.format("onsets.tsv", "KeyboardInterrupt"))
    words = [
        "analyze",
        save_raw(tmp_path / "a_raw.fif"),
        "--driver=a=tone",
        "--out",
        tmp_path / "o",
    ]
    done = dripp(*words, env={"PYTHONPATH": str(tmp_path)}, succeeds=False)
    assert done.returncode == 130 and done.stderr.endswith("Run the same command again to go on.\n")
