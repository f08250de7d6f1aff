"""Fifty steps of the paper's EM at T = 10,000 s, against the same in plain SciPy."""

import os
import runpy
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.stats import truncnorm

from benchmarks.inputs import fastest
from dripp.papers.experiments import synthetic


def plain_fit(
    times: np.ndarray, drivers: list[np.ndarray], duration: float, a: float, b: float, n_iter: int
) -> dict[str, np.ndarray]:
    """Vectorised NumPy, for supports that do not overlap within a driver."""
    lags = np.array(
        [times - np.append(-np.inf, s)[np.searchsorted(s, times - a, "right")] for s in drivers]
    )
    rows = [np.flatnonzero(lag <= b) for lag in lags]
    delays = [lag[own] for lag, own in zip(lags, rows, strict=True)]
    n = np.array([len(s) for s in drivers])
    merged = np.sort(np.concatenate(drivers))
    mu = (lags > b).all(axis=0).sum() / (
        duration - np.diff(merged, append=np.inf).clip(max=b - a).sum()
    )
    alpha = np.array([len(d) for d in delays]) / (n * (b - a)) - mu
    m, sigma = (np.array([f(d) for d in delays]) for f in (np.mean, np.std))
    for _ in range(n_iter):
        shapes = np.column_stack([(a - m) / sigma, (b - m) / sigma, m, sigma])
        parts = [
            x * truncnorm.pdf(d, *shape) for x, d, shape in zip(alpha, delays, shapes, strict=True)
        ]
        rate = np.full(len(times), mu)
        for own, part in zip(rows, parts, strict=True):
            rate[own] += part
        mu *= np.sum(1 / rate) / duration
        for p, offsets in enumerate(d - centre for d, centre in zip(delays, m.copy(), strict=True)):
            w = parts[p] / rate[rows[p]]
            mean, variance = truncnorm.stats(*shapes[p])
            sigma[p] *= (w @ offsets**2 / w.sum() / (variance + (mean - m[p]) ** 2)) ** (1 / 3)
            m[p] += w @ offsets / w.sum() - (mean - m[p])
            alpha[p] = w.sum() / n[p]
    return {"alpha": alpha, "m": m, "sigma": sigma}


def compare() -> Iterator[str]:
    """DRIPP_BENCH_EM may name another baseline: a file whose `fit` is called like `plain_fit`."""
    times, drivers = synthetic.draw(10_000, 0.6, [0])
    model = synthetic.paper_model()
    baselines = {"plain SciPy": plain_fit}
    if other := os.environ.get("DRIPP_BENCH_EM"):
        baselines["DRIPP_BENCH_EM"] = runpy.run_path(other)["fit"]
    ours = fastest(lambda: model.fit(times, drivers, 10_000), 30)
    arguments = times, list(drivers.values()), 10_000, model.lower, model.upper, synthetic.N_STEPS
    for name, fit in baselines.items():
        theirs, gap = (
            fastest(partial(fit, *arguments), 10),
            np.abs(fit(*arguments)["m"] - model.m_).max(),
        )
        yield (
            f"{name}: {1e3 * theirs:.1f} ms against {1e3 * ours:.2f} ms, {theirs / ours:.0f} "
            f"times; m differs by {gap:.0e}"
        )
