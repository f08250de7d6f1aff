"""Which jobs and recordings failed, and why."""

import logging
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from dripp.results import layout
from dripp.workflow.catalog import Entry
from dripp.workflow.guard import is_full
from dripp.workflow.job import DISK_FULL, DONE, FAILED

# What a recording needs for its place in the summary: each stage, and its main file.
STAGES = {
    "onsets": layout.ONSETS,
    "prepare": layout.SIGNAL,
    "decompose": layout.ATOMS,
    "clean": layout.ARTIFACTS,
    "threshold": layout.ACTIVATIONS,
    "fit": layout.LINKS,
    "regress": layout.FINDINGS,
    "responses": layout.RESPONSES,
    "report": layout.REPORT,
}
_STOPPED = "The job was stopped before its end, perhaps for lack of memory or time. Run again."
_NOT_STARTED = "The job could not start."
_REFUSED = "The job did its work, and failed afterwards."
NOT_RUN = "The job did not run. Run again."
_PREAMBLE = r"^.*Command '.*' (?=returned|died)"  # names the temporary copy of a script


@dataclass(frozen=True)
class FailedJob:
    rule: str
    log: Path
    remark: str  # what Snakemake said about it

    @property
    def cause(self) -> str:
        """The job's own account where it gave one, and else Snakemake's."""
        text = self.log.read_text("utf-8", "replace") if self.log.is_file() else ""
        last = text.rstrip().rpartition("\n")[2]
        if last.startswith(FAILED):
            return last.removeprefix(FAILED)
        cause = {"": _NOT_STARTED, DONE: _REFUSED}.get(last, _STOPPED)
        return f"{cause} Snakemake said: {self.remark}" if self.remark else cause


@dataclass(frozen=True)
class Failure:
    """A recording that did not finish: a row of tables/failures.tsv."""

    dataset: str
    recording: str
    stage: str
    cause: str


class Journal(logging.Handler):
    """Listens to Snakemake, which alone knows of a job that was killed or never started."""

    def __init__(self) -> None:
        super().__init__()
        self.jobs: dict[int, FailedJob] = {}  # by job id
        self._remarks: dict[int | None, str] = {}  # each thread's latest error

    def emit(self, record: logging.LogRecord) -> None:
        facts = vars(record)
        if facts.get("event") == "job_error" and facts["log"]:
            remark = facts["rule_msg"] or self._remarks.pop(record.thread, "")
            remark = re.sub(_PREAMBLE, "it ", " ".join(remark.split()))
            job = FailedJob(facts["rule_name"], Path(facts["log"][0]).resolve(), remark)
            if remark or facts["jobid"] not in self.jobs:  # at the end, it repeats them bare
                self.jobs[facts["jobid"]] = job
        elif facts.get("event") == "job_finished":  # on a later attempt
            self.jobs.pop(facts["job_id"], None)
        elif record.levelno >= logging.ERROR:
            self._remarks[record.thread] = record.getMessage()


JOURNAL = Journal()  # the Snakefile attaches it; the command that started the run reads it too


def _log_of(entry: Entry, stage: str, results: Path) -> Path:
    return (results / "logs" / entry.folder / f"{stage}.log").resolve()


def failed_recordings(entries: Iterable[Entry], results: Path) -> list[Failure]:
    """Return the first stage of each recording that failed or did not run."""
    by_log, failures = {job.log: job for job in JOURNAL.jobs.values()}, []
    for entry in entries:
        for stage, output in STAGES.items():
            log, file = _log_of(entry, stage, results), results / entry.folder / output
            is_empty = file.is_file() and not file.stat().st_size  # see `job`
            job = FailedJob(stage, log, "") if is_empty else by_log.get(log)
            if job or not file.exists():
                cause = DISK_FULL if is_full(results) else job.cause if job else NOT_RUN
                failures.append(
                    Failure(entry.recording.dataset, entry.recording.name, stage, cause)
                )
                break
    return failures


def describe_failures(entries: Collection[Entry], results: Path) -> str:
    """Say which jobs failed and why. It is empty where the run ended before any job did."""
    of_stages = {_log_of(entry, stage, results) for entry in entries for stage in STAGES}
    others = [job for job in JOURNAL.jobs.values() if job.log not in of_stages]
    failed = failed_recordings(entries, results) if len(others) < len(JOURNAL.jobs) else []
    if len(entries) == 1:
        lines = [f"The {f.stage} job failed for {f.recording}: {f.cause}" for f in failed]
    else:
        lines = [f"{len(failed)} of {len(entries)} recordings failed:"] if failed else []
        lines += [f"  {f.dataset}: {f.recording} ({f.stage}): {f.cause}" for f in failed]
    lines += [f"The {job.rule} job failed: {job.cause} Its log is {job.log}" for job in others]
    return "\n".join(lines)
