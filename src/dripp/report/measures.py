"""A planned measure's figure, for one recording or for a cohort."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from dripp.errors import InputError, suggest
from dripp.report import courses, style
from dripp.report.sentences import definition
from dripp.results.layout import folder_name
from dripp.results.views import Course

_PANEL = 3.7, 2.5  # inches


def draw(scores: pd.DataFrame, lines: Sequence[Course], name: str, figure: Figure) -> Figure:
    """Draw the conditions, and then each contrast. `lines` follow the rows of `scores`."""
    if not (rows := list(scores[scores.measure == name].itertuples())):
        advice = suggest(str(name), scores.measure.unique())
        raise InputError(f"There is no measure {name!r}. {advice}")
    first, drawn = rows[0], [row for row in rows if len(lines[row.Index].delays)]
    conditions = [row for row in drawn if pd.isna(row.effect)]
    panels = [conditions, *([row] for row in drawn if pd.notna(row.effect))] if drawn else []
    n_across, n_down = 1 + (len(panels) > 1), max(-(-len(panels) // 2), 1)
    figure.set_size_inches(_PANEL[0] * max(n_across, 1.5), _PANEL[1] * n_down + 0.4)
    figure.set_layout_engine("constrained")
    figure.suptitle(style.heading(f"{name}: {definition(first)}", first.origin), x=0.01, ha="left")
    for place, panel in enumerate(panels):
        ax = figure.add_subplot(n_down, n_across, place + 1)
        what = "Difference" if place else "Change in power" if first.unit == "%" else "Amplitude"
        named = {style.literal(row.term): lines[row.Index] for row in panel}
        courses.compared(ax, named, f"{what} ({first.unit})")
        ax.axvspan(first.start, first.end, color="0.92", zorder=0)
    return figure


def save(scores: pd.DataFrame, lines: Sequence[Course], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name in scores.measure.unique():
        files = [folder / f"{folder_name(name)}.{suffix}" for suffix in ("svg", "png")]
        style.save(draw(scores, lines, name, Figure()), files, dpi=300)
