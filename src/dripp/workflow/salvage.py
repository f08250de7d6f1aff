"""Keep an output folder true: it holds one run's results, or it says that it does not.

Snakemake runs no job whose inputs are missing, and a job that is killed cannot leave a note of its
own, so this is done by the main process.
"""

import csv
import shutil
from collections.abc import Collection, Iterable
from dataclasses import astuple, fields
from pathlib import Path
from typing import Any

from dripp.results import layout
from dripp.storage import atomic
from dripp.workflow.catalog import Entry, levels, participant_tables
from dripp.workflow.failures import NOT_RUN, STAGES, Failure, failed_recordings
from dripp.workflow.job import DISK_FULL

# After a mistaken command, these may spare hours. `dripp.load` does not take them for results.
_COSTLY = "prepare", "dictionary", "decompose"


def write_failures(failures: Iterable[Failure], results: Path) -> None:
    with atomic(results / layout.FAILURES) as file, file.open("w", encoding="utf-8") as stream:
        rows = [[field.name for field in fields(Failure)], *map(astuple, failures)]
        csv.writer(stream, delimiter="\t", lineterminator="\n").writerows(rows)


def remove_outdated(
    jobs: Collection[Any],
    entries: dict[tuple[str, str], Entry],
    of_summary: Iterable[str],
    results: Path,
) -> None:
    """Remove what Snakemake's planned `jobs` will replace, lest it outlast a run that stops.

    Until the summary is made anew, failures.tsv names the recordings that are still to be done.
    """
    outdated = [Path(file) for job in jobs if job.rule.name not in _COSTLY for file in job.output]
    planned = {(*job.wildcards, job.rule.name) for job in jobs}
    waiting = []
    for key, entry in entries.items():
        if not (entry.dataset.decompose.shared or entry.dataset.decompose.atoms):
            outdated.append(results / key[0] / layout.SHARED_ATOMS)
        if stage := next((stage for stage in STAGES if (*key, stage) in planned), None):
            waiting.append(Failure(entry.recording.dataset, entry.recording.name, stage, NOT_RUN))
            outdated.append(results / entry.folder / layout.REPORT)
            shutil.rmtree(results / "figures" / entry.folder / "measures", ignore_errors=True)
    if waiting or (("summary",) in planned):
        outdated += [*map(Path, of_summary), *(results / name for name in layout.OF_COHORTS)]
        outdated += [
            results / dataset / layout.GRAND_AVERAGES for dataset in {x for x, _ in entries}
        ]
        outdated += results.glob("figures/cohort.p*")  # of an earlier release
        shutil.rmtree(results / layout.MEASURE_FIGURES, ignore_errors=True)
    for file in filter(Path.is_file, outdated):
        file.unlink()
    if waiting:
        write_failures(waiting, results)


def salvage(entries: Collection[Entry], results: Path) -> None:
    """After a failure, name the recordings that did not finish, and summarise the others."""
    failed = failed_recordings(entries, results)
    if not failed or any(failure.cause == DISK_FULL for failure in failed):
        return
    write_failures(failed, results)
    names = {(failure.dataset, failure.recording) for failure in failed}
    if good := [e for e in entries if (e.recording.dataset, e.recording.name) not in names]:
        from dripp.workflow.summary import Finished, write_summary  # imports pandas

        finished = [Finished(entry.recording, entry.folder) for entry in good]
        write_summary(results, finished, failed, participant_tables(entries), levels(entries))
        print(f"\nReport of the other recordings: {results.resolve() / 'report.html'}")
