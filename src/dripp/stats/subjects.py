"""Means and slopes across subjects, with 95% intervals."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

_FEWEST_FOR_SLOPE = 5


class Estimate(NamedTuple):
    n_subjects: int
    value: float = np.nan
    low: float = np.nan
    high: float = np.nan
    p_value: float = np.nan  # against 0


def mean(values: pd.Series) -> Estimate:
    values = values.dropna()
    if values.nunique() < 2:
        return Estimate(len(values), values.mean())
    with warnings.catch_warnings(action="ignore"):  # of values that are nearly equal
        test = stats.ttest_1samp(values, 0)
    low, high = test.confidence_interval()
    return Estimate(len(values), values.mean(), low, high, test.pvalue)


def slope(x: pd.Series, y: pd.Series) -> Estimate:
    known = x.notna() & y.notna()
    x, y = x[known].astype(float), y[known].astype(float)
    if len(x) < _FEWEST_FOR_SLOPE or min(x.nunique(), y.nunique()) < 2:
        return Estimate(len(x))
    line = stats.linregress(x, y)
    reach = stats.t.ppf(0.975, len(x) - 2) * line.stderr
    return Estimate(len(x), line.slope, line.slope - reach, line.slope + reach, line.pvalue)
