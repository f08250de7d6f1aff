"""The files at the top of the results, from the recordings that finished."""

import shutil
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import pandas as pd

from dripp.group.cohort import best_links, summarise_drivers
from dripp.recordings.files import Recording
from dripp.results.layout import COHORT_FIGURES, LINKS, PEAKS, RESPONSES
from dripp.storage import atomic, load_table, write_table
from dripp.workflow.failures import Failure


@dataclass(frozen=True)
class Finished:
    """A recording, and its folder within the results."""

    recording: Recording
    folder: Path


def _joined(files: Iterable[Path]) -> pd.DataFrame:
    """Join tables. An empty table or column has no type, and must not change the others'."""
    tables = [load_table(file) for file in files]
    texts = dict.fromkeys(tables[0].columns.intersection(["label", "joint_with", "doubt"]), object)
    filled = [table.astype(texts) for table in tables if len(table)]
    return pd.concat(filled or tables[:1], ignore_index=True)


def write_summary(
    results: Path,
    finished: Sequence[Finished],
    failed: Sequence[Failure],
    participants: dict[str, Path],
) -> None:
    """Write links.tsv, responses.tsv, the cohort's tables and figure, and report.html."""
    links, peaks, responses = (
        _joined(results / item.folder / name for item in finished)
        for name in (LINKS, PEAKS, RESPONSES)
    )
    recordings = [item.recording for item in finished]
    subjects = {(r.dataset, r.name): r.subject for r in recordings if r.subject}
    best = best_links(
        links, subjects, {n: path for n, path in participants.items() if path.is_file()}
    )
    drivers = summarise_drivers(best)
    failures = pd.DataFrame(map(asdict, failed), columns=[f.name for f in fields(Failure)])

    write_table(peaks, results / "tables" / PEAKS)
    write_table(responses, results / RESPONSES)
    write_table(links, results / LINKS)
    for name, table in [("cohort", best), ("cohort_summary", drivers), ("failures", failures)]:
        write_table(table, results / "tables" / f"{name}.tsv")
    if len(finished) + len(failed) == 1:
        with atomic(results / "report.html") as file:
            shutil.copyfile(results / finished[0].folder / "report.html", file)
        return

    from dripp.report import cohort_page, style  # a single recording spares these imports

    pages = {(i.recording.dataset, i.recording.name): i.folder / "report.html" for i in finished}
    with style.styled():
        figure = cohort_page.cohort_figure(best)
        style.save(figure, [results / name for name in COHORT_FIGURES])
        cohort_page.write_report(best, drivers, failures, pages, figure, results / "report.html")
