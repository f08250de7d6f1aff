"""Search a recording with the GLM: its drivers, its contrasts and its covariates."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from dripp.design.conditions import Predictor
from dripp.design.terms import Design
from dripp.errors import listing
from dripp.glm.model import Glm, erp_of
from dripp.glm.search import Search, corrected
from dripp.glm.waves import find_waves
from dripp.results.artifacts import Artifacts
from dripp.results.glm_peaks import Findings, Peak
from dripp.results.maps import Key, Map, Maps
from dripp.signal.scalp import Scalp
from dripp.signal.shapes import SLOW
from dripp.signal.stretches import Prepared
from dripp.signal.units import common_unit, unit_of
from dripp.stats.correction import Share

_NEAR = 0.02  # seconds from an end of the support, within which a wave counts as inside


class Regressed(NamedTuple):
    findings: Findings
    maps: Maps
    notes: list[str]


def _is_inside(wave: Peak, glm: Glm) -> bool:
    near, is_other = _NEAR * glm.time_scale, wave.term >= glm.design.n_tested
    return is_other or glm.terms[wave.term].searched.widened(near, near).holds(wave.latency)


def _of_eyes(
    prepared: Prepared, artifacts: Artifacts, unweighted: Glm, level: float, seed: int
) -> Iterator[Peak]:
    """Yield the surest wave that each kind of the eyes' sources has after each group of drivers."""
    design, regression = unweighted.design, unweighted.fitted.regression
    whole = Glm.of(prepared, Artifacts.none(), design)
    labels, n_terms = artifacts.labels[: len(artifacts.eyes)], design.n_tested
    share, lowpass = Share.EYES / len(set(labels)), min(whole.lowpass, SLOW)
    for label in dict.fromkeys(labels):
        fitted = regression.fit(whole.through(artifacts.filters[labels == label].T))
        noise = whole.noise_of(fitted)
        for number in range(n_terms):
            erp, alpha = erp_of(fitted, number), level * share / n_terms
            waves = find_waves(erp, noise, Scalp.none(), lowpass, whole.time_scale, alpha, seed)
            waves = list(corrected(waves, number, n_terms, share))
            for wave in [wave for wave in waves if _is_inside(wave, whole)][:1]:
                u = wave.topography[wave.channel] * artifacts.eyes[labels == label][wave.channel]
                channel = int(np.abs(u).argmax())
                sign = int(np.sign(u[channel]))
                yield wave._replace(topography=u, channel=channel, sign=sign, label=str(label))


def _notes(design: Design, peaks: Sequence[Peak]) -> Iterator[str]:
    outside = [peak for peak in peaks if peak.is_outside]
    for number, group in enumerate(design.groups[: design.n_tested]):
        name, limits = design.named(group.drivers), design.limits[number]
        latencies = sorted(peak.latency for peak in outside if peak.term == number)
        if times := [f"{1000 * latency:.0f} ms" for latency in latencies]:
            yield (
                f"The average of {name!r} has a wave outside its support, at {listing(times)}. "
                "To see it, give a wider --support (fit.support)."
            )
        if limits.upper + _NEAR * design.timeline.time_scale < group.support.upper:
            yield (
                f"Another driver follows {name!r} at a fixed lag. A wave from "
                f"{1000 * limits.upper:.0f} to {1000 * group.support.upper:.0f} ms is listed "
                "under that driver, but may belong to either."
            )


def regress(
    prepared: Prepared,
    artifacts: Artifacts,
    design: Design,
    predictors: Sequence[Predictor],
    level: float | None,
    seed: int,
) -> Regressed:
    """Return the peaks that are significant at a `level`, if one is given, and a cohort's maps."""
    units = [unit_of(prepared, channel) for channel in range(len(prepared.signal.ch_names))]
    factors = np.array([unit.factor for unit in units]) / common_unit(prepared).factor
    testable = {number: term for number, term in enumerate(predictors) if term.is_testable}
    maps = dict[Key, Map]()
    with threadpool_limits(1):  # the sums of BLAS depend on its threads
        glm = (unweighted := Glm.of(prepared, artifacts, design)).weighted()
        search = Search(glm, Scalp.of(prepared.signal.info), level, seed)
        peaks = [wave._replace(is_outside=not _is_inside(wave, glm)) for wave in search.waves]
        peaks += search.lines
        for group, (estimates, bands) in zip(design.groups, search.of_drivers(), strict=False):
            peaks += bands
            for member in group.members:
                maps[Key.of_driver(design.names[member.driver])] = estimates.as_map(
                    member, factors, glm.timeline
                )
        maps = {key: maps[key] for key in (Key.of_driver(design.names[p]) for p in design.as_given)}
        for number, predictor in testable.items():
            estimates, found = search.of_effect(predictor, number, len(testable))
            peaks += found
            maps[Key.of_effect(predictor)] = estimates.as_map(None, factors, glm.timeline)
        if level and artifacts.has_cleaned_eyes:
            peaks += _of_eyes(prepared, artifacts, unweighted, level, seed)
    names, highpass = np.array([unit.name for unit in units]), prepared.signal.info["highpass"]
    for_cohorts = Maps(names, search.edges, glm.time_scale, highpass, maps)
    notes = list(_notes(design, peaks)) if level else []
    return Regressed(Findings(peaks, glm.weights), for_cohorts, notes)
