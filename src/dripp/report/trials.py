"""A response's single trials, as an image."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dripp.report.style import GREY, heading, literal
from dripp.report.wording import name_response
from dripp.results.outputs import Outputs


def draw(ax: Axes, results: Outputs, response: pd.Series) -> None:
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


def image(results: Outputs, response: pd.Series, figure: Figure) -> Figure:
    figure.set_size_inches(4.5, 3.4)
    margins = {"left": 0.13, "right": 0.95, "bottom": 0.14, "top": 0.85}
    draw(figure.subplots(gridspec_kw=margins), results, response)
    figure.suptitle(heading(f"Response {response.response}", results.origin), y=0.99)
    return figure
