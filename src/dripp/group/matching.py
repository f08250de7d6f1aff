"""How alike the responses of different subjects are, and their groups around typical responses."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from dripp.signal.shapes import FEWEST_TO_CENTRE, Waveform

_OCTAVES = np.arange(0, 9, 0.25)  # the grid of spectra, from 1 to 512 Hz
_OF_PEOPLE = 0.5  # octaves by which one rhythm's frequency differs between people
# By how much one response's latency differs between people: seconds, and a share of the latency.
_LEAST_SPREAD, _SPREAD = 0.03, 0.2
_BLOCK = 1000  # responses compared at a time, to bound the memory
SAME = 0.5  # the likeness from which two responses count as one
NO_GROUP = -1


def coarse_spectrum(wave: Waveform) -> np.ndarray:
    """Return a spectrum of unit norm, which knows neither the wave's sign nor its shift."""
    octaves = np.log2(np.maximum(wave.frequencies * wave.time_scale, 1))
    spectrum = np.exp(-(((_OCTAVES[:, None] - octaves) / _OF_PEOPLE) ** 2) / 2) @ wave.power
    return (spectrum / (np.linalg.norm(spectrum) or 1)).astype(np.float32)


@dataclass(frozen=True)
class Features:
    """What several responses look like. Each array has a row for each, at the usual time scale."""

    u: np.ndarray  # over all channels of the data set; NaN where its recording lacks one
    spectra: np.ndarray
    latency: np.ndarray
    jitter: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "Features":
        return Features(self.u[rows], self.spectra[rows], self.latency[rows], self.jitter[rows])


def correlations(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the signed likeness of each pair of topographies, on the channels that both have.

    With enough channels their means are taken out, since the reference decides those.
    """
    a, b = np.nan_to_num(first), np.nan_to_num(second)
    in_a, in_b = (np.isfinite(u).astype(np.float32) for u in (first, second))
    n_shared, sum_a, sum_b = in_a @ in_b.T, a @ in_b.T, in_a @ b.T
    per_channel = (n_shared >= FEWEST_TO_CENTRE) / np.maximum(n_shared, 1)
    squares = (a**2 @ in_b.T - per_channel * sum_a**2) * (in_a @ (b**2).T - per_channel * sum_b**2)
    products = a @ b.T - per_channel * sum_a * sum_b
    return np.clip(products / np.sqrt(np.where(squares > 0, squares, np.inf)), -1, 1)


def _likeness(first: Features, second: Features, is_signed: bool) -> np.ndarray:
    latency, jitter = first.latency[:, None], first.jitter[:, None]
    between_people = _LEAST_SPREAD + _SPREAD * np.abs(latency + second.latency) / 2
    variances = between_people**2 + jitter**2 + second.jitter**2
    in_time = np.exp(-((latency - second.latency) ** 2) / (2 * variances))
    in_space = correlations(first.u, second.u)
    return (
        (in_space if is_signed else np.abs(in_space)) * (first.spectra @ second.spectra.T) * in_time
    )


def likeness(first: Features, second: Features, is_signed: bool = False) -> np.ndarray:
    """Return a number up to 1 for each pair: the product of its three likenesses."""
    blocks = np.array_split(np.arange(len(first.u)), len(first.u) // _BLOCK + 1)
    return np.vstack([_likeness(first[rows], second, is_signed) for rows in blocks])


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
