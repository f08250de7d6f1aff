"""What an analysis has found, in sentences. The report, the terminal and notebooks share them.

A row whose interval includes zero stays in its table, and is only counted here.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dripp.report import effects, sentences
from dripp.report.wording import estimate_of
from dripp.results.links import significant_links
from dripp.results.outputs import Outputs
from dripp.signal.scalp import Scalp
from dripp.signal.shapes import Waveform
from dripp.vocabulary import OWN_DATA, Doubt

_MOST_LINKS, _MOST_EFFECTS = 3, 6  # that are told of each term
_N_HEADLINES = 5
_DOUBTS: dict[str, str] = {
    Doubt.TOO_FEW_TRIALS: "Too few trials have a value to tell.",
    Doubt.DRIFT: "It cannot be told from slow drift, or from the other covariates.",
}
_IN_BLOCKS = "Its values come in blocks, so the test needs many of them."
_FOR_THESE_ONLY = (
    "These subjects are too few to flip their signs, so the test flips their blocks of trials. The "
    "findings and their intervals hold for these subjects only, and not for a population."
)


class Finding(NamedTuple):
    section: str  # measures, links, responses, effects, artifacts or notes
    heading: str
    sentence: str
    row: Any = None  # of the section's table. A remark has none.
    driver: str | None = None  # in the section of the responses

    @property
    def text(self) -> str:
        number = getattr(self.row, "response", None)
        return self.sentence if pd.isna(number) else f"{self.sentence} [Response {number:.0f}]"

    @property
    def strength(self) -> float:
        """Its estimate, in widths of its interval. In a cohort, more subjects count for more."""
        name = next(x for x in ("size", "alpha", "estimate", "change") if x in self.row._fields)
        value, low, high = estimate_of(self.row, name)
        value *= np.sqrt(getattr(self.row, "share", 1))
        return float(np.nan_to_num(abs(value) / ((high - low) or np.nan)))


def as_text(findings: Iterable[Finding]) -> str:
    passages = groupby(findings, lambda finding: finding.heading)
    return "\n\n".join(
        "\n  ".join([f"{name}:", *(x.text for x in each)]) for name, each in passages
    )


def headlines(findings: Iterable[Finding]) -> list[Finding]:
    """Choose the clearest link and effect, and the clearest wave and rhythm of each driver."""
    sections, taken, ranked = ["responses", "effects", "links"], Counter[tuple](), []
    claims = [x for x in findings if x.section in sections and x.row]
    for finding in sorted(claims, key=lambda x: -x.strength):
        kind = (finding.heading, str(finding.row.kind)) if finding.section == "responses" else ()
        taken[family := (finding.section, *kind)] += 1
        # The first link and the first effect have a place. Further ones yield to responses.
        ranked.append((taken[family] if kind else 3 * (taken[family] - 1), finding))
    chosen = sorted(ranked, key=lambda pair: pair[0])
    return sorted((x for _, x in chosen[:_N_HEADLINES]), key=lambda x: sections.index(x.section))


def brain_links(results: Outputs) -> pd.DataFrame:
    """Return a recording's significant links but those of artifacts, with their atoms' places."""
    links, atoms = significant_links(results.links), results.atoms
    links, scalp = links[links.label.isna()], Scalp.of(results.signal.info)
    shapes = [Waveform(atoms.v[atom], atoms.sfreq, atoms.time_scale) for atom in links.atom]
    return links.assign(
        channel=[results.signal.ch_names[scalp.named_channel(atoms.u[k])] for k in links.atom],
        frequency=[shape.frequency if shape.oscillates else np.nan for shape in shapes],
    )


def shared_links(links: pd.DataFrame, level: float) -> pd.DataFrame:
    """Return the same of a group's links, the surest first."""
    links = links[(links.q_value < level) & links.label.isna()]
    return links.iloc[np.lexsort([-links.t.abs(), links.p_value])]


def _of_scores(scores: pd.DataFrame, simulated: str) -> Iterator[Finding]:
    for row in scores.itertuples():
        heading = f"{row.measure} (planned{simulated}), {sentences.definition(row)}"
        yield Finding("measures", heading, sentences.of_score(row), row)


def _of_links(
    links: pd.DataFrame, told: pd.DataFrame, tell: Callable, heading: str
) -> Iterator[Finding]:
    yield from (Finding("links", heading, tell(row), row) for row in told.itertuples())
    if n_more := len(links) - len(told):
        yield Finding("links", heading, f"Further significant links, in the table: {n_more}.")


def _of_responses(
    rows: pd.DataFrame, tell: Callable, heading: str, driver: str | None = None
) -> list[Finding]:
    """Without a `driver`, they are artifacts."""
    section = "responses" if driver else "artifacts"
    clear = list(filter(sentences.is_clear, sentences.in_time_order(rows).itertuples()))
    found = [Finding(section, heading, tell(row), row, driver) for row in clear]
    return found + [
        Finding(section, heading, text, None, driver) for text in _unclear(len(rows) - len(clear))
    ]


def _unclear(n_rows: int) -> list[str]:
    text = f"Significant, but with an interval that includes zero, in the table: {n_rows}."
    return [text] * bool(n_rows)


def _of_effects(
    table: pd.DataFrame, responses: pd.DataFrame, level: float, n_trials: Mapping[str, int]
) -> Iterator[Finding]:
    """A recording gives each driver's `n_trials`."""
    headings = pd.Series(map(effects.heading, table.itertuples()), table.index, object)
    for heading, rows in table.groupby(headings, sort=False):
        first, significant = next(rows.itertuples()), rows[rows.q_value < level]
        is_contrast, doubt = effects.pair_of(first), str(first.doubt)
        if n_trials and not is_contrast and (n := n_trials[first.driver] - first.n_trials) > 0:
            heading += f" ({n} of its trials cannot be used)"
        told = effects.worth_telling(significant, responses)
        for row in sorted(told[:_MOST_EFFECTS], key=lambda row: row.latency):
            yield Finding("effects", heading, effects.sentence(row, responses), row)
        remarks = [_DOUBTS.get(doubt, "No effect is significant.")] * significant.empty
        remarks += [f"Further effects, in the table: {len(told) - _MOST_EFFECTS}."] * (
            len(told) > _MOST_EFFECTS
        )
        remarks += _unclear((significant.low * significant.high <= 0).sum())
        remarks += [_IN_BLOCKS] * (doubt == Doubt.IN_BLOCKS and not is_contrast)
        if missing := sentences.who_is_missing(first):
            remarks.append(f"This test rests on {rows.n_subjects.max()} subjects.{missing}")
        yield from (Finding("effects", heading, text) for text in remarks)


def of_recording(results: Outputs) -> Iterator[Finding]:
    def tell(row: Any) -> str:
        return sentences.of_response(row, results.trials)

    responses, simulated = (
        sentences.responses_of(results),
        ", SIMULATED" * (results.origin == "simulated"),
    )
    yield from _of_scores(results.scores, simulated)
    links = brain_links(results)
    told = links[~(links.alpha_low * links.alpha_high <= 0)].groupby("driver").head(_MOST_LINKS)
    yield from _of_links(links, told, sentences.of_link, f"Atoms{simulated}")
    for driver, n_trials in results.n_trials.items():
        rows = responses[(responses.driver == driver) & responses.label.isna()]
        heading = f"{driver} ({n_trials} trials{simulated})"
        yield from _of_responses(rows, tell, heading, driver)
        if rows.empty:
            are_few = (
                results.links.verdict[results.links.driver == driver] == "too few events"
            ).all()
            why = "there are too few stimuli or activations to tell" * int(are_few)
            text = f"For {driver}, {why or 'no brain response is significant'}."
            yield Finding("responses", heading, text, None, driver)
    yield from _of_effects(results.effects, responses, results.level, results.n_trials)
    artifacts = responses[responses.label.notna()]
    yield from _of_responses(artifacts, tell, "Artifacts that follow the stimuli")


def of_cohort(
    tables: Mapping[str, pd.DataFrame],
    dataset: str,
    drivers: Iterable[str],
    level: float,
    notes: Sequence[str],
) -> list[Finding]:
    """Take the tables of the group, which may hold other data sets too."""
    names = "group", "group_effects", "group_links", "group_scores"
    groups, table, links, scores = (tables[x][tables[x].dataset == dataset] for x in names)
    responses, found = sentences.groups_of(groups), list(_of_scores(scores, ""))
    if len(links):
        told = (
            (strongest := shared_links(links, level)).groupby(["term", "between"]).head(_MOST_LINKS)
        )
        found += _of_links(strongest, told.sort_index(), sentences.of_shared_link, "shared atoms")
        found += [Finding("links", "shared atoms", "No link is significant.")] * strongest.empty
    brain, artifacts = responses[responses.label.isna()], responses[responses.label.notna()]
    for driver in drivers:
        rows, none = brain[brain.driver == driver], "No brain response is significant."
        found += _of_responses(rows, sentences.of_group, driver, driver)
        found += [Finding("responses", driver, none, None, driver)] * rows.empty
    found += _of_effects(table, responses, level, {})
    found += _of_responses(artifacts, sentences.of_group, "shared artifacts")
    is_fixed = "blocks" in {*groups.test, *table.test}
    found += [Finding("notes", "notes", text) for text in [*[_FOR_THESE_ONLY] * is_fixed, *notes]]
    name = "All subjects" if dataset == OWN_DATA else dataset
    name += " (SIMULATED)" * ("simulated" in {*groups.origin, *links.origin, *scores.origin})
    return [finding._replace(heading=f"{name}, {finding.heading}") for finding in found]
