"""The table of effects: of each contrast and covariate on each response, and anywhere else."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dripp.design.conditions import Predictor
from dripp.design.regression import Regression
from dripp.design.terms import Term
from dripp.glm.effects import Matched, Slope, found_effect, tested
from dripp.glm.estimate import Estimate, t_value
from dripp.glm.model import erp_of
from dripp.glm.sizes import Meter, PowerReading, Reading, window_of
from dripp.responses.activations import Counts
from dripp.responses.table import Recorded
from dripp.responses.views import course_of, near
from dripp.results.glm_peaks import Peak
from dripp.results.links import NAMES
from dripp.results.responses import linked_atom
from dripp.results.views import Comparison, Scatter
from dripp.storage import as_stored
from dripp.vocabulary import EFFECT_COLUMNS, Measure

_MOST_COMPARED = 6  # places of each contrast that get a figure
_CLEAR, _N_STEPS = 2.0, 4  # the t-value from which a shift is worth undoing; steps of Gauss-Newton
_OF_RESPONSE = "driver", "response", "channel", "frequency"
_OF_TRIALS = {Measure.SIZE: "signal_size", Measure.LATENCY: "latency"}


class _Place(NamedTuple):
    """Where an effect is measured, in the time of the predictor's trials."""

    reading: Reading
    peak: Peak
    effect: Estimate  # (shares, lags, channels). Power has only the peak's channel.
    mean: Estimate

    def at_channel(self, shares: np.ndarray) -> np.ndarray:
        return shares[..., self.peak.channel if self.peak.is_wave else 0]


@dataclass(frozen=True)
class _Term:
    predictor: Predictor
    recorded: Recorded
    counts: Counts

    @property
    def trials(self) -> str:
        """What the terms that have the same trials share."""
        return str(self.predictor.pooled.names)

    def _wave(self, meter: Meter, terms: list[Term]) -> list[Estimate]:
        fitted = meter.glm.fit(terms)
        return [erp_of(fitted, term, self.predictor.units, for_test=not term) for term in range(2)]

    @cached_property
    def _erps(self) -> Callable[[Meter], list[Estimate]]:
        return cache(partial(self._wave, terms=self.predictor.terms))

    def place(self, reading: Reading, shifts: np.ndarray | None = None) -> _Place | None:
        """Each trial may be read so many seconds later.

        A response may be listed under a cue that comes at a fixed lag from these trials.
        """
        pooled, terms = self.predictor.pooled, self.predictor.terms
        peak = reading.peak._replace(start=reading.window.lower, end=reading.window.upper)
        peak = peak.shifted(pooled.delays.get(reading.driver, np.nan))
        if reading.driver not in pooled.names and not pooled.support.holds(peak.latency):
            return None
        if shifts is not None:
            terms[:2] = [replace(term, onsets=term.onsets + shifts) for term in terms[:2]]
        if isinstance(reading, PowerReading):
            return _Place(reading, peak, *reading.under(terms, self.predictor.units))
        erps = self._erps(reading.meter) if shifts is None else self._wave(reading.meter, terms)
        return _Place(reading, peak, *erps)

    def _of_signal(self, place: _Place) -> dict[Measure, Slope]:
        peak, noise = place.peak, self.recorded.cleaned.noise
        whitener = noise.whitener(noise.hat_gains(peak.width)) if peak.is_wave else np.ones((1, 1))
        matched = Matched(peak if peak.is_wave else peak._replace(channel=0), place.mean, whitener)
        return matched.slopes(place.effect, self.predictor.levels(place.reading.driver))

    def _refined(self, place: _Place, latency: Slope) -> Slope:
        """A covariate's slope holds only for small shifts. So undo them, and add what is left."""
        shares, values = latency.shares, np.asarray(self.predictor.terms[0].weights)
        is_clear = not self.predictor.is_contrast and abs(t_value(latency.null)) > _CLEAR
        for _ in range(_N_STEPS * is_clear):
            aligned = self.place(place.reading, shares.sum() * values)
            if aligned and (left := self._of_signal(aligned).get(Measure.LATENCY)):
                shares = left.shares + shares.sum() / len(left.shares)
        return latency._replace(shares=shares)

    def slopes(
        self, place: _Place, atom: int | None, shifts: np.ndarray | None
    ) -> Iterator[tuple[Measure, str, Slope | None]]:
        """Yield each measure with its unit. The size is read at the trials' `shifts`."""
        slopes, (unit, factor) = self._of_signal(place), self.recorded.unit(place.peak)
        aligned = None if shifts is None else self.place(place.reading, shifts)
        size = (self._of_signal(aligned) if aligned else slopes)[Measure.SIZE]
        yield Measure.SIZE, unit, size._replace(shares=factor * size.shares)
        latency = slopes.get(Measure.LATENCY)
        yield Measure.LATENCY, "s", self._refined(place, latency) if latency else None
        yield Measure.RATE, "%", None if atom is None else self._of_rate(place, atom)

    @cached_property
    def _of_counts(self) -> Regression:
        return self.counts.regression(self.predictor)

    def _of_rate(self, place: _Place, atom: int) -> Slope | None:
        window = place.peak.span
        if not (usual := self.counts.mean_count(atom, self.predictor.pooled.term.onsets, window)):
            return None
        effect = self.counts.under(self.predictor, self._of_counts, atom)[0].cropped(window)
        gained = effect.map(lambda shares: 100 / usual * shares[..., 0].sum(axis=1))
        return Slope(gained.shares, gained.null)

    def of_search(self, peak: Peak) -> tuple[dict[str, Any], _Place]:
        place = self.place(self.recorded.read(peak, self.predictor.pooled.names[0]))
        assert place
        unit, factor = self.recorded.unit(peak)
        size = factor * place.at_channel(place.effect.mean(window_of(peak)))
        channel = self.recorded.prepared.signal.ch_names[peak.channel]
        return {"channel": channel, "unit": unit, **found_effect(peak, size)}, place

    def comparison(self, number: int, place: _Place) -> Comparison:
        unit, factor = self.recorded.unit(place.peak)
        factor *= self.predictor.contrast.scale if self.predictor.contrast else 1
        each = []
        for level in self.predictor.levels(self.predictor.pooled.names[0]):
            shares = place.at_channel(place.mean.shares + level * place.effect.shares)
            condition = Estimate(place.mean.times, shares, shares)
            each.append(course_of(near(condition, place.reading), factor))
        delays, means, errors = np.swapaxes(each, 0, 1)
        return Comparison(number, delays[0], means, errors, unit)

    def scatter(self, number: int, row: dict[str, Any], trials: pd.DataFrame) -> Iterator[Scatter]:
        """Yield a response's single trials against a covariate, if they have the measure."""
        pooled, column = self.predictor.pooled, _OF_TRIALS.get(row["measure"])
        column = "amplitude" if column == "signal_size" and row.get("is_aligned") else column
        trials = trials[trials.response == row.get("response")]
        trials = trials[trials.driver == pooled.names[0]]
        if column and len(trials):
            in_order = trials.sort_values(["run", "onset"], kind="stable")
            y = in_order[column].to_numpy(float)[pooled.places][self.predictor.kept]
            if (known := np.isfinite(y)).any():
                labels = self.predictor.labels
                yield Scatter(number, labels.values[labels.unit_of_trial][known], y[known])


Rows = list[tuple[dict[str, Any], _Place]]
Shifts = dict[tuple[str, int], np.ndarray]  # of the trials of some drivers, for each response


def _on_responses(
    term: _Term, responses: Sequence[tuple[Any, Reading]], shifts: Shifts, test: Callable
) -> Rows:
    rows, slopes = Rows(), dict[int, Slope]()
    for response, reading in responses:
        if place := term.place(reading):
            names = {name: getattr(response, name) for name in _OF_RESPONSE}
            names["latency"] = place.peak.latency
            later = shifts.get((term.trials, response.response))
            names["is_aligned"] = later is not None and place.peak.is_wave
            for measure, unit, slope in term.slopes(place, linked_atom(response), later):
                slopes |= {len(rows): slope} if slope else {}
                rows.append((names | {"measure": measure, "unit": unit}, place))
    for number, columns in zip(slopes, test(list(slopes.values())), strict=True):
        rows[number][0].update(columns)
    return rows


def _rows_of_terms(
    terms: Mapping[int, _Term],
    responses: Sequence[tuple[Any, Reading]],
    found: Sequence[Peak],
    level: float,
    seed: int,
) -> dict[int, Rows]:
    """Return each term's effects on the responses, and then those that only its search found.

    Where a latency differs, the trials are aligned, lest a later response pass for a smaller one.
    """
    shifts, test = Shifts(), partial(tested, n_terms=len(terms), level=level, seed=seed)
    each = {number: _on_responses(term, responses, {}, test) for number, term in terms.items()}
    for number, term in terms.items():
        for row, _ in each[number]:
            if row["measure"] == Measure.LATENCY and row.get("q_value", 1) < level:
                values = term.predictor.terms[0].weights - term.predictor.levels(row["driver"])[0]
                key = term.trials, row["response"]
                shifts[key] = shifts.get(key, 0) + row["estimate"] * np.asarray(values)
    for number, term in terms.items():
        if any(trials == term.trials for trials, _ in shifts):
            each[number] = _on_responses(term, responses, shifts, test)
        told = [place.peak for row, place in each[number] if row.get("q_value", 1) < level]
        new = (peak for peak in found if peak.term == number and not any(map(peak.overlaps, told)))
        each[number] += map(term.of_search, new)
    return each


def find_effects(
    responses: pd.DataFrame,
    readings: Sequence[Reading | None],
    found: Sequence[Peak],
    predictors: Sequence[Predictor],
    recorded: Recorded,
    counts: Counts,
    trials: pd.DataFrame,
    level: float,
    seed: int,
) -> tuple[pd.DataFrame, list[Comparison], list[Scatter]]:
    """Return a row per term, brain response and measure, and one per effect that was `found`.

    A term that has none of these still has a row, which is empty. The figures follow the table.
    """
    pairs = zip(responses.itertuples(), readings, strict=True)
    of_brain = [(row, reading) for row, reading in pairs if reading and pd.isna(row.label)]
    terms = {
        number: _Term(predictor, recorded, counts)
        for number, predictor in enumerate(predictors)
        if predictor.is_testable
    }
    of_terms = _rows_of_terms(terms, of_brain, found, level, seed)
    table, comparisons, scatters = list[dict[str, Any]](), list[Comparison](), list[Scatter]()
    for number, predictor in enumerate(predictors):
        rows = of_terms.get(number, [])
        significant = [k for k, (row, _) in enumerate(rows) if row.get("q_value", 1) < level]
        names = {
            "term": predictor.name,
            "driver": predictor.pooled.names[0],
            "measure": Measure.SIZE,
            "effect": predictor.effect,
            "n_trials": predictor.kept.sum(),
            "doubt": predictor.doubt,
        }
        first = len(table)
        table += [names | row for row, _ in rows] or [names]
        if predictor.is_contrast:  # each place that differs, or else the first response
            places = {id(rows[k][1]): k for k in reversed(significant)}.values()
            shown = sorted(places, key=lambda k: (rows[k][0]["q_value"], k)) or [0][: len(rows)]
            for k in shown[:_MOST_COMPARED]:
                comparisons.append(terms[number].comparison(first + k, rows[k][1]))
        else:
            for k in significant:
                scatters += terms[number].scatter(first + k, table[first + k], trials)
    effects = pd.DataFrame(table).assign(**counts.links[NAMES].iloc[0])
    effects = as_stored(effects.reindex(columns=EFFECT_COLUMNS))
    return effects.astype({"response": "Int64"}), comparisons, scatters
