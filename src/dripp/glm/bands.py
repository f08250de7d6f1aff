"""Find the windows in which the power of a band falls (ERD) or rises (ERS)."""

import numpy as np
from scipy import ndimage

from dripp.glm.estimate import Estimate, from_the_others, t_value
from dripp.glm.noise import inverse_root
from dripp.glm.power import BAND_EDGES
from dripp.glm.significance import CLEAR, sign_flip_test
from dripp.results.glm_peaks import Peak, Shape
from dripp.results.maps import PowerView
from dripp.series import mask_of
from dripp.signal.scalp import Scalp
from dripp.signal.shapes import FAST
from dripp.vocabulary import Label

_TESTED = PowerView.WHITENED, PowerView.AMPLITUDE
_FEWEST_FRAMES, _SMOOTH = 4, 8  # frames: in a window, and in a short one
_AS_PLAIN = 2 / 3  # of the best score: from here, a second place has a peak of its own
_OF_MUSCLE = BAND_EDGES[-2]  # Hz, where the highest band starts
_SHARP, _BRIEF, _BLUR = 1.2, 0.4, 0.1  # cycles of the low-pass; seconds; seconds
_KEPT = 1 / 2  # of its strength: a change lasts while it has so much


def _windows(n_frames: int) -> np.ndarray:
    """Return masks of windows, in steps of half an octave and of a third of their length."""
    lengths = np.rint(_FEWEST_FRAMES * np.sqrt(2) ** np.arange(20)).astype(int)
    edges = {
        (start, start + length)
        for length in [*lengths[lengths < n_frames], n_frames]
        for start in [*range(0, n_frames - length, max(length // 3, 1)), n_frames - length]
    }
    starts, stops = np.array(sorted(edges)).T[..., None]
    return (np.arange(n_frames) >= starts) & (np.arange(n_frames) < stops)


def _extent(shares: np.ndarray, window: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """Return the frames around a window that have its pattern, of (shares, frames, channels)."""
    course = np.einsum("slc,sc->l", shares, from_the_others(shares[:, window].mean(axis=1)))
    course = ndimage.gaussian_filter1d(course, window.sum() / 6, mode="nearest")
    is_strong = (course > _KEPT * course[window].mean()) & ~taken
    parts = ndimage.label(is_strong | window)[0]
    strong = np.flatnonzero(is_strong & (parts == parts[window][0]))
    if len(strong) < _FEWEST_FRAMES:
        return window
    return mask_of(np.array([[strong[0], strong[-1] + 1]]), len(window))


def _decorrelated(power: Estimate, band: int, view: int) -> Estimate:
    """Whiten one band's channels, since their power waxes and wanes together.

    The noise is what varies over the frames, lest a lasting change be whitened away.
    """
    power = power.map(lambda shares: shares[:, :, band, view])
    smooth = ndimage.uniform_filter1d(power.null, _SMOOTH, axis=1)
    noise = np.vstack(smooth - smooth.mean(axis=1, keepdims=True))
    covariance = noise.T @ noise
    whitener = inverse_root(covariance + np.diag(covariance.diagonal()))
    return power.map(lambda shares: shares @ whitener)


def _places(sharp: np.ndarray, plain: np.ndarray, scalp: Scalp) -> list[int]:
    """Return the channel where a change is plainest, and any other such far from that one.

    The `sharp` shares tell where its sources lie, and the `plain` ones whether it shows there.
    """
    scores = sharp.sum(axis=0) * t_value(plain)
    rivals = np.where(scalp.are_near(len(scores)), scores, -np.inf).argmax(axis=1)
    is_high = scores >= min(_AS_PLAIN * scores.max(), scores.max())
    is_top = is_high & (rivals == np.arange(len(scores)))
    return sorted(np.flatnonzero(is_top).tolist(), key=lambda channel: -scores[channel])


def _is_muscle(peak: Peak, power: Estimate, bands: np.ndarray, frames: np.ndarray) -> bool:
    """Say whether the highest band changes too, and about as much.

    On the scalp, muscles make nearly all of the broad power there.
    """
    if bands[-1, 0] != _OF_MUSCLE or peak.high < FAST:
        return False
    highest = peak.sign * power.shares[:, frames, -1, PowerView.RELATIVE, peak.channel].mean(axis=1)
    is_as_large = highest.sum() > _AS_PLAIN * abs(peak.topography[peak.channel])
    return bool(is_as_large and (peak.low == _OF_MUSCLE or t_value(highest) > CLEAR[Shape.WAVE]))


def is_edge_of(band: Peak, wave: Peak, lowpass: float) -> bool:
    """Say whether a brief rise above the low-pass is the part of a sharp wave that it removed."""
    is_sharp = (wave.end - wave.start) * lowpass < _SHARP
    is_brief = band.sign > 0 and band.low >= lowpass and band.end - band.start < _BRIEF
    return is_sharp and is_brief and band.span.widened(_BLUR, _BLUR).holds(wave.latency)


def find_bands(
    power: Estimate, bands: np.ndarray, scalp: Scalp, alpha: float, seed: int
) -> list[Peak]:
    """Take (shares, frames, bands, views, channels). A band's windows do not overlap."""
    if not len(bands):
        return []
    windows = _windows(len(power.times))
    means = (windows / windows.sum(axis=1, keepdims=True)).astype(np.float32)
    views = [[_decorrelated(power, band, k) for k in _TESTED] for band in range(len(bands))]
    patterns = np.hstack([means @ view.null for pair in views for view in pair])
    p_values, z = np.reshape(sign_flip_test(patterns, alpha, seed), (2, len(bands), 2, -1))
    peaks = []
    for band, (low, high) in enumerate(bands):
        taken = np.zeros(len(power.times), bool)
        while (is_open := (p_values[band] < alpha) & ~(windows @ taken)).any():
            best = np.where(is_open, z[band], -np.inf).argmax()
            view, window = divmod(int(best), len(windows))
            sharp = views[band][view].shares
            frames = _extent(sharp, windows[window], taken)
            taken |= frames | windows[window]
            plain = power.shares[:, frames, band, PowerView.RELATIVE].mean(axis=1)
            (start, end), topography = power.times[frames][[0, -1]], plain.sum(axis=0)
            when = (start + end) / 2, start, end
            test = {"p_value": p_values[band, view, window], "z": z[band, view, window]}
            for channel in _places(plain if view else sharp[:, frames].mean(axis=1), plain, scalp):
                sign = int(np.sign(topography[channel]))
                peak = Peak(Shape.BAND, sign, channel, topography, *when, low, high, **test)
                is_muscle = scalp.kind == "eeg" and _is_muscle(peak, power, bands, frames)
                peaks.append(peak._replace(label=str(Label.MUSCLE) * is_muscle))
    return sorted(peaks, key=lambda peak: -peak.z)
