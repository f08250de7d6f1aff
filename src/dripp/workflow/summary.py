"""The files at the top of the results, from the recordings that finished."""

import io
import os
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from dripp.errors import InputError, listing
from dripp.group.cohort import best_links, read_participants, summarise_drivers
from dripp.recordings.files import Recording
from dripp.results import layout
from dripp.storage import atomic, join_tables, load_table, write_json, write_table
from dripp.vocabulary import GROUP_COLUMNS, OWN_DATA
from dripp.workflow.failures import Failure

if TYPE_CHECKING:
    from dripp.group.study import Findings


@dataclass(frozen=True)
class Finished:
    """A recording, and its folder within the results."""

    recording: Recording
    folder: Path

    @property
    def subject(self) -> str:
        return self.recording.subject or self.recording.name


def _studies(
    results: Path,
    finished: Sequence[Finished],
    responses: pd.DataFrame,
    contrasts: pd.DataFrame,
    participants: Mapping[str, Path],
    levels: Mapping[str, float],
) -> dict[str, "Findings"]:
    """Return the group analysis of each data set that has several subjects."""
    studies: dict[str, Findings] = {}
    for name, level in levels.items():
        own = [item for item in finished if item.recording.dataset == name]
        if len({item.subject for item in own}) > 1:
            from dripp.group.scores import grand_averages  # a single recording spares these
            from dripp.group.sessions import Cohort, Session
            from dripp.group.study import study
            from dripp.signal.raws import write_evokeds

            sessions = {
                item.recording.name: Session.load(item.subject, results / item.folder)
                for item in own
            }
            studies[name] = study(
                {"dataset": name, "origin": own[0].recording.origin},
                Cohort(sessions, level),
                responses[responses.dataset == name],
                contrasts[contrasts.dataset == name],
                read_participants(participants.get(name)),
                sum(len(earlier.groups) for earlier in studies.values()),
            )
            file = results / layout.folder_name(name) / layout.GRAND_AVERAGES
            write_evokeds(grand_averages(studies[name].cohort), file)
    return studies


def _title(finished: Sequence[Finished]) -> str:
    """A data set that came without a config is named after the folder that holds its files."""
    names = dict.fromkeys(item.recording.dataset for item in finished)
    runs = [run.parent for item in finished for run in item.recording.runs]
    if list(names) == [OWN_DATA] and runs:
        names = {Path(os.path.commonpath(runs)).name or OWN_DATA: None}
    return f"{listing(names, 3)}: {len(finished)} recordings"


def _write_cohort_report(
    results: Path, finished: Sequence[Finished], failures: pd.DataFrame, studies: list["Findings"]
) -> None:
    from matplotlib.figure import Figure  # a single recording spares these

    from dripp.report import atoms, measures, pages, style

    with style.styled():
        overview = pages.overview(list(map(pages.Cohort, studies)))
        style.save(overview, [results / name for name in layout.GROUP_FIGURES])
        style.save(atoms.shared(studies, Figure()), [results / x for x in layout.LINK_FIGURES])
        for study in studies:
            if len(scores := study.tables["group_scores"]):
                folder = results / layout.MEASURE_FIGURES / layout.folder_name(study.name)
                measures.save(scores, study.score_courses, folder)
    links, simulated = {}, {}
    for item in finished:
        names = dict.fromkeys(
            x for x in (item.recording.dataset, item.recording.name) if x != OWN_DATA
        )
        links[": ".join(names)] = item.folder / layout.REPORT
        simulated[item.recording.dataset] = item.recording.origin == "simulated"
    marked = [name for name, is_simulated in simulated.items() if is_simulated]
    pages.write_cohort(_title(finished), studies, results / layout.REPORT, links, failures, marked)


def check_drivers(
    results: Path, finished: Sequence[Finished], drivers: Mapping[str, list[str]]
) -> None:
    """A subject may lack a driver. If all of them do, its labels are wrong."""
    lacking = {dataset: list(names) for dataset, names in drivers.items()}
    for item in finished:
        if names := lacking[item.recording.dataset]:
            present = set(load_table(results / item.folder / layout.ONSETS).driver)
            names[:] = [name for name in names if name not in present]
    for dataset, names in lacking.items():
        if names:
            raise InputError(
                f"No recording of {dataset} has an event of the driver {names[0]!r}. "
                "`dripp inspect RUN` lists the labels of a run."
            )


def write_summary(
    results: Path,
    finished: Sequence[Finished],
    failed: Sequence[Failure],
    participants: Mapping[str, Path],
    levels: Mapping[str, float],
) -> None:
    """Write the recordings' tables joined, those of the cohort, its figures, and report.html."""
    folders = [results / item.folder for item in finished]

    def joined(name: str, place: Path = results) -> io.StringIO:
        return join_tables((folder / name for folder in folders), place / name)

    joined(layout.PEAKS, results / "tables")
    joined(layout.TRIALS)
    joined(layout.EFFECTS)
    joined(layout.BURSTS)
    joined(layout.SCORES)
    contrasts, responses, links = (
        load_table(joined(name)) for name in (layout.CONTRASTS, layout.RESPONSES, layout.LINKS)
    )

    participants = {name: path for name, path in participants.items() if path.is_file()}
    subjects = {(item.recording.dataset, item.recording.name): item.subject for item in finished}
    best = best_links(links, subjects, participants)
    tables = {
        "cohort": best,
        "cohort_summary": summarise_drivers(best),
        "failures": pd.DataFrame(map(asdict, failed), columns=[f.name for f in fields(Failure)]),
    }
    studies = _studies(results, finished, responses, contrasts, participants, levels)
    for name, columns in GROUP_COLUMNS.items():
        filled = [own.tables[name] for own in studies.values() if len(own.tables[name])]
        tables[name] = pd.concat(filled) if filled else pd.DataFrame(columns=columns)
    for name, table in tables.items():
        write_table(table, results / "tables" / f"{name}.tsv")

    notes = {name: study.notes for name, study in studies.items()}
    write_json({"notes": notes}, results / layout.GROUP_NOTES)

    if len(finished) + len(failed) > 1:
        _write_cohort_report(results, finished, tables["failures"], list(studies.values()))
    else:
        with atomic(results / layout.REPORT) as file:
            shutil.copyfile(folders[0] / layout.REPORT, file)
