"""Keep a folder of results true: remove what is stale, and after a failure summarise the rest.

Snakemake runs no job whose inputs are missing, and a job that the cluster kills cannot
leave a note of its own, so this is done by the main process.
"""

from collections.abc import Collection
from pathlib import Path

from dripp.results.layout import ANNOTATIONS, COHORT_FIGURES, GROUP_FIGURES
from dripp.workflow.catalog import Entry, levels, participant_tables
from dripp.workflow.failures import failed_recordings
from dripp.workflow.guard import COMPLETE
from dripp.workflow.job import DISK_FULL


def remove_leftovers(entries: Collection[Entry], results: Path) -> None:
    """No rule writes these any more, so Snakemake would leave them as they are."""
    stale = [results / name for name in COHORT_FIGURES + GROUP_FIGURES] if len(entries) == 1 else []
    for entry in entries:
        folder = results / entry.folder
        wanted = {folder / name for name in entry.annotation_files}
        stale += set(folder.glob(ANNOTATIONS.format(run="[0-9]*"))) - wanted
    for file in stale:
        file.unlink(missing_ok=True)


def salvage(entries: Collection[Entry], results: Path) -> None:
    failed = failed_recordings(entries, results)
    names = {(failure.dataset, failure.recording) for failure in failed}
    good = [e for e in entries if (e.recording.dataset, e.recording.name) not in names]
    if failed and good and all(failure.cause != DISK_FULL for failure in failed):
        from dripp.workflow.summary import Finished, write_summary  # imports pandas

        (results / COMPLETE).unlink(missing_ok=True)
        finished = [Finished(entry.recording, entry.folder) for entry in good]
        write_summary(results, finished, failed, participant_tables(entries), levels(entries))
