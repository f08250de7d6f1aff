"""A recording's links."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from dripp.errors import InputError
from dripp.results.ranking import NAMES, is_significant
from dripp.storage import load_table, write_table
from dripp.vocabulary import ALPHA, CHANGE, PEAK_COLUMNS, Doubt


class Links(NamedTuple):
    """The table of links, the peaks of the significant ones, and the curves that figures draw."""

    table: pd.DataFrame
    peaks: pd.DataFrame
    intensities: pd.DataFrame  # atom, driver, delay, rate, low, high
    quantiles: pd.DataFrame  # atom, uniform, rescaled

    def named(self, dataset: str, recording: str, origin: str) -> "Links":
        """Put the columns that say where they come from at the front of the links and peaks."""
        names = dict(zip(NAMES, (dataset, recording, origin), strict=True))
        table, peaks = (own.assign(**names)[[*names, *own]] for own in (self.table, self.peaks))
        return self._replace(table=table, peaks=peaks)

    def save(self, *paths: str | Path) -> None:
        """Write each table to its path. The links go last, so that they are never there alone."""
        for table, path in reversed(list(zip(self, paths, strict=True))):
            write_table(table, path)

    @classmethod
    def load(cls, table: Path, peaks: Path, intensities: Path, quantiles: Path) -> "Links":
        links = load_table(table)
        if "n_peaks" in links and not peaks.is_file():
            raise InputError(f"{peaks} is missing. Run the command that wrote its folder again.")
        both = (links, load_table(peaks)) if "n_peaks" in links else _of_first_release(links)
        return cls(*both, load_table(intensities), load_table(quantiles))


def _of_first_release(links: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the links with today's columns, and their peaks. Each had one rise, or none."""
    links = links.assign(
        n_peaks=(links.alpha > 0).astype(int),
        **{change: links[alpha] for change, alpha in zip(CHANGE, ALPHA, strict=True)},
        doubt=links.joint_with.mask(links.joint_with.notna(), Doubt.SHARED_ONSETS.value),
        guided=False,
    )
    peaks = links[is_significant(links) & (links.alpha > 0)].assign(peak=0, depth=np.nan)
    return links, peaks[[*NAMES, "atom", *PEAK_COLUMNS, "guided"]].reset_index(drop=True)
