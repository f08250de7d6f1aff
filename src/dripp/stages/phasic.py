"""The marked point process as an engine of the decompose stage."""

from collections.abc import Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from dripp.atoms.arrays import peak_signs
from dripp.atoms.phasic import PhasicEvents
from dripp.atoms.snippets import band_pass
from dripp.config import Decompose
from dripp.results.atoms import Decomposition

_COLUMNS = ["atom", "run", "sample", "amplitude", "duration", "frequency"]


def decompose_phasic(
    signals: Sequence[np.ndarray],
    stretches: np.ndarray,
    sfreq: float,
    settings: Decompose,
    seed: int,
) -> Decomposition:
    """Find the band's events. Several channels are first reduced to their strongest component.

    Variance is counted within the band, on that component.
    """
    model = PhasicEvents(
        settings.band, settings.atom_duration, settings.n_atoms, seed, settings.noise_rule
    )
    model.check(sfreq)
    with threadpool_limits(1):
        in_band = (band_pass(signal.astype(float), settings.band, sfreq) for signal in signals)
        powers, components = np.linalg.eigh(sum(signal @ signal.T for signal in in_band))
        u = components[:, -1] * np.sign(components[np.abs(components[:, -1]).argmax(), -1])
        events = model.fit([u @ signal for signal in signals], sfreq).events_

    v = model.atoms_
    sign = peak_signs(v)
    run, start, _ = stretches[events.run].T
    first = start + model.starts_
    shares = np.bincount(events.atom, events.amplitude**2, len(v)) / powers[-1]
    return Decomposition(
        u=sign * u,
        v=sign * v,
        codes=events.assign(run=run, sample=first)[_COLUMNS],
        stretches=stretches,
        sfreq=sfreq,
        engine="mpp",
        penalty=model.threshold_,
        n_iter=model.n_restarts,
        explained_variance=shares,
        total_explained_variance=float(shares.sum()),
    )
