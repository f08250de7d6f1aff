"""`dripp fit`: links for event times from any detector."""

import math
from argparse import Namespace

from dripp.cli import flags
from dripp.config import Config
from dripp.config.loading import validate
from dripp.errors import InputError
from dripp.recordings.detections import read_detected
from dripp.recordings.events import label_order
from dripp.recordings.files import OWN_DATA
from dripp.report.wording import describe_links
from dripp.stages.fit import Events, link_atoms
from dripp.storage import write_table
from dripp.workflow.guard import COMPLETE, claim


def execute(arguments: Namespace) -> None:
    if not all(0 < value < math.inf for value in [*arguments.duration, arguments.resolution]):
        raise InputError("--duration and --resolution must be positive numbers of seconds.")
    name = arguments.activations.stem
    values = {"recordings": {name: {"runs": arguments.activations}}}
    values |= flags.drivers(arguments) | flags.given(arguments)
    config = validate(
        Config, {"seed": arguments.seed, "datasets": {OWN_DATA: values}}, flags.flag_of
    )
    dataset = config.datasets[OWN_DATA]
    activations, onsets = read_detected(
        arguments.activations,
        arguments.events,
        dataset.drivers,
        dataset.offsets,
        arguments.duration,
    )
    atoms = sorted(set(activations.atom), key=label_order)
    events = Events(atoms, activations.dropna(), onsets, arguments.duration, arguments.resolution)
    if (arguments.out / COMPLETE).exists():
        raise InputError(
            f"{arguments.out} holds the results of a whole analysis. Choose another --out."
        )
    claim(arguments.out, ["links.tsv"])
    found = link_atoms(events, dataset.fit, config.seed).named(OWN_DATA, name, "recorded")
    links = found.table.assign(label=None)
    write_table(links, arguments.out / "links.tsv")
    print(f"\n{describe_links(links)}")
    if links.joint_with.notna().any():
        print(
            "Note: drivers that share nearly all their onsets cannot be told apart, and are "
            "tested jointly."
        )
    print(f"\nTable: {arguments.out / 'links.tsv'}")
