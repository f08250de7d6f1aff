"""Search an average for a bump of any latency, width and topography.

The same search is repeated on surrogate averages, so its p-values allow for all that was tried.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from dripp.compiled import compiled
from dripp.signal.noise import Whitener
from dripp.signal.white import WhiteSignal
from dripp.stats.resampling import MaxTest, Resampler, max_test

_WIDTHS = 0.004 * 2 ** np.arange(6)  # the bumps' standard deviations, in seconds
_FAR = 12.0  # widths, beyond which a bump is as good as zero
_STEP = 0.7  # between neighbouring bumps, in widths
# A response that lies in the few strongest components is not buried in the noise of all.
_MOST_COMPONENTS = 64
_RANKS = np.array([1, 4, 16, _MOST_COMPONENTS])
_WITHIN_RANK = (np.arange(_MOST_COMPONENTS)[:, None] < _RANKS).astype(np.float32)
_RIDGE = 0.1  # of the mean variance


def gaussians(centres: np.ndarray, width: float, n_lags: int) -> np.ndarray:
    distances = np.abs(np.arange(n_lags) - centres[:, None]) / width
    return np.exp(-0.5 * distances**2, out=np.zeros(distances.shape), where=distances < _FAR)


def _by_rank(vectors: np.ndarray) -> np.ndarray:
    """Return the squared norm of each vector's first components, for each of the ranks."""
    return np.square(vectors) @ _WITHIN_RANK[: vectors.shape[-1]]


def _basis(vectors: np.ndarray) -> np.ndarray:
    """Return orthonormal rows that span the same space."""
    _, sizes, rows = np.linalg.svd(vectors, full_matrices=False)
    return rows[sizes > sizes[0] * np.finfo(sizes.dtype).eps * max(vectors.shape)]


@compiled
def _top_ratios(weights: np.ndarray, shares: np.ndarray, by_chance: np.ndarray) -> np.ndarray:
    """Return (ranks, draws): the largest `_by_rank` of any bump's weighted sum, over chance's."""
    n_components, n_draws = shares.shape[2], weights.shape[1]
    top, norms = np.zeros((len(_RANKS), n_draws), np.float32), np.empty(n_draws, np.float32)
    for bump in range(len(shares)):
        sums, first = np.dot(shares[bump].T, weights), 0
        norms[:] = 0
        for r, rank in enumerate(_RANKS):
            for component in range(first, min(rank, n_components)):
                for draw in range(n_draws):
                    norms[draw] += sums[component, draw] * sums[component, draw]
            for draw in range(n_draws):
                top[r, draw] = max(top[r, draw], norms[draw] / by_chance[bump, r])
            first = rank
    return top


@dataclass(frozen=True)
class Scale:
    """The bumps of one width. Lags and widths are in samples."""

    width: float
    centres: np.ndarray
    shapes: np.ndarray  # (bumps, lags): as they look in the whitened signal
    sphering: np.ndarray  # whitens what is left of the noise's structure at this width
    shares: np.ndarray  # (bumps, blocks, components), after `sphering`

    @classmethod
    def of(cls, shares: np.ndarray, lags: range, width: float, whitener: Whitener) -> "Scale":
        centres = np.array(lags[:: max(round(_STEP * width), 1)])
        shapes = whitener.whiten_waveforms(gaussians(centres, width, shares.shape[1]))
        shapes = (shapes / np.linalg.norm(shapes, axis=1, keepdims=True)).astype(np.float32)
        matched = shapes @ shares[..., :_MOST_COMPONENTS]
        # The blocks' signs do not change this, so that the test stays exact.
        covariance = np.tensordot(matched, matched, axes=([0, 1], [0, 1])).astype(float)
        covariance += _RIDGE * (np.diag(covariance).mean() or 1.0) * np.eye(len(covariance))
        sphering = linalg.inv(linalg.cholesky(covariance)).astype(np.float32)  # keeps the order
        by_bump = np.ascontiguousarray((matched @ sphering).swapaxes(0, 1), np.float32)
        return cls(width, centres, shapes, sphering, by_bump)

    def scores(self, sums: np.ndarray, bumps: np.ndarray) -> np.ndarray:
        """Return a normal score for each of some bumps, given their (bumps, components)."""
        return self._normal(_by_rank(sums) / self._by_chance[bumps])

    def top_scores(self, weights: np.ndarray, lags: range) -> np.ndarray:
        """Return the best score near some lags, for each column of (blocks, draws) weights."""
        reach = self.width  # as in `BumpSearch.best_near`
        own = slice(*self.centres.searchsorted([lags.start - reach, lags.stop + reach]))
        return self._normal(_top_ratios(weights, self.shares[own], self._by_chance[own]).T)

    def _normal(self, ratios: np.ndarray) -> np.ndarray:
        ranks = np.minimum(_RANKS, self.shares.shape[-1])
        variances = (2 / (9 * ranks)).astype(np.float32)  # Wilson and Hilferty's, for chi-squared
        return ((np.cbrt(ratios) - 1 + variances) / np.sqrt(variances)).max(axis=-1)

    @cached_property
    def _by_chance(self) -> np.ndarray:
        """Each bump's variance under random signs, but no less than that of the usual one.

        Rare, large events skew the noise. A lag that all of them miss is off zero in every block,
        and its own variance would make that look certain.
        """
        own = _by_rank(self.shares).sum(axis=1)
        return np.maximum(own, np.maximum(own.mean(axis=0), np.finfo(np.float32).tiny))


class Bump(NamedTuple):
    score: float
    width: float  # in samples


class BumpSearch:
    """The bumps at some `lags` of a weighted sum of (blocks, lags, components).

    Equal weights give an average, and those of a contrast give a difference of averages.
    """

    def __init__(self, shares: np.ndarray, lags: range, white: WhiteSignal) -> None:
        widths = np.unique([max(white.n_samples(own), 0.5) for own in _WIDTHS])
        self.lags, self.scales = (
            lags,
            [Scale.of(shares, lags, own, white.whitener) for own in widths],
        )

    def _top_scores(self, weights: np.ndarray, lags: range) -> np.ndarray:
        weights = np.ascontiguousarray(weights.T, np.float32)
        return np.max([scale.top_scores(weights, lags) for scale in self.scales], axis=0)

    def test(
        self, weights: Resampler, tested: range, n_surrogates: int, rng: np.random.Generator
    ) -> MaxTest:
        """Find the best bump at the `tested` lags under other weights, of mean square 1."""
        observed = float(self._top_scores(weights.original[None], self.lags)[0])
        return max_test(
            partial(self._top_scores, lags=tested), weights, n_surrogates, rng, observed
        )

    def best_near(
        self, weights: np.ndarray, lag: int, reach: float, without: Sequence[np.ndarray] = ()
    ) -> Bump:
        """Return the best bump within `reach` of a lag, once these topographies are taken out."""
        found = []
        for scale in self.scales:
            near = np.abs(scale.centres - lag) <= max(reach, scale.width)
            sums = weights @ scale.shares[near]
            if without:
                known = _basis(np.array(without)[:, :_MOST_COMPONENTS] @ scale.sphering)
                sums = sums - sums @ known.T @ known
            found.append(Bump(float(scale.scores(sums, near).max(initial=-np.inf)), scale.width))
        return max(found)
