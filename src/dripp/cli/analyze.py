"""`dripp analyze`: write a config from the flags, and run the workflow on it."""

import hashlib
import os
from argparse import Namespace
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import yaml

from dripp.cli import flags
from dripp.config import Config
from dripp.errors import InputError
from dripp.storage import write_text
from dripp.workflow import guard, launch
from dripp.workflow.catalog import find_entries
from dripp.workflow.compile_ahead import compiling_ahead
from dripp.workflow.failures import describe_failures
from dripp.workflow.job import PROGRESS

_LAST_LINES = 8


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
    config, out = flags.config_of(arguments, flags.drivers(arguments)), arguments.out.absolute()
    entries = list(find_entries(config).values())
    os.environ[PROGRESS] = "1"
    launch.check_first(entries, out)
    guard.claim(out, ["config.yaml", *launch.top_names(config)])
    _write_config(config, out / "config.yaml")

    log = out / "logs" / "snakemake.txt"
    log.parent.mkdir(exist_ok=True)
    with log.open("w", encoding="utf-8") as file, redirect_stdout(file), redirect_stderr(file):
        cores = ["--cores", str(arguments.cores or "all")]
        with compiling_ahead(has_spare_core=len(entries) == 1 and arguments.cores != 1):
            succeeded = launch.run(config, out, cores, inline=len(entries) == 1)
    if not succeeded:
        causes = describe_failures(entries, out) or _last_words(log)
        partial = len(entries) > 1 and (out / "report.html").exists()
        raise InputError(causes + f"\nReport of the others: {out / 'report.html'}" * partial)

    from dripp.cli.terminal import print_findings  # imports pandas

    print_findings(entries, out)
