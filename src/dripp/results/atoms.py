"""The stored form of a recording's atoms and codes, whatever the engine."""

from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
import pandas as pd

from dripp.storage import FORMAT, atomic, check_format


@dataclass(frozen=True)
class Decomposition:
    """Samples count from the start of their run, and mark an atom's first sample."""

    u: np.ndarray  # (atoms, channels)
    v: np.ndarray  # (atoms, times)
    codes: pd.DataFrame  # atom, run, sample, amplitude; for `mpp`, also duration, frequency
    stretches: np.ndarray  # run, start and stop of each stretch that was coded
    sfreq: float
    engine: str
    penalty: float
    n_iter: int
    explained_variance: np.ndarray  # by each atom alone
    total_explained_variance: float
    d: np.ndarray | None = None  # full-rank atoms (atoms, channels, times)
    weights: np.ndarray | None = None  # the robust engine's, for the stretches end to end

    @property
    def peaks(self) -> np.ndarray:
        """The sample at which each waveform is largest in absolute value."""
        return np.abs(self.v).argmax(axis=1)

    def observed(self, atom: int, n_runs: int) -> list[np.ndarray]:
        """Return each run's (start, stop) seconds in which the atom's peak could be found.

        The whole atom has to fit in a stretch, so the ends of each are blind.
        """
        run, start, stop = self.stretches.T
        spans = np.column_stack([start - 0.5, stop - self.v.shape[1] + 0.5]) + self.peaks[atom]
        return [np.maximum(spans[run == number], 0) / self.sfreq for number in range(n_runs)]

    def save(self, path: str | Path) -> None:
        arrays = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "codes"}
        arrays = {name: value for name, value in arrays.items() if value is not None}
        arrays |= {f"code_{name}": self.codes[name].to_numpy() for name in self.codes}
        with atomic(path) as file:
            np.savez_compressed(file, format=FORMAT, **arrays)

    @classmethod
    def load(cls, path: str | Path) -> "Decomposition":
        with np.load(path, allow_pickle=False) as file:
            arrays = {name: x if x.ndim else x.item() for name, x in file.items()}
        check_format(arrays.pop("format"), path)
        columns = [name for name in arrays if name.startswith("code_")]
        codes = pd.DataFrame({name.removeprefix("code_"): arrays.pop(name) for name in columns})
        return cls(codes=codes, **arrays)
