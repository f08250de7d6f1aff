"""The table of engines: the one place that names them.

It loads no numerical library, so that the settings, the command line and the workflow can
read it. A new engine is a subclass of `interface.Engine`, and a row here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dripp.atoms.engines.interface import Engine


@dataclass(frozen=True)
class Traits:
    """What the rest of dripp may know of an engine without loading it."""

    load: Callable[[], type["Engine"]]
    seedless: bool = False  # greedy learning draws no random number
    full_rank: bool = False  # it can give each channel a waveform of its own
    in_band: bool = False  # it finds bursts within `band`, above a threshold, with no penalty
    whitens: bool = False  # it works on a whitened signal, beside the GLM, unless told not to
    slowness: int = 1  # what a job's time limit is multiplied by
    # For the report: what it calls `penalty` and `n_iter`, and the setting behind the first.
    penalty_name: str = "Penalty"
    penalty_setting: str = "reg"
    iterations_name: str = "iterations"


def _plain() -> type["Engine"]:
    from dripp.atoms.engines.plain import PlainEngine

    return PlainEngine


def _weighted() -> type["Engine"]:
    from dripp.atoms.engines.weighted import WeightedEngine

    return WeightedEngine


def _in_band() -> type["Engine"]:
    from dripp.atoms.engines.in_band import InBandEngine

    return InBandEngine


def _reference() -> type["Engine"]:
    from dripp.atoms.engines.reference import ReferenceEngine

    return ReferenceEngine


ENGINES = {
    "numba": Traits(_plain, seedless=True, whitens=True),
    "robust": Traits(_weighted, whitens=True),
    "mpp": Traits(
        _in_band,
        in_band=True,
        penalty_name="Noise threshold",
        penalty_setting="noise_rule",
        iterations_name="restarts",
    ),
    "alphacsc": Traits(_reference, full_rank=True, slowness=50),
}
DEFAULT_ENGINE = next(iter(ENGINES))
FULL_RANK_ENGINES = [name for name, traits in ENGINES.items() if traits.full_rank]
