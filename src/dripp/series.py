"""Small operations on time series, which several layers share."""

import numpy as np

_MEDIAN_OF_NORMAL = 0.6745  # of its absolute value
_FIRST_BATCH, _LARGEST_BATCH = 100, 400


def robust_deviation(values: np.ndarray) -> np.ndarray:
    """Return the standard deviation around 0 along the first axis, whatever the outliers."""
    return np.median(np.abs(values), axis=0) / _MEDIAN_OF_NORMAL


def spans_of(mask: np.ndarray) -> np.ndarray:
    """Return the (start, stop) of each run of true values."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def mask_of(spans: np.ndarray, n_times: int) -> np.ndarray:
    """Return which samples lie in any of the (start, stop) `spans`."""
    mask = np.zeros(n_times, bool)
    for start, stop in np.maximum(spans, 0):
        mask[start:stop] = True
    return mask


def batches(total: int) -> list[int]:
    """Return the sizes of the batches in which so many random draws are made.

    They grow: small ones let a hopeless test stop early, and large ones multiply faster.
    """
    sizes: list[int] = []
    while (done := sum(sizes)) < total:
        sizes.append(min(max(done, _FIRST_BATCH), _LARGEST_BATCH, total - done))
    return sizes
