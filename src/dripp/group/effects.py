"""Effects across subjects: of contrasts and covariates, and of what is known of the subjects."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from dripp.group.second_level import SecondLevel
from dripp.group.sessions import Cohort
from dripp.group.shared import Group, Measured
from dripp.group.sites import Site, as_curves
from dripp.group.stacks import Stack, stack_of
from dripp.group.views import VIEW, EffectView
from dripp.recordings.variables import variables_of
from dripp.responses.steady import is_near_a_wave
from dripp.results.maps import Key
from dripp.signal.scalp import Scalp
from dripp.stats import estimates
from dripp.stats.correction import HALF, OF_SEARCH, false_discovery_rate, family_wise
from dripp.vocabulary import ESTIMATE, Measure

PER_STIMULUS = "activations"  # the unit of a rate between subjects


def _of_group(number: int, group: Group) -> dict[str, Any]:
    return {"response": number} | {
        name: group.row[name] for name in ("driver", "channel", "frequency", "latency")
    }


def _estimate(measure: Measure, unit: str | None, view: EffectView) -> dict[str, Any]:
    """Test the subjects' mean, or else their slope on a variable."""
    variable, values = view.variable, view.values
    found = estimates.mean(values) if variable is None else estimates.slope(variable, values)
    row = dict(zip(("n_subjects", *ESTIMATE, "p_value"), found, strict=True))
    return row | {"measure": measure, "unit": unit, VIEW: view}


def _size(site: Site, stack: Stack, unit: str | None, usual: float = 0) -> dict[str, Any]:
    """A change in power is in percent of the baseline. Its test is at the whitened channel."""
    if site.is_wave:
        return _estimate(Measure.SIZE, unit, EffectView(site.values(stack)))
    row = _estimate(Measure.SIZE, "%", EffectView((100 + usual) * site.values(stack)))
    return row | {"p_value": estimates.mean(site.values(stack, whitened=True)).p_value}


def _shifts(measured: Measured, stack: Stack, key: Key, driver: str) -> pd.Series:
    """Return each subject's slope of the latency, to first order around the group's peak."""
    own, slopes = measured.curves.align(measured.site.curves(stack), "inner", axis="index")
    slopes = slopes.set_axis(own.columns, axis="columns")
    if len(own) < 2 or (latencies := (curves := as_curves(own)).latencies) is None:
        return pd.Series(dtype=float)
    if len(key.drivers) == 1:
        return pd.Series(as_curves(slopes).at(curves.peak, 1) / -curves.at(curves.peak, 2).mean())
    sign = 1 if driver == key.drivers[0] else -1
    of_other = as_curves(own - sign * slopes).latencies
    return pd.Series([] if of_other is None else sign * (latencies - of_other), dtype=float)


def _tells(known: Site, new: Site, are_near: np.ndarray, time_scale: float) -> bool:
    """Say whether an effect on a response accounts for what the search has found."""
    if known.is_wave and not new.is_wave:
        return is_near_a_wave(
            new.latency, new.band[0], [(known.latency, known.band[1])], time_scale
        )
    return (
        known.kind == new.kind
        and are_near[known.channel, new.channel]
        and known.window.widened(known.width, known.width).holds(new.latency)
        and (new.is_wave or (known.band[0] < new.band[1] and new.band[0] < known.band[1]))
    )


def _shows(row: dict[str, Any], found: dict[str, Any], level: float) -> bool:
    """Say whether a response's own estimate bears out what the search has found there."""
    is_alike = row["measure"] == Measure.SIZE and row["unit"] == found["unit"]
    return is_alike and row["p_value"] < level and row["estimate"] * found["estimate"] > 0


def _of_search(cohort: Cohort, stack: Stack, site: Site, n_terms: int) -> dict[str, Any]:
    return _size(site, stack, cohort.units[site.channel]) | {
        "channel": cohort.info.ch_names[site.channel],
        "frequency": site.frequency,
        "latency": site.latency,
        "p_value": site.p_value,
        "q_value": float(family_wise(site.p_value, n_terms, OF_SEARCH)),
    }


def _add_condition(cohort: Cohort, driver: str, placed: list[tuple[dict[str, Any], Site]]) -> None:
    """Give the views of a contrast's rows the time courses of one of its drivers."""
    if stack := stack_of(cohort, Key.of_driver(driver)):
        for row, site in placed:
            unit = cohort.units[site.channel] if site.is_wave else "%"
            conditions = (*row[VIEW].conditions, site.courses(stack))
            row[VIEW] = row[VIEW]._replace(conditions=conditions, unit=unit)


def _of_term(
    cohort: Cohort, groups: Mapping[int, Group], key: Key, n_terms: int
) -> Iterator[dict[str, Any]]:
    if not (stack := stack_of(cohort, key)):
        return
    rows, sites = [], []
    for number, group in groups.items():
        if (measured := group.measured) and group.driver in key.drivers:
            size = _size(measured.site, stack, group.unit, measured.sizes.mean())
            shift = EffectView(_shifts(measured, stack, key, group.driver))
            for own in (size, _estimate(Measure.LATENCY, "s", shift)):
                rows.append(_of_group(number, group) | own)
                sites.append(measured.site)
    q_values = false_discovery_rate([row["p_value"] for row in rows], HALF / n_terms)
    rows = [row | {"q_value": q_value} for row, q_value in zip(rows, q_values, strict=True)]

    are_near, others = Scalp.of(cohort.info).are_near(cohort.n_common), []
    for site in SecondLevel(cohort, stack).sites(cohort.level * OF_SEARCH / n_terms, False):
        found = _of_search(cohort, stack, site, n_terms) | {"driver": key.drivers[0]}
        near = [
            row
            for row, known in zip(rows, sites, strict=True)
            if _tells(known, site, are_near, cohort.time_scale)
        ]
        for row in near:
            if _shows(row, found, cohort.level):
                row["q_value"] = min(row["q_value"], max(found["q_value"], row["p_value"]))
        if not any(row["q_value"] < cohort.level for row in near):
            others.append((found, site))
    placed = [*zip(rows, sites, strict=True), *others]
    for driver in key.drivers if len(key.drivers) > 1 else ():
        _add_condition(cohort, driver, placed)
    yield from (row for row, _ in placed)


def within_subjects(cohort: Cohort, groups: Mapping[int, Group]) -> Iterator[dict[str, Any]]:
    """Yield a row per contrast or covariate, response and measure, and those of other effects."""
    keys = [key for key in cohort.keys if key.term]
    for key in keys:
        names = {"term": key.term, "effect": key.effect, "between": False}
        yield from (names | row for row in _of_term(cohort, groups, key, len(keys)))


def of_subjects(people: pd.DataFrame, subjects: pd.Index) -> pd.DataFrame:
    """Return the participants' table with a row for each of `subjects`, with or without `sub-`."""
    known = people.set_index(people.participant_id.str.removeprefix("sub-"))
    own = known.drop(columns="participant_id").reindex(subjects.str.removeprefix("sub-"))
    return own.set_axis(subjects)


def between_subjects(groups: Mapping[int, Group], people: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a row per response, column and measure. `people` has a row for each subject."""
    variables = [
        ({"term": name, "effect": effect, "between": True}, values)
        for name, column in people.items()
        for effect, values in variables_of(column, commonest_first=True)
    ]
    rows = []
    for number, group in groups.items() if variables else []:
        subjects, of_group = group.by_subject, _of_group(number, group)
        measures = [(Measure.SIZE, group.unit, "size")] if group.measured else []
        measures += [(Measure.LATENCY, "s", "latency"), (Measure.RATE, PER_STIMULUS, "change")]
        for (names, values), (measure, unit, column) in product(variables, measures):
            view = EffectView(subjects[column], variable=values)
            rows.append(names | of_group | _estimate(measure, unit, view))
    q_values = false_discovery_rate([row["p_value"] for row in rows])
    return [row | {"q_value": q_value} for row, q_value in zip(rows, q_values, strict=True)]
