"""Which links were called, and their order by evidence."""

import numpy as np
import pandas as pd

_OF_STRONGEST = ["latency", "latency_low", "latency_high", "jitter"]


def pooled(links: pd.DataFrame) -> pd.DataFrame:
    """Give drivers that were tested jointly one response: the strongest's, with all their alpha.

    How the fit splits it between them is arbitrary, and the weaker's latency is often chance.
    """
    links, joint = links.copy(), links[links.joint_with.notna()]
    names = zip(joint.driver, joint.joint_with, strict=True)
    members = [str(sorted(f"{driver}, {others}".split(", "))) for driver, others in names]
    for _, rows in joint.assign(members=members).groupby(
        ["dataset", "recording", "atom", "members"]
    ):
        links.loc[rows.index, _OF_STRONGEST] = rows.loc[rows.alpha.idxmax(), _OF_STRONGEST].tolist()
        links.loc[rows.index, ["alpha", "alpha_low", "alpha_high"]] = (
            rows.alpha.sum(),
            np.nan,
            np.nan,
        )
    return links


def ranked(links: pd.DataFrame) -> pd.DataFrame:
    """Sort by evidence: called links first, then by `llr`.

    Drivers tested jointly explain each other away, so those rank by `alpha`, after the rest.
    """
    joint = links.joint_with.notna()
    keys = {
        "_called": is_called(links),
        "_alone": ~joint,
        "_rank": links.llr.mask(joint, links.alpha),
    }
    in_order = links.assign(**keys).sort_values(list(keys), ascending=False, kind="stable")
    return in_order[links.columns]


def called_links(links: pd.DataFrame) -> pd.DataFrame:
    """Return the links to report, strongest first."""
    return ranked(pooled(links)[is_called(links)])


def is_called(links: pd.DataFrame) -> pd.Series:
    return links.verdict.isin(["evoked", "induced"])
