"""Figures of whole atoms: the sheet of all, and the report's strip."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dripp.report import panels
from dripp.report.style import heading
from dripp.report.wording import name_response
from dripp.results.outputs import Outputs
from dripp.results.ranking import is_called, with_further_peaks


def three_views(axes: np.ndarray, results: Outputs, atom: int) -> None:
    panels.topography(axes[0], results.atoms.u[atom], results.signal.info)
    panels.waveform(axes[1], results.atoms.v[atom], results.atoms.sfreq)
    panels.intensity(axes[2], results, atom)


def verdicts(results: Outputs, atom: int) -> list[str]:
    """Return the kinds of response that an atom was found to have, in the order of the drivers."""
    rows = with_further_peaks(results.links[results.links.atom == atom], results.peaks)
    return list(rows.verdict[is_called(rows)].unique())


def name(results: Outputs, atom: int) -> str:
    return f"Atom {atom}" + " (guided)" * bool(results.atoms.guided[atom])


def same_scale(axes: Collection[Axes]) -> None:
    """On a scale of its own, every atom's best chance peak would look like a response."""
    top = max(ax.get_ylim()[1] for ax in axes)
    for ax in axes:
        ax.set_ylim(0, top)


def sheet(results: Outputs, figure: Figure) -> Figure:
    """Draw every atom. The layout is fixed, since solving it would take most of the time."""
    n_atoms = len(results.atoms.u)
    n_columns = min(n_atoms, 2 if n_atoms <= 20 else 3)
    n_rows = -(-n_atoms // n_columns)
    width, height = 6.4 * n_columns, 1.6 * n_rows + 0.7  # inches
    figure.set_size_inches(width, height)
    for atom, rows in results.links.groupby("atom"):
        left, bottom = 6.4 * (atom % n_columns), height - 1.6 * (atom // n_columns) - 1.9
        boxes = [(0.6, 1.05), (2.3, 1.55), (4.5, 1.7)]
        axes = [
            figure.add_axes(((left + x) / width, bottom / height, w / width, 0.95 / height))
            for x, w in boxes
        ]
        three_views(np.array(axes), results, atom)
        for ax in axes[1:]:
            ax.xaxis.set_major_locator(MaxNLocator(3))
            ax.yaxis.set_major_locator(MaxNLocator(2))
        first = rows.iloc[0]
        label = f"\n{first.label}" if isinstance(first.label, str) else ""
        axes[0].set_title(name(results, atom) + label, y=1, fontweight="bold")
        axes[1].set_title(f"{first.n_activations} activations", y=1)
        axes[2].set_title(", ".join(verdicts(results, atom)) or first.verdict, y=1)
    same_scale(figure.axes[2::3])
    figure.suptitle(heading(results.title, results.origin), y=1 - 0.1 / height)
    handles = panels.intensity_legend(results)
    figure.legend(
        handles=handles, loc="upper center", bbox_to_anchor=(0.5, 1 - 0.28 / height), ncols=6
    )
    return figure


def strip(results: Outputs, atom: int, figure: Figure) -> Figure:
    """Draw all six views of one atom."""
    figure.set_size_inches(9, 4.2)
    margins = {
        "left": 0.07,
        "right": 0.98,
        "bottom": 0.16,
        "top": 0.92,
        "wspace": 0.32,
        "hspace": 0.5,
    }
    top, bottom = figure.subplots(2, 3, gridspec_kw=margins)
    three_views(np.array([top[0], top[1], bottom[1]]), results, atom)
    panels.spectrum(top[2], results.atoms.v[atom], results.atoms.sfreq)
    panels.raster(bottom[0], results, atom)
    panels.quantile_plot(bottom[2], results, atom)
    figure.legend(handles=panels.intensity_legend(results), loc="lower center", ncols=6)
    for ax in (*top[1:], *bottom):
        ax.locator_params(nbins=4)
    figure.suptitle(heading(name(results, atom), results.origin), y=0.99)
    return figure


def response_strip(results: Outputs, response: pd.Series, figure: Figure) -> Figure:
    """Draw the views of the atom that shows a row of `responses` best."""
    strip(results, response.atom, figure)
    title = f"{name_response(response)}. {name(results, response.atom)}"
    figure.suptitle(heading(title, results.origin), y=0.99)
    return figure
