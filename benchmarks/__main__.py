"""Speed and memory, as ratios measured side by side: python -m benchmarks [--long] [NAME ...]"""

import argparse
import platform
from collections.abc import Callable, Iterator
from functools import partial

from threadpoolctl import threadpool_info

from benchmarks import (
    accuracy,
    artifacts,
    coding,
    cohort,
    decomposition,
    effects,
    em,
    executor,
    findings,
    groups,
    kernels,
    long_recordings,
    planted,
    race,
    release,
    scaling,
    scores,
    shared,
    sizes,
    workflow,
)

QUICK: dict[str, Callable[[], Iterator[str]]] = {
    "in-memory": release.in_memory,
    "commands": release.commands,
    "make": release.make,
    "make-test": partial(release.make, "--ignore-errors", "test"),
    "executor": executor.against_snakemake,
    "mne": release.against_mne,
    "startup": workflow.startup,
    "em": em.compare,
    "threads": decomposition.threads,
    "significance": decomposition.significance,
    "kernels": kernels.limits,
    "coding": coding.against_release,
    "scaling": scaling.tenfold,
    "cohort": workflow.dry_runs,
    "group": cohort.group_step,
    "alphacsc": race.against_alphacsc,
}
LONG = {
    "hour": scaling.an_hour,
    "eight-hours": long_recordings.eight_hours,
    "parts": long_recordings.part_against_all,
}
BY_NAME = {  # only where they are asked for
    "single-trials": accuracy.single_trials,
    "false-contrasts": accuracy.false_contrasts,
    "slopes": effects.slopes,
    "locking": effects.locking,
    "false-effects": effects.false_effects,
    "group-wave": groups.planted_wave,
    "false-groups": groups.false_groups,
    "motor": groups.motor,
    "artifact-labels": artifacts.labels,
    "under-blinks": artifacts.planted,
    "flicker": findings.flicker,
    "halves": findings.halves,
    "peaks": findings.peaks,
    "made-up": findings.made_up,
    "weak-waves": findings.weak_waves,
    "planted": planted.planted,
    "sizes": sizes.planted,
    "group-links": shared.motor,
    "dictionary-halves": shared.halves,
    "dictionary-cost": shared.cost,
    "dictionary-memory": shared.memory,
    "bursts": shared.bursts,
    "scores": scores.against_mne,
    "false-scores": scores.false_scores,
    "false-epochs": scores.false_in_epochs,
}
ALL = QUICK | LONG | BY_NAME

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("names", nargs="*", help=f"any of: {', '.join(ALL)}")
parser.add_argument("--long", action="store_true", help=f"also run {', '.join(LONG)}")
arguments = parser.parse_args()
print(platform.platform(), "| BLAS kernels:", *{i.get("architecture") for i in threadpool_info()})
for name in arguments.names or (QUICK | LONG if arguments.long else QUICK):
    print(f"\n{name}", flush=True)
    for line in ALL[name]():
        print(f"  {line}", flush=True)
