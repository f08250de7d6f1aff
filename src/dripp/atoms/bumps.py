"""Search an average for a bump of any latency, width and topography, and test that search.

A guided atom has seen the stimuli, so its activations cannot test it. Here the search that made
it is repeated on averages in which the blocks of trials have random signs.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from dripp.atoms.whitening import Whitener
from dripp.compiled import compiled
from dripp.series import batches

_WIDTHS = 0.004 * 2 ** np.arange(6)  # the bumps' standard deviations, in seconds
_STEP = 0.7  # between neighbouring bumps, in widths
# A response that lies in the few strongest components is not buried in the noise of all.
MOST_COMPONENTS = 64
_RANKS = np.array([1, 4, 16, MOST_COMPONENTS])
_RIDGE = 0.1  # of the mean variance
_FIRST_DRAWS, _HOPELESS = 199, 0.1  # no more are drawn for a p-value above this
_TIE = 1e-4


def gaussians(centres: np.ndarray, width: float, n_lags: int) -> np.ndarray:
    return np.exp(-0.5 * ((np.arange(n_lags) - centres[:, None]) / width) ** 2)


def _by_rank(vectors: np.ndarray) -> np.ndarray:
    """Return the squared norm of each vector's first components, for each of the ranks."""
    within = np.arange(vectors.shape[-1])[:, None] < _RANKS
    return np.square(vectors) @ within.astype(np.float32)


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
    def of(cls, shares: np.ndarray, searched: range, width: float, whitener: Whitener) -> "Scale":
        centres = np.array(searched[:: max(round(_STEP * width), 1)])
        shapes = whitener.whiten_waveforms(gaussians(centres, width, shares.shape[1]))
        shapes = (shapes / np.linalg.norm(shapes, axis=1, keepdims=True)).astype(np.float32)
        matched = shapes @ shares[..., :MOST_COMPONENTS]
        # The blocks' signs do not change this, so that the test stays exact.
        covariance = np.tensordot(matched, matched, axes=([0, 1], [0, 1])).astype(float)
        covariance += _RIDGE * (np.diag(covariance).mean() or 1.0) * np.eye(len(covariance))
        sphering = linalg.inv(linalg.cholesky(covariance)).astype(np.float32)  # keeps the order
        by_bump = np.ascontiguousarray((matched @ sphering).swapaxes(0, 1), np.float32)
        return cls(width, centres, shapes, sphering, by_bump)

    def scores(self, sums: np.ndarray, bumps: np.ndarray) -> np.ndarray:
        """Return a normal score for each of some bumps, given their (bumps, components)."""
        return self._normal(_by_rank(sums) / self._by_chance[bumps])

    def top_scores(self, weights: np.ndarray) -> np.ndarray:
        """Return the best bump's score for each column of (blocks, draws) weights."""
        return self._normal(_top_ratios(weights, self.shares, self._by_chance).T)

    def _normal(self, ratios: np.ndarray) -> np.ndarray:
        ranks = np.minimum(_RANKS, self.shares.shape[-1])
        variances = (2 / (9 * ranks)).astype(np.float32)  # Wilson and Hilferty's, for chi-squared
        return ((np.cbrt(ratios) - 1 + variances) / np.sqrt(variances)).max(axis=-1)

    @cached_property
    def _by_chance(self) -> np.ndarray:
        return np.maximum(_by_rank(self.shares).sum(axis=1), np.finfo(np.float32).tiny)


class Bump(NamedTuple):
    p_value: float  # allows for the whole search
    score: float
    scale: Scale


class Search:
    """The bumps of an average, whose `shares` are (blocks, lags, components).

    With `weights`, whose mean square is 1, it is their weighted sum: a difference of averages.
    """

    def __init__(
        self,
        shares: np.ndarray,
        searched: range,
        sfreq: float,
        whitener: Whitener,
        weights: np.ndarray | None = None,
    ) -> None:
        widths = np.unique(np.maximum(_WIDTHS * sfreq, 0.5))
        self.scales = [Scale.of(shares, searched, width, whitener) for width in widths]
        self.n_blocks = len(shares)
        self.weights = np.ones(len(shares), np.float32) if weights is None else weights
        self.chance = np.empty(0)  # the best score of each surrogate

    def _best_scores(self, signs: np.ndarray) -> np.ndarray:
        signs = np.ascontiguousarray(signs.T, np.float32)
        return np.max([scale.top_scores(signs) for scale in self.scales], axis=0)

    def _p_value(self, score: float) -> float:
        return ((self.chance >= score - _TIE).sum() + 1) / (len(self.chance) + 1)

    def draw_surrogates(self, n_surrogates: int, rng: np.random.Generator) -> None:
        """Give the blocks random signs."""
        signs = (rng.choice([-1, 1], (n, self.n_blocks)) for n in batches(n_surrogates))
        self.weigh_by_chance(signs)

    def weigh_by_chance(self, draws: Iterable[np.ndarray]) -> None:
        """Take batches of (surrogates, blocks) weights, until it is plain that they win."""
        best = self._best_scores(self.weights[None])[0]
        for weights in draws:
            if len(self.chance) >= _FIRST_DRAWS and self._p_value(best) > _HOPELESS:
                return
            self.chance = np.append(self.chance, self._best_scores(weights))

    def best_near(self, lag: int, reach: float, without: Sequence[np.ndarray]) -> Bump:
        """Return the best bump within `reach` of a lag, once these topographies are taken out."""
        found = []
        for scale in self.scales:
            near = np.abs(scale.centres - lag) <= max(reach, scale.width)
            sums = self.weights @ scale.shares[near]
            if without:
                known = linalg.orth((np.array(without)[:, :MOST_COMPONENTS] @ scale.sphering).T)
                sums = sums - sums @ known @ known.T
            score = float(scale.scores(sums, near).max(initial=-np.inf))
            found.append(Bump(self._p_value(score), score, scale))
        return max(found, key=lambda bump: bump.score)
