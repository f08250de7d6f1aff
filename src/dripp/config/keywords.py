"""From the keywords of `dripp.analyze` to settings."""

import os
from collections.abc import Mapping
from typing import Any

from dripp.config.stages import Settings
from dripp.errors import InputError, suggest
from dripp.options import KEYS, SWITCHES, nested


def _keyword(flag: str) -> str:
    return flag.removeprefix("--").replace("-", "_")


_KEYS = {_keyword(flag): key for flag, key in KEYS.items()}
_KEYS |= {"offset": "offsets", "contrast": "contrasts", "covariate": "covariates"}
_KEYS["measure"] = "measures"
_SWITCHES = {_keyword(flag): value for flag, (_, value, _) in SWITCHES.items()}
# Where `--whiten` has `--no-whiten`, `whiten=False` has to mean that, and not the default.
_SWITCHES = {name: value for name, value in _SWITCHES.items() if f"no_{name}" not in _SWITCHES}


def plain_values(value: Any) -> Any:
    """Return a value as a config would hold it, without NumPy's types, sets or paths."""
    if isinstance(value, Mapping):
        return {plain_values(key): plain_values(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | set | frozenset | range):
        return [plain_values(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def from_keywords(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return a data set's settings, unchecked. A keyword is a flag, or a section of the config."""
    values: dict[str, Any] = {}
    for name, value in plain_values(keywords).items():
        if name in _SWITCHES and not isinstance(value, Mapping):
            given = {_KEYS[name]: _SWITCHES[name]} if value else {}
        elif name in _KEYS:
            given = {_KEYS[name]: value}
        elif name not in Settings.model_fields:
            known = [*_KEYS, *Settings.model_fields]
            raise InputError(f"analyze has no keyword {name!r}. {suggest(name, known, 40)}")
        elif Settings.model_fields[name].default_factory is None:
            given = {name: value}
        elif isinstance(value, Mapping):
            given = {f"{name}.{key}": item for key, item in value.items()}
        else:
            hint = f" To switch it off, give no_{name}=True." * (f"no_{name}" in _KEYS)
            raise InputError(f"{name}: give a dict of that stage's settings, not {value!r}.{hint}")
        if twice := given.keys() & values.keys():
            raise InputError(f"{twice.pop()} is given twice. Give it once.")
        values |= given
    return nested(values)


def keyword_of(keys: list[str]) -> str:
    """Return the keyword behind a place in the settings."""
    place = ".".join(keys[:2])
    return next((name for name, key in _KEYS.items() if key == place), ".".join(keys))
