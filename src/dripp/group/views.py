"""What the figures of a cohort show of the subjects' maps."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dripp.group.sessions import Cohort
from dripp.group.stacks import stack_of
from dripp.results.maps import Key
from dripp.results.views import DriverView

VIEW = "view"  # the key under which a row of the effects has its `EffectView`


class EffectView(NamedTuple):
    """What an effect across subjects was estimated from. All of it is by subject."""

    values: pd.Series
    variable: pd.Series | None = None  # a column of the participants
    conditions: tuple[pd.DataFrame, ...] = ()  # a contrast's two time courses
    unit: str | None = None  # of those


def grand_averages(cohort: Cohort) -> dict[str, DriverView]:
    """Return each driver's. Channels with another unit than the commonest are left at zero."""
    units, views = cohort.units[: cohort.n_common], {}
    for key in (key for key in cohort.keys if not key.term):
        if stack := stack_of(cohort, Key.of_driver(key.drivers[0])):
            unit = pd.Series(units).mode()[0]
            mean = np.where(units == unit, stack.wave.mean(axis=0), 0).T
            views[key.drivers[0]] = DriverView(stack.delays, mean, mean, unit)
    return views
