"""The effects of contrasts and covariates, in the words and units of a reader."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from dripp.errors import listing
from dripp.report.passages import Passage
from dripp.report.sentences import name_of
from dripp.report.wording import amount_text, milliseconds
from dripp.vocabulary import ESTIMATE, MINUS, PER_UNIT, Doubt, Measure, plain_channel

_DOUBTS: dict[str, str] = {
    Doubt.TOO_FEW_TRIALS: "Too few trials have a value to tell.",
    Doubt.DRIFT: "It cannot be told from slow drift, or from the other covariates.",
}
_IN_BLOCKS = "Its values come in blocks, so the test needs many of them."


def pair_of(row: Any) -> tuple[str, str] | None:
    """Return the two sides of a contrast's row."""
    if named := re.fullmatch(r"\((.*)\) - \((.*)\)", row.effect):
        return named[1], named[2]
    parts = row.term.split(" - ")  # a driver's own name may have that too
    pairs = ((" - ".join(parts[:n]), " - ".join(parts[n:])) for n in range(1, len(parts)))
    return next((pair for pair in pairs if MINUS.join(pair) == row.effect), None)


def shown_unit(row: Any) -> tuple[float, str]:
    """Return the factor and the unit in which a reader wants a row's estimate."""
    return (1000, "ms") if row.unit == "s" else (1, row.unit)


def _estimate(row: Any, is_signed: bool = True) -> str:
    scale, unit = shown_unit(row)
    scale *= -1 if row.estimate < 0 and not is_signed else 1
    return amount_text([scale * getattr(row, name) for name in ESTIMATE], unit, is_signed)


def readable_effects(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Response": rows.response.astype("Int64").astype("string").fillna("none"),
            "Driver": rows.driver,
            "Term": rows.term,
            "At, ms": milliseconds(rows.latency),
            "Channel": rows.channel.map(plain_channel),
            "Measure": rows.measure,
            "Estimate": [_estimate(row) for row in rows.itertuples()],
            "q": [f"{q:.2g}" for q in rows.q_value],
        }
    )


def subject_of(row: Any, kinds: Mapping[int, str]) -> str:
    """Name what a row is of. `kinds` says what each response is."""
    if pd.notna(row.response):
        return name_of(row, kinds[row.response])
    place = f"over {plain_channel(row.channel)} at {milliseconds([row.latency])[0]} ms"
    return (
        f"activity near {row.frequency:.0f} Hz {place}"
        if row.unit == "%"
        else f"the average {place}"
    )


def _how(row: Any, what: str) -> tuple[str, str]:
    """Return the words for the estimate's sign, and what a percentage is of."""
    is_more = row.estimate > 0
    if row.measure == Measure.LATENCY:
        verb = "comes" if what.endswith("wave") else "changes"
        return f"{verb} {'later' if is_more else 'earlier'}", ""
    if row.measure == Measure.RATE:
        of_what = " of its mean rate" * (row.unit == "%")
        return f"occurs {'more' if is_more else 'less'} often", of_what
    if row.unit == "%":
        return f"has {'more' if is_more else 'less'} power", " of the baseline"
    if what in ("positive wave", "negative wave"):
        return f"is {'larger' if is_more == what.startswith('positive') else 'smaller'}", ""
    return f"is more {'positive' if is_more else 'negative'}", ""


def _is_clear(row: Any) -> bool:
    return not row.low * row.high <= 0


def _sentence(row: Any, kinds: Mapping[int, str]) -> str:
    what = kinds[row.response] if pd.notna(row.response) else ""
    subject, (how, of_what), pair = subject_of(row, kinds), _how(row, what), pair_of(row)
    subject, amount = subject[0].upper() + subject[1:], _estimate(row, is_signed=False) + of_what
    if not _is_clear(row):  # the test sees more than the estimate does
        cause = f"between {' and '.join(pair)}" if pair else f"with {row.term}"
        return f"{subject} differs in {row.measure} {cause}, by an unsure amount: {_estimate(row)}."
    if pair:
        return f"{subject} {how} after {pair[0]} than after {pair[1]}, by {amount}."
    kind, _, usual = row.effect.partition(MINUS)
    if usual:
        return f"{subject} {how} where {row.term} is {kind} than where it is {usual}, by {amount}."
    return f"{subject} {how} as {row.term} grows, by {amount} for each unit of {row.term}."


def told_once(rows: pd.DataFrame, kinds: Mapping[int, str]) -> pd.DataFrame:
    """Both drivers of a contrast may have one response. Keep the surer row of two such."""
    rows = rows.sort_values("q_value", kind="stable")
    said = [
        (row.effect, row.term, row.measure, subject_of(row, kinds), row.estimate > 0)
        for row in rows.itertuples()
    ]
    return rows[~pd.Series(said, rows.index, object).duplicated()].sort_index()


def sentences(rows: pd.DataFrame, kinds: Mapping[int, str]) -> Iterator[tuple[Any, str]]:
    """Tell the significant rows of one term. A rate is left out where the size says the same."""
    known = list(rows.dropna(subset="response").itertuples())
    sized = {row.response for row in known if row.measure == Measure.SIZE and _is_clear(row)}
    for row in told_once(rows, kinds).sort_values("latency", kind="stable").itertuples():
        if row.measure != Measure.RATE or row.response not in sized:
            yield row.response, _sentence(row, kinds)


def who_is_missing(row: Any) -> str:
    """Take a row of a cohort's tables."""
    if pd.isna(names := getattr(row, "missing", None)):
        return ""
    return f" It leaves out {listing(str(names).split(', '), 8)}, for lack of data."


def _heading(row: Any, n_trials: Mapping[str, int] | None) -> str:
    if pair_of(row):
        return row.effect if MINUS in row.effect else f"{row.term}, {row.effect}"
    name = row.term if row.effect == PER_UNIT else f"{row.term}, {row.effect}"
    if n_trials is None:
        return f"{name}, " + ("across subjects" if row.between else f"after {row.driver}")
    n_missing = n_trials[row.driver] - row.n_trials
    missing = f" ({n_missing} of its trials cannot be used)" * (n_missing > 0)
    return f"{name}, after {row.driver}{missing}"


def passages(
    effects: pd.DataFrame,
    kinds: Mapping[int, str],
    level: float,
    n_trials: Mapping[str, int] | None = None,
) -> Iterator[Passage]:
    """Tell each contrast and covariate. A recording gives each driver's `n_trials`."""
    headings = [_heading(row, n_trials) for row in effects.itertuples()]
    for heading, own in effects.groupby(pd.Series(headings, effects.index, object), sort=False):
        first, rows = next(own.itertuples()), own[own.q_value < level]
        items = list(sentences(rows, kinds))
        doubt = str(getattr(first, "doubt", ""))
        remarks = [] if items else [_DOUBTS.get(doubt, "No effect is significant.")]
        remarks += [_IN_BLOCKS] * (doubt == Doubt.IN_BLOCKS and not pair_of(first))
        if missing := who_is_missing(first):
            remarks.append(f"This test rests on {own.n_subjects.max()} subjects.{missing}")
        yield Passage(heading, [*items, *((None, text) for text in remarks)])
