"""Find the recurring waveforms of an M/EEG recording, and the stimuli that drive them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dripp.api import analyze, load
    from dripp.atoms.estimator import GreedyCDL
    from dripp.atoms.phasic import PhasicEvents
    from dripp.process.estimator import DriPP
    from dripp.process.peaks import Fall, Rise
    from dripp.process.simulation import simulate
    from dripp.results_view import Results
    from dripp.study_view import Study, combine

__all__ = [
    "DriPP",
    "Fall",
    "GreedyCDL",
    "PhasicEvents",
    "Results",
    "Rise",
    "Study",
    "analyze",
    "combine",
    "load",
    "simulate",
]
__version__ = "0.2.0"

_HOMES = {
    "DriPP": "process.estimator",
    "Fall": "process.peaks",
    "GreedyCDL": "atoms.estimator",
    "PhasicEvents": "atoms.phasic",
    "Results": "results_view",
    "Rise": "process.peaks",
    "Study": "study_view",
    "analyze": "api",
    "combine": "study_view",
    "load": "api",
    "simulate": "process.simulation",
}


def __getattr__(name: str) -> Any:
    # On first use only, so that the command line and each job load just what they need.
    if name in _HOMES:
        return getattr(import_module(f"dripp.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'dripp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
