"""What the report shows of the robust and the phasic-event engines."""

import numpy as np
from matplotlib.figure import Figure

from dripp.report.panels import delays
from dripp.report.style import GREY, colour, literal, titled_figure
from dripp.results.outputs import Outputs


def weights(results: Outputs) -> Figure:
    """Draw the samples' weight over time, averaged over the length of an atom."""
    atoms, preparation = results.atoms, results.preparation
    assert atoms.weights is not None
    figure = titled_figure(2.2, "Weight of the samples", results.origin, 9)
    ax, length = figure.subplots(), atoms.v.shape[1]
    pieces = np.split(atoms.weights, np.cumsum(np.diff(atoms.stretches[:, 1:]))[:-1])
    for (run, start, _), piece in zip(atoms.stretches, pieces, strict=True):
        edges = np.append(np.arange(0, len(piece), length), len(piece))
        means = np.add.reduceat(piece, edges[:-1]) / np.diff(edges)
        times = (preparation.first_sample(run) + start + edges) / atoms.sfreq
        ax.stairs(means, times, baseline=1, fill=True, color=colour(5))
    end = sum(preparation.n_times) / atoms.sfreq
    ax.set(xlabel="Time, runs end to end (s)", ylabel="Weight", xlim=(0, end), ylim=(0, 1.02))
    return figure


def peristimulus(results: Outputs) -> Figure:
    """Draw all atoms' events around each driver: a raster marked by amplitude, and their rate."""
    (lower, upper), events = results.support, results.activations
    figure = titled_figure(4.2, "Phasic events around the stimuli", results.origin, 9)
    axes = figure.subplots(
        2, len(results.drivers), sharex=True, squeeze=False, height_ratios=[2, 1]
    )
    edges = np.linspace(min(lower, -abs(upper) / 2), upper, 31)
    scale = {
        "vmin": 1,
        "vmax": events.amplitude.quantile(0.98) / results.atoms.penalty if len(events) else 2,
    }
    for p, ((top, bottom), driver) in enumerate(zip(axes.T, results.drivers, strict=True)):
        onsets = results.onsets[results.onsets.driver == driver]
        trials, times, rows = delays(events, onsets, edges[0], upper)
        sizes = events.amplitude[rows] / results.atoms.penalty
        dots = top.scatter(times, trials + 1, 12, sizes, **scale)
        top.set(
            title=literal(driver), ylabel="Trial", ylim=(0, len(onsets) + 1), xlim=edges[[0, -1]]
        )
        rates = np.histogram(times, edges)[0] / (len(onsets) * np.diff(edges))
        bottom.stairs(rates, edges, fill=True, color=colour(p))
        bottom.set(xlabel="Delay (s)", ylabel="Events (1/s)")
    for ax in axes.flat:
        ax.axvline(0, color=GREY, linewidth=0.6)
    figure.colorbar(dots, ax=axes[0], label="Amplitude / noise threshold")
    return figure
