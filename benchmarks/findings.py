"""What is found in real recordings, whether it holds in other trials, and what is invented."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import dripp
from benchmarks import inputs
from benchmarks.planted import HELD_OUT
from dripp.config import Fit, Settings
from dripp.config.datasets import Validation
from dripp.signal.stretches import Prepared
from dripp.validation.comparison import Comparison, with_other_stimuli
from dripp.validation.halves import confirmed
from dripp.validation.plain_average import average_peak
from dripp.validation.plain_power import spectral_peak

_CUE, _LIGHTS = {"cue": ["T1", "T2"]}, (13, 17, 21)
_LEVEL, _NEAR, _RELIABLE = 0.05, 0.05, 0.8  # the second is in seconds
_HALVES = (0, 3, 4), (0, 1, 5)  # of six runs; each has real and imagined movements
# The gaps in seconds, the number of drivers, the trials in a block, and the end of the support.
_DESIGNS = {
    "brief events": ((1.2, 2.0), 1, 1, 1.0),
    "quick events": ((0.3, 0.45), 1, 1, 1.0),
    "long trials": ((5.0, 7.5), 1, 1, 4.5),
    "three drivers in blocks": ((2.0, 3.0), 3, 10, 1.5),
}
_FOR_HALVES = {
    "eeg-oddball/*.fif": {name: [name] for name in ("target", "nontarget")},
    **{f"eeg-speller/subject-{n}*.fif": {"target": ["target"]} for n in (7, 8)},
    **{
        f"eeg-muse{folder}/*.csv": {"stimulus": ["1", "2"]}
        for folder in ("-n170", "/n170-2", "/visual-p300-1", "/visual-p300-2", "/auditory-p300")
    },
    **{
        f"eeg-flicker/subject-{n}_*.fif": {f"{hertz}Hz": [f"{hertz}Hz"] for hertz in _LIGHTS}
        | {"rest": ["rest"]}
        for n in range(1, 7)
    },
}
_FOR_WEAK_WAVES = {
    "eeg-eeglab/*.set": {"square": ["square"]},
    "eeg-speller/subject-7*.fif": {"target": ["target"]},
    **{f"eeg-muse/{name}/*.csv": {"target": ["2"]} for name in ("n170-2", "visual-p300-1")},
    **{f"eeg-motor-imagery/S{n:03}/*.edf": _CUE for n in (2, 4)},
}


def files(pattern: str) -> list[Path]:
    assert inputs.DATA is not None, "DRIPP_TEST_DATA is not set"
    return sorted(inputs.DATA.glob(pattern), key=lambda file: file.name)


def _is_of(frequency: pd.Series | float, light: int) -> np.ndarray:
    return np.minimum(np.abs(frequency - light), np.abs(frequency - 2 * light)) <= 1


def lights_in(file: Path) -> list[dict]:
    names = [f"{light}Hz" for light in _LIGHTS]
    results = dripp.analyze(file, {name: name for name in (*names, "rest")}, cores=1)
    rows, onsets, found = results.responses[results.responses.label.isna()], results.onsets, []
    for light, name in zip(_LIGHTS, names, strict=True):
        own, is_own = rows[rows.driver == name], onsets.driver == name
        plain = spectral_peak(results.prepared, onsets[is_own], onsets[~is_own], (0, 5), 0)
        rises = own[(own.kind == "rhythm") & (own.verdict == "induced")]
        found.append(
            {
                "dripp": _is_of(rises.frequency, light).any(),
                "spectrum": plain.p_value < _LEVEL and _is_of(plain.frequency, light),
                "rows": len(own),
            }
        )
    return found


def flicker() -> Iterator[str]:
    for name, subjects in {"tuned on": "[123]", "held out": "[456]"}.items():
        runs = files(f"eeg-flicker/subject-{subjects}_*.fif")
        table = pd.DataFrame([row for file in runs for row in lights_in(file)])
        yield (
            f"{name}: of {len(table)} lights, dripp finds {table.dripp.sum()} and the spectrum "
            f"{table.spectrum.sum()}; a light has a median of {table.rows.median():g} responses, "
            f"and at most {table.rows.max()}"
        )


def halves_of(subject: int) -> pd.DataFrame:
    runs, tables = files(f"eeg-motor-*/S{subject:03}/*.edf"), []
    for first in _HALVES:
        halves = [runs[k] for k in first], [run for k, run in enumerate(runs) if k not in first]
        tables.append(confirmed(*(dripp.analyze(own, _CUE, cores=1) for own in halves)))
    return pd.concat(tables)


def other_halves() -> Iterator[pd.DataFrame]:
    """Each half has every other run."""
    for pattern, drivers in _FOR_HALVES.items():
        runs = files(pattern)
        yield confirmed(*(dripp.analyze(runs[first::2], drivers, cores=1) for first in range(2)))


def halves() -> Iterator[str]:
    sets = {"motor": map(halves_of, range(1, 13)), "other tasks": other_halves()}
    for name, tables in sets.items():
        table = pd.concat(tables, ignore_index=True)
        parts = {
            "all": table,
            **{f"{kind}s": own for kind, own in table.groupby("kind")},
            "reliable": table[table.reliability >= _RELIABLE],
            "under a half": table[table.reliability < 0.5],
        }
        for what, own in parts.items():
            yield (
                f"{name}, {what}: {own.again.sum()} of {len(own)} hold in the other half; "
                f"their mean reliability is {own.reliability.mean():.2f}"
            )
    # Eight trials are few for a t-test, but a light's frequency is known.
    lines = table[table.frequency_high - table.frequency_low < 2]
    harmonics = lines.frequency / pd.to_numeric(lines.driver.str[:-2], errors="coerce")
    yield (
        f"of these, lines: {lines.again.sum()} of {len(lines)} hold, and "
        f"{((harmonics - harmonics.round()).abs() < 0.03).sum()} are a harmonic of their light"
    )


def peaks_in(runs: list[Path], drivers: dict[str, list[str]]) -> list[tuple[str, bool]]:
    """Say for each clear average whether its peak is among the first three rises."""
    results, found = dripp.analyze(runs, drivers, cores=1), []
    rows = results.responses[results.responses.label.isna()]
    signals = {"plain": results.prepared, "cleaned": Prepared(results.cleaned, results.preparation)}
    for (name, onsets), kind in product(results.onsets.groupby("driver"), signals):
        peak = average_peak(signals[kind], onsets, results.supports[name], 0)
        rises = rows[(rows.driver == name) & (rows.verdict != "suppressed")].head(3)
        if peak.p_value < _LEVEL / 5:
            found.append((kind, bool(((rises.latency - peak.latency).abs() <= _NEAR).any())))
    return found


def peaks() -> Iterator[str]:
    for name, drivers in {"one cue": _CUE, "two cues": {"left": ["T1"], "right": ["T2"]}}.items():
        runs = (files(f"eeg-motor-imagery/S{subject:03}/*.edf") for subject in range(1, 13))
        found = pd.DataFrame([own for each in runs for own in peaks_in(each, drivers)])
        for kind, told in found.groupby(0)[1]:
            yield f"{name}: the {kind} average's peak is told in {told.sum()} of {len(told)}"


def made_up_in(runs: list[Path], drivers: dict[str, list[str]], n_repeats: int) -> list[dict]:
    """Analyse a real signal with simulated stimuli of each design."""
    prepared = (results := dripp.analyze(runs, drivers, cores=1)).prepared
    settings, rows = Settings(drivers=drivers), list[dict]()
    for name, (gap, n_drivers, block, upper) in list(_DESIGNS.items()) * n_repeats:
        rng, tables = np.random.default_rng([len(rows), *str(runs[0].parts[-2:]).encode()]), []
        for run, seconds in enumerate(prepared.preparation.durations):
            times = np.cumsum(rng.uniform(*gap, int(seconds / gap[0])))
            tables.append(pd.DataFrame({"run": run, "onset": times[times < seconds - upper]}))
        onsets = pd.concat(tables, ignore_index=True)
        onsets["driver"] = (onsets.index // block % n_drivers).astype(str)
        own = settings.model_copy(update={"fit": Fit(support=(0, upper), n_resamples=40)})
        found = with_other_stimuli(prepared, results.atoms, onsets, own, 0).responses
        rows.append({"design": name, "kinds": sorted(set(found.kind.where(found.guided, "link")))})
    return rows


def recordings() -> list[tuple[list[Path], dict[str, list[str]], int]]:
    """Those for made-up stimuli, each with the number of times that it is used."""
    motor = [(files(f"eeg-motor-imagery/S{n:03}/*.edf"), _CUE, 6) for n in HELD_OUT]
    lights = [([file], {"rest": ["rest"]}, 8) for file in files("eeg-flicker/subject-[456]_*.fif")]
    headbands = [
        (files(f"eeg-muse/{name}/*.csv"), {"target": ["2"]}, 8)
        for name in ("n170-2", "visual-p300-1")
    ]
    return motor + lights + headbands


def made_up() -> Iterator[str]:
    table = pd.DataFrame([row for own in recordings() for row in made_up_in(*own)])
    for name, own in table.groupby("design"):
        kinds = own.kinds.explode().value_counts().to_dict()
        yield f"SIMULATED {name}: a response in {own.kinds.map(bool).sum()} of {len(own)} {kinds}"


def weak_waves() -> Iterator[str]:
    """Plant waves as the target `validation` does."""
    study, tables = Validation(sizes=[0.35, 0.7, 1.4], n_repeats=1, n_nulls=0, halves=False), []
    for pattern, drivers in _FOR_WEAK_WAVES.items():
        results = dripp.analyze(files(pattern), drivers, cores=1)
        tables.append(Comparison(results, Settings(drivers=drivers), 0).table(study))
    table = pd.concat(tables).dropna(subset="size")
    counts = table.groupby(["jitter", "size"])[["dripp_found", "average_found"]].sum()
    yield f"SIMULATED waves that are found, of {len(tables)}:\n{counts}"
