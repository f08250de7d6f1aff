"""The links of a study's shared atoms, drawn as in Figure 4 of Allain et al. (2022)."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d
from scipy.special import stdtrit

from dripp.group.links import SharedAtom
from dripp.group.study import Findings
from dripp.report import courses
from dripp.report.group import strongest_links
from dripp.report.style import GREY, axes_at, colour, heading, literal, text_at
from dripp.report.topographies import Topographies
from dripp.vocabulary import plain_channel

_MOST_ATOMS = 8  # of each data set
_SMOOTHING = 1 / 10  # of a link's window and the briefest together: the deviation of a Gaussian
# In inches: a row, the bottom and the height of its panels, and each one's left edge and width.
_ROW, _BOTTOM, _HEIGHT = (8.2, 2.2), 0.45, 1.3
_MAP, _WAVEFORM, _INTENSITY = (0.15, 1.3), (1.75, 1.6), (4.1, 3.9)
_NONE = "No shared atom is linked to a driver. A study needs --shared-atoms for this figure."


def _intensities(ax: Axes, study: Findings, atom: SharedAtom, seconds: float) -> None:
    """Draw each driver's mean rate with its 95% band across the subjects, over the baseline.

    It is smoothed for a change that lasts so many `seconds`.
    """
    for number, (driver, rates) in enumerate(study.intensities.items()):
        delays, usual = rates.delays, rates.levels[:, atom.number].mean()
        deviation = _SMOOTHING * (atom.briefest + seconds) / (np.ptp(delays[:2]) or atom.briefest)
        baselines = usual * rates.baselines[:, [atom.number]]
        each = baselines + usual * gaussian_filter1d(rates.changes[..., atom.number], deviation)
        mean, n = each.mean(axis=0), len(each)
        reach = stdtrit(n - 1, 0.975) * each.std(axis=0, ddof=1) / np.sqrt(n)
        ax.plot(delays, mean, color=colour(number), label=literal(driver))
        ax.fill_between(delays, mean - reach, mean + reach, color=colour(number), alpha=0.25, lw=0)
    ax.axhline(baselines.mean(), color=GREY, linestyle="--", linewidth=0.8, label="baseline")
    courses.time_axis(ax, np.sort(np.hstack([x.delays for x in study.intensities.values()])))
    ax.set(ylabel="Activations per second", ylim=(0, None))
    ax.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=4, borderaxespad=0, fontsize=7)


def _draw_row(figure: Figure, bottom: float, study: Findings, row: Any, maps: Topographies) -> None:
    atom = study.atoms[row.atom]
    head, wave, intensity = (
        axes_at(figure, left, bottom + _BOTTOM, width, _HEIGHT)
        for left, width in (_MAP, _WAVEFORM, _INTENSITY)
    )
    sign = np.sign(atom.u[study.cohort.column(row.channel)])
    maps.draw(head, sign * atom.u, row.channel)
    v = sign * atom.waveform.values
    wave.plot(np.arange(len(v)) / atom.waveform.sfreq, v, color=GREY)
    wave.set(xlabel="Time in the atom (s)", yticks=[])
    wave.spines.left.set_visible(False)
    _intensities(intensity, study, atom, row.end - row.start)
    title = f"{study.title}, atom {row.atom}: {row.frequency:.0f} Hz, {plain_channel(row.channel)}"
    text_at(figure, _MAP[0], bottom + _ROW[1] - 0.2, heading(title, study.origin), fontsize=10)


def _shown(study: Findings) -> Iterator[tuple[Findings, Any, Topographies]]:
    links: pd.DataFrame = strongest_links(study.tables["group_links"], study.cohort.level)
    if rows := list(links.drop_duplicates("atom").head(_MOST_ATOMS).itertuples()):
        maps = Topographies(study.cohort.info)
        yield from ((study, row, maps) for row in rows)


def draw(studies: Iterable[Findings], figure: Figure) -> Figure:
    """Draw a row for each of the atoms that are linked most clearly."""
    shown = [each for study in studies for each in _shown(study)]
    figure.set_size_inches(_ROW[0], _ROW[1] * len(shown) or 0.6)
    if not shown:
        figure.suptitle(_NONE)
    for place, row in enumerate(reversed(shown)):
        _draw_row(figure, _ROW[1] * place, *row)
    return figure
