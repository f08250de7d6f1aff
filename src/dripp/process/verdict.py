"""From p-values to a plain reading of each link."""

import math

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control


def surrogates_for(n_tests: int, level: float) -> int:
    """Return enough surrogates for a lone link to pass the correction with room to spare."""
    return max(1999, math.ceil(4 * n_tests / level) - 1)


def judge(links: pd.DataFrame, level: float, evoked_jitter: float, min_events: int) -> pd.DataFrame:
    """Return `links` with `q_value` and `verdict`, corrected over all its rows."""
    links = links.assign(q_value=false_discovery_control(links.p_value))
    links["verdict"] = np.select(
        [
            np.minimum(links.n_activations, links.n_stimuli) < min_events,
            links.q_value >= level,
            links.tested_jitter <= evoked_jitter,
        ],
        ["too few events", "unlinked", "evoked"],
        "induced",
    )
    return links
