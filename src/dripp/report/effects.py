"""The effects of contrasts and covariates, in the words and units of a reader."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from dripp.report.wording import MOST_ROWS, as_text, plain_channel
from dripp.vocabulary import ESTIMATE, Doubt

_DOUBTS = {
    Doubt.TOO_FEW_TRIALS: "too few trials have a value to tell",
    Doubt.DRIFT: "it cannot be told from slow drift, or from the other covariates",
}


def _digits(value: float) -> str:
    return np.format_float_positional(value, 3, fractional=False, trim="-")


def _estimate(row: Any) -> str:
    """Return it as in `+4.2 µV (3.1 to 5.3)`."""
    scale, unit = (1000, "ms") if row.unit == "s" else (1, row.unit)
    value, low, high = (_digits(scale * getattr(row, name)) for name in ESTIMATE)
    interval = f" ({low} to {high})" * bool(pd.notna(row.low))
    return f"{'+' * (row.estimate > 0)}{value}{' ' * (unit != '%')}{unit}{interval}"


def readable_effects(rows: pd.DataFrame, number: str = "Response") -> pd.DataFrame:
    return pd.DataFrame(
        {
            number: rows.response.astype("Int64").astype("string").fillna("none"),
            "Driver": rows.driver,
            "At, ms": [f"{1000 * delay:.0f}" for delay in rows.latency],
            "Hz": [f"{x:.0f}" for x in rows.frequency],
            "Channel": rows.channel.map(plain_channel),
            "Measure": rows.measure,
            "Estimate": [_estimate(row) for row in rows.itertuples()],
            "q": [f"{q:.2g}" for q in rows.q_value],
        }
    )


def each_term(effects: pd.DataFrame, level: float) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield a sentence on each contrast and covariate, and its significant rows."""
    is_contrast = effects.effect == effects.term.str.replace(" - ", " minus ")
    is_of_people = effects.between.astype(bool) if "between" in effects else False
    of_driver = effects.driver.mask(is_contrast | is_of_people, "")
    for (term, effect, driver), own in effects.groupby(["term", "effect", of_driver], sort=False):
        head = effect if is_contrast[own.index[0]] else f"{term}, {effect}"
        head += f", after {driver}" * bool(driver)
        head += f" ({own.n_trials.iloc[0]} trials)" if "n_trials" in own else ""
        rows = own[own.q_value < level]
        found = f"{len(rows) or 'no'} significant effect{'s' * (len(rows) > 1)}"
        if driver and own.doubt.iloc[0] == Doubt.IN_BLOCKS:
            found += ". Its values come in blocks, so the test needs many of them"
        yield f"{head}: {_DOUBTS.get(own.doubt.iloc[0], found)}.", rows


def describe_effects(effects: pd.DataFrame, level: float) -> Iterator[str]:
    """Yield each term of one recording as plain text."""
    for sentence, rows in each_term(effects, level) if len(effects) else []:
        table = as_text(readable_effects(rows.head(MOST_ROWS)), len(rows)) if len(rows) else ""
        yield f"\n{sentence}\n\n{table}".rstrip()
