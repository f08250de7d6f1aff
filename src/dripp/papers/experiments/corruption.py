"""The experiments of Jas et al. (2017): corrupted trials, and an LFP with its artifacts."""

from itertools import product
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from dripp.atoms.estimator import GreedyCDL
from dripp.atoms.snippets import band_pass, envelope
from dripp.config import Read
from dripp.papers.experiments import planted
from dripp.papers.standins.single_channel import striatal_lfp
from dripp.recordings.readers import read_signal

_ENGINES = {"plain": "numba", "robust": "robust"}
_LFP_RATE = 350.0


def trials(n_trials: int, corrupted: float, rng: np.random.Generator) -> np.ndarray:
    """Return (trials, 1, 512): each atom once per trial, in noise that some have ten times of."""
    codes = np.zeros((n_trials, 2, 512 - planted.LENGTH + 1))
    places = rng.integers(codes.shape[2], size=(n_trials, 2, 1))
    np.put_along_axis(codes, places, rng.random(places.shape), axis=2)
    noise = np.where(rng.permutation(n_trials) < round(corrupted * n_trials), 0.1, 0.01)
    clean = planted.time_courses(codes).sum(axis=1, keepdims=True)
    return clean + noise[:, None, None] * rng.normal(size=clean.shape)


def corruption(n_trials: int, n_seeds: int, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return each fit's error, and the atoms of each case's median fit (the paper's Figure 3)."""
    rows, atoms = [], []
    for share, (name, engine) in product((0, 0.1, 0.2), _ENGINES.items()):
        signals = (
            trials(n_trials, share, np.random.default_rng([seed, n])) for n in range(n_seeds)
        )
        cdl = GreedyCDL(
            2, planted.LEARNT_LENGTH, penalty=0.1, engine=engine, tol=1e-6, random_state=seed
        )
        learnt = [cdl.fit(signal).v_ for signal in signals]
        errors = np.sqrt([planted.squared_distance(v) / 2 for v in learnt])
        rows += [(share, name, n, error) for n, error in enumerate(errors)]
        typical = learnt[np.argsort(errors)[n_seeds // 2]]
        atoms.append(planted.as_table(typical).assign(corrupted=share, engine=name))
    return pd.DataFrame(rows, columns=["corrupted", "engine", "repetition", "error"]), pd.concat(
        atoms
    )


def lfp_atoms(path: Path | None, duration: float, seed: int) -> pd.DataFrame:
    """Return three atoms of each engine, and the envelope of their part from 60 to 100 Hz."""
    if path is None:
        trace = striatal_lfp(duration, _LFP_RATE, np.random.default_rng(seed))
    else:
        trace = read_signal(path, Read(sfreq=_LFP_RATE)).get_data()[0]
    trace = mne.filter.filter_data(trace, _LFP_RATE, 1, None)
    tables = []
    for name, engine in _ENGINES.items():
        cdl = GreedyCDL(3, 150, engine=engine, tol=1e-6, random_state=seed).fit(trace)
        for atom, v in enumerate(cdl.v_):
            curves = {"waveform": v, "gamma": envelope(band_pass(v, (60, 100), _LFP_RATE))}
            about = {"engine": name, "atom": atom, "n_uses": csr_array(cdl.codes_)[[atom]].nnz}
            tables.append(pd.DataFrame({**about, "time": np.arange(len(v)) / _LFP_RATE, **curves}))
    return pd.concat(tables)
