"""The default EM: bounded, with a full M-step, accelerated, and stopped on a tolerance."""

import math

import numpy as np

from dripp.compiled import compiled
from dripp.process.likelihood import Problem, fill_rates, loss, share_out

WIDEST = 2.0  # largest sigma, in support widths: such a kernel is flat to within 12%
LEAST_BASELINE = 1e-9  # per second; keeps `alpha / baseline` finite


@compiled
def _exposed_moments(
    edges: np.ndarray, drops: np.ndarray, m: float, sigma: float
) -> tuple[float, float, float, float]:
    """Integrate the normal curve times the exposure.

    Return the integral, and under it the means of z = (delay - m) / sigma, z^2 and z^4.
    """
    mass = first = second = fourth = 0.0
    for i in range(len(edges)):
        z = (edges[i] - m) / sigma
        if abs(z) > 8:
            mass += drops[i] * math.copysign(math.sqrt(math.pi / 2), z)
            continue
        mass += drops[i] * math.sqrt(math.pi / 2) * math.erf(z / math.sqrt(2))
        curve = drops[i] * math.exp(-z * z / 2)
        first -= curve
        second -= curve * z
        fourth -= curve * z**3
    second += mass
    return sigma * mass, first / mass, second / mass, (fourth + 3 * second) / mass


@compiled
def _best_kernel(
    problem: Problem, p: int, mean: float, variance: float, m: float, sigma: float, floor: float
) -> tuple[float, float, float]:
    """Return the likeliest `m` and `sigma` for delays of this mean and variance, and `n_p`.

    The likelihood is concave in `m`, and in `1 / sigma^2`: Newton steps on each in turn,
    halved until they help, reach the optimum within the bounds.
    """
    own = slice(problem.edge_bounds[p], problem.edge_bounds[p + 1])
    edges, drops = problem.edges[own], problem.drops[own]
    ceiling = max(WIDEST * (problem.upper - problem.lower), floor)
    mass, z1, z2, z4 = _exposed_moments(edges, drops, m, sigma)
    settled = 0
    for turn in range(200):
        spread = (variance + (mean - m) ** 2) / sigma**2
        cost = spread / 2 + math.log(mass)
        new_m, new_sigma = m, sigma
        if turn % 2 == 0:
            new_m += (mean - m - sigma * z1) / max(z2 - z1**2, 1e-12)
            new_m = min(max(new_m, problem.lower), problem.upper)
        else:
            precision = 1 + 2 * (z2 - spread) / max(z4 - z2**2, 1e-12)
            new_sigma = min(max(sigma / math.sqrt(max(precision, 0.1)), floor), ceiling)
        settled += 1
        while abs(new_m - m) + abs(new_sigma - sigma) > 1e-7 * sigma:
            trial = _exposed_moments(edges, drops, new_m, new_sigma)
            spread = (variance + (mean - new_m) ** 2) / new_sigma**2
            if trial[0] > 1e-9 * new_sigma and spread / 2 + math.log(trial[0]) < cost:
                m, sigma, settled = new_m, new_sigma, 0
                mass, z1, z2, z4 = trial
                break
            new_m, new_sigma = (m + new_m) / 2, (sigma + new_sigma) / 2
        if settled == 2:
            break
    scale = sigma * math.sqrt(2)
    whole = math.erf((problem.upper - m) / scale) - math.erf((problem.lower - m) / scale)
    return m, sigma, mass / (whole * sigma * math.sqrt(math.pi / 2))


@compiled
def _step(
    problem: Problem, theta: np.ndarray, floor: float, terms: np.ndarray, rates: np.ndarray
) -> np.ndarray:
    """Return the next `theta`, given the arrays that `fill_rates` made from this one."""
    sums = share_out(problem, theta, terms, rates)
    new = theta.copy()
    new[0] = max(sums[0] / problem.duration, LEAST_BASELINE)
    for p in range(len(theta) // 3):
        m, sigma, share = theta[2 + 3 * p], theta[3 + 3 * p], sums[1 + 3 * p]
        new[1 + 3 * p] = 0.0
        if share > 1e-9:
            shift = sums[2 + 3 * p] / share
            variance = max(sums[3 + 3 * p] / share - shift**2, 0.0)
            m, sigma, exposed = _best_kernel(problem, p, m + shift, variance, m, sigma, floor)
            if exposed > 0:
                new[1 + 3 * p], new[2 + 3 * p], new[3 + 3 * p] = share / exposed, m, sigma
    return new


@compiled
def _extrapolate(
    problem: Problem, a: np.ndarray, b: np.ndarray, c: np.ndarray, floor: float, longest: float
) -> np.ndarray:
    """Leap along three successive iterates (SQUAREM; Varadhan and Roland 2008)."""
    speed = bend = 0.0
    for i in range(len(a)):
        scale = c[i + 1] if i % 3 == 2 else c[i]  # m moves on the scale of its sigma
        if scale > 0:
            speed += ((b[i] - a[i]) / scale) ** 2
            bend += ((c[i] - 2 * b[i] + a[i]) / scale) ** 2
    length = min(max(math.sqrt(speed / max(bend, 1e-300)), 1.0), longest)
    leap = c.copy()
    for i in range(len(a)):
        value = a[i] + 2 * length * (b[i] - a[i]) + length**2 * (c[i] - 2 * b[i] + a[i])
        if i % 3 == 2:
            leap[i] = min(max(value, problem.lower), problem.upper)
        elif i % 3 == 0 and i > 0:
            leap[i] = max(min(value, WIDEST * (problem.upper - problem.lower)), floor)
        elif c[i] > 0:
            leap[i] = max(value, c[i] / 10)
    return leap


@compiled
def converge(
    problem: Problem, start: np.ndarray, floor: float, tol: float, n_iter: int
) -> np.ndarray:
    """Return `theta` at the start and after each cycle, until one gains less than `tol`.

    A cycle is two EM steps, then a leap and a third step if those raise the likelihood.
    """
    terms, rates = np.empty(len(problem.delays)), np.empty(len(problem.weights))
    path = np.empty((n_iter + 1, len(start)))
    theta, previous, longest = start.copy(), np.inf, 4.0
    for cycle in range(n_iter + 1):
        for i in range(len(theta)):
            path[cycle, i] = theta[i]
        fill_rates(problem, theta, terms, rates)
        current = loss(problem, theta, rates)
        if previous - current < tol:
            return path[: cycle + 1]
        previous = current
        once = _step(problem, theta, floor, terms, rates)
        fill_rates(problem, once, terms, rates)
        twice = _step(problem, once, floor, terms, rates)
        leap = _extrapolate(problem, theta, once, twice, floor, longest)
        fill_rates(problem, leap, terms, rates)
        if loss(problem, leap, rates) < current - tol:
            theta, longest = _step(problem, leap, floor, terms, rates), min(longest * 2, 1e3)
        else:
            theta, longest = twice, max(longest / 4, 2.0)
    return path
