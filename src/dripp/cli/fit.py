"""`dripp fit`: links for event times from any detector."""

import math
from argparse import Namespace

import numpy as np

from dripp.cli import flags
from dripp.config import Config
from dripp.config.loading import validate
from dripp.design.terms import Design
from dripp.errors import InputError
from dripp.process.arguments import USUAL, find_resolution
from dripp.recordings.detections import read_detected
from dripp.recordings.events import label_order
from dripp.report.wording import doubts_of_links, links_table
from dripp.results.layout import LINKS, PEAKS
from dripp.results.links import Links, significant_links
from dripp.stages.fit import Train, design_notes, link_trains
from dripp.storage import write_table
from dripp.vocabulary import OWN_DATA
from dripp.workflow.guard import COMPLETE, claim

_MOST_ROWS = 25


def _described(found: Links) -> str:
    links, significant = found.table, significant_links(found.table)
    if significant.empty:
        are_few = (links.verdict == "too few events").all()
        why = (
            "there are too few stimuli or activations to tell"
            if are_few
            else "no link is significant"
        )
        return f"Among {len(links)} pairs of an atom and a driver, {why}."
    table = links_table(significant.head(_MOST_ROWS), found.peaks)
    text = table.loc[:, (table != "").any()].to_string(index=False)
    rest = f"\n... and {len(significant) - _MOST_ROWS} more." * (len(significant) > _MOST_ROWS)
    return f"Significant links: {len(significant)} of {len(links)} tested\n\n{text}{rest}"


def execute(arguments: Namespace) -> None:
    seconds = [*arguments.duration, arguments.resolution]
    if not all(value is None or 0 < value < math.inf for value in seconds):
        raise InputError("--duration and --resolution must be positive numbers of seconds.")
    name = arguments.activations.stem
    values = {"recordings": {name: {"runs": arguments.activations}}}
    values |= flags.drivers(arguments) | flags.given(arguments)
    config = validate(
        Config, {"seed": arguments.seed, "datasets": {OWN_DATA: values}}, flags.flag_of
    )
    dataset = config.datasets[OWN_DATA]
    activations, (onsets, _, others, notes) = read_detected(
        arguments.activations, arguments.events, dataset, arguments.duration
    )
    atoms = sorted(set(activations.atom), key=label_order)
    activations = activations.dropna()
    of_runs = (np.sort(times) for _, times in activations.groupby(["atom", "run"]).time)
    resolution = arguments.resolution or find_resolution(of_runs)
    design = Design.of_table(onsets, arguments.duration, resolution, dataset.fit, others=others)
    trains = {atom: Train.of(activations[activations.atom == atom], design) for atom in atoms}
    if (arguments.out / COMPLETE).exists():
        raise InputError(
            f"{arguments.out} holds the results of a whole analysis. Choose another --out."
        )
    claim(arguments.out, [LINKS, PEAKS])
    found = link_trains(trains, dataset.fit, config.seed).named(OWN_DATA, name, "recorded")
    write_table(found.peaks, arguments.out / PEAKS)
    write_table(found.table, arguments.out / LINKS)
    print(f"\n{_described(found)}")
    if not arguments.resolution and resolution != USUAL:
        print(f"Note: The times lie on a grid of {1 / resolution:.4g} Hz, which the test keeps.")
    for note in [*notes, *design_notes(design), *doubts_of_links(found.table)]:
        print(f"Note: {note}")
    print(f"\nTable: {arguments.out / LINKS}")
