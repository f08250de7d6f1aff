"""What subjects share, in the words and units of a reader."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from dripp.report import effects, scores
from dripp.report.findings import in_time_order
from dripp.report.passages import Passage
from dripp.report.sentences import ARTIFACTS, clause
from dripp.report.wording import milliseconds, size_text
from dripp.vocabulary import MINUS, OWN_DATA, PER_UNIT, Kind, plain_channel

_MOST_LINKS = 3  # that are told of each term
_FOR_THESE_ONLY = (
    "These subjects are too few to flip their signs, so the test flips their blocks of trials. The "
    "findings and their intervals hold for these subjects only, and not for a population."
)


def is_in_blocks(*tables: pd.DataFrame) -> bool:
    return any((table.test == "blocks").any() for table in tables)


def kind(row: Any) -> str:
    """Return what a row of group.tsv is, as in `7.5 to 14 Hz activity`."""
    if pd.notna(row.label):
        return ARTIFACTS[row.label]
    if row.kind == Kind.RHYTHM:
        return f"{row.frequency_low:.3g} to {row.frequency_high:.3g} Hz activity"
    return f"{'positive' if row.size > 0 else 'negative'} wave" if row.unit == "µV" else "wave"


def kinds_of(groups: pd.DataFrame) -> dict[int, str]:
    return {row.group: kind(row) for row in groups.itertuples()}


def span(row: Any) -> np.ndarray:
    return np.array([row.start, row.end])


def sentence(row: Any) -> str:
    alone = f"{row.n_subjects or 'none'} show{'s' * (row.n_subjects < 2)} it individually"
    mean = f"That is the mean of {row.n_measured:.0f} subjects, of whom {alone}."
    unsure = " Only the test of all channels shows it." * bool(row.size_low * row.size_high <= 0)
    return f"{clause(row, kind(row), span(row))}. {mean}{unsure}{effects.who_is_missing(row)}"


def readable_groups(groups: pd.DataFrame) -> pd.DataFrame:
    rows = list(groups.itertuples())
    return pd.DataFrame(
        {
            "Response": groups.group,
            "Driver": groups.driver,
            "What": list(map(kind, rows)),
            "Channel": groups.channel.map(plain_channel),
            "Latency, ms": milliseconds(groups.latency),
            "Size": list(map(size_text, rows)),
            "Alone": groups.n_subjects,
            "q": [f"{x:.2g}" for x in groups.q_value],
        }
    )


def strongest_links(links: pd.DataFrame, level: float) -> pd.DataFrame:
    """Return the significant links of the shared atoms that are no artifacts, surest first."""
    links = links[(links.q_value < level) & links.label.isna()]
    return links.iloc[np.lexsort([-links.t.abs(), links.p_value])]


def link_sentence(row: Any) -> str:
    where = f"{row.frequency:.0f} Hz, over {plain_channel(row.channel)}"
    size, *ends = np.sign(row.change) * np.array([row.change, row.change_low, row.change_high])
    digits = max(1 - int(np.log10(size + 1e-9) // 1), 0)
    amount = "{:.{n}f}% ({:.{n}f} to {:.{n}f})".format(size, *sorted(ends), n=digits)
    rate, when = f"the rate of atom {row.atom} ({where})", f"{row.start:.2f} to {row.end:.2f} s"
    test = f"t({row.n_subjects - 1 - row.between:.0f}) = {row.t:.1f}, q = {row.q_value:.2g}"
    if row.term == row.driver and not row.between:
        verb = "rises" if row.change > 0 else "falls"
        return f"After {row.term}, {rate} {verb} by {amount} from {when}; {test}."
    side, by = "higher" if row.change > 0 else "lower", f"by {amount} of its baseline; {test}."
    first, _, second = row.effect.partition(MINUS)
    if pair := effects.pair_of(row):
        first, second = pair
        return f"From {when}, {rate} is {side} after {first} than after {second}, {by}"
    per = f"for each unit of {row.term}"
    per = (
        per if row.effect == PER_UNIT else f"where {row.term} is {first} than where it is {second}"
    )
    return f"From {when} after {row.driver}, {rate} is {side} {per}, {by}"


def _of_links(links: pd.DataFrame, name: str, level: float) -> Passage:
    strongest = strongest_links(links, level)
    told = strongest.groupby(["term", "between"]).head(_MOST_LINKS).sort_index()
    texts = list(map(link_sentence, told.itertuples())) or ["No link is significant."]
    if n_more := len(strongest) - len(told):
        texts.append(f"group_links.tsv has {n_more} more that are significant.")
    return Passage(f"{name}, shared atoms", [(None, text) for text in texts])


def findings(
    tables: Mapping[str, pd.DataFrame], dataset: str, level: float, notes: Sequence[str] = ()
) -> Iterator[Passage]:
    """Tell a data set's responses, effects and artifacts."""
    groups, found, links = (
        tables[n][tables[n].dataset == dataset] for n in ("group", "group_effects", "group_links")
    )
    name = "All subjects" if dataset == OWN_DATA else dataset
    name += " (SIMULATED)" * ("simulated" in {*groups.origin, *links.origin})

    def told(rows: pd.DataFrame) -> list[tuple[Any, str]]:
        return [(row.group, sentence(row)) for row in in_time_order(rows).itertuples()]

    yield from scores.passages(tables["group_scores"].query("dataset == @dataset"))
    if len(links):
        yield _of_links(links, name, level)
    brain, artifacts = groups[groups.label.isna()], groups[groups.label.notna()]
    if brain.empty:
        yield Passage(name, [(None, "No brain response is significant across the subjects.")])
    for driver, own in brain.groupby("driver", sort=False):
        yield Passage(f"{name}, {driver}", told(own))
    for own in effects.passages(found, kinds_of(groups), level):
        yield own._replace(heading=f"{name}, {own.heading}")
    if len(artifacts):
        yield Passage(f"{name}, shared artifacts", told(artifacts))
    if notes := [*[_FOR_THESE_ONLY] * is_in_blocks(groups, found), *notes]:
        yield Passage(f"{name}, notes", [(None, text) for text in notes])
