"""The project's own files. Each appears whole or not at all."""

import csv
import io
import json
import math
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dripp.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 2
PARTIAL = ".partial-"  # starts the name of a folder that holds a file still being written

_ROWS_AT_ONCE = 100_000
_MISSING = "n/a"
_OPTIONAL_TEXT = (
    *("joint_with", "label", "doubt", "cause", "artifact", "responses"),
    *("kind", "unit", "signal_unit", "locked_to", "channel", "atoms", "missing"),
    *("channels", "effect"),
)
_TEXT_COLUMNS = (
    *("dataset", "recording", "driver", "first", "second"),
    *("column", "term", "measure"),
    *_OPTIONAL_TEXT,
)
# An empty table cannot show its columns' types. Those that are not named here hold real numbers.
_TYPES = {
    object: (*_TEXT_COLUMNS, "origin", "verdict", "test", "between", "participant_id"),
    int: ("response", "atom", "run", "peak", "group", "n_subjects", "n_measured", "n_trials"),
    bool: ("guided", "found", "linked", "rejected"),
}
# A spreadsheet would run such a cell as a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[=+\-@](?![\d.]+(?:[eE][-+]?\d+)?$)")


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Yield a place to write to; the file moves to `path` once the block has succeeded."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix=PARTIAL, dir=path.parent))
    try:
        yield folder / path.name
        # The named file goes last, after any parts that its writer split off.
        for file in sorted(folder.iterdir(), key=lambda file: file.name == path.name):
            with file.open("rb+") as stream:
                os.fsync(stream.fileno())  # network disks report that they are full only now
            file.replace(path.with_name(file.name))
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def write_text(text: str, path: str | Path) -> None:
    with atomic(path) as file:
        file.write_text(text, encoding="utf-8")


def write_json(values: Mapping[str, Any], path: str | Path) -> None:
    text = json.dumps({"format": FORMAT, **values}, indent=1, ensure_ascii=False)
    write_text(text + "\n", path)


def read_json(path: str | Path) -> dict[str, Any]:
    values = json.loads(Path(path).read_text(encoding="utf-8"))
    check_format(values.pop("format"), path)
    return values


def write_arrays(arrays: Mapping[str, Any], path: str | Path) -> None:
    import numpy as np  # the workflow's main process needs none

    with atomic(path) as file:
        np.savez(file, format=FORMAT, **arrays)


def read_arrays(path: str | Path) -> dict[str, Any]:
    """Read what `write_arrays` wrote. A single value comes back as a plain one."""
    import numpy as np

    with np.load(path, allow_pickle=False) as file:
        arrays = {name: x if x.ndim else x.item() for name, x in file.items()}
    check_format(arrays.pop("format"), path)
    return arrays


def check_format(version: int, path: str | Path) -> None:
    if version > FORMAT:
        raise InputError(f"{path} has format {version}, from a newer dripp. Upgrade to read it.")


def _parts(table: "pd.DataFrame") -> Iterator["pd.DataFrame"]:
    """Yield a table in parts. As text, a row takes many times its usual memory."""
    for first in range(0, max(len(table), 1), _ROWS_AT_ONCE):
        yield table.iloc[first : first + _ROWS_AT_ONCE]


def _guarded(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def _unguarded(text: str) -> str:
    return text[1:] if text[:1] == "'" and _FORMULA.match(text) else text


def _cells_of(column: "pd.Series") -> list[str]:
    if column.dtype.kind == "f":
        numbers = column.to_numpy(float, na_value=math.nan).tolist()
        return [_MISSING if math.isnan(x) else f"{x:.10g}" for x in numbers]
    cells = zip(column.tolist(), column.isna().tolist(), strict=True)
    return [_MISSING if is_missing else _guarded(str(cell)) for cell, is_missing in cells]


def _table_text(table: "pd.DataFrame", header: bool = True) -> str:
    rows = zip(*(_cells_of(column) for _, column in table.items()), strict=True)
    writer = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
    writer.writerows(chain([table.columns] * header, rows))
    return text.getvalue()


def write_table(table: "pd.DataFrame", path: str | Path) -> None:
    """Write a TSV with `n/a` for missing values, whose text stays text in a spreadsheet."""
    with atomic(path) as file, file.open("wb") as stream:
        for number, part in enumerate(_parts(table)):
            stream.write(_table_text(part, header=number == 0).encode())


def as_stored(table: "pd.DataFrame") -> "pd.DataFrame":
    """Return a table as it would come back from its file, with its numbers rounded.

    A stage returns this, so that the next gets the same numbers in memory as through Snakemake.
    """
    import pandas as pd

    parts = [load_table(io.StringIO(_table_text(part))) for part in _parts(table)]
    return pd.concat(parts, ignore_index=True)


def load_table(path: str | Path | io.StringIO) -> "pd.DataFrame":
    """Read what `write_table` wrote."""
    import pandas as pd  # the workflow's main process needs none

    types = dict.fromkeys(_TEXT_COLUMNS, object)
    table = pd.read_csv(path, sep="\t", keep_default_na=False, na_values=[_MISSING], dtype=types)
    for name in table.columns.intersection(_TEXT_COLUMNS):
        missing = math.nan if name in _OPTIONAL_TEXT else _MISSING  # a driver may have that name
        cells = [_unguarded(x) if isinstance(x, str) else missing for x in table[name].tolist()]
        table[name] = pd.Series(cells, dtype=object)
    return table if len(table) else empty_table(table.columns)


def empty_table(columns: Iterable[str]) -> "pd.DataFrame":
    """Return a table without rows, whose columns have the types that they would have with rows."""
    import pandas as pd

    types = {name: kind for kind, names in _TYPES.items() for name in names}
    return pd.DataFrame({name: pd.Series(dtype=types.get(name, float)) for name in columns})


def _cells(path: str | Path) -> "pd.DataFrame":
    import pandas as pd

    return pd.read_csv(path, sep="\t", dtype=str, na_filter=False)


def load_texts(path: str | Path) -> "pd.DataFrame":
    """Read a table as text, so that a user's codes and long numbers stay as they were."""
    table = _cells(path).map(_unguarded)
    return table.mask(table == _MISSING)


def join_tables(files: Iterable[Path], path: Path) -> io.StringIO:
    """Write the rows of several tables as one, cell for cell. Return that for `load_table`."""
    import pandas as pd

    files = list(files)
    headers, _, rows = zip(
        *(own.read_bytes().decode().partition("\n") for own in files), strict=True
    )
    if len(set(headers)) == 1 and '"' not in headers[0]:  # which is many times as fast
        text = "".join([headers[0], "\n", *rows])
    else:
        text = pd.concat(map(_cells, files)).to_csv(
            index=False, sep="\t", na_rep=_MISSING, lineterminator="\n"
        )
    with atomic(path) as file:
        file.write_bytes(text.encode())
    return io.StringIO(text)
