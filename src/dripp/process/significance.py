"""Test each driver of one atom, by moving its onsets and leaving the activations alone."""

from collections.abc import Collection
from copy import deepcopy
from dataclasses import dataclass
from functools import cache

import numpy as np

from dripp.design.coupling import Group
from dripp.design.lags import Support
from dripp.process.beats import free_beats, rhythm_p_value
from dripp.process.fisher import refine
from dripp.process.histogram import Histogram
from dripp.process.model import Model
from dripp.process.scan import NOTHING, Window, best_windows, top_scores
from dripp.stats.resampling import TIE, Jitter, max_test

_PEAK_REACH = 2.5  # jitters on each side of a peak's latency, within which its window lies


def _leeway(onsets: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """Return how early and how late each onset may move: half way to its neighbours.

    A gap counts for no more than a usual one, so that no onset strays into a rest
    period, where the rate may differ. Gaps are weighted by their length up to the
    support's `width`, lest stimuli that come in quick trains make the usual gap tiny.
    """
    gaps = np.diff(onsets)
    usual = 4 * width
    if gaps.any():
        weights = np.minimum(gaps, width)
        usual = float(np.quantile(gaps, 0.5, weights=weights, method="inverted_cdf"))
    half = np.minimum(np.concatenate([[np.inf], gaps, [np.inf]]), usual) / 2
    return onsets - half[:-1], onsets + half[1:]


@dataclass(frozen=True)
class Outcome:
    """The test of one group of drivers."""

    group: Group
    jitter_p: float  # against moved onsets
    rhythm_p: float  # against the atom's own beats in another order; 0 if it keeps no beat
    is_fall: bool  # of the strongest window
    rivals: list[int]  # if any, the test says only that this group or one of these has an effect

    @property
    def p_value(self) -> float:
        """A response has to beat both nulls, so the larger of their p-values is valid."""
        return max(self.jitter_p, self.rhythm_p)


@dataclass(frozen=True)
class LinkTests:
    """Every test draws the same random numbers, so that none depends on which came before."""

    histogram: Histogram
    n_surrogates: int
    rng: np.random.Generator
    beats: np.ndarray | None = None  # of the atom's source, if that is more than the atom

    def _expected(self, fixed: Collection[int], known: np.ndarray | float = 0.0) -> np.ndarray:
        """Return each cell's count under a null in which all drivers but these have any shape."""
        free = [p for p in range(len(self.histogram.lags)) if p not in fixed]
        return self.histogram.expected(self.histogram.free_rate(free, known))

    def _jitter_p(self, group: Group, expected: np.ndarray, score: float) -> float:
        """Return how often moved onsets find a rise or a fall with this score.

        The group's drivers move together, trial by trial. Moved onsets are rounded to cells, so
        they keep the times' grid.
        """
        grid, design = self.histogram.grid, self.histogram.grid.design
        if not score:
            return 1.0

        def in_their_runs(times: np.ndarray, onsets: np.ndarray) -> np.ndarray:
            return np.clip(times, *design.timeline.runs[design.timeline.run_of(onsets)].T)

        def top_score(shifts: np.ndarray) -> np.ndarray:
            scores, least = [], score * (1 - 2 * TIE)
            for p, _, trials, _ in group.members:
                moved = in_their_runs(design.onsets[p] + shifts[:, trials], design.onsets[p])
                cells = np.ascontiguousarray(grid.first_cells(p, moved))
                scores.append(top_scores(grid.counts, expected, cells, grid.widths[p], least))
            return np.max(scores, axis=0)

        limits = np.array(_leeway(group.onsets, group.support.width))
        jitter = Jitter(*in_their_runs(limits, group.onsets) - group.onsets)
        return max_test(top_score, jitter, self.n_surrogates, deepcopy(self.rng), score)

    def _strongest(self, group: Group, expected: np.ndarray) -> tuple[Window, int]:
        """Return a group's strongest window, and the driver that it follows."""
        grid = self.histogram.grid
        found = [(w, p) for p in group.drivers for w in best_windows(grid, expected, p, 0)[:1]]
        return max(found, key=lambda pair: pair[0].score, default=(NOTHING, group.drivers[0]))

    def _test(self, group: Group, rivals: Collection[int] = ()) -> tuple[float, bool]:
        """Test that neither a group nor its rivals have an effect. Say if that is a fall."""
        expected = self._expected([*group.drivers, *rivals])
        window, _ = self._strongest(group, expected)
        return self._jitter_p(group, expected, window.score), window.is_fall

    def of_groups(self, sure: float) -> list[Outcome]:
        """Test each group, given the others. A p-value up to `sure` passes the correction.

        Close drivers each absorb the other's broad response in the null, so it may be lost to both.
        They get a closed test (Marcus et al. 1976): first that none of them has an effect, and then
        that this one has none. Where only the first fails, the finding is "one of these".
        """
        grid, design = self.histogram.grid, self.histogram.grid.design
        alone = cache(lambda number: self._test(design.groups[number]))
        outcomes = []
        beats = free_beats(grid.activations, design) if self.beats is None else self.beats
        for number, group in enumerate(design.groups[: design.n_tested]):
            close, (p_value, is_fall) = design.rivals[number], alone(number)
            rivals: list[int] = []
            if close and all(alone(design.group_of(p))[0] > sure for p in close):
                joint_p, joint_is_fall = self._test(group, close)
                if joint_p <= sure < p_value:
                    p_value, is_fall, rivals = joint_p, joint_is_fall, close
                p_value = max(p_value, joint_p)
            best, p = self._strongest(group, self._expected(range(len(design.names))))
            rhythm_p = rhythm_p_value(grid, beats, p, best, self.n_surrogates, deepcopy(self.rng))
            outcomes.append(Outcome(group, p_value, rhythm_p, is_fall, rivals))
        return outcomes

    def of_peak(self, model: Model, p: int, k: int, outcome: Outcome) -> float:
        """Test one of driver `p`'s peaks against the best fit without it."""
        histogram, peaks = self.histogram, model.peaks[p]
        null = refine(histogram, model.with_peaks(p, *peaks[:k], *peaks[k + 1 :]))
        fixed = [*outcome.group.drivers, *outcome.rivals]
        expected = self._expected(fixed, histogram.rates(null).total)
        latency, jitter = model.latency_and_jitter(p, k)
        reach, sign = _PEAK_REACH * max(jitter, histogram.grid.step), np.sign(model.changes(p)[k])
        within = Support(latency - reach, latency + reach)
        best, *_ = *best_windows(histogram.grid, expected, p, int(sign), within), NOTHING
        return self._jitter_p(outcome.group, expected, best.score)
