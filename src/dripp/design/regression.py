"""Undo the overlap of responses, by a weighted regression on all lagged events at once (rERP).

The method is that of Smith and Kutas (2015). It serves a signal, its power and a train of
activations alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from dripp.design.products import Rows, add_scores, gram_of, quadratic_forms
from dripp.design.terms import Term
from dripp.design.timeline import Timeline
from dripp.scratch import Sliceable, blocks

MOST_BLOCKS = 32
_SUMMED = 40_000  # samples, over which a sum in float32 stays exact enough
_MOST_COLUMNS, _MOST_PER_TERM = 4000, 1000  # beyond these, neighbouring lags share a column
# Ridges, as shares of a column's sum of squares. The first only keeps the equations solvable: more
# would shrink the waves that overlap. The second makes a margin yield to the lags that cover the
# same moments. Either is undone when a response is read, so without overlap they change nothing.
SOLVABLE, _YIELDING = 1e-4, 1.0
_LEAST_KEPT = 0.25  # of the noise, in the residual of a lone trial


class Shares(NamedTuple):
    """What each block of trials adds to some coefficients, as (blocks, columns, channels)."""

    errors: np.ndarray  # from the residual
    null: np.ndarray  # from the residual of the model without the term (Freedman-Lane)


def _columns(lags: np.ndarray, fine: np.ndarray, most: int) -> np.ndarray:
    """Return the column of each lag. Those that are not `fine` get a quarter as many at most."""
    step = -(-fine.sum() // most)
    coarse_step = max(step, -(-(~fine).sum() // max(most // 4, 1)))
    columns = lags // np.where(fine, step, coarse_step)
    return np.append(0, np.cumsum((np.diff(columns) != 0) | np.diff(fine)))


def _are_preferred(term: Term, lags: np.ndarray, timeline: Timeline) -> np.ndarray:
    """Of two lags that are a period apart, only the one in the support can be."""
    spans = [term.support] if term.preferred is None else term.preferred
    preferred = np.hstack([[], *map(timeline.lags, spans)])
    if not term.period:
        return np.isin(lags, preferred)
    repeats = preferred + timeline.samples(term.period) * np.array([[-1], [1]])
    is_first = np.isin(lags, timeline.lags(term.support)) | ~np.isin(lags, repeats)
    return np.isin(lags, preferred) & is_first


def _inverse(gram: np.ndarray) -> np.ndarray:
    factor = linalg.cholesky(gram.T, overwrite_a=True, check_finite=False)
    upper = linalg.lapack.dpotri(factor, overwrite_c=True)[0]
    inverse = upper + upper.T
    np.fill_diagonal(inverse, upper.diagonal())
    return inverse


class Regression:
    """A column for each term and lag, and last a constant, over a timeline's observed samples."""

    def __init__(
        self,
        terms: Sequence[Term],
        timeline: Timeline,
        weights: np.ndarray | None = None,
        constant: bool = True,
    ) -> None:
        self.terms, self.timeline = terms, timeline
        self.weights = np.asarray(np.ones(timeline.n_samples) if weights is None else weights, "f")
        self.lags = [timeline.lags(term.window) for term in terms]
        self.columns: list[np.ndarray] = []  # of each term's lags
        parts, ridges = list[sparse.csr_array](), []
        most = min(_MOST_PER_TERM, max(_MOST_COLUMNS // max(len(terms), 1), 1))
        for term, lags in zip(terms, self.lags, strict=True):
            columns = _columns(lags, np.isin(lags, timeline.lags(term.around_waves)), most)
            self.columns.append(columns + sum(part.shape[1] for part in parts))
            parts.append(self._lagged(term, lags, columns))
            ridges.append(ridge := np.full(columns[-1] + 1, _YIELDING))
            ridge[columns[_are_preferred(term, lags, timeline)]] = SOLVABLE
        parts.append(sparse.csr_array(np.full((timeline.n_samples, 1), constant, np.float32)))
        self.matrix, self.ridges = sparse.hstack(parts, format="csr"), np.hstack([*ridges, 0])
        self._rows = Rows(self.matrix.indptr, self.matrix.indices, self.matrix.data, self.weights)
        gram = gram_of(self._rows, len(self.ridges))
        self._squares = gram.diagonal().copy()
        np.fill_diagonal(gram, np.where(self._squares > 0, self._squares * (1 + self.ridges), 1))
        self.inverse = _inverse(gram)

    def _lagged(self, term: Term, lags: np.ndarray, columns: np.ndarray) -> sparse.csr_array:
        places = self.timeline.epochs(term.onsets, lags)
        event, lag = np.nonzero(places >= 0)
        weights = np.broadcast_to(term.weights, len(places)).astype(np.float32)
        entries = weights[event], (places[event, lag], columns[lag])
        return sparse.csr_array(entries, shape=(self.timeline.n_samples, columns[-1] + 1))

    @cached_property
    def leverage(self) -> np.ndarray:
        """The share of each sample's noise that the fit takes, and that its residual so lacks."""
        inverse = self.inverse.astype(np.float32)
        penalized = inverse * np.sqrt(self.ridges * self._squares, dtype=np.float32)
        return quadratic_forms(self._rows, inverse + penalized @ penalized.T)

    @cached_property
    def left_by_others(self) -> list[float]:
        """About what share of the noise in each term's trials the other terms do not fit."""
        squares, shares = self.matrix.power(2), []
        inverses = np.divide(1, self._squares, np.zeros(len(self.ridges)), where=self._squares > 0)
        for columns in self.columns:
            is_own = np.isin(np.arange(len(inverses)), columns)
            own, others = (
                self.weights * (squares @ np.float32(part * inverses))
                for part in (is_own, ~is_own / (1 + self.ridges))
            )
            shares.append(max(1 - float(own @ others) / float(own.sum() or 1), _LEAST_KEPT))
        return shares

    def scores(self, signal: Sliceable, model: np.ndarray, start: int, stop: int) -> np.ndarray:
        """Return each column's product with a model's weighted residual, in some samples."""
        scores = np.zeros_like(model)
        for times in blocks(stop, signal.shape[1], start):
            values = np.ascontiguousarray(signal[times], np.float32)
            add_scores(self._rows, times.start, values, model, scores)
        return scores

    def fit(self, signal: Sliceable) -> "Fitted":
        """Take the observed samples, as (samples, channels)."""
        nothing = np.zeros((len(self.ridges), signal.shape[1]), np.float32)
        parts = pairwise([*range(0, signal.shape[0], _SUMMED), signal.shape[0]])
        scores = (self.scores(signal, nothing, *ends) for ends in parts)
        products = sum(scores, nothing.astype(float))
        return Fitted(self, signal, (self.inverse @ products).astype(np.float32))

    def borders(self, term: int, units: np.ndarray | None = None) -> np.ndarray:
        """Cut the samples into blocks with about as many of a term's trials, between two trials.

        Trials with the same number in `units` stay together.
        """
        onsets, support, timeline = self.terms[term].onsets, self.terms[term].support, self.timeline
        starts, ends = (timeline.integral(onsets + lag) / timeline.resolution for lag in support)
        seen = np.flatnonzero(ends > starts)
        firsts = np.unique(seen if units is None else units[seen], return_index=True)[1]
        groups = np.array_split(firsts, np.clip(len(firsts), 1, MOST_BLOCKS))
        cuts = np.array([group[0] for group in groups[1:]], int)
        cuts = np.minimum((ends[seen[cuts - 1]] + starts[seen[cuts]]) / 2, starts[seen[cuts]])
        return np.hstack([0, cuts.round(), timeline.n_samples]).astype(int)


@dataclass(frozen=True)
class Fitted:
    regression: Regression
    signal: Sliceable
    coefficients: np.ndarray  # (columns, channels)

    def values(self, columns: np.ndarray) -> np.ndarray:
        """Return some coefficients, with their ridges undone."""
        return (1 + self.regression.ridges[columns, None]) * self.coefficients[columns]

    def predicted(self, samples: slice | np.ndarray) -> np.ndarray:
        """Return the (samples, channels) that all terms together account for."""
        return self.regression.matrix[samples] @ self.coefficients

    def residual(self, samples: slice | np.ndarray) -> np.ndarray:
        return self.signal[samples] - self.predicted(samples)

    def studentized(self, samples: slice) -> np.ndarray:
        """Return the residual at the noise's own level.

        Else its power would lack one part in the number of trials, wherever a term was fitted.
        """
        kept = np.maximum(1 - self.regression.leverage[samples], _LEAST_KEPT)
        return self.residual(samples) / np.sqrt(kept)[:, None]

    def trials(self, term: int, lags: np.ndarray, onsets: np.ndarray) -> np.ndarray:
        """Return (onsets, lags, channels), without the responses to all other events.

        Where nothing was observed, the term's response stands in.
        """
        known, places = self.regression.lags[term], self.regression.timeline.epochs(onsets, lags)
        columns = self.regression.columns[term].take(lags - known[0], mode="clip")
        trials = np.zeros((*places.shape, self.signal.shape[1]), np.float32)
        trials[places >= 0] = self.residual(places[places >= 0])
        return trials + self.coefficients[columns] * np.isin(lags, known)[:, None]

    def _left_out(self, term: int) -> np.ndarray:
        """Return how far the coefficients fall if a term is left out, and no margin steps in."""
        regression = self.regression
        is_tested = np.isin(np.arange(len(regression.ridges)), regression.columns[term])
        held = np.flatnonzero(is_tested | (regression.ridges == _YIELDING))
        falls = self.coefficients[held] * is_tested[held, None]
        forces = np.linalg.solve(regression.inverse[np.ix_(held, held)], falls)
        return (regression.inverse[:, held] @ forces).astype(np.float32)

    def shares(
        self, term: int, columns: np.ndarray, units: np.ndarray | None, for_test: bool
    ) -> Shares:
        """Return what each block of a term's trials adds to some columns.

        If the term has no response, the signs of its null shares are arbitrary, whatever the other
        terms do. An estimate that rests on one stretch, such as a run's only pause, stays in one.
        """
        regression, inverse = self.regression, self.regression.inverse
        models = [self.coefficients]
        models += [self.coefficients - self._left_out(term)] if for_test else []
        estimator = ((1 + regression.ridges[columns, None]) * inverse[columns]).astype(np.float32)

        def of_block(start: int, stop: int) -> list[np.ndarray]:
            return [estimator @ regression.scores(self.signal, x, start, stop) for x in models]

        borders = regression.borders(term, units)
        each = np.stack([of_block(*ends) for ends in pairwise(borders)], axis=1)
        # The other terms have taken a part of the noise, so the shares seem to agree too well.
        means, kept = each.mean(axis=1, keepdims=True), regression.left_by_others[term]
        spreads = (each - means) / np.float32(np.sqrt(kept))
        return Shares(spreads[0], means[-1] + spreads[-1])
