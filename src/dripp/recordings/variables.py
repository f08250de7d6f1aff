"""A table's column as numbers for a regression: of the events, or of the participants."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from dripp.decoding import read_text
from dripp.errors import InputError
from dripp.recordings.delimited import MISSING, plain
from dripp.recordings.events import normal_label
from dripp.recordings.numbers import ambiguous, is_number, refusal
from dripp.vocabulary import MINUS, PER_UNIT

MOST_KINDS = 6  # a column of text with more is a name or a remark
_NAME = re.compile(r"(?=.*[^\W\d_]).{1,30}")


def levels_in(files: Iterable[Path]) -> dict[str, dict[str, str]]:
    """Return the columns of codes that BIDS sidecars, nearest first, declare to be categorical.

    Each code gets its description, unless that is long, a number or not its own.
    """
    found: dict[str, dict[str, str]] = {}
    for file in filter(Path.is_file, files):
        try:
            columns = dict(json.loads(read_text(file)))
        except (ValueError, TypeError) as error:
            raise InputError(f"{file} is not a valid JSON sidecar: {error}.") from None
        for name, column in columns.items():
            levels = column.get("Levels") if isinstance(column, dict) else None
            levels = (
                {k: x for k, x in levels.items() if is_number(k)}
                if isinstance(levels, dict)
                else {}
            )
            if len(levels) > 1:
                texts = [
                    x.get("Description", "") if isinstance(x, dict) else x for x in levels.values()
                ]
                are_names = all(_NAME.fullmatch(str(text)) for text in texts)
                if not are_names or len({str(text).casefold() for text in texts}) < len(texts):
                    texts = [f"level {code}" for code in levels]
                found.setdefault(
                    plain(name), dict(zip(map(normal_label, levels), texts, strict=True))
                )
    return found


def with_levels(column: str, cell: str, levels: Mapping[str, Mapping[str, str]]) -> str:
    """Return a cell's text, with a name in place of a categorical code."""
    if not (names := levels.get(plain(column))) or not is_number(cell):
        return cell
    return names.get(normal_label(cell), cell)


def _commonest(spellings: pd.Series) -> str:
    return spellings.mode()[0]


def variables_of(column: pd.Series, commonest_first: bool) -> Iterator[tuple[str, pd.Series]]:
    """Yield what each slope is per, and the values, with NaN for missing cells.

    Of text, each kind is 1 against a reference of 0, and the other kinds are missing. The
    reference is the commonest kind, or else the first in the alphabet. Case does not matter.
    """
    cells = column.dropna().astype(str).str.strip()
    cells = cells[~cells.str.lower().isin(MISSING - {"none"})]
    kinds = cells.str.normalize("NFKC").str.casefold().str.rstrip(".")
    cells = cells.groupby(kinds).transform(_commonest).astype(str)
    if column.dtype.kind not in "fiu" and (cell := ambiguous(cells)):
        raise refusal(cell, f"The column {column.name!r}")
    numbers = pd.to_numeric(cells.str.replace(",", ".").str.rstrip("+"), errors="coerce")
    if numbers.count() > len(cells) / 2:  # the rest, such as `?`, are missing
        yield PER_UNIT, numbers[np.isfinite(numbers)].astype(float).reindex(column.index)
    elif 1 < cells.nunique() <= MOST_KINDS:
        counts = cells.sort_values().value_counts(sort=False)
        usual, *others = (counts.nlargest(MOST_KINDS) if commonest_first else counts).index
        for kind in others:
            yield f"{kind}{MINUS}{usual}", cells.map({kind: 1, usual: 0}).reindex(column.index)
