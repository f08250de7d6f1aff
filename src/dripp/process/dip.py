"""The shape of a fall: `depth * exp(-distance ** flatness / 2)`, with the distance in sigmas."""

import math

import numpy as np

from dripp.compiled import compiled

_REACH = 6  # in sigmas, beyond which a fall has no effect
_NEGLIGIBLE = 80.0  # the `distance ** flatness` from which the shape rounds to zero beside 1
_N_NODES = 200


@compiled
def _power(distance: float, flatness: float) -> float:
    return distance * distance if flatness == 2 else distance**flatness


@compiled
def log_gains(
    delays: np.ndarray, depth: float, m: float, sigma: float, flatness: float
) -> np.ndarray:
    """Return the log of what is left at each delay, then its derivatives by the first three."""
    rows, reach = np.zeros((4, len(delays))), sigma * _NEGLIGIBLE ** (1 / flatness)
    for i, delay in enumerate(delays):
        if abs(delay - m) < reach:
            power = _power(abs(delay - m) / sigma, flatness)
            shape = math.exp(-power / 2)
            left = 1 - depth * shape
            pull = -depth * shape * power * flatness / (2 * left)
            rows[0, i], rows[1, i] = np.log(left), -shape / left
            rows[2, i], rows[3, i] = pull / (delay - m) if power else 0.0, pull / sigma
    return rows


@compiled
def moments(
    m: float, sigma: float, flatness: float, lower: float, upper: float
) -> tuple[float, float, float]:
    """Return the area of a dip of depth 1 within the support, its mean and its deviation."""
    start = min(max(m - _REACH * sigma, lower), upper)
    step = (min(max(m + _REACH * sigma, lower), upper) - start) / _N_NODES
    area = first = second = 0.0
    for node in range(_N_NODES):
        offset = start + step * (node + 0.5) - m
        part = step * math.exp(-_power(abs(offset) / sigma, flatness) / 2)
        area, first, second = area + part, first + part * offset, second + part * offset**2
    return area, m + first / area, np.sqrt(second / area - (first / area) ** 2)
