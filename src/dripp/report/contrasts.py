"""The atoms that differ between two drivers, as a table for a reader."""

from collections.abc import Iterator

import pandas as pd

from dripp.report.wording import interval_texts, milliseconds
from dripp.vocabulary import MINUS, Doubt, plain_channel


def differing(contrasts: pd.DataFrame, level: float) -> pd.DataFrame:
    """Return the significant rows: the brain's atoms first, the surest first."""
    rows = contrasts[contrasts.q_value < level]
    return rows.assign(artifact=rows.label.notna()).sort_values(
        ["artifact", "q_value"], kind="stable"
    )


def readable_contrasts(rows: pd.DataFrame) -> pd.DataFrame:
    notes = (
        ", ".join([row.label] * pd.notna(row.label) + ["guided"] * row.guided)
        for row in rows.itertuples()
    )
    return pd.DataFrame(
        {
            "Contrast": rows["first"] + MINUS + rows["second"],
            "Atom": rows.atom,
            "Channel": rows.channel.map(plain_channel),
            "Responses": rows.responses.fillna(""),
            "Most at, ms": milliseconds(rows.largest_at),
            "Window, ms": [
                " to ".join(milliseconds([row.start, row.stop])) for row in rows.itertuples()
            ],
            "Change difference": interval_texts(rows, "change_difference", 1, 2),
            "Latency difference, ms": interval_texts(rows, "latency_difference", 1000, 0),
            "q": [f"{q:.2g}" for q in rows.q_value],
            "Note": list(notes),
        }
    )


def doubts_of_contrasts(contrasts: pd.DataFrame) -> Iterator[str]:
    for first, second, doubt in (
        contrasts[["first", "second", "doubt"]].dropna().drop_duplicates().to_numpy()
    ):
        if Doubt.IN_BLOCKS in doubt:
            yield (
                f"{first!r} and {second!r} come in blocks, so a slow change looks like a "
                "difference between them. The test takes each block as one, so it needs many "
                "to find a difference. Across subjects, the order has to be counterbalanced."
            )
        if Doubt.FIXED_LAG in doubt:
            yield (
                f"Another driver keeps a fixed lag to just one of {first!r} and {second!r}. A "
                "difference between them may be that driver's response."
            )
