"""A recording's links: their stored form, which are significant, and their order by evidence."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from dripp.storage import load_table, write_table
from dripp.vocabulary import ALPHA, CALLED, CHANGE, TIMING, Doubt

NAMES = ["dataset", "recording", "origin"]  # the first columns of a table
_LINK = [*NAMES, "atom", "driver"]


def is_significant(links: pd.DataFrame) -> pd.Series:
    return links.verdict.isin(CALLED)


def pooled(links: pd.DataFrame) -> pd.DataFrame:
    """Give drivers that share their onsets one response: the strongest's, with all their alpha.

    How the fit splits it between them is arbitrary, and the weaker's latency is often chance.
    """
    links, joint = links.copy(), links[links.doubt == Doubt.SHARED_ONSETS]
    names = zip(joint.driver, joint.joint_with, strict=True)
    members = [str(sorted(f"{driver}, {others}".split(", "))) for driver, others in names]
    for _, rows in joint.assign(members=members).groupby([*NAMES, "atom", "members"]):
        strongest = rows.loc[rows.alpha.abs().idxmax()]
        links.loc[rows.index, TIMING + ALPHA] = strongest[TIMING + ALPHA].tolist()
        if np.count_nonzero(rows.alpha) > 1:
            links.loc[rows.index, ALPHA] = rows.alpha.sum(), np.nan, np.nan
    return links


def ranked(links: pd.DataFrame, rises_first: bool = False) -> pd.DataFrame:
    """Sort by evidence: significant links first, then by `llr`.

    Drivers tested jointly explain each other away, so those rank by `alpha`, after the rest.
    """
    joint = links.joint_with.notna()
    keys = {
        "_significant": is_significant(links),
        "_wanted": (links.verdict != "suppressed") | (not rises_first),
        "_alone": ~joint,
        "_rank": links.llr.mask(joint, links.alpha.abs()),
    }
    in_order = links.assign(**keys).sort_values(list(keys), ascending=False, kind="stable")
    return in_order[links.columns]


def significant_links(links: pd.DataFrame) -> pd.DataFrame:
    """Return the links to report, strongest first."""
    return ranked(pooled(links)[is_significant(links)])


def with_further_peaks(links: pd.DataFrame, peaks: pd.DataFrame) -> pd.DataFrame:
    """Put a row for each further peak under its link's, as if it were a link. Adds `peak`."""
    links = links.assign(place=range(len(links)), peak=0)
    further = peaks[peaks.peak > 0].rename(columns=dict(zip(CHANGE, ALPHA, strict=True)))
    if not further.empty:
        of_link = links[[*_LINK, *links.columns.difference(further.columns)]]
        links = pd.concat([links, of_link.merge(further)[links.columns]])
    return links.sort_values(["place", "peak"], ignore_index=True).drop(columns="place")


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
    def load(cls, *paths: Path) -> "Links":
        return cls(*map(load_table, paths))
