"""What the workflow does and says when it ends."""

from collections.abc import Collection
from pathlib import Path

from dripp.workflow import outcome
from dripp.workflow.catalog import Entry
from dripp.workflow.job import DISK_FULL


def participant_tables(entries: Collection[Entry]) -> dict[str, Path]:
    """Return where each BIDS data set would keep its participants."""
    return {
        entry.recording.dataset: entry.root / "participants.tsv"
        for entry in entries
        if entry.root and entry.recording.subject
    }


def salvage(entries: Collection[Entry], results: Path) -> None:
    """After a failure, summarise the recordings that finished.

    Snakemake runs no job whose inputs are missing, and a job that the cluster kills
    cannot leave a note of its own, so this is done by the main process.
    """
    failed = outcome.failures(entries, results)
    names = {(failure.dataset, failure.recording) for failure in failed}
    good = [e for e in entries if (e.recording.dataset, e.recording.name) not in names]
    if failed and good and all(failure.cause != DISK_FULL for failure in failed):
        from dripp.workflow.summary import Finished, write_summary  # imports pandas

        (results / outcome.COMPLETE).unlink(missing_ok=True)
        finished = [Finished(entry.recording, entry.folder) for entry in good]
        write_summary(results, finished, failed, participant_tables(entries))


def what_went_wrong(entries: Collection[Entry], results: Path) -> str:
    """Return the causes of a failed run."""
    lines = []
    if failed := outcome.failures(entries, results):
        lines.append(outcome.describe_failures(failed, len(entries)))
    sheets = [results / "logs" / entry.folder / "sheet.log" for entry in entries]
    for log in [*results.glob("logs/*.log"), *results.glob("logs/standins/**/*.log"), *sheets]:
        if cause := outcome.logged_cause(log):
            lines.append(f"{log.relative_to(results)}: {cause}")
    return "\n".join(lines)
