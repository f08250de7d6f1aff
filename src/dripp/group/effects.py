"""Effects across subjects: of contrasts and covariates, and of what is known of the subjects."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dripp.glm.effects import Matched, Slope, found_effect, tested
from dripp.group.cohort import variables_of_people
from dripp.group.second_level import Group, View, in_unit, search
from dripp.group.sessions import Cohort
from dripp.group.stacks import Stack, stacks_of, weighted_sum
from dripp.results.glm_peaks import Peak, Shape
from dripp.results.maps import Key
from dripp.stats import subjects as across
from dripp.stats.correction import Share, false_discovery_rate
from dripp.vocabulary import DIFFERENCES, ESTIMATE, Contrast, Doubt, Measure

PER_STIMULUS = "activations"  # the unit of a rate between subjects
VIEW = "view"  # the key under which a row of the effects has its `EffectView`


class EffectView(NamedTuple):
    """What an effect across subjects was estimated from. All of it is by subject."""

    values: pd.Series
    variable: pd.Series | None = None  # a column of the participants
    conditions: tuple[pd.DataFrame, ...] = ()  # a contrast's two time courses
    unit: str | None = None  # of those


def _of_group(number: int, group: Group) -> dict[str, Any]:
    names = "driver", "channel", "frequency", "latency"
    return {"response": number} | {name: group.row[name] for name in names}


def _slopes(group: Group, key: Key, effect: Stack, mean: Stack) -> dict[Measure, Slope]:
    view = View.of(group.peak, mean)
    levels = key.contrast.levels(group.driver, [1] * len(key.drivers)) if key.contrast else (0, 0)
    # The subjects' latencies differ, so their mean wave has a ragged top that needs the whole hat.
    matched = Matched(view.peak, view.estimate, view.whitener, for_latency=1)
    slopes = matched.slopes(View.of(group.peak, effect).estimate, levels)
    size = slopes[Measure.SIZE]
    return slopes | {Measure.SIZE: size._replace(shares=in_unit(group.peak, size.shares))}


def _of_term(
    cohort: Cohort, groups: Mapping[int, Group], key: Key, n_terms: int
) -> Iterator[dict[str, Any]]:
    keys = [key, *map(Key.of_driver, key.drivers)]
    if not (stacks := stacks_of(cohort, keys, cohort.level * Share.EFFECT_SEARCH / n_terms)):
        return
    effect, *conditions = stacks
    weights = np.array(key.weights)
    mean = weighted_sum(conditions, np.full(len(weights), 1 / len(weights)))
    compared = [weighted_sum(conditions, x.clip(0)) for x in (weights, -weights) if key.contrast]

    def described(peak: Peak, measure: Measure, shares: np.ndarray) -> dict[str, Any]:
        unit = cohort.units[peak.channel] if peak.is_wave else "%"
        courses = tuple(View.of(peak, stack).courses(stack) for stack in compared)
        view = EffectView(values := effect.by_subject(shares)[0], None, courses, unit)
        row = {"measure": measure, "unit": "s" if measure == Measure.LATENCY else unit}
        return row | {"n_subjects": len(values), "test": effect.test, VIEW: view}

    placed = [
        (number, group, measure, slope)
        for number, group in groups.items()
        if group.driver in key.drivers and group.peak.shape != Shape.LINE and not group.peak.label
        for measure, slope in _slopes(group, key, effect, mean).items()
    ]
    told, tests = [], tested([slope for *_, slope in placed], n_terms, cohort.level, 0)
    for (number, group, measure, slope), columns in zip(placed, tests, strict=True):
        told += [group.peak] * bool(columns["q_value"] < cohort.level)
        yield _of_group(number, group) | described(group.peak, measure, slope.shares) | columns
    for peak in search(cohort, effect, n_terms, [Share.EFFECT_SEARCH] * 2):
        if not any(map(peak.overlaps, told)):
            shares = in_unit(peak, View.of(peak, effect).size)
            row = described(peak, Measure.SIZE, shares) | found_effect(peak, shares)
            yield row | {"driver": key.drivers[0], "channel": cohort.info.ch_names[peak.channel]}


def within_subjects(
    cohort: Cohort, groups: Mapping[int, Group], contrasts: pd.DataFrame
) -> Iterator[dict[str, Any]]:
    """Yield a row per contrast or covariate, response and measure, and those of other effects.

    A term that has none of these still has a row, which is empty.
    """
    keys = [key for key in cohort.keys if key.term]
    pairs = dict.fromkeys(zip(contrasts["first"], contrasts["second"], strict=True))
    unmapped = (Key(*Contrast.of_pair(pair)[:2], pair, (1, -1)) for pair in pairs)
    sides = [key.contrast.sides for key in keys if key.contrast]
    for key in [*keys, *(key for key in unmapped if list(key.drivers) not in sides)]:
        subjects = {own.subject for own in cohort.sessions.values() if key in own.maps.terms}
        names = {"term": key.term, "effect": key.effect, "driver": key.drivers[0], "between": False}
        names |= {"n_subjects": len(subjects), "missing": cohort.lacking(subjects)}
        doubt = Doubt.TOO_FEW_TRIALS.value if len(subjects) < 2 else None
        empty = {"measure": Measure.SIZE, "doubt": doubt, VIEW: EffectView(pd.Series())}
        rows = list(_of_term(cohort, groups, key, max(len(keys), 1)))
        yield from (names | row for row in rows or [empty])


def between_subjects(groups: Mapping[int, Group], people: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a row per response, column and measure. `people` has a row for each subject."""
    variables = variables_of_people(people)
    rows = []
    for number, group in groups.items() if variables else []:
        measures = [
            (Measure.SIZE, group.unit, "size"),
            (Measure.LATENCY, "s", "latency"),
            (Measure.RATE, PER_STIMULUS, "change"),
        ]
        for (names, values), (measure, unit, column) in product(variables, measures):
            view = EffectView(group.by_subject[column], variable=values)
            slope = across.slope(values, view.values)
            row = names | dict(zip(("n_subjects", *ESTIMATE, "p_value"), slope, strict=True))
            row |= {"measure": measure, "unit": unit, "test": "regression", VIEW: view}
            row["missing"] = group.cohort.lacking(
                values.index[values.notna() & group.by_subject["size"].notna()]
            )
            rows.append(row | _of_group(number, group))
    q_values = false_discovery_rate([row["p_value"] for row in rows])
    return [row | {"q_value": q_value} for row, q_value in zip(rows, q_values, strict=True)]


def of_atoms(groups: Mapping[int, Group], contrasts: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Yield a row per contrast, response and measure, from the subjects who show it in an atom."""
    for (first, second), rows in contrasts.groupby(["first", "second"], sort=False):
        doubt = ", ".join(sorted(set(rows.doubt.dropna()))) or None
        for number, group in groups.items():
            members = group.members[["participant_id", "recording", "atom"]].dropna()
            if group.driver in (first, second) and len(members):
                subjects = members.astype({"atom": int}).merge(rows).groupby("participant_id")
                row = {"first": first, "second": second, "doubt": doubt}
                row |= {"driver": group.driver, "group": number}
                for column in DIFFERENCES:
                    mean = across.mean(subjects[column].mean())
                    yield row | {"measure": column.removesuffix("_difference"), **mean._asdict()}
