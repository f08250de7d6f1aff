"""The table of engines: the one place that names them.

It loads no numerical library, so that the settings, the command line and the workflow can
read it. A new engine is a subclass of `interface.Engine`, and a row here.
"""

from dataclasses import dataclass
from importlib.util import find_spec
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from dripp.errors import InputError

if TYPE_CHECKING:
    from dripp.atoms.engines.interface import Engine


@dataclass(frozen=True)
class Traits:
    """What the rest of dripp may know of an engine without loading it."""

    place: str  # of its class, within this package
    extra: str | None = None  # the library that it needs, and the extra that installs it
    seedless: bool = False  # greedy learning draws no random number
    full_rank: bool = False  # it can give each channel a waveform of its own
    in_band: bool = False  # it finds bursts within `band`, above a threshold, with no penalty
    whitens: bool = False  # it works on a whitened signal, beside the GLM, unless told not to
    slowness: int = 1  # what a job's time limit is multiplied by

    def load(self) -> type["Engine"]:
        return resolve_name(f"{__name__}.{self.place}")

    def check_installed(self) -> None:
        if self.extra and not find_spec(self.extra):
            raise InputError(
                f"engine: {self.extra} is not installed. It is an extra: in a clone of dripp, run "
                f'pip install ".[{self.extra}]".'
            )


ENGINES = {
    "numba": Traits("plain:PlainEngine", seedless=True, whitens=True),
    "robust": Traits("weighted:WeightedEngine", whitens=True),
    "mpp": Traits("in_band:InBandEngine", in_band=True),
    "alphacsc": Traits("reference:ReferenceEngine", extra="alphacsc", full_rank=True, slowness=50),
}
DEFAULT_ENGINE = next(iter(ENGINES))
FULL_RANK_ENGINES = [name for name, traits in ENGINES.items() if traits.full_rank]
