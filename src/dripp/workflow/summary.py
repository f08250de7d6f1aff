"""The files at the top of the results, from the recordings that finished."""

import shutil
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import pandas as pd

from dripp.group.cohort import best_links, summarise_drivers
from dripp.recordings.files import Recording
from dripp.results.layout import COHORT_FIGURES
from dripp.storage import atomic, load_table, write_table
from dripp.workflow.failures import Failure


@dataclass(frozen=True)
class Finished:
    """A recording, and its folder within the results."""

    recording: Recording
    folder: Path


def write_summary(
    results: Path,
    finished: Sequence[Finished],
    failed: Sequence[Failure],
    participants: dict[str, Path],
) -> None:
    """Write links.tsv, the cohort's tables and figure, and report.html."""
    tables = [load_table(results / item.folder / "links.tsv") for item in finished]
    links = pd.concat(
        [t.astype({"label": object, "joint_with": object}) for t in tables], ignore_index=True
    )
    recordings = [item.recording for item in finished]
    subjects = {(r.dataset, r.name): r.subject for r in recordings if r.subject}
    best = best_links(
        links, subjects, {n: path for n, path in participants.items() if path.is_file()}
    )
    drivers = summarise_drivers(best)
    failures = pd.DataFrame(map(asdict, failed), columns=[f.name for f in fields(Failure)])

    write_table(links, results / "links.tsv")
    for name, table in [("cohort", best), ("cohort_summary", drivers), ("failures", failures)]:
        write_table(table, results / "tables" / f"{name}.tsv")
    if len(finished) + len(failed) == 1:
        with atomic(results / "report.html") as file:
            shutil.copyfile(results / finished[0].folder / "report.html", file)
        return

    from dripp.report import (
        cohort_page,  # a single recording spares these imports
        style,  # a single recording spares these imports
    )

    pages = {(i.recording.dataset, i.recording.name): i.folder / "report.html" for i in finished}
    with style.styled():
        figure = cohort_page.cohort_figure(best)
        style.save(figure, [results / name for name in COHORT_FIGURES])
        cohort_page.write_report(best, drivers, failures, pages, figure, results / "report.html")
