"""Sort many recordings' responses into groups, each around one typical response."""

import heapq
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

SAME = 0.5  # the likeness from which two responses count as one
NO_GROUP = -1


def _typical(likeness: np.ndarray, rows: pd.DataFrame, fewest: int) -> Iterator[int]:
    """Yield the response that most subjects have one like, then that of those left, and so on."""
    recordings, subjects = (pd.factorize(rows[name])[0] for name in ("recording", "participant_id"))
    is_free = np.ones(len(rows), bool)

    def following(candidate: int) -> tuple[float, np.ndarray]:
        """Return the sum of each subject's best likeness, and each recording's best response."""
        alike = np.flatnonzero(is_free & (likeness[candidate] >= SAME))
        alike = alike[np.argsort(-likeness[candidate, alike], kind="stable")]
        of_subjects, of_recordings = (
            alike[np.unique(owners[alike], return_index=True)[1]]
            for owners in (subjects, recordings)
        )
        enough = len(of_subjects) >= fewest
        return enough * float(likeness[candidate, of_subjects].sum()), of_recordings

    # A following only ever shrinks, so one that is still the largest when counted again wins.
    queue = sorted((-following(candidate)[0], candidate) for candidate in range(len(rows)))
    while queue:
        counted, candidate = heapq.heappop(queue)
        size, members = following(candidate) if is_free[candidate] else (0, np.empty(0, int))
        if size and size < -counted:
            heapq.heappush(queue, (-size, candidate))
        elif size:
            is_free[members] = is_free[candidate] = False
            yield candidate


def match(likeness: np.ndarray, rows: pd.DataFrame, fewest: int) -> np.ndarray:
    """Return for each of `rows` the typical one that it goes with, or `NO_GROUP`.

    A recording gives a group one response at most. A group has the `fewest` subjects at least.
    """
    typical = np.array(list(_typical(likeness, rows, fewest)), int)
    groups = np.full(len(rows), NO_GROUP)
    # An early group may have taken a response that a later one suits better.
    for own in rows.groupby("recording").indices.values():
        scores = likeness[np.ix_(own, typical)]
        scores = (scores >= SAME) * scores + (own[:, None] == typical)
        chosen, group = linear_sum_assignment(scores, maximize=True)
        groups[own[chosen]] = np.where(scores[chosen, group] > 0, typical[group], NO_GROUP)
    n_subjects = rows.participant_id.groupby(groups).transform("nunique")
    return np.where(n_subjects >= fewest, groups, NO_GROUP)
