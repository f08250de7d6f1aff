"""The synthetic study of Allain et al. (2022): a wide and a sharp driver, acting together."""

import time
from itertools import product

import numpy as np
import pandas as pd

from dripp.design.lags import Support
from dripp.papers.settings import Paper
from dripp.process.estimator import DriPP
from dripp.process.model import Model
from dripp.process.peaks import Rise
from dripp.process.simulation import simulate

GRID_STEPS = {"wide": 1.0, "sharp": 1.4}  # seconds between possible onsets
_SUPPORT = Support(0.03, 0.8)
_PEAKS = {
    "wide": (Rise(alpha=0.8, m=0.4, sigma=0.2),),
    "sharp": (Rise(alpha=0.8, m=0.4, sigma=0.05),),
}
_TRUTH = Model(0.8, tuple(_PEAKS.values()), [_SUPPORT] * len(_PEAKS))
TRUE_VALUES = {"baseline": _TRUTH.baseline} | {
    f"{name}_{driver}": value
    for driver, (rise,) in _PEAKS.items()
    for name, value in vars(rise).items()
}
N_STEPS = 50
_DELAYS = np.linspace(0, 1, 501)


def draw(
    duration: float, fraction: float, seed: list[int]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return activations, and drivers that each keep `fraction` of their grid."""
    rng = np.random.default_rng(seed)
    drivers = {}
    for name, step in GRID_STEPS.items():
        size = int(duration / step)
        drivers[name] = step * np.sort(rng.choice(size, int(fraction * size), replace=False))
    truth = {"baseline": _TRUTH.baseline, "peaks": _PEAKS, **_SUPPORT._asdict()}
    return simulate(drivers, duration, **truth, random_state=rng), drivers


def paper_model(init: str = "smart", seed: int = 0) -> DriPP:
    return DriPP(*_SUPPORT, "paper", N_STEPS, init, random_state=seed)


def sweep(settings: Paper, seed: int, shard: int) -> pd.DataFrame:
    """Return each driver's relative error, and the fit's time, for one shard of the repetitions."""
    paper_model().fit(*draw(100, 0.5, [0]), 100)  # so that no fit is timed with the compiler
    repetitions = range(shard, settings.n_seeds, settings.n_shards)
    rows = []
    for duration, fraction, repetition in product(
        settings.durations, settings.fractions, repetitions
    ):
        events = draw(
            duration, fraction, [seed, repetition, round(duration), round(1000 * fraction)]
        )
        start = time.perf_counter()
        model = paper_model().fit(*events, duration)
        seconds = time.perf_counter() - start
        for p, name in enumerate(GRID_STEPS):
            true = _TRUTH.response(p, _DELAYS)
            error = np.abs(model.response(name, _DELAYS) - true).max() / true.max()
            rows.append((duration, fraction, repetition, name, error, seconds))
    return pd.DataFrame(
        rows, columns=["duration", "fraction", "repetition", "kernel", "error", "seconds"]
    )


def errors(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the mean and the spread of the error for each case."""
    cases = runs.sort_values("repetition").groupby(["kernel", "duration", "fraction"]).error
    return cases.agg(mean="mean", std="std", n="size").reset_index()


def timings(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the mean time of a fit for each duration, with its 95% interval."""
    times = (
        runs[runs.kernel == "wide"].groupby("duration").seconds.agg(["mean", "sem"]).reset_index()
    )
    margin = 1.96 * times.pop("sem")
    return times.assign(low=times["mean"] - margin, high=times["mean"] + margin)


def recoveries(settings: Paper, seed: int) -> pd.DataFrame:
    """Return the true intensities, and eight fitted ones at the largest size."""
    duration, fraction = max(settings.durations), max(settings.fractions)
    curves = []
    for repetition in range(8):
        model = paper_model().fit(*draw(duration, fraction, [seed, repetition]), duration)
        for p, name in enumerate(GRID_STEPS):
            rates = {"true": _TRUTH.response(p, _DELAYS), "fitted": model.response(name, _DELAYS)}
            curves.append(
                pd.DataFrame({"kernel": name, "repetition": repetition, "delay": _DELAYS, **rates})
            )
    return pd.concat(curves).assign(duration=duration, fraction=fraction)


def convergence(seed: int) -> pd.DataFrame:
    """Return the loss and parameters at each step, from the smart start and five random ones."""
    events = draw(1000, 0.6, [seed])
    starts = [("smart", 0), *(("random", n) for n in range(5))]
    histories = [
        paper_model(init, seed + n).fit(*events, 1000).history_.assign(start=init, repetition=n)
        for init, n in starts
    ]
    return pd.concat(histories).reset_index()


def illustration(seed: int) -> pd.DataFrame:
    """Return a short signal with its atom, activations, stimuli and intensity, on one time axis."""
    rng, sfreq = np.random.default_rng(seed), 200
    times, onsets = np.arange(8 * sfreq) / sfreq, np.array([0.8, 2.6, 4.1, 6.2])
    model = Model(0.3, ((Rise(alpha=1.0, m=0.4, sigma=0.08),),), [_SUPPORT])
    # One response to each stimulus and one spontaneous event, as the model gives on average.
    events = np.append(onsets + rng.normal(0.4, 0.08, len(onsets)), 5.4)
    code, stimuli, atom = np.zeros(len(times)), np.zeros(len(times)), np.full(len(times), np.nan)
    code[np.round(events * sfreq).astype(int)] = rng.uniform(0.6, 1, len(events))
    stimuli[np.round(onsets * sfreq).astype(int)] = 1
    lags = times[:101] - 0.25
    atom[:101] = np.cos(2 * np.pi * 6 * lags) * np.exp(-((lags / 0.11) ** 2))
    signal = np.convolve(code, atom[:101], "same") + rng.normal(0, 0.05, len(times))
    columns = {"signal": signal, "atom": atom, "activation": code, "stimulus": stimuli}
    return pd.DataFrame({"time": times, **columns, "intensity": model.rate(times, [onsets])})
