"""Draw the stored views of the signal: plain averages, changes in power, and single trials."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dripp.errors import listing
from dripp.report.style import COLOURS, GREY, heading, literal
from dripp.report.wording import name_response, plain_channel
from dripp.results.outputs import Outputs

_MEG_UNITS = {"grad": ("fT/cm", 1e13), "mag": ("fT", 1e15)}
_TOO_LARGE_FOR_VOLTS = 0.01
_MOST_NAMED = 4  # channels in a legend
_COLOUR_RANGE = (1.0, 8.0)  # the least and the most decibels that the colours span on each side
_FREQUENCY_TICKS = (1, 2, 5, 10, 20, 40, 80, 160, 320)


def unit(results: Outputs, average: np.ndarray) -> tuple[str, float]:
    """Return the unit to draw in, and its factor. The signal has that of its commonest type."""
    commonest = next(iter(results.preparation.type_scales))
    if commonest in _MEG_UNITS:
        return _MEG_UNITS[commonest]
    # A table or an array has no unit, unless the user gave one.
    return ("file's unit", 1.0) if np.abs(average).max() > _TOO_LARGE_FOR_VOLTS else ("µV", 1e6)


def butterfly(ax: Axes, results: Outputs, driver: str, with_artifacts: bool = False) -> None:
    """Draw the average of each channel."""
    epochs, names = results.epochs[driver], results.signal.ch_names
    name, factor = unit(results, epochs.average)
    values = factor * (epochs.before if with_artifacts else epochs.average)
    if len(names) <= _MOST_NAMED:
        for channel, own, style in zip(names, values, ("-", "--", ":", "-."), strict=False):
            ax.plot(epochs.delays, own, style, color=GREY, linewidth=0.9, label=literal(channel))
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), handlelength=1.6, borderaxespad=0.2)
    else:
        lines = [np.column_stack([epochs.delays, own]) for own in values]
        opacity = min(1, 3 / np.sqrt(len(names)))
        ax.add_collection(LineCollection(lines, colors=GREY, linewidths=0.5, alpha=opacity))
        ax.autoscale_view()
    ax.yaxis.set_major_locator(MaxNLocator(4))
    ax.set_ylabel(f"Average ({name})")


def power(ax: Axes, bar: Axes, results: Outputs, driver: str) -> None:
    """Draw the change in power at the channels where the driver's responses are strongest."""
    epochs, names = results.epochs[driver], results.signal.ch_names
    channels = [names[channel] for channel in epochs.channels]
    decibels = 10 * np.log10(np.maximum(1 + epochs.power_change, np.finfo(float).eps))
    top = np.clip(np.quantile(np.abs(decibels), 0.95), *_COLOUR_RANGE)
    look = {"cmap": "RdBu_r", "vmin": -top, "vmax": top, "rasterized": True}
    mesh = ax.pcolormesh(epochs.delays, epochs.frequencies, decibels, **look)
    ax.set(yscale="log", ylabel="Frequency (Hz)", ylim=epochs.frequencies[[0, -1]])
    ticks = [f for f in _FREQUENCY_TICKS if epochs.frequencies[0] <= f <= epochs.frequencies[-1]]
    ax.set_yticks(ticks, map(str, ticks))
    ax.minorticks_off()
    title = f"Change in power at {listing(map(plain_channel, channels))}"
    ax.set_title(literal(title), loc="left", y=1, pad=3)
    ax.figure.colorbar(mesh, bar, format="{x:g} dB", ticks=MaxNLocator(4, integer=True))


def two_averages(ax: Axes, results: Outputs, drivers: Sequence[str], channel: int) -> None:
    """Draw the averages of two drivers at one channel."""
    both = [results.epochs[driver] for driver in drivers]
    name, factor = unit(results, np.array([epochs.average for epochs in both]))
    for driver, epochs, colour in zip(drivers, both, COLOURS, strict=False):
        label = literal(f"{driver} ({epochs.n_trials} trials)")
        ax.plot(epochs.delays, factor * epochs.average[channel], color=colour, label=label)
    ax.axvline(0, color=GREY, linewidth=0.6)
    ax.set(xlabel="Time after the stimulus (s)", xlim=both[0].delays[[0, -1]])
    where = plain_channel(results.signal.ch_names[channel])
    ax.set_ylabel(literal(f"Average at {where} ({name})"))


def _trials(ax: Axes, results: Outputs, response: pd.Series) -> None:
    """Draw the trials from the earliest to the latest, or a fall's from the deepest."""
    is_evoked, is_fall = response.verdict == "evoked", response.verdict == "suppressed"
    delays, epochs, latencies = results.views.responses[response.response]
    ax.set_title(literal(name_response(response)))
    if not len(latencies):
        ax.text(0.5, 0.5, "No trial is whole", ha="center", transform=ax.transAxes)
        return
    top = np.quantile(np.abs(epochs), 0.98) or 1
    look = {"cmap": "RdBu_r", "vmin": -top} if is_evoked else {"cmap": "Blues", "vmin": 0}
    extent = (1000 * delays[0], 1000 * delays[-1], 0.5, len(latencies) + 0.5)
    shown = ax.imshow(
        epochs, aspect="auto", origin="lower", extent=extent, interpolation="none", vmax=top, **look
    )
    ax.figure.colorbar(shown, ax=ax, label="Signal (SD)" if is_evoked else "Activations (1/s)")
    ax.plot(1000 * latencies, np.arange(len(latencies)) + 1, ".", color="black", markersize=2)
    ax.axvline(0, color=GREY, linewidth=0.6)
    ax.set(xlabel="Delay (ms)", ylabel=f"Trials, by {'depth' if is_fall else 'latency'}")
    ax.set(xlim=extent[:2], ylim=extent[2:])


def trials_image(results: Outputs, response: pd.Series, figure: Figure) -> Figure:
    figure.set_size_inches(4.5, 3.4)
    margins = {"left": 0.13, "right": 0.95, "bottom": 0.14, "top": 0.85}
    _trials(figure.subplots(gridspec_kw=margins), results, response)
    figure.suptitle(heading(f"Response {response.response}", results.origin), y=0.99)
    return figure
