"""One recording's findings in words: each driver's responses in time order, and the effects."""

from collections.abc import Iterator

import pandas as pd

from dripp.report import effects, scores
from dripp.report.passages import Passage
from dripp.report.sentences import kind, sentence
from dripp.report.wording import none_significant
from dripp.results.outputs import Outputs

_RELIABLE = 0.8


def in_time_order(responses: pd.DataFrame) -> pd.DataFrame:
    """A wave is placed by its peak, and anything else by its start."""
    times = responses.start.where(responses.verdict != "evoked").fillna(responses.latency)
    return responses.loc[times.sort_values(kind="stable").index]


def kinds_of(results: Outputs) -> dict[int, str]:
    return {row.response: kind(results, row) for row in results.responses.itertuples()}


def _told(results: Outputs, responses: pd.DataFrame) -> list[tuple[int | None, str]]:
    return [(row.response, sentence(results, row)) for row in in_time_order(responses).itertuples()]


def _of_driver(results: Outputs, driver: str) -> Passage:
    responses, links = results.responses, results.links[results.links.driver == driver]
    items = _told(results, responses[(responses.driver == driver) & responses.label.isna()])
    are_too_few = (links.verdict == "too few events").all()
    nothing = none_significant(links) if are_too_few else "no brain response is significant"
    simulated = ", SIMULATED" * (results.origin == "simulated")
    heading = f"{driver} ({results.n_trials[driver]} trials{simulated})"
    reliable = set(responses.response[responses.reliability >= _RELIABLE])
    return Passage(heading, items or [(None, f"For {driver}, {nothing}.")], reliable)


def findings(results: Outputs) -> Iterator[Passage]:
    yield from scores.passages(results.scores)
    yield from (_of_driver(results, driver) for driver in results.drivers)
    yield from effects.passages(results.effects, kinds_of(results), results.level, results.n_trials)
    if len(artifacts := results.responses[results.responses.label.notna()]):
        yield Passage("Artifacts that follow the stimuli", _told(results, artifacts))
