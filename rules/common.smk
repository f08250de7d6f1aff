# The settings, the recordings, and every function that the rules use.

import json
import re
import sys
from contextlib import contextmanager
from pathlib import Path

from dripp.atoms.engines import ENGINES
from dripp.errors import InputError
from dripp.workflow import failures, folder, resources
from dripp.workflow.catalog import find_entries, fingerprint, participant_tables
from dripp.workflow.code_digest import code_digest
from dripp.workflow.config_file import load_config
from dripp.workflow.salvage import salvage


@contextmanager
def without_traceback():
    try:
        yield
    except InputError as error:
        sys.exit(f"dripp: {error}")


HOME = Path(workflow.basedir)
with without_traceback():
    # A config given with --configfile replaces the paper's; --config changes either.
    SETTINGS = load_config(
        Path([HOME / "config.yaml", *workflow.overwrite_configfiles][-1]),
        workflow.config_settings.config,
    )
    ENTRIES = find_entries(SETTINGS)


wildcard_constraints:
    dataset="|".join({re.escape(dataset): None for dataset, _ in ENTRIES}),
    recording=r"[\w-]+",


def entry(wildcards):
    return ENTRIES[wildcards.dataset, wildcards.recording]


def stage_settings(*sections):
    """A stage gets only its own settings, so that others may change without a re-run."""
    return lambda wildcards: entry(wildcards).settings(*sections)


def code(script):
    return lambda wildcards: code_digest(HOME / "src" / "scripts" / f"{script}.py")


def memory(stage):
    return lambda wildcards, attempt: resources.memory_mb(stage, entry(wildcards), attempt)


def minutes(stage):
    return lambda wildcards, attempt: resources.minutes(stage, entry(wildcards), attempt)


def doubling(amount):
    return lambda wildcards, attempt: amount * 2 ** (attempt - 1)


def decomposition_threads(wildcards):
    """One recording takes every core. In a cohort, more jobs pay better than more threads."""
    return min(max(workflow.cores // len(ENTRIES), 2), 44)


def decomposition_seed(wildcards):
    """The default engine draws nothing, so a new seed leaves its atoms alone."""
    settings = entry(wildcards).dataset.decompose
    seedless = ENGINES[settings.engine].seedless and settings.algorithm == "greedy"
    return 0 if seedless else SETTINGS.seed


def stand_in(wildcards):
    return [truth_file(entry(wildcards))] if entry(wildcards).simulated else []


def truth_file(each):
    return f"{SETTINGS.results}/standins/{each.folder.as_posix()}.truth.json"


def stand_in_trees():
    names = {each.key[0] for each in ENTRIES.values() if each.simulated and each.recording.subject}
    return [f"<results>/standins/{name}/participants.tsv" for name in sorted(names)]


def of_each(file, entries=None):
    chosen = ENTRIES.values() if entries is None else entries
    return [f"<results>/{each.folder.as_posix()}/{file}" for each in chosen]


def every_stage():
    """Asked for by name: Snakemake would not rebuild a missing intermediate file."""
    files = [path for file in failures.STAGES.values() for path in of_each(file)]
    return files + [f"<results>/figures/{d}/{r}/atoms.png" for d, r in ENTRIES]


def participants_version(wildcards):
    recorded = [each for each in ENTRIES.values() if not each.simulated]
    return fingerprint(participant_tables(recorded).values())


def cohort(wildcards):
    tables = participant_tables(ENTRIES.values())
    return json.dumps(
        {
            "recordings": {each.folder.as_posix(): each.describe() for each in ENTRIES.values()},
            "participants": {name: str(path) for name, path in tables.items()},
        }
    )


def start():
    with without_traceback():
        folder.occupy(SETTINGS.results)
    logger.addHandler(failures.JOURNAL)


def say_done():
    if (page := SETTINGS.results.resolve() / "report.html").exists():
        print(f"\nReport: {page}")


def say_failed():
    causes = failures.describe_failures(ENTRIES.values(), SETTINGS.results)
    print(f"\ndripp: {causes or 'The run was stopped. The cause is above.'}", file=sys.stderr)
    with without_traceback():
        salvage(ENTRIES.values(), SETTINGS.results)
