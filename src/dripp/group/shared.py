"""The responses that subjects share, and the test of that."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import poisson_binom

from dripp.group.matching import NO_GROUP, Features, correlations, likeness, match
from dripp.group.sessions import Cohort
from dripp.stats import estimates
from dripp.vocabulary import with_interval

_MEASURES = ["latency", "jitter", "change", "frequency"]


@dataclass(frozen=True, eq=False)
class Group:
    """One response, as several subjects have it."""

    cohort: Cohort
    members: pd.DataFrame  # rows of responses.tsv; the first is the typical one
    features: Features

    @property
    def is_fall(self) -> bool:
        return self.members.verdict.iloc[0] == "suppressed"

    def by_subject(self) -> pd.DataFrame:
        """Return each subject's values, as the mean over the sessions that have the response."""
        members = self.members.sort_index().groupby("participant_id", sort=False)
        named = self.members.recording + ": " + self.members.response.astype(str)
        return (
            members[_MEASURES]
            .mean()
            .assign(
                channel=members.channel.first(),
                responses=named.sort_index().groupby(self.members.participant_id).agg(", ".join),
            )
        )

    def topography(self) -> np.ndarray:
        """Return the mean on the typical recording's channels, with signs turned to agree."""
        u = self.features.u
        turned = np.where(correlations(u, u[:1]) < 0, -u, u)
        return np.nanmean(turned[:, self.cohort.columns(self.members.recording.iloc[0])], axis=0)

    def describe(self) -> dict[str, Any]:
        """Return its row of group.tsv.

        Its p-value is the chance that so many subjects have any false response at all, where each
        recording has one with a chance of `level` at most, since its responses are corrected
        family-wise. That holds however the responses were matched.
        """
        subjects = self.by_subject()
        first = self.members.iloc[0]
        n_sessions = self.cohort.n_sessions
        by_chance = 1 - (1 - self.cohort.level) ** n_sessions.to_numpy()
        latency, change = estimates.mean(subjects.latency), estimates.mean(subjects.change)
        more = np.arange(len(subjects), len(n_sessions) + 1)
        return {
            **{name: first[name] for name in ("dataset", "driver", "label", "channel", "origin")},
            "verdict": self.members.verdict.mode()[0],
            "n_subjects": len(subjects),
            "share": len(subjects) / len(n_sessions),
            **dict(zip(with_interval("latency"), latency[1:4], strict=True)),
            **dict(zip(with_interval("change"), change[1:4], strict=True)),
            "frequency": subjects.frequency.median(),
            "p_value": min(poisson_binom.pmf(more, by_chance).sum(), 1.0),  # `sf` rounds to 0
        }


def find_groups(cohort: Cohort, responses: pd.DataFrame) -> list[Group]:
    """Match each driver's rises, its falls, and each kind of artifact, across the subjects."""
    fewest = max(2, math.ceil(cohort.level * len(cohort.n_sessions)))  # or chance would give more
    responses = responses[responses.latency.notna()]
    kinds = [responses.driver, responses.verdict == "suppressed", responses.label.fillna("")]
    groups = []
    for _, rows in responses.groupby(kinds, sort=False):
        rows = cohort.with_subjects(rows)
        features = cohort.features(rows)
        typical = match(likeness(features, features), rows, fewest)
        for first in np.unique(typical[typical != NO_GROUP]):
            own = np.flatnonzero(typical == first)
            own = own[np.argsort(own != first, kind="stable")]
            groups.append(Group(cohort, rows.iloc[own], features[own]))
    return groups
