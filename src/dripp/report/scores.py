"""The scores of the planned measures, in words."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from dripp.report.effects import pair_of
from dripp.report.passages import Passage
from dripp.report.wording import amount_text, from_to
from dripp.vocabulary import ESTIMATE, PER_UNIT


def definition(row: Any) -> str:
    band = f"change in the power from {row.frequency_low:g} to {row.frequency_high:g} Hz"
    where = f"at {row.channels}" if pd.notna(row.channels) else "at channels that are bad"
    when = from_to(np.array([row.start, row.end]))
    return f"{band if row.unit == '%' else 'mean amplitude'} {where}, {when}"


def sentence(row: Any) -> str:
    term = row.term
    if pd.notna(row.effect) and not pair_of(row):
        term = f"{row.driver}, " + (
            f"per unit of {term}" if row.effect == PER_UNIT else f"{term} {row.effect}"
        )
    if hasattr(row, "n_subjects"):
        count = f"{row.n_subjects} subjects"
    else:
        count = f"{row.n_trials} trials kept, {row.n_rejected} rejected"
    if pd.isna(row.t):
        return f"{term}: there are too few data for a test; {count}."
    p_value = "p < 0.001" if row.p_value < 0.001 else f"p = {row.p_value:.2g}"
    amount = amount_text([getattr(row, name) for name in ESTIMATE], row.unit)
    return f"{term}: {amount}, t({round(row.df, 1):g}) = {row.t:.2f}, {p_value}; {count}."


def passages(scores: pd.DataFrame) -> Iterator[Passage]:
    for name, table in scores.groupby("measure", sort=False):
        rows = list(table.itertuples())
        simulated = ", SIMULATED" * (rows[0].origin == "simulated")
        heading = f"{name} (planned{simulated}), {definition(rows[0])}"
        yield Passage(heading, [(None, sentence(row)) for row in rows])
