"""A response in single trials, each without the responses to all other events."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, softmax

from dripp.design.lags import Support
from dripp.glm.estimate import from_the_others, smoothing, t_value
from dripp.glm.sizes import PowerReading, WaveReading
from dripp.scratch import blocks
from dripp.series import robust_deviation

_AROUND = 0.5  # seconds that are read on each side of a wave
_SOUGHT = 3.0  # widths on each side of its latency, within which a trial may have it
_SCALABLE = 3.0  # the t-value from which the trials' matches can be scaled to its size
_N_STEPS = 30  # of EM
# A wave's size varies from trial to trial: these multiples of its mean, with these shares.
_SIZES, _OF_SIZES = np.linspace(0.4, 1.6, 5), np.array([1, 4, 6, 4, 1]) / 16


class Trials(NamedTuple):
    """Those of which most was observed."""

    seen: np.ndarray  # for each onset
    times: np.ndarray
    courses: np.ndarray  # (trials, times), to look at
    at_channel: np.ndarray  # the size, as a plain analysis would read it
    matched: np.ndarray  # the same through the wave's topography, which is far less noisy
    marks: np.ndarray | None = None  # a wave's probability, its latency and its amplitude there


def match_wave(
    matches: np.ndarray, delays: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find one wave in each trial, given its match at (trials, delays) in units of the noise.

    EM fits the share of the trials that have it, its size and its jitter around the middle delay.
    Return each trial's probability, latency and size.
    """
    offsets, step = delays - delays.mean(), np.ptp(delays) / max(len(delays) - 1, 1) or 1
    share, size, jitter = 0.5, max(matches.mean(axis=0).max(), 1e-3), offsets.std() / 2 + step
    for _ in range(_N_STEPS):
        of_delays = softmax(-np.square(offsets / jitter) / 2)
        logs = np.log(np.outer(of_delays, _OF_SIZES) + 1e-300)  # (trials, delays, sizes), below
        logs = logs + matches[..., None] * size * _SIZES - np.square(size * _SIZES) / 2
        posterior = np.exp(logs - (tops := logs.max(axis=(1, 2)))[:, None, None])
        posterior /= (sums := posterior.sum(axis=(1, 2)))[:, None, None]
        probability = expit(logit(share) + tops + np.log(sums))
        weights = (probability + 1e-12)[:, None, None] * posterior
        share = (probability.sum() + 1) / (len(probability) + 2)  # Laplace's rule: never 0 or 1
        size = max((weights @ _SIZES * matches).sum() / (weights @ _SIZES**2).sum(), 0.0)
        jitter = np.sqrt(weights.sum(axis=(0, 2)) @ offsets**2 / weights.sum()) + step / 10
    # Where there is no wave, the best match of many would be a false one.
    posterior = posterior.sum(axis=2)
    if_present, if_absent = (posterior * matches).sum(axis=1), matches @ of_delays
    sizes = probability * if_present + (1 - probability) * if_absent
    return probability, posterior @ delays, sizes


def wave_trials(
    reading: WaveReading, driver: str, onsets: np.ndarray, is_fitted: bool
) -> Trials | None:
    """Match a wave with the trials of any driver, through a spatial filter.

    If its topography `is_fitted` to these trials, each gets that of the others, since it would
    find itself in its own.
    """
    (meter, peak), glm = (reading.meter, reading.peak), reading.meter.glm
    (term, member), timeline = glm.design.member(driver), glm.timeline
    width = max(peak.width, timeline.resolution)
    baseline = timeline.baseline_of(member.support.shifted(-member.lag))
    reach = max(_AROUND * glm.time_scale, 2 * _SOUGHT * width)
    span = Support.around(baseline, Support(peak.latency - reach, peak.latency + reach))
    lags = timeline.lags(span.shifted(member.lag))
    times, onsets = lags * timeline.resolution - member.lag, onsets - member.lag
    near = np.abs(times - peak.latency) <= _SOUGHT * width
    if (seen := (timeline.epochs(onsets, lags[near]) >= 0).mean(axis=1) > 0.75).sum() < 2:
        return None
    onsets, batches = onsets[seen], list(blocks(seen.sum(), len(lags) * len(peak.topography)))
    before = np.isin(lags, timeline.lags(baseline.shifted(member.lag)))

    def epochs(batch: slice) -> np.ndarray:
        levels = meter.fitted.trials(term, lags, onsets[batch]).cumsum(axis=1)
        return levels - levels[:, before].mean(axis=1, keepdims=True)

    hats, nearest = -smoothing(times, times, width, 2), np.abs(times - peak.latency).argmin()
    patterns = np.tile(peak.topography, (len(onsets), 1))
    if is_fitted:
        patterns = from_the_others(np.vstack([hats[nearest] @ epochs(batch) for batch in batches]))
    whitener = meter.noise.whitener(meter.noise.hat_gains(width))
    filters = (patterns @ whitener @ whitener.T).astype(np.float32)
    courses, at_channel = np.empty((len(onsets), len(lags))), np.empty(len(onsets))
    for batch in batches:
        levels = epochs(batch)
        courses[batch] = np.einsum("tlc,tc->tl", levels, filters[batch])
        at_channel[batch] = levels[:, nearest, peak.channel]
    matches = courses @ hats.T
    matches /= robust_deviation((matches - matches.mean(axis=0)).ravel()) or 1
    probability, latency, sizes = match_wave(matches[:, near], times[near])
    latency += timeline.samples(onsets) * timeline.resolution - onsets
    usual = matches[:, nearest]
    scale = reading.size.sum() / usual.mean() if t_value(usual) > _SCALABLE else np.nan
    matched = at_channel if np.isnan(scale) else scale * usual
    marks = np.column_stack([probability, latency, scale * sizes])
    return Trials(seen, times, peak.sign * courses, at_channel, matched, marks)


def power_trials(reading: PowerReading, driver: str, onsets: np.ndarray) -> Trials | None:
    """Return a rhythm's change in power at its channel, in percent of the usual baseline."""
    (term, member), frames = reading.meter.glm.design.member(driver), reading.meter.glm.frames
    lags, onsets = frames.lags(reading.meter.glm.terms[term].window), onsets - member.lag
    during = np.isin(lags, frames.lags(reading.window.shifted(member.lag)))
    seen = (frames.epochs(onsets, lags[during]) >= 0).sum(axis=1) > during.sum() / 2
    if not seen.any():
        return None
    powers = reading.fitted.trials(term, lags, onsets[seen])[..., 0]
    courses = reading.percent * powers.astype(float)
    sizes = courses[:, during].mean(axis=1)
    return Trials(seen, lags * frames.resolution - member.lag, courses, sizes, sizes)
