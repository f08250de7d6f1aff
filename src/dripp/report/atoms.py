"""Figures of whole atoms: the sheet of all, and the strip of one."""

from collections.abc import Collection, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dripp.report import panels
from dripp.report.style import GREY, WIDTH, as_png, axes_at, heading, text_at
from dripp.report.topographies import Topographies
from dripp.results.links import is_significant
from dripp.results.outputs import Outputs

SHEET_DPI = 120
# The sheet, in inches: an atom's cell, and the left edge and width of each of its panels.
_COLUMN, _ROW, _PANEL, _BOXES = 5.6, 1.25, 0.9, [(0.55, 1.0), (1.7, 1.4), (3.7, 1.7)]
_HEAD, _FOOT, _FOR_NAMES = 0.55, 0.5, 0.4  # above the rows, below them, and below bars
_STRIP_MARGINS = {
    "left": 0.07,
    "right": 0.98,
    "bottom": 0.16,
    "top": 0.92,
    "wspace": 0.32,
    "hspace": 0.5,
}


def three_views(axes: Sequence[Axes], results: Outputs, atom: int, maps: Topographies) -> None:
    maps.draw(axes[0], results.atoms.u[atom])
    panels.waveform(axes[1], results.atoms.v[atom], results.atoms.sfreq)
    panels.intensity(axes[2], results, atom)


def verdicts(results: Outputs, atom: int) -> list[str]:
    """Return the kinds of response that an atom was found to have."""
    links, peaks = results.links, results.peaks
    own = links.verdict[(links.atom == atom) & is_significant(links)]
    return list(dict.fromkeys([*own, *peaks.verdict[(peaks.atom == atom) & (peaks.peak > 0)]]))


def name(results: Outputs, atom: int) -> str:
    return f"Atom {atom}" + " (guided)" * bool(results.atoms.guided[atom])


def same_scale(axes: Collection[Axes]) -> None:
    """On a scale of its own, every atom's best chance peak would look like a response."""
    top = max(ax.get_ylim()[1] for ax in axes)
    for ax in axes:
        ax.set_ylim(0, top)


def _finish_axes(wave: Axes, rate: Axes, is_last_row: bool) -> None:
    """Only the last row has ticks, which would take most of a sheet's time."""
    if is_last_row:
        wave.set(xlabel="Time in the atom (s)", yticks=[])
        wave.spines.left.set_visible(False)
        for ax in (wave, rate):
            ax.locator_params(nbins=3)
    else:
        wave.set_axis_off()
        rate.xaxis.set_visible(False)
        rate.yaxis.set_visible(False)


def _cell(figure: Figure, left: float, bottom: float, title: str, facts: str) -> list[Axes]:
    """Return the three axes of an atom on the sheet, given their corner in inches."""
    above = bottom + _PANEL + 0.06
    text_at(figure, left + _BOXES[0][0], above, title, weight="bold", fontsize=9)
    text_at(figure, left + sum(_BOXES[2]), above, facts, ha="right")
    return [axes_at(figure, left + x, bottom, width, _PANEL) for x, width in _BOXES]


def sheet(results: Outputs, figure: Figure) -> Figure:
    """Draw all atoms. The layout is fixed, since solving it would be slow."""
    atoms, maps = range(len(results.atoms.u)), Topographies(results.signal.info)
    n_columns = min(len(atoms), 2 if len(atoms) <= 20 else 3)
    row_height = _ROW + _FOR_NAMES * (not maps.are_maps)
    height = _HEAD + row_height * -(-len(atoms) // n_columns) + _FOOT
    figure.set_size_inches(max(_COLUMN * n_columns, WIDTH), height)
    firsts = results.links.groupby("atom").first()
    times = np.arange(results.atoms.v.shape[1]) / results.atoms.sfreq
    for place, atom in enumerate(atoms):
        (row, column), first = divmod(place, n_columns), firsts.loc[atom]
        title = name(results, atom) + (f": {first.label}" if isinstance(first.label, str) else "")
        found = ", ".join(verdicts(results, atom)) or first.verdict
        corner = _COLUMN * column, height - _HEAD - row_height * row - _ROW
        head, wave, rate = _cell(
            figure, *corner, title, f"{first.n_activations} activations; {found}"
        )
        maps.draw(head, results.atoms.u[atom])
        wave.plot(times, results.atoms.v[atom], color=GREY)
        panels.intensity(rate, results, atom)
        _finish_axes(wave, rate, is_last_row=place + n_columns >= len(atoms))
    same_scale(figure.axes[2::3])
    title = f"{results.title}: topography, waveform and intensity, on the last row's scales"
    figure.suptitle(heading(title, results.origin), y=1 - 0.1 / height)
    handles = panels.intensity_legend(results)
    figure.legend(
        handles=handles, loc="upper center", bbox_to_anchor=(0.5, 1 - 0.28 / height), ncols=6
    )
    return figure


def sheet_as_png(results: Outputs) -> bytes:
    return as_png(sheet(results, Figure()), SHEET_DPI)


def strip(results: Outputs, atom: int, figure: Figure) -> Figure:
    """Draw all six views of one atom."""
    figure.set_size_inches(9, 4.2)
    top, bottom = figure.subplots(2, 3, gridspec_kw=_STRIP_MARGINS)
    three_views([top[0], top[1], bottom[1]], results, atom, Topographies(results.signal.info))
    panels.spectrum(top[2], results.atoms.v[atom], results.atoms.sfreq)
    panels.raster(bottom[0], results, atom)
    panels.quantile_plot(bottom[2], results, atom)
    for ax in (*top[1:], *bottom):
        ax.locator_params(nbins=4)
    figure.legend(handles=panels.intensity_legend(results), loc="lower center", ncols=6)
    figure.suptitle(heading(name(results, atom), results.origin), y=0.99)
    return figure
