"""Join each pair of planar gradiometers, since a source points another way in each subject.

MNE takes a pair's norm. That is never zero, so flips of signs could not test it. Here each share is
read along the direction that other shares give the pair. Their sum is the norm where there is a
response, and has no sign where there is none.
"""

from collections.abc import Sequence

import numpy as np

from dripp.glm.estimate import from_the_others
from dripp.recordings.channel_types import key

_PLANAR = "fT/cm"


def partners_of(channels: Sequence[str], units: np.ndarray) -> dict[int, int]:
    """Return the other channel of each gradiometer's pair, or itself if that is missing."""
    planar = {key(channels[k]): int(k) for k in np.flatnonzero(units == _PLANAR)}
    swap = str.maketrans("23", "32")  # as in MEG 0112 and MEG 0113
    return {k: planar.get(name[:-1] + name[-1].translate(swap), k) for name, k in planar.items()}


def joined(
    shares: np.ndarray, guides: np.ndarray, partners: dict[int, int], in_blocks: bool
) -> np.ndarray:
    """Return (shares, lags, channels), in which both channels of a pair have its joint value.

    The `guides` give the directions. Shares that are flipped one by one must not guide each other,
    so `in_blocks` only the earlier ones guide, and the first is lost.
    """
    first, second = list(partners), list(partners.values())
    weights = np.where(np.equal(first, second), np.sqrt(0.5), 1)
    guides = guides.cumsum(axis=0) - guides if in_blocks else from_the_others(guides)
    x, y = guides[..., first], guides[..., second]
    result, n = shares.copy(), len(shares)
    result[..., first] = weights * (shares[..., first] * x + shares[..., second] * y)
    result[..., first] *= (n / max(n - 1, 1) if in_blocks else 1) / (np.hypot(x, y) + 1e-30)
    return result
