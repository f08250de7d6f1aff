"""Compare the responses to two drivers, atom by atom.

One response is fitted to both, beside those of the other drivers. The labels are permuted over
what that fit leaves (Freedman-Lane), so that overlap passes for no difference.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import correlate1d

from dripp.atoms.whitened import whiten_atoms
from dripp.config import Fit, Settings
from dripp.design.conditions import Predictor
from dripp.design.regression import Fitted, Regression
from dripp.design.terms import Design
from dripp.responses.bumps import BumpSearch
from dripp.responses.differences import (
    Window,
    Windows,
    latency_difference,
    peak_difference,
    permutation_test,
)
from dripp.responses.naming import main_channel
from dripp.responses.trials import whitened
from dripp.responses.waves import NEAR, find_waves
from dripp.results.links import NAMES
from dripp.results.outputs import Outputs
from dripp.results.patterns import Patterns
from dripp.signal.white import WhiteSignal
from dripp.stats.correction import HALF, false_discovery_rate, family_wise, wave_share
from dripp.stats.resampling import surrogates_for
from dripp.storage import as_stored
from dripp.vocabulary import (
    CONTRAST_COLUMNS,
    DIFFERENCES,
    JOINT_COLUMNS,
    NO_SOURCE,
    Doubt,
    with_interval,
)

_MOST_BINS = 100  # of delay
_USUAL_SIZES = 0.95  # the quantile of an atom's amplitudes that no outlier may pass in the test
_OWN_WAVE = 0.15  # seconds from a guided atom's latency, within which its activations count
_WINDOW = 5  # a window's length, in jitters
_MEASURED = [*with_interval(*DIFFERENCES), "start", "stop", "joint_score", "p_value", "largest_at"]


@dataclass(frozen=True)
class _Comparison:
    results: Outputs
    design: Design
    predictor: Predictor
    settings: Fit
    seed: int

    @property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @property
    def _n_surrogates(self) -> int:
        settings = self.settings
        return settings.n_surrogates or surrogates_for(len(self.results.atoms.u), settings.level)

    @cached_property
    def _guides(self) -> pd.Series:
        """The guided atoms that have seen the labels, with their latencies in these trials."""
        guides = self.results.atoms.wave_guides.set_index("atom")
        return (guides.latency + guides.driver.map(self.predictor.pooled.delays)).dropna()

    def _regression(self, stretches: np.ndarray) -> Regression:
        return Regression(
            self.predictor.pooled.terms, self.design.timeline.observing_samples(stretches)
        )

    @cached_property
    def _white(self) -> WhiteSignal:
        return whitened(self.results, with_artifacts=False)

    @cached_property
    def _signal(self) -> Fitted:
        return self._regression(self.results.atoms.stretches).fit(self._white.for_learning)

    def _of_activations(self) -> Iterator[list[float]]:
        """Yield each atom's differences, and their test."""
        regression, labels = self._regression(self.results.atoms.seen), self.predictor.labels
        timeline, activations = regression.timeline, self.results.activations
        lags = timeline.lags(self.predictor.pooled.term.support)
        step = -(-len(lags) // _MOST_BINS)
        bins, bumps = np.arange(0, len(lags), step), Windows(lags[::step] * timeline.resolution)
        for atom in range(len(self.results.atoms.u)):
            events = activations[activations.atom == atom]
            times, sizes = timeline.place(events.run, events.time), events.amplitude.astype(float)
            marks = 1.0, sizes, np.minimum(sizes / sizes.quantile(_USUAL_SIZES), 1)
            fitted = regression.fit(np.column_stack([timeline.train(times, own) for own in marks]))
            shares = fitted.average(0, lags).shares
            # Where supports leave no time free, only that average has a known baseline.
            trials = fitted.trials(0, lags) - fitted.response(0, lags) + shares.sum(axis=0)
            shares, trials = (np.add.reduceat(own, bins, axis=1) for own in (shares, trials))
            if atom in self._guides:
                far = (
                    np.abs(bumps.delays - self._guides[atom])
                    > _OWN_WAVE * self.results.atoms.time_scale
                )
                shares[:, far] = trials[:, far] = 0
            counts, amplitudes, capped = np.moveaxis(trials, -1, 0)
            # The window is blind to the labels, so that choosing it favours neither driver.
            window = bumps.window(shares[..., 0])
            near = (bumps.delays >= window.start) & (bumps.delays <= window.stop)
            yield [
                *labels.slope(counts[:, near].sum(axis=1)),
                *labels.slope(amplitudes[:, near].sum(axis=1)),
                *latency_difference(
                    counts, bumps, window, labels, self.settings.n_resamples, self._rng
                ),
                *window,
                *permutation_test(capped, bumps, labels, self._n_surrogates, self._rng),
            ]

    def _of_averages(self, source: int, latencies: pd.Series) -> list[float]:
        """Return the p-values of guided atoms that have seen the labels in one signal.

        Their activations would favour the driver that they were made from. So the averages have to
        differ at the atom's latency, beyond the best that a search finds under other labels.
        """
        white, fitted, labels = self._white, self._signal, self.predictor.labels
        if source != NO_SOURCE:
            whole = whitened(self.results, with_artifacts=True)
            artifacts = self.results.artifacts
            white = whole.source(artifacts.eyes[source], artifacts.filters[source])
            fitted = fitted.regression.fit(white.for_learning)
        timeline = fitted.regression.timeline
        margin = white.length // 2 * timeline.resolution
        lags = timeline.lags(self.predictor.pooled.term.searched.widened(margin, margin))
        tested = range(white.length // 2, len(lags) - white.length // 2)
        units = labels.of_units(fitted.trials(0, lags))
        search = BumpSearch(units, tested, white)
        test = search.test(labels, tested, self._n_surrogates, self._rng)
        places = timeline.samples(latencies) - lags[0]
        bumps = (search.best_near(labels.original, lag, white.n_samples(NEAR)) for lag in places)
        return [test.p_value_of(bump.score) for bump in bumps]

    def of_atoms(self) -> pd.DataFrame:
        table = pd.DataFrame(self._of_activations(), columns=_MEASURED)
        seen, own_p = self._guides.index, table.p_value.copy()
        table["q_value"] = false_discovery_rate(
            own_p.mask(own_p.index.isin(seen)), HALF if len(seen) else 1
        )
        sources = self.results.atoms.guides.set_index("atom").source[seen]
        n_sources = sources[sources != NO_SOURCE].nunique()
        for source, latencies in self._guides.groupby(sources):
            share = wave_share(source != NO_SOURCE, n_sources)
            of_averages = self._of_averages(source, latencies)
            # The atom's own activations have to differ too, or the difference is another wave's.
            own = latencies.index
            table.loc[own, "p_value"] = np.maximum(of_averages, own_p[own])
            table.loc[own, "q_value"] = np.maximum(family_wise(of_averages, 1, share), own_p[own])
        return table.assign(doubt=self.predictor.doubt)

    def joint_atoms(self, table: pd.DataFrame) -> Iterator[dict[str, Any]]:
        """Yield the atoms, but for those of waves, that clearly respond to both drivers."""
        atoms = self.results.atoms
        for atom, row in table.drop(atoms.wave_guides.atom).iterrows():
            if Window(row.start, row.stop, row.joint_score).is_clear:
                yield row[DIFFERENCES].to_dict() | {
                    "latency": (row.start + row.stop) / 2,
                    "jitter": (row.stop - row.start) / _WINDOW,
                    "is_fall": row.joint_score < 0,
                    "u": atoms.u[atom],
                    "v": atoms.v[atom],
                }

    def joint_waves(self) -> Iterator[dict[str, Any]]:
        """Yield the waves of both drivers together, measured in the signal.

        An atom that was guided by one driver favours that driver. The bias is small in one
        recording, but over many subjects it would become a finding.
        """
        white, labels, settings = self._white, self.predictor.labels, self.settings
        sure, n_resamples = settings.level * HALF, settings.n_resamples
        for wave in find_waves(white, self._signal, 0, sure, self._n_surrogates, 0, self.seed):
            if not wave.is_searched or wave.p_value >= sure:
                continue
            atom, reach = wave.template.atom, round(wave.template.reach)
            ((u,), (v,)), (growth,) = whiten_atoms(atom, white.whitener)
            middle = reach + white.length
            lags = np.arange(-middle, middle + 1) + round(wave.latency[0] * white.sfreq)
            matches = correlate1d(self._signal.trials(0, lags) @ u, v, mode="constant")
            near = range(middle - reach, middle + reach + 1)
            shift = peak_difference(matches, near, labels, n_resamples, self._rng)[0]
            yield {
                "change_difference": np.nan,
                "amplitude_difference": labels.slope(matches[:, middle] / growth)[0],
                "latency_difference": shift / white.sfreq,
                "latency": wave.latency[0],
                "jitter": wave.template.width / white.sfreq,
                "is_fall": False,
                "u": atom.u[0],
                "v": atom.v[0],
            }


def _responses_of(row: Any, responses: pd.DataFrame) -> str | None:
    """Return the numbers of the two drivers' responses in which a row's atom takes part."""
    own = responses[responses.driver.isin([row.first, row.second])].itertuples()
    return ", ".join(str(r.response) for r in own if str(row.atom) in r.atoms.split(", ")) or None


def find_contrasts(
    results: Outputs, design: Design, contrasts: Sequence[Predictor], settings: Settings, seed: int
) -> tuple[pd.DataFrame, Patterns]:
    """Return a row per contrast and atom, and the joint responses on which groups are compared."""
    atoms, tables, joint = results.atoms, [], list[dict[str, Any]]()
    for contrast in contrasts:
        names = dict(zip(("first", "second"), contrast.pooled.names, strict=True))
        table = pd.DataFrame({"atom": range(len(atoms.u))}).assign(
            **names, **contrast.pooled.counts
        )
        if not contrast.are_enough:
            tables.append(table.assign(doubt=Doubt.TOO_FEW_TRIALS))
            continue
        comparison = _Comparison(results, design, contrast, settings.fit, seed)
        tables.append(table.join(comparison.of_atoms()))
        waves = comparison.joint_waves() if settings.decompose.guides else []
        rows = [*comparison.joint_atoms(tables[-1]), *waves]
        joint += [row | names | {"doubt": contrast.doubt or ""} for row in rows]
    table = pd.DataFrame()
    if tables:
        of_atoms = results.links[[*NAMES, "atom", "label", "guided"]].drop_duplicates("atom")
        table = pd.concat(tables).merge(of_atoms, "left")
        table["channel"] = [
            results.signal.ch_names[
                main_channel(atoms, row.atom, pd.notna(row.label), results.signal.info)
            ]
            for row in table.itertuples()
        ]
        table["responses"] = [_responses_of(row, results.responses) for row in table.itertuples()]
    table = as_stored(table.reindex(columns=[*NAMES, *CONTRAST_COLUMNS]))
    return table, Patterns.of(joint, JOINT_COLUMNS)
