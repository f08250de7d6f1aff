"""Contrasts across subjects in the terms of the atoms, for those who show a response in them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from dripp.group.matching import SAME, Features, likeness
from dripp.group.sessions import Cohort
from dripp.group.shared import Group
from dripp.stats import estimates
from dripp.vocabulary import DIFFERENCES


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
            if len(group.members) and (driver := group.driver) in (first, second):
                subjects = _by_subject(group, rows, features)
                names = {"first": first, "second": second, "driver": driver, "group": number}
                names["doubt"] = doubt
                for column in DIFFERENCES:
                    found = estimates.mean(subjects[column])._asdict()
                    yield names | {"measure": column.removesuffix("_difference")} | found
