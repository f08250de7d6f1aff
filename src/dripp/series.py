"""Small operations on time series, which several layers share."""

import numpy as np

_MEDIAN_OF_NORMAL = 0.6745  # of its absolute value
_PLATEAU = 3**0.5  # half of a plateau's width, in its standard deviations


def robust_deviation(values: np.ndarray) -> np.ndarray:
    """Return the standard deviation around 0 along the first axis, whatever the outliers."""
    return np.median(np.abs(values), axis=0) / _MEDIAN_OF_NORMAL


def nearest(marks: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return the index of the sorted mark that is nearest to each time."""
    return np.searchsorted((marks[1:] + marks[:-1]) / 2, times)


def repeated(
    wave: np.ndarray, starts: np.ndarray, samples: np.ndarray, axis: int = 0
) -> np.ndarray:
    """Return some samples of a (lags, rows) wave that begins anew at each of the sorted starts.

    They lie along `axis`.
    """
    lags = samples - np.append(-np.inf, starts)[np.searchsorted(starts, samples, "right")]
    padded = np.pad(wave, [(0, 1), (0, 0)]).swapaxes(0, axis)
    return padded.take(np.minimum(lags, len(wave)).astype(int), axis)


def spans_of(mask: np.ndarray) -> np.ndarray:
    """Return the (start, stop) of each run of true values."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def mask_of(spans: np.ndarray, n_times: int) -> np.ndarray:
    """Return which samples lie in any of the (start, stop) `spans`."""
    mask = np.zeros(n_times, bool)
    for start, stop in np.maximum(spans, 0):
        mask[start:stop] = True
    return mask


def peak_places(courses: np.ndarray, first: int, last: int) -> np.ndarray:
    """Return where each row is highest from one sample to another, between samples too."""
    padded = np.pad(courses, [(0, 0), (1, 1)], "edge")
    first, last = max(first, 0), min(last, courses.shape[1] - 1)
    places = first + courses[:, first : last + 1].argmax(axis=1)
    left, top, right = (padded[np.arange(len(places)), places + n] for n in range(3))
    bend = 2 * top - left - right  # of the parabola through the three
    return np.clip(places + (right - left) / np.where(bend > 0, 2 * bend, np.inf), first, last)


def timing_of(start: float, end: float) -> dict[str, float]:
    """Return the mean and the deviation of times that are spread evenly over a window."""
    return {"latency": (start + end) / 2, "jitter": (end - start) / (2 * _PLATEAU)}


def plateau_of(latency: float, jitter: float) -> np.ndarray:
    """Return the ends of the window that has this `timing_of`."""
    return latency + _PLATEAU * np.nan_to_num(jitter) * np.array([-1, 1])
