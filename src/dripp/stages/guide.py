"""Search each driver's average for waves, and make an atom that finds each in single trials."""

from dataclasses import replace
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
from dripp.results.atoms import Decomposition
from dripp.results.patterns import Patterns
from dripp.signal.shapes import alike
from dripp.signal.stretches import Prepared
from dripp.signal.white import WhiteSignal
from dripp.stages.threshold import find_activations
from dripp.stats.correction import HALF
from dripp.stats.resampling import surrogates_for
from dripp.vocabulary import NO_ATOM, WAVE_COLUMNS, with_interval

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
    own = [activations[activations.atom == atom] for atom in range(len(learnt.u))]
    times = [design.timeline.place(rows.run, rows.time) for rows in own]
    lags = Support(-learnt.margin, learnt.margin)
    return [
        Term(times[atom], lags, lags, own[atom].amplitude.to_numpy() / own[atom].amplitude.mean())
        for atom, beats in enumerate(beats_of_atoms(times, alike(learnt.u), design))
        if len(beats) and len(times[atom])
    ]


def _search(
    white: WhiteSignal, learnt: Decomposition, design: Design, settings: Fit, seed: int
) -> list[list[Wave]]:
    sure = settings.level * HALF / len(design.groups)
    n_surrogates = settings.n_surrogates or surrogates_for(len(design.groups), settings.level)
    timeline = design.timeline.observing_samples(learnt.stretches)
    terms = design.terms(learnt.margin) + _free_rhythms(learnt, design.on(timeline))
    fitted = Regression(terms, timeline).fit(white.for_learning)
    return [
        find_waves(white, fitted, term, sure, n_surrogates, settings.n_resamples, seed)
        for term in range(len(design.groups))
    ]


def _describe(wave: Wave, group: Group, design: Design, white: WhiteSignal) -> dict[str, Any]:
    """Return a wave's row, with its latency from the first driver whose support is nearest."""
    template, latency = wave.template, wave.latency[0]
    member = min(group.members, key=lambda own: abs(np.clip(latency, *own.support) - latency))
    return {
        "driver": design.names[member.driver],
        "atom": NO_ATOM,
        **dict(zip(with_interval("latency"), wave.latency - member.lag, strict=True)),
        "reach": template.reach / white.sfreq,
        "amplitude": template.height / whiten_atoms(template.atom, white.whitener)[1][0],
        "p_value": wave.p_value,
        "searched": wave.is_searched,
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


def guide(
    learnt: Decomposition, prepared: Prepared, design: Design, settings: Fit, seed: int
) -> Guided:
    with threadpool_limits(1):  # the sums of BLAS depend on its threads
        white = prepared.whitened(learnt.length, learnt.noise)
        rows = []
        codes = list[pd.DataFrame]()
        for group, own in zip(
            design.groups, _search(white, learnt, design, settings, seed), strict=True
        ):
            last = len(codes) + _MOST_ATOMS
            for wave in own:
                rows.append(_describe(wave, group, design, white))
                if wave.is_searched and len(codes) < last:
                    rows[-1]["atom"] = len(learnt.u) + len(codes)
                    codes.append(_cross_validated_code(wave, white))
    waves = Patterns.of(rows, WAVE_COLUMNS)
    if not codes:
        return Guided(learnt, waves)
    guides = Patterns.of([row for row in rows if row["atom"] != NO_ATOM], list(learnt.guides))
    atoms = learnt.with_more(guides.u, guides.v, codes, white.power)
    return Guided(replace(atoms, guides=guides.table), waves)
