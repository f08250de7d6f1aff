"""The default EM: bounded, with a full M-step, accelerated, and stopped on a tolerance."""

import math

import numpy as np

from dripp.compiled import compiled
from dripp.process.likelihood import (
    History,
    Parameters,
    Problem,
    empty_history,
    fill_rates,
    first_steps,
    loss,
    record,
    share_out,
)
from dripp.process.model import LEAST_BASELINE
from dripp.process.peaks import WIDEST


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
    lower, upper = problem.lower[p], problem.upper[p]
    ceiling = max(WIDEST * (upper - lower), floor)
    mass, z1, z2, z4 = _exposed_moments(edges, drops, m, sigma)
    settled = 0
    for turn in range(200):
        spread = (variance + (mean - m) ** 2) / sigma**2
        cost = spread / 2 + math.log(mass)
        new_m, new_sigma = m, sigma
        if turn % 2 == 0:
            new_m += (mean - m - sigma * z1) / max(z2 - z1**2, 1e-12)
            new_m = min(max(new_m, lower), upper)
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
    whole = math.erf((upper - m) / scale) - math.erf((lower - m) / scale)
    return m, sigma, mass / (whole * sigma * math.sqrt(math.pi / 2))


@compiled
def _step(
    problem: Problem, now: Parameters, floor: float, terms: np.ndarray, rates: np.ndarray
) -> Parameters:
    """Return the next parameters, given the arrays that `fill_rates` made from these."""
    shares = share_out(problem, now, terms, rates)
    baseline = max(shares.baseline / problem.duration, LEAST_BASELINE)
    new = Parameters(baseline, np.zeros(len(now.alpha)), now.m.copy(), now.sigma.copy())
    for p, share in enumerate(shares.driver):
        if share > 1e-9:
            m, sigma, shift = now.m[p], now.sigma[p], shares.offsets[p] / share
            variance = max(shares.squares[p] / share - shift**2, 0.0)
            m, sigma, exposed = _best_kernel(problem, p, m + shift, variance, m, sigma, floor)
            if exposed > 0:
                new.alpha[p], new.m[p], new.sigma[p] = share / exposed, m, sigma
    return new


@compiled
def _motion(a: float, b: float, c: float, scale: float) -> tuple[float, float]:
    """Return the squared speed and bend of three successive values, in units of `scale`."""
    return (((b - a) / scale) ** 2, ((c - 2 * b + a) / scale) ** 2) if scale > 0 else (0.0, 0.0)


@compiled
def _ahead(a: float, b: float, c: float, length: float) -> float:
    return a + 2 * length * (b - a) + length**2 * (c - 2 * b + a)


@compiled
def _extrapolate(
    problem: Problem, a: Parameters, b: Parameters, c: Parameters, floor: float, longest: float
) -> Parameters:
    """Leap along three successive iterates (SQUAREM; Varadhan and Roland 2008)."""
    speed, bend = _motion(a.baseline, b.baseline, c.baseline, c.baseline)
    for p in range(len(c.alpha)):
        for motion in (
            _motion(a.alpha[p], b.alpha[p], c.alpha[p], c.alpha[p]),
            _motion(a.m[p], b.m[p], c.m[p], c.sigma[p]),
            _motion(a.sigma[p], b.sigma[p], c.sigma[p], c.sigma[p]),
        ):
            speed, bend = speed + motion[0], bend + motion[1]
    length = min(max(math.sqrt(speed / max(bend, 1e-300)), 1.0), longest)

    baseline = max(_ahead(a.baseline, b.baseline, c.baseline, length), c.baseline / 10)
    leap = Parameters(baseline, c.alpha.copy(), c.m.copy(), c.sigma.copy())
    for p, alpha in enumerate(c.alpha):
        lower, upper = problem.lower[p], problem.upper[p]
        ceiling = WIDEST * (upper - lower)
        if alpha > 0:
            leap.alpha[p] = max(_ahead(a.alpha[p], b.alpha[p], alpha, length), alpha / 10)
        leap.m[p] = min(max(_ahead(a.m[p], b.m[p], c.m[p], length), lower), upper)
        leap.sigma[p] = max(min(_ahead(a.sigma[p], b.sigma[p], c.sigma[p], length), ceiling), floor)
    return leap


@compiled
def converge(problem: Problem, start: Parameters, floor: float, tol: float, n_iter: int) -> History:
    """Return the parameters at the start and after each cycle, until one gains less than `tol`.

    A cycle is two EM steps, then a leap and a third step if those raise the likelihood.
    """
    terms, rates = np.empty(len(problem.delays)), np.empty(len(problem.weights))
    history = empty_history(n_iter + 1, len(start.alpha))
    now, previous, longest = start, np.inf, 4.0
    for cycle in range(n_iter + 1):
        record(history, cycle, now)
        fill_rates(problem, now, terms, rates)
        current = loss(problem, now, rates)
        if previous - current < tol:
            return first_steps(history, cycle + 1)
        previous = current
        once = _step(problem, now, floor, terms, rates)
        fill_rates(problem, once, terms, rates)
        twice = _step(problem, once, floor, terms, rates)
        leap = _extrapolate(problem, now, once, twice, floor, longest)
        fill_rates(problem, leap, terms, rates)
        if loss(problem, leap, rates) < current - tol:
            now, longest = _step(problem, leap, floor, terms, rates), min(longest * 2, 1e3)
        else:
            now, longest = twice, max(longest / 4, 2.0)
    return history
