"""Sparse coding by locally greedy coordinate descent, on a working set.

The signal is cut into chunks. Each round, a chunk admits the most promising coefficient
of every atom in every atom-length stretch, then descends on its non-zero coefficients
alone. Neighbouring shifts of one atom trade amplitude in thousands of tiny steps, and
there a step touches a few numbers, not every atom at every lag.

Chunks that are not neighbours do not interact, so all even ones can be solved at once,
and then all odd ones. Indices are unsigned in the hot loops, since the check for negative
ones would stop vectorisation.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from dripp.atoms.arrays import BLOCK, Code
from dripp.atoms.workers import Workers
from dripp.compiled import compiled

_MOST_PASSES = 60
_VECTORS = 32  # the floats that one turn of a vectorised loop takes
_FOLDED = 8  # times, onto which a stretch is folded in the search for its steepest slope
_BAND_SIZE = 100_000  # entries of the Gram matrix that stay in a core's second-level cache


class Lasso(NamedTuple):
    """The coding problem for a fixed dictionary."""

    correlation: np.ndarray  # (atoms, positions)
    gram: np.ndarray  # see `products.gram`
    fits: np.ndarray  # the positions that may be used
    length: int  # of an atom
    penalty: float


class Effort(NamedTuple):
    """How far a pass solves each chunk."""

    tol: float  # the largest step that is left untaken
    n_rounds: int
    n_sweeps: int  # over the working set, per round
    grow: bool  # whether coefficients at zero may become active


@compiled
def _subtract(lasso: Lasso, slope: np.ndarray, places: np.ndarray, amounts: np.ndarray) -> None:
    """Account in `slope` for `amounts` more of the coefficients at sorted `places`.

    A place is `time * n_atoms + atom`, as in `slope`. The Gram matrix is larger than the cache,
    so all coefficients use one band of its lags before the next. With the last lags first, each
    entry of `slope` still meets the coefficients in their own order.
    """
    n_atoms, n_columns = lasso.gram.shape
    width, gram = max(_BAND_SIZE // n_atoms**2, 1) * n_atoms, lasso.gram.ravel()
    for stop in range(n_columns, 0, -width):
        for i in range(len(places)):
            atom, amount = places[i] % n_atoms, amounts[i]
            origin = places[i] - atom - (lasso.length - 1) * n_atoms
            first, last = max(stop - width, 0, -origin), min(stop, len(slope) - origin)
            row, target = np.uint64(atom * n_columns + first), np.uint64(origin + first)
            for j in range(np.uint64(max(last - first, 0))):
                slope[target + j] -= amount * gram[row + j]


@compiled
def _candidates(slope: np.ndarray, n_atoms: int, length: int, tol: float) -> np.ndarray:
    """Return the steepest coefficient of each atom in each stretch, if steeper than `tol`.

    A stretch is first folded onto a few of its times, in a loop that is long enough to vectorise.
    Only the maximum of integers does so, and positive floats are ordered as their bits are.
    """
    found = np.empty((len(slope) // (n_atoms * length) + 1) * n_atoms, np.int64)
    bits, threshold = slope.view(np.int32), np.float32(tol).view(np.int32)
    folded, n = np.empty(_FOLDED * n_atoms, np.int32), 0
    for start in range(0, len(bits), length * n_atoms):
        stop = min(start + length * n_atoms, len(bits))
        for j in range(len(folded)):
            folded[j] = threshold
        for first in range(start, stop, len(folded)):
            offset = np.uint64(first)
            for j in range(np.uint64(min(len(folded), stop - first))):
                folded[j] = max(folded[j], bits[offset + j])
        for k in range(n_atoms):
            steepest = folded[k]
            for row in range(1, _FOLDED):
                steepest = max(steepest, folded[np.uint64(row * n_atoms + k)])
            if steepest > threshold:
                new, i = start + k, n
                while bits[np.uint64(new)] != steepest:
                    new += n_atoms
                while i > 0 and found[i - 1] > new:  # keep them sorted
                    found[i] = found[i - 1]
                    i -= 1
                found[i] = new
                n += 1
    return found[:n]


@compiled
def _union(active: np.ndarray, z: np.ndarray, new: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Merge sorted `new` coefficients, at zero, into the non-zero ones of `active`."""
    index = np.empty(len(active) + len(new), np.int64)
    values = np.zeros(len(index), np.float32)
    i = j = n = 0
    while i < len(active) or j < len(new):
        if j == len(new) or (i < len(active) and active[i] <= new[j]):
            index[n], values[n] = active[i], z[i]
            n += z[i] > 0
            i += 1
        else:
            if n == 0 or index[n - 1] != new[j]:
                index[n], values[n] = new[j], 0
                n += 1
            j += 1
    return index[:n], values[:n]


@compiled
def _descend(
    lasso: Lasso, effort: Effort, active: np.ndarray, z: np.ndarray, slope: np.ndarray
) -> np.ndarray:
    """Return `z` after coordinate descent on the `active` coefficients alone."""
    n, n_atoms, gram = len(active), len(lasso.gram), lasso.gram
    reach = (lasso.length - 1) * n_atoms
    # Coefficient i interacts with first[i] to first[i] + size[i]; rounded up to whole vectors.
    first, size = np.empty(n, np.uint64), np.empty(n, np.uint64)
    atoms, own = np.empty(n, np.int64), np.zeros(n + _VECTORS, np.float32)
    low = high = widest = 0
    for i in range(n):
        atoms[i], own[i] = active[i] % n_atoms, slope[active[i]]
        while active[low] < active[i] - atoms[i] - reach:
            low += 1
        while high < n and active[high] < active[i] - atoms[i] + reach + n_atoms:
            high += 1
        first[i], size[i], widest = low, high - low, max(widest, high - low)
    band, ready = np.zeros((n, widest + _VECTORS), np.float32), np.zeros(n, np.bool_)

    z, tol = z.copy(), np.float32(effort.tol)
    for _ in range(effort.n_sweeps):
        moved = False
        for i in range(np.uint64(n)):
            step = max(own[i], -z[i])
            if abs(step) <= tol and (step == 0 or step != -z[i]):
                continue
            offset = first[i]
            if not ready[i]:
                atom, origin = np.uint64(atoms[i]), active[i] - atoms[i] - reach
                for j in range(size[i]):
                    band[i, j] = gram[atom, np.uint64(active[offset + j] - origin)]
                ready[i] = True
            z[i] += step
            moved = True
            for j in range(np.uint64(-(-np.int64(size[i]) // _VECTORS) * _VECTORS)):
                own[offset + j] -= step * band[i, j]
        if not moved:
            break
    return z


@compiled
def _first_slope(lasso: Lasso, start: int, stop: int) -> np.ndarray:
    """Return how fast the objective falls with each coefficient of a chunk, while all are zero."""
    correlation, n_atoms, offset = lasso.correlation, len(lasso.gram), np.uint64(start)
    slope, penalty = np.empty((stop - start, n_atoms), np.float32), np.float32(lasso.penalty)
    for first in range(0, n_atoms, 4):  # four atoms in a pass; the last may be taken again
        a, b = np.uint64(first), np.uint64(min(first + 1, n_atoms - 1))
        c, d = np.uint64(min(first + 2, n_atoms - 1)), np.uint64(min(first + 3, n_atoms - 1))
        for t in range(np.uint64(stop - start)):
            slope[t, a] = correlation[a, offset + t] - penalty
            slope[t, b] = correlation[b, offset + t] - penalty
            slope[t, c] = correlation[c, offset + t] - penalty
            slope[t, d] = correlation[d, offset + t] - penalty
    for t in range(stop - start):
        if not lasso.fits[start + t]:
            for k in range(n_atoms):
                slope[t, k] = -np.inf
    return slope.ravel()


@compiled
def _solve_chunk(
    lasso: Lasso, effort: Effort, code: Code, start: int, stop: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the chunk's coefficients, as `(time - start) * n_atoms + atom` and value."""
    n_atoms = len(lasso.gram)
    slope = _first_slope(lasso, start, stop)
    reach = lasso.length - 1
    low = np.searchsorted(code.times, start - reach)
    high = np.searchsorted(code.times, stop + reach)
    places = (code.times[low:high] - start) * n_atoms + code.atoms[low:high]
    values = code.values[low:high]
    _subtract(lasso, slope, places, values)

    low, high = np.searchsorted(places, 0), np.searchsorted(places, len(slope))
    active, z = places[low:high], values[low:high].copy()
    for round_ in range(effort.n_rounds):
        if effort.grow:
            new = _candidates(slope, n_atoms, lasso.length, effort.tol)
            if round_ > 0 and len(new) == 0:
                break
            active, z = _union(active, z, new)
        before, z = z, _descend(lasso, effort, active, z, slope)
        if round_ + 1 < effort.n_rounds:
            moved = z != before
            _subtract(lasso, slope, active[moved], (z - before)[moved])
    return active, z


@compiled
def _solve_chunks(
    lasso: Lasso, effort: Effort, code: Code, bounds: np.ndarray, parity: int, first: int, stop: int
) -> Code:
    """Return the code of chunks `first` to `stop`, with those of one parity solved."""
    n_atoms = len(lasso.gram)
    solved = [
        _solve_chunk(lasso, effort, code, bounds[c], bounds[c + 1])
        for c in range(first + (first + parity) % 2, stop, 2)
    ]
    room = np.searchsorted(code.times, bounds[stop]) - np.searchsorted(code.times, bounds[first])
    for active, _ in solved:
        room += len(active)
    times = np.empty(room, np.int64)
    atoms = np.empty(room, np.int64)
    values = np.empty(room, np.float32)
    n = 0
    for c in range(first, stop):
        if c % 2 == parity:
            active, z = solved[(c - first) // 2]
            for i in range(len(z)):
                if z[i] > 0 or not effort.grow:  # a fixed support keeps its zeros
                    times[n], atoms[n] = bounds[c] + active[i] // n_atoms, active[i] % n_atoms
                    values[n] = z[i]
                    n += 1
        else:
            low = np.searchsorted(code.times, bounds[c])
            high = np.searchsorted(code.times, bounds[c + 1])
            for i in range(low, high):
                times[n], atoms[n], values[n] = code.times[i], code.atoms[i], code.values[i]
                n += 1
    return Code(times[:n], atoms[:n], values[:n])


def improve(lasso: Lasso, effort: Effort, code: Code, turn: int, workers: Workers) -> Code:
    """Solve every chunk once. Successive turns cut the signal in different places."""
    size, n_positions = max(BLOCK, 2 * lasso.length), lasso.correlation.shape[1]
    cuts = np.arange(size if turn % 2 else size // 2, n_positions, size)
    bounds = np.concatenate([[0], cuts, [n_positions]])
    for parity in (0, 1):
        work = partial(_solve_chunks, lasso, effort, code, bounds, parity)
        code = Code(*map(np.concatenate, zip(*workers.split(work, len(bounds) - 1), strict=True)))
    return code


def _converge(lasso: Lasso, effort: Effort, code: Code, workers: Workers) -> Code:
    """Improve the code until the chunks agree with one another."""
    for turn in range(_MOST_PASSES):
        before, code = code, improve(lasso, effort, code, turn, workers)
        same = np.array_equal(before.times, code.times) and np.array_equal(before.atoms, code.atoms)
        if same and np.abs(before.values - code.values).max(initial=0) <= 10 * effort.tol:
            break
    return code


def solve(lasso: Lasso, refit: bool, workers: Workers) -> Code:
    """Return the best code; with `refit`, its amplitudes are then fitted without penalty."""
    effort = Effort(tol=3e-5 * lasso.penalty, n_rounds=30, n_sweeps=300, grow=True)
    code = _converge(lasso, effort, Code.empty(), workers)
    if refit:
        effort = effort._replace(n_rounds=1, grow=False)
        code = _converge(lasso._replace(penalty=0.0), effort, code, workers)
    return Code(*(column[code.values > 0] for column in code))
