from .api import analyze, learn_atoms, load
from .atoms.estimator import GreedyCDL
from .atoms.phasic import PhasicEvents
from .process.estimator import DriPP
from .process.peaks import Fall, Rise
from .process.simulation import simulate
from .results.dictionary import SharedAtoms
from .results_view import Results
from .study_view import Study, combine

__all__ = [
    "DriPP",
    "Fall",
    "GreedyCDL",
    "PhasicEvents",
    "Results",
    "Rise",
    "SharedAtoms",
    "Study",
    "analyze",
    "combine",
    "learn_atoms",
    "load",
    "simulate",
]
__version__: str
