"""Figures of atoms, each with its topography, its waveform and its intensity after the drivers."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d
from scipy.special import stdtrit

from dripp.report import columns, panels
from dripp.report.columns import Column
from dripp.report.findings import brain_links, shared_links
from dripp.report.style import GREY, colour, heading, literal
from dripp.report.topographies import topography
from dripp.results.links import is_significant
from dripp.results.outputs import Outputs
from dripp.vocabulary import plain_channel

if TYPE_CHECKING:
    from dripp.group.study import Findings

SHEET_DPI = 100
_MOST_LINKED = 10
_SMOOTHING = 1 / 10  # of a link's window and the briefest together: the deviation of a Gaussian
_NONE = "No shared atom is linked to a driver. A study needs --shared-atoms for this figure."
_STRIP = {"left": 0.07, "right": 0.98, "bottom": 0.16, "top": 0.92, "wspace": 0.32, "hspace": 0.5}


def name(results: Outputs, atom: int) -> str:
    return f"Atom {atom}" + " (guided)" * bool(results.atoms.guided[atom])


def column(results: Outputs, atom: int, channel: str | None = None) -> Column:
    links, atoms = results.links[results.links.atom == atom], results.atoms
    words = [*links.label.dropna()[:1], *links.verdict[is_significant(links)].unique()]
    views = [
        partial(topography, weights=atoms.u[atom], info=results.signal.info, marked=channel),
        partial(panels.waveform, v=atoms.v[atom], sfreq=atoms.sfreq),
        partial(panels.intensity, results=results, atom=atom),
    ]
    return Column(f"{name(results, atom)}\n{', '.join(words[:2]) or 'no link'}", views)


def add_legend(figure: Figure, drivers: Sequence[str]) -> Figure:
    place = 0, 1 - 0.22 / figure.get_figheight()
    figure.legend(handles=panels.legend(drivers), loc="upper left", bbox_to_anchor=place, ncols=6)
    return figure


def sheet(results: Outputs, figure: Figure) -> Figure:
    each = [column(results, atom) for atom in range(len(results.atoms.u))]
    title = heading(f"{results.title}: all atoms", results.origin)
    return add_legend(columns.draw(figure, title, each, brief=True), results.drivers)


def linked(results: Outputs) -> Figure | None:
    """Draw the atoms of the brain that the drivers drive, the clearest first."""
    rows = brain_links(results).drop_duplicates("atom").head(_MOST_LINKED).itertuples()
    if not (each := [column(results, row.atom, row.channel) for row in rows]):
        return None
    title = heading(f"{results.title}: the linked atoms", results.origin)
    return add_legend(columns.draw(Figure(), title, each), results.drivers)


def strip(results: Outputs, atom: int, figure: Figure) -> Figure:
    """Draw all six views of one atom."""
    figure.set_size_inches(9, 4.2)
    top, bottom = figure.subplots(2, 3, gridspec_kw=_STRIP)
    for ax, panel in zip([top[0], top[1], bottom[1]], column(results, atom).panels, strict=True):
        panel(ax)
    panels.spectrum(top[2], results.atoms.v[atom], results.atoms.sfreq)
    panels.raster(bottom[0], results, atom)
    panels.quantile_plot(bottom[2], results, atom)
    figure.legend(handles=panels.legend(results.drivers), loc="lower center", ncols=6)
    figure.suptitle(heading(name(results, atom), results.origin), y=0.99)
    return figure


def _mean_intensity(ax: Axes, study: "Findings", row: Any) -> None:
    """Draw each driver's mean rate, smoothed for one link, with its 95% band across subjects."""
    atom = study.atoms[row.atom]
    for number, rates in enumerate(study.intensities.values()):
        delays, usual = rates.delays, rates.levels[:, row.atom].mean()
        width = _SMOOTHING * (atom.briefest + row.end - row.start)
        changes = gaussian_filter1d(
            rates.changes[..., row.atom], width / (np.ptp(delays[:2]) or width)
        )
        each = pd.DataFrame(usual * (rates.baselines[:, [row.atom]] + changes))
        mean, reach = each.mean(), stdtrit(len(each) - 1, 0.975) * each.sem()
        ax.plot(delays, mean, color=colour(number))
        ax.fill_between(delays, mean - reach, mean + reach, color=colour(number), alpha=0.25, lw=0)
    ax.axhline(usual * rates.baselines[:, row.atom].mean(), color=GREY, linestyle=":")
    ax.set(xlabel="Delay (s)", ylabel="Intensity (1/s)", xlim=delays[[0, -1]], ylim=(0, None))


def shared_column(study: "Findings", row: Any) -> Column:
    """Take a row of the group's links."""
    atom = study.atoms[row.atom]
    sign = np.sign(atom.u[study.cohort.column(row.channel)])
    views = [
        partial(topography, weights=sign * atom.u, info=study.cohort.info, marked=row.channel),
        partial(panels.waveform, v=sign * atom.waveform.values, sfreq=atom.waveform.sfreq),
        partial(_mean_intensity, study=study, row=row),
    ]
    place = f"{row.frequency:.0f} Hz, {plain_channel(row.channel)}"
    return Column(literal(f"Atom {row.atom}\n{place}"), views)


def shared(studies: Iterable["Findings"], figure: Figure) -> Figure:
    """Draw the shared atoms that are linked most clearly, of the first study that has any."""
    for study in studies:
        rows = shared_links(study.tables["group_links"], study.cohort.level).drop_duplicates("atom")
        if each := [shared_column(study, row) for row in rows.head(_MOST_LINKED).itertuples()]:
            title = heading(f"{study.title}: the linked atoms", study.origin)
            return add_legend(columns.draw(figure, title, each), list(study.intensities))
    return columns.draw(figure, _NONE, [])
