"""Activations counted in cells of time, and by their delays after the drivers."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import lsmr

from dripp.compiled import compiled
from dripp.design.lags import pair
from dripp.design.terms import Design
from dripp.design.timeline import inside
from dripp.process.model import Model, Rates

_MOST_DELAYS = 2048  # cells across the support
_MOST_CELLS = 20_000_000  # cells across the timeline
_ROUNDING = 1e-6  # of a cell
_MOST_SWEEPS = 100


@dataclass(frozen=True)
class Grid:
    """One atom's activations, in cells of a whole number of samples. Cell `i` is at `i * step`."""

    activations: np.ndarray  # sorted, on the design's timeline
    design: Design

    @classmethod
    def of(cls, times: np.ndarray, design: Design) -> "Grid":
        """Take those of some sorted times that were observed."""
        return cls(times[inside(times, design.timeline.spans)], design)

    @cached_property
    def step(self) -> float:
        # A whole number of samples: otherwise some cells hold more samples than others.
        timeline, widest = self.design.timeline, max(own.width for own in self.design.supports)
        least = max(widest / _MOST_DELAYS, timeline.runs[-1, 1] / _MOST_CELLS)
        return timeline.resolution * math.ceil(least / timeline.resolution)

    def _first_delay(self, p: int) -> int:
        return math.ceil(self.design.supports[p].lower / self.step - _ROUNDING)

    @cached_property
    def delays(self) -> list[np.ndarray]:
        """For each driver, the delay of each cell of its support, in seconds."""
        delays = []
        for p, support in enumerate(self.design.supports):
            first = self._first_delay(p)
            last = max(math.floor(support.upper / self.step + _ROUNDING), first)
            delays.append(np.clip(self.step * np.arange(first, last + 1), *support))
        return delays

    @cached_property
    def widths(self) -> list[np.ndarray]:
        """For each driver, the windows' widths in cells, up to its whole support."""
        widths = np.round(3 * 1.5 ** np.arange(20)).astype(np.int64)
        return [np.unique(np.minimum(widths, len(own))) for own in self.delays]

    @cached_property
    def n_cells(self) -> int:
        end = self.design.timeline.runs[-1, 1] + max(self.design.reach.upper, 0)
        return int(end / self.step) + 3

    def cells(self, times: np.ndarray) -> np.ndarray:
        return np.rint(times / self.step).astype(np.int64)

    def first_cells(self, p: int, onsets: np.ndarray | None = None) -> np.ndarray:
        """Return the cell in which each of a driver's supports begins, or would at other onsets."""
        return self.cells(self.design.onsets[p] if onsets is None else onsets) + self._first_delay(
            p
        )

    @cached_property
    def counts(self) -> np.ndarray:
        """The number of activations in each cell."""
        return np.bincount(self.cells(self.activations), minlength=self.n_cells).astype(np.float32)

    @cached_property
    def seconds(self) -> np.ndarray:
        """The observed time in each cell."""
        borders = (np.arange(self.n_cells + 1) - 0.5) * self.step
        return np.maximum(np.diff(self.design.timeline.integral(borders)), 0)


@compiled
def _spread(
    rows: np.ndarray, delays: np.ndarray, n_onsets: np.ndarray, curves: np.ndarray, out: np.ndarray
) -> None:
    for k in range(len(curves)):
        for i in range(len(rows)):
            out[k, rows[i]] += n_onsets[i] * curves[k, delays[i]]


@dataclass(frozen=True)
class Histogram:
    """The activations, counted by the delays since the onsets within reach.

    Cells that lie at the same delays after the same drivers have the same rate under any model,
    so they share a row. Where no supports overlap, there is just a row for each delay.
    """

    grid: Grid
    row_of_cell: np.ndarray
    counts: np.ndarray  # of activations in each row
    seconds: np.ndarray  # observed in each row
    lags: list[sparse.csr_array]  # for each driver, (rows, delays): the onsets that long before

    @classmethod
    def of(cls, grid: Grid) -> "Histogram":
        firsts = [grid.first_cells(p) for p in range(len(grid.delays))]
        # Each driver and delay gets an arbitrary number. Equal sums of these mean equal delays.
        rng, sums = np.random.default_rng(0), np.zeros(grid.n_cells)
        for cells, delays in zip(firsts, grid.delays, strict=True):
            marks = rng.random(len(delays))
            for first in cells:
                sums[first : first + len(delays)] += marks
        row_of_cell, _ = pd.factorize(sums)  # numbers the rows in the order of their first cells
        examples = np.flatnonzero(np.diff(np.maximum.accumulate(row_of_cell), prepend=-1))

        lags = []
        for cells, n_delays in zip(firsts, map(len, grid.delays), strict=True):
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
            (peak, self.summed(p, peak.term(self.grid.delays[p], model.supports[p])[None])[0])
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

    def free_rate(self, drivers: Collection[int], known: np.ndarray | float = 0.0) -> np.ndarray:
        """Return each row's rate if `drivers` may add any rate to a `known` one, at each delay.

        This is least squares, which undoes the overlap of responses. A single row may come out
        negative. To clip it would bias the sums over trials, which are all that is used.
        """
        mean = known + (self.counts - known * self.seconds).sum() / self.seconds.sum()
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
