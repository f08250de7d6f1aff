"""A table's column as numbers for a regression: of the events, or of the participants."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dripp.recordings.delimited import MISSING
from dripp.vocabulary import MINUS, PER_UNIT

MOST_KINDS = 6  # a column of text with more is a name or a remark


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
    numbers = pd.to_numeric(cells.str.replace(",", ".").str.rstrip("+"), errors="coerce")
    if numbers.count() > len(cells) / 2:  # the rest, such as `?`, are missing
        yield PER_UNIT, numbers[np.isfinite(numbers)].astype(float).reindex(column.index)
    elif 1 < cells.nunique() <= MOST_KINDS:
        counts = cells.sort_values().value_counts(sort=False)
        usual, *others = (counts.nlargest(MOST_KINDS) if commonest_first else counts).index
        for kind in others:
            yield f"{kind}{MINUS}{usual}", cells.map({kind: 1, usual: 0}).reindex(column.index)
