"""Test how each term changes the rate of each shared atom, across subjects (group links)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from dripp.group.cohort import Variables, variables_of_people
from dripp.group.sessions import Cohort
from dripp.group.stacks import common_grid
from dripp.results.maps import Key
from dripp.signal.shapes import Waveform
from dripp.stats import subjects as across
from dripp.stats.correction import Share, false_discovery_rate
from dripp.stats.resampling import Directions, max_test, surrogates_for
from dripp.vocabulary import ALL_LOST, CHANGE, MINUS

_BRIEFEST = 0.04  # seconds, of a wave's window. A rhythm's lasts as long as its atom at least.
_STEPS = 4  # of a window, to move by its own width
_RARE = 0.1  # of the cohort's median rate. It is added to each, lest a few activations count much.
_SURE = 0.5  # of that rate: the least baseline by which a single subject's change is divided


@dataclass(frozen=True, eq=False)
class Intensities:
    """One term's rates, each as a share of that subject's mean rate of that atom."""

    subjects: pd.Index
    delays: np.ndarray
    changes: np.ndarray  # (subjects, delays, atoms)
    baselines: np.ndarray  # (subjects, atoms)
    levels: np.ndarray  # (subjects, atoms): those mean rates, per second

    @classmethod
    def of(cls, cohort: Cohort, key: Key) -> "Intensities":
        """A person's sessions are averaged."""
        sessions = [each for each in cohort.sessions.values() if key in each.rates.terms]
        delays = common_grid([each.rates.terms[key][0] for each in sessions])
        owner, subjects = pd.factorize(pd.Index(each.subject for each in sessions))
        members = np.equal.outer(range(len(subjects)), owner)
        members = members / members.sum(axis=1, keepdims=True)
        changes, baselines, means = (
            np.tensordot(members, values, 1)
            for values in (
                [_binned(*each.rates.terms[key], delays) for each in sessions],
                [each.rates.baseline for each in sessions],
                [each.rates.mean for each in sessions],
            )
        )
        levels = means + _RARE * np.median(means, axis=0)
        scales = np.where(levels > 0, levels, np.inf)
        return cls(subjects, delays, changes / scales[:, None], baselines / scales, levels)

    def in_percent(self, atom: int, window: slice) -> tuple[pd.Series, pd.Series]:
        """Return each subject's change against the cohort's baseline, and against their own.

        The first has a mean of zero if there is no link. An atom may never occur but after a
        stimulus, so a baseline counts as no less than a rare rate. Where it is that low, it is
        too unsure to divide by, and the subjects are compared by their rates themselves.
        """
        changes = pd.Series(100 * self.changes[:, window, atom].mean(axis=1), self.subjects)
        baselines, levels = self.baselines[:, atom], self.levels[:, atom]
        baseline = max(baselines.mean(), _RARE)
        own = np.maximum(baselines * levels, _SURE * np.median(levels)) + 1e-30
        return changes / baseline, changes * levels / own * max(baseline, _SURE) / baseline

    def with_error_of_baseline(self, atom: int, percents: pd.Series) -> pd.Series:
        """Return values with the same mean, whose spread is that of a ratio (delta method)."""
        baselines = self.baselines[:, atom]
        errors = (baselines - baselines.mean()) / max(baselines.mean(), _RARE)
        return percents - percents.mean() * errors


def _binned(old: np.ndarray, rates: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Return the mean of (delays, atoms) around other delays, so that no activation is skipped."""
    if len(new) < 2:
        return rates.mean(axis=0, keepdims=True)
    reach = (old[1] - old[0] + new[1] - new[0]) / 2
    overlaps = np.maximum(reach - np.abs(new[:, None] - old), 0)
    return overlaps @ rates / overlaps.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class SharedAtom:
    """One atom of a study's dictionary, as the mean of its subjects."""

    number: int
    u: np.ndarray  # on the cohort's common channels
    waveform: Waveform
    label: str | None  # if it is an artifact in most recordings

    @cached_property
    def briefest(self) -> float:
        waveform = self.waveform
        return waveform.duration if waveform.oscillates else _BRIEFEST * waveform.time_scale


def shared_atoms(cohort: Cohort) -> list[SharedAtom]:
    """Return none, unless all recordings were coded with one dictionary."""
    sessions = cohort.sessions
    digests = {each.atoms.dictionary for each in sessions.values()}
    if len(digests) > 1 or not digests.pop():
        return []
    first = next(iter(sessions.values())).atoms
    u = np.full((len(sessions), len(first.u), len(cohort.units)), np.nan)
    for placed, (name, session) in zip(u, sessions.items(), strict=True):
        placed[:, cohort.columns(name)] = session.atoms.u
    u = np.nanmean(u[..., : cohort.n_common], axis=0)
    v = np.mean([x.atoms.v for x in sessions.values() if x.atoms.sfreq == first.sfreq], axis=0)
    labels = pd.DataFrame([each.rates.labels for each in sessions.values()])
    atoms = []
    for number, column in labels.items():
        label = column[column != ""].mode()[0] if (column != "").mean() > 0.5 else None
        waveform = Waveform(v[number], first.sfreq, cohort.time_scale)
        atoms.append(SharedAtom(number, u[number], waveform, label))
    return atoms


def _windows(n_delays: int, briefest: int) -> list[np.ndarray]:
    """Return the (start, stop) of the windows of each width. The widest is the whole support."""
    n_octaves = max(round(np.log2(n_delays / briefest)), 0)
    windows = []
    for width in np.unique(np.geomspace(n_delays, briefest, n_octaves + 1).round()).astype(int):
        n_places = round(_STEPS * (n_delays - width) / width) + 1
        starts = np.unique(np.linspace(0, n_delays - width, n_places).round()).astype(int)
        windows.append(np.column_stack([starts, starts + width]))
    return windows


def scan(changes: np.ndarray, briefest: int, alpha: float) -> tuple[slice, float]:
    """Return the window in which (subjects, delays) differ most from zero, and its p-value.

    This is max-T over a t-test in each window, against random rotations (Langsrud 2005), which
    unlike flips of signs can give any p-value with few subjects. Counts are skewed: in a brief
    window, all subjects may have none. So a window's variance is never taken to be less than
    the mean of those with its width.
    """
    n_subjects, by_width = len(changes), _windows(changes.shape[1], briefest)
    windows, sums = np.vstack(by_width), np.pad(changes.cumsum(axis=1), [(0, 0), (1, 0)])
    values = sums[:, windows[:, 1]] - sums[:, windows[:, 0]]
    widths = np.diff(windows)[:, 0]
    pooling = np.equal.outer(widths, widths) / np.equal.outer(widths, widths).sum(axis=0)
    squares = np.square(values).sum(axis=0)

    def scores(directions: np.ndarray) -> np.ndarray:
        explained = np.square(directions @ values)
        left = squares - explained
        return explained / np.maximum(np.maximum(left, left @ pooling), 1e-30)

    rotations, rng = Directions(n_subjects), np.random.default_rng(0)
    p_value = max_test(lambda x: scores(x).max(axis=1), rotations, surrogates_for(1, alpha), rng)
    return slice(*windows[scores(rotations.original[None]).argmax()]), p_value


def _columns(found: across.Estimate, n_fitted: int) -> dict[str, Any]:
    """`n_fitted` is 1 for a mean, and 2 for a slope."""
    error = (found.high - found.value) / special.stdtrit(found.n_subjects - n_fitted, 0.975)
    columns = dict(zip(("n_subjects", *CHANGE, "p_value"), found, strict=True))
    return columns | {"t": found.value / error if error else np.nan}


def _rows_of(
    atom: SharedAtom, key: Key, rates: Intensities, variables: Variables, alpha: float
) -> Iterator[dict[str, Any]]:
    """Yield a term's row, and then those of the participants' columns, in the same window."""
    delays, changes = rates.delays, rates.changes[..., atom.number]
    step = np.ptp(delays[:2]) or atom.briefest
    window, p_value = scan(changes, max(round(atom.briefest / step), 1), alpha)
    values, of_each = rates.in_percent(atom.number, window)

    name = key.term or key.drivers[0]
    row = {"atom": atom.number, "frequency": atom.waveform.frequency, "label": atom.label}
    row |= {"start": delays[window][0], "end": delays[window][-1]}
    mean = _columns(across.mean(values), 1) | {"n_subjects": len(values)}
    mean["p_value"] = np.nan if np.isnan(mean["t"]) else p_value  # equal subjects allow no test
    sizes = across.mean(rates.with_error_of_baseline(atom.number, values))[1:4]
    mean |= dict(zip(CHANGE, np.maximum(sizes, -np.inf if key.term else ALL_LOST), strict=True))
    effect = key.effect or f"after{MINUS}baseline"
    yield row | mean | {"term": name, "driver": key.drivers[0], "effect": effect, "between": False}
    for names, variable in variables if not key.term else []:
        slope = _columns(across.slope(variable[rates.subjects], of_each), 2)
        yield row | slope | names | {"driver": name}


def group_links(
    cohort: Cohort, atoms: Sequence[SharedAtom], people: pd.DataFrame
) -> tuple[list[dict[str, Any]], dict[str, Intensities]]:
    """Return the rows of group_links.tsv, and each driver's intensities.

    The terms within subjects and the participants' columns each have a false discovery rate.
    """
    keys = dict.fromkeys(key for each in cohort.sessions.values() for key in each.rates.terms)
    terms = {key: Intensities.of(cohort, key) for key in keys if atoms}
    terms = {key: x for key, x in terms.items() if len(x.subjects) > 1 and len(x.delays)}
    alpha, rows = cohort.level * Share.GROUP_LINKS / max(len(terms) * len(atoms), 1), []
    variables = variables_of_people(people) if terms else []
    for key, rates in terms.items():
        for atom in atoms:
            place = {"channel": cohort.info.ch_names[cohort.scalp.named_channel(atom.u)]}
            place["missing"] = cohort.lacking(rates.subjects)
            rows += [row | place for row in _rows_of(atom, key, rates, variables, alpha)]
    families = [[row for row in rows if row["between"] == between] for between in (False, True)]
    for family in families:
        q_values = false_discovery_rate([row["p_value"] for row in family]) / Share.GROUP_LINKS
        for row, q_value in zip(family, np.minimum(q_values, 1), strict=True):
            row["q_value"] = q_value
    drivers = {key.drivers[0]: rates for key, rates in terms.items() if not key.term}
    return [row for family in families for row in family], drivers
