"""The views of one atom, each drawn into given axes."""

import mne
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from dripp.report.style import GREY, colour, literal
from dripp.results.outputs import Outputs
from dripp.results.ranking import is_called
from dripp.results.shapes import Waveform

_FEWEST_FOR_MAP = 8
_HELMET = (0, 0, 0, 0.095)  # a fitted sphere would draw the head far inside the MEG sensors


def topography(ax: Axes, weights: np.ndarray, info: mne.Info) -> None:
    """Draw a map of the commonest sensor type or, without positions, each channel's weight."""
    types = info.get_channel_types()
    kind = max(dict.fromkeys(types), key=types.count)
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    picks = np.flatnonzero((np.array(types) == kind) & np.nan_to_num(places).any(axis=1))
    if len(picks) >= max(_FEWEST_FOR_MAP, types.count(kind) / 2):
        try:
            look = {"sensors": False, "contours": 0, "sphere": None if kind == "eeg" else _HELMET}
            mne.viz.plot_topomap(
                weights[picks], mne.pick_info(info, picks), axes=ax, show=False, **look
            )
            return
        except (ValueError, RuntimeError):  # positions that MNE cannot flatten
            ax.clear()
    if len(weights) == 1:
        inverted = "\n(waveform inverted)" * bool(weights[0] < 0)
        ax.text(0.5, 0.5, literal(info.ch_names[0]) + inverted, ha="center", va="center")
        ax.set_axis_off()
        return
    ax.bar(range(len(weights)), weights, color=GREY)
    if len(weights) <= _FEWEST_FOR_MAP:
        ax.set_xticks(range(len(weights)), map(literal, info.ch_names), rotation=45, ha="right")
    else:
        ax.set_xlabel("Channel")
    ax.set_ylabel("Weight")


def waveform(ax: Axes, v: np.ndarray, sfreq: float) -> None:
    ax.plot((np.arange(len(v)) - np.abs(v).argmax()) / sfreq, v, color=GREY)
    ax.set(xlabel="Time (s)", ylabel="Waveform")


def spectrum(ax: Axes, v: np.ndarray, sfreq: float) -> None:
    wave = Waveform(v, sfreq)
    decibels = 10 * np.log10(np.maximum(wave.power / wave.power.max(), 1e-5))
    ax.plot(wave.frequencies, decibels, color=GREY)
    ax.set(xlabel="Frequency (Hz)", ylabel="Power (dB)", xlim=(0, sfreq / 2))


def delays(
    activations: pd.DataFrame, onsets: pd.DataFrame, lower: float, upper: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the trial, the delay and the row of each activation in the window after an onset."""
    parts = []
    for run in onsets.run.unique():
        times = activations.time[activations.run == run].astype(float).sort_values()
        own = np.flatnonzero(onsets.run == run)
        starts = onsets.onset.to_numpy()[own]
        first = times.searchsorted(starts + lower)
        counts = times.searchsorted(starts + upper, "right") - first
        index = np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
        lags = times.to_numpy()[index] - np.repeat(starts, counts)
        parts.append((np.repeat(own, counts), lags, times.index[index]))
    trials, lags, rows = map(np.concatenate, zip(*parts, strict=True))
    return trials, lags, rows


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
    links = _own(results.links, atom)
    called, top = set(links.driver[is_called(links)]), 0.0
    for p, (driver, curve) in enumerate(
        _own(results.intensities, atom).groupby("driver", sort=False)
    ):
        onsets = results.onsets[results.onsets.driver == driver]
        counts = np.histogram(
            delays(_own(results.activations, atom), onsets, lower, upper)[1], edges
        )[0]
        rates = counts / (len(onsets) * np.diff(edges))
        ax.stairs(rates, edges, fill=True, color=colour(p), alpha=0.2, linewidth=0)
        # The fit always finds some peak: one that may be chance is drawn faint.
        band, line = (0.3, "-") if driver in called else (0.1, ":")
        ax.fill_between(
            curve.delay, curve.low, curve.high, color=colour(p), alpha=band, linewidth=0
        )
        ax.plot(curve.delay, curve.rate, line, color=colour(p))
        top = max(top, rates.max(), curve.rate.max(), min(curve.high.max(), 2 * curve.rate.max()))
    if (_own(results.peaks, atom).change < 0).any():  # a fall shows only against the baseline
        ax.axhline(links.baseline.iloc[0], color=GREY, linestyle="--", linewidth=0.7)
    ax.set(
        xlabel="Delay (s)", ylabel="Intensity (1/s)", xlim=(lower, upper), ylim=(0, 1.1 * top or 1)
    )


def intensity_legend(results: Outputs) -> list[Line2D | Patch]:
    lines = [
        Line2D([], [], color=colour(p), label=literal(d)) for p, d in enumerate(results.drivers)
    ]
    baseline = Line2D([], [], color=GREY, linestyle="--", linewidth=0.7, label="baseline")
    return [
        *lines,
        Line2D([], [], color=GREY, linestyle=":", label="no link called"),
        Patch(color=GREY, alpha=0.2, label="counts, and 95% band"),
        *[baseline] * bool((results.peaks.change < 0).any()),
    ]


def raster(ax: Axes, results: Outputs, atom: int) -> None:
    """Draw a dot for each activation around each stimulus, driver above driver."""
    lower, upper = results.support
    lower = min(lower, 0) - 0.2 * upper
    base = 0
    for p, (_, onsets) in enumerate(results.onsets.groupby("driver", sort=False)):
        trials, times, _ = delays(_own(results.activations, atom), onsets, lower, upper)
        size = 2.5 if len(results.onsets) < 300 else 1.2
        ax.plot(times, base + trials + 1, ".", color=colour(p), markersize=size)
        base += len(onsets)
    ax.axvline(0, color=GREY, linewidth=0.6)
    ax.set(xlabel="Delay (s)", ylabel="Trial", xlim=(lower, upper), ylim=(0, base + 1))


def quantile_plot(ax: Axes, results: Outputs, atom: int) -> None:
    """Draw the rescaled gaps against the uniform law, within Kolmogorov's 95% band."""
    own, line = _own(results.quantiles, atom), np.array([0.0, 1.0])
    band = 1.36 / np.sqrt(max(_own(results.links, atom).n_activations.iloc[0], 1))
    ax.fill_between(line, line - band, line + band, color="0.9")
    ax.plot(own.uniform, own.rescaled, color=GREY)
    ax.set(xlabel="Uniform quantile", ylabel="Rescaled gap", xlim=(0, 1), ylim=(0, 1))
