"""Add atoms that start from each driver's average to the learnt ones."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from dripp.atoms.arrays import Dictionary
from dripp.atoms.averaging import Regression
from dripp.atoms.matching import GuidedAtom, Matcher
from dripp.atoms.parts import MOST_PARTS
from dripp.config import Fit
from dripp.process import coupling
from dripp.process.peaks import Support
from dripp.process.verdict import surrogates_for
from dripp.results.atoms import Decomposition
from dripp.results.signal import Prepared
from dripp.stages.epochs import Axis, averaged_lags
from dripp.stages.support import choose_support

_FEWEST_STIMULI = 3


@dataclass(frozen=True)
class _Trials:
    """The stimuli of one average. Drivers that cannot be told apart have one between them."""

    samples: np.ndarray  # of the earliest driver
    delays: dict[str, float]  # of each driver after that; the earliest and commonest first

    def credited(self, latency: float, support: Support) -> tuple[str, float]:
        """Return the first driver whose support holds a latency, and the latency after it."""
        late = {
            name: max(latency - delay - support.upper, 0) for name, delay in self.delays.items()
        }
        name = min(late, key=late.__getitem__)
        return name, latency - self.delays[name]


def _trials(onsets: pd.DataFrame, support: Support, sfreq: float) -> list[_Trials]:
    names = list(onsets.driver.unique())
    each = tuple(np.sort(onsets.onset[onsets.driver == name].to_numpy(float)) for name in names)
    found = []
    for group in coupling.groups(each, support.width, 1 / sfreq):
        members = sorted(group.members, key=lambda member: (member.lag, -len(member.trials)))
        delays = {names[member.driver]: member.lag for member in members}
        found.append(_Trials(np.rint(group.onsets * sfreq).astype(int), delays))
    return found


def with_more_atoms(
    learnt: Decomposition, added: Dictionary, each_code: list[pd.DataFrame], matcher: Matcher
) -> Decomposition:
    """Append atoms that coded the stretches each on its own."""
    codes = pd.concat([code.assign(atom=k) for k, code in enumerate(each_code)])
    shares = [matcher.explained(v, code) for v, code in zip(added.v, each_code, strict=True)]
    run, start, _ = learnt.stretches[codes.run].T  # to the coder, each stretch was a run
    codes = codes.assign(atom=len(learnt.u) + codes.atom, run=run, sample=start + codes["sample"])
    return replace(
        learnt,
        u=np.vstack([learnt.u, added.u]),
        v=np.vstack([learnt.v, added.v]),
        codes=pd.concat([learnt.codes, codes], ignore_index=True),
        explained_variance=np.append(learnt.explained_variance, shares),
    )


def _joined(
    learnt: Decomposition, found: list[tuple[str, float, GuidedAtom]], matcher: Matcher
) -> Decomposition:
    drivers, latencies, atoms = zip(*found, strict=True)
    added = Dictionary(np.array([a.u for a in atoms]), np.array([a.v for a in atoms]))
    guides = {
        "atom": len(learnt.u) + np.arange(len(found)),
        "driver": drivers,
        "latency": latencies,
        "p_value": [atom.p_value for atom in atoms],
        "height": [atom.height for atom in atoms],
    }
    joined = with_more_atoms(learnt, added, [atom.codes for atom in atoms], matcher)
    return replace(joined, guides=pd.DataFrame(guides))


def add_guided_atoms(
    learnt: Decomposition, prepared: Prepared, onsets: pd.DataFrame, settings: Fit, seed: int
) -> Decomposition:
    """Return the decomposition with up to three more atoms for each driver, numbered last."""
    sfreq, length, preparation = learnt.sfreq, learnt.v.shape[1], prepared.preparation
    support, n_drivers = Support(*choose_support(onsets, settings)), onsets.driver.nunique()
    n_tests = (len(learnt.u) + MOST_PARTS * n_drivers) * n_drivers
    n_surrogates = settings.n_surrogates or surrogates_for(n_tests, settings.level)

    axis = Axis.of(preparation, learnt.stretches, support, length)
    onsets = onsets[onsets.onset.between(0, np.array(preparation.durations)[onsets.run])]
    trials = _trials(onsets.assign(onset=axis.seconds(onsets.run, onsets.onset)), support, sfreq)
    own_lags = [averaged_lags(support, max(own.delays.values()), sfreq, length) for own in trials]
    lags = max(own_lags, key=len, default=np.empty(0, int))
    epochs = [axis.epochs(own.samples, lags) for own in trials]
    enough = [p for p, own in enumerate(epochs) if len(own) >= _FEWEST_STIMULI]
    if not enough:
        return learnt

    runs = prepared.unread_stretches(length)
    with threadpool_limits(1):  # the sums of BLAS depend on its threads
        matcher, found = Matcher(runs, sfreq, length, learnt.noise), []
        regression = Regression(matcher.for_averaging(), epochs)
        for p in enough:
            average = regression.average(p)
            average = replace(average, shares=average.shares[:, : len(own_lags[p])])
            for atom in matcher.atoms(average, n_surrogates, np.random.default_rng([seed, p])):
                found.append((*trials[p].credited(lags[atom.lag] / sfreq, support), atom))
        return _joined(learnt, found, matcher) if found else learnt
