"""Effects across subjects on each shared response: contrasts, and what is known of the subjects."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from dripp.group.matching import SAME, Features, likeness
from dripp.group.sessions import Cohort
from dripp.group.shared import Group
from dripp.recordings.delimited import MISSING
from dripp.stats import estimates
from dripp.vocabulary import DIFFERENCES

_MOST_KINDS = 6  # a column of text with more is a name or a remark


def _by_subject(group: Group, rows: pd.DataFrame, features: Features) -> pd.DataFrame:
    """Return each subject's differences, from each session's joint response that is most alike."""
    rows = rows.assign(alike=likeness(group.features[np.array([0])], features)[0])
    rows = rows[(rows.is_fall == group.is_fall) & (rows.alike >= SAME)]
    in_order = rows.sort_values("alike", ascending=False, kind="stable")
    best = in_order.groupby(["participant_id", "recording"])[DIFFERENCES].first()  # that is known
    return best.groupby("participant_id").mean()


def group_contrasts(cohort: Cohort, groups: Mapping[int, Group]) -> Iterator[dict[str, Any]]:
    """Yield a row per contrast, shared response of either driver, and measure."""
    tables = [
        own.joint.table.assign(recording=name, atom=own.joint.table.index)
        for name, own in cohort.sessions.items()
        if len(own.joint.table)
    ]
    if not tables:
        return
    for (first, second), rows in pd.concat(tables).groupby(["first", "second"], sort=False):
        rows = cohort.with_subjects(rows)
        features = cohort.of_joint_responses().features(rows)
        doubt = ", ".join(sorted(set(rows.doubt) - {""})) or None
        for number, group in groups.items():
            if (driver := group.members.driver.iloc[0]) in (first, second):
                subjects = _by_subject(group, rows, features)
                names = {"first": first, "second": second, "driver": driver, "group": number}
                names["doubt"] = doubt
                for column in DIFFERENCES:
                    found = estimates.mean(subjects[column])._asdict()
                    yield names | {"measure": column.removesuffix("_difference")} | found


def of_subjects(people: pd.DataFrame, subjects: pd.Index) -> pd.DataFrame:
    """Return the participants' table with a row for each of `subjects`, with or without `sub-`."""
    known = people.set_index(people.participant_id.str.removeprefix("sub-"))
    own = known.drop(columns="participant_id").reindex(subjects.str.removeprefix("sub-"))
    return own.set_axis(subjects)


def _predictors(people: pd.DataFrame) -> Iterator[tuple[str, str, pd.Series]]:
    """Yield each column of numbers. Of text, yield each kind as 1 against the commonest as 0."""
    for name, column in people.items():
        cells = column.dropna().astype(str)
        cells = cells[~cells.str.lower().isin(MISSING - {"none"})]
        numbers = pd.to_numeric(cells.str.replace(",", ".").str.rstrip("+"), errors="coerce")
        if numbers.count() > len(cells) / 2:  # the rest, such as `?`, are missing
            yield name, "per unit", numbers
        elif 1 < cells.nunique() <= _MOST_KINDS:
            usual, *others = (
                cells.sort_values().value_counts(sort=False).nlargest(_MOST_KINDS).index
            )
            for kind in others:
                yield name, f"{kind} minus {usual}", cells.map({kind: 1, usual: 0})


def group_covariates(groups: Mapping[int, Group], people: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Yield a row per shared response, column and measure. `people` has a row for each subject."""
    predictors = list(_predictors(people))
    for number, group in groups.items():
        subjects = group.by_subject()
        names = {"driver": group.members.driver.iloc[0], "group": number}
        for column, effect, values in predictors:
            for measure in ("latency", "change"):
                found = estimates.slope(values.reindex(subjects.index), subjects[measure])
                yield (
                    names
                    | {"measure": measure, "column": column, "effect": effect}
                    | found._asdict()
                )
