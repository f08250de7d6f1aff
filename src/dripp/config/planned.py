"""The settings of a hypothesis: its measures, its contrasts and its limits for rejection."""

from math import isclose
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat

from dripp.config.section import Delays, Names, Range, Section
from dripp.vocabulary import TRIAL_COLUMNS, TRIAL_SIZE

Weights = dict[str, float]


class Measure(Section):
    """The mean amplitude over some channels and a window, or the change in a band's power there."""

    channels: Annotated[Names, Field(min_length=1)]
    """The channels to average."""
    window: Delays
    """From when to when, in seconds after the event."""
    band: Range | None = None
    """In Hz. With a band, the measure is the change in its power, in percent of the baseline."""
    baseline: Delays | None = None
    """This measure's own, in place of the data set's. Power is steadier with a longer one."""


def _as_column(name: str) -> str:
    if name in ("", "dataset", "recording", "origin", *TRIAL_COLUMNS, *TRIAL_SIZE):
        raise ValueError(f"trials.tsv cannot take {name!r} as a new column. Choose another name")
    if not name[0].isalnum():
        raise ValueError(f"start the name {name!r} with a letter or a digit")
    return name


def _in_si_units(limit: float) -> float:
    if limit >= 1:
        raise ValueError(f"{limit:g} is too large. As in MNE, write 150 µV as 150e-6")
    return limit


def _as_weights(name: str, value: Any) -> Weights:
    if isinstance(value, list | tuple) and len(set(map(str, value))) == len(value) == 2:
        return {value[0]: 1, value[1]: -1}
    if not isinstance(value, dict):
        raise ValueError(f"give {name!r} a weight for each driver, as in {{a: 1, b: -1}}")
    return value


def _as_contrasts(value: Any) -> Any:
    """Return a list of pairs, and of dicts from a name to its weights. Either may stand alone."""
    is_list = isinstance(value, list | tuple)
    are_whole = is_list and all(isinstance(x, list | tuple | dict) for x in value)
    contrasts: dict[str, Any] = {}
    for item in value if are_whole else [value]:
        if isinstance(item, dict):
            contrasts |= {name: {name: _as_weights(name, x)} for name, x in item.items()}
        elif isinstance(item, list | tuple) and len(item) == 2:
            contrasts[str(item)] = item
        else:
            raise ValueError("a contrast is a pair of drivers' names, or a name with weights")
    return list(contrasts.values())


def _balanced(weights: Weights) -> Weights:
    total, size = sum(weights.values()), sum(map(abs, weights.values()))
    if not size or not isclose(total / size, 0, abs_tol=1e-3):
        raise ValueError(
            f"a contrast needs positive and negative weights whose sum is 0, and this sum is "
            f"{total:g}. For the mean of some conditions, give one driver all their labels"
        )
    return weights


MeasureName = Annotated[str, AfterValidator(_as_column)]
Limit = Annotated[PositiveFloat, AfterValidator(_in_si_units)]
Named = dict[str, Annotated[Weights, AfterValidator(_balanced)]]
Contrasts = Annotated[list[Named | tuple[str, str]], BeforeValidator(_as_contrasts)]
