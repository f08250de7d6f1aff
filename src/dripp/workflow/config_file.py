"""Load the config of a run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dripp.config import Config
from dripp.config.loading import read_yaml, validate
from dripp.errors import InputError


def load_config(path: Path, overrides: Mapping[str, Any] | None = None) -> Config:
    """Read and check a YAML config. Its relative paths start from its own folder.

    The papers' settings extend the usual ones, and are loaded only where those do not suffice.
    """
    values = read_yaml(path, overrides)

    def checked(model: type[Config]) -> Config:
        return validate(model, values, lambda keys: f"{path}: {'.'.join(keys)}", path.parent)

    try:
        return checked(Config)
    except InputError:
        from dripp.papers.settings import PaperConfig

        return checked(PaperConfig)
