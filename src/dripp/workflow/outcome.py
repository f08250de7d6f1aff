"""Which recordings finished, and why the others did not."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from dripp.recordings.sources import HOW_TO_GET
from dripp.workflow.catalog import Entry
from dripp.workflow.folder import is_full
from dripp.workflow.job import DISK_FULL, DONE, FAILED

STAGES = {
    "onsets": "onsets.tsv",
    "prepare": "signal_raw.fif",
    "decompose": "atoms.npz",
    "threshold": "activations.tsv",
    "fit": "links.tsv",
    "report": "report.html",
}
COMPLETE = "logs/complete"  # exists while the summary covers every recording


@dataclass(frozen=True)
class Failure:
    dataset: str
    recording: str
    stage: str
    cause: str


def logged_cause(log: Path) -> str | None:
    """Return why the job that wrote `log` failed; None if it did not, or left no log."""
    if not log.is_file():
        return None
    last = log.read_text(encoding="utf-8", errors="replace").rstrip().rpartition("\n")[2]
    if last == DONE:
        return None
    if last.startswith(FAILED):
        return last.removeprefix(FAILED)
    return "The job was stopped before its end, perhaps for lack of memory or time. Run again."


def failure_of(entry: Entry, results: Path) -> Failure | None:
    """Return the first stage that failed or did not run, if any."""
    for stage, output in STAGES.items():
        cause = logged_cause(results / "logs" / entry.folder / f"{stage}.log")
        if cause is None and not (results / entry.folder / output).exists():
            cause = "The job did not run, or was stopped at its start. Run again."
        if cause is not None:
            cause = DISK_FULL if is_full(results) else cause
            return Failure(entry.recording.dataset, entry.recording.name, stage, cause)
    return None


def failures(entries: Iterable[Entry], results: Path) -> list[Failure]:
    return [failure for entry in entries if (failure := failure_of(entry, results))]


def describe_failures(failed: list[Failure], n_recordings: int) -> str:
    if n_recordings == 1:
        return failed[0].cause
    lines = [f"  {f.dataset}: {f.recording} ({f.stage}): {f.cause}" for f in failed]
    return "\n".join([f"{len(failed)} of {n_recordings} recordings failed:", *lines])


def describe_stand_ins(entries: Iterable[Entry]) -> str:
    """Say which data sets were simulated, and how to get the real ones."""
    simulated = {e.recording.dataset: e.dataset for e in entries if e.simulated}
    lines = [
        f"  {name}: "
        + ("its stand_in.always is set." if d.stand_in.always else HOW_TO_GET[d.source])
        for name, d in simulated.items()
    ]
    return "\n".join(["These data sets were SIMULATED, not recorded:", *lines]) if lines else ""
