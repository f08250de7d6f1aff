"""One dictionary for a study: what it finds, how stable and how costly it is, and its level."""

import sys
import tempfile
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import dripp
from benchmarks.artifacts import runs_of
from benchmarks.findings import files
from benchmarks.planted import HELD_OUT, Scene
from benchmarks.release import ROOT, cost_of
from dripp.config import Fit
from dripp.design.conditions import Predictor
from dripp.group.links import group_links, shared_atoms
from dripp.responses.activations import Counts
from dripp.responses.rates import find_rates
from dripp.results.rates import Rates
from dripp.signal.shapes import Waveform
from dripp.vocabulary import Contrast

HANDS, _SUBJECTS, _N_ATOMS = {"left": "T1", "right": "T2"}, range(1, 13), 30
# The channels over each motor cortex, by the hand that it moves.
CORTEX = {"right": r"(?i)(fc|c|cp)[135]\.*$", "left": r"(?i)(fc|c|cp)[246]\.*$"}
_MU_AND_BETA = 7.5, 30
_N_DRAWS, _N_COHORTS, _LEVEL = 20, 200, 0.05
# Of made-up stimuli: the least and the largest gap, the support's end, and the number of drivers.
_DESIGNS = {"brief": (1.5, 2.5, 0.8, 1), "long": (6, 10, 4, 2), "few": (25, 35, 1, 2)}
_BURSTS = [("C3", 20, 0.3, 40), ("Pz", 11, 0.5, 60), ("C4", 28, 0.25, 25)]  # Hz, s and µV


def _runs(subjects: range = _SUBJECTS) -> dict[str, list[Path]]:
    return {f"S{n:03}": files(f"eeg-motor-[ci]*/S{n:03}/*.edf") for n in subjects}


def _motor_topographies(atoms: dripp.SharedAtoms, hand: str) -> np.ndarray:
    channels = pd.Series(atoms.ch_names)[np.abs(atoms.u).argmax(axis=1)]
    hertz = pd.Series(Waveform(v, atoms.sfreq).frequency for v in atoms.v)
    return atoms.u[channels.str.match(CORTEX[hand]).to_numpy() & hertz.between(*_MU_AND_BETA)]


def halves() -> Iterator[str]:
    for pair in (range(1, 7), range(7, 13)), (range(1, 13, 2), range(2, 13, 2)):
        both = [dripp.learn_atoms(_runs(half), n_atoms=_N_ATOMS) for half in pair]
        for hand in HANDS:
            first, second = (_motor_topographies(atoms, hand) for atoms in both)
            best = max((abs(np.corrcoef(*x)[0, 1]) for x in product(first, second)), default=0)
            yield f"{pair}, {hand} hand: {len(first)} and {len(second)} atoms, r = {best:.2f}"


def _with_made_up_stimuli(results: dripp.Results, design: str, seed: list[int]) -> Rates:
    (least, most, upper, n_drivers), rng = _DESIGNS[design], np.random.default_rng(seed)
    times = np.cumsum(rng.uniform(least, most, (results.n_runs, int(120 / least))), axis=1)
    runs = np.nonzero(is_within := times < 120 - upper)[0]
    drivers = rng.permutation(len(runs)) % n_drivers
    onsets = pd.DataFrame({"run": runs, "onset": times[is_within], "driver": drivers.astype(str)})
    made_up = results.preparation.design(onsets, Fit(support=(0, upper)))
    pairs = [Contrast.of_pair(["0", "1"])] if n_drivers > 1 else []
    counts = Counts(results.atoms, results.activations, results.links, made_up)
    return find_rates(
        counts, [Predictor.of_contrast(made_up, x, 5) for x in pairs], np.empty((0, 2))
    )


def false_links(subjects: Mapping[str, dripp.Results]) -> Iterator[str]:
    cohort, rng = dripp.combine(subjects).cohort, np.random.default_rng(0)
    atoms, nobody = shared_atoms(cohort), pd.DataFrame(index=list(subjects))
    for design in _DESIGNS:
        drawn = {
            name: [_with_made_up_stimuli(results, design, [k, n]) for n in range(_N_DRAWS)]
            for k, (name, results) in enumerate(subjects.items())
        }
        tables = []
        for _ in range(_N_COHORTS):
            sessions = {
                name: replace(session, rates=drawn[name][rng.integers(_N_DRAWS)])
                for name, session in cohort.sessions.items()
            }
            rows, _ = group_links(replace(cohort, sessions=sessions), atoms, nobody)
            tables.append(pd.DataFrame(rows))
        p_values = pd.concat(tables).p_value
        yield (
            f"SIMULATED {design} trials: a link in "
            f"{sum(table.q_value.min() < _LEVEL for table in tables)} of {len(tables)} cohorts; "
            + ", ".join(f"{(p_values <= x).mean():.2%} of p under {x}" for x in (0.05, 0.01, 0.001))
        )


def motor() -> Iterator[str]:
    atoms = dripp.learn_atoms(_runs(), n_atoms=_N_ATOMS)
    options = {"atoms": atoms, "contrast": tuple(HANDS)}
    subjects = {name: dripp.analyze(x, HANDS, **options) for name, x in _runs().items()}  # type: ignore[arg-type]
    links = dripp.combine(subjects).links
    yield f"labels: {links.drop_duplicates('atom').label.value_counts().to_dict()}"
    for channels in CORTEX.values():
        rows = links[links.channel.str.match(channels) & links.frequency.between(*_MU_AND_BETA)]
        yield from rows.sort_values("atom").iloc[:, :12].round(4).to_string().splitlines()
    yield from false_links(subjects)


def bursts_of(subject: int, channel: str, hertz: float, seconds: float, size: float) -> dict:
    """Bursts of a Hann window's shape, which have half their amplitude for so many `seconds`."""
    scene = Scene(runs_of("eeg-motor-imagery", subject), (2, 4), subject)

    def course(times: np.ndarray, onsets: np.ndarray) -> np.ndarray:
        lags = times[:, None] - onsets - 0.5
        envelopes = np.cos(np.pi / 2 * lags / seconds) ** 2 * (np.abs(lags) < seconds)
        phases = scene.rng.uniform(0, 2 * np.pi, len(onsets))
        return size * (envelopes * np.cos(2 * np.pi * hertz * lags + phases)).sum(axis=1)

    u = scene.add(channel, course)
    results = dripp.analyze(scene.runs, {"cue": "cue"}, cores=1)
    u = pd.Series(u, scene.runs[0].ch_names)[results.signal.ch_names].to_numpy()
    is_its = np.abs(results.atoms.u @ u) > 0.8 * np.linalg.norm(u)
    rows = results.bursts[(results.bursts.frequency / hertz).between(0.8, 1.25)]
    rows, n_planted = rows[is_its[rows.atom]], sum(map(len, scene.onsets))
    truths = pd.Series({"duration": seconds, "frequency": hertz, "amplitude": size})
    hits = ((rows.lag + rows.duration / 2 - 0.5).abs() < seconds / 2).sum()
    ratios = rows[truths.index].median() / truths
    return {"count": len(rows) / n_planted, "in time": hits / n_planted, **ratios}


def bursts() -> Iterator[str]:
    for channel, hertz, seconds, size in _BURSTS:
        table = pd.DataFrame(bursts_of(n, channel, hertz, seconds, size) for n in HELD_OUT)
        yield f"SIMULATED {hertz} Hz for {seconds} s, {size} µV at {channel}, over the truth:"
        yield from (f"  {name}: {values.round(2).tolist()}" for name, values in table.items())


def _cost(recordings: Mapping[str, list[Path]], shared: bool, *flags: str) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as name:
        dataset = {"drivers": HANDS, "decompose": {"n_atoms": _N_ATOMS, "shared": shared}}
        dataset["recordings"] = {k: {"runs": list(map(str, x))} for k, x in recordings.items()}
        (config := Path(name, "study.yaml")).write_text(
            yaml.safe_dump({"datasets": {"d": dataset}})
        )
        run = sys.executable, "-m", "dripp", "run", config, "--out", Path(name, "out"), "--cores=1"
        if flags:  # the signals come first, so that the measured process only learns
            cost_of(ROOT, (*run, "--until", "prepare"))
        return cost_of(ROOT, (*run, *flags))


def cost() -> Iterator[str]:
    with ThreadPoolExecutor() as pool:
        (own, _), (shared, _) = pool.map(_cost, [_runs()] * 2, [False, True])
    yield f"12 subjects: {own:.0f} s with own atoms, {shared:.0f} s shared: {shared / own:.2f}"


def memory() -> Iterator[str]:
    """The subjects come round again, with two runs each."""
    each = [runs[:2] for runs in _runs().values()]
    for n_subjects in 12, 120:
        recordings = {f"s{n}": each[n % len(each)] for n in range(n_subjects)}
        seconds, peak = _cost(recordings, True, "--until", "dictionary")
        yield f"{n_subjects} subjects: {seconds:.0f} s, and {peak:.2f} GB at the peak"
