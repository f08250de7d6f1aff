"""A table whose rows each have a topography and a waveform: waves, or joint responses."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dripp.storage import read_arrays, write_arrays


class Patterns(NamedTuple):
    table: pd.DataFrame
    u: np.ndarray  # a row for each of the table's
    v: np.ndarray

    def __repr__(self) -> str:
        return f"<{len(self.table)} patterns: see table, u and v>"

    @classmethod
    def of(cls, rows: Sequence[dict[str, Any]], columns: Sequence[str]) -> "Patterns":
        """Take rows that have their `u` and `v` beside the columns."""
        u, v = (np.array([row[name] for row in rows], float) for name in "uv")
        return cls(pd.DataFrame({name: [row[name] for row in rows] for name in columns}), u, v)

    def save(self, path: str | Path) -> None:
        columns = {name: np.array(x.tolist()) for name, x in self.table.items()}
        write_arrays({"u": self.u, "v": self.v, **columns}, path)

    @classmethod
    def load(cls, path: str | Path) -> "Patterns":
        arrays = read_arrays(path)
        u, v = arrays.pop("u"), arrays.pop("v")
        return cls(pd.DataFrame(arrays), u, v)
