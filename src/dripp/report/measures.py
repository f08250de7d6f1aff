"""A planned measure in words and in a figure, for one recording or for a cohort."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from dripp.errors import InputError, suggest
from dripp.report import courses, style
from dripp.report.scores import definition
from dripp.results.layout import folder_name
from dripp.results.views import Course

_PANEL = 3.7, 2.5  # inches


def draw(scores: pd.DataFrame, lines: Sequence[Course], name: str, figure: Figure) -> Figure:
    """Draw the conditions, and beside them the contrasts. `lines` follow the rows of `scores`."""
    rows = scores[scores.measure == name]
    if rows.empty:
        raise InputError(
            f"There is no measure {name!r}. {suggest(str(name), scores.measure.unique())}"
        )
    drawn = [row for row in rows.itertuples() if len(lines[row.Index].delays)]
    conditions, first = [row for row in drawn if pd.isna(row.effect)], next(rows.itertuples())
    panels = [conditions, *([row] for row in drawn if pd.notna(row.effect))] if drawn else []
    n_across, n_down = 1 + (len(panels) > 1), max(-(-len(panels) // 2), 1)
    figure.set_size_inches(_PANEL[0] * max(n_across, 1.5), _PANEL[1] * n_down + 0.4)
    figure.set_layout_engine("constrained")
    figure.suptitle(style.heading(f"{name}: {definition(first)}", first.origin))
    for place, panel in enumerate(panels):
        ax = figure.add_subplot(n_down, n_across, place + 1)
        for number, row in enumerate(panel):
            colour = style.GREY if place else style.colour(number)
            courses.with_band(ax, lines[row.Index], color=colour, label=style.literal(row.term))
        ax.axvspan(first.start, first.end, color="0.92", zorder=0)
        ax.axhline(0, color=style.GREY, linewidth=0.6)
        courses.time_axis(ax, max((lines[row.Index].delays for row in panel), key=len))
        what = "Change in power" if first.unit == "%" else "Amplitude"
        ax.set_ylabel(f"{'Difference' if place else what} ({first.unit})")
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)
    return figure


def figures(scores: pd.DataFrame, lines: Sequence[Course]) -> Iterator[tuple[Any, Figure]]:
    return ((name, draw(scores, lines, name, Figure())) for name in scores.measure.unique())


def save(scores: pd.DataFrame, lines: Sequence[Course], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in figures(scores, lines):
        style.save(figure, [folder / f"{folder_name(name)}.{x}" for x in ("svg", "png")], dpi=300)
