"""The views of one atom, each drawn into given axes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D

from dripp.report.style import GREY, colour, literal
from dripp.results.links import is_significant
from dripp.results.outputs import Outputs
from dripp.signal.shapes import Waveform

_CURVE = ["delay", "rate", "low", "high"]


def waveform(ax: Axes, v: np.ndarray, sfreq: float) -> None:
    ax.plot((np.arange(len(v)) - np.abs(v).argmax()) / sfreq, v, color=GREY)
    ax.set(xlabel="Time (s)", ylabel="Waveform (a.u.)", yticks=[])


def spectrum(ax: Axes, v: np.ndarray, sfreq: float) -> None:
    wave = Waveform(v, sfreq)
    decibels = 10 * np.log10(np.maximum(wave.power / wave.power.max(), 1e-5))
    ax.plot(wave.frequencies, decibels, color=GREY)
    ax.set(xlabel="Frequency (Hz)", ylabel="Power (dB)", xlim=(0, sfreq / 2))


def delays(
    activations: pd.DataFrame, onsets: pd.DataFrame, lower: float, upper: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the trial and the delay of each activation in the window after an onset."""
    runs, all_times = activations.run.to_numpy(), activations.time.to_numpy(float)
    of_onsets, all_starts, parts = onsets.run.to_numpy(), onsets.onset.to_numpy(), []
    for run in dict.fromkeys(of_onsets):
        rows, own = np.flatnonzero(runs == run), np.flatnonzero(of_onsets == run)
        rows = rows[np.argsort(all_times[rows], kind="stable")]
        times, starts = all_times[rows], all_starts[own]
        first = times.searchsorted(starts + lower)
        counts = times.searchsorted(starts + upper, "right") - first
        index = np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
        lags = times[index] - np.repeat(starts, counts)
        parts.append((np.repeat(own, counts), lags))
    trials, lags = map(np.concatenate, zip(*parts, strict=True))
    return trials, lags


def _own(table: pd.DataFrame, atom: int) -> pd.DataFrame:
    return table[table.atom == atom]


def intensity(ax: Axes, results: Outputs, atom: int) -> None:
    """Draw each driver's fitted rate and its 95% band over the histogram of delays."""
    lower, upper = results.support
    sfreq = results.atoms.sfreq
    width = max(round((upper - lower) / 30 * sfreq), 1) / sfreq  # whole samples do not alias
    edges = (
        np.arange(lower, upper + 1e-9, width) if width < upper - lower else np.array([lower, upper])
    )
    links, curves = _own(results.links, atom), _own(results.intensities, atom)
    significant, baseline = set(links.driver[is_significant(links)]), links.baseline.iloc[0]
    trials, lags = delays(_own(results.activations, atom), results.onsets, lower, upper)
    of_trials, top = results.onsets.driver.to_numpy(), baseline
    bars = []
    for p, driver in enumerate(results.drivers):
        counts = np.histogram(lags[of_trials[trials] == driver], edges)[0]
        rates = counts / ((of_trials == driver).sum() * np.diff(edges))
        bars.append(np.column_stack([edges.repeat(2), np.pad(rates.repeat(2), 1)]))
        top = max(top, rates.max())
        if driver in significant:
            delay, rate, low, high = curves.loc[curves.driver == driver, _CURVE].to_numpy(float).T
            ax.fill_between(delay, low, high, color=colour(p), alpha=0.3, linewidth=0)
            ax.plot(delay, rate, color=colour(p))
            top = max(top, rate.max(), np.fmin(high.max(), 2 * rate.max()))
    colours = [colour(p) for p in range(len(bars))]
    ax.add_collection(PolyCollection(bars, facecolors=colours, alpha=0.2), autolim=False)
    # The fit finds some peak even in noise, so a driver without a link gets no curve.
    if len(significant) < len(bars) or (_own(results.peaks, atom).change < 0).any():
        ax.plot([lower, upper], [baseline, baseline], ":", color=GREY)
    ax.set(
        xlabel="Delay (s)", ylabel="Intensity (1/s)", xlim=(lower, upper), ylim=(0, 1.1 * top or 1)
    )


def legend(drivers: Sequence[str]) -> list[Line2D]:
    lines = [Line2D([], [], color=colour(p), label=literal(x)) for p, x in enumerate(drivers)]
    return [*lines, Line2D([], [], color=GREY, linestyle=":", label="baseline")]


def raster(ax: Axes, results: Outputs, atom: int) -> None:
    """Draw a dot for each activation around each stimulus, driver above driver."""
    lower, upper = results.support
    lower = min(lower, 0) - 0.2 * (upper - min(lower, 0))
    onsets = results.onsets.sort_values(
        "driver", key=lambda d: d.map(results.drivers.index), kind="stable"
    )
    trials, times = delays(_own(results.activations, atom), onsets, lower, upper)
    size, drivers = 2.5 if len(onsets) < 300 else 1.2, onsets.driver.to_numpy()[trials]
    for p, driver in enumerate(results.drivers):
        own = drivers == driver
        ax.plot(times[own], trials[own] + 1, ".", color=colour(p), markersize=size)
    ax.axvline(0, color=GREY, linewidth=0.6)
    ax.set(xlabel="Delay (s)", ylabel="Trial", xlim=(lower, upper), ylim=(0, len(onsets) + 1))


def quantile_plot(ax: Axes, results: Outputs, atom: int) -> None:
    """Draw the rescaled gaps against the uniform law, within Kolmogorov's 95% band."""
    own, line = _own(results.quantiles, atom), np.array([0.0, 1.0])
    band = 1.36 / np.sqrt(max(_own(results.links, atom).n_activations.iloc[0], 1))
    ax.fill_between(line, line - band, line + band, color="0.9")
    ax.plot(own.uniform, own.rescaled, color=GREY)
    ax.set(xlabel="Uniform quantile", ylabel="Rescaled gap", xlim=(0, 1), ylim=(0, 1))
