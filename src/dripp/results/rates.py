"""How each term changes the rate of each shared atom. A cohort's links are tested on these."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dripp.results.maps import Key
from dripp.storage import read_arrays, write_arrays


class Rates(NamedTuple):
    """One recording's, in activations per second."""

    baseline: np.ndarray  # (atoms,)
    mean: np.ndarray  # (atoms,), over all time
    labels: np.ndarray  # (atoms,): the kind of artifact, or ""
    terms: Mapping[Key, tuple[np.ndarray, np.ndarray]]  # the delays, and (delays, atoms) changes

    @classmethod
    def none(cls) -> "Rates":
        """Those of a recording whose atoms are its own."""
        return cls(np.empty(0), np.empty(0), np.empty(0, str), {})

    def save(self, path: str | Path) -> None:
        arrays: dict[str, Any] = self._asdict() | {"terms": len(self.terms)}
        for number, (key, (delays, changes)) in enumerate(self.terms.items()):
            named = {"key": key.words, "delays": delays, "changes": changes}
            arrays |= {f"{number}_{name}": values for name, values in named.items()}
        write_arrays(arrays, path)

    @classmethod
    def load(cls, path: str | Path) -> "Rates":
        arrays = read_arrays(path)
        terms = {
            Key.of_words(arrays[f"{n}_key"]): (arrays[f"{n}_delays"], arrays[f"{n}_changes"])
            for n in range(arrays["terms"])
        }
        return cls(arrays["baseline"], arrays["mean"], arrays["labels"], terms)
