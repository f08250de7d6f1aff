"""From p-values to a plain reading of each link, and of each of its peaks."""

import math

import numpy as np
import pandas as pd

from dripp.correction import q_values
from dripp.vocabulary import ALPHA, CALLED, TIMING


def surrogates_for(n_tests: int, level: float) -> int:
    """Return enough surrogates for a lone link to pass the correction with room to spare."""
    return max(1999, math.ceil(4 * n_tests / level) - 1)


def _kind(
    rows: pd.DataFrame, is_fall: pd.Series, jitter: pd.Series, evoked_jitter: float
) -> np.ndarray:
    """A wave that shows in the average is evoked, however slow and so however loosely timed."""
    is_evoked = rows.of_average | (jitter <= evoked_jitter)
    return np.select([is_fall, is_evoked], ["suppressed", "evoked"], "induced")


def judge(links: pd.DataFrame, level: float, evoked_jitter: float, min_events: int) -> pd.DataFrame:
    """Return `links` with `q_value` and `verdict`, corrected over all its rows."""
    p_values, of_average = links.p_value.to_numpy(float), links.of_average.to_numpy(bool)
    links = links.assign(q_value=q_values(p_values, of_average, links.driver.nunique()))
    links["verdict"] = np.select(
        [np.minimum(links.n_activations, links.n_stimuli) < min_events, links.q_value >= level],
        ["too few events", "unlinked"],
        _kind(links, links.tested_fall, links.tested_jitter, evoked_jitter),
    )
    # No row describes a peak that goes against its verdict: a fall that may be chance, or the
    # rise that the paper's solver finds beside a fall.
    suppressed = links.verdict == "suppressed"
    if (against := np.where(suppressed, links.alpha > 0, links.alpha < 0)).any():
        links.loc[against, TIMING] = np.nan
        links.loc[against & ~suppressed, [*ALPHA, "ratio"]] = 0.0
    return links


def judge_peaks(
    peaks: pd.DataFrame, links: pd.DataFrame, keys: list[str], evoked_jitter: float
) -> pd.DataFrame:
    """Return the peaks of the significant links, each with a verdict. `keys` name a link."""
    described = links.verdict.isin(CALLED) & links.latency.notna()
    peaks = peaks.merge(links.loc[described, [*keys, "of_average"]])
    return peaks.assign(verdict=_kind(peaks, peaks.change < 0, peaks.jitter, evoked_jitter))
