"""The one test of the GLM: flip the signs of the shares, and take the largest statistic (max-T)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dripp.compiled import compiled
from dripp.glm.estimate import merged
from dripp.results.glm_peaks import Shape
from dripp.stats.resampling import TIE, surrogates_for

_MOST_SIGNS = 48  # the cost grows with their square, so beyond these, neighbours share one
# If the first draws give no p-value under this one, no cell can pass, and no more are drawn.
_FIRST_DRAWS, _HOPELESS = 128, 0.1
SIGNIFICANT = 1.96  # the t-value that a planned test needs
# The t-value from which a peak shows at its channel. The search has chosen that channel, and for a
# band its window too. From these up, most claims hold in other trials (docs/validation.md).
CLEAR = {Shape.WAVE: 3.0, Shape.BAND: 4.5, Shape.LINE: SIGNIFICANT}


class Evidence(NamedTuple):
    """One value for each cell of a search."""

    p_values: np.ndarray  # family-wise over all of them
    z_scores: np.ndarray  # they go on growing where the p-values have reached their floor


@compiled
def _step_down(z: np.ndarray, order: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Count the draws in which a cell, or one before it in the `order`, reaches its value."""
    counts = np.zeros(len(order), np.int64)
    for draw in z:
        largest = np.float32(-np.inf)
        for k in range(len(order)):
            largest = max(largest, draw[order[k]])
            counts[k] += largest >= observed[k]
    return counts


def max_t(scores: np.ndarray) -> np.ndarray:
    """Return the family-wise p-values of (draws, cells), whose first row is the data.

    It steps down (Westfall and Young): a cell is compared with those that are no stronger. Else
    the flips of a strong response would hide all others, above all with few shares.
    """
    z = (scores - scores.mean(axis=0)).astype(np.float32, copy=False)
    z /= np.sqrt(np.einsum("dc,dc->c", z, z) / len(z)) + 1e-6
    observed = z[0, order := z[0].argsort()]
    p_values = _step_down(z, order, observed - TIE * np.abs(observed)) / len(z)
    return np.maximum.accumulate(p_values[::-1])[::-1][order.argsort()]


def can_pass(n_shares: int, alpha: float) -> bool:
    """Say whether so many shares have enough patterns of signs, with some to spare."""
    return 2.0 ** (1 - n_shares) < alpha / 2


@lru_cache(maxsize=4)
def _products_of_signs(n_shares: int, n_draws: int, seed: int) -> np.ndarray:
    """Return (draws, pairs of shares). The first draw flips none."""
    signs = np.random.default_rng(seed).choice(np.array([-1, 1], np.float32), (n_shares, n_draws))
    signs[:, 0] = 1
    first, second = np.triu_indices(n_shares, 1)
    return (signs[first] * signs[second]).T


def sign_flip_test(patterns: np.ndarray, alpha: float, seed: int) -> Evidence:
    """Test whether the shares agree on a pattern, in each cell of (shares, cells, channels).

    The statistic is the squared norm of their sum, as an F-value. That is a quadratic form of the
    signs, so one matrix product gives all flips. The channels should be whitened.
    """
    patterns = merged(patterns, _MOST_SIGNS).swapaxes(0, 1)
    n_cells, n, n_channels = patterns.shape
    if n < 2:
        return Evidence(np.ones(n_cells), np.zeros(n_cells))
    norms = np.sqrt(np.einsum("ksc,ksc->k", patterns, patterns, dtype=float)) + 1e-100
    patterns = (patterns / norms[:, None, None]).astype(np.float32)
    gram = patterns @ patterns.swapaxes(1, 2)
    pairs = 2 * gram[:, *np.triu_indices(n, 1)].T
    for n_draws in _FIRST_DRAWS, surrogates_for(1, alpha) + 1:
        energy = _products_of_signs(n, n_draws, seed) @ pairs
        energy += 1  # all in place, since it has millions of values
        rest = n - np.clip(energy, 0, n - 1e-3, out=energy)
        energy *= n - 1
        root_f = np.cbrt(np.divide(energy, rest, out=energy), out=energy)
        if (p_values := max_t(root_f)).min() > _HOPELESS + 2 * alpha:
            break

    # The cube root is nearly normal (Wilson-Hilferty), with Satterthwaite's degrees of freedom.
    noise = gram - gram.mean(axis=1, keepdims=True)
    noise -= noise.mean(axis=2, keepdims=True)
    spread = np.square(noise).sum(axis=(1, 2)) / (np.trace(noise, axis1=1, axis2=2) ** 2 + 1e-30)
    variance = 2 / 9 * np.clip(spread - 1 / (n - 1), 1 / n_channels, 1)
    return Evidence(p_values, (root_f[0] - 1 + variance) / np.sqrt(variance))
