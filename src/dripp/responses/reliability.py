"""The chance that a second recording like this one would show a response again.

The logistic models were fitted to halves of six real recordings of a cued movement.
docs/validation.md says how well they hold in others.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

_INTERVAL = 3.92  # the width of a 95% interval, in standard errors
# Where a value is unknown, and the least and the most that it counts for.
_CLARITY = 2.0, (0.5, 50.0)  # a size over its standard error
_TIMING = 0.1, (0.002, 0.1)  # the width of a latency's interval, in seconds


class _Model(NamedTuple):
    """The log odds, and the weights of the logarithms of three signs of strength."""

    intercept: float
    score: float
    clarity: float
    timing: float = 0.0


_OF_WAVES = _Model(-10.9, 1.7, 2.75, -1.4)
_OF_SOURCES = _Model(-3.65, 1.1, 1.1)  # rhythms with a learnt topography, and steady ones
_OF_OTHERS = _Model(-5.0, 1.1, 1.1)  # rhythms that only a sensor shows, and links alone


def _log_of(value: float, unknown: float, limits: tuple[float, float]) -> float:
    return float(np.log(np.clip(np.nan_to_num(value, nan=unknown), *limits)))


def reliability(row: dict[str, Any], time_scale: float) -> float:
    """Take a row of the responses with its size, and with how and how surely it was found."""
    model = _OF_WAVES if row["in_average"] else _OF_SOURCES if row["of_source"] else _OF_OTHERS
    error = (row["size_high"] - row["size_low"]) / _INTERVAL
    clarity = abs(row["size"]) / error if error else np.inf
    odds = (
        model.intercept
        + model.score * np.log(max(row["score"], 1))
        + model.clarity * _log_of(clarity, *_CLARITY)
        + model.timing * _log_of((row["latency_high"] - row["latency_low"]) / time_scale, *_TIMING)
    )
    return float(expit(odds))
