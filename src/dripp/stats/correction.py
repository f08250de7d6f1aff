"""From p-values to q-values. A family of tests may have only a `share` of the level."""

import numpy as np
from numpy.typing import ArrayLike

# Where the drivers were searched, the waves, the rhythms and the learnt atoms each get a third for
# their responses. A driver's average would else be lost among the tests of every atom.
THIRD = 1 / 3
HALF = 0.5  # of the guided atoms, and of the others, in the tables of links and of contrasts
OF_MAPS, OF_MATCHING = 0.4, 0.2  # across subjects: of the waves and of the rhythms; of the atoms
# Of an effect's level, for its search of waves and for that of power. The responses have half. The
# rest is held back, since permuting residuals is only nearly exact.
OF_SEARCH = 0.15
_FOR_ARTIFACTS = 0.2  # of the waves' share, where the sources of artifacts are searched too


def wave_share(is_artifact: bool, n_artifacts: int, of_waves: float = HALF) -> float:
    """Return the share for the waves of the cleaned signal, or of one of the artifacts' sources."""
    if is_artifact:
        return of_waves * _FOR_ARTIFACTS / n_artifacts
    return of_waves * (1 - _FOR_ARTIFACTS) if n_artifacts else of_waves


def false_discovery_rate(p_values: ArrayLike, share: float = 1.0) -> np.ndarray:
    """Return Benjamini and Hochberg's q-values. A NaN is no test, and stays."""
    from scipy.stats import false_discovery_control  # slow to import

    q_values = np.array(p_values, float)
    tested = ~np.isnan(q_values)
    q_values[tested] = false_discovery_control(q_values[tested])
    return np.minimum(q_values / share, 1)


def family_wise(p_values: ArrayLike, n_tests: int, share: float = 1.0) -> np.ndarray:
    """Return Bonferroni's q-values. Unlike those above, they hold for any choice of the tests."""
    return np.minimum(np.asarray(p_values, float) * n_tests / share, 1)
