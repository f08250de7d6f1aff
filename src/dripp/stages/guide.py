"""Search each driver's average for waves, and make an atom that finds each in single trials."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from dripp.atoms.alone import code_alone
from dripp.atoms.whitened import whiten_atoms
from dripp.config import Fit, Threshold
from dripp.design.coupling import Group
from dripp.design.lags import Support
from dripp.design.regression import Regression
from dripp.design.terms import Design, Term
from dripp.process.rhythm import beats_of_atoms
from dripp.responses.waves import Wave, find_waves
from dripp.results.artifacts import Artifacts
from dripp.results.atoms import Decomposition
from dripp.results.patterns import Patterns
from dripp.signal.shapes import alike
from dripp.signal.stretches import Prepared
from dripp.signal.white import WhiteSignal
from dripp.stages.threshold import find_activations, times_of_atoms
from dripp.stats.correction import HALF, family_wise, wave_share
from dripp.stats.resampling import surrogates_for
from dripp.vocabulary import ECHO, NO_ATOM, NO_SOURCE, RINGING, WAVE_COLUMNS, with_interval

_MOST_ATOMS = 3  # for each average


class Guided(NamedTuple):
    atoms: Decomposition  # the guided ones are numbered last
    waves: Patterns

    @classmethod
    def without_search(cls, learnt: Decomposition) -> "Guided":
        return cls(learnt, Patterns.of([], WAVE_COLUMNS))


def _free_rhythms(learnt: Decomposition, design: Design) -> list[Term]:
    """Return a term for each atom that keeps a beat of its own, as the heart does.

    A rhythm that is in step with the stimuli by chance would else pass for a wave.
    """
    activations = find_activations(learnt, Threshold())
    times = times_of_atoms(activations, len(learnt.u), design.timeline)
    sizes = activations.amplitude / activations.groupby("atom").amplitude.transform("mean")
    lags = Support(-learnt.margin, learnt.margin)
    return [
        Term(times[atom], lags, lags, sizes[activations.atom == atom].to_numpy())
        for atom, beats in enumerate(beats_of_atoms(times, alike(learnt.u), design))
        if len(beats) and len(times[atom])
    ]


@dataclass(frozen=True)
class _Search:
    """A signal whose averages are searched: the cleaned one, or the source of an artifact."""

    white: WhiteSignal
    source: int
    share: float  # of the level, for each average

    def waves(
        self, regression: Regression, n_terms: int, settings: Fit, seed: int
    ) -> Iterator[tuple[int, Wave]]:
        sure, fitted = settings.level * self.share, regression.fit(self.white.for_learning)
        n_surrogates = settings.n_surrogates or surrogates_for(1, sure / HALF)
        n_resamples = settings.n_resamples
        for term in range(n_terms):
            for wave in find_waves(self.white, fitted, term, sure, n_surrogates, n_resamples, seed):
                yield term, wave


def _searches(white: WhiteSignal, artifacts: Artifacts, n_averages: int) -> list[_Search]:
    of_eyes = map(white.source, artifacts.eyes, artifacts.filters)
    sources = list(of_eyes) if artifacts.are_subtracted else []
    signals = {NO_SOURCE: white.without(artifacts)} | dict(enumerate(sources))
    return [
        _Search(own, source, wave_share(source != NO_SOURCE, len(sources)) / n_averages)
        for source, own in signals.items()
    ]


def _describe(wave: Wave, group: Group, design: Design, search: _Search) -> dict[str, Any]:
    """Return a wave's row, with its latency from the first driver whose support is nearest."""
    template, latency, white = wave.template, wave.latency[0], search.white
    member = min(group.members, key=lambda own: abs(np.clip(latency, *own.support) - latency))
    return {
        "driver": design.names[member.driver],
        "atom": NO_ATOM,
        **dict(zip(with_interval("latency"), wave.latency - member.lag, strict=True)),
        "reach": template.reach / white.sfreq,
        "amplitude": template.height / whiten_atoms(template.atom, white.whitener)[1][0],
        "p_value": wave.p_value,
        "searched": wave.is_searched,
        "source": search.source,
        "q_value": float(family_wise(wave.p_value, 1, search.share)),
        "height": template.height,
        "u": template.atom.u[0],
        "v": template.atom.v[0],
    }


def _cross_validated_code(wave: Wave, white: WhiteSignal) -> pd.DataFrame:
    """Code each fold with an atom that has not seen it, since that would find itself there."""
    tables = []
    for fold, template in enumerate(wave.folds):
        code = code_alone(white, template.atom, template.height)
        code = code[wave.fold_of_sample[code["sample"] + white.length // 2] == fold]
        tables.append(code.assign(sample=code["sample"] + wave.template.lag - template.lag))
    return pd.concat(tables).query("sample >= 0").sort_values("sample", ignore_index=True)


def _may_be_leakage(row: dict[str, Any], of_brain: list[dict[str, Any]]) -> bool:
    """Say whether the brain has a larger wave at the time of an artifact's. No filter is tight."""

    def peak(wave: dict[str, Any]) -> float:
        return wave["amplitude"] * np.abs(wave["u"]).max() * np.abs(wave["v"]).max()

    for wave in of_brain:
        seconds = abs(wave["latency"] - row["latency"])
        most = peak(wave) if seconds < wave["reach"] else ECHO**2 * peak(wave)
        if seconds < RINGING and peak(row) < most:
            return True
    return False


def guide(
    learnt: Decomposition,
    artifacts: Artifacts,
    prepared: Prepared,
    design: Design,
    settings: Fit,
    seed: int,
) -> Guided:
    """Add an atom for the first waves of the brain, and for the first of each kind of artifact."""
    design = design.on(design.timeline.observing_samples(learnt.stretches))
    rows, codes, n_atoms = [], list[pd.DataFrame](), Counter[tuple[int, str | None]]()
    of_brain = defaultdict[int, list[dict[str, Any]]](list)
    with threadpool_limits(1):  # the sums of BLAS depend on its threads
        white = prepared.whitened(learnt.length, learnt.noise)
        terms = design.terms(learnt.margin) + _free_rhythms(learnt, design)
        regression = Regression(terms, design.timeline)
        for search in _searches(white, artifacts, len(design.groups)):
            label = None if search.source == NO_SOURCE else artifacts.labels[search.source]
            for term, wave in search.waves(regression, len(design.groups), settings, seed):
                row = _describe(wave, design.groups[term], design, search)
                if label:
                    is_significant = wave.is_searched and row["q_value"] < settings.level
                    is_new = is_significant and not n_atoms[term, label]
                    if not is_new or _may_be_leakage(row, of_brain[term]):
                        continue
                else:
                    of_brain[term].append(row)
                rows.append(row)
                if wave.is_searched and n_atoms[term, label] < _MOST_ATOMS:
                    n_atoms[term, label] += 1
                    row["atom"] = len(learnt.u) + len(codes)
                    codes.append(_cross_validated_code(wave, search.white))
    waves = Patterns.of(rows, WAVE_COLUMNS)
    if not codes:
        return Guided(learnt, waves)
    guides = Patterns.of([row for row in rows if row["atom"] != NO_ATOM], list(learnt.guides))
    atoms = learnt.with_more(guides.u, guides.v, codes, white.power)
    return Guided(replace(atoms, guides=guides.table), waves)
