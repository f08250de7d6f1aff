"""The figure that sets dripp beside the permutation test on the average."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from dripp.report.style import GREY, colour, heading, new_figure
from dripp.vocabulary import Case

_METHODS = {"dripp": "dripp", "average": "Test of the average"}
_NEAR = 50  # ms
_PER_ROW = 2


def _latencies(ax: Axes, real: pd.DataFrame) -> None:
    both = real[real.average_found & real.dripp_found]
    x, y = 1000 * both.average_latency, 1000 * both.dripp_latency
    ends = np.array([0, 1.1 * np.nanmax([*x, *y, 2 * _NEAR])])
    ax.fill_between(ends, ends - _NEAR, ends + _NEAR, color="0.9", label=f"within {_NEAR} ms")
    ax.plot(x, y, "o", color=GREY, markersize=3, label="a recording's driver")
    ax.set(xlabel="Peak of the average (ms)", ylabel="Nearest of dripp's first three (ms)")
    ax.set(xlim=ends, ylim=ends, title=heading("Latency with the real stimuli", _origin(real)))
    ax.legend(loc="upper left")


def _origin(real: pd.DataFrame) -> str:
    return "simulated" if (real.origin == "simulated").any() else "recorded"


def _shares(ax: Axes, real: pd.DataFrame, nulls: pd.DataFrame) -> None:
    stimuli = "Real stimuli" + ",\nSIMULATED data" * (_origin(real) == "simulated")
    groups = {stimuli: real, "SIMULATED stimuli,\nno response": nulls}
    groups = {name: own for name, own in groups.items() if len(own)}
    for place, (method, label) in enumerate(_METHODS.items()):
        found = [own[f"{method}_found"] for own in groups.values()]
        places = np.arange(len(groups)) + 0.4 * place - 0.2
        bars = ax.bar(places, [x.mean() for x in found], 0.38, color=colour(place), label=label)
        ax.bar_label(bars, [f"{x.sum()}/{len(x)}" for x in found])
    ax.set_xticks(range(len(groups)), list(groups))
    ax.set(ylabel="A response is reported", ylim=(0, 1.1), title="Findings and false findings")
    ax.yaxis.set_major_formatter(PercentFormatter(1))


def _curves(ax: Axes, planted: pd.DataFrame, jitter: float) -> None:
    by_size = planted.groupby("size")
    for place, method in enumerate(_METHODS):
        ax.plot(by_size[f"{method}_found"].mean(), "o-", color=colour(place), markersize=3)
    sizes = sorted(planted["size"].unique())
    ax.set(xscale="log", xlabel="Peak, in deviations of the background", ylim=(-0.03, 1.03))
    ax.set_xticks(sizes, [f"{size:g}" for size in sizes])
    ax.minorticks_off()
    ax.set(ylabel=f"Found, of {by_size.size().max()} runs")
    ax.set(title=f"SIMULATED response, jitter {1000 * jitter:g} ms")
    ax.yaxis.set_major_formatter(PercentFormatter(1))


def validation_figure(table: pd.DataFrame) -> Figure:
    """Draw the real drivers, the made-up stimuli, and a pair of curves for each planted jitter."""
    real, nulls, planted = (table[table.case == case] for case in Case)
    n_panels = 2 + planted.jitter.nunique()
    n_rows = -(-n_panels // _PER_ROW)
    figure = new_figure(2.7 * n_rows + 0.3)
    axes = [figure.add_subplot(n_rows, _PER_ROW, place + 1) for place in range(n_panels)]
    _shares(axes[0], real, nulls)
    _latencies(axes[1], real)
    for ax, (jitter, own) in zip(axes[2:], planted.groupby("jitter"), strict=True):
        _curves(ax, own, jitter)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
