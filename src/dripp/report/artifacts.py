"""The report's section on artifacts: what was subtracted, and what follows the stimuli."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from dripp.report import courses, page
from dripp.report.style import WIDTH, heading, literal, titled_figure
from dripp.report.topographies import Topographies
from dripp.report.wording import readable_responses
from dripp.results.outputs import Outputs
from dripp.vocabulary import plain_channel

_MOST_DRIVERS = 4
_MARGINS = {"left": 0.09, "right": 0.98, "bottom": 0.2, "top": 0.78, "wspace": 0.08}
_SOURCES_IN_A_ROW = 6
_SUBTRACTED = (
    "These sources were subtracted before the averages, the single trials and the waves were "
    "measured. Each map is a source's topography. Below them, each driver's average is shown with "
    "the sources and without them. --keep-artifacts leaves them in."
)
_KEPT = "These sources were found, but were left in the signal as you asked."


def _sources(results: Outputs, maps: Topographies) -> Figure:
    artifacts, names = results.artifacts, results.signal.ch_names
    n_rows = -(-len(artifacts.labels) // _SOURCES_IN_A_ROW)
    figure = titled_figure(0.3 + 1.5 * n_rows, "The sources of artifacts", results.origin)
    n_columns = min(len(artifacts.labels), _SOURCES_IN_A_ROW)
    for place, (label, u) in enumerate(zip(artifacts.labels, artifacts.topographies, strict=True)):
        ax = figure.add_subplot(n_rows, n_columns, place + 1)
        maps.draw(ax, u)
        ax.set_title(literal(f"{label}\n{plain_channel(names[np.abs(u).argmax()])}"))
    return figure


def _before_and_after(results: Outputs, driver: str) -> Figure:
    figure, view = Figure(figsize=(WIDTH, 2.2)), results.averages[driver]
    figure.suptitle(heading(f"The average after {driver}", results.origin))
    axes = figure.subplots(1, 2, sharey=True, gridspec_kw=_MARGINS)
    both = {"With the artifacts": view.before, "Cleaned": view.average}
    for ax, (title, values) in zip(axes, both.items(), strict=True):
        courses.butterfly(ax, view.delays, values, view.unit, results.signal.ch_names)
        ax.set_title(title, y=1)
        ax.label_outer()
    axes[0].set_ylim(np.min([*both.values()]), np.max([*both.values()]))
    return figure


def _removed(results: Outputs, maps: Topographies) -> Iterator[str]:
    if not len(results.artifacts.labels):
        yield page.paragraph("No source was subtracted from the signal.")
        return
    yield page.paragraph(_SUBTRACTED if results.artifacts.are_subtracted else _KEPT)
    yield page.image(_sources(results, maps), "The topographies of the artifacts")
    for driver in results.drivers[:_MOST_DRIVERS]:
        if results.artifacts.are_subtracted:
            yield page.image(_before_and_after(results, driver), f"{driver}, before and after")


def _following(results: Outputs) -> Iterator[str]:
    rows = results.responses[results.responses.label.notna()]
    if rows.empty:
        yield page.paragraph("No artifact that dripp recognises follows the stimuli.")
        return
    yield page.paragraph("These artifacts follow the stimuli, so they may distort a plain average.")
    yield page.table(readable_responses(rows))


def section(results: Outputs, maps: Topographies) -> str:
    return "".join([*_following(results), *_removed(results, maps)])
