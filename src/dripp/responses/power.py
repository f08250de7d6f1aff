"""Search some features of the power for the windows in which they follow a driver (ERD and ERS)."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from dripp.design.lags import Support
from dripp.design.surroundings import Scan, Surroundings
from dripp.design.terms import Term
from dripp.design.timeline import Timeline
from dripp.scratch import allocate, blocks
from dripp.series import nearest
from dripp.signal.spectra import Bands, Frames, Lines
from dripp.stats.resampling import MaxTest, Rotations, max_test

_FEWEST_BLOCKS = 3
_MOST_WINDOWS = 4  # of one feature, for each term
_SPOILT = 1 / 3  # of a frame on each side of its middle, within which a bridged span takes power


class Change(NamedTuple):
    """A feature that rises or falls in a window."""

    term: int
    window: int  # among those of the term's surroundings
    feature: int
    score: float  # a normal score, which is negative for a fall
    p_value: float


def _stand_ins(frames: Frames, is_bridged: np.ndarray) -> np.ndarray:
    """Return for each frame the nearest whole one. A straight line would pass for a fall."""
    every = np.arange(len(frames))
    is_spoilt = maximum_filter1d(is_bridged, 2 * round(_SPOILT * frames.length) + 1)[:: frames.hop]
    whole = every[~is_spoilt]
    return whole[nearest(whole, every)] if len(whole) else 0 * every


class PowerSearch:
    """One max-T test over all terms, features and windows."""

    def __init__(
        self,
        features: Bands | Lines,
        terms: Sequence[Term],
        timeline: Timeline,
        is_bridged: np.ndarray,
    ) -> None:
        self._supports = [term.support for term in terms]
        frames, read = features.frames, _stand_ins(features.frames, is_bridged)
        self._pooled = features.pooled if isinstance(features, Lines) else None
        self._has_falls = isinstance(features, Bands)
        each = (Surroundings.of(term, timeline, frames.hop, read) for term in terms)
        self.around = {n: own for n, own in enumerate(each) if own.n_blocks >= _FEWEST_BLOCKS}
        self._averaging = {n: own.averaging(len(frames)) for n, own in self.around.items()}
        n_features = features.of(frames.spectra(np.zeros(1, int))).shape[1]
        self._values = allocate(len(frames), n_features)
        for some in blocks(len(frames), frames.length * frames.padding * frames.signal.shape[1]):
            self._values[some] = features.of(frames.spectra(np.r_[some]))
        self.scans = {n: self._scan(n) for n in self.around}
        self._usual_errors = [scan.usual_errors for scan in self.scans.values()]
        self._of_window = cache(self._totals_of_window)

    def _scan(self, term: int) -> Scan:
        parts = blocks(*self._values.shape)
        summed = sum(self._averaging[term][:, some] @ self._values[some] for some in parts)
        return Scan(self.around[term], np.asarray(summed), self._pooled)

    def delays(self, change: Change, reach: float = 0.0) -> Support:
        """Return the part of a change's window, widened by `reach`, that lies in the support."""
        around = self.around[change.term]
        window = Support(*around.edges[around.windows[change.window]]).widened(reach, reach)
        return window.within(self._supports[change.term])

    def _is_in_support(self, change: Change) -> bool:
        """A change in a term's margin only explains what it does to the rest."""
        around = self.around[change.term]
        return self.delays(change).width > np.ptp(around.edges[around.windows[change.window]]) / 2

    def _scan_of(self, term: int, values: np.ndarray) -> Scan:
        """Scan other (frames, features) in the same windows."""
        return Scan(
            self.around[term], self._averaging[term] @ values.astype(np.float32), self._pooled
        )

    def _sizes(self, scores: np.ndarray) -> np.ndarray:
        return np.abs(scores) if self._has_falls else scores

    def _test(self, is_open: np.ndarray, n_surrogates: int, rng: np.random.Generator) -> MaxTest:
        lengths = [np.full(own.n_blocks, own.n_bins) for own in self.around.values()]

        def top_scores(draws: np.ndarray) -> np.ndarray:
            shifts = np.split(draws, np.cumsum(list(map(len, lengths)))[:-1], axis=1)
            tops = [
                scan.top_scores(own, is_open, self._has_falls)
                for scan, own in zip(self.scans.values(), shifts, strict=True)
            ]
            return np.max(tops, axis=0)

        return max_test(top_scores, Rotations(np.hstack(lengths)), n_surrogates, rng)

    def _totals_of_window(self, term: int, window: int) -> np.ndarray:
        """Return what a change in one window adds to the totals of every term's windows."""
        train = np.bincount(self.around[term].frames_in(window), minlength=self._values.shape[0])
        return np.hstack([self._scan_of(own, train[:, None]).totals[:, 0] for own in self.scans])

    def _explain(self, feature: int, test: MaxTest, sure: float) -> Iterator[Change]:
        """Yield the fewest windows that account for a feature (orthogonal matching pursuit).

        Against its surroundings, a fall makes a rise of all other times, and shows after any
        driver that comes near its own. So a larger change of the other sign is taken out first,
        even if it varies too much to be significant.
        """
        windows = [(n, w) for n, own in self.around.items() for w in range(len(own.windows))]
        totals = np.hstack([scan.totals[:, feature] for scan in self.scans.values()])
        errors = np.hstack([scan.errors[:, feature] for scan in self.scans.values()])
        usual = np.hstack([own[:, feature] for own in self._usual_errors])
        ends = np.cumsum([len(own.windows) for own in self.around.values()])[:-1]
        chosen, left = list[int](), totals
        while len(chosen) < _MOST_WINDOWS * len(self.scans):
            # What is left counts only as far as the data themselves show it.
            left = np.clip(left, np.minimum(2 * totals, 0), np.maximum(2 * totals, 0))
            scores = np.hstack(
                list(map(Scan.normal, self.scans.values(), np.split(left / errors, ends)))
            )
            if test.p_value_of(self._sizes(scores).max()) >= sure:
                return
            best, surest = (int(self._sizes(own).argmax()) for own in (left / usual, scores))
            chosen.append(best := surest if left[best] * left[surest] > 0 else best)
            if (p_value := test.p_value_of(self._sizes(scores)[best])) < sure:
                yield Change(*windows[best], feature, float(scores[best]), p_value)
            effects = np.column_stack([self._of_window(*windows[k]) for k in chosen])
            left = totals - effects @ np.linalg.lstsq(effects[chosen], totals[chosen])[0]

    def changes(self, sure: float, n_surrogates: int, rng: np.random.Generator) -> list[Change]:
        """Return the changes whose p-values are under `sure`.

        With a pooled variance, a strong feature makes strong surrogates, and would hide a weaker
        one. So the test steps down: it is repeated without the features that have passed.
        """
        if not self.scans:
            return []
        tops = np.max(
            [self._sizes(scan.scores).max(axis=0) for scan in self.scans.values()], axis=0
        )
        is_open, found, least_p = np.ones(len(tops), bool), list[Change](), 0.0
        while is_open.any() and (test := self._test(is_open, n_surrogates, rng)).p_value < sure:
            passed = [k for k in np.flatnonzero(is_open) if test.p_value_of(tops[k]) < sure]
            new = [change for k in passed for change in self._explain(k, test, sure)]
            new = list(filter(self._is_in_support, new))
            found += [change._replace(p_value=max(change.p_value, least_p)) for change in new]
            is_open[passed], least_p = False, max(least_p, test.p_value)
            if not (self._pooled and passed):
                break
        return found
