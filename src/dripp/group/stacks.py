"""The subjects' maps of a term, as estimates on common channels and times."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import chain

import mne
import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline

from dripp.design.lags import Support
from dripp.glm.estimate import Estimate, merged
from dripp.glm.noise import Noise
from dripp.glm.significance import can_pass
from dripp.group import planar
from dripp.group.sessions import Cohort, Session
from dripp.results.maps import Key, Map

_ROUNDING = 1e-6  # seconds, or Hz
_N_ROUNDS, _MOST_SHARES, _RIDGE = 5, 64, 1e-3  # of a covariance of the channels
_GRIDS = {"wave": "delays", "power": "frames", "spectrum": "frequencies"}


@dataclass(frozen=True)
class Stack:
    """The mean of the subjects. Its shares are theirs or, if they are too few, their blocks'."""

    owners: pd.Index  # the subject of each share
    in_blocks: bool
    support: Support
    bands: np.ndarray
    erp: Estimate
    power: Estimate
    spectrum: Estimate

    @property
    def test(self) -> str:
        return "blocks" if self.in_blocks else "second level"

    @property
    def sfreq(self) -> float:
        return 1 / np.diff(self.erp.times[:2])[0]

    @cached_property
    def noise(self) -> Noise:
        """It knows no signs, so the flips stay valid."""
        null = self.erp.null
        some = merged(null, _MOST_SHARES) if self.in_blocks else null[:_MOST_SHARES]
        steps = np.diff(some, axis=1)
        return Noise.of_increments(steps.reshape(-1, steps.shape[2]), self.sfreq)

    def by_subject(self, shares: np.ndarray) -> pd.DataFrame:
        """Return each subject's own estimate, given (shares, ...)."""
        subjects = pd.DataFrame(shares, self.owners, dtype=float).groupby(level=0, sort=False)
        return subjects.sum(min_count=1) * subjects.ngroups


def weighted_sum(stacks: Sequence[Stack], weights: np.ndarray) -> Stack:
    def total(parts: list[Estimate]) -> Estimate:
        both = zip(*((part.shares, part.null) for part in parts), strict=True)
        return Estimate(parts[0].times, *(np.tensordot(np.float32(weights), x, 1) for x in both))

    erp, power = total([x.erp for x in stacks]), total([x.power for x in stacks])
    return replace(stacks[0], erp=erp, power=power)


def common_grid(grids: Sequence[np.ndarray]) -> np.ndarray:
    """Return the part of the coarsest grid that all of them span."""
    if min(map(len, grids)) < 2:
        return min(grids, key=len)
    coarsest = max(grids, key=lambda own: round(np.ptp(own[:2]) / _ROUNDING))
    first, last = max(own[0] for own in grids), min(own[-1] for own in grids)
    return coarsest[(coarsest > first - _ROUNDING) & (coarsest < last + _ROUNDING)]


def _resampled(values: np.ndarray, old: np.ndarray, new: np.ndarray) -> np.ndarray:
    places = np.searchsorted(old, new - _ROUNDING).clip(max=len(old) - 1)
    if len(old) < 2 or not values.size or np.allclose(old[places], new, atol=_ROUNDING):
        return values[:, places]
    return make_interp_spline(old, values, min(len(old) - 1, 3), axis=1)(new)


def _fill_in(values: np.ndarray) -> None:
    """Give each share in (shares, ..., channels) the channels that its others predict."""
    if not values.size:
        return
    flat = values.reshape(len(values), -1, values.shape[-1])
    are_missing = np.isnan(flat[:, 0])
    np.nan_to_num(flat, copy=False)
    for _ in range(_N_ROUNDS * are_missing.any()):
        some = flat[:: len(flat) // _MOST_SHARES + 1].reshape(-1, flat.shape[-1]).astype(float)
        covariance = some.T @ some
        ridge = np.where(covariance.diagonal() > 0, _RIDGE * covariance.diagonal(), 1)
        precision = np.linalg.inv(covariance + np.diag(ridge))
        for own, missing in zip(flat, are_missing, strict=True):
            rows = precision[missing]
            own[:, missing] -= own @ np.linalg.solve(rows[:, missing], rows).T.astype(np.float32)


def _in_shares(values: Map, n_shares: int) -> Map:
    return values._replace(**{name: merged(getattr(values, name), n_shares) for name in _GRIDS})


def _maps_of(session: Session, keys: Sequence[Key], in_blocks: bool) -> list[Map]:
    """Return a recording's maps in as many shares each, with its gradiometers joined."""
    maps = [session.maps.terms[key] for key in keys]
    maps = [_in_shares(values, min(len(own.wave) for own in maps)) for values in maps]
    if partners := planar.partners_of(session.channels, session.maps.units):
        means = [values for key, values in zip(keys, maps, strict=True) if not key.term]
        for number, values in enumerate(maps):
            each = (
                _resampled(x.wave, x.delays, values.delays.clip(*x.delays[[0, -1]])) for x in means
            )
            wave = planar.joined(values.wave, np.sum(list(each), axis=0), partners, in_blocks)
            maps[number] = values._replace(wave=wave)
    return maps if in_blocks else [_in_shares(values, 1) for values in maps]


def _to_average(shares: np.ndarray, cohort: Cohort) -> None:
    """Re-reference the EEG of (shares, lags, channels), in place. Some channels may be missing."""
    if cohort.references and len(eeg := mne.pick_types(cohort.info, eeg=True)):
        shares[..., eeg] -= np.nanmean(shares[..., eeg], axis=-1, keepdims=True)


def stacks_of(cohort: Cohort, keys: Sequence[Key], alpha: float) -> list[Stack]:
    """Return some terms with the same shares, of the subjects who have them all.

    A person's sessions are averaged. `alpha` is the smallest that a test of them has to pass.
    """
    sessions = defaultdict[str, list[str]](list)
    for name, session in cohort.sessions.items():
        has_terms = all(key in session.maps.terms for key in keys)
        if has_terms and min(cohort.columns(name)) < cohort.n_common:
            sessions[session.subject].append(name)
    if len(sessions) < 2:
        return []
    in_blocks, names = not can_pass(len(sessions), alpha), chain(*sessions.values())
    maps = {name: _maps_of(cohort.sessions[name], keys, in_blocks) for name in names}
    every = [values for each in maps.values() for values in each]
    grids = {
        name: common_grid([getattr(values, grid) for values in every])
        for name, grid in _GRIDS.items()
    }
    if len(grids["wave"]) < 2 or not len(grids["power"]):
        return []
    bands = min((cohort.sessions[name].maps.bands for name in maps), key=len)

    def on_grid(name: str, number: int, field: str) -> np.ndarray:
        values = maps[name][number]
        array = _resampled(getattr(values, field), getattr(values, _GRIDS[field]), grids[field])
        array = array[:, :, : len(bands)] if field == "power" else array
        shape = len(values.wave), *array.shape[1:-1], len(cohort.units)
        placed = np.full(shape, np.nan, np.float32)
        placed[: len(array), ..., cohort.columns(name)] = array
        placed[len(array) :] = 0  # a spectrum may have fewer trials
        if field == "wave":
            placed[..., cohort.column_of_reference(name)] = 0
            _to_average(placed, cohort)
        n_sessions = len(sessions[cohort.sessions[name].subject])
        return placed[..., : cohort.n_common] / (len(sessions) * n_sessions)

    owners = pd.Index([cohort.sessions[name].subject for name in maps for _ in maps[name][0].wave])
    firsts = np.flatnonzero(in_blocks | ~owners.duplicated())

    def estimate(number: int, field: str) -> Estimate:
        _fill_in(shares := np.concatenate([on_grid(name, number, field) for name in maps]))
        if field == "wave":
            _to_average(shares, cohort)
        shares = shares if len(firsts) == len(shares) else np.add.reduceat(shares, firsts)
        return Estimate(grids[field], shares, shares)

    def stack(number: int) -> Stack:
        erp, power, spectrum = (estimate(number, field) for field in _GRIDS)
        # In the test, a noisy subject counts for less.
        levels = pd.Series(np.median(erp.shares.std(axis=1), axis=1), owners[firsts])
        levels = levels.groupby(level=0).transform("mean").replace(0, np.inf)
        erp = replace(erp, null=erp.shares / levels.to_numpy(np.float32)[:, None, None])
        support = reduce(Support.within, (Support(*each[number].support) for each in maps.values()))
        return Stack(owners[firsts], in_blocks, support, bands, erp, power, spectrum)

    return list(map(stack, range(len(keys))))
