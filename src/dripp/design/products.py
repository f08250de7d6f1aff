"""Sums over the rows of a design matrix, which has only a few entries in each."""

from typing import NamedTuple

import numpy as np

from dripp.compiled import compiled


class Rows(NamedTuple):
    """A CSR matrix, and a weight for each row."""

    bounds: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    weights: np.ndarray


@compiled
def gram_of(rows: Rows, n_columns: int) -> np.ndarray:
    bounds, columns, values, weights = rows
    gram = np.zeros((n_columns, n_columns))
    for t in range(len(weights)):
        for j in range(bounds[t], bounds[t + 1]):
            for k in range(bounds[t], bounds[t + 1]):
                gram[columns[j], columns[k]] += np.float64(weights[t]) * values[j] * values[k]
    return gram


@compiled
def quadratic_forms(rows: Rows, matrix: np.ndarray) -> np.ndarray:
    """Return `weight * row @ matrix @ row` for each row."""
    bounds, columns, values, weights = rows
    forms = np.zeros(len(weights), np.float32)
    for t in range(len(weights)):
        for j in range(bounds[t], bounds[t + 1]):
            for k in range(bounds[t], bounds[t + 1]):
                forms[t] += weights[t] * values[j] * matrix[columns[j], columns[k]] * values[k]
    return forms


@compiled
def add_scores(
    rows: Rows, first: int, signal: np.ndarray, model: np.ndarray, scores: np.ndarray
) -> None:
    """Add each column's product with the weighted residual of a `model` to the `scores`.

    Both are (columns, channels). The `signal` is (samples, channels), from row `first` on.
    """
    bounds, columns, values, weights = rows
    residual = np.empty(signal.shape[1], np.float32)
    for t in range(first, first + len(signal)):
        for c in range(len(residual)):
            residual[c] = signal[t - first, c]
        for k in range(bounds[t], bounds[t + 1]):
            for c in range(len(residual)):
                residual[c] -= values[k] * model[columns[k], c]
        for k in range(bounds[t], bounds[t + 1]):
            for c in range(len(residual)):
                scores[columns[k], c] += weights[t] * values[k] * residual[c]
