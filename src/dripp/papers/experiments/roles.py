"""Choose the atoms that the paper's figures show by what they are, never by their index."""

from collections.abc import Mapping

import mne
import numpy as np
import pandas as pd

from dripp.errors import InputError, suggest
from dripp.results.links import ranked
from dripp.results.outputs import Outputs
from dripp.signal.shapes import Waveform

_RHYTHM = (7, 14)  # Hz: alpha and mu


def _rhythmic(results: Outputs) -> np.ndarray:
    """Return the atoms with most of their power in the alpha band."""
    atoms = results.atoms
    return np.flatnonzero([Waveform(v, atoms.sfreq).share(*_RHYTHM) > 0.5 for v in atoms.v])


def _occipital(results: Outputs) -> np.ndarray:
    """Return the atoms whose field lies mostly over the back of the head."""
    info = results.signal.info
    places = mne.transforms.apply_trans(info["dev_head_t"], [c["loc"][:3] for c in info["chs"]])
    return np.flatnonzero(results.atoms.u**2 @ places[:, 1] < -0.03)


def _first(atoms: pd.Series, roles: list[str]) -> dict[str, int]:
    return dict(zip(roles, map(int, atoms.unique()), strict=False))


def _labelled(results: Outputs, label: str) -> dict[str, int]:
    return _first(results.links.atom[results.links.label == label], [label])


def _top_ratio(results: Outputs, n: int) -> dict[str, int]:
    # A ratio means little on a handful of events, whose baseline may be zero.
    links = results.links.assign(enough=results.links.n_activations >= 10)
    atoms = links.sort_values(["enough", "ratio"], ascending=False, kind="stable").atom
    return _first(atoms, [f"rank {place + 1}" for place in range(n)])


def _evoked(results: Outputs) -> dict[str, int]:
    links = ranked(results.links, rises_first=True)
    best = {name: int(links.atom[links.driver == name].iloc[0]) for name in results.drivers}
    return _labelled(results, "heartbeat") | _labelled(results, "blink") | best


def _mu_waves(results: Outputs, roles: list[str]) -> dict[str, int]:
    atoms = ranked(results.links, rises_first=True).atom
    central = atoms[atoms.isin(_rhythmic(results)) & ~atoms.isin(_occipital(results))]
    return _first(central, roles) or _first(atoms, ["best link"])


def _induced(results: Outputs) -> dict[str, int]:
    alpha = pd.Series(np.intersect1d(_rhythmic(results), _occipital(results)))
    return (
        _labelled(results, "blink")
        | _mu_waves(results, ["mu-wave"])
        | _first(alpha, ["alpha-wave"])
    )


_CHOICES = {
    "evoked": _evoked,
    "induced": _induced,
    "mu-waves": lambda results: _mu_waves(results, ["mu-wave", "mu-wave 2", "mu-wave 3"]),
    "top ratio": lambda results: _top_ratio(results, 5),
}
_ROLES = {
    "evoked": ["heartbeat", "blink"],
    "induced": ["blink", "mu-wave", "alpha-wave"],
    "mu-waves": ["mu-wave", "mu-wave 2", "mu-wave 3"],
    "top ratio": [f"rank {place}" for place in range(1, 6)],
}


def choose(results: Outputs, kind: str, named: Mapping[str, int]) -> dict[str, int]:
    """Return the atom of each role in a kind of figure. A role that no atom plays is left out."""
    known = dict.fromkeys(
        [*results.drivers, *(role for roles in _ROLES.values() for role in roles)]
    )
    for role, atom in named.items():
        if role not in known:
            raise InputError(f"figure_atoms: there is no role {role!r}. {suggest(role, known)}")
        if atom >= len(results.atoms.u):
            raise InputError(f"figure_atoms: there is no atom {atom}. They count from 0.")
    roles = _ROLES[kind] + results.drivers * (kind == "evoked")
    return _CHOICES[kind](results) | {role: named[role] for role in roles if role in named}


def links_of(results: Outputs, atoms: Mapping[str, int]) -> pd.DataFrame:
    """Return the chosen atoms' rows of links.tsv, with their roles."""
    return (
        pd.DataFrame({"role": atoms.keys(), "atom": atoms.values()})
        .astype({"atom": int})
        .merge(results.links)
    )
