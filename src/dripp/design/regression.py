"""Undo the overlap of responses, by a regression on all lagged events at once (rERP).

The method is that of Smith and Kutas (2015). It serves a signal and a train of activations alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass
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


class Regression:
    """The design matrix of some terms, over the observed samples of a timeline."""

    def __init__(self, terms: Sequence[Term], timeline: Timeline, constant: bool = True) -> None:
        self.terms, self.timeline = terms, timeline
        self.lags = [timeline.lags(term.window) for term in terms]
        self._operators: dict[int, tuple[np.ndarray, np.ndarray]] = {}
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
        gram = (self.matrix.T @ self.matrix).toarray().astype(float)
        self.exposure = gram.diagonal().copy()
        gram[np.diag_indices_from(gram)] += _SOLVABLE * self.exposure[:-1].max(initial=1)
        self.factor = linalg.cho_factor(gram, overwrite_a=True)

    def _lagged(self, term: Term, lags: np.ndarray, columns: np.ndarray) -> sparse.csr_array:
        places = self.timeline.epochs(term.onsets, lags)
        event, lag = np.nonzero(places >= 0)
        weights = np.broadcast_to(term.weights, len(places)).astype(np.float32)
        entries = weights[event], (places[event, lag], columns[lag])
        return sparse.csr_array(entries, shape=(self.timeline.n_samples, columns[-1] + 1))

    def operators(self, term: int) -> tuple[np.ndarray, np.ndarray]:
        """Return how the coefficients change without a term, and its estimator from `products`."""
        if term not in self._operators:
            own = slice(self.columns[term][0], self.columns[term][-1] + 1)
            rows = linalg.cho_solve(self.factor, np.eye(len(self.exposure))[own].T).T
            square = rows[:, own]  # these are of the inverse of the Gram matrix
            held_down = np.eye(len(square)) + square * _RIDGE * self.exposure[own]
            estimator = (1 + _RIDGE) * linalg.solve(held_down, rows)  # unbiased without overlap
            self._operators[term] = linalg.solve(square, rows).T, estimator
        return self._operators[term]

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
        products = self.products(signal, 0, signal.shape[0])
        return Fitted(self, signal, linalg.cho_solve(self.factor, products, check_finite=False))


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

    def average(self, term: int, lags: np.ndarray) -> Average:
        """Return a term's average at some of its lags, from what the other terms leave.

        Giving its blocks random signs is the test of Freedman and Lane (1983).
        """
        regression, columns = self.regression, self.regression.columns[term]
        dropping, estimator = regression.operators(term)
        of_others = self.coefficients - dropping @ self.coefficients[columns[0] : columns[-1] + 1]
        estimator = estimator[columns[lags - regression.lags[term][0]] - columns[0]]
        borders, counts = self._borders(term)
        each = (regression.products(self.signal, *ends, of_others) for ends in pairwise(borders))
        return Average(
            lags,
            np.array([estimator @ block for block in each], np.float32),
            borders,
            counts / max(counts.sum(), 1),
        )
