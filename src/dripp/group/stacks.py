"""The subjects' maps of one term, on common channels and times."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline

from dripp.design.lags import Support
from dripp.group.sessions import Cohort
from dripp.results.maps import Key, Map

_ROUNDING = 1e-6  # seconds
_N_ROUNDS, _MOST_SUBJECTS, _RIDGE = 5, 64, 1e-3  # of the covariance that fills in channels


@dataclass(frozen=True)
class Stack:
    """Its arrays are those of a `Map`, with a first axis for the subjects."""

    subjects: pd.Index
    support: Support
    delays: np.ndarray
    wave: np.ndarray
    frames: np.ndarray
    bands: np.ndarray
    power: np.ndarray
    whitened_power: np.ndarray


def _common(grids: Sequence[np.ndarray]) -> np.ndarray:
    """Return the part of the coarsest grid that all of them span."""
    coarsest = max(grids, key=lambda own: round(np.ptp(own[:2]) / _ROUNDING))
    first, last = max(own[0] for own in grids), min(own[-1] for own in grids)
    return coarsest[(coarsest > first - _ROUNDING) & (coarsest < last + _ROUNDING)]


def _resampled(values: np.ndarray, old: np.ndarray, new: np.ndarray) -> np.ndarray:
    places = np.searchsorted(old, new - _ROUNDING).clip(max=len(old) - 1)
    if np.allclose(old[places], new, atol=_ROUNDING):
        return values[places]
    return make_interp_spline(old, values, min(len(old) - 1, 3))(new)


def _fill_in(values: np.ndarray) -> None:
    """Give each subject in (subjects, ..., channels) the channels that its others predict."""
    if not values.size:
        return
    flat = values.reshape(len(values), -1, values.shape[-1])
    are_missing = np.isnan(flat[:, 0])
    np.nan_to_num(flat, copy=False)
    for _ in range(_N_ROUNDS * are_missing.any()):
        some = flat[:: len(flat) // _MOST_SUBJECTS + 1].reshape(-1, flat.shape[-1]).astype(float)
        covariance = some.T @ some
        ridge = np.where(covariance.diagonal() > 0, _RIDGE * covariance.diagonal(), 1)
        precision = np.linalg.inv(covariance + np.diag(ridge))
        for own, missing in zip(flat, are_missing, strict=True):
            rows = precision[missing]
            own[:, missing] -= own @ np.linalg.solve(rows[:, missing], rows).T.astype(np.float32)


def _mean(arrays: list[np.ndarray]) -> np.ndarray:
    """Return the mean of the sessions that have each channel."""
    counts = np.isfinite(arrays).sum(axis=0)
    return np.nansum(arrays, axis=0) / np.where(counts, counts, np.nan)


def stack_of(cohort: Cohort, key: Key) -> Stack | None:
    """Return the maps of the subjects who have that term. A person's sessions are averaged."""
    found = defaultdict[str, list[tuple[str, Map]]](list)
    for name, session in cohort.sessions.items():
        if min(cohort.columns(name)) < cohort.n_common and (own := session.map_of(key)):
            found[session.subject].append((name, own))
    if len(subjects := list(found)) < 2:
        return None
    names, maps = zip(*(pair for own in found.values() for pair in own), strict=True)
    delays, frames = _common([own.delays for own in maps]), _common([own.frames for own in maps])
    bands = reduce(np.intersect1d, (cohort.sessions[name].contents.bands for name in names))
    if min(len(delays), len(frames)) < 2:
        return None

    def on_grid(name: str, own: Map, field: str) -> np.ndarray:
        if field == "wave":
            values = _resampled(own.wave, own.delays, delays)
        else:
            shared = np.isin(cohort.sessions[name].contents.bands, bands)
            values = _resampled(getattr(own, field)[:, shared], own.frames, frames)
        placed = np.full((*values.shape[:-1], len(cohort.units)), np.nan, np.float32)
        placed[..., cohort.columns(name)] = values
        return placed[..., : cohort.n_common]

    def stacked(field: str) -> np.ndarray:
        each = (_mean([on_grid(*own, field) for own in found[subject]]) for subject in subjects)
        _fill_in(values := np.array([own.astype(np.float32) for own in each]))
        return values

    support = reduce(Support.within, (Support(*own.support) for own in maps))
    power, whitened = stacked("power"), stacked("whitened_power")
    return Stack(
        pd.Index(subjects), support, delays, stacked("wave"), frames, bands, power, whitened
    )
