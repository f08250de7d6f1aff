"""`dripp analyze`: write a config from the flags, and run the workflow on it."""

import hashlib
import os
from argparse import Namespace
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import yaml

from dripp.cli import flags
from dripp.config import Config
from dripp.config.loading import validate
from dripp.errors import InputError
from dripp.options import BIDS, KEYS
from dripp.recordings.bids import is_bids_root
from dripp.recordings.files import OWN_DATA, name_after
from dripp.storage import write_text
from dripp.workflow import guard, launch
from dripp.workflow.catalog import find_entries
from dripp.workflow.failures import describe_failures
from dripp.workflow.job import PROGRESS

_LAST_LINES = 8


def _config(arguments: Namespace) -> Config:
    dataset: dict[str, Any] = flags.drivers(arguments) | flags.given(arguments)
    first = arguments.files[0]
    if is_bids_root(first):
        if len(arguments.files) > 1 or arguments.events:
            raise InputError(f"{first} is a BIDS root: give no other run, and no --events.")
        dataset |= {"source": "bids", "root": first}
    else:
        for key in dataset.keys() & {KEYS[flag] for flag in BIDS}:
            raise InputError(f"--{key} needs a BIDS root, and {first} is none.")
        dataset["recordings"] = {
            name_after(first): {"runs": arguments.files, "events": arguments.events or []}
        }
    return validate(
        Config, {"seed": arguments.seed, "datasets": {OWN_DATA: dataset}}, flags.flag_of
    )


def _signed(body: str) -> str:
    digest = hashlib.sha256(body.encode()).hexdigest()[:12]
    return f"# Written by dripp analyze ({digest}). After an edit, use: dripp run --out DIR\n{body}"


def _write_config(config: Config, path: Path) -> None:
    if path.exists():
        text = path.read_text(encoding="utf-8", errors="replace")
        if text != _signed(text.partition("\n")[2]):
            raise InputError(
                f"{path} was edited or written by hand, and analyze would overwrite it. "
                "Run it with `dripp run`, or choose another --out."
            )
    values = config.model_dump(mode="json", exclude_unset=True)
    write_text(_signed(yaml.safe_dump(values, sort_keys=False, allow_unicode=True)), path)


def _last_words(log: Path) -> str:
    lines = log.read_text(encoding="utf-8").strip().splitlines()[-_LAST_LINES:]
    return "\n".join([f"Snakemake stopped, and no job failed. {log} ends with:", *lines])


def execute(arguments: Namespace) -> None:
    if arguments.cores is not None and arguments.cores < 1:
        raise InputError(f"--cores must be at least 1, not {arguments.cores}.")
    config, out = _config(arguments), arguments.out.absolute()
    entries = list(find_entries(config).values())
    os.environ[PROGRESS] = "1"
    launch.check_first(entries)
    guard.claim(out, ["config.yaml", *launch.top_names(config)])
    _write_config(config, out / "config.yaml")

    log = out / "logs" / "snakemake.txt"
    log.parent.mkdir(exist_ok=True)
    with log.open("w", encoding="utf-8") as file, redirect_stdout(file), redirect_stderr(file):
        succeeded = launch.run(config, out, ["--cores", str(arguments.cores or "all")])
    if not succeeded:
        causes = describe_failures(entries, out) or _last_words(log)
        partial = len(entries) > 1 and (out / "report.html").exists()
        raise InputError(causes + f"\nReport of the others: {out / 'report.html'}" * partial)

    from dripp.cli.terminal import print_findings  # imports pandas

    print_findings(entries, out)
