"""Simulated stimuli and activations for the calibration. Most lie outside the fitted model."""

from dataclasses import dataclass

import numpy as np

from dripp.process.peaks import Rise
from dripp.process.simulation import simulate

LATENCY, JITTER = 0.2, 0.02  # of a plain response
GAP = 2.0  # between stimuli, on average
FALL_START, FALL_STOP, FALL_DEPTH, FALL_RATE = 0.15, 0.6, 0.7, 3.0
_BLOCKS, _REST = 5, 20.0
_DEAD_TIME = 0.15
Rng = np.random.Generator
# Each outcome of one simulation, under its measure and a word on what it is about. It is a yes
# or a no, or else the p-values of something that is not there.
Outcomes = dict[tuple[str, str], bool | float | np.ndarray]


@dataclass(frozen=True)
class Session:
    onsets: np.ndarray
    duration: float
    blocks: np.ndarray  # start and stop of each stretch of stimulation


def session(n_stimuli: int, stimuli: str, rests: bool, rng: Rng) -> Session:
    """Draw five blocks of `periodic` or `jittered` stimuli."""
    gaps = np.full((_BLOCKS, n_stimuli // _BLOCKS), GAP)
    if stimuli == "jittered":
        gaps += rng.uniform(-0.5, 0.5, gaps.shape)
    gaps[1:, 0] += _REST * rests
    onsets = np.cumsum(gaps).reshape(gaps.shape)
    blocks = onsets[:, [0, -1]] + [-GAP / 2, GAP / 2]
    return Session(onsets.ravel(), onsets[-1, -1] + GAP, blocks)


def poisson(session: Session, rng: Rng, rate: float = 1.0) -> np.ndarray:
    return rng.uniform(0, session.duration, rng.poisson(rate * session.duration))


def _in_bursts(centres: np.ndarray, size: float, spread: float, rng: Rng) -> np.ndarray:
    members = np.repeat(centres, rng.poisson(size, len(centres)))
    return members + rng.normal(0, spread, len(members))


def bursts(session: Session, rng: Rng) -> np.ndarray:
    return _in_bursts(poisson(session, rng, 0.25), 4, 0.05, rng)


def drift(session: Session, rng: Rng) -> np.ndarray:
    """A rate that swings over a minute, and falls to a quarter during rests."""
    times = poisson(session, rng, 3.0)
    swing = (1 + 0.8 * np.sin(2 * np.pi * (times / 60 + rng.random()))) / 1.8
    at_work = np.searchsorted(session.blocks.ravel(), times) % 2 == 1
    return times[rng.random(len(times)) < swing * np.where(at_work, 1, 0.25)]


def heartbeat(session: Session, rng: Rng, gap: float | None = None) -> np.ndarray:
    """Beats 0.7 to 1.1 s apart unless `gap` says, each varying by 3%."""
    gaps = (gap or rng.uniform(0.7, 1.1)) * rng.normal(1, 0.03, int(2 * session.duration))
    return np.cumsum(gaps) - rng.random()


def driven(session: Session, rng: Rng, alpha: float = 0.8) -> np.ndarray:
    """The paper's own model."""
    drivers, peaks = {"A": session.onsets}, {"A": [Rise(alpha, LATENCY, JITTER)]}
    return simulate(
        drivers, session.duration, baseline=1, lower=0.03, upper=0.8, random_state=rng, peaks=peaks
    )


def driven_in_bursts(session: Session, rng: Rng) -> np.ndarray:
    """Alpha 0.8 again, but as bursts of two on average, after four stimuli in ten."""
    answered = session.onsets[rng.random(len(session.onsets)) < 0.4]
    centres = answered + rng.normal(LATENCY, JITTER, len(answered))
    return np.append(_in_bursts(centres, 2, 0.01, rng), poisson(session, rng))


def _answered(session: Session, rng: Rng, alpha: float = 0.8) -> np.ndarray:
    """Return each onset as often as it is answered."""
    return np.repeat(session.onsets, rng.poisson(alpha, len(session.onsets)))


def two_peaks(session: Session, rng: Rng, latencies: tuple[float, float]) -> np.ndarray:
    peaks = [rng.normal(_answered(session, rng) + latency, 0.03) for latency in latencies]
    return np.concatenate([poisson(session, rng), *peaks])


def broad(session: Session, rng: Rng) -> np.ndarray:
    """A response so broad that a driver which follows this one fits it nearly as well."""
    return np.append(poisson(session, rng), rng.normal(_answered(session, rng) + 0.5, 0.1))


def skewed(session: Session, rng: Rng) -> np.ndarray:
    """A response that starts sharply at 0.1 s, and tails off over half a second."""
    causes = _answered(session, rng, 1.5)
    return np.append(poisson(session, rng), causes + 0.1 + rng.gamma(1.5, 0.08, len(causes)))


def _thinned(session: Session, rng: Rng, delays: list[float], depths: list[float]) -> np.ndarray:
    """Take the shares `depths` away at `delays` after each stimulus, and in proportion between."""
    times = poisson(session, rng, FALL_RATE)
    since = times - np.append(-np.inf, session.onsets)[np.searchsorted(session.onsets, times)]
    return times[rng.random(len(times)) >= np.interp(since, delays, depths, left=0, right=0)]


def fall(session: Session, rng: Rng, stop: float = FALL_STOP) -> np.ndarray:
    """A rate that drops at once, stays down, and comes back at once."""
    return _thinned(session, rng, [FALL_START, stop], [FALL_DEPTH, FALL_DEPTH])


def gradual_fall(session: Session, rng: Rng) -> np.ndarray:
    """The same loss of activations around the same middle, in the shape of a triangle."""
    middle = (FALL_START + FALL_STOP) / 2
    reach = FALL_DEPTH * (FALL_STOP - FALL_START)
    return _thinned(session, rng, [middle - reach, middle, middle + reach], [0, 1, 0])


def dip_and_rebound(session: Session, rng: Rng) -> np.ndarray:
    causes = _answered(session, rng)
    return np.append(
        fall(session, rng, stop=0.45), causes + rng.triangular(0.45, 0.55, 0.8, len(causes))
    )


def dead_time(session: Session, rng: Rng) -> np.ndarray:
    """A strong response in an atom that cannot come again at once, so that a lull follows it."""
    responses = rng.normal(_answered(session, rng, 2) + LATENCY, JITTER)
    kept = [-np.inf]
    for time in np.sort(np.append(poisson(session, rng, 4.0), responses)):
        if time - kept[-1] > _DEAD_TIME:
            kept.append(time)
    return np.array(kept[1:])
