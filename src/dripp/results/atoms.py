"""The stored form of a recording's atoms and codes, whatever the engine."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from dripp.series import spans_of
from dripp.storage import read_arrays, write_arrays

_TABLES = {"codes": "code_", "guides": "guide_"}  # and the prefix of their columns in the file
_NOISE = "noise_"  # and that of the arrays of `noise`
_LEAST_WEIGHT = 0.5  # over an atom's length; with less, hardly any activation is found


def _no_guides() -> pd.DataFrame:
    return pd.DataFrame({"atom": np.empty(0, int)})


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
    whitened: bool = False  # if so, `penalty` is in standard deviations of the noise
    channels: np.ndarray | None = None  # the names of the columns of `u`
    # Results of format 1 may have atoms that were made from an average. Each has a row here.
    guides: pd.DataFrame = field(default_factory=_no_guides)
    # What whitened this signal, so that later stages need not estimate it again.
    noise: dict[str, np.ndarray] = field(default_factory=dict)
    time_scale: float = 1.0  # the prepared signal's
    dictionary: str = ""  # the digest of a study's shared atoms, if it was coded with those

    def __repr__(self) -> str:
        return f"<{len(self.u)} atoms of {self.length} samples, on {self.u.shape[1]} channels>"

    @property
    def guided(self) -> np.ndarray:
        """Whether each atom was made from an average, and not learnt."""
        return np.isin(np.arange(len(self.u)), self.guides.atom)

    @property
    def length(self) -> int:
        """The samples of an atom."""
        return self.v.shape[1]

    @property
    def margin(self) -> float:
        """The seconds that an atom reaches to each side of its middle."""
        return self.length // 2 / self.sfreq

    @property
    def peaks(self) -> np.ndarray:
        """The sample at which each waveform is largest in absolute value."""
        return np.abs(self.v).argmax(axis=1)

    @cached_property
    def _places(self) -> np.ndarray:
        """The run, start and stop of each span of samples at which an atom could start."""
        length, places, first = self.v.shape[1], [], 0
        for run, start, stop in self.stretches:
            seen = np.ones(stop - start - length + 1, bool)
            if self.weights is not None:
                own = self.weights[first : first + stop - start]
                seen = np.convolve(own, np.ones(length) / length, "valid") >= _LEAST_WEIGHT
            places += [(run, *span) for span in start + spans_of(seen)]
            first += stop - start
        return np.array(places).reshape(-1, 3)

    @property
    def seen(self) -> np.ndarray:
        """The run, start and stop of each span of samples in which an atom's middle could lie."""
        middle = self.v.shape[1] // 2
        return self._places + np.array([0, middle, middle])

    @property
    def discounted_seconds(self) -> float:
        """The usable time that does not count as observed, for its low weights."""
        n_places = (np.diff(self.stretches[:, 1:]) - self.v.shape[1] + 1).sum()
        return float(n_places - np.diff(self._places[:, 1:]).sum()) / self.sfreq

    def observed(self, atom: int, n_runs: int) -> list[np.ndarray]:
        """Return each run's (start, stop) seconds in which the atom's peak could be found.

        The whole atom has to fit in a stretch, so the ends of each are blind. So is the time
        that was discounted.
        """
        run, spans = self._places[:, 0], self._places[:, 1:] - 0.5 + self.peaks[atom]
        return [np.maximum(spans[run == number], 0) / self.sfreq for number in range(n_runs)]

    def save(self, path: str | Path) -> None:
        arrays = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in _TABLES}
        arrays = {name: value for name, value in arrays.items() if value is not None}
        arrays |= {_NOISE + name: value for name, value in arrays.pop("noise").items()}
        for name, prefix in _TABLES.items():
            for column, values in getattr(self, name).items():
                arrays[prefix + column] = values.to_numpy(str if column == "driver" else None)
        write_arrays(arrays, path)

    @classmethod
    def load(cls, path: str | Path) -> "Decomposition":
        arrays = read_arrays(path)
        for name, prefix in _TABLES.items():
            if keys := [key for key in arrays if key.startswith(prefix)]:
                arrays[name] = pd.DataFrame({k.removeprefix(prefix): arrays.pop(k) for k in keys})
        of_noise = [key for key in arrays if key.startswith(_NOISE)]
        noise = {key.removeprefix(_NOISE): arrays.pop(key) for key in of_noise}
        return cls(**arrays, noise=noise)
