"""Fit and test every atom of a recording against its drivers."""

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
from dripp.process.further_peaks import MOST_PEAKS
from dripp.process.intervals import Resamples
from dripp.process.links import assess, judge, judge_peaks
from dripp.process.model import Model
from dripp.process.significance import LinkTests
from dripp.process.solvers import make_solver
from dripp.responses.labels import label_atoms
from dripp.results.artifacts import Artifacts
from dripp.results.atoms import Decomposition
from dripp.results.links import Links
from dripp.signal.bridged import bridged_spans, bridging_notes
from dripp.signal.shapes import alike
from dripp.signal.stretches import Prepared
from dripp.signal.units import unit_notes
from dripp.stages.threshold import times_of_atoms
from dripp.stats.correction import Share, false_discovery_rate, family_wise
from dripp.stats.resampling import surrogates_for
from dripp.storage import as_stored
from dripp.vocabulary import FIRST_COLUMNS, LAST_COLUMNS, PEAK_COLUMNS, TEST_COLUMNS

_N_DELAYS = 200  # on a stored intensity curve
_N_QUANTILES = 50


class Train(NamedTuple):
    """One atom's activations."""

    times: np.ndarray  # sorted, on the timeline
    design: Design  # with the time in which this atom could be seen
    beats: np.ndarray | None = None  # of its source, if that is a free rhythm

    @classmethod
    def of(cls, activations: pd.DataFrame, design: Design) -> "Train":
        times = np.sort(design.timeline.place(activations.run, activations.time))
        return cls(times, design)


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
    trains: Mapping[Any, Train], settings: Fit, seed: int, n_threads: int = 1
) -> Links:
    """Return a row per atom and driver, still without q-values."""
    atoms, n_links = list(trains), sum(len(train.design.as_given) for train in trains.values())
    n_surrogates = settings.n_surrogates or surrogates_for(n_links, settings.level)
    sure = settings.level / n_links

    def assessed(number: int) -> list[pd.DataFrame]:
        times, design, beats = trains[atoms[number]]
        solver = make_solver(times, design, settings.solver, settings.n_iter)
        test_rng, resample_rng = np.random.default_rng([seed, number]).spawn(2)
        tests = LinkTests(solver.histogram, n_surrogates, test_rng, beats)
        found = assess(solver, tests, sure, settings.level, settings.n_resamples, resample_rng)
        curves = pd.concat(_curves(found.resamples, design))
        tables = found.links, found.peaks, curves, _quantiles(found.rescaled_gaps)
        return [table.assign(atom=atoms[number])[["atom", *table]] for table in tables]

    with workers(n_threads) as threads:
        of_atoms = threads.map(assessed, len(atoms))
    return Links(*(pd.concat(parts, ignore_index=True) for parts in zip(*of_atoms, strict=True)))


def _judged(found: Links, labels: Mapping[Any, str], settings: Fit, time_scale: float) -> Links:
    """Give the links their q-values over all atoms and drivers, their labels and their verdicts."""
    is_default = settings.evoked_jitter == Fit().evoked_jitter
    most_jitter = settings.evoked_jitter * (time_scale if is_default else 1)
    table = found.table.assign(
        q_value=false_discovery_rate(found.table.p_value), label=found.table.atom.map(labels)
    )
    links = judge(table, settings.level, most_jitter, settings.min_events)
    peaks = judge_peaks(found.peaks, links, settings.level, most_jitter)
    tables = (
        links[["atom", *FIRST_COLUMNS, "label", *LAST_COLUMNS]],
        peaks[["atom", *PEAK_COLUMNS]],
        *found[2:],
    )
    marked = Links(*(table.assign(guided=False) for table in tables))  # a column of format 1
    return marked._replace(peaks=marked.peaks.join(peaks[TEST_COLUMNS]))


def link_trains(trains: Mapping[Any, Train], settings: Fit, seed: int, n_threads: int = 1) -> Links:
    """Link event times from any detector."""
    return _judged(assess_atoms(trains, settings, seed, n_threads), {}, settings, time_scale=1.0)


def atom_trains(
    atoms: Decomposition, activations: pd.DataFrame, design: Design, bridged: np.ndarray
) -> dict[int, Train]:
    """Return each atom's train. The time that was `bridged` does not count as observed."""
    timeline, trains = design.timeline, {}
    times = list(map(np.sort, times_of_atoms(activations, len(atoms.u), timeline)))
    usable = design.on(timeline.observing_samples(atoms.stretches))
    for atom, beats in enumerate(beats_of_atoms(times, alike(atoms.u), usable)):
        seen = timeline.observing(atoms.observed(atom, len(timeline.runs))).without(bridged)
        trains[atom] = Train(times[atom], design.on(seen), beats)
    return trains


def design_notes(design: Design) -> Iterator[str]:
    if design.other_events:
        yield (
            "These other events were modelled too, so that no driver gets their responses: "
            f"{listing(map(repr, design.other_events))}. To see those, name them as drivers."
        )
    for p in design.as_given:
        if spans := [f"{1000 * a:.0f} to {1000 * b:.0f} ms" for a, b in design.unobserved(p)]:
            yield (
                f"The delays from {listing(spans)} were observed in hardly any trial of "
                f"{design.names[p]!r}, so an atom's link there may be missed."
            )


def _notes_on_surrogates(n_tests: int, settings: Fit) -> Iterator[str]:
    n = settings.n_surrogates
    if n and family_wise(1 / (n + 1), n_tests, Share.LINKS) >= settings.level:
        yield (
            f"With {n} surrogates, a link may be unable to give a response of its own. "
            "Leave out fit.n_surrogates, or raise it."
        )


def facts_of_fit(design: Design) -> dict[str, Any]:
    """Return what this stage's record keeps, besides its settings."""
    facts = {"supports": design.named_supports, "other_events": design.other_events}
    return facts | {"constants": {"most_peaks": MOST_PEAKS}}


def fit(
    atoms: Decomposition,
    activations: pd.DataFrame,
    artifacts: Artifacts,
    design: Design,
    prepared: Prepared,
    settings: Fit,
    seed: int,
    names: tuple[str, str, str],
    n_threads: int = 1,
) -> tuple[Links, list[str]]:
    """Link every atom and label the artifacts. Return notes too. `names` start each table."""
    trains = atom_trains(atoms, activations, design, bridged_spans(prepared.preparation, design))
    found = assess_atoms(trains, settings, seed, n_threads)
    usable = design.timeline.observing_samples(np.array(prepared.preparation.stretches))
    n_usable = {
        name: (usable.epochs(onsets, np.arange(-1, 2)) >= 0).any(axis=1).sum()
        for name, onsets in zip(design.names, design.onsets, strict=True)
    }
    found = found._replace(table=found.table.assign(n_stimuli=found.table.driver.map(n_usable)))
    labels = label_atoms(atoms, activations, artifacts, design, prepared)
    links = _judged(found, labels, settings, atoms.time_scale)
    notes = [
        *unit_notes(prepared),
        *bridging_notes(prepared.preparation, design),
        *design_notes(design.on(design.timeline.observing_samples(atoms.seen))),
        *_notes_on_surrogates(len(atoms.u) * design.n_tested, settings),
    ]
    return Links(*map(as_stored, links)).named(*names), notes
