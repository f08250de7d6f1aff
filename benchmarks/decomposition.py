"""The numba engine against itself on two threads, and against the tests."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from threadpoolctl import threadpool_limits

from benchmarks import inputs
from benchmarks.inputs import fastest
from dripp import GreedyCDL
from dripp.atoms.workers import Workers
from dripp.config import Decompose, Fit, Threshold
from dripp.stages.decompose import decompose
from dripp.stages.fit import atom_trains, link_trains
from dripp.stages.threshold import find_activations


def threads() -> Iterator[str]:
    signal = inputs.paper_size()
    one, two = (GreedyCDL(40, 150, 0.1, n_threads=n) for n in (1, 2))
    pairs = [[fastest(partial(cdl.fit, signal), 1) for cdl in (one, two)] for _ in range(5)]
    slow, fast = np.min(pairs, axis=0)
    n_unequal = (csr_array(one.codes_) != csr_array(two.codes_)).nnz
    same = np.array_equal(one.v_, two.v_) and n_unequal == 0
    yield f"one thread {slow:.2f} s, two {fast:.2f} s, {slow / fast:.2f} times; identical: {same}"

    shared, split = [], Workers.split

    def timed(self: Workers, work: Any, n_pieces: int) -> list:
        start = time.perf_counter()
        results = split(self, work, n_pieces)
        shared.append((time.perf_counter() - start, n_pieces))
        return results

    with patch.object(Workers, "split", timed):
        total = fastest(lambda: one.fit(signal), 1)
    seconds, pieces = np.array(shared).T
    yield (
        f"serial share {1 - seconds.sum() / total:.1%}; the rest comes in {pieces.min():.0f} "
        f"to {pieces.max():.0f} pieces"
    )


def significance() -> Iterator[str]:
    raw, protocol = inputs.stand_in(None)
    prepared = inputs.prepared(raw, inputs.MEG_SETTINGS)
    settings = Decompose(n_atoms=40, atom_duration=1, reg=0.1)
    learn = partial(decompose, prepared, settings, 0)
    names = pd.Series(protocol.codes).map({1: "auditory", 2: "auditory", 3: "visual", 4: "visual"})
    onsets = pd.DataFrame({"driver": names, "run": 0, "onset": protocol.onsets}).dropna()
    atoms = learn()
    fit = Fit(support=(0.03, 0.5))
    design = prepared.preparation.design(onsets, fit)
    trains = atom_trains(atoms, find_activations(atoms, Threshold()), design, np.empty((0, 2)))
    with threadpool_limits(1):
        testing = fastest(lambda: link_trains(trains, fit, 0))
    learning = fastest(learn)
    yield (
        f"fits, tests and intervals {testing:.2f} s, decomposition {learning:.2f} s: "
        f"{testing / learning:.2f} of it"
    )
