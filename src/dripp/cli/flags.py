"""From flags to settings."""

from argparse import Namespace
from collections.abc import Collection
from typing import Any

from dripp.cli.parser import split_list
from dripp.config import Config
from dripp.config.loading import validate
from dripp.errors import InputError
from dripp.options import BIDS, KEYS, nested
from dripp.recordings.bids import is_bids_root
from dripp.recordings.files import name_after
from dripp.vocabulary import OWN_DATA

_FLAGS = {key: flag for flag, key in reversed(KEYS.items())}
_FLAGS |= {"drivers": "--driver", "offsets": "--offset", "seed": "--seed", "recordings": "--events"}
_FLAGS |= {"covariates": "--covariate", "measures": "--measure", "contrasts": "--contrast"}


def given(arguments: Namespace) -> dict[str, Any]:
    """Return the settings that flags gave, nested as in a data set's config."""
    values = {key: getattr(arguments, key, None) for key in KEYS.values()}
    if texts := values["fit.driver_support"]:
        supports = _named(texts, "--driver-support", "NAME=LOWER,UPPER")
        values["fit.driver_support"] = {name: split_list(text) for name, text in supports.items()}
    if texts := values["reject"]:
        values["reject"] = _named(texts, "--reject", "TYPE=LIMIT")
    return nested({key: value for key, value in values.items() if value is not None})


def flag_of(keys: list[str]) -> str:
    """Return the flag behind a place in the config."""
    keys = keys[2:] if keys[:1] == ["datasets"] else keys
    return _FLAGS.get(".".join(keys[:2])) or _FLAGS.get(
        "".join(keys[:1]), ".".join(keys) or "options"
    )


def _named(texts: list[str], flag: str, form: str) -> dict[str, str]:
    values: dict[str, str] = {}
    for text in texts:
        name, equals, value = text[1:].partition("=")  # a name may itself begin with =
        name = (text[:1] + name).strip()
        if not (name and equals and split_list(value)):
            raise InputError(f"{flag} {text!r}: write it as {form}.")
        if name in values:
            raise InputError(f"{flag}: {name!r} is given twice. Write it once, as {form}.")
        values[name] = value
    return values


def _measure(words: list[str]) -> dict[str, Any]:
    if len(words) not in (4, 6):
        raise InputError(
            f"--measure {' '.join(words)}: write it as NAME CHANNEL,... FROM TO, and add LOW HIGH "
            "for the power of a band."
        )
    return {"channels": split_list(words[1]), "window": words[2:4], "band": words[4:] or None}


def _contrast(words: list[str], drivers: Collection[str]) -> Any:
    first, second = words
    if second in drivers or "=" not in second:
        return [first, second]
    return {first: _named(split_list(second), "--contrast", "DRIVER=WEIGHT")}


def drivers(arguments: Namespace) -> dict[str, Any]:
    """Return the `drivers`, and all that names them, as in a data set's config."""
    labels = _named(arguments.driver, "--driver", "NAME=LABEL[,LABEL...]")
    values: dict[str, Any] = {"drivers": {name: split_list(text) for name, text in labels.items()}}
    if arguments.offset:
        values["offsets"] = _named(arguments.offset, "--offset", "NAME=SECONDS")
    if contrasts := getattr(arguments, "contrast", None):
        values["contrasts"] = [_contrast(words, labels) for words in contrasts]
    for words in getattr(arguments, "measure", None) or []:
        if words[0] in values.setdefault("measures", {}):
            raise InputError(f"--measure: {words[0]!r} is given twice. Give each its own name.")
        values["measures"][words[0]] = _measure(words)
    for text in getattr(arguments, "covariate", None) or []:
        ((name, columns),) = _named([text], "--covariate", "DRIVER=COLUMN").items()
        values.setdefault("covariates", {}).setdefault(name, []).extend(split_list(columns))
    return values


def config_of(arguments: Namespace, linking: dict[str, Any]) -> Config:
    """Return the config of the files that a command names. `linking` has its drivers."""
    dataset = linking | given(arguments)
    first = arguments.files[0]
    if is_bids_root(first):
        if len(arguments.files) > 1 or arguments.events:
            raise InputError(f"{first} is a BIDS root: give no other run, and no --events.")
        dataset |= {"source": "bids", "root": first}
    else:
        for key in dataset.keys() & {KEYS[flag] for flag in BIDS}:
            raise InputError(f"--{key} needs a BIDS root, and {first} is not one.")
        dataset["recordings"] = {
            name_after(first): {"runs": arguments.files, "events": arguments.events or []}
        }
    values = {"seed": getattr(arguments, "seed", 0), "datasets": {OWN_DATA: dataset}}
    return validate(Config, values, flag_of)
