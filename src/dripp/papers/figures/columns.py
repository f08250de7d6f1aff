"""Chosen atoms side by side, as in the paper's Figures 4 and 5."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from dripp.report import panels
from dripp.report.atoms import column
from dripp.report.columns import same_scale
from dripp.report.style import WIDTH, heading, new_figure
from dripp.results.outputs import Outputs


def columns(
    results: Outputs, atoms: Mapping[str, int], extra_rows: int = 0
) -> tuple[Figure, np.ndarray]:
    """Draw a column for each role's atom, as the paper does, on one intensity scale."""
    figure = new_figure(1.55 * (3 + extra_rows), min(WIDTH, 1 + 2.2 * len(atoms)))
    axes = figure.subplots(3 + extra_rows, len(atoms), squeeze=False)
    for views, (role, atom) in zip(axes.T, atoms.items(), strict=True):
        for ax, panel in zip(views, column(results, atom).panels, strict=False):
            panel(ax)
        views[0].set_title(f"Atom {atom}\n{heading(role, '')}")
    same_scale(list(axes[2]))
    for ax in axes[1:3, 1:].flat:
        ax.set_ylabel("")
    figure.suptitle(heading(results.title, results.origin))
    figure.legend(handles=panels.legend(results.drivers), loc="outside lower center", ncols=5)
    return figure, axes
