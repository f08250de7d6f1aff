"""The activations, counted by the delays since the onsets within reach.

Cells that lie at the same delays after the same drivers have the same rate under any model,
so they share a row. Where no supports overlap, there is just a row for each delay.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import lsmr

from dripp.compiled import compiled
from dripp.process.grid import Grid
from dripp.process.model import Model, Rates, pair

_MOST_SWEEPS = 100


@compiled
def _spread(
    rows: np.ndarray, delays: np.ndarray, n_onsets: np.ndarray, curves: np.ndarray, out: np.ndarray
) -> None:
    for k in range(len(curves)):
        for i in range(len(rows)):
            out[k, rows[i]] += n_onsets[i] * curves[k, delays[i]]


@dataclass(frozen=True)
class Tally:
    grid: Grid
    row_of_cell: np.ndarray
    counts: np.ndarray  # of activations in each row
    seconds: np.ndarray  # observed in each row
    lags: list[sparse.csr_array]  # for each driver, (rows, delays): the onsets that long before

    @classmethod
    def of(cls, grid: Grid) -> "Tally":
        n_delays = len(grid.delays)
        firsts = [grid.first_cells(onsets) for onsets in grid.timeline.onsets]
        # Each driver and delay gets an arbitrary number. Equal sums of these mean equal delays.
        marks = np.random.default_rng(0).random((len(firsts), n_delays))
        sums = np.zeros(grid.n_cells)
        for cells, own in zip(firsts, marks, strict=True):
            for first in cells:
                sums[first : first + n_delays] += own
        row_of_cell, _ = pd.factorize(sums)  # numbers the rows in the order of their first cells
        examples = np.flatnonzero(np.diff(np.maximum.accumulate(row_of_cell), prepend=-1))

        lags = []
        for cells in firsts:
            index, delays = pair(examples.astype(float), cells.astype(float), 0.0, n_delays - 1.0)
            entries = np.ones(len(index)), (index, delays.astype(int))
            lags.append(sparse.csr_array(entries, shape=(len(examples), n_delays)))
        counts, seconds = (np.bincount(row_of_cell, of) for of in (grid.counts, grid.seconds))
        return cls(grid, row_of_cell, counts, seconds, lags)

    @cached_property
    def _entries(self) -> list[tuple[np.ndarray, ...]]:
        """Each driver's `lags` as rows, delays and counts."""
        each = (own.tocoo() for own in self.lags)
        return [(own.row.astype(np.uint32), own.col.astype(np.uint32), own.data) for own in each]

    def summed(self, p: int, curves: np.ndarray) -> np.ndarray:
        """Sum (curves, delays) over driver `p`'s onsets within reach, to (curves, rows)."""
        out = np.zeros((len(curves), len(self.counts)))
        rows, delays, n_onsets = self._entries[p]
        _spread(rows, delays, n_onsets, curves, out)
        return out

    def rates(self, model: Model) -> Rates:
        """Return each row's rate."""
        terms = [
            (peak, self.summed(p, peak.term(self.grid.delays, model.support)[None])[0])
            for p, peak in model.each_peak()
            if peak.fitted[0]
        ]
        return model.combine(terms, len(self.counts))

    def loss(self, model: Model) -> float:
        """Return the negative log-likelihood, with all times rounded to their cells."""
        return self.loss_at(self.rates(model).total)

    def loss_at(self, rate: np.ndarray) -> float:
        """Return the same for a rate in each row."""
        return float(self.seconds @ rate - self.counts @ np.log(rate))

    def expected(self, rate: np.ndarray) -> np.ndarray:
        """Return the number of activations in each cell, at a rate for each row."""
        return (rate[self.row_of_cell] * self.grid.seconds).astype(np.float32)

    def free_rate(self, drivers: Collection[int]) -> np.ndarray:
        """Return each row's rate if `drivers` may add or take away any rate at each delay.

        This is least squares, which undoes the overlap of responses. A single row may come out
        negative. To clip it would bias the sums over trials, which are all that is used.
        """
        mean = self.counts.sum() / self.seconds.sum()
        if not drivers:
            return np.full(len(self.counts), mean)
        constant = sparse.csr_array(np.ones((len(self.counts), 1)))
        design = sparse.hstack([constant, *(self.lags[p] for p in drivers)], format="csr")
        weights = np.sqrt(self.seconds)
        norms = np.sqrt(design.power(2).T @ self.seconds)
        scales = np.divide(1, norms, out=np.zeros(len(norms)), where=norms > 0)
        excess = (
            np.divide(self.counts, weights, out=0 * weights, where=weights > 0) - mean * weights
        )
        scaled = sparse.diags_array(weights) @ design @ sparse.diags_array(scales)
        solution = lsmr(scaled, excess, atol=1e-4, btol=1e-4, maxiter=_MOST_SWEEPS)[0]
        return mean + design @ (scales * solution)
