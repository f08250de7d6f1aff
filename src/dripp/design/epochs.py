"""Each driver's epochs, without the responses to the events that overlap them.

Where none do, these are the plain epochs of MNE, and their mean is the plain average.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dripp.design.coupling import find_groups, find_periods
from dripp.design.lags import Support
from dripp.design.regression import Fitted, Regression
from dripp.design.terms import Design, Term

_TIED = 1 / 5  # of an epoch on each side. So wide, any overlap at a fixed lag makes one group.


class Epoch(NamedTuple):
    """The delays of one driver's trials."""

    span: Support
    baseline: Support
    measured: Support  # the baselines and the windows
    needed: Support  # a trial counts if all of this was observed


class _Stimuli(NamedTuple):
    """Every event once, although several drivers may select it."""

    samples: np.ndarray
    terms: np.ndarray  # the number of each one's term
    delays: np.ndarray  # in samples after that term's onset


@dataclass(frozen=True, eq=False)
class Overlap:
    """Events at a fixed lag cannot be told apart, so they stay in each other's epochs."""

    design: Design
    epochs: Mapping[str, Epoch]  # by driver
    left_out: Collection[int] = ()  # groups of other events

    @cached_property
    def _events(self) -> list[tuple[np.ndarray, Support]]:
        """The samples and the delays of each driver, and of each other kind of event."""
        design, spans = self.design, {name: epoch.span for name, epoch in self.epochs.items()}
        return [
            (design.timeline.samples(design.onsets[p]), spans.get(name, design.supports[p]))
            for p, name in enumerate(design.names)
            if design.group_of(p) not in self.left_out
        ]

    @cached_property
    def are_apart(self) -> bool:
        timeline = self.design.timeline
        ends = [times[:, None] + timeline.samples(span) for times, span in self._events]
        starts, stops = np.sort(np.vstack(ends), axis=0).T
        return bool((starts[1:] >= stops[:-1]).all())

    @cached_property
    def _model(self) -> tuple[list[Term], _Stimuli]:
        timeline, (each, spans) = self.design.timeline, zip(*self._events, strict=True)
        samples = np.unique(np.hstack(each))
        selected = np.column_stack([np.isin(samples, times) for times in each])
        kinds, kind = np.unique(selected, axis=0, return_inverse=True)
        onsets = [timeline.resolution * samples[kind == k] for k in range(len(kinds))]
        windows = [Support.around(*(spans[p] for p in np.flatnonzero(row))) for row in kinds]
        groups = find_groups(onsets, [x.widened(*[_TIED * x.width] * 2) for x in windows], timeline)
        stimuli, terms = _Stimuli(samples, 0 * samples, 0 * samples), []
        periods = find_periods(groups, timeline)
        last = max(epoch.measured.upper for epoch in self.epochs.values())
        for number, group in enumerate(groups):
            window = Support.around(*(windows[x.driver].shifted(x.lag) for x in group.members))
            # At a fixed rate, lags a period apart are the same moments. Those measured get them.
            period, preferred = periods.get(number), [window]
            if period:
                start = max(min(last - period, 0), window.lower)
                preferred = [Support(start, start + period - timeline.resolution)]
            terms.append(Term(group.onsets, window, window, 1.0, timeline.time_scale, preferred))
            for member in group.members:
                rows, starts = kind == member.driver, timeline.samples(group.onsets[member.trials])
                stimuli.terms[rows], stimuli.delays[rows] = number, samples[rows] - starts
        return terms, stimuli

    def regression(self, weights: np.ndarray | None, constant: bool) -> Regression:
        return Regression(self._model[0], self.design.timeline, weights, constant)

    def cut(self, regression: Regression, onsets: np.ndarray, span: Support) -> "Cut":
        timeline, stimuli = self.design.timeline, self._model[1]
        lags, rows = timeline.lags(span), stimuli.samples.searchsorted(timeline.samples(onsets))
        columns = [
            regression.columns[term].take(lags + delay - regression.lags[term][0], mode="clip")
            for term, delay in zip(stimuli.terms[rows], stimuli.delays[rows], strict=True)
        ]
        places = timeline.epochs(onsets, lags)
        return Cut(lags, places, np.array(columns, int).reshape(places.shape))


class Cut(NamedTuple):
    """Where one driver's trials lie in a regression, as (trials, lags)."""

    lags: np.ndarray
    places: np.ndarray  # among the observed samples, or -1
    columns: np.ndarray  # of each trial's own response

    def trials(self, fitted: Fitted, rows: slice = slice(None)) -> np.ndarray:
        """Return (trials, lags, channels). Where nothing was observed, the response stands in."""
        places, trials = self.places[rows], fitted.coefficients[self.columns[rows]].astype(float)
        trials[places >= 0] += fitted.residual(places[places >= 0])
        return trials + fitted.coefficients[-1]

    def influence(self, regression: Regression, weights: np.ndarray) -> np.ndarray:
        """Return each sample's part in a weighted sum over (trials, lags).

        That is its part in the plain epochs, and in the responses that are taken out of them.
        """
        matrix, seen = regression.matrix, self.places >= 0
        plain = np.bincount(self.places[seen], weights[seen], matrix.shape[0])
        kept = np.bincount(self.columns.ravel(), weights.ravel(), matrix.shape[1])
        kept[-1] = weights.sum()
        return plain + regression.weights * (
            matrix @ (regression.inverse @ (kept - plain @ matrix))
        )
