"""Compare what follows a term's events with the time around them.

Each block of trials has a long epoch, with the term's window in its middle. Where nothing follows
the events, any rotation of that epoch is as likely as the true one. Power drifts, and so a trial is
only ever compared with its own surroundings.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtri, stdtr

from dripp.compiled import compiled
from dripp.design.lags import Support
from dripp.design.terms import Term
from dripp.design.timeline import Timeline

_MOST_BLOCKS, _MOST_BINS = 48, 16
_REACH = 2  # on each side of the support, in its widths
_WIDER = 1.5  # from one width of a window to the next
_PRIOR_BLOCKS = 6  # that the variance over all rotations counts for, beside the blocks' own
_CHUNK = 32  # features that are summed together, so that they stay in the cache
_AT_ONCE = 4  # blocks that are added in one pass
_CACHE_LINE = 64  # bytes


@compiled
def _raise_tops(
    tops: np.ndarray,
    sums: np.ndarray,
    starts: np.ndarray,
    widths: np.ndarray,
    priors: np.ndarray,
    of_spread: np.float32,
    of_mean: np.float32,
    falls: bool,
) -> None:
    """Raise each draw's top to the largest squared t of any window, for a chunk of features.

    `sums` and each width's `priors` are flat, with the features last. `starts` are (draws, blocks)
    places in `sums`. All places are unsigned, since a check for negative ones stops vectorisation.
    """
    length = np.uint64(priors.shape[1])
    edges, squares = np.empty(length, np.float32), np.empty(length, np.float32)
    # Positive floats are ordered as their bits are, and only the maximum of integers vectorises.
    bits, top_bits = squares.view(np.int32), tops.view(np.int32)
    for draw in range(len(starts)):
        for i in range(length):
            edges[i] = 0
        for k in range(0, starts.shape[1], _AT_ONCE):
            a, b = starts[draw, k], starts[draw, k + 1]
            c, d = starts[draw, k + 2], starts[draw, k + 3]
            for i in range(length):
                edges[i] += sums[a + i] + sums[b + i] + sums[c + i] + sums[d + i]
        for n in range(len(widths)):
            width, size = widths[n], length - widths[n]
            for i in range(size):
                squares[i] = 0
            for k in range(0, starts.shape[1] if of_spread else 0, _AT_ONCE):
                a, b = starts[draw, k], starts[draw, k + 1]
                c, d = starts[draw, k + 2], starts[draw, k + 3]
                for i in range(size):
                    w, x = sums[a + width + i] - sums[a + i], sums[b + width + i] - sums[b + i]
                    y, z = sums[c + width + i] - sums[c + i], sums[d + width + i] - sums[d + i]
                    squares[i] += w * w + x * x + y * y + z * z
            for i in range(size):
                total = edges[width + i] - edges[i]
                variance = priors[n, i] + of_spread * (squares[i] - total * total * of_mean)
                squares[i] = total * (total if falls else abs(total)) / variance
            top = top_bits[draw]
            for i in range(size):
                top = np.int32(max(top, bits[i]))
            top_bits[draw] = top


def _aligned_zeros(*shape: int) -> np.ndarray:
    """Return a float32 array that begins on a cache line, so that no vector straddles two."""
    room = np.zeros(math.prod(shape) + _CACHE_LINE, np.float32)
    first = -room.ctypes.data % _CACHE_LINE // room.itemsize
    return room[first : first + math.prod(shape)].reshape(shape)


@dataclass(frozen=True)
class Surroundings:
    """The long epochs of one term, in bins of frames. Frames lie on the observed samples."""

    frames: np.ndarray  # (trials, bins, frames in a bin)
    edges: np.ndarray  # the delays at which the bins of the term's window begin and end

    @classmethod
    def of(cls, term: Term, timeline: Timeline, hop: int, stand_ins: np.ndarray) -> "Surroundings":
        """`stand_ins` has for each frame the one to read: itself, unless it is spoilt."""
        step = hop * timeline.resolution
        n_steps = max(round(term.window.width / step), 1)
        per_bin = -(-n_steps // _MOST_BINS)
        n_bins = max(round(n_steps / per_bin), 1)
        middle = term.window.middle
        places = timeline.epochs(term.onsets, timeline.lags(Support(middle, middle)))[:, 0]
        steps = np.arange((2 * _REACH + 1) * n_bins * per_bin)
        frames = np.rint(places[places >= 0, None] / hop + steps - steps.mean()).astype(int)
        frames = stand_ins.take(frames, mode="wrap").reshape(-1, len(steps) // per_bin, per_bin)
        edges = middle + (np.arange(n_bins + 1) - n_bins / 2) * per_bin * step
        return cls(frames, edges.clip(*term.window))

    @property
    def n_blocks(self) -> int:
        return min(len(self.frames), _MOST_BLOCKS)

    @property
    def n_bins(self) -> int:
        """Of a long epoch."""
        return self.frames.shape[1]

    @property
    def first_bin(self) -> int:
        """Of the support."""
        return _REACH * (len(self.edges) - 1)

    @cached_property
    def windows(self) -> np.ndarray:
        """The (start, stop) bins of the support that are searched."""
        n_bins = len(self.edges) - 1
        widths = np.unique(np.ceil(n_bins / _WIDER ** np.arange(n_bins)).astype(int))
        starts = [{*range(0, n_bins - w, max(w // 4, 1)), n_bins - w} for w in widths]
        return np.array(
            [(s, s + w) for w, own in zip(widths, starts, strict=True) for s in sorted(own)]
        )

    def frames_in(self, window: int) -> np.ndarray:
        start, stop = self.first_bin + self.windows[window]
        return np.flatnonzero(np.bincount(self.frames[:, start:stop].ravel()))

    def averaging(self, n_frames: int) -> sparse.csc_array:
        """Return the matrix that averages each block's frames, into (blocks times bins)."""
        blocks = np.arange(len(self.frames)) * self.n_blocks // len(self.frames)
        rows = blocks[:, None, None] * self.n_bins + np.arange(self.n_bins)[:, None]
        places = np.broadcast_to(rows, self.frames.shape).ravel(), self.frames.ravel()
        shape = self.n_blocks * self.n_bins, n_frames
        weights = np.repeat(1 / np.bincount(blocks)[blocks], self.frames[0].size)
        return sparse.csc_array((weights.astype(np.float32), places), shape)


class Scan:
    """A t-value for each window and feature, from one term's `averaging` of the features.

    Its variance is that of the blocks, moderated by the variance over all rotations (Smyth 2004).
    Features that do not drift may instead have a variance that is `pooled` from their like.
    """

    def __init__(
        self,
        around: Surroundings,
        means: np.ndarray,
        pooled: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> None:
        self.around, self._pooled, n_support = around, pooled, len(around.edges) - 1
        epochs = means.reshape(around.n_blocks, around.n_bins, -1)
        drift = around.n_bins if pooled else _REACH * n_support + 1
        usual = uniform_filter1d(np.eye(around.n_bins), drift, axis=0, mode="wrap")
        wrapped = np.pad(np.eye(around.n_bins) - usual, [(1, n_support), (0, 0)], "wrap")
        self._sums = np.cumsum(wrapped, axis=0).astype(np.float32) @ epochs.astype(np.float32)
        self._freedom = around.n_blocks - 1 + _PRIOR_BLOCKS
        self._of_spread = 0.0 if pooled else around.n_blocks / self._freedom

    def _of_blocks(self) -> np.ndarray:
        start, stop = self.around.first_bin + self.around.windows.T
        return self._sums[:, stop] - self._sums[:, start]

    @cached_property
    def totals(self) -> np.ndarray:
        """Each (window, feature)'s sum over the blocks, beyond that of their surroundings."""
        return self._of_blocks().sum(axis=0)

    @cached_property
    def _prior(self) -> np.ndarray:
        """The part of the `totals`' variance that no rotation changes."""
        n_bins, sums = self.around.n_bins, self._sums
        widths, of_window = np.unique(np.diff(self.around.windows)[:, 0], return_inverse=True)
        changes = (sums[:, width : width + n_bins] - sums[:, :n_bins] for width in widths)
        variances = np.array([np.einsum("blf,blf->f", own, own) / n_bins for own in changes])
        prior = (
            self._pooled(variances) if self._pooled else variances * _PRIOR_BLOCKS / self._freedom
        )
        return np.where(prior > 0, prior, np.inf)[of_window]

    @property
    def usual_errors(self) -> np.ndarray:
        """The deviations of the `totals` over all rotations, however much the blocks agree."""
        return np.sqrt(self._prior * (1 if self._pooled else self._freedom / _PRIOR_BLOCKS))

    @cached_property
    def errors(self) -> np.ndarray:
        """The standard errors of the `totals`."""
        spread = self._of_blocks().var(axis=0) * self.around.n_blocks
        return np.sqrt(self._prior + self._of_spread * spread)

    def normal(self, t_values: np.ndarray) -> np.ndarray:
        """Return normal scores, which mean the same for any number of blocks."""
        if self._pooled:
            return t_values
        return -np.sign(t_values) * ndtri(stdtr(self._freedom, -np.abs(t_values).astype(float)))

    @cached_property
    def scores(self) -> np.ndarray:
        return self.normal(self.totals / self.errors)

    def top_scores(self, shifts: np.ndarray, is_open: np.ndarray, falls: bool) -> np.ndarray:
        """Return the open features' largest score for each row of rotations, one for each block."""
        around, (n_blocks, n_edges, n_features) = self.around, self._sums.shape
        n_silent = -n_blocks % _AT_ONCE  # blocks of zeros fill the last four
        starts = np.pad((shifts + around.first_bin) % around.n_bins, [(0, 0), (0, n_silent)])
        starts = ((starts + n_edges * np.arange(starts.shape[1])) * _CHUNK).astype(np.uint64)
        widths, of_window = np.unique(np.diff(around.windows)[:, 0], return_inverse=True)
        # A width's windows are searched at every start. Those that do not count get no score.
        priors = np.full((len(widths), len(around.edges), n_features + _CHUNK), np.inf, np.float32)
        priors[of_window, around.windows[:, 0], :n_features] = np.where(
            is_open, self._prior, np.inf
        )
        sums = _aligned_zeros(n_blocks + n_silent, n_edges, _CHUNK)
        rule = np.float32(self._of_spread), np.float32(1 / n_blocks), falls
        tops, steps = np.zeros(len(shifts), np.float32), (widths * _CHUNK).astype(np.uint64)
        for first in range(0, n_features, _CHUNK):
            chunk = slice(first, first + _CHUNK)
            sums[:n_blocks, :, : n_features - first] = self._sums[..., chunk]
            own = priors[..., chunk].reshape(len(widths), -1)
            _raise_tops(tops, sums.ravel(), starts, steps, own, *rule)
        return self.normal(np.sqrt(tops))
