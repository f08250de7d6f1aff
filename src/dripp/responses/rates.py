"""Regress the activations of shared atoms on the design, for the test across subjects."""

from collections.abc import Sequence

import numpy as np

from dripp.design.conditions import Predictor
from dripp.design.lags import Support
from dripp.design.regression import Fitted, Regression
from dripp.design.terms import Term
from dripp.responses.activations import Counts
from dripp.results.maps import Key
from dripp.results.rates import Rates


def _course(fitted: Fitted, term: int, support: Support) -> tuple[np.ndarray, np.ndarray]:
    regression = fitted.regression
    is_within = np.isin(regression.lags[term], regression.timeline.lags(support))
    delays = regression.lags[term][is_within] * regression.timeline.resolution
    return delays, fitted.values(regression.columns[term][is_within])


def find_rates(counts: Counts, predictors: Sequence[Predictor], bridged: np.ndarray) -> Rates:
    """The baseline is that of a rhythm's power. The time that was `bridged` was not observed."""
    design, atoms = counts.design, range(len(counts.atoms.u))
    timeline = counts.timeline.without(np.vstack([design.outside_task, bridged]))
    times = timeline.place(counts.activations.run, counts.activations.time)
    trains = [timeline.train(times[counts.activations.atom == atom]) for atom in atoms]
    rates = np.column_stack(trains).astype(np.float32) / timeline.resolution

    def fit(terms: Sequence[Term]) -> Fitted:
        return Regression(design.with_baseline(terms), timeline).fit(rates)

    fitted, terms = fit(design.terms()), {}
    for p in design.as_given:
        term, member = design.member(design.names[p])
        support = member.support.within(fitted.regression.terms[term].support)
        delays, changes = _course(fitted, term, support)
        terms[Key.of_driver(design.names[p])] = delays - member.lag, changes
    for predictor in filter(lambda each: each.is_testable, predictors):
        terms[Key.of_effect(predictor)] = _course(fit(predictor.terms), 0, predictor.pooled.support)
    labels = counts.links.groupby("atom").label.first().fillna("").to_numpy(str)
    return Rates(fitted.coefficients[-1], rates.mean(axis=0), labels, terms)
