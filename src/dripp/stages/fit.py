"""Fit and test every atom of a recording against its drivers, and join the links."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dripp.atoms.workers import workers
from dripp.config import Fit
from dripp.design.terms import Design
from dripp.errors import listing
from dripp.process.beats import beats_of_atoms
from dripp.process.histogram import Grid, Histogram
from dripp.process.intervals import Resamples
from dripp.process.links import assess, judge, judge_peaks
from dripp.process.model import Model
from dripp.process.significance import LinkTests
from dripp.process.solvers import make_solver
from dripp.responses.bridged import bridged_spans, bridging_notes
from dripp.responses.candidates import was_searched
from dripp.responses.joining import find_responses
from dripp.responses.labels import label_atoms
from dripp.responses.measuring import Recorded
from dripp.responses.sizes import with_sizes
from dripp.responses.waves import NEAR
from dripp.results.artifacts import Artifacts
from dripp.results.atoms import Decomposition
from dripp.results.links import Links
from dripp.results.patterns import Patterns
from dripp.signal.shapes import alike
from dripp.signal.stretches import Prepared
from dripp.signal.units import unit_notes
from dripp.stages.threshold import times_of_atoms
from dripp.stats.correction import HALF, THIRD, false_discovery_rate, family_wise
from dripp.stats.resampling import surrogates_for
from dripp.storage import as_stored
from dripp.vocabulary import FIRST_COLUMNS, LAST_COLUMNS, NO_ATOM, PEAK_COLUMNS, TEST_COLUMNS

_N_DELAYS = 200  # on a stored intensity curve
_N_QUANTILES = 50


class Train(NamedTuple):
    """One atom's activations."""

    times: np.ndarray  # sorted, on the timeline
    seen: Design  # with the time in which this atom could be seen
    tested: Design  # the same, or with holes for what is in no model
    fitted: Design  # the same again, or with narrower supports that have room for one rise
    beats: np.ndarray | None = None  # of its source, if that is a free rhythm

    @classmethod
    def of(cls, activations: pd.DataFrame, design: Design) -> "Train":
        times = np.sort(design.timeline.place(activations.run, activations.time))
        return cls(times, design, design, design)


class Findings(NamedTuple):
    links: Links
    responses: pd.DataFrame
    notes: list[str]


def _curves(each: list[Resamples], design: Design) -> Iterator[pd.DataFrame]:
    """Yield each driver's fitted rate, with its band."""
    for p, resamples in zip(design.as_given, each, strict=True):
        delays = np.linspace(*design.supports[p], _N_DELAYS)
        response = partial(Model.response, p=p, delays=delays)
        rate, (low, high) = response(resamples.model), resamples.interval(response)
        yield pd.DataFrame(
            {"driver": design.names[p], "delay": delays, "rate": rate, "low": low, "high": high}
        )


def _quantiles(rescaled_gaps: np.ndarray) -> pd.DataFrame:
    uniform = (np.arange(_N_QUANTILES) + 0.5) / _N_QUANTILES
    rescaled = np.quantile(rescaled_gaps, uniform) if len(rescaled_gaps) else np.nan
    return pd.DataFrame({"uniform": uniform, "rescaled": rescaled})


def assess_atoms(
    trains: Mapping[Any, Train], settings: Fit, seed: int, n_threads: int = 1, share: float = 1.0
) -> Links:
    """Return a row per atom and driver, still without q-values. They get a `share` of the level."""
    atoms, n_links = list(trains), sum(len(train.seen.names) for train in trains.values())
    n_surrogates = settings.n_surrogates or surrogates_for(n_links, settings.level)
    sure = settings.level * share / n_links

    def assessed(number: int) -> list[pd.DataFrame]:
        times, seen, design, fitted, beats = trains[atoms[number]]
        narrowed = [p for p, own in enumerate(fitted.supports) if own != design.supports[p]]
        solver = make_solver(times, fitted, settings.solver, settings.n_iter, one_rise=narrowed)
        histogram = solver.histogram if fitted is design else Histogram.of(Grid.of(times, design))
        test_rng, resample_rng = np.random.default_rng([seed, number]).spawn(2)
        tests = LinkTests(histogram, n_surrogates, test_rng, Grid.of(times, seen), beats)
        found = assess(solver, tests, sure, settings.level, settings.n_resamples, resample_rng)
        curves = pd.concat(_curves(found.resamples, design))
        tables = found.links, found.peaks, curves, _quantiles(found.rescaled_gaps)
        return [table.assign(atom=atoms[number])[["atom", *table]] for table in tables]

    with workers(n_threads) as threads:
        of_atoms = threads.map(assessed, len(atoms))
    return Links(*(pd.concat(parts, ignore_index=True) for parts in zip(*of_atoms, strict=True)))


def _judged(
    found: Links, settings: Fit, guided: list[int], share: float, time_scale: float
) -> Links:
    """Give verdicts to links that have their `q_value` and `label`, and keep the stored columns."""
    is_default = settings.evoked_jitter == Fit().evoked_jitter
    most_jitter = settings.evoked_jitter * (time_scale if is_default else 1)
    links = judge(found.table, settings.level, most_jitter, settings.min_events)
    peaks = judge_peaks(found.peaks, links, settings.level, most_jitter, share)
    tables = (
        links[["atom", *FIRST_COLUMNS, "label", *LAST_COLUMNS]],
        peaks[["atom", *PEAK_COLUMNS]],
        *found[2:],
    )
    marked = Links(*(table.assign(guided=table.atom.isin(guided)) for table in tables))
    return marked._replace(peaks=marked.peaks.join(peaks[TEST_COLUMNS]))


def link_trains(trains: Mapping[Any, Train], settings: Fit, seed: int, n_threads: int = 1) -> Links:
    """Link event times from any detector, with q-values over all atoms and drivers."""
    found = assess_atoms(trains, settings, seed, n_threads)
    table = found.table.assign(q_value=false_discovery_rate(found.table.p_value), label=np.nan)
    return _judged(found._replace(table=table), settings, [], share=1.0, time_scale=1.0)


def atom_trains(
    atoms: Decomposition,
    activations: pd.DataFrame,
    design: Design,
    waves: pd.DataFrame,
    bridged: np.ndarray,
) -> dict[int, Train]:
    """Return each atom's train. A guided atom is fitted around its own wave.

    A wave outside the supports is in no model, and would raise the baseline. Its time is left out.
    So is the time that was `bridged`.
    """
    outside = [
        design.onsets[design.names.index(wave.driver)][:, None] + wave.latency
        for wave in waves.itertuples()
        if not wave.searched
    ]
    holes = np.vstack([np.empty((0, 1)), *outside]) + np.array([-atoms.margin, atoms.margin])
    holes, trains = design.outside_supports(holes), {}
    times = list(map(np.sort, times_of_atoms(activations, len(atoms.u), design.timeline)))
    usable = design.on(design.timeline.observing_samples(atoms.stretches))
    for atom, beats in enumerate(beats_of_atoms(times, alike(atoms.u) & ~atoms.guided, usable)):
        seen = design.timeline.observing(atoms.observed(atom, len(design.timeline.runs))).without(
            bridged
        )
        tested = design.on(seen.without(holes))
        trains[atom] = Train(times[atom], design.on(seen), tested, tested, beats)
    for wave in waves[waves.atom != NO_ATOM].itertuples():
        train = trains[wave.atom]
        fitted = train.tested.around(design.names.index(wave.driver), wave.latency, wave.reach)
        trains[wave.atom] = train._replace(fitted=fitted)
    return trains


def _with_q_values(
    links: pd.DataFrame, waves: pd.DataFrame, design: Design, share: float
) -> pd.DataFrame:
    """Correct the links. A guided atom has seen its driver, so that link takes its wave's test."""
    links, groups = links.copy(), links.driver.map(lambda name: design.member(name)[0])
    of_waves = pd.Series(np.nan, links.index)
    for wave in waves[waves.atom != NO_ATOM].itertuples():
        own = (groups == design.member(wave.driver)[0]) & (links.atom == wave.atom)
        links.loc[own, ["jitter_p", "p_value"]] = wave.p_value
        links.loc[own, ["tested_fall", "tested_jitter"]] = False, 0.0  # so it is evoked
        of_waves[own] = wave.q_value
    q_values = false_discovery_rate(links.p_value.where(of_waves.isna()), share)
    return links.assign(q_value=np.where(of_waves.isna(), q_values, of_waves))


def unobserved_notes(design: Design) -> Iterator[str]:
    for p in design.as_given:
        if spans := [f"{1000 * a:.0f} to {1000 * b:.0f} ms" for a, b in design.unobserved(p)]:
            yield (
                f"The delays from {listing(spans)} were observed in hardly any trial of "
                f"{design.names[p]!r}, so a response there may be missed."
            )


def _notes_on_tests(
    design: Design, atoms: Decomposition, settings: Fit, share: float
) -> Iterator[str]:
    """Say what the tests cannot find, or cannot tell apart."""
    n_tests = (~atoms.guided).sum() * len(design.groups)
    if (
        settings.n_surrogates
        and family_wise(1 / (settings.n_surrogates + 1), n_tests, share) >= settings.level
    ):
        yield (
            f"With {settings.n_surrogates} surrogates, no learnt atom can give a significant "
            "response. Leave out fit.n_surrogates, or raise it."
        )
    for group, limits in zip(design.groups, design.limits, strict=True):
        if len(atoms.guides) and limits.upper + NEAR * atoms.time_scale < group.support.upper:
            yield (
                f"Another driver follows {design.named(group.drivers)!r} at a fixed lag. A wave "
                f"from {1000 * limits.upper:.0f} to {1000 * group.support.upper:.0f} ms is listed "
                "under that driver, but may belong to either."
            )


def _outside_notes(design: Design, waves: pd.DataFrame, responses: pd.DataFrame) -> Iterator[str]:
    """Name the significant waves beyond the search, unless a response comes at their time."""
    near = NEAR * design.timeline.time_scale
    told = responses.loc[responses.verdict == "evoked", ["driver", "latency"]].to_numpy().tolist()
    for p in design.as_given:
        name, support = design.names[p], design.supports[p]
        if untold := [
            f"{1000 * latency:.0f} ms"
            for latency in sorted(waves.latency[(waves.driver == name) & (waves.atom == NO_ATOM)])
            if not support.holds(latency)
            and not any(design.coincide(name, latency, other, at, near) for other, at in told)
        ]:
            yield (
                f"The average of {name!r} has a wave outside its support, at {listing(untold)}. "
                "To see it, give a wider --support (fit.support)."
            )


def fit(
    atoms: Decomposition,
    waves: Patterns,
    rhythms: pd.DataFrame,
    activations: pd.DataFrame,
    artifacts: Artifacts,
    design: Design,
    prepared: Prepared,
    settings: Fit,
    seed: int,
    names: tuple[str, str, str],
    n_threads: int = 1,
) -> Findings:
    """Link every atom, label the artifacts, and find the responses. `names` start each table."""
    has_search = was_searched(atoms, rhythms)
    share, bridged = HALF if has_search else 1.0, bridged_spans(prepared.preparation, design)
    trains = atom_trains(atoms, activations, design, waves.table, bridged)
    found = assess_atoms(trains, settings, seed, n_threads, share)
    usable = design.timeline.observing_samples(np.array(prepared.preparation.stretches))
    n_usable = [
        (usable.epochs(own, np.arange(-1, 2)) >= 0).any(axis=1).sum() for own in design.onsets
    ]
    of_bands = [
        own.atom for own in rhythms.itertuples() if atoms.guided[own.atom] and not own.steady
    ]
    labels = label_atoms(atoms, activations, artifacts, design, prepared, of_bands)
    table = _with_q_values(found.table, waves.table, design, share).assign(
        n_stimuli=found.table.driver.map(dict(zip(design.names, n_usable, strict=True))),
        label=found.table.atom.map(labels),
    )
    links = _judged(
        found._replace(table=table), settings, list(atoms.guides.atom), share, atoms.time_scale
    )
    links = Links(*map(as_stored, links)).named(*names)
    responses = find_responses(
        links, waves, rhythms, atoms, activations, design, prepared.signal.info, settings
    )
    recorded = Recorded(prepared, atoms, artifacts, design)
    responses = with_sizes(responses, recorded, has_search, settings, seed)
    seen = design.on(design.timeline.observing_samples(atoms.seen))
    notes = [
        *unit_notes(prepared),
        *bridging_notes(prepared.preparation, design),
        *unobserved_notes(seen),
        *_notes_on_tests(design, atoms, settings, THIRD if has_search else 1.0),
        *_outside_notes(design, waves.table, responses),
    ]
    return Findings(links, responses, notes)
