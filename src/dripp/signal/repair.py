"""Interpolate a channel while it is defective, so that it costs the others no time.

It is predicted from the channels that work, by their covariance. That needs no positions, and suits
any type of sensor.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from dripp.scratch import blocks
from dripp.series import mask_of, robust_deviation, spans_of

_LOUDEST = 10.0  # deviations, to which a sample of the covariance is scaled down
_SOLVABLE, _RIDGE = 1e-9, 0.02  # of the channels' variances
_PER_CHANNEL = 20  # samples that a covariance needs
_ALONE = 8.0  # times the usual channel's level in a huge span, from which a channel is its cause


def widened(broken: np.ndarray, margin: int, shortest: int) -> np.ndarray:
    """Return a mask with margins, and without the gaps that are too short to be trusted."""
    wide = mask_of(spans_of(broken) + np.array([-margin, margin]), len(broken))
    gaps = spans_of(~wide)
    is_inner = (gaps[:, 0] > 0) & (gaps[:, 1] < len(wide))
    return wide | mask_of(gaps[is_inner & (np.diff(gaps)[:, 0] < shortest)], len(wide))


def causes_of(spans: np.ndarray, data: Any, scales: Mapping[int, float]) -> dict[int, np.ndarray]:
    """Return the huge spans of each channel that is far louder in them than most channels are."""
    channels, found = list(scales), dict[int, list[np.ndarray]]()
    for span in spans:
        parts = (data[channels, times] for times in blocks(span[1], len(channels), span[0]))
        levels = np.sqrt(sum(np.square(part, dtype=float).sum(axis=1) for part in parts))
        levels = levels * list(scales.values())
        for k in np.flatnonzero(levels > _ALONE * np.median(levels)):
            found.setdefault(channels[k], []).append(span)
    return {channel: np.array(own) for channel, own in found.items()}


def precision_of(samples: np.ndarray, works: np.ndarray) -> np.ndarray:
    """Take (channels, samples), and use those at which all channels work.

    If they are too few, each pair counts where both work, which needs a larger ridge.
    """
    levels = np.array([robust_deviation(x[ok]) or 1 for x, ok in zip(samples, works, strict=True)])
    are_enough = (in_all := works.all(axis=0)).sum() > _PER_CHANNEL * len(samples)
    works = works & in_all if are_enough else works
    scaled = samples / levels[:, None] * works
    scaled /= np.maximum(np.abs(scaled).max(axis=0) / _LOUDEST, 1)
    counts = works.astype(float) @ works.T
    values, vectors = np.linalg.eigh(scaled @ scaled.T / np.maximum(counts, 1))
    ridge = _SOLVABLE if are_enough else _RIDGE
    return (vectors / (values.clip(0) + ridge)) @ vectors.T / np.outer(levels, levels)


def interpolate(
    data: Any,
    channels: Sequence[int],
    precision: np.ndarray,
    broken: Mapping[int, np.ndarray],
    usable: np.ndarray,
    bounds: np.ndarray,
) -> None:
    """Replace the `broken` spans of some rows, in place. The `bounds` are those of the runs."""
    rows = np.array(channels)
    edges = np.unique(np.vstack(list(broken.values())))
    are_missing = np.zeros((len(edges), len(rows)), bool)
    for channel, spans in broken.items():
        are_missing[:, channels.index(channel)] = mask_of(np.searchsorted(edges, spans), len(edges))
    for missing, (start, stop) in zip(are_missing, pairwise(edges), strict=False):
        of_missing = precision[missing]
        weights = -np.linalg.solve(of_missing[:, missing], of_missing[:, ~missing])
        for times in blocks(stop, len(rows), start) if missing.any() else []:
            data[rows[missing], times] = weights @ data[rows[~missing], times]
    # A channel has its own drift, so tilt each span to meet the signal on both sides.
    for channel, spans in broken.items():
        for start, stop in spans:
            steps = [
                data[channel, outside] - data[channel, inside]
                for outside, inside in ((start - 1, start), (stop, stop - 1))
                if max(outside, inside) not in bounds and usable[outside]
            ] or [0]
            data[channel, start:stop] += np.linspace(steps[0], steps[-1], stop - start)
