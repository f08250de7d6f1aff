"""One dictionary for a study, and its stored form."""

import hashlib
import json
import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from dripp.errors import InputError
from dripp.results.layout import SHARED_ATOMS
from dripp.storage import read_arrays, write_arrays

_AS_JSON = "ch_names", "subjects", "settings", "filters"


@dataclass(frozen=True, eq=False, repr=False)
class SharedAtoms:
    """The atoms of a whole study, from `dripp.learn_atoms`. Give them to `analyze` as `atoms`.

    Attributes
    ----------
    u : numpy.ndarray
        The subjects' mean topographies, as (atoms, channels) of unit norm.
    v : numpy.ndarray
        Their mean waveforms, as (atoms, times) of unit norm.
    ch_names : list of str
        The channels that more than half of the recordings have.
    sfreq : float
        The sampling rate of the waveforms, in Hz.
    subjects : list of str
        Those from whom the atoms were learnt.

    Examples
    --------
    >>> print(atoms.u.shape, atoms.subjects)
    (3, 3) ['s01', 's02']
    """

    u: np.ndarray
    v: np.ndarray
    ch_names: list[str]
    sfreq: float
    subjects: list[str]
    white_u: np.ndarray  # the same atoms in units of each subject's noise, where they are shared
    white_v: np.ndarray
    penalty: float
    n_iter: int
    settings: dict[str, Any]  # of the decomposition
    filters: dict[str, str]  # of the recording with the lowest rate
    time_scale: float

    def __repr__(self) -> str:
        return f"<{len(self.u)} atoms of {len(self.subjects)} subjects>"

    @property
    def digest(self) -> str:
        """What the results that were coded with these atoms have in common."""
        return hashlib.sha256(self.white_u.tobytes() + self.white_v.tobytes()).hexdigest()[:16]

    def save(self, path: str | os.PathLike) -> None:
        """Write a file that `analyze` takes as `atoms`, and the command line as `--atoms`.

        Parameters
        ----------
        path
            The file to write. Its name ends in `.npz`.

        Examples
        --------
        >>> atoms.save("atoms.npz")
        """
        if Path(path).suffix != ".npz":
            raise InputError(f"{os.fspath(path)}: the name of a dictionary ends in .npz.")
        values = vars(self) | {name: json.dumps(getattr(self, name)) for name in _AS_JSON}
        write_arrays(values, Path(path).expanduser())

    @classmethod
    def load(cls, path: str | Path) -> "SharedAtoms":
        try:
            values = read_arrays(path)
        except InputError:  # it names a newer format
            raise
        except (ValueError, KeyError, TypeError, EOFError, BadZipFile):
            values = {}
        if values.keys() != {field.name for field in fields(cls)}:
            raise InputError(
                f"atoms: {path} is not a study's dictionary. Give its {SHARED_ATOMS}, or a folder "
                "of results."
            )
        return cls(**values | {name: json.loads(values[name]) for name in _AS_JSON})
