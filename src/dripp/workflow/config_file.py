"""Load the config of a run."""

from collections.abc import Mapping
from functools import reduce
from pathlib import Path
from typing import Any

from dripp.config import Config
from dripp.config.loading import merged, read_yaml, validate
from dripp.errors import InputError, listing


def load_config(
    *paths: Path, default: Path | None = None, overrides: Mapping[str, Any] | None = None
) -> Config:
    """Merge YAML configs in their order, as Snakemake does, and check the result.

    They replace the `default` if they have data sets, and else they change it. The papers' settings
    extend the usual ones, and are loaded only where those do not suffice.
    """
    files = {path: read_yaml(path) for path in paths}
    if default and not any("datasets" in values for values in files.values()):
        files = {default: read_yaml(default)} | files
    values, names = reduce(merged, [*files.values(), overrides or {}]), listing(map(str, files))
    folder = list(files)[-1].parent  # of the paths among the overrides

    def checked(model: type[Config]) -> Config:
        return validate(model, values, lambda keys: f"{names}: {'.'.join(keys)}", folder)

    try:
        return checked(Config)
    except InputError:
        from dripp.papers.settings import PaperConfig

        return checked(PaperConfig)
