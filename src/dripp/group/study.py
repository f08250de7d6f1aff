"""What holds across the subjects of each data set, as tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from dripp.group.effects import group_contrasts, group_covariates, of_subjects
from dripp.group.sessions import Cohort
from dripp.group.shared import Group, find_groups
from dripp.stats.correction import false_discovery_rate
from dripp.vocabulary import GROUP_COLUMNS


@dataclass(frozen=True)
class Study:
    """One data set's results."""

    cohort: Cohort
    significant: Mapping[int, Group]  # by number; contrasts and covariates cover only these
    tables: Mapping[str, pd.DataFrame]  # by their names in `GROUP_COLUMNS`


def _ranked(groups: Sequence[Group]) -> pd.DataFrame:
    """Return the groups' rows, the brain's first and the commonest first, indexed as given."""
    table = pd.DataFrame([group.describe() for group in groups], columns=GROUP_COLUMNS["group"])
    table = table.assign(
        q_value=false_discovery_rate(table.p_value), is_artifact=table.label.notna()
    )
    table = table.sort_values(
        ["is_artifact", "n_subjects", "latency"], ascending=[True, False, True]
    )
    return table.assign(group=range(len(table)))[GROUP_COLUMNS["group"]]


def _of_subjects(groups: Mapping[int, Group], people: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a row per group and subject, whether or not the subject has that response."""
    rows = []
    for number, group in groups.items():
        own = group.by_subject().reindex(people.index).rename_axis("participant_id")
        own = own.assign(
            driver=group.members.driver.iloc[0], group=number, found=own.latency.notna()
        )
        taken = {
            name: f"{name}_participant"
            for name in people
            if name in GROUP_COLUMNS["group_subjects"]
        }
        rows += own.join(people.rename(columns=taken)).reset_index().to_dict("records")
    return rows


def study(
    names: Mapping[str, str],
    cohort: Cohort,
    responses: pd.DataFrame,
    participants: pd.DataFrame,
) -> Study:
    """Match a data set's responses, and test them. `names` are its `dataset` and `origin`."""
    found = find_groups(cohort, responses)
    table = _ranked(found)
    groups = {number: found[place] for place, number in table.group.items()}
    significant = {number: groups[number] for number in table.group[table.q_value < cohort.level]}
    people = of_subjects(participants, cohort.n_sessions.index)

    def as_table(name: str, rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
        own, columns = pd.DataFrame(rows).assign(**names), GROUP_COLUMNS[name]
        own = own.reindex(columns=[*columns, *(name for name in own if name not in columns)])
        return (
            own.assign(q_value=false_discovery_rate(own.p_value)) if "q_value" in columns else own
        )

    rows: dict[str, Iterable[dict[str, Any]]] = {
        "group_subjects": _of_subjects(groups, people),
        "group_contrasts": group_contrasts(cohort, significant),
        "group_covariates": group_covariates(significant, people),
    }
    tables = {name: as_table(name, own) for name, own in rows.items()}
    return Study(cohort, significant, {"group": table.reset_index(drop=True), **tables})
