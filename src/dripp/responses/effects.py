"""Test each contrast and covariate on the size, the latency and the rate of each response.

One response is fitted to all trials, beside those of the other drivers. The labels are permuted
over what that fit leaves (Freedman-Lane), and the largest score of all measures is kept (max-T).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dripp.config import Fit
from dripp.design.conditions import Predictor
from dripp.design.labels import Labels
from dripp.design.regression import Regression
from dripp.responses.curves import Curves
from dripp.responses.maps import BandPower
from dripp.responses.readings import Model, Reading
from dripp.responses.unexplained import Search
from dripp.results.links import NAMES
from dripp.results.outputs import Outputs
from dripp.stats.correction import HALF, family_wise
from dripp.stats.resampling import MaxTest, max_test, surrogates_for
from dripp.storage import as_stored
from dripp.vocabulary import EFFECT_COLUMNS, ESTIMATE, Measure


def _scores(weights: np.ndarray, features: np.ndarray) -> np.ndarray:
    """Return (draws, features). Each unit keeps its own variance, as in Welch's test."""
    errors = np.sqrt(weights**2 @ features**2)
    return np.abs(weights @ features) / np.where(errors > 0, errors, np.inf)


@dataclass(frozen=True)
class _Test:
    labels: Labels
    n_surrogates: int
    seed: int

    def of(self, *of_trials: np.ndarray) -> MaxTest:
        features = self.labels.of_units(np.column_stack(of_trials))
        rng = np.random.default_rng(self.seed)
        return max_test(
            lambda weights: _scores(weights, features).max(axis=1),
            self.labels,
            self.n_surrogates,
            rng,
        )


@dataclass(frozen=True)
class _Measures:
    """One response in the trials of one predictor."""

    reading: Reading
    predictor: Predictor
    model: Model
    activations: np.ndarray  # the times of its atom's

    @cached_property
    def _curves(self) -> Curves:
        return self.reading.curves(self.model, 0, self.predictor.onsets)

    @cached_property
    def features(self) -> dict[Measure, np.ndarray]:
        """What is tested. It has not seen the labels."""
        return {
            Measure.SIZE: self._curves.at(self._curves.peak),
            Measure.LATENCY: self._curves.at(self._curves.peak, 1),
            Measure.RATE: self.reading.rates(self.model, self.predictor.onsets, self.activations),
        }

    def _size(self, delays: np.ndarray) -> Sequence[float]:
        """A contrast's size is read at the channel, where a difference wave would have it."""
        reading, predictor, row = self.reading, self.predictor, self.reading.row
        is_covariate = len(predictor.pooled.names) == 1
        if is_covariate and (sizes := reading.matched_sizes(self._curves, delays)) is not None:
            slope, low, _ = predictor.labels.slope(sizes)
            of_scale = slope * (row.size_high - row.size_low) / (2 * row.size)
            reach = np.hypot(slope - low, np.nan_to_num(of_scale))
            return slope, slope - reach, slope + reach
        sizes, drivers = np.empty(len(delays)), predictor.drivers
        shifts = delays - delays[drivers == row.driver].mean()
        for driver in predictor.pooled.names:
            own = drivers == driver
            sizes[own] = reading.plain_sizes(driver, predictor.onsets[own], shifts[own])
        return predictor.labels.slope(sizes)

    def rows(self, test: _Test, of_all: MaxTest, sure: float) -> Iterator[dict[str, Any]]:
        """Yield each measure, with its own p-value and that among `of_all` the responses."""
        labels, curves, row = self.predictor.labels, self._curves, self.reading.row

        def p_values(feature: np.ndarray) -> np.ndarray:
            alone = test.of(feature)
            return np.array([alone.p_value, max(alone.p_value, of_all.p_value_of(alone.observed))])

        tests = {measure: p_values(feature) for measure, feature in self.features.items()}
        line, latencies = curves.follow(labels) or (None, None)
        if line is None or tests[Measure.LATENCY][1] >= sure:
            line = np.full(len(curves.values), curves.peak)
        else:  # a wave that comes later must not pass for a smaller one
            tests[Measure.SIZE] = p_values(curves.at(line))
        if row.guided and len(self.predictor.pooled.names) > 1:
            # Its atom was made from one driver's trials, so its activations alone prove nothing.
            tests[Measure.RATE] = np.maximum(tests[Measure.RATE], tests[Measure.SIZE])
        rates = self.features[Measure.RATE]
        estimates = {
            Measure.SIZE: (self._size(line), row.unit),
            Measure.LATENCY: (None if latencies is None else labels.slope(latencies), "s"),
            Measure.RATE: (labels.slope(rates) if rates.any() else None, "%"),
        }
        for measure, (estimate, unit) in estimates.items():
            found = {"measure": measure, "unit": unit, **_of_response(row)}
            if estimate is not None:
                found |= zip(ESTIMATE, estimate, strict=True)
                found |= zip(("p_value", "q_value"), tests[measure], strict=True)
            yield found


def _of_response(row: Any) -> dict[str, Any]:
    names = ("driver", "response", "channel", "frequency", "latency")
    return {name: getattr(row, name) for name in names}


def _of_predictor(
    results: Outputs,
    power: BandPower,
    readings: Sequence[Reading],
    predictor: Predictor,
    n_terms: int,
    settings: Fit,
    seed: int,
) -> Iterator[dict[str, Any]]:
    """Half of the level goes to the responses, and half to the search beyond them."""
    recorded, timeline = power.recorded, power.recorded.design.timeline
    model = Model(recorded, Regression(predictor.pooled.terms, timeline))
    sure = settings.level * HALF / n_terms
    n_surrogates = settings.n_surrogates or surrogates_for(n_terms, settings.level * HALF * HALF)
    test, rows = _Test(predictor.labels, n_surrogates, seed), []

    def times_of(atom: int) -> np.ndarray:
        own = results.activations[results.activations.atom == atom]
        return timeline.place(own.run, own.time)

    if each := [_Measures(own, predictor, model, times_of(own.row.atom)) for own in readings]:
        of_all = test.of(*(feature for own in each for feature in own.features.values()))
        rows = [row for own in each for row in own.rows(test, of_all, sure)]
    told = {row["response"] for row in rows if row.get("q_value", 1) < sure}
    for row in rows:
        yield row | {"q_value": family_wise(row.get("q_value", np.nan), n_terms, HALF)}
    search = Search(model, power, predictor, sure * HALF, n_surrogates, seed)
    for row in search.beyond([own for own in readings if own.row.response in told]):
        yield row | {"q_value": family_wise(row["p_value"], n_terms, HALF * HALF)}


def find_effects(
    results: Outputs,
    power: BandPower,
    readings: Sequence[Reading],
    predictors: Sequence[Predictor],
    settings: Fit,
    seed: int,
) -> pd.DataFrame:
    """Return a row per term, brain response and measure, and those of any other difference."""
    n_terms, rows = sum(own.is_testable for own in predictors), []
    for predictor in predictors:
        own = [reading for reading in readings if reading.row.driver in predictor.pooled.names]
        found = []
        if predictor.is_testable:
            found = list(_of_predictor(results, power, own, predictor, n_terms, settings, seed))
        of_term = {
            "term": predictor.name,
            "driver": predictor.pooled.names[0],
            "effect": predictor.effect,
            "n_trials": predictor.kept.sum(),
            "doubt": predictor.doubt,
        }
        rows += [of_term | row for row in found or [{"measure": Measure.SIZE}]]
    table = pd.DataFrame(rows).assign(**results.links[NAMES].iloc[0])
    table = table.reindex(columns=EFFECT_COLUMNS).astype({"q_value": float})
    return as_stored(table).astype({"response": "Int64"})
