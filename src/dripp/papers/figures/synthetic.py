"""The figures of simulated events: the illustration, the synthetic study and the calibration."""

from collections.abc import Mapping
from functools import partial

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from dripp.report.style import GREY, colour, titled_figure

_KERNELS = ("wide", "sharp")


_figure = partial(titled_figure, origin="simulated")


def illustration(table: pd.DataFrame) -> Figure:
    figure = _figure(3.4, "From a signal to a driven point process")
    axes = figure.subplot_mosaic("sa\nc.\ni.", width_ratios=[5, 1])
    axes["s"].plot(table.time, table.signal, linewidth=0.7)
    axes["s"].set_ylabel("Signal\n(a.u.)")
    axes["a"].plot(table.time, table.atom, color=colour(1))
    axes["a"].set(title="Atom", xlabel="Time (s)", yticks=[])
    active = table[table.activation > 0]
    axes["c"].vlines(active.time, 0, active.activation, "black")
    axes["c"].set(ylabel="Activations\n(a.u.)", ylim=(0, 1.1))
    axes["i"].plot(table.time, table.intensity, color=GREY, label="Intensity")
    top = 1.5 * table.intensity.max()
    axes["i"].vlines(
        table.time[table.stimulus > 0], 0, top / 1.5, colour(2), "dashed", label="Stimuli"
    )
    axes["i"].set(xlabel="Time (s)", ylabel="Intensity\n(1/s)", ylim=(0, top))
    axes["i"].legend(ncols=2, loc="upper right", borderaxespad=0)
    for name in "sci":
        axes[name].set_xlim(0, table.time.max())
    return figure


def recoveries(table: pd.DataFrame) -> Figure:
    size = f"T = {table.duration.max():g} s, P/S = {table.fraction.max():g}"
    figure = _figure(2.4, f"True and fitted intensities, {size}")
    for ax, kernel in zip(figure.subplots(1, 2, sharey=True), _KERNELS, strict=True):
        for repetition, curve in table[table.kernel == kernel].groupby("repetition"):
            label = None if repetition else f"Fitted, {table.repetition.nunique()} draws"
            ax.plot(curve.delay, curve.fitted, color=colour(0), alpha=0.4, label=label)
        ax.plot(curve.delay, curve.true, "k--", linewidth=0.9, label="True")
        ax.set(title=f"{kernel.title()} kernel", xlabel="Delay (s)")
    figure.axes[0].set(ylabel="Intensity (1/s)", ylim=(0, None))
    figure.axes[0].legend()
    return figure


def errors(table: pd.DataFrame, statistic: str) -> Figure:
    """Draw the `mean` or the `std` of the relative error over T and P/S."""
    name = {"mean": "Mean", "std": "Standard deviation"}[statistic]
    figure = _figure(2.3, f"{name} of the relative error, over {table.n.max()} repetitions")
    scale = LogNorm(table[statistic].min(), table[statistic].max())
    axes = figure.subplots(1, 2, sharey=True)
    for ax, kernel in zip(axes, _KERNELS, strict=True):
        grid = table[table.kernel == kernel].pivot(
            index="fraction", columns="duration", values=statistic
        )
        grid = grid.rename(columns="{:g}".format).iloc[::-1]
        sns.heatmap(
            grid,
            ax=ax,
            norm=scale,
            cmap="viridis",
            cbar=False,
            annot=True,
            fmt=".3f",
            annot_kws={"size": 6.5},
        )
        ax.set(title=f"{kernel.title()} kernel", xlabel="T (s)", ylabel="P/S" * (ax is axes[0]))
        ax.tick_params(rotation=0, labelsize=7)
    ticks = LogLocator(subs=(1, 2, 5))
    figure.colorbar(
        axes[0].collections[0], ax=axes, label="Relative error", ticks=ticks, format="%g"
    ).minorticks_off()
    return figure


def timings(table: pd.DataFrame) -> Figure:
    figure = _figure(2.5, "Time of 50 EM steps", width=3.8)
    ax = figure.subplots()
    ax.plot(table.duration, 1000 * table["mean"], "o-", markersize=3, label="Mean")
    ax.fill_between(
        table.duration, 1000 * table.low, 1000 * table.high, alpha=0.3, label="95% interval"
    )
    ax.set(xscale="log", xlabel="T (s)", ylabel="Time per fit (ms)", ylim=(0, None))
    ax.legend()
    return figure


def convergence(table: pd.DataFrame, truth: Mapping[str, float]) -> Figure:
    """Draw each run's loss and parameters, beside the true ones."""
    figure = _figure(3.8, "The paper's EM from smart and random starts")
    axes = figure.subplots(2, 4, sharex=True).T.ravel()
    order = ["excess", "baseline", *(f"{v}_{k}" for v in ("alpha", "m", "sigma") for k in _KERNELS)]
    table = table.assign(excess=table.nll - table.nll.min() + 1e-3)
    for ax, name in zip(axes, order, strict=True):
        for (start, repetition), run in table.groupby(["start", "repetition"]):
            look = (
                {"color": colour(0)} if start == "smart" else {"color": colour(1), "linewidth": 0.7}
            )
            ax.plot(
                run.step, run[name], label=None if repetition else f"{start.title()} start", **look
            )
        unit = {"baseline": " (1/s)", "m": " (s)", "sigma": " (s)"}.get(name.split("_")[0], "")
        ax.set_ylabel(name.replace("_", ", ") + unit)
        if name in truth:
            ax.axhline(
                truth[name],
                color="black",
                linestyle="--",
                linewidth=0.8,
                label="Truth",
            )
    axes[0].set(yscale="log", ylabel="Loss above the best")
    for ax in axes[1::2]:
        ax.set_xlabel("EM step")
    figure.legend(*axes[1].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _rates(ax: Axes, rows: pd.DataFrame, names: list[str], nominal: float | None) -> None:
    """Draw each rate and its interval in the row of its name."""
    for i, stimuli in enumerate(["jittered", "periodic"]):
        own = rows[rows.stimuli == stimuli]
        places = own.name.map(names.index) + 0.3 * i - 0.15
        margins, label = [own.rate - own.low, own.high - own.rate], f"{stimuli.title()} stimuli"
        ax.errorbar(own.rate, places, xerr=margins, fmt="os"[i], markersize=3, label=label)
    if nominal:
        ax.axvline(nominal, color=GREY, linestyle="--", linewidth=0.8)
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5]))
    ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")


def calibration(table: pd.DataFrame) -> Figure:
    """Draw the false findings at each level, and below them the other rates."""
    first, second = (table.measure.str.split().str[n] for n in (0, 1))
    names = table.activations.mask(second == "covered", first + " interval, " + table.activations)
    table = table.assign(name=names.mask(table.level.notna(), second + ", " + names))
    tested = table[table.level.notna()]
    panels = {
        "Other false findings": (table[(first == "false") & table.level.isna()], None),
        "Found": (table[second == "found"], None),
        "95% intervals that cover the truth": (table[second == "covered"], 0.95),
    }
    heights = [rows.name.nunique() + 3 for rows in (tested, *(own for own, _ in panels.values()))]
    figure = _figure(0.17 * sum(heights) + 0.8, "Calibration")
    top, *others = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    levels = tested.groupby("level", sort=False)
    for ax, (level, rows) in zip(top.subplots(1, len(levels), sharey=True), levels, strict=True):
        _rates(ax, rows, list(tested.name.unique()), level)
        ax.set(xlabel=f"False at {level:g}", xlim=(0, None))
    for part, (label, (rows, nominal)) in zip(others, panels.items(), strict=True):
        _rates(ax := part.subplots(), rows, list(rows.name.unique()), nominal)
        ax.set_xlabel(label)
    title = "Rate and its 95% interval"
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2, title=title)
    return figure
