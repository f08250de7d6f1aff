"""The effect of a contrast or a covariate, in a sentence."""

import re
from typing import Any

import pandas as pd

from dripp.report.wording import POINTS, amount, estimate_of, milliseconds, probability
from dripp.vocabulary import MINUS, PER_UNIT, Measure, plain_channel

_SAME_TIME = 0.1  # of a latency


def pair_of(row: Any) -> tuple[str, str] | None:
    """Return the two sides of a contrast's row, without their weights."""
    if named := re.fullmatch(r"\((.*)\) - \((.*)\)", re.sub(r"[\d.]+\*", "", row.effect)):
        return named[1], named[2]
    parts = row.term.split(" - ")  # a driver's own name may have that too
    pairs = ((" - ".join(parts[:n]), " - ".join(parts[n:])) for n in range(1, len(parts)))
    return next((pair for pair in pairs if MINUS.join(pair) == row.effect), None)


def shown_unit(row: Any) -> tuple[float, str]:
    """Return the factor and the unit in which a reader wants a row's estimate."""
    return (1000, "ms") if row.unit == "s" else (1, row.unit)


def estimate_text(row: Any, signed: bool = True) -> str:
    scale, unit = shown_unit(row)
    if row.measure == Measure.RATE and unit == "%":
        scale, unit = 0.01, "times its mean rate"
    return amount(scale * estimate_of(row, "estimate"), POINTS if unit == "%" else unit, signed)


def _what(row: Any, responses: pd.DataFrame) -> str:
    return (
        responses.what[responses.response == row.response].iloc[0] if pd.notna(row.response) else ""
    )


def subject_of(row: Any, responses: pd.DataFrame) -> str:
    """Name what a row is of, as in `the positive wave over Pz at 505 ms`."""
    what = _what(row, responses)
    when = f" at {milliseconds([row.latency])[0]} ms" * (not what or what.endswith("wave"))
    other = f"activity near {row.frequency:.0f} Hz" if row.unit == "%" else "the ERP"
    return f"{f'the {what}' if what else other} over {plain_channel(row.channel)}{when}"


def comparison_of(row: Any, size: str) -> str:
    """Return what a row compares, as in `after a than after b, by 3 µV`."""
    if pair := pair_of(row):
        named = f" in the contrast {row.term}" * (MINUS not in row.effect)
        return f"after {pair[0]} than after {pair[1]}, by {size}{named}"
    if row.effect == PER_UNIT:
        return f"as {row.term} grows, by {size} for each unit of {row.term}"
    kind, _, usual = row.effect.partition(MINUS)
    return f"where {row.term} is {kind} than where it is {usual}, by {size}"


def _how(row: Any, what: str) -> str:
    is_more = row.estimate > 0
    if row.measure == Measure.LATENCY:
        return (
            f"{'comes' if what.endswith('wave') else 'changes'} {'later' if is_more else 'earlier'}"
        )
    if row.measure == Measure.RATE:
        return f"occurs {'more' if is_more else 'less'} often"
    if row.unit == "%":
        return f"has {'more' if is_more else 'less'} power"
    if what in ("positive wave", "negative wave"):
        return f"is {'larger' if is_more == what.startswith('positive') else 'smaller'}"
    return f"is more {'positive' if is_more else 'negative'}"


def sentence(row: Any, responses: pd.DataFrame) -> str:
    subject, how = subject_of(row, responses), _how(row, _what(row, responses))
    comparison, test = comparison_of(row, estimate_text(row, False)), probability("q", row.q_value)
    return f"{subject[0].upper()}{subject[1:]} {how} {comparison}; {test}."


def worth_telling(rows: pd.DataFrame, responses: pd.DataFrame) -> list[Any]:
    """Take one term's significant rows. Return those whose interval excludes zero, surest first.

    The drivers of a contrast may each have one response, and a rate says what its size does.
    """
    rows = rows[~(rows.low * rows.high <= 0)].sort_values("q_value", kind="stable")
    sized, told = rows.response[rows.measure == Measure.SIZE].dropna(), list[Any]()

    def claim(row: Any) -> tuple:
        return row.measure, row.channel, _what(row, responses), row.estimate > 0

    for row in rows[(rows.measure != Measure.RATE) | ~rows.response.isin(sized)].itertuples():
        alike = (x for x in told if claim(x) == claim(row))
        if not any(abs(x.latency - row.latency) < _SAME_TIME * abs(row.latency) for x in alike):
            told.append(row)
    return told


def heading(row: Any) -> str:
    if pair_of(row):
        return row.effect if MINUS in row.effect else f"{row.term}, {row.effect}"
    name = row.term if row.effect == PER_UNIT else f"{row.term}, {row.effect}"
    return f"{name}, " + (
        "across subjects" if getattr(row, "between", False) else f"after {row.driver}"
    )
