"""Search all latencies and widths for more activations than expected, or for fewer."""

import math
from typing import NamedTuple

import numpy as np

from dripp.compiled import compiled
from dripp.design.lags import Support
from dripp.process.histogram import Grid

_SIGMAS_PER_WINDOW = 2.8  # the window that catches a normal curve best
_TOGETHER = 64  # surrogates that share a pass over the cells, which may not fit in the cache


class Window(NamedTuple):
    """A run of cells after the onsets, and the activations there in all trials together."""

    score: float  # the Poisson log-likelihood ratio of `seen` against `due`
    first: int
    width: int
    seen: float
    due: float

    @property
    def is_fall(self) -> bool:
        return self.seen < self.due

    def centre(self, grid: Grid, p: int) -> float:
        return float(grid.delays[p][[self.first, self.first + self.width - 1]].mean())

    def sigma(self, grid: Grid) -> float:
        """Return the width of the normal curve that this window suits."""
        return max(self.width * grid.step / _SIGMAS_PER_WINDOW, grid.design.timeline.resolution)


NOTHING = Window(score=0.0, first=0, width=1, seen=0.0, due=0.0)


@compiled
def _running_totals(values: np.ndarray, cells: np.ndarray, n_delays: int) -> np.ndarray:
    """Sum the supports that begin at each row of `cells`, and then up to each delay."""
    sums, whole = np.zeros((len(cells), n_delays), np.float32), cells.shape[1] - cells.shape[1] % 4
    for k in range(0, whole, 4):  # four supports in a pass; unsigned indices let it vectorise
        for row in range(len(cells)):
            a, b = np.uint64(cells[row, k]), np.uint64(cells[row, k + 1])
            c, d = np.uint64(cells[row, k + 2]), np.uint64(cells[row, k + 3])
            for i in range(np.uint64(n_delays)):
                sums[row, i] += values[a + i] + values[b + i] + values[c + i] + values[d + i]
    totals = np.zeros((len(cells), n_delays + 1))
    for row in range(len(cells)):
        for k in range(whole, cells.shape[1]):
            a = np.uint64(cells[row, k])
            for i in range(np.uint64(n_delays)):
                sums[row, i] += values[a + i]
        total = 0.0
        for i in range(n_delays):
            total += sums[row, i]
            totals[row, i + 1] = total
    return totals


@compiled
def _best(seen: np.ndarray, due: np.ndarray, width: int, sign: float, to_beat: float) -> Window:
    """Return the best window whose excess has this sign; for 0, either. Takes running totals."""
    best = Window(to_beat, 0, width, 0.0, 0.0)
    for first in range(len(seen) - width):
        count = seen[first + width] - seen[first]
        mean = max(due[first + width] - due[first], 1e-9)
        excess = count - mean
        # excess^2 / mean bounds the score, and half of it that of a rise: few need a logarithm.
        if excess * sign >= 0 and excess**2 > (2 if excess > 0 else 1) * mean * best.score:
            score = (count * math.log(count / mean) if count > 0 else 0.0) - excess
            if score > best.score:
                best = Window(score, first, width, count, mean)
    return best


def best_windows(
    grid: Grid, expected: np.ndarray, p: int, sign: int, within: Support | None = None
) -> list[Window]:
    """Return each width's best rise (`sign` 1), fall (-1) or either (0); the strongest first."""
    cells, delays = grid.first_cells(p), grid.delays[p]
    first, stop = delays.searchsorted(within) if within else (0, len(delays))
    each = grid.counts, expected
    seen, due = (_running_totals(own, cells[None] + first, stop - first)[0] for own in each)
    found = (_best(seen, due, width, float(sign), 0.0) for width in grid.widths[p].tolist())
    windows = [Window(w.score, w.first + first, *w[2:]) for w in found if w.score > 0]
    return sorted(windows, key=lambda window: -window.score)


@compiled
def _may_beat(seen: np.ndarray, due: np.ndarray, width: int, score: float) -> bool:
    """Rule out most widths by a bound that needs no logarithm, in a loop that vectorises."""
    seen_after, due_after, n_promising = seen[width:], due[width:], 0
    for first in range(len(seen_after)):
        count, mean = seen_after[first] - seen[first], max(due_after[first] - due[first], 1e-9)
        n_promising += (count - mean) ** 2 >= (mean + min(count, mean)) * score
    return n_promising > 0


@compiled
def top_scores(
    counts: np.ndarray,
    expected: np.ndarray,
    first_cells: np.ndarray,
    widths: np.ndarray,
    least: float,
) -> np.ndarray:
    """Return the best score of any window for each row of `first_cells`; 0 if up to `least`."""
    scores = np.zeros(len(first_cells))
    for first in range(0, len(first_cells), _TOGETHER):
        cells = first_cells[first : first + _TOGETHER]
        seen = _running_totals(counts, cells, widths[-1])
        due = _running_totals(expected, cells, widths[-1])
        for row in range(len(cells)):
            best = least
            for width in widths:
                if _may_beat(seen[row], due[row], width, best):
                    best = _best(seen[row], due[row], width, 0.0, best).score
            scores[first + row] = best if best > least else 0.0
    return scores


@compiled
def dispersion(counts: np.ndarray, expected: np.ndarray, firsts: np.ndarray, width: int) -> float:
    """Return the squared errors of the counts in windows, over what Poisson's law expects."""
    squares = total = 0.0
    for first in firsts:
        due = expected[first : first + width].sum()
        squares += (counts[first : first + width].sum() - due) ** 2
        total += due
    return squares / max(total, 1e-9)
