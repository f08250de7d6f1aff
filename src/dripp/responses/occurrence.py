"""Whether a response occurred in each trial. It does in some share of them, which EM finds."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, logsumexp, softmax

_MOST_STEPS, _TOL = 100, 1e-4  # of the probabilities, and of the effect
# A wave's size varies from trial to trial: these multiples of its mean, with these shares.
_SIZES, _OF_SIZES = np.linspace(0.4, 1.6, 5), np.array([1, 4, 6, 4, 1]) / 16
_LEAST_GAIN = 0.01  # of the rate in a fall: one activation must stay possible there


class Matches(NamedTuple):
    """One value for each trial."""

    probability: np.ndarray
    latency: np.ndarray
    size: np.ndarray  # in deviations of the noise


def _occurrence(
    evidence: Callable[[float], np.ndarray],
    effect_of: Callable[[np.ndarray, float], float],
    effect: float,
) -> tuple[np.ndarray, float]:
    """Return each trial's probability, and the effect in the trials that have it.

    `evidence` gives the trials' log-likelihood ratios for an effect, and `effect_of` a better
    effect for the trials' probabilities.
    """
    share, probability = 0.5, np.array(np.inf)
    for _ in range(_MOST_STEPS):
        before, probability = probability, expit(logit(share) + evidence(effect))
        share = (probability.sum() + 1) / (len(probability) + 2)  # Laplace's rule: never 0 or 1
        earlier, effect = effect, effect_of(probability, effect)
        if np.abs(probability - before).max() < _TOL and abs(effect - earlier) < _TOL:
            break
    return probability, effect


def match_wave(matches: np.ndarray, delays: np.ndarray, latency: float, jitter: float) -> Matches:
    """Find one wave in each trial, given its match at (trials, delays) in units of the noise."""
    of_delays = softmax(-(((delays - latency) / jitter) ** 2) / 2)
    prior = np.log(np.outer(of_delays, _OF_SIZES))

    def logs(size: float) -> np.ndarray:  # (trials, delays, sizes)
        return prior + matches[..., None] * size * _SIZES - (size * _SIZES) ** 2 / 2

    def size_of(probability: np.ndarray, size: float) -> float:
        weights = probability[:, None, None] * softmax(logs(size), axis=(1, 2))
        return max((weights @ _SIZES * matches).sum() / (weights @ _SIZES**2).sum(), 0.0)

    probability, size = _occurrence(
        lambda size: logsumexp(logs(size), axis=(1, 2)), size_of, matches.mean(axis=0).max()
    )
    posterior = softmax(logs(size), axis=(1, 2)).sum(axis=2)
    # Where there is no wave, the best match of many would be a false one.
    if_present, if_absent = (posterior * matches).sum(axis=1), matches @ of_delays
    sizes = probability * if_present + (1 - probability) * if_absent
    return Matches(probability, posterior @ delays, sizes)


def find_extra(counts: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Return the probability that a rise caused any of each trial's activations."""
    by_chance = expected / (expected + max((counts - expected).mean(), 0))
    return 1 - by_chance**counts


def find_falls(counts: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Return the probability that each trial's rate was below the expected one."""

    def gain_of(probability: np.ndarray, _: float = 1.0) -> float:
        return float(np.clip(probability @ counts / (probability @ expected), _LEAST_GAIN, 1))

    def evidence(gain: float) -> np.ndarray:  # of Poisson's law
        return counts * np.log(gain) - expected * (gain - 1)

    return _occurrence(evidence, gain_of, gain_of(np.ones(len(counts))))[0]
