"""Contrasts in the words and units of a reader."""

from collections.abc import Iterator

import pandas as pd

from dripp.report.wording import MOST_ROWS, as_text, interval_texts, plain_channel
from dripp.vocabulary import Doubt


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
            "Atom": rows.atom,
            "Channel": rows.channel.map(plain_channel),
            "Responses": rows.responses.fillna(""),
            "Most at, ms": [f"{1000 * delay:.0f}" for delay in rows.largest_at],
            "Window, ms": [
                f"{1000 * row.start:.0f}-{1000 * row.stop:.0f}" for row in rows.itertuples()
            ],
            "Change difference": interval_texts(rows, "change_difference", 1, 2),
            "Latency difference, ms": interval_texts(rows, "latency_difference", 1000, 0),
            "q": [f"{q:.2g}" for q in rows.q_value],
            "Note": list(notes),
        }
    )


def each_contrast(contrasts: pd.DataFrame, level: float) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield a sentence on each contrast of one recording, and its significant rows."""
    for (first, second), own in contrasts.groupby(["first", "second"], sort=False):
        rows = differing(own, level)
        head = f"{first} ({own.n_first.iloc[0]} trials) minus {second} ({own.n_second.iloc[0]})"
        if own.q_value.isna().all():
            yield f"{head}: there are too few trials to tell.", rows
        else:
            yield f"{head}: {len(rows) or 'none'} of {len(own)} atoms differ.", rows


def describe_contrasts(contrasts: pd.DataFrame, level: float) -> Iterator[str]:
    """Yield each contrast of one recording as plain text."""
    for sentence, rows in each_contrast(contrasts, level):
        table = as_text(readable_contrasts(rows.head(MOST_ROWS)), len(rows)) if len(rows) else ""
        yield f"\n{sentence}\n\n{table}".rstrip()


def doubts_of_contrasts(contrasts: pd.DataFrame) -> Iterator[str]:
    for first, second, doubt in (
        contrasts[["first", "second", "doubt"]].dropna().drop_duplicates().to_numpy()
    ):
        if Doubt.IN_BLOCKS in doubt:
            yield (
                f"{first!r} and {second!r} come in blocks, so a slow change looks like a "
                "difference between them. The test permutes whole blocks, so it needs many blocks "
                "to find a difference. Across subjects, the order has to be counterbalanced."
            )
        if Doubt.FIXED_LAG in doubt:
            yield (
                f"Another driver keeps a fixed lag to just one of {first!r} and {second!r}. A "
                "difference between them may be that driver's response."
            )
