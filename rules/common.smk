"""The settings, the recordings, and every function that the rules use."""

import json
import re
import sys
from contextlib import contextmanager
from pathlib import Path

from dripp.config_files import load_config
from dripp.errors import InputError
from dripp.workflow import ending, folder, outcome, resources
from dripp.workflow.catalog import find_entries, fingerprint
from dripp.workflow.versions import code_version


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
    return lambda wildcards: code_version(HOME / "src" / "scripts" / f"{script}.py")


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
    return 0 if entry(wildcards).dataset.decompose.engine == "numba" else SETTINGS.seed


def stand_in(wildcards):
    return []


def of_each(file, entries=None):
    chosen = ENTRIES.values() if entries is None else entries
    return [f"<results>/{each.folder.as_posix()}/{file}" for each in chosen]


def every_stage():
    """Asked for by name: Snakemake would not rebuild a missing intermediate file."""
    files = [path for file in outcome.STAGES.values() for path in of_each(file)]
    return files + [f"<results>/figures/{d}/{r}/atoms.png" for d, r in ENTRIES]


def cohort(wildcards):
    """The summary's parameter: who is in it, and the version of what is known of them."""
    tables = ending.participant_tables(ENTRIES.values())
    real = {each.recording.dataset for each in ENTRIES.values() if not each.simulated}
    return json.dumps(
        {
            "recordings": {each.folder.as_posix(): each.describe() for each in ENTRIES.values()},
            "participants": {name: str(path) for name, path in tables.items()},
            "version": fingerprint(path for name, path in tables.items() if name in real),
        }
    )


def start():
    with without_traceback():
        folder.occupy(SETTINGS.results)


def say_done():
    if (page := SETTINGS.results.resolve() / "report.html").exists():
        print(f"\nReport: {page}")
    print(outcome.describe_stand_ins(ENTRIES.values()))


def say_failed():
    with without_traceback():
        ending.salvage(ENTRIES.values(), SETTINGS.results)
    print(f"\ndripp: {ending.what_went_wrong(ENTRIES.values(), SETTINGS.results)}", file=sys.stderr)
