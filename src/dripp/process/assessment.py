"""All that can be said of one atom's fit: strength, tests, intervals and checks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from dripp.process import bootstrap, diagnostics, significance
from dripp.process.bootstrap import Resamples
from dripp.process.further_peaks import needed_gain
from dripp.process.model import LEAST_BASELINE, Model
from dripp.process.peaks import Fall
from dripp.process.significance import CLEAR, NONE_TESTED, Outcome
from dripp.process.solvers import Solver
from dripp.vocabulary import Doubt

_HEAD_START = 1.0  # in log-likelihood, for the earliest of drivers that cannot be told apart


@dataclass(frozen=True)
class Assessment:
    """A row per driver and a row per peak, still without verdicts, and what figures need."""

    links: pd.DataFrame
    peaks: pd.DataFrame
    resamples: Resamples
    rescaled_gaps: np.ndarray


def _drivers_to_leave_out(solver: Solver, outcomes: Sequence[Outcome]) -> set[int]:
    """Return the drivers with which a response could only be split by chance.

    Of drivers that cannot be told apart, the least needed goes first, while the rest fit as well.
    """
    left_out: set[int] = set()
    for outcome in outcomes:
        if outcome.p_value > CLEAR or not solver.fits_falls:
            continue
        left_out |= set(outcome.rivals)
        kept = outcome.group.drivers
        while len(kept) > 1:
            losses = {p: solver.without(left_out | {p}).nll for p in kept}
            p = min(kept, key=lambda p: losses[p] + _HEAD_START * (p == kept[0]))
            if losses[p] - solver.without(left_out).nll > needed_gain(solver.tally):
                break
            left_out.add(p)
            kept.remove(p)
    return left_out


def _with_interval(name: str, value: float, interval: Any) -> dict[str, float]:
    """The refits of a rise that was held at its latency may all lie on one side of it."""
    low, high = np.minimum(interval[0], value), np.maximum(interval[1], value)
    return {name: value, f"{name}_low": low, f"{name}_high": high}


def _from_zero(interval: np.ndarray) -> tuple[float, float]:
    """Return the interval of a peak of size 0. It has none if it took no part in the refits."""
    return (0.0, interval[1]) if interval[1] > 0 else (np.nan, np.nan)


def _latency(p: int, k: int, model: Model) -> float:
    return model.peaks[p][k].latency_and_jitter(model.support)[0]


def _describe_peaks(resamples: Resamples, p: int) -> Iterator[dict[str, Any]]:
    model, support = resamples.model, resamples.model.support
    changes = resamples.interval(lambda refit: refit.changes(p)).T
    for k, (peak, change) in enumerate(zip(model.peaks[p], model.changes(p), strict=True)):
        latency, jitter = peak.latency_and_jitter(support)
        latencies = resamples.interval(partial(_latency, p, k))
        yield {
            "peak": k,
            **_with_interval("latency", latency, latencies if change else (np.nan, np.nan)),
            "jitter": jitter,
            **_with_interval("change", change, changes[k] if change else _from_zero(changes[k])),
            "depth": peak.depth if isinstance(peak, Fall) else np.nan,
        }


def _describe_link(solver: Solver, resamples: Resamples, p: int, main: dict) -> dict[str, Any]:
    """Return a driver's row, given that of its main peak."""
    model, grid, full = resamples.model, solver.grid, solver.solution
    gain = solver.without([p]).nll - full.nll if full.model.alpha(p) else 0.0
    net = size = main["change_low"], main["change_high"]
    if len(model.peaks[p]) > 1:
        net = tuple(resamples.interval(lambda refit: sum(refit.changes(p))))
    return {
        **main,
        **_with_interval("alpha", main["change"], size),
        **_with_interval("change", sum(model.changes(p)), net),
        "n_activations": len(grid.timeline.activations),
        "n_stimuli": len(grid.timeline.onsets[p]),
        "baseline": model.baseline,
        "m": model.peaks[p][0].m,
        "sigma": model.peaks[p][0].sigma,
        "ratio": model.alpha(p) / max(model.baseline, LEAST_BASELINE),
        "llr": max(2 * gain, 0.0),
        "ttest_p": diagnostics.t_test(grid.timeline, p, *grid.support),
        "n_peaks": np.count_nonzero(model.changes(p)),
    }


def assess(
    solver: Solver,
    drivers: Sequence[str],
    n_surrogates: int,
    n_resamples: int,
    seed: Any,
    tested: Mapping[int, float] = NONE_TESTED,
) -> Assessment:
    """Test each driver given the others, and resample the trials. For `tested`, see `run_tests`."""
    test_rng, resample_rng = np.random.default_rng(seed).spawn(2)
    outcomes = significance.run_tests(solver.tally, n_surrogates, test_rng, tested)
    left_out = _drivers_to_leave_out(solver, outcomes)
    model = solver.without(left_out).model
    resamples = bootstrap.resample(solver.tally, model, left_out, n_resamples, resample_rng)
    gaps = diagnostics.rescaled_gaps(solver.grid.timeline, model)

    peaks = [list(_describe_peaks(resamples, p)) for p in range(len(drivers))]
    links = [_describe_link(solver, resamples, p, own[0]) for p, own in enumerate(peaks)]
    for outcome in outcomes:
        members = outcome.group.drivers
        strongest = links[max(members, key=lambda p: abs(model.alpha(p)))]
        for p in members:
            own = links[p] if model.alpha(p) and outcome.doubt == Doubt.FIXED_LAG else strongest
            is_fall = own["alpha"] < 0 if solver.fits_falls else outcome.is_fall
            partners = [str(drivers[q]) for q in sorted((*members, *outcome.rivals)) if q != p]
            links[p] |= {
                "p_value": outcome.p_value if is_fall or own["alpha"] else 1.0,
                "joint_with": ", ".join(partners) or None,
                "doubt": outcome.doubt and outcome.doubt.value,
                "tested_fall": is_fall,
                "tested_jitter": own["jitter"],
                "of_average": any(q in tested for q in members),
            }
    return Assessment(
        pd.DataFrame(links).assign(driver=drivers, gof_p=diagnostics.goodness_of_fit(gaps)),
        pd.DataFrame(
            row | {"driver": d} for d, own in zip(drivers, peaks, strict=True) for row in own
        ),
        resamples,
        gaps,
    )
