"""Give the templates what they show of one recording, and of a cohort. Each page is one file."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import yaml
from matplotlib.figure import Figure

from dripp.report import atoms, averages, cards, columns, effect_figures, findings, measures
from dripp.report.cautions import cautions
from dripp.report.columns import Column
from dripp.report.findings import Finding
from dripp.report.methods import methods
from dripp.report.rendering import render
from dripp.report.sentences import groups_of, responses_of
from dripp.report.style import as_png, heading, styled
from dripp.report.wording import doubts_of_contrasts, links_table
from dripp.results.links import significant_links
from dripp.results.outputs import Outputs
from dripp.storage import write_text

if TYPE_CHECKING:
    from dripp.group.study import Findings

_DPI = 110
_MOST_CARDS, _MOST_EFFECTS = 16, 8  # figures, of one recording or data set


class _Part:
    """What both kinds of page ask of a recording or a data set."""

    findings: list[Finding]
    responses: pd.DataFrame

    def section(self, name: str) -> list[Finding]:
        return [finding for finding in self.findings if finding.section == name]

    def has_card(self, finding: Finding) -> bool:
        numbers = sorted(x.row.response for x in self.section("responses") if x.row)
        return bool(finding.row) and finding.row.response in numbers[:_MOST_CARDS]


class Recording(_Part):
    def __init__(self, results: Outputs) -> None:
        self.results, self.title, self.origin = results, results.title, results.origin
        self.findings, self.responses = list(findings.of_recording(results)), responses_of(results)
        self.scores, self.score_courses = results.scores, results.views.scores
        self.effects = results.effects[results.effects.q_value < results.level]
        self.drivers, self.legend = results.drivers, results.drivers

    def column(self, finding: Finding) -> Column:
        if finding.section == "links":
            return atoms.column(self.results, finding.row.atom, finding.row.channel)
        return cards.column(self.results, finding.row)

    def linked_atoms(self) -> Figure | None:
        return atoms.linked(self.results)

    def average(self, driver: str) -> Figure:
        return averages.of_driver(self.results, driver, self.responses, Figure())

    def card(self, row: Any) -> Figure:
        return cards.draw(self.results, row, Figure())

    def effect(self, row: Any) -> Figure | None:
        """A contrast's figure serves all measures of its place, and goes with the surest."""
        views = self.results.views
        found: list[Any] = [x for x in views.scatters if x.row == row.Index]
        found += [x for x in views.comparisons if self._place(x.row) == row.Index]
        return effect_figures.draw(row, found[0], self.responses) if found else None

    def _place(self, number: int) -> int | None:
        same = ["term", "driver", "channel", "latency"]
        place = self.results.effects.loc[number, same].tolist()
        rows = [x.row for x in self.section("effects") if x.row]
        return next((x.Index for x in rows if [getattr(x, name) for name in same] == place), None)


class Cohort(_Part):
    def __init__(self, study: "Findings") -> None:
        self.study, self.title, self.origin = study, study.title, study.origin
        notes = [*study.notes, *doubts_of_contrasts(study.tables["group_contrasts"])]
        self.findings = findings.of_cohort(
            study.tables, study.name, study.averages, study.cohort.level, notes
        )
        self.responses, effects = groups_of(study.tables["group"]), study.tables["group_effects"]
        self.scores, self.score_courses = study.tables["group_scores"], study.score_courses
        self.effects = effects[effects.q_value < study.cohort.level]
        self.drivers, self.legend = list(study.averages), list(study.intensities)

    def column(self, finding: Finding) -> Column:
        draw = atoms.shared_column if finding.section == "links" else cards.group_column
        return draw(self.study, finding.row)

    def linked_atoms(self) -> Figure | None:
        is_linked = any(finding.row for finding in self.section("links"))
        return atoms.shared([self.study], Figure()) if is_linked else None

    def average(self, driver: str) -> Figure:
        title = heading(f"{self.title}: grand average after {driver}", self.origin)
        view, names = self.study.averages[driver], self.study.cohort.info.ch_names
        return averages.draw(
            Figure(), title, view, names, self.responses[self.responses.driver == driver]
        )

    def card(self, row: Any) -> Figure:
        return cards.of_group(self.study, row)

    def effect(self, row: Any) -> Figure | None:
        if row.Index not in self._drawn:
            return None
        return effect_figures.of_group(self.study, row, self.responses)

    @cached_property
    def _drawn(self) -> list[int]:
        rows = sorted((x.row for x in self.section("effects") if x.row), key=lambda x: x.q_value)
        return [row.Index for row in rows[:_MOST_EFFECTS]]


def _headlines(parts: Sequence[Recording | Cohort]) -> Iterator[tuple[Recording | Cohort, Finding]]:
    for finding in findings.headlines(x for part in parts for x in part.findings):
        yield next(part for part in parts if any(x is finding for x in part.findings)), finding


def overview(parts: Sequence[Recording | Cohort]) -> Figure:
    """Draw the responses and the links among the headlines. Without any, draw an average."""
    each, legend = list[Column](), list[str]()
    for part, finding in _headlines(parts):
        if finding.section != "effects":
            title, views = part.column(finding)
            each.append(
                Column(
                    f"{heading(part.title, '')}, " * (len(parts) > 1) + title, [views[0], views[-1]]
                )
            )
            legend = part.legend if finding.section == "links" else legend
    if not each and parts and parts[0].drivers:
        return parts[0].average(parts[0].drivers[0])
    is_simulated = any(part.origin == "simulated" for part in parts)
    title = heading(
        "The clearest findings" if each else "No group findings", "simulated" * is_simulated
    )
    figure = columns.draw(Figure(), title, each)
    return atoms.add_legend(figure, legend) if legend else figure


def _embedded(figure: Figure | bytes) -> tuple[str, int]:
    """Return a picture's address, and its width in pixels."""
    png = figure if isinstance(figure, bytes) else as_png(figure, _DPI)
    return f"data:image/png;base64,{base64.b64encode(png).decode()}", int.from_bytes(png[16:20])


def _write(
    template: str, parts: Sequence[Recording | Cohort], path: str | Path, **more: Any
) -> None:
    def measure(part: Recording | Cohort, name: str) -> Figure:
        return measures.draw(part.scores, part.score_courses, name, Figure())

    drawing = {"embedded": _embedded, "overview": overview, "measure": measure}
    write_text(
        render(template, parts=parts, headlines=list(_headlines(parts)), **drawing, **more), path
    )


@styled()
def write_recording(results: Outputs, path: str | Path, sheet: bytes | None = None) -> None:
    """`sheet` is the picture of all atoms, if it has been drawn already."""
    _write(
        "recording.html",
        [Recording(results)],
        path,
        title=results.title,
        results=results,
        sheet=sheet or atoms.sheet(results, Figure()),
        links=links_table(significant_links(results.links), results.peaks),
        averages=averages,
        notes=cautions(results),
        methods=methods(results),
        settings=yaml.safe_dump(results.provenance, sort_keys=False, allow_unicode=True),
    )


@styled()
def write_cohort(
    title: str,
    studies: Sequence["Findings"],
    path: Path,
    pages: Mapping[str, Path] | None = None,
    failures: pd.DataFrame | None = None,
    simulated: Sequence[str] = (),
) -> None:
    """It links to the `pages` of the recordings. `simulated` names such data sets."""
    more = {"pages": pages or {}, "failures": [] if failures is None else failures}
    _write(
        "cohort.html", list(map(Cohort, studies)), path, title=title, simulated=simulated, **more
    )
