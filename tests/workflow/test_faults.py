import os
import signal
import time
from pathlib import Path

import mne_bids
import numpy as np
import pytest
from support import (
    LATENCY,
    audited,
    dripp,
    make_raw,
    planned,
    save_raw,
    started,
    tables,
    undeclared,
    write_config,
)

from dripp.storage import load_table
from dripp.workflow import guard
from dripp.workflow.job import DISK_FULL, cause_of

N_KILLS = int(os.environ.get("DRIPP_TEST_KILLS", 3))
N_SUBJECTS = int(os.environ.get("DRIPP_TEST_SUBJECTS", 4))


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    """A command without its folder, its tables on one core, and how long it takes on two."""
    place = tmp_path_factory.mktemp("reference")
    words = ["analyze", save_raw(place / "a_raw.fif"), "--driver", "a=tone", "--n-atoms", "2"]
    dripp(*words, "--cores", 1, "--out", place / "one")
    start = time.monotonic()
    dripp(*words, "--cores", 2, "--out", place / "two")
    return words, tables(place / "one"), time.monotonic() - start, place / "two"


def test_tables_do_not_depend_on_the_cores(reference):
    assert tables(reference[3]) == reference[1]


@pytest.mark.parametrize(
    "number",
    [pytest.param(n, marks=[pytest.mark.slow] * (n != N_KILLS // 2)) for n in range(N_KILLS)],
)
def test_a_killed_run_resumes(reference, tmp_path, number):
    words, expected, seconds, _ = reference
    process = started(*words, "--out", tmp_path)
    time.sleep(seconds * (number + np.random.default_rng(number).random()) / N_KILLS)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    whole = {path: text for path, text in tables(tmp_path).items() if ".partial" not in str(path)}
    if "did not run" in whole.get(failures := Path("tables/failures.tsv"), ""):
        del whole[failures]
    assert whole.items() <= expected.items()
    dripp(*words, "--out", tmp_path)
    assert tables(tmp_path) == expected


@pytest.mark.slow
def test_a_second_live_run_is_refused(reference, tmp_path):
    words, expected, *_ = reference
    first = started(*words, "--out", tmp_path)
    while not (tmp_path / "config.yaml").exists():
        assert first.poll() is None
        time.sleep(0.05)
    first.send_signal(signal.SIGSTOP)
    try:
        assert "Another run" in dripp(*words, "--out", tmp_path, succeeds=False).stderr
    finally:
        first.send_signal(signal.SIGCONT)
    assert first.wait() == 0
    assert tables(tmp_path) == expected


def test_a_full_disk_is_named(tmp_path, monkeypatch):
    assert cause_of(OSError(28, "No space left on device")) == DISK_FULL
    monkeypatch.setattr(guard, "_LEAST_FREE", 2**62)
    with pytest.raises(ValueError, match="disk is full"):
        guard.occupy(tmp_path)


def add_subject(root, number, label="tone"):
    place = mne_bids.BIDSPath(f"{number:02d}", task="odd", root=root, datatype="eeg")
    return mne_bids.write_raw_bids(
        make_raw(number, label=label), place, event_id={label: 1}, format="EDF", allow_preload=True
    ).fpath


@pytest.mark.slow
def test_broken_recordings_do_not_stop_a_cohort(tmp_path):
    root, out = tmp_path / "bids", tmp_path / "out"
    files = [add_subject(root, n, "flash" if n == 1 else "tone") for n in range(N_SUBJECTS)]
    files[0].write_bytes(files[0].read_bytes()[:50_000])
    (root / "participants.tsv").write_text(
        "participant_id\tage\n" + "".join(f"sub-{n:02d}\t{20 + n}\n" for n in range(N_SUBJECTS))
    )
    config = write_config(tmp_path, None, source="bids", root="bids")

    said = dripp("run", config, "--out", out, succeeds=False, env=audited(tmp_path)).stderr
    assert undeclared(tmp_path) == []
    failures = load_table(out / "tables/failures.tsv")
    assert failures.recording.tolist() == ["sub-00_task-odd", "sub-01_task-odd"]
    assert "truncated" in failures.cause[0] and "flash or 1 (40)" in failures.cause[1]
    assert all(cause in said for cause in failures.cause)
    assert "truncated" in (out / "report.html").read_text()
    cohort = load_table(out / "tables/cohort.tsv")
    assert cohort.age.tolist() == list(range(22, 20 + N_SUBJECTS))
    np.testing.assert_allclose(cohort.latency, LATENCY, atol=0.01)
    assert load_table(out / "tables/cohort_summary.tsv").share_linked.tolist() == [1]

    config = write_config(tmp_path, None, source="bids", root="bids", exclude=["00", "01"])
    assert planned(dripp("run", config, "--out", out, "--show-log")) == {"summary": 1}
    assert load_table(out / "tables/failures.tsv").empty
    add_subject(root, 50)  # which also changes participants.tsv, a file that every job opens
    jobs = planned(dripp("run", config, "--out", out, "-n"))
    assert set(jobs.values()) == {1} and "decompose" in jobs
