"""Add atoms that start from each driver's average to the learnt ones."""

from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from dripp.atoms.arrays import Dictionary
from dripp.atoms.averaging import Regression
from dripp.atoms.engines.noise_units import explained_variance
from dripp.atoms.matching import Guide, GuidedAtom
from dripp.atoms.parts import MOST_PARTS
from dripp.config import Fit
from dripp.process import coupling
from dripp.process.peaks import Support
from dripp.process.verdict import surrogates_for
from dripp.results.atoms import Decomposition
from dripp.results.signal import Preparation, Prepared
from dripp.stages.support import choose_support

_LONGEST = 2.0  # seconds of the support that are searched; later waves hardly keep their phase
_FEWEST_STIMULI = 3


def _trials(onsets: pd.DataFrame, support: Support, sfreq: float) -> dict[str, np.ndarray]:
    """Return each driver's onsets as samples.

    Drivers that cannot be told apart have one average, under the earliest and commonest of them.
    """
    names = list(onsets.driver.unique())
    each = tuple(np.sort(onsets.onset[onsets.driver == name].to_numpy(float)) for name in names)
    trials = {}
    for group in coupling.groups(each, support.width, 1 / sfreq):
        first = min(group.members, key=lambda member: (member.lag, -len(member.trials)))
        trials[names[first.driver]] = np.rint(group.onsets * sfreq).astype(int)
    return trials


def _epochs(
    onsets: pd.DataFrame,
    lags: np.ndarray,
    support: Support,
    stretches: np.ndarray,
    preparation: Preparation,
) -> dict[str, np.ndarray]:
    """Return each driver's (stimuli, lags): the sample of the stretches end to end, or else -1."""
    sfreq = preparation.sfreq
    # The runs go on one axis, too far apart for an epoch to reach the next.
    gap = len(lags) + round(support.upper * sfreq)
    run_starts = np.cumsum([gap, *(n + gap for n in preparation.n_times)])
    coded = np.concatenate([run_starts[run] + np.arange(a, b) for run, a, b in stretches])
    place = np.full(run_starts[-1], -1)
    place[coded] = np.arange(len(coded))

    onsets = onsets[onsets.onset.between(0, np.array(preparation.durations)[onsets.run])]
    onsets = onsets.assign(onset=onsets.onset + run_starts[onsets.run] / sfreq)
    epochs = {}
    for name, samples in _trials(onsets, support, sfreq).items():
        own = place[samples[:, None] + lags]
        epochs[name] = own[(own >= 0).any(axis=1)]
    return epochs


def _joined(
    learnt: Decomposition,
    found: list[tuple[str, GuidedAtom]],
    runs: list[np.ndarray],
    lags: np.ndarray,
) -> Decomposition:
    numbers = len(learnt.u) + np.arange(len(found))
    drivers, atoms = zip(*found, strict=True)
    added = Dictionary(np.array([a.u for a in atoms]), np.array([a.v for a in atoms]))
    codes = pd.concat([atom.codes.assign(atom=k) for k, atom in enumerate(atoms)])
    shares, _ = explained_variance(runs, added, codes, n_threads=1)
    run, start, _ = learnt.stretches[codes.run].T  # to the coder, each stretch was a run
    codes = codes.assign(atom=numbers[codes.atom], run=run, sample=start + codes["sample"])
    guides = {
        "atom": numbers,
        "driver": drivers,
        "latency": [lags[atom.lag] / learnt.sfreq for atom in atoms],
        "p_value": [atom.p_value for atom in atoms],
    }
    return replace(
        learnt,
        u=np.vstack([learnt.u, added.u]),
        v=np.vstack([learnt.v, added.v]),
        codes=pd.concat([learnt.codes, codes], ignore_index=True),
        explained_variance=np.append(learnt.explained_variance, shares),
        guides=pd.DataFrame(guides),
    )


def add_guided_atoms(
    learnt: Decomposition, prepared: Prepared, onsets: pd.DataFrame, settings: Fit, seed: int
) -> Decomposition:
    """Return the decomposition with up to three more atoms for each driver, numbered last."""
    sfreq, length = learnt.sfreq, learnt.v.shape[1]
    support, margin = Support(*choose_support(onsets, settings)), length // 2
    last = min(support.upper, support.lower + _LONGEST)
    lags = np.arange(round(support.lower * sfreq) - margin, round(last * sfreq) + margin + 1)
    epochs = _epochs(onsets, lags, support, learnt.stretches, prepared.preparation)
    enough = [(p, name) for p, name in enumerate(epochs) if len(epochs[name]) >= _FEWEST_STIMULI]
    if not enough:
        return learnt

    n_drivers = onsets.driver.nunique()
    n_tests = (len(learnt.u) + MOST_PARTS * n_drivers) * n_drivers
    n_surrogates = settings.n_surrogates or surrogates_for(n_tests, settings.level)
    runs = [run for run in prepared.stretches() if run.shape[1] >= length]
    with threadpool_limits(1):  # the sums of BLAS depend on its threads
        guide, found = Guide(runs, sfreq, length), []
        regression = Regression(guide.for_averaging, list(epochs.values()))
        for p, name in enough:
            atoms = guide.atoms(
                regression.average(p), n_surrogates, np.random.default_rng([seed, p])
            )
            found += [(name, atom) for atom in atoms]
        return _joined(learnt, found, runs, lags) if found else learnt
