"""From the event table's own columns to each driver's covariates, and to what the GLM tests."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from dripp.config import Settings
from dripp.design.conditions import Pooled, Predictor
from dripp.design.terms import Design
from dripp.errors import InputError, listing, suggest
from dripp.recordings.variables import MOST_KINDS, variables_of
from dripp.signal.stretches import Prepared

_FEWEST_TRIALS = 2
_COLLINEAR = 0.01  # the share of a column's variance that the others may leave, at the least


def _time_until(onsets: pd.DataFrame, driver: str, other: str) -> pd.Series:
    """Return the seconds from each stimulus to another driver's, if that precedes its next."""
    both = onsets[onsets.driver.isin([driver, other])].sort_values(["run", "onset"], kind="stable")
    following = both.groupby("run")[["driver", "onset"]].shift(-1)
    return (following.onset - both.onset).where(following.driver == other)


def _column(onsets: pd.DataFrame, stimuli: pd.DataFrame, driver: str, name: str) -> pd.Series:
    """A column of the table comes first. Else a name may be `duration`, or another driver's."""
    known = {name.removeprefix("event_"): own for name, own in stimuli.items()} | dict(
        stimuli.items()
    )
    rows = onsets.index[onsets.driver == driver]
    known = {name: own for name, own in known.items() if own[rows].notna().any()}
    others = [other for other in onsets.driver.unique() if other != driver]
    if name in known:
        return known[name][rows]
    if name in others:
        return _time_until(onsets, driver, name)[rows]
    if name == "duration":
        return onsets.duration[rows]
    raise InputError(
        f"covariates: the events of {driver!r} have no values in a column {name!r}. "
        + suggest(name, [*known, *others])
    )


def _check_apart(table: pd.DataFrame, driver: str) -> None:
    """Raise an error if some columns tell nearly all about another, where that has a value."""
    for key, values in table.items():
        others = table.drop(columns=key[0], level=0)[values.notna()].dropna()
        if len(others) > 2 * table.shape[1] and not others.empty:
            own = values[others.index]
            others = (others - others.mean()) / others.std().replace(0, 1)
            slopes = np.linalg.lstsq(others, own - own.mean())[0]
            if (own - others @ slopes).var() < _COLLINEAR * own.var():
                names = others.columns[np.abs(slopes) > _COLLINEAR * own.std()].unique(0)
                raise InputError(
                    f"covariates: for {driver!r}, {key[0]!r} follows from "
                    f"{listing(map(repr, names))}. They are collinear, so leave one out."
                )


def find_covariates(
    onsets: pd.DataFrame, stimuli: pd.DataFrame, covariates: Mapping[str, Sequence[str]]
) -> dict[str, pd.DataFrame]:
    """Return for each driver its rows of the onsets, with a column for each (name, effect)."""
    tables = {}
    for driver, names in covariates.items():
        columns: dict[tuple[str, str], pd.Series] = {}
        for name in dict.fromkeys(names):
            cells = _column(onsets, stimuli, driver, name)
            found = dict(variables_of(cells, commonest_first=False))
            if not found or any(values.nunique() < 2 for values in found.values()):
                raise InputError(
                    f"covariates: {name!r} has {cells.nunique()} distinct value(s) for {driver!r}. "
                    f"It needs numbers that vary, or 2 to {MOST_KINDS} kinds of text."
                )
            columns |= {(name, effect): values for effect, values in found.items()}
        if columns:
            _check_apart(table := pd.DataFrame(columns), driver)
            tables[driver] = table
    return tables


def find_predictors(
    prepared: Prepared,
    onsets: pd.DataFrame,
    stimuli: pd.DataFrame,
    design: Design,
    settings: Settings,
) -> list[Predictor]:
    """Return the contrasts, and then the covariates."""
    design = design.on(design.timeline.observing_samples(np.array(prepared.preparation.stretches)))
    settings = settings.for_drivers(design.named_supports)
    fewest = max(settings.fit.min_events, _FEWEST_TRIALS)
    inside = prepared.preparation.within_runs(onsets)
    predictors = [Predictor.of_contrast(design, x, fewest) for x in settings.compared]
    for driver, columns in find_covariates(onsets, stimuli, settings.covariates).items():
        in_order = inside[inside.driver == driver].sort_values(["run", "onset"], kind="stable")
        predictors += Predictor.of_covariates(
            Pooled.of(design, [driver]), columns.loc[in_order.index], fewest
        )
    return predictors
