"""Draw activations from the model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from dripp.design.lags import Support
from dripp.errors import InputError, suggest
from dripp.process.arguments import as_times
from dripp.process.kernel import moments
from dripp.process.model import Model
from dripp.process.peaks import Fall, Peak, Rise


def _rises(n_drivers: int, *alpha_m_sigma: ArrayLike | None) -> list[list[Peak]]:
    if all(values is None for values in alpha_m_sigma):
        return [[] for _ in range(n_drivers)]
    try:
        columns = [np.broadcast_to(np.asarray(x), n_drivers).astype(float) for x in alpha_m_sigma]
    except (TypeError, ValueError) as error:
        raise InputError("alpha, m and sigma each take one number, or one per driver.") from error
    return [[Rise(*values)] for values in zip(*columns, strict=True)]


def _check(peak: Peak) -> None:
    if not isinstance(peak, Rise | Fall):
        raise InputError(f"peaks takes a list of Rise and Fall for each driver, not {peak!r}.")
    sized = peak.alpha >= 0 if isinstance(peak, Rise) else 0 <= peak.depth <= 1 <= peak.flatness
    if not (sized and peak.sigma > 0 and np.isfinite(list(vars(peak).values())).all()):
        raise InputError(
            f"{peak} is not valid. Give finite values: alpha >= 0 for a Rise, a depth from 0 to 1 "
            "and flatness >= 1 for a Fall, and sigma > 0."
        )


def _responses(
    rise: Rise, onsets: np.ndarray, support: Support, rng: np.random.Generator
) -> np.ndarray:
    """Thin a box as high as the kernel over every support. Boxes add up, as the kernels do."""
    height, latency, jitter = moments(float(rise.m), float(rise.sigma), *support)
    # Beyond 40 standard deviations there is no mass left to draw.
    start, stop = np.clip([latency - 40 * jitter, latency + 40 * jitter], *support)
    bound = rise.alpha * height
    causes = np.repeat(onsets, rng.poisson(bound * (stop - start), len(onsets)))
    delays = rng.uniform(start, stop, len(causes))
    return (causes + delays)[rng.uniform(0, bound, len(causes)) < rise.term(delays, support)]


def simulate(
    drivers: Mapping[str, ArrayLike],
    duration: float,
    *,
    baseline: float,
    alpha: ArrayLike | None = None,
    m: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    lower: float,
    upper: float,
    random_state: int | np.random.Generator | None = None,
    peaks: Mapping[str, Sequence[Rise | Fall]] | None = None,
) -> np.ndarray:
    """Draw the activations of one atom from the model, by Lewis-Shedler thinning.

    Parameters
    ----------
    drivers
        The name of each driver, and its onsets in seconds.
    duration
        The length of the run, in seconds.
    baseline
        The activations per second that no stimulus causes.
    alpha
        The activations that one stimulus adds. With `m` and `sigma`, it gives each driver one rise.
        Each of the three is one number for all drivers, or one for each in the order of `drivers`.
    m
        The centre of that rise, in seconds.
    sigma
        The width of that rise, in seconds.
    lower
        The earliest delay of a response, in seconds. It may be negative.
    upper
        The latest delay of a response, in seconds.
    random_state
        The seed, or a random generator.
    peaks
        Any number of rises and falls for each driver, beside that rise or instead of it.

    Returns
    -------
    numpy.ndarray
        The sorted times of the activations, from 0 to `duration`.

    Examples
    --------
    A cue halves the rate, and a rebound follows.

    >>> import dripp, numpy as np
    >>> cues = {"cue": np.arange(1, 300, 2.0)}
    >>> peaks = {"cue": [dripp.Fall(0.5, m=0.3, sigma=0.1), dripp.Rise(1, m=0.8, sigma=0.1)]}
    >>> times = dripp.simulate(cues, 301, baseline=3, lower=0, upper=1, peaks=peaks, random_state=0)
    >>> print(times.min() >= 0, times.max() <= 301)
    True True
    """
    support = Support.checked(lower, upper)
    onsets = [as_times(times, f"The onsets of {name!r}") for name, times in drivers.items()]
    if not (0 <= baseline < np.inf and 0 < duration < np.inf):
        raise InputError("Give finite values: baseline >= 0 and duration > 0.")
    shapes = dict(zip(drivers, _rises(len(onsets), alpha, m, sigma), strict=True))
    for name, own in (peaks or {}).items():
        if name not in shapes:
            raise InputError(f"peaks names no driver {name!r}. {suggest(name, shapes)}")
        shapes[name] += own if isinstance(own, Sequence) else [own]
    model = Model(baseline, tuple(map(tuple, shapes.values())), [support] * len(onsets))
    for _, peak in model.each_peak():
        _check(peak)

    rng = np.random.default_rng(random_state)
    spontaneous = np.sort(rng.uniform(0, duration, rng.poisson(baseline * duration)))
    falls = tuple(tuple(peak for peak in own if isinstance(peak, Fall)) for own in model.peaks)
    if any(falls):
        left = replace(model, peaks=falls).rate(spontaneous, onsets)
        spontaneous = spontaneous[rng.uniform(0, baseline, len(spontaneous)) < left]
    responses = [
        _responses(peak, onsets[p], support, rng)
        for p, peak in model.each_peak()
        if isinstance(peak, Rise)
    ]
    drawn = np.sort(np.concatenate([spontaneous, *responses]))
    return drawn[(drawn >= 0) & (drawn <= duration)]
