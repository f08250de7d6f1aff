"""`dripp run`: the workflow on a config, with Snakemake's own flags."""

import os
import sys
import time
from argparse import Namespace
from pathlib import Path

from dripp.workflow import guard, launch, progress
from dripp.workflow.catalog import find_entries
from dripp.workflow.config_file import load_config
from dripp.workflow.guard import COMPLETE

_NAMED = {
    "paper": "config.yaml",
    "smoke": "examples/smoke.yaml",
    "motor-cohort": "examples/motor-cohort.yaml",
    "motor-measures": "examples/motor-measures.yaml",
}


def named_config(name: str) -> Path:
    """Return a file, or else the config of that name that came with the package."""
    return launch.HOME / _NAMED[name] if name in _NAMED and not Path(name).is_file() else Path(name)


def _config_file(name: str | None, out: Path) -> Path:
    nearby = (path for path in (out / "config.yaml", Path("config.yaml")) if path.is_file())
    return named_config(name) if name else next(nearby, launch.HOME / _NAMED["paper"])


def execute(arguments: Namespace) -> None:
    out = arguments.out.absolute()
    config = load_config(_config_file(arguments.config, out))
    entries = list(find_entries(config).values())
    launch.check_first(entries, out)
    guard.claim(out, launch.top_names(config))
    if not (arguments.show_log or "--verbose" in arguments.passed):
        os.environ[progress.VARIABLE] = "1"
    started = time.time()
    if not launch.run(config, out, arguments.passed):
        sys.exit(1)  # the workflow has said why
    if (out / COMPLETE).exists() and (out / COMPLETE).stat().st_mtime > started:
        from dripp.cli.terminal import print_findings  # imports pandas

        print_findings(entries, out)
