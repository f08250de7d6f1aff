"""`dripp init`: a config to start from."""

from argparse import Namespace

from dripp.config.manual import template
from dripp.errors import InputError
from dripp.storage import write_text


def execute(arguments: Namespace) -> None:
    path = arguments.folder / "config.yaml"
    if path.exists():
        raise InputError(f"{path} exists already. Edit it, or choose another folder.")
    write_text(template(), path)
    print(f"Wrote {path}. Name your files and drivers in it, then: dripp run CONFIG --out DIR")
