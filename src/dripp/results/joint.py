"""The responses to both drivers of each contrast together. Groups are compared on these."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dripp.storage import FORMAT, atomic, check_format
from dripp.vocabulary import DIFFERENCES

JOINT_COLUMNS = ["first", "second", "latency", "jitter", "is_fall", "doubt", *DIFFERENCES]


class JointResponses(NamedTuple):
    """Nothing that chose these atoms or their windows has seen which trial is of which driver."""

    table: pd.DataFrame
    u: np.ndarray  # a row for each of the table's
    v: np.ndarray

    @classmethod
    def none(cls) -> "JointResponses":
        return cls(pd.DataFrame({name: [] for name in JOINT_COLUMNS}), *np.empty((2, 0, 0)))

    def save(self, path: str | Path) -> None:
        columns: dict[str, Any] = {
            name: np.array(values.tolist()) for name, values in self.table.items()
        }
        with atomic(path) as file:
            np.savez_compressed(file, format=FORMAT, u=self.u, v=self.v, **columns)

    @classmethod
    def load(cls, path: str | Path) -> "JointResponses":
        with np.load(path, allow_pickle=False) as file:
            check_format(file["format"], path)
            table = pd.DataFrame({name: file[name] for name in JOINT_COLUMNS})
            return cls(table, file["u"], file["v"])
