"""What holds across the subjects of each data set, as tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import mne
import pandas as pd
from threadpoolctl import threadpool_limits

from dripp.errors import listing
from dripp.group.cohort import beside, of_subjects
from dripp.group.effects import (
    VIEW,
    EffectView,
    between_subjects,
    of_atoms,
    within_subjects,
)
from dripp.group.links import Intensities, SharedAtom, group_links, shared_atoms
from dripp.group.scores import group_scores, subject_scores
from dripp.group.second_level import Group, find_groups
from dripp.group.sessions import Cohort
from dripp.results.views import Course, DriverView
from dripp.stats.correction import false_discovery_rate
from dripp.storage import empty_table
from dripp.vocabulary import GROUP_COLUMNS, OWN_DATA, RESPONSE_COLUMNS, Measure


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """One data set's results."""

    name: str
    origin: str
    cohort: Cohort
    groups: Mapping[int, Group]  # by number
    tables: Mapping[str, pd.DataFrame]  # by their names in `GROUP_COLUMNS`
    averages: Mapping[str, DriverView]  # by driver
    effect_views: Sequence[EffectView]  # for each row of the effects
    atoms: Sequence[SharedAtom]  # none, unless the subjects share them
    intensities: Mapping[str, Intensities]  # of those, by driver
    score_courses: Sequence[Course]  # for each row of the group's scores

    @property
    def notes(self) -> list[str]:
        cohort, notes = self.cohort, []
        if len(filters := {round(own.maps.highpass, 4) for own in cohort.sessions.values()}) > 1:
            notes.append(
                "The recordings have different high-pass filters "
                f"({listing(f'{hertz:g} Hz' for hertz in sorted(filters))}), which changes the "
                "sizes of slow waves. Analyse them again, with one release and the same settings."
            )
        if references := dict.fromkeys(cohort.references.values()):
            notes.append(
                f"The recordings have different references ({listing(references)}), so their ERPs "
                "were re-referenced to the average. A change in power and a score are still "
                "against each one's own. To change that too, use --reference average."
            )
        if len({own.atoms.dictionary for own in cohort.sessions.values()}) > 1:
            notes.append(
                "The recordings were not all coded with one dictionary, so their atoms' links were "
                "not tested across subjects. Give each the same atoms."
            )
        return notes

    @property
    def title(self) -> str:
        return f"{len(self.cohort.n_sessions)} subjects" if self.name == OWN_DATA else self.name


def _numbered(groups: Iterable[Group], first: int) -> dict[int, Group]:
    """The commonest waves come first, and artifacts last."""

    def rank(group: Group) -> tuple:
        row = group.row
        kind = pd.notna(row.get("label")), row["verdict"] != "evoked"
        return *kind, -row["n_subjects"], row["q_value"], row["latency"]

    return dict(enumerate(sorted(groups, key=rank), first))


def _of_subjects(groups: Mapping[int, Group], people: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a row per group and subject, whether or not the subject shows it alone."""
    ours = GROUP_COLUMNS["group_subjects"]
    people = beside(people, ours)
    tables = (
        group.by_subject.filter(ours).assign(driver=group.driver, group=number).join(people)
        for number, group in groups.items()
    )
    return [row for table in tables for row in table.reset_index().to_dict("records")]


def _as_covariate(row: dict[str, Any]) -> dict[str, Any]:
    """Return a row of the effects between subjects, as group_covariates.tsv has it."""
    measure = "change" if row["measure"] == Measure.RATE else row["measure"]
    own = {"group": row["response"], "column": row["term"], "value": row["estimate"]}
    row = row | own | {"measure": measure}
    return {name: row[name] for name in GROUP_COLUMNS["group_covariates"] if name in row}


def study(
    names: Mapping[str, str],
    cohort: Cohort,
    responses: pd.DataFrame,
    contrasts: pd.DataFrame,
    participants: pd.DataFrame,
    first: int = 0,
) -> Findings:
    """Test a data set across its subjects. `names` are its `dataset` and `origin`.

    Its responses are numbered from `first`, so that several data sets share one numbering.
    """
    people = of_subjects(participants, cohort.n_sessions.index)
    responses = cohort.with_subjects(responses.reindex(columns=["recording", *RESPONSE_COLUMNS]))
    with mne.use_log_level("error"), threadpool_limits(1):  # the sums of BLAS depend on its threads
        found = list(find_groups(cohort, responses))
        groups = _numbered((group for driver in found for group in driver.groups), first)
        within, between = (
            list(within_subjects(cohort, groups, contrasts)),
            between_subjects(groups, people),
        )
        atoms = shared_atoms(cohort)
        links, intensities = group_links(cohort, atoms, people)
    scores = subject_scores(cohort, people)
    planned = list(group_scores(cohort, scores))
    views = [row.pop(VIEW) for row in within + between]

    def as_table(name: str, rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
        own, columns = pd.DataFrame(rows).assign(**names), GROUP_COLUMNS[name]
        if own.empty:
            return empty_table(columns)
        return own.reindex(columns=[*columns, *(name for name in own if name not in columns)])

    rows: dict[str, Iterable[dict[str, Any]]] = {
        "group": [group.row | {"group": number} for number, group in groups.items()],
        "group_subjects": _of_subjects(groups, people),
        "group_contrasts": of_atoms(groups, contrasts),
        "group_covariates": map(_as_covariate, between),
        "group_effects": within + between,
        "group_links": links,
        "group_scores": [row for row, _ in planned],
        "subject_scores": scores.drop(columns="course").to_dict("records"),
    }
    tables = {name: as_table(name, own) for name, own in rows.items()}
    tables["group_contrasts"]["q_value"] = false_discovery_rate(tables["group_contrasts"].p_value)
    for name in ("size", "unit"):  # no column of the participants moves from where a release had it
        tables["group_subjects"][name] = tables["group_subjects"].pop(name)
    tables["group_effects"] = tables["group_effects"].astype({"response": "Int64"})
    averages = {driver.name: driver.average for driver in found}
    named = names["dataset"], names["origin"]
    courses = [course for _, course in planned]
    return Findings(*named, cohort, groups, tables, averages, views, atoms, intensities, courses)
