"""From the p-values of a recording's tests to q-values."""

import numpy as np

# Of the level, where there are guided atoms. A driver's average is its likeliest place for a
# response, and would be lost among the tests of every atom against every driver.
_FOR_AVERAGES = 0.5


def q_values(p_values: np.ndarray, of_average: np.ndarray, n_drivers: int) -> np.ndarray:
    """Return Benjamini and Hochberg's q-values, and Bonferroni's for the parts of averages.

    The p-value of such a part already allows for the other parts of its driver.
    """
    from scipy.stats import false_discovery_control  # slow to import

    if not of_average.any():
        return false_discovery_control(p_values)
    corrected = p_values * n_drivers / _FOR_AVERAGES
    corrected[~of_average] = false_discovery_control(p_values[~of_average]) / (1 - _FOR_AVERAGES)
    return np.minimum(corrected, 1)
