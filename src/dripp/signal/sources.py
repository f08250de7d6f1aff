"""Find the sources of the eyes in a whitened signal.

A source is a topography: an independent component (ICA) of the slow signal.
"""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth
from scipy.signal import find_peaks, resample_poly
from scipy.stats import kurtosis, skew

from dripp.series import robust_deviation
from dripp.signal.noise import Whitener
from dripp.signal.scalp import Scalp
from dripp.signal.shapes import SLOW, Waveform
from dripp.vocabulary import Label

_SLOW_RATE = 25.0  # Hz: the signal at this rate holds the eyes, and hardly any muscle
_MOST_COMPONENTS, _SAMPLES_PER_WEIGHT = 32, 2  # the ICA's square matrix needs enough samples
_TOLERANCE, _MOST_STEPS = 1e-3, 100  # the large components settle long before
_SPORADIC, _ONE_SIDED = 2.0, 1.0  # an excess kurtosis, and a skewness
_LEAST_VARIANCE = 0.01  # of the slow signal: taking less out would only distort the brain's
# In deviations of a source's usual level.
_VISIBLE, _CLEAR, _UNMISTAKABLE = 1.0, 4.0, 10.0
_BY_CHANCE = 6.0  # the height of noise in an average, in its standard errors
_SEVERAL, _FEWEST_EVENTS = 3, 5  # events: to be a source at all, and to be averaged
# In seconds.
_BLINK_WIDTHS = 0.08, 0.3  # at half its height
_SACCADE = 0.04  # on each side of its middle
_BLINK = 0.3  # on each side of its peak
_MOST_OF_AN_AVERAGE = 2
_ANY_SOURCE = 0.25  # the variance that a filter assumes of an unknown source, over the noise's


class Source(NamedTuple):
    label: Label
    topography: np.ndarray  # whitened


def _log_cosh(courses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the slope and the mean curvature of FastICA's usual contrast. float32 is faster."""
    slopes = np.tanh(courses, dtype=np.float32)
    return slopes, 1 - np.square(slopes).mean(axis=1, dtype=float)


def _independent(white: np.ndarray, whitener: Whitener, sfreq: float) -> Iterator[np.ndarray]:
    """Yield the whitened topography of each large component."""
    from sklearn.decomposition import FastICA  # slow to import
    from sklearn.exceptions import ConvergenceWarning

    to_sensors = whitener.mixing / whitener.levels[:, None]  # where large sources come first
    step = max(round(sfreq / _SLOW_RATE), 1)
    slow = (to_sensors @ [resample_poly(whitener.colour_waveforms(x), 1, step) for x in white.T]).T
    n_components = min(_MOST_COMPONENTS, white.shape[1], np.sqrt(len(slow) / _SAMPLES_PER_WEIGHT))
    ica = FastICA(
        int(n_components),
        fun=_log_cosh,
        max_iter=_MOST_STEPS,
        tol=_TOLERANCE,
        whiten_solver="eigh",
        random_state=0,
    )
    with warnings.catch_warnings():
        # Only the Gaussian components fail to settle, and an average reference lowers the rank.
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", "There are some small singular values")
        ica.fit(slow)
    shares = np.square(ica.mixing_).sum(axis=0) / slow.var(axis=0).sum()
    for k in np.argsort(-shares):
        if shares[k] > _LEAST_VARIANCE:
            yield whitener.spatial @ (whitener.levels * ica.mixing_[:, k])


def _in_deviations(course: np.ndarray) -> np.ndarray:
    return course / (robust_deviation(course) or np.inf)


def _at_landmarks(
    course: np.ndarray, landmarks: Mapping[str, np.ndarray], sfreq: float
) -> Label | None:
    """Say whether a source peaks at the known blinks, or steps at the known eye movements."""
    reach = max(round(_SACCADE * sfreq), 1)
    steps = np.roll(course, -reach) - np.roll(course, reach)
    for label, trace in ((Label.BLINK, course), (Label.EYE_MOVEMENT, steps)):
        places = landmarks[label]
        if len(places) > 1 and np.median(np.abs(_in_deviations(trace)[places])) > _CLEAR:
            return label
    return None


def _peaks(course: np.ndarray, least: float, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the sample of each peak so high, and its width in seconds. They have one sign."""
    heights = _in_deviations(course) * np.sign(skew(course))
    places, shapes = find_peaks(heights, least, distance=max(_BLINK * sfreq, 1), width=0)
    return places, shapes["widths"] / sfreq


def _is_sporadic(course: np.ndarray, sfreq: float) -> bool:
    """Say whether a source has several events that stand clear of its usual level.

    The components of mere noise never settle, so rounding decides what they look like. One of them
    may look like the eyes and hold an outlier, but it has no such events.
    """
    heights = np.abs(_in_deviations(course))
    n_events = len(find_peaks(heights, _CLEAR, distance=max(_BLINK * sfreq, 1))[0])
    return n_events >= _SEVERAL and kurtosis(course) > _SPORADIC


def _has_blinks(course: np.ndarray, sfreq: float) -> bool:
    """Say whether a source has huge peaks of one sign, which last as long as blinks do."""
    _, widths = _peaks(course, _UNMISTAKABLE, sfreq)
    if len(widths) < _FEWEST_EVENTS or abs(skew(course)) < _ONE_SIDED:
        return False
    return bool(_BLINK_WIDTHS[0] < np.median(widths) < _BLINK_WIDTHS[1])


def of_the_eyes(
    rest: np.ndarray,
    evoked: np.ndarray,
    whitener: Whitener,
    sfreq: float,
    scalp: Scalp,
    landmarks: Mapping[str, np.ndarray],
) -> Iterator[Source]:
    """Yield the eyes' sources, given (samples, components) as the averages and the `rest`.

    Only the rest is searched. A wave that comes with most blinks would else join their topography,
    and be subtracted with them. `landmarks` are the samples of the known events.
    """
    for topography in _independent(rest, whitener, sfreq):
        u, course = whitener.mixing @ topography, whitener.colour_waveforms(rest @ topography)
        if not scalp.may_be_ocular(u) or scalp.is_one_channel(u):
            continue
        if not _is_sporadic(course, sfreq) or Waveform(course, sfreq).share(0, SLOW) <= 0.5:
            continue
        label = scalp.of_the_eyes(u) or _at_landmarks(course, landmarks, sfreq)
        whole = course + whitener.colour_waveforms(evoked @ topography)
        if label == Label.BLINK and abs(skew(whole)) < _ONE_SIDED:
            label = Label.EYE_MOVEMENT  # up and down
        # Its time course is the weakest sign, since a huge response looks the same.
        if not label and scalp.kind == "eeg" and not scalp.has_positions:
            is_spontaneous = np.var(evoked @ topography) < np.var(rest @ topography) / 4
            label = Label.BLINK if is_spontaneous and _has_blinks(course, sfreq) else None
        if label:
            yield Source(label, topography)


def of_the_average(
    white: np.ndarray, events: np.ndarray, known: Sequence[Source] = ()
) -> Iterator[np.ndarray]:
    """Yield the topographies of an average that show in single events, beyond the `known` ones.

    `events` are samples, as (events, lags).
    """
    if len(events) < _FEWEST_EVENTS:
        return
    least = max(_VISIBLE, _BY_CHANCE / np.sqrt(len(events)))
    average = np.array([white[samples].mean(axis=0) for samples in events.T])
    if known:
        basis = orth(np.array([source.topography for source in known]).T)
        average = average - average @ basis @ basis.T
    for topography in np.linalg.svd(average, full_matrices=False)[2][:_MOST_OF_AN_AVERAGE]:
        if np.abs(average @ topography).max() > least * robust_deviation(white @ topography):
            yield topography


def rest_of_the_blink(
    rest: np.ndarray,
    evoked: np.ndarray,
    known: Sequence[Source],
    whitener: Whitener,
    sfreq: float,
    scalp: Scalp,
) -> list[Source]:
    """Return what the `known` sources leave of the average blink, near the eyes.

    The eyeballs roll after the lids have closed. That is no independent component, and an
    average of many blinks would show it as a wave.
    """
    lid = next((source for source in known if source.label == Label.BLINK), None)
    if lid is None:
        return []
    peaks, _ = _peaks(
        whitener.colour_waveforms(rest @ lid.topography + evoked @ lid.topography), _CLEAR, sfreq
    )
    reach = round(_BLINK * sfreq)
    blinks = np.clip(peaks[:, None] + np.arange(-reach, reach + 1), 0, len(rest) - 1)
    left = of_the_average(rest, blinks, known)
    return [Source(Label.BLINK, own) for own in left if scalp.is_frontal(whitener.mixing @ own)]


def filters_of(topographies: np.ndarray, whitener: Whitener, scalp: Scalp) -> np.ndarray:
    """Return the whitened filter that passes each topography alone, and the least else (LCMV).

    It shuts out the noise, and any smooth topography, since a response need not be like the
    noise. To project the sources out would take much more of the brain.
    """
    spatial = whitener.spatial
    usual = np.median(np.square(whitener.mixing).sum(axis=1))  # of the channels' variances
    of_brain = _ANY_SOURCE * usual * spatial @ scalp.of_any_source(spatial.shape[1]) @ spatial.T
    weighted = np.linalg.solve(np.eye(len(spatial)) + of_brain, topographies.T)
    return np.linalg.pinv(topographies @ weighted) @ weighted.T


def count_blinks(course: np.ndarray, sfreq: float) -> int:
    return len(_peaks(course, _CLEAR, sfreq)[0])
