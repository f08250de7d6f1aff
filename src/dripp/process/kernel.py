"""The shapes of a rise and of a fall, accurate for any `m` and `sigma`.

A rise is a truncated normal density. A fall is the dip `depth * exp(-distance ** flatness / 2)`,
with the distance in sigmas.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from dripp.compiled import compiled

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_NEGLIGIBLE = 40.0  # a density below exp(-40) of its peak adds nothing to an integral
LEAST_POWER = -300.0  # of e; it keeps products clear of subnormal numbers, which are slow
_TAYLOR = tuple(1 / math.factorial(n) for n in range(12, -1, -1))
_DIP_REACH = 6  # in sigmas, beyond which a fall has no effect
_FLAT = 80.0  # the `distance ** flatness` from which the shape rounds to zero beside 1
_DIP_NODES = 200


@intrinsic
def _float_from_bits(_: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.int64), generate


@compiled
def vector_exp(x: float) -> float:
    """Return exp(x) to 1e-13, for x below 700. Unlike the C library's, it vectorises."""
    x = max(x, -700.0)
    power = np.floor(x * 1.4426950408889634 + 0.5)
    rest = x - power * 0.6931471805599453
    value = 0.0
    for coefficient in _TAYLOR:
        value = value * rest + coefficient
    return value * _float_from_bits((np.int64(np.int32(power)) + 1023) << 52)


@compiled
def exponent(delay: float, mode: float, m: float, sigma: float) -> float:
    """Return the log of the density at `delay` over the density at `mode`."""
    return (delay - mode) * (delay + mode - 2 * m) * (-0.5 / sigma**2)


@compiled
def moments(m: float, sigma: float, lower: float, upper: float) -> tuple[float, float, float]:
    """Return the kernel's height at its mode, its mean and its standard deviation.

    The closed forms underflow in the tails and cancel on flat kernels. Quadrature
    over the part of the support that holds the mass does neither.
    """
    mode = min(max(m, lower), upper)
    gap, room = abs(mode - m), 2 * _NEGLIGIBLE * sigma**2
    reach = room / (gap + math.sqrt(gap**2 + room))
    left, right = max(lower - mode, -reach), min(upper - mode, reach)
    mass = first = second = 0.0
    for i in range(len(_NODES)):
        x = (left + right + (right - left) * _NODES[i]) / 2
        weight = _WEIGHTS[i] * vector_exp(x * (x + 2 * (mode - m)) * (-0.5 / sigma**2))
        mass += weight
        first += weight * x
        second += weight * x * x
    mean = first / mass
    return 2 / (mass * (right - left)), mode + mean, math.sqrt(second / mass - mean**2)


@compiled
def density(delays: np.ndarray, m: float, sigma: float, lower: float, upper: float) -> np.ndarray:
    """Return the kernel at each delay."""
    mode, height = min(max(m, lower), upper), moments(m, sigma, lower, upper)[0]
    values = np.zeros(len(delays))
    for i, delay in enumerate(delays):
        if lower <= delay <= upper:
            values[i] = height * math.exp(exponent(delay, mode, m, sigma))
    return values


@compiled
def cumulative(
    delays: np.ndarray, m: float, sigma: float, lower: float, upper: float
) -> np.ndarray:
    """Return the kernel's mass up to each delay."""
    mode, height = min(max(m, lower), upper), moments(m, sigma, lower, upper)[0]
    scale = 1 / (sigma * math.sqrt(2))
    start, stop = math.erf((lower - m) * scale), math.erf((upper - m) * scale)
    values = np.zeros(len(delays))
    for i, delay in enumerate(delays):
        if delay >= upper:
            values[i] = 1.0
        elif delay > lower and mode == m:
            values[i] = (math.erf((delay - m) * scale) - start) / (stop - start)
        elif delay > lower:  # the mode is an end of the support, where erf may have no digits left
            peak = math.exp(exponent(min(mode, delay), mode, m, sigma))
            values[i] = height * peak / moments(m, sigma, lower, delay)[0]
    return values


@compiled
def with_slopes(
    delays: np.ndarray, alpha: float, m: float, sigma: float, lower: float, upper: float
) -> np.ndarray:
    """Return `alpha` times the kernel within its support, then the derivatives by all three."""
    height, mean, spread = moments(m, sigma, lower, upper)
    mode, mean_square = min(max(m, lower), upper), spread**2 + (mean - m) ** 2
    rows = np.empty((4, len(delays)))
    for i in range(len(delays)):
        value = height * vector_exp(max(exponent(delays[i], mode, m, sigma), LEAST_POWER))
        rows[0, i], rows[1, i] = alpha * value, value
        rows[2, i] = alpha * value * (delays[i] - mean) / sigma**2
        rows[3, i] = alpha * value * ((delays[i] - m) ** 2 - mean_square) / sigma**3
    return rows


@compiled
def _power(distance: float, flatness: float) -> float:
    return distance * distance if flatness == 2 else distance**flatness


@compiled
def dip_with_slopes(
    delays: np.ndarray, depth: float, m: float, sigma: float, flatness: float
) -> np.ndarray:
    """Return the log of what a fall leaves at each delay, then its three derivatives."""
    rows, reach = np.zeros((4, len(delays))), sigma * _FLAT ** (1 / flatness)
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
def dip_moments(
    m: float, sigma: float, flatness: float, lower: float, upper: float
) -> tuple[float, float, float]:
    """Return the area of a dip of depth 1 within the support, its mean and its deviation."""
    start = min(max(m - _DIP_REACH * sigma, lower), upper)
    step = (min(max(m + _DIP_REACH * sigma, lower), upper) - start) / _DIP_NODES
    area = first = second = 0.0
    for node in range(_DIP_NODES):
        offset = start + step * (node + 0.5) - m
        part = step * math.exp(-_power(abs(offset) / sigma, flatness) / 2)
        area, first, second = area + part, first + part * offset, second + part * offset**2
    return area, m + first / area, np.sqrt(second / area - (first / area) ** 2)
