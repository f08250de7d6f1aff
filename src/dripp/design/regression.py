"""Undo the overlap of responses, by a regression on all lagged events at once (rERP).

The method is that of Smith and Kutas (2015). It serves a signal and a train of activations alike.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from scipy import linalg, sparse

from dripp.design.terms import Term
from dripp.design.timeline import Timeline
from dripp.scratch import Sliceable, blocks

_MOST_BLOCKS = 64
_MOST_COLUMNS, _MOST_PER_TERM = 4000, 1000  # beyond these, neighbouring lags share a column
# Per event. The first keeps the regression solvable. The second holds down what the design can
# hardly tell apart, such as the slow waves of drivers that come close together.
_SOLVABLE, _RIDGE = 1e-6, 0.1


@dataclass(frozen=True)
class Average:
    """One term's average, as a sum over blocks of time.

    Where the term has no response, the blocks are independent and their signs are arbitrary,
    whatever the other terms do.
    """

    lags: np.ndarray  # in samples
    shares: np.ndarray  # (blocks, lags, components)
    borders: np.ndarray  # block b spans the observed samples from borders[b] to borders[b + 1]
    weights: np.ndarray  # each block's share of the trials

    @classmethod
    def of_units(cls, lags: np.ndarray, units: np.ndarray) -> "Average":
        """Take trials or subjects as the blocks."""
        n = len(units)
        return cls(lags, units / np.float32(n), np.arange(n + 1), np.full(n, 1 / n))


def _columns(lags: np.ndarray, fine: np.ndarray, most: int) -> np.ndarray:
    """Return the column of each lag. Those that are not `fine` get a quarter as many at most."""
    step = -(-fine.sum() // most)
    coarse_step = max(step, -(-(~fine).sum() // max(most // 4, 1)))
    columns = lags // np.where(fine, step, coarse_step)
    return np.append(0, np.cumsum((np.diff(columns) != 0) | np.diff(fine)))


class _Equations:
    """The normal equations of a design matrix. Two are equal if their matrices are."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self._matrix, self._estimators = matrix, dict[tuple[int, int], np.ndarray]()
        self._digest = hashlib.blake2b(str(matrix.shape).encode())
        for part in (matrix.data, matrix.indices, matrix.indptr):
            self._digest.update(part)

    def __hash__(self) -> int:
        return hash(self._digest.digest())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Equations) and self._digest.digest() == other._digest.digest()

    @cached_property
    def _exposure(self) -> np.ndarray:
        return self._matrix.power(2).sum(axis=0, dtype=float)

    @cached_property
    def _factor(self) -> np.ndarray:
        gram = (self._matrix.T @ self._matrix).astype(float).toarray(order="F")
        gram[np.diag_indices_from(gram)] += _SOLVABLE * self._exposure[:-1].max(initial=1)
        return linalg.cholesky(gram, overwrite_a=True, check_finite=False)

    @cached_property
    def _inverse(self) -> np.ndarray:
        upper = linalg.lapack.dpotri(self._factor)[0]
        return upper + np.triu(upper, 1).T

    def solve(self, products: np.ndarray) -> np.ndarray:
        return linalg.cho_solve((self._factor, False), products, check_finite=False)

    def without(self, own: slice, coefficients: np.ndarray) -> np.ndarray:
        """Return what the coefficients of a fit become if some columns are left out."""
        rows = self._inverse[own]
        return coefficients - rows.T @ np.linalg.solve(rows[:, own], coefficients[own])

    def estimator(self, own: slice) -> np.ndarray:
        """Return the matrix that turns the products with a signal into some columns' response."""
        if (key := (own.start, own.stop)) not in self._estimators:
            rows = self._inverse[own]
            held_down = np.eye(len(rows)) + rows[:, own] * _RIDGE * self._exposure[own]
            estimator = (1 + _RIDGE) * np.linalg.inv(held_down) @ rows  # unbiased without overlap
            self._estimators[key] = estimator.astype(np.float32)
        return self._estimators[key]


@lru_cache(maxsize=2)
def _shared(equations: _Equations) -> _Equations:
    """Return recent equal ones, which are solved already. Several stages have the same design."""
    return equations


class Regression:
    """The design matrix of some terms, over the observed samples of a timeline."""

    def __init__(self, terms: Sequence[Term], timeline: Timeline, constant: bool = True) -> None:
        self.terms, self.timeline = terms, timeline
        self.lags = [timeline.lags(term.window) for term in terms]
        self.columns: list[np.ndarray] = []  # of each term's lags
        parts: list[sparse.csr_array] = []
        most = min(_MOST_PER_TERM, max(_MOST_COLUMNS // len(terms), 1))
        for term, lags in zip(terms, self.lags, strict=True):
            fine = np.isin(lags, timeline.lags(term.ringing_in))
            columns = _columns(lags, fine, most)
            self.columns.append(columns + sum(part.shape[1] for part in parts))
            parts.append(self._lagged(term, lags, columns))
        parts.append(sparse.csr_array(np.full((timeline.n_samples, 1), constant, np.float32)))
        self.matrix = sparse.hstack(parts, format="csr")
        self.equations = _shared(_Equations(self.matrix))

    def _lagged(self, term: Term, lags: np.ndarray, columns: np.ndarray) -> sparse.csr_array:
        places = self.timeline.epochs(term.onsets, lags)
        event, lag = np.nonzero(places >= 0)
        weights = np.broadcast_to(term.weights, len(places)).astype(np.float32)
        entries = weights[event], (places[event, lag], columns[lag])
        return sparse.csr_array(entries, shape=(self.timeline.n_samples, columns[-1] + 1))

    def products(
        self, signal: Sliceable, start: int, stop: int, fitted: np.ndarray | None = None
    ) -> np.ndarray:
        """Multiply the columns with a signal, or with what some coefficients leave of it."""
        total = np.zeros((self.matrix.shape[1], signal.shape[1]))
        for times in blocks(stop, signal.shape[1], start):
            rows, values = self.matrix[times], signal[times]
            total += rows.T @ (values if fitted is None else values - rows @ fitted)
        return total

    def fit(self, signal: Sliceable) -> "Fitted":
        """Take the observed samples, as (samples, components)."""
        return Fitted(self, signal, self.equations.solve(self.products(signal, 0, signal.shape[0])))


@dataclass(frozen=True)
class Fitted:
    regression: Regression
    signal: Sliceable
    coefficients: np.ndarray  # (columns, components)

    def response(self, term: int, lags: np.ndarray) -> np.ndarray:
        """Return a term's (lags, components), with zeros beyond its window."""
        known = self.regression.lags[term]
        columns = self.regression.columns[term].take(lags - known[0], mode="clip")
        return self.coefficients[columns] * np.isin(lags, known)[:, None]

    def predicted(self, samples: np.ndarray) -> np.ndarray:
        """Return the (samples, components) that all terms together account for."""
        return self.regression.matrix[samples] @ self.coefficients.astype(np.float32)

    def trials(self, term: int, lags: np.ndarray, onsets: np.ndarray | None = None) -> np.ndarray:
        """Return (events, lags, components), without the responses to all other events.

        `onsets` are some of the term's, and by default all. Where nothing was observed, the term's
        response stands in.
        """
        regression, own = self.regression, self.response(term, lags)
        onsets = regression.terms[term].onsets if onsets is None else onsets
        places = regression.timeline.epochs(onsets, lags)
        trials = np.zeros((*places.shape, own.shape[1]), np.float32)
        for some in blocks(len(places), own.size):
            seen = places[some] >= 0
            samples = places[some][seen]
            trials[some][seen] = self.signal[samples] - self.predicted(samples)
        trials += own
        return trials

    def _borders(self, term: int) -> tuple[np.ndarray, np.ndarray]:
        """Cut the signal where epochs begin, into blocks with about as many. Count those too."""
        regression, end = self.regression, self.signal.shape[0]
        places = regression.timeline.epochs(regression.terms[term].onsets, regression.lags[term])
        starts = np.unique(np.where(places >= 0, places, end).min(axis=1))
        starts = starts[starts < end]
        groups = np.array_split(starts, np.clip(len(starts), 1, _MOST_BLOCKS))
        return np.array([0, *(group[0] for group in groups[1:]), end]), np.array(
            list(map(len, groups))
        )

    def average(self, term: int, lags: np.ndarray, in_blocks: bool = True) -> Average:
        """Return a term's average at some of its lags, from what the other terms leave.

        Giving its blocks random signs is the test of Freedman and Lane (1983). Unless `in_blocks`,
        the whole signal is one block.
        """
        regression, columns = self.regression, self.regression.columns[term]
        own, (borders, counts) = slice(columns[0], columns[-1] + 1), self._borders(term)
        if not in_blocks:
            borders, counts = borders[[0, -1]], counts.sum(keepdims=True)
        of_others = regression.equations.without(own, self.coefficients)
        rows = columns[lags - regression.lags[term][0]] - own.start
        each = (regression.products(self.signal, *ends, of_others) for ends in pairwise(borders))
        products = np.stack([block.astype(np.float32) for block in each], axis=1)
        shares = np.tensordot(regression.equations.estimator(own)[rows], products, 1)
        weights = counts / max(counts.sum(), 1)
        return Average(lags, np.ascontiguousarray(shares.swapaxes(0, 1)), borders, weights)
