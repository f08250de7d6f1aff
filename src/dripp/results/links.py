"""A recording's links."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from dripp.storage import write_table


class Links(NamedTuple):
    """The table of links, and the curves that figures draw from it."""

    table: pd.DataFrame
    intensities: pd.DataFrame  # atom, driver, delay, rate, low, high
    quantiles: pd.DataFrame  # atom, uniform, rescaled

    def named(self, dataset: str, recording: str, origin: str) -> "Links":
        """Put the columns that say where it comes from at the front of the table."""
        names = {"dataset": dataset, "recording": recording, "origin": origin}
        return self._replace(table=self.table.assign(**names)[[*names, *self.table.columns]])

    def save(self, table: str | Path, intensities: str | Path, quantiles: str | Path) -> None:
        write_table(self.intensities, intensities)
        write_table(self.quantiles, quantiles)
        write_table(self.table, table)
