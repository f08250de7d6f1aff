"""The commands and their flags."""

import argparse
import sys
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NoReturn

from dripp import __version__
from dripp.options import (
    ARTIFACTS,
    BIDS,
    DECOMPOSE,
    EVENTS,
    FIT,
    LINK_SWITCHES,
    PLANNED,
    PREPARE,
    PREPARE_SWITCHES,
    READ,
    SWITCHES,
    TRIGGERS,
    Flags,
    Switches,
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See `{self.prog} --help`.\n")


def _add_settings(parser: argparse.ArgumentParser, title: str, flags: Flags) -> None:
    group = parser.add_argument_group(title)
    for flag, (key, placeholder, text) in flags.items():
        options: dict[str, Any] = {}
        if isinstance(placeholder, tuple):
            options = {"nargs": len(placeholder)}
        elif placeholder.endswith("..."):
            options = {"action": "extend", "type": split_list}
        group.add_argument(flag, dest=key, metavar=placeholder, help=text, **options)


def _add_switches(parser: argparse.ArgumentParser, switches: Switches) -> None:
    for flag, (key, value, text) in switches.items():
        parser.add_argument(flag, dest=key, action="store_const", const=value, help=text)


def _add_reading(parser: argparse.ArgumentParser) -> None:
    groups = {"reading": READ, "triggers": TRIGGERS, "events": EVENTS, "BIDS": BIDS}
    for title, flags in groups.items():
        _add_settings(parser, title, flags)


def split_list(text: str) -> list[str]:
    """Split at commas; `\\,` stands for a comma itself."""
    parts = text.replace("\\,", "\0").split(",")
    return [part.replace("\0", ",").strip() for part in parts if part.strip()]


def _add_linking(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--driver",
        action="append",
        required=True,
        metavar="NAME=LABEL[,LABEL...]",
        help="a kind of stimulus and its annotations, trial types or trigger codes; "
        "for example tone=1,2; * is a wildcard; repeat the flag for each driver",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="output folder")
    parser.add_argument(
        "--offset",
        action="append",
        default=[],
        metavar="NAME=S",
        help="seconds to add to a driver's onsets",
    )
    parser.add_argument(
        "--driver-support",
        action="append",
        dest="fit.driver_support",
        metavar="NAME=A,B",
        help="one driver's own earliest and latest delay, in s; for example press=-1,1",
    )
    parser.add_argument("--seed", default="0", metavar="N", help="random seed (default: 0)")


def _build() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="dripp",
        description=(
            "Find the recurring waveforms of an M/EEG recording, and the stimuli that drive them."
        ),
    )
    parser.add_argument("--version", action="version", version=f"dripp {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=text, allow_abbrev=False)

    analyze = command("analyze", "find a recording's atoms, ERPs and rhythms, and write a report")
    analyze.add_argument(
        "files", nargs="+", type=Path, metavar="RUN", help="a recording's runs, or a BIDS root"
    )
    _add_linking(analyze)
    analyze.add_argument(
        "--events",
        nargs="+",
        action="extend",
        type=Path,
        metavar="FILE",
        help="an event table for each run, in place of its own annotations and triggers",
    )
    analyze.add_argument(
        "--contrast",
        nargs=2,
        action="append",
        metavar=("A", "B"),
        help="two drivers, or a name and weights such as a=1,b=1,c=-2; may be repeated",
    )
    analyze.add_argument(
        "--covariate",
        action="append",
        metavar="DRIVER=COLUMN",
        help="test a column of the event table on a driver's responses; may be repeated",
    )
    analyze.add_argument(
        "--measure",
        nargs="+",
        action="append",
        metavar=("NAME CHANNEL,... FROM TO", "LOW HIGH"),
        help="a planned mean amplitude or, with a band in Hz, change in power; may be repeated",
    )
    _add_settings(analyze, "trials", PLANNED)
    analyze.add_argument("--cores", type=int, metavar="N", help="cores to use (default: all)")
    _add_switches(analyze, SWITCHES)
    for title, flags in {"signal": PREPARE | ARTIFACTS, "atoms": DECOMPOSE, "links": FIT}.items():
        _add_settings(analyze, title, flags)
    _add_reading(analyze)

    inspect = command(
        "inspect", "list a recording's events and channels, and what would be left out"
    )
    inspect.add_argument(
        "files", nargs="+", type=Path, metavar="RUN", help="a recording's runs, or a BIDS root"
    )
    inspect.add_argument(
        "--events",
        action="append",
        type=Path,
        metavar="FILE",
        help="a run's event table; repeat for each",
    )
    inspect.add_argument(
        "--quick", action="store_true", help="do not search the signal for bad channels and time"
    )
    _add_switches(inspect, PREPARE_SWITCHES)
    _add_settings(inspect, "signal", PREPARE)
    _add_reading(inspect)

    fit = command("fit", "link event times from any detector to stimuli")
    fit.add_argument("activations", type=Path, metavar="ACTIVATIONS", help="table of atom, time")
    fit.add_argument("events", type=Path, metavar="EVENTS", help="table of onset, trial_type")
    _add_linking(fit)
    fit.add_argument(
        "--duration", type=float, nargs="+", required=True, metavar="S", help="length of each run"
    )
    fit.add_argument(
        "--resolution",
        type=float,
        metavar="S",
        help="the detector's sampling period (default: found from the times, or 0.005)",
    )
    _add_switches(fit, LINK_SWITCHES)
    _add_settings(fit, "links", FIT)
    _add_settings(fit, "events", EVENTS)

    demo = command("demo", "analyse a simulated recording, and write its report")
    demo.add_argument("--out", type=Path, required=True, metavar="DIR", help="output folder")

    init = command("init", "write an example config file with comments")
    init.add_argument("folder", type=Path, metavar="DIR", help="where config.yaml goes")

    download = command("download", "download the public data sets that a config names")
    download.add_argument("config", metavar="CONFIG", help="a file, or the name of an example")

    run = command("run", "run the workflow on a config; other flags go to Snakemake")
    run.add_argument(
        "config",
        nargs="?",
        metavar="CONFIG",
        help="a file, or an example such as `motor-cohort` (default: config.yaml in DIR or here, "
        "else paper)",
    )
    run.add_argument("--out", type=Path, required=True, metavar="DIR", help="output folder")
    run.add_argument(
        "--show-log", action="store_true", help="print Snakemake's log in place of the progress"
    )
    return parser


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser, words = _build(), list(sys.argv[1:] if argv is None else argv)
    if words[:1] == ["analyse"]:  # as the manual spells it
        words[0] = "analyze"
    if words[:1] != ["run"]:
        arguments, unknown = parser.parse_known_args(words)
        if unknown:
            parser.prog += f" {arguments.command}"
            is_driver = "=" in unknown[0] and not unknown[0].startswith("-")
            advice = ". Repeat --driver for each driver" * is_driver
            parser.error(f"unknown arguments: {' '.join(unknown)}{advice}")
        return arguments
    # Snakemake's words begin at its first flag: in `--cores 2`, the 2 is no config.
    ours = ["run"]
    passed: list[str] = []
    for previous, word in pairwise(words):
        is_ours = (
            word in ("--out", "--show-log", "-h", "--help")
            or previous == "--out"
            or word.startswith("--out=")
        )
        (ours if is_ours or not (passed or word.startswith("-")) else passed).append(word)
    arguments, targets = parser.parse_known_args(ours)
    arguments.passed = targets + passed
    return arguments
