"""From p-values to q-values. A family of tests may have only a share of the level."""

import numpy as np
from numpy.typing import ArrayLike


class Share:
    """What each family gets of the level. Those of one table sum to 1 at most."""

    # Of the responses. Without the GLM, the links have it all. A little is left over, since
    # what skew remains in the power makes the test of the bands slightly liberal.
    WAVES, BANDS, LINES, EYES, LINKS = 0.3, 0.15, 0.15, 0.05, 0.3
    # Of the effects: on the responses, and in each of the searches for waves and for bands.
    EFFECTS, EFFECT_SEARCH = 0.5, 0.2
    COHORT = 0.45, 0.3, 0.25  # of its waves, its bands and its lines
    GROUP_LINKS = 0.5  # of the terms within subjects, and of the participants' columns


def false_discovery_rate(p_values: ArrayLike) -> np.ndarray:
    """Return Benjamini and Hochberg's q-values. A NaN is no test, and stays."""
    from scipy.stats import false_discovery_control  # slow to import

    q_values = np.array(p_values, float)
    tested = ~np.isnan(q_values)
    q_values[tested] = false_discovery_control(q_values[tested])
    return q_values


def family_wise(p_values: ArrayLike, n_tests: int, share: float = 1.0) -> np.ndarray:
    """Return Bonferroni's q-values. Unlike those above, they hold for any choice of the tests."""
    return np.minimum(np.asarray(p_values, float) * n_tests / share, 1)
