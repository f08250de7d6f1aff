"""The figures of the usual analyses: ICA, averages, time-frequency and dipoles."""

from collections.abc import Mapping

import mne
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from scipy.signal import find_peaks

from dripp.papers.figures.columns import columns
from dripp.report.style import GREY, colour, literal, titled_figure
from dripp.report.topographies import topography
from dripp.results.outputs import Outputs


def _figure(height: float, title: str, results: Outputs) -> Figure:
    return titled_figure(height, f"{results.title}: {title}", results.origin)


def ica_traces(results: Outputs, traces: pd.DataFrame, maps: np.ndarray) -> Figure:
    """Draw each trace, with the map of those that are components."""
    names = traces.columns[1:]
    figure = _figure(1.1 * len(names) + 0.5, "independent components", results)
    axes = figure.subplots(len(names), 2, width_ratios=[5, 1], squeeze=False)
    for i, ((trace, side), name) in enumerate(zip(axes, names, strict=True)):
        trace.plot(traces.time, traces[name], color=GREY, linewidth=0.6)
        trace.set(ylabel=literal(name).replace(" (", "\n("), xlim=traces.time.iloc[[0, -1]])
        if i < len(maps):
            topography(side, maps[i], results.signal.info)
        else:
            side.set_axis_off()
    axes[-1, 0].set_xlabel("Time (s)")
    return figure


def ica_matches(results: Outputs, matches: pd.DataFrame, maps: np.ndarray) -> Figure:
    figure = _figure(3.6, "atoms and their nearest independent components", results)
    axes = figure.subplots(2, len(matches), squeeze=False)
    for (top, bottom), row in zip(axes.T, matches.itertuples(), strict=True):
        topography(top, results.atoms.u[row.atom], results.signal.info)
        topography(bottom, maps[row.component], results.signal.info)
        top.set_title(f"Atom {row.atom}, {literal(row.role)}")
        bottom.set_title(f"ICA {row.component}: cosine {row.cosine:.3f}")
    return figure


def evoked(results: Outputs, driver: str, average: pd.DataFrame) -> Figure:
    """Draw every channel's average, and the field at its three largest peaks."""
    figure = _figure(3.6, f"average after {driver} stimuli", results)
    axes = figure.subplot_mosaic("012\nttt", height_ratios=[1, 1.4])
    times, data = average.time.to_numpy(), average.drop(columns="time").to_numpy()
    axes["t"].plot(times, 1e13 * data, color=GREY, linewidth=0.3, alpha=0.6)
    axes["t"].set(xlabel="Time (s)", ylabel="Gradient (fT/cm)", xlim=times[[0, -1]])
    power = np.square(data).sum(axis=1) * (times > 0)
    peaks = find_peaks(power, distance=5)[0]
    for name, peak in zip("012", np.sort(peaks[np.argsort(-power[peaks])[:3]]), strict=False):
        topography(axes[name], data[peak], results.signal.info)
        axes[name].set_title(f"{1000 * times[peak]:.0f} ms")
        axes["t"].axvline(times[peak], color=colour(1), linewidth=0.8)
    return figure


def time_frequency(results: Outputs, power: mne.time_frequency.AverageTFR) -> Figure:
    """Draw the mean power over channels, and its map at the paper's two points."""
    figure = _figure(3.9, "power after the stimulus, less the baseline's", results)
    axes = figure.subplot_mosaic("01\ntt", height_ratios=[1, 1.5])
    plane = 1e26 * power.data.mean(axis=0)
    limit = np.abs(plane).max()
    look = {
        "cmap": "RdBu_r",
        "vmin": -limit,
        "vmax": limit,
        "shading": "gouraud",
        "rasterized": True,
    }
    mesh = axes["t"].pcolormesh(power.times, power.freqs, plane, **look)
    axes["t"].set(yscale="log", xlabel="Time (s)", ylabel="Frequency (Hz)")
    axes["t"].set_yticks(power.freqs, [f"{hertz:.1f}" for hertz in power.freqs])
    axes["t"].minorticks_off()
    figure.colorbar(mesh, ax=axes["t"], label="Power ((fT/cm)²)")
    for name, time in zip("01", (1.0, 1.3), strict=True):
        topography(axes[name], power.data[:, 1, np.abs(power.times - time).argmin()], power.info)
        axes[name].set_title(f"{time} s, {power.freqs[1]:.1f} Hz")
        axes["t"].plot(time, power.freqs[1], "+", color="white")
    return figure


def dipole(ax: Axes, row: pd.Series, vertical: str = "y") -> None:
    """Draw a row of `fit_dipoles` within the scalp's outline, from above (y) or behind (z)."""
    centre = row.centre_x, row[f"centre_{vertical}"]
    ax.add_patch(Circle(centre, row.radius, fill=False, color=GREY))
    place, towards = (row.x, row[vertical]), (25 * row.towards_x, 25 * row[f"towards_{vertical}"])
    ax.plot(*place, "o", color=colour(5), markersize=4)
    ax.arrow(*place, *towards, color=colour(5), head_width=6)
    ax.set(
        aspect="equal", xlabel="Right (mm)", ylabel={"y": "Front (mm)", "z": "Up (mm)"}[vertical]
    )
    if vertical == "y":
        ax.set_title(f"Dipole: {row.goodness:.0%} fit")


def with_dipoles(results: Outputs, atoms: Mapping[str, int], dipoles: pd.DataFrame) -> Figure:
    """Draw the atoms as the paper does, each above two views of its dipole."""
    figure, axes = columns(results, atoms, extra_rows=2)
    for column, (_, row) in zip(axes.T, dipoles.iterrows(), strict=True):
        dipole(column[3], row, "y")
        dipole(column[4], row, "z")
    return figure
