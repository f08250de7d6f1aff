"""All that can be said of one atom's fit: strength, tests, intervals and checks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dripp.process import bootstrap, diagnostics, surrogates
from dripp.process.em import LEAST_BASELINE
from dripp.process.solvers import Solved

COLUMNS = [
    *("driver", "n_activations", "n_stimuli", "baseline", "alpha", "m", "sigma"),
    *("latency", "jitter", "ratio", "llr", "p_value", "q_value"),
    *("alpha_low", "alpha_high", "latency_low", "latency_high"),
    *("ttest_p", "gof_p", "verdict", "joint_with"),
]


@dataclass(frozen=True)
class Assessment:
    """A row per driver, still without q-values and verdicts, and what figures need."""

    links: pd.DataFrame
    resamples: bootstrap.Resamples
    rescaled_gaps: np.ndarray


def assess(fit: Solved, n_surrogates: int, n_resamples: int, seed: Any) -> Assessment:
    """Test each driver given the others, and resample the trials."""
    grid, timeline, model = fit.grid, fit.grid.timeline, fit.solution.model
    test_rng, resample_rng = np.random.default_rng(seed).spawn(2)
    resamples = bootstrap.resample(timeline, model, grid.resolution, n_resamples, resample_rng)
    gaps = diagnostics.rescaled_gaps(timeline, model)
    gof_p = diagnostics.goodness_of_fit(gaps)
    nulls = [
        fit.solver.without(model, [p]) if alpha > 0 else fit.solution
        for p, alpha in enumerate(model.alpha)
    ]

    rows = []
    for p, name in enumerate(fit.drivers):
        latency, jitter = model.latency_and_jitter(p)
        alpha_low, alpha_high = resamples.alpha(p)
        latency_low, latency_high = resamples.latency(p) if model.alpha[p] else (np.nan, np.nan)
        rows.append(
            {
                "driver": name,
                "n_activations": len(timeline.activations),
                "n_stimuli": len(timeline.onsets[p]),
                "baseline": model.baseline,
                "alpha": model.alpha[p],
                "m": model.m[p],
                "sigma": model.sigma[p],
                "latency": latency,
                "jitter": jitter,
                "ratio": model.alpha[p] / max(model.baseline, LEAST_BASELINE),
                "llr": max(2 * (nulls[p].nll - fit.solution.nll), 0.0),
                "alpha_low": alpha_low if model.alpha[p] else alpha_low * 0,
                "alpha_high": alpha_high,
                "latency_low": latency_low,
                "latency_high": latency_high,
                "ttest_p": diagnostics.t_test(timeline, p, grid.lower, grid.upper, grid.resolution),
                "gof_p": gof_p,
            }
        )

    tolerance = 2 * grid.resolution
    for group in surrogates.twins(timeline.onsets, tolerance):
        strongest = max(group, key=lambda p: model.alpha[p])
        p_value = 1.0
        if model.alpha[strongest] > 0:
            null = nulls[strongest] if len(group) == 1 else fit.solver.without(model, group)
            onsets = surrogates.merge([timeline.onsets[p] for p in group], tolerance)
            p_value = surrogates.p_value(grid, null.model, onsets, n_surrogates, test_rng)
        for p in group:
            others = ", ".join(str(fit.drivers[other]) for other in group if other != p)
            rows[p] |= {
                "p_value": p_value,
                "joint_with": others or None,
                "tested_jitter": rows[strongest]["jitter"],
            }
    return Assessment(pd.DataFrame(rows), resamples, gaps)
