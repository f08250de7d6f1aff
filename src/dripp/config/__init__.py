"""Every setting, with its type, default and description. The docs are generated from these."""

from dripp.config.datasets import Config, Dataset, Validation
from dripp.config.planned import Measure
from dripp.config.stages import (
    Clean,
    Decompose,
    Events,
    Fit,
    Maxwell,
    Prepare,
    Read,
    Settings,
    Threshold,
)

__all__ = [
    "Clean",
    "Config",
    "Dataset",
    "Decompose",
    "Events",
    "Fit",
    "Maxwell",
    "Measure",
    "Prepare",
    "Read",
    "Settings",
    "Threshold",
    "Validation",
]
