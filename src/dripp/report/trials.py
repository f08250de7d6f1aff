"""A response's single trials, as an image."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from dripp.report.style import GREY, heading, literal
from dripp.report.wording import name_response
from dripp.results.outputs import Outputs

_BEFORE = 0.2  # of the support's end: the time shown before the stimulus
_AROUND = 0.5  # seconds after an evoked response's latency
_MOST_ROWS = 150  # beyond which neighbouring trials are averaged
_SMOOTHING = 0.03  # of a rate, as a share of the support
_PIECE, _RIDGE = 60, 0.05  # seconds that are read at a time; a share of the mean variance


def _source(results: Outputs, atom: int) -> np.ndarray:
    """Return the signal that has an atom's topography, with as little of all others as can be."""
    signal, step = results.signal, round(_PIECE * results.atoms.sfreq)
    starts = range(0, signal.n_times, step)
    some = np.hstack([signal.get_data("all", t, t + step) for t in starts[:: len(starts) // 4 + 1]])
    covariance = some @ some.T
    covariance += _RIDGE * np.diag(covariance).mean() * np.eye(len(covariance))
    weights = np.linalg.lstsq(covariance, results.atoms.u[atom])[0]
    course = np.concatenate([weights @ signal.get_data("all", t, t + step) for t in starts])
    return course / (course.std() or 1)


def _rate(results: Outputs, atom: int) -> np.ndarray:
    """Return an atom's activations per second, at each sample."""
    own, sfreq = results.activations[results.activations.atom == atom], results.atoms.sfreq
    samples = own.run.map(results.preparation.first_sample) + np.rint(own.time * sfreq)
    train = np.bincount(samples.astype(int), minlength=results.signal.n_times)
    return gaussian_filter1d(train * sfreq, _SMOOTHING * np.ptp(results.support) * sfreq)


def _epochs(
    results: Outputs, course: np.ndarray, trials: pd.DataFrame, lags: np.ndarray
) -> np.ndarray:
    preparation, runs = results.preparation, trials.run.to_numpy()
    samples = np.rint(trials.onset.to_numpy() * preparation.sfreq).astype(int)[:, None] + lags
    within = (samples >= 0) & (samples < np.array(preparation.n_times)[runs, None])
    starts = np.array([preparation.first_sample(run) for run in runs], int)
    return course.take(starts[:, None] + samples, mode="clip") * within


def draw(ax: Axes, results: Outputs, response: pd.Series) -> None:
    """Draw the trials from the earliest to the latest, or a fall's from the deepest."""
    is_evoked, is_fall = response.verdict == "evoked", response.verdict == "suppressed"
    trials = results.trials[(results.trials.response == response.response)].dropna(
        subset="probability"
    )
    trials = trials.sort_values(["latency", "amplitude"], ascending=[True, False])
    ax.set_title(literal(name_response(response)))
    if trials.empty:
        ax.text(0.5, 0.5, "No trial is whole", ha="center", transform=ax.transAxes)
        return
    end = min(response.latency + _AROUND, results.support[1]) if is_evoked else results.support[1]
    sfreq, course = results.atoms.sfreq, (_source if is_evoked else _rate)(results, response.atom)
    lags = np.arange(round(-_BEFORE * end * sfreq), round(end * sfreq) + 1)
    epochs = _epochs(results, course, trials, lags)
    epochs = uniform_filter1d(epochs, -(-len(epochs) // _MOST_ROWS), axis=0)
    top = np.quantile(np.abs(epochs), 0.98) or 1
    look = {"cmap": "RdBu_r", "vmin": -top} if is_evoked else {"cmap": "Blues", "vmin": 0}
    extent = (1000 * lags[0] / sfreq, 1000 * lags[-1] / sfreq, 0.5, len(trials) + 0.5)
    shown = ax.imshow(
        epochs, aspect="auto", origin="lower", extent=extent, interpolation="none", vmax=top, **look
    )
    ax.figure.colorbar(shown, ax=ax, label="Signal (SD)" if is_evoked else "Activations (1/s)")
    ax.plot(1000 * trials.latency, np.arange(len(trials)) + 1, ".", color="black", markersize=2)
    ax.axvline(0, color=GREY, linewidth=0.6)
    ax.set(xlabel="Delay (ms)", ylabel=f"Trials, by {'depth' if is_fall else 'latency'}")
    ax.set(xlim=extent[:2], ylim=extent[2:])


def image(results: Outputs, response: pd.Series, figure: Figure) -> Figure:
    figure.set_size_inches(4.5, 3.4)
    margins = {"left": 0.13, "right": 0.95, "bottom": 0.14, "top": 0.85}
    draw(figure.subplots(gridspec_kw=margins), results, response)
    figure.suptitle(heading(f"Response {response.response}", results.origin), y=0.99)
    return figure
