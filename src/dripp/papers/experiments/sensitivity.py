"""How the fit depends on the threshold and on the support, for both solvers."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from dripp.config import Threshold
from dripp.process.estimator import DriPP
from dripp.results.outputs import Outputs
from dripp.stages.threshold import find_activations

_SOLVERS = {"paper": 400, "default": None}  # and their steps
_DELAYS = np.linspace(0, 0.5, 201)


def _curves(
    results: Outputs,
    activations: pd.DataFrame,
    atoms: Mapping[str, int],
    support: tuple[float, float],
) -> Iterator[pd.DataFrame]:
    runs, durations, onsets = range(results.n_runs), results.preparation.durations, results.onsets
    drivers = {
        name: [onsets.onset[(onsets.driver == name) & (onsets.run == run)] for run in runs]
        for name in results.drivers
    }
    for role, atom in atoms.items():
        own = activations[activations.atom == atom]
        times = [own.time[own.run == run] for run in runs]
        observed = results.atoms.observed(atom, len(runs))
        for solver, n_iter in _SOLVERS.items():
            model = DriPP(
                *support, solver=solver, n_iter=n_iter, resolution=1 / results.atoms.sfreq
            )
            model.fit(times, drivers, durations, observed)
            for p, driver in enumerate(model.drivers_):
                case = {"role": role, "atom": atom, "solver": solver, "driver": driver}
                fit = {"alpha": model.alpha_[p], "latency": model.latency_[p]}
                yield pd.DataFrame(
                    {**case, **fit, "delay": _DELAYS, "rate": model.response(driver, _DELAYS)}
                )


def to_threshold(
    results: Outputs, atoms: Mapping[str, int], percentiles: Sequence[float]
) -> pd.DataFrame:
    """Return the fitted intensities when activations are kept from each percentile up."""
    curves = []
    for percentile in percentiles:
        kept = find_activations(results.atoms, Threshold(percentile=percentile))
        curves += [
            c.assign(percentile=percentile) for c in _curves(results, kept, atoms, results.support)
        ]
    return pd.concat(curves)


def to_upper_bound(
    results: Outputs, atoms: Mapping[str, int], bounds: Sequence[float]
) -> pd.DataFrame:
    """Return the fitted intensities for supports from 0 to each bound."""
    return pd.concat(
        c.assign(upper=b)
        for b in bounds
        for c in _curves(results, results.activations, atoms, (0, b))
    )
