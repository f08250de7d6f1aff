"""Draw activations from the model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dripp.errors import InputError
from dripp.process.kernel import moments
from dripp.process.model import Model
from dripp.process.timeline import as_times, check_support


def simulate(
    drivers: Mapping[str, Any],
    duration: float,
    *,
    baseline: float,
    alpha: Any,
    m: Any,
    sigma: Any,
    lower: float,
    upper: float,
    random_state: int | np.random.Generator | None = None,
) -> np.ndarray:
    """Return activation times in `[0, duration]`, drawn by Lewis-Shedler thinning.

    `drivers` maps names to onsets. `alpha`, `m` and `sigma` are one number for all
    drivers, or one for each in the mapping's order.
    """
    check_support(lower, upper)
    onsets = [as_times(times, f"The onsets of {name!r}") for name, times in drivers.items()]
    try:
        columns = [np.broadcast_to(values, len(onsets)) for values in (alpha, m, sigma)]
    except ValueError as error:
        raise InputError("alpha, m and sigma each take one number, or one per driver.") from error
    theta = np.array([baseline, *np.column_stack(columns).ravel()], dtype=float)
    model = Model(theta, float(lower), float(upper))
    valid = baseline >= 0 and (model.alpha >= 0).all() and (model.sigma > 0).all()
    if not (valid and np.isfinite(theta).all() and 0 < duration < np.inf):
        raise InputError("Give finite values: baseline >= 0, alpha >= 0, sigma > 0, duration > 0.")

    # The bound is a step function: the baseline, plus a box as high as the kernel over
    # every support. Boxes add up where supports overlap, as the kernels do.
    rng = np.random.default_rng(random_state)
    activations = [rng.uniform(0, duration, rng.poisson(baseline * duration))]
    for p, times in enumerate(onsets):
        height, latency, jitter = moments(*model.shape(p))
        # Beyond 40 standard deviations there is no mass left to draw.
        start, stop = max(lower, latency - 40 * jitter), min(upper, latency + 40 * jitter)
        bound = model.alpha[p] * height
        causes = np.repeat(times, rng.poisson(bound * (stop - start), len(times)))
        delays = rng.uniform(start, stop, len(causes))
        kept = rng.uniform(0, bound, len(causes)) < model.response(p, delays) - baseline
        activations.append((causes + delays)[kept])
    drawn = np.sort(np.concatenate(activations))
    return drawn[(drawn >= 0) & (drawn <= duration)]
