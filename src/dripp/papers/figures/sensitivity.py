"""Fitted intensities as one setting varies."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from dripp.report.style import literal, new_figure


def sensitivity(table: pd.DataFrame, setting: str, label: str, title: str) -> Figure:
    """Draw a row per role, and a column per solver and driver."""
    rows = table.groupby(["role", "atom"], sort=False)
    columns = table[["solver", "driver"]].drop_duplicates()
    figure = new_figure(1.15 * len(rows) + 1.2)
    axes = figure.subplots(len(rows), len(columns), sharex=True, sharey=True, squeeze=False)
    values = table[setting].unique()
    shades = dict(zip(values, colormaps["viridis"](np.linspace(0, 0.9, len(values))), strict=True))
    for row, ((role, atom), own) in zip(axes, rows, strict=True):
        for ax, (_, panel) in zip(row, own.groupby(["solver", "driver"], sort=False), strict=True):
            # Each line is thinner than the one below it, so that equal fits all show.
            for i, (value, curve) in enumerate(panel.groupby(setting, sort=False)):
                width = 2.4 - 1.7 * i / max(len(values) - 1, 1)
                ax.plot(
                    curve.delay,
                    curve.rate,
                    color=shades[value],
                    linewidth=width,
                    label=f"{value:g}",
                )
        row[0].set_ylabel(f"Atom {atom}, {literal(role)}\nIntensity (1/s)")
    for top, bottom, (solver, driver) in zip(axes[0], axes[-1], columns.to_numpy(), strict=True):
        top.set_title(f"{solver.title()} solver\n{literal(driver)}")
        bottom.set_xlabel("Delay (s)")
    handles = axes[0, 0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=len(values), title=label)
    figure.suptitle(title)
    return figure
