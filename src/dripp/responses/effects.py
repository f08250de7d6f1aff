"""Test each contrast and covariate on the size, the latency and the rate of each response.

One response is fitted to all trials, beside those of the other drivers. The labels are permuted
over what that fit leaves (Freedman-Lane), and the largest score of all measures is kept (max-T).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dripp.config import Fit
from dripp.design.conditions import Predictor
from dripp.design.regression import Regression
from dripp.responses.curves import Curves
from dripp.responses.maps import BandPower
from dripp.responses.per_trial import Model, Reading
from dripp.responses.unexplained import OF_TRIALS, Search
from dripp.results.links import NAMES
from dripp.results.outputs import Outputs
from dripp.results.views import Scatter
from dripp.stats.correction import HALF, OF_SEARCH, family_wise
from dripp.stats.resampling import MaxTest, max_test, surrogates_for
from dripp.storage import as_stored
from dripp.vocabulary import EFFECT_COLUMNS, ESTIMATE, Measure

_OF_RESPONSE = ("driver", "response", "channel", "frequency", "latency")


def _scores(weights: np.ndarray, features: np.ndarray) -> np.ndarray:
    """Return (draws, features). Each unit keeps its own variance, as in Welch's test."""
    errors = np.sqrt(weights**2 @ features**2)
    return np.abs(weights @ features) / np.where(errors > 0, errors, np.inf)


class _Slope(NamedTuple):
    of_trials: np.ndarray
    estimate: tuple[float, float, float]  # with its interval


@dataclass(frozen=True)
class _Measures:
    """One response in the trials of one predictor."""

    reading: Reading
    predictor: Predictor
    curves: Curves
    rates: np.ndarray

    @property
    def features(self) -> dict[Measure, np.ndarray]:
        """What is tested. It has not seen the labels."""
        return {
            Measure.SIZE: self.curves.at(self.curves.peak),
            Measure.LATENCY: self.curves.at(self.curves.peak, 1),
            Measure.RATE: self.rates,
        }

    @cached_property
    def line(self) -> tuple[np.ndarray, np.ndarray] | None:
        """A rhythm cannot move further than its support allows. That would be another one."""
        found = self.curves.follow(self.predictor.labels)
        room = self.predictor.pooled.term.support.width - self.reading.window.width
        is_too_far = found and not self.reading.is_wave and 2 * found[0].std() > room
        return None if is_too_far else found

    def _size(self, shifts: np.ndarray) -> _Slope:
        """A contrast's size is read at the channel, where a difference wave would have it."""
        reading, predictor, row = self.reading, self.predictor, self.reading.row
        if not predictor.is_contrast:
            sizes = reading.matched_sizes(self.curves, predictor.onsets, shifts)
            if sizes is not None:
                slope, low, _ = predictor.labels.slope(sizes)
                of_scale = slope * (row.size_high - row.size_low) / (2 * sizes.mean())
                reach = np.hypot(slope - low, np.nan_to_num(of_scale))
                return _Slope(sizes, (slope, slope - reach, slope + reach))
        sizes, drivers = np.empty(len(shifts)), predictor.drivers
        shifts = shifts - shifts[drivers == row.driver].mean()
        for driver in predictor.pooled.names:
            own = drivers == driver
            sizes[own] = reading.plain_sizes(driver, predictor.onsets[own], shifts[own])
        return self._slope(sizes)

    def _slope(self, of_trials: np.ndarray) -> _Slope:
        return _Slope(of_trials, self.predictor.labels.slope(of_trials))

    def estimates(self, shifts: np.ndarray) -> dict[Measure, tuple[_Slope | None, str]]:
        """Return each measure's slope, if it has one, and its unit."""
        return {
            Measure.SIZE: (self._size(shifts), self.reading.row.unit),
            Measure.LATENCY: (self._slope(self.line[1]) if self.line else None, "s"),
            Measure.RATE: (self._slope(self.rates) if self.rates.any() else None, "%"),
        }


class _Term:
    """The tests of one predictor."""

    def __init__(
        self, predictor: Predictor, model: Model, n_terms: int, settings: Fit, seed: int
    ) -> None:
        self.predictor, self.model, self.n_terms, self.seed = predictor, model, n_terms, seed
        self.level, self.measures = settings.level, list[_Measures]()
        self.n_surrogates = settings.n_surrogates or surrogates_for(n_terms, self.level * OF_SEARCH)

    def add(self, reading: Reading, activations: np.ndarray) -> None:
        """Take a response, and the times of its atom's activations."""
        model, onsets = self.model, self.predictor.onsets
        curves, rates = reading.curves(model, 0, onsets), reading.rates(model, onsets, activations)
        self.measures.append(_Measures(reading, self.predictor, curves, rates))

    def _test(self, *of_trials: np.ndarray) -> MaxTest:
        labels, rng = self.predictor.labels, np.random.default_rng(self.seed)
        features = labels.of_units(np.column_stack(of_trials))
        return max_test(lambda w: _scores(w, features).max(axis=1), labels, self.n_surrogates, rng)

    @cached_property
    def _of_all(self) -> MaxTest:
        return self._test(*(each for own in self.measures for each in own.features.values()))

    def _p_and_q(self, feature: np.ndarray) -> np.ndarray:
        alone = self._test(feature)
        among_all = max(alone.p_value, self._of_all.p_value_of(alone.observed))
        return np.array([alone.p_value, family_wise(among_all, self.n_terms, HALF)])

    @cached_property
    def tests(self) -> list[dict[Measure, np.ndarray]]:
        features = (own.features.items() for own in self.measures)
        return [{measure: self._p_and_q(each) for measure, each in own} for own in features]

    @cached_property
    def shifts(self) -> np.ndarray:
        """(responses, pooled trials): the seconds that a significant effect on the latency adds."""
        shifts = np.zeros((len(self.measures), len(self.predictor.kept)))
        for row, own, tests in zip(shifts, self.measures, self.tests, strict=True):
            if own.line and tests[Measure.LATENCY][1] < self.level:
                row[self.predictor.kept] = own.line[0] - own.curves.peak
        return shifts

    def _of_response(self, number: int, shifts: np.ndarray) -> Iterator[dict[str, Any]]:
        own, tests = self.measures[number], dict(self.tests[number])
        row = own.reading.row
        if shifts.any():
            tests[Measure.SIZE] = self._p_and_q(own.curves.at(own.curves.peak + shifts))
        if row.guided and self.predictor.is_contrast:
            # Its atom was made from one driver's trials, so its activations alone prove nothing.
            tests[Measure.RATE] = np.maximum(tests[Measure.RATE], tests[Measure.SIZE])
        for measure, (slope, unit) in own.estimates(shifts).items():
            found = {name: getattr(row, name) for name in _OF_RESPONSE}
            if slope is not None:
                found |= zip(ESTIMATE, slope.estimate, strict=True)
                found |= {OF_TRIALS: slope.of_trials}
                found |= zip(("p_value", "q_value"), tests[measure], strict=True)
            yield found | {"measure": measure, "unit": unit}

    def rows(self, shifts: np.ndarray, power: BandPower) -> Iterator[dict[str, Any]]:
        """Sizes are read at the trials' `shifts`, lest a later wave pass for a smaller one."""
        told = []
        for number, own in enumerate(self.measures):
            rows = list(self._of_response(number, shifts[number, self.predictor.kept]))
            told += [own.reading] * any(row.get("q_value", 1) < self.level for row in rows)
            yield from rows
        sure = self.level * OF_SEARCH / self.n_terms
        search = Search(self.model, power, self.predictor, sure, self.n_surrogates, self.seed)
        for row in search.beyond(told):
            yield row | {"q_value": float(family_wise(row["p_value"], self.n_terms, OF_SEARCH))}


def _of_predictor(predictor: Predictor) -> dict[str, Any]:
    return {
        "term": predictor.name,
        "driver": predictor.pooled.names[0],
        "measure": Measure.SIZE,
        "effect": predictor.effect,
        "n_trials": predictor.kept.sum(),
        "doubt": predictor.doubt,
    }


def find_effects(
    results: Outputs,
    power: BandPower,
    readings: Sequence[Reading],
    predictors: Sequence[Predictor],
    settings: Fit,
    seed: int,
) -> tuple[pd.DataFrame, list[Scatter]]:
    """Return a row per term, brain response and measure, and those of any other effect.

    A term that has none of these still has a row, which is empty. Each significant effect of a
    covariate also gives its trials.
    """
    timeline, activations = power.recorded.design.timeline, results.activations
    n_terms, rows, scatters = sum(own.is_testable for own in predictors), list[dict](), []
    for _, of_same_trials in groupby(predictors, lambda own: own.pooled.names):
        together = list(of_same_trials)
        pooled = together[0].pooled
        model = Model(power.recorded, Regression(pooled.terms, timeline))
        terms = {
            place: _Term(own, model, n_terms, settings, seed)
            for place, own in enumerate(together)
            if own.is_testable
        }
        for reading in filter(None, (own.in_trials_of(pooled) for own in readings)):
            events = activations[activations.atom == reading.row.atom]
            for term in terms.values():
                term.add(reading, timeline.place(events.run, events.time))
        shifts = np.sum([term.shifts for term in terms.values()], axis=0)
        for place, predictor in enumerate(together):
            found = list(terms[place].rows(shifts, power)) if place in terms else []
            for row in found or [{}]:
                if not predictor.is_contrast and row.get("q_value", 1) < settings.level:
                    scatters.append(Scatter(len(rows), *predictor.labels.points(row[OF_TRIALS])))
                rows.append(_of_predictor(predictor) | row)
    table = pd.DataFrame(rows).assign(**results.links[NAMES].iloc[0])
    return as_stored(table.reindex(columns=EFFECT_COLUMNS)).astype({"response": "Int64"}), scatters
