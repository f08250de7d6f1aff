"""The atoms that differ between two drivers, in the words and units of a reader."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from dripp.report.passages import Passage
from dripp.report.sentences import ARTIFACTS, looks
from dripp.report.wording import interval_texts, milliseconds
from dripp.results.outputs import Outputs
from dripp.vocabulary import MINUS, Doubt, plain_channel

# The words for each, and the least difference that the tables would show.
_DIFFERENCES = {
    "change_difference": ("has more activations", 0.005),
    "latency_difference": ("comes later", 0.0005),
    "amplitude_difference": ("is stronger", 0.0),
}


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


def _how_it_differs(row: Any) -> str:
    """Return the first difference whose interval excludes zero."""
    for measure, (words, least) in _DIFFERENCES.items():
        if getattr(row, f"{measure}_low") > least:
            return f"{words} after {row.first} than after {row.second}"
        if getattr(row, f"{measure}_high") < -least:
            return f"{words} after {row.second} than after {row.first}"
    return f"has another time course after {row.first} than after {row.second}"


def of_contrast(results: Outputs, row: Any) -> str:
    """Return a significant row of contrasts as in `The positive wave at Pz comes later ...`."""
    is_evoked = row.atom in results.atoms.wave_guides.atom.to_numpy()
    what = (
        ARTIFACTS[row.label]
        if pd.notna(row.label)
        else f"the {looks(results, row.atom, row.channel, is_evoked)}"
    )
    return f"In atom {row.atom}, {what} at {plain_channel(row.channel)} {_how_it_differs(row)}."


def of_atoms(results: Outputs) -> Iterator[Passage]:
    """Tell each contrast in the atoms' terms."""
    for (first, second), own in results.contrasts.groupby(["first", "second"], sort=False):
        rows = differing(own, results.level)
        texts = [f"{len(rows) or 'None'} of {len(own)} atoms differ."]
        if own.q_value.isna().all():
            texts = ["There are too few trials to tell."]
        texts += [of_contrast(results, row) for row in rows.itertuples()]
        yield Passage(first + MINUS + second, [(None, text) for text in texts])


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
