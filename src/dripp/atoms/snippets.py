"""Cut a band-passed trace into snippets, and tell events from noise by their norms."""

import numpy as np
from scipy import ndimage, signal, stats

RULES = ("skewness", "kurtosis")
_PERCENTILES = np.arange(50, 100)


def band_pass(trace: np.ndarray, band: tuple[float, float], sfreq: float) -> np.ndarray:
    sections = signal.butter(4, band, "bandpass", fs=sfreq, output="sos")
    return signal.sosfiltfilt(
        sections, trace, padlen=min(trace.shape[-1] - 1, int(3 * sfreq / band[0]))
    )


def envelope(trace: np.ndarray) -> np.ndarray:
    return np.abs(signal.hilbert(trace))


def embed(trace: np.ndarray, length: int) -> np.ndarray:
    """Return the first sample of each snippet; no two overlap.

    Snippets are centred on the peaks of the smoothed envelope, highest first. What they
    leave over is cut up in turn.
    """
    smooth = ndimage.uniform_filter1d(envelope(trace), max(length // 2, 1))
    starts = signal.find_peaks(smooth, distance=length)[0] - length // 2
    starts = starts[(starts >= 0) & (starts + length <= len(trace))]
    gaps = zip([0, *(starts + length)], [*starts, len(trace)], strict=True)
    between = [np.arange(first, stop - length + 1, length) for first, stop in gaps]
    return np.sort(np.concatenate([starts, *between]))


def noise_threshold(norms: np.ndarray, rule: str) -> float:
    """Return the norm below which snippets look most like a Gaussian lobe of noise.

    "skewness" takes the percentile below which the norms are least skewed, and "kurtosis"
    the last below which they have no excess kurtosis. Events are taken to be
    the lesser half; flat stretches, whose norms are next to nothing, are not counted.
    """
    norms = norms[norms > 1e-3 * np.quantile(norms, 0.9)]
    moment = {"skewness": stats.skew, "kurtosis": stats.kurtosis}[rule]
    limits = np.percentile(norms, _PERCENTILES)
    values = np.nan_to_num([moment(norms[norms <= limit]) for limit in limits], nan=np.inf)
    # Cutting into the lobe also brings the kurtosis to zero, so take its last crossing.
    if rule == "kurtosis" and (values <= 0).any():
        return float(limits[values <= 0][-1])
    return float(limits[np.abs(values).argmin()])
