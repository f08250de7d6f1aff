# The settings, the recordings, and every function that the rules use.

import json
import re
import sys
from contextlib import contextmanager
from pathlib import Path

from dripp.config_files import load_config
from dripp.errors import InputError
from dripp.recordings.recording import signal_files
from dripp.workflow import failures, folder, resources
from dripp.workflow.catalog import (
    describe_stand_ins,
    find_entries,
    fingerprint,
    paper_recordings,
    participant_tables,
)
from dripp.workflow.salvage import salvage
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
PAPER = paper_recordings(SETTINGS, ENTRIES.values())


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
    settings = entry(wildcards).dataset.decompose
    return 0 if (settings.engine, settings.algorithm) == ("numba", "greedy") else SETTINGS.seed


def stand_in(wildcards):
    return [truth_file(entry(wildcards))] if entry(wildcards).simulated else []


def truth_file(each):
    return f"{SETTINGS.results}/standins/{each.folder.as_posix()}.truth.json"


def stand_in_trees():
    names = {each.key[0] for each in ENTRIES.values() if each.simulated and each.recording.subject}
    return [f"<results>/standins/{name}/participants.tsv" for name in sorted(names)]


def stand_in_subjects(wildcards):
    return [each.recording.subject for key, each in ENTRIES.items() if key[0] == wildcards.dataset]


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


def figure(name, caption=None):
    """A figure's two images, then its numbers."""
    label = re.sub(r",[^}]*", "", name)
    about = {"caption": f"captions/{caption or name}.rst", "labels": {"name": label}}
    image = report(f"<results>/figures/{name}.png", category="Figures", **about)
    return [f"<results>/figures/{name}.pdf", image, f"<results>/tables/{name}.tsv"]


def table(name):
    about = {"caption": f"captions/{name}.rst", "labels": {"name": name}}
    return report(f"<results>/tables/{name}.tsv", category="Tables", **about)


def paper_settings(*keys):
    return lambda wildcards: SETTINGS.paper.model_dump_json(include=set(keys))


def companion_settings(*keys):
    return lambda wildcards: SETTINGS.companions.model_dump_json(include=set(keys))


def contents(path):
    return lambda wildcards: fingerprint(signal_files(path) if path else [])


def named_atoms(each):
    return lambda wildcards: json.dumps(each.dataset.figure_atoms)


def camcan_entry(wildcards):
    return PAPER["camcan"][int(wildcards.number) - 11]


def paper_entries():
    return [each for entries in PAPER.values() for each in entries]


def about_paper_entries(wildcards):
    return json.dumps(
        [
            {
                "source": each.dataset.source,
                "atoms": each.dataset.figure_atoms,
                "truth": each.simulated and truth_file(each),
            }
            for each in paper_entries()
        ]
    )


def reproduced_tables():
    names = ["cohort"] + ["table1", "figA6", "figA7", "figA8"] * bool(PAPER["sample"])
    return [f"<results>/tables/{name}.tsv" for name in names]


def study_outputs():
    """The figures and tables of the studies that the config asks for and has the data for."""
    figures = ["calibration"] * bool(SETTINGS.calibration)
    tables = []
    if SETTINGS.paper:
        figures += ["fig1", "fig2", "fig3", "figA1", "figA2", "convergence"]
        figures += ["fig4", *(f"figA{n}" for n in range(3, 9))] * len(PAPER["sample"])
        figures += ["fig5", "figA9", "figA10"] * len(PAPER["somato"])
        figures += ["figA11", "figA12", "figA13"][: len(PAPER["camcan"])]
        tables = ["reproduction"] + ["table1"] * len(PAPER["sample"])
    figures += companion_figures() * SETTINGS.companions.by_default
    return figure_files(figures) + [f"<results>/tables/{name}.tsv" for name in tables]


def companion_figures():
    on_somato = ["rank1_scaling", "rank1_mu_wave"] * len(PAPER["somato"])
    return ["robust_corruption", "robust_lfp", "mpp_spindles", "rank1_recovery", *on_somato]


def figure_files(names):
    return [str(path) for name in names for path in figure(name)]


def start():
    with without_traceback():
        folder.occupy(SETTINGS.results)
    logger.addHandler(failures.JOURNAL)


def say_done():
    if (page := SETTINGS.results.resolve() / "report.html").exists():
        print(f"\nReport: {page}")
    print(describe_stand_ins(ENTRIES.values()))


def say_failed():
    causes = failures.describe_failures(ENTRIES.values(), SETTINGS.results)
    print(f"\ndripp: {causes or 'The run was stopped. The cause is above.'}", file=sys.stderr)
    with without_traceback():
        salvage(ENTRIES.values(), SETTINGS.results)
