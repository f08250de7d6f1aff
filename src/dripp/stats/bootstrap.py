"""The block bootstrap. A block keeps all that happens in it, so bursts widen the intervals."""

from functools import lru_cache

import numpy as np

_FEWEST_BLOCKS = 5


def block_counts(n_blocks: int, n_resamples: int, rng: np.random.Generator) -> np.ndarray:
    """Return (resamples, blocks): how often each block is drawn. Too few blocks give no row."""
    if n_blocks < _FEWEST_BLOCKS:
        return np.empty((0, n_blocks))
    return rng.multinomial(n_blocks, np.ones(n_blocks) / n_blocks, n_resamples).astype(float)


def interval(estimates: np.ndarray) -> np.ndarray:
    """Return the 95% interval (2, ...) of (resamples, ...). Resamples with a NaN do not count."""
    known = estimates[~np.isnan(estimates).any(axis=tuple(range(1, estimates.ndim)))]
    if not len(known):
        return np.full((2, *estimates.shape[1:]), np.nan)
    # The Weibull rule puts 95% between the ends on average, for any number of resamples.
    return np.quantile(known, [0.025, 0.975], axis=0, method="weibull")


@lru_cache(maxsize=8)
def block_weights(n_blocks: int, n_resamples: int, seed: int) -> np.ndarray:
    """Return a row of ones for the blocks as they are, and then their `block_counts`."""
    counts = block_counts(n_blocks, n_resamples, np.random.default_rng(seed))
    return np.vstack([np.ones(n_blocks), counts])


def estimate(values: np.ndarray) -> np.ndarray:
    """Return an estimate and the ends of its interval, given its value for each `block_weights`."""
    return np.append(values[0], interval(values[1:]))
