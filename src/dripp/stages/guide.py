"""Search for waves and rhythms, and make an atom that finds each in single trials."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from dripp.atoms.alone import code_alone
from dripp.atoms.whitened import whiten_atoms
from dripp.config import Fit, Threshold
from dripp.design.coupling import Group, Member
from dripp.design.lags import Support
from dripp.design.regression import Regression
from dripp.design.terms import Design, Term
from dripp.process.beats import beats_of_atoms
from dripp.responses import steady
from dripp.responses.bridged import is_bridged
from dripp.responses.carriers import BURST_HEIGHT, burst_atom, learnt_carrier
from dripp.responses.changes import find_rhythms
from dripp.responses.rhythms import Rhythm, distinct, steady_rhythm
from dripp.responses.waves import Wave, find_waves
from dripp.results.artifacts import Artifacts
from dripp.results.atoms import Decomposition
from dripp.results.patterns import Patterns
from dripp.signal.shapes import SAME, Waveform, alike, likeness
from dripp.signal.stretches import Prepared
from dripp.signal.white import WhiteSignal
from dripp.stages.threshold import find_activations, times_of_atoms
from dripp.stats.correction import THIRD, family_wise, wave_share
from dripp.stats.resampling import surrogates_for
from dripp.storage import as_stored, empty_table
from dripp.vocabulary import (
    ECHO,
    NO_ATOM,
    NO_SOURCE,
    OF_RHYTHM,
    RHYTHM_COLUMNS,
    RINGING,
    WAVE_COLUMNS,
    with_interval,
)

# Of a guided atom. Noise gives it ten faint ones a second, which would fill the memory in hours.
_MOST_ACTIVATIONS, _PER_STIMULUS = 30_000, 4
_FOR_RHYTHMS = 999  # surrogates; the search is costly, and is a single test
_PAST_THE_LOW_PASS = 1.1  # the filter falls slowly, and 40 Hz is a common rate of stimulation


class Guided(NamedTuple):
    atoms: Decomposition  # the guided ones are numbered last
    waves: Patterns
    rhythms: pd.DataFrame

    @classmethod
    def without_search(cls, learnt: Decomposition) -> "Guided":
        return cls(learnt, Patterns.of([], WAVE_COLUMNS), empty_table(RHYTHM_COLUMNS))


def _free_rhythms(
    learnt: Decomposition, activations: pd.DataFrame, times: list[np.ndarray], design: Design
) -> dict[int, Term]:
    """Return a term for each atom that keeps a beat of its own, as the heart does.

    A rhythm that is in step with the stimuli by chance would else pass for a wave.
    """
    sizes = activations.amplitude / activations.groupby("atom").amplitude.transform("mean")
    lags, scale = Support(-learnt.margin, learnt.margin), learnt.time_scale
    return {
        atom: Term(times[atom], lags, lags, sizes[activations.atom == atom].to_numpy(), scale)
        for atom, beats in enumerate(beats_of_atoms(times, alike(learnt.u), design))
        if len(beats) and len(times[atom])
    }


def _is_power_of_beats(rhythm: Rhythm, learnt: Decomposition, atom: int) -> bool:
    """Say whether it is the power of an atom's free beats. Only its link's test can judge those.

    A beat is brief, so its power is no narrow line that outlasts the atom.
    """
    waveform = Waveform(learnt.v[atom], learnt.sfreq, learnt.time_scale)
    if waveform.oscillates or (rhythm.is_steady and rhythm.window.width > 2 * learnt.margin):
        return False
    return likeness(learnt.u[atom], rhythm.topography) > SAME


@dataclass(frozen=True, eq=False)
class _Found:
    """A wave of one term's average: in the cleaned signal, or in the source of an artifact."""

    wave: Wave
    term: int
    white: WhiteSignal
    source: int
    q_value: float

    @property
    def latency(self) -> float:
        return self.wave.latency[0]

    @property
    def u(self) -> np.ndarray:
        return self.wave.template.atom.u[0]

    @property
    def waveform(self) -> Waveform:
        return self.wave.waveform(self.white)

    @property
    def amplitude(self) -> float:
        template = self.wave.template
        return template.height / whiten_atoms(template.atom, self.white.whitener)[1][0]

    @property
    def peak(self) -> float:
        return self.amplitude * np.abs(self.u).max() * np.abs(self.waveform.values).max()

    def may_leak_into(self, other: "_Found") -> bool:
        """Say whether this is a larger wave at the time of an artifact's. No filter is tight."""
        seconds = abs(self.latency - other.latency)
        share = 1 if seconds < self.wave.template.reach / self.white.sfreq else ECHO**2
        is_near = seconds < RINGING * self.white.time_scale
        return self.term == other.term and is_near and other.peak < share * self.peak

    def as_rhythm(self) -> Rhythm:
        assert self.wave.train
        evidence = self.wave.score, self.q_value * THIRD
        return steady_rhythm(self.term, *self.wave.train, self.u, *evidence, self.white)


def _waves(
    white: WhiteSignal,
    source: int,
    share: float,
    regression: Regression,
    n_terms: int,
    settings: Fit,
    seed: int,
) -> Iterator[_Found]:
    """Search the averages of one signal, which together have a `share` of the level."""
    sure, fitted = settings.level * share / n_terms, regression.fit(white.for_learning)
    n_surrogates = settings.n_surrogates or surrogates_for(1, sure / THIRD)
    for term in range(n_terms):
        for wave in find_waves(white, fitted, term, sure, n_surrogates, settings.n_resamples, seed):
            yield _Found(
                wave, term, white, source, float(family_wise(wave.p_value, n_terms, share))
            )


def _first_of_each_kind(
    waves: list[_Found], of_brain: list[_Found], labels: np.ndarray, level: float
) -> list[_Found]:
    """Return each average's first significant wave of each kind of artifact."""
    firsts: dict[tuple[int, str], _Found] = {}
    for own in waves:
        is_significant = own.wave.is_searched and own.q_value < level
        if is_significant and not any(wave.may_leak_into(own) for wave in of_brain):
            firsts.setdefault((own.term, labels[own.source]), own)
    return list(firsts.values())


def _told_once(
    waves: list[_Found], rhythms: list[Rhythm], design: Design, level: float
) -> tuple[list[_Found], list[Rhythm]]:
    """Take a train of cycles for a rhythm, and the power of a wave for that wave."""
    trains = [
        own for own in waves if own.wave.train and own.wave.is_searched and own.q_value < level
    ]
    waves = [own for own in waves if own not in trains]
    real = [own for own in waves if own.q_value < level and not own.wave.train]
    rhythms = [
        rhythm
        for rhythm in rhythms
        if not any(
            own.term == rhythm.term and steady.is_of_wave(rhythm, own.latency, own.u, own.waveform)
            for own in real
        )
    ]
    rhythms = distinct([*rhythms, *(own.as_rhythm() for own in trains)], design.terms(0, 0))
    waves = [
        own
        for own in waves
        if not any(
            own.term == rhythm.term and steady.is_of_line(rhythm, own.latency, own.waveform)
            for rhythm in rhythms
        )
    ]
    return waves, rhythms


def _nearest_member(group: Group, delay: float) -> Member:
    """Return the first driver whose support is nearest to a delay after the group's onsets."""
    return min(group.members, key=lambda own: abs(np.clip(delay, *own.support) - delay))


def _row_of_wave(found: _Found, design: Design) -> dict[str, Any]:
    wave, member = found.wave, _nearest_member(design.groups[found.term], found.latency)
    return {
        "driver": design.names[member.driver],
        "atom": NO_ATOM,
        **dict(zip(with_interval("latency"), wave.latency - member.lag, strict=True)),
        "reach": wave.template.reach / found.white.sfreq,
        "amplitude": found.amplitude,
        "p_value": wave.p_value,
        "searched": wave.is_searched,
        "source": found.source,
        "q_value": found.q_value,
        "score": wave.score,
        "height": wave.template.height,
        "u": found.u,
        "v": found.waveform.values,
    }


def _row_of_rhythm(rhythm: Rhythm, design: Design) -> dict[str, Any]:
    member = _nearest_member(design.groups[rhythm.term], rhythm.window.middle)
    start, end = rhythm.window.shifted(-member.lag)
    return {
        "driver": design.names[member.driver],
        "start": start,
        "end": end,
        **dict(zip(with_interval("frequency"), (rhythm.frequency, *rhythm.band), strict=True)),
        "score": rhythm.score,
        "p_value": rhythm.p_value,
        "q_value": float(family_wise(rhythm.p_value, 1, THIRD)),
        "steady": rhythm.is_steady,
        "learnt": rhythm.is_learnt,
        "latency": (start + end) / 2,
        "height": BURST_HEIGHT,
        "source": OF_RHYTHM,
    }


def _cross_validated_code(wave: Wave, white: WhiteSignal) -> pd.DataFrame:
    """Code each fold with an atom that has not seen it, since that would find itself there."""
    tables = []
    for fold, template in enumerate(wave.folds):
        code = code_alone(white, template.atom, template.height, wave.fold_of_sample == fold)
        tables.append(code.assign(sample=code["sample"] + wave.template.lag - template.lag))
    return pd.concat(tables).query("sample >= 0").sort_values("sample", ignore_index=True)


def _all_waves(
    white: WhiteSignal,
    cleaned: WhiteSignal,
    artifacts: Artifacts,
    regression: Regression,
    n_terms: int,
    settings: Fit,
    seed: int,
) -> tuple[list[_Found], list[_Found]]:
    """Return the waves of the cleaned signal, and those of the eyes."""
    n_sources = len(artifacts.eyes) * artifacts.are_subtracted
    search = regression, n_terms, settings, seed
    of_brain = list(_waves(cleaned, NO_SOURCE, wave_share(False, n_sources, THIRD), *search))
    of_eyes = [
        wave
        for k in range(n_sources)
        for wave in _waves(
            white.source(artifacts.eyes[k], artifacts.filters[k]),
            k,
            wave_share(True, n_sources, THIRD),
            *search,
        )
    ]
    return of_brain, _first_of_each_kind(of_eyes, of_brain, artifacts.labels, settings.level)


def guide(
    learnt: Decomposition,
    artifacts: Artifacts,
    prepared: Prepared,
    design: Design,
    settings: Fit,
    seed: int,
) -> Guided:
    """Add an atom for each wave, and for each rhythm that no learnt atom shows."""
    design = design.on(design.timeline.observing_samples(learnt.stretches))
    activations = find_activations(learnt, Threshold())
    times = times_of_atoms(activations, len(learnt.u), design.timeline)
    free = _free_rhythms(learnt, activations, times, design)
    terms = [*design.terms(learnt.margin), *free.values()]
    guides, codes = list[dict[str, Any]](), list[pd.DataFrame]()
    most = max(_MOST_ACTIVATIONS, _PER_STIMULUS * sum(map(len, design.onsets)))

    def add_atom(row: dict[str, Any], code: pd.DataFrame) -> None:
        row["atom"] = len(learnt.u) + len(guides)
        guides.append(row)
        codes.append(code.nlargest(most, "amplitude").sort_index())

    with threadpool_limits(1):  # the sums of BLAS depend on its threads
        white = prepared.whitened(learnt.length, learnt.noise)
        cleaned, highest = white.without(artifacts), prepared.signal.info["lowpass"]
        of_brain, of_eyes = _all_waves(
            white,
            cleaned,
            artifacts,
            Regression(terms, design.timeline),
            len(design.groups),
            settings,
            seed,
        )
        rhythms = find_rhythms(
            cleaned,
            design,
            learnt.u,
            _PAST_THE_LOW_PASS * highest,
            is_bridged(prepared.preparation, design),
            settings.level * THIRD,
            settings.n_surrogates or _FOR_RHYTHMS,
            seed,
        )
        rhythms = [
            own for own in rhythms if not any(_is_power_of_beats(own, learnt, k) for k in free)
        ]
        waves, rhythms = _told_once(of_brain, rhythms, design, settings.level)
        waves += of_eyes
        of_waves = [_row_of_wave(own, design) for own in waves]
        for own, row in zip(waves, of_waves, strict=True):
            if own.wave.is_searched:
                add_atom(row, _cross_validated_code(own.wave, own.white))
        of_rhythms = [_row_of_rhythm(own, design) for own in rhythms]
        for rhythm, row in zip(rhythms, of_rhythms, strict=True):
            row["atom"] = learnt_carrier(rhythm, learnt, times, design.groups[rhythm.term].onsets)
            if row["atom"] is None:
                atom = burst_atom(rhythm, cleaned)
                row |= {"u": atom.u[0], "v": atom.v[0]}
                add_atom(row, code_alone(cleaned, atom, BURST_HEIGHT))
    atoms = learnt
    if guides:
        added = Patterns.of(guides, list(learnt.guides))
        atoms = replace(learnt.with_more(added.u, added.v, codes, white.power), guides=added.table)
    table = as_stored(pd.DataFrame(of_rhythms, columns=RHYTHM_COLUMNS))
    return Guided(atoms, Patterns.of(of_waves, WAVE_COLUMNS), table)
