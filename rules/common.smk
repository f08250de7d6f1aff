# The settings, the recordings, and every function that the rules use.

import json
import re
import sys
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

from dripp.atoms.engines import ENGINES
from dripp.errors import InputError
from dripp.results import layout, provenance
from dripp.vocabulary import GROUP_COLUMNS
from dripp.workflow import failures, guard, inputs, interpreter, progress, resources, slurm
from dripp.workflow.catalog import find_entries, levels, participant_tables
from dripp.workflow.config_file import load_config
from dripp.workflow.launch import check_planned
from dripp.workflow.salvage import remove_outdated, salvage


@contextmanager
def without_traceback():
    try:
        yield
    except InputError as error:
        sys.exit(f"dripp: {error}")


interpreter.shorten_path()
HOME = Path(workflow.basedir)
CODE = inputs.code_digest(HOME / "src" / "scripts")
with without_traceback():
    SETTINGS = load_config(
        *map(Path, workflow.overwrite_configfiles),
        default=HOME / "config.yaml",
        overrides=workflow.config_settings.config,
    )
    ENTRIES = find_entries(SETTINGS)
REJECTS = int(any(dataset.reject for dataset in SETTINGS.datasets.values()))
N_RECORDINGS = Counter(each.recording.dataset for each in ENTRIES.values())


wildcard_constraints:
    dataset="|".join({re.escape(dataset): None for dataset, _ in ENTRIES}),
    recording=r"[\w-]+",


def entry(wildcards):
    return ENTRIES[wildcards.dataset, wildcards.recording]


def stage_settings(stage, **more):
    """A stage's own settings, and `more`, each of which is a function of the recording."""

    def as_json(wildcards):
        each = entry(wildcards)
        values = {name: value_of(each) for name, value_of in more.items()}
        return json.dumps(provenance.stage_settings(stage, each.dataset, **values))

    return as_json


def described(each):
    return each.recording.model_dump(mode="json")


def in_cohort(each):
    return N_RECORDINGS[each.recording.dataset] > 1


def names(wildcards):
    recording = entry(wildcards).recording
    return json.dumps([recording.dataset, recording.name, recording.origin])


def memory(stage):
    return lambda wildcards, attempt: resources.memory_mb(stage, entry(wildcards), attempt)


def minutes(stage):
    return lambda wildcards, attempt: resources.minutes(stage, entry(wildcards), attempt)


def doubling(amount):
    return lambda wildcards, attempt: amount * 2 ** (attempt - 1)


def decomposition_threads(n_jobs):
    """A cluster's job plans the workflow anew, and has to keep to what was reserved for it."""

    def threads(wildcards):
        reserved = slurm.allocated_cpus() if workflow.remote_exec else None
        return reserved or resources.decomposition_threads(workflow.cores, n_jobs)

    return threads


def members(wildcards):
    return [each for key, each in ENTRIES.items() if key[0] == wildcards.dataset]


def subjects_of(wildcards):
    recordings = (each.recording for each in members(wildcards))
    return json.dumps([recording.subject or recording.name for recording in recordings])


def dictionary_settings(wildcards):
    each = members(wildcards)[0]
    seed = decomposition_seed(each)
    return json.dumps(provenance.stage_settings("decompose", each.dataset, seed=seed))


def shared_atoms(wildcards):
    is_shared = entry(wildcards).dataset.decompose.shared
    return [f"<results>/{wildcards.dataset}/{layout.SHARED_ATOMS}"] if is_shared else []


def fit_threads(wildcards):
    """On a cluster, the job `regress` runs beside it, on the same node."""
    room = (workflow.resource_settings.max_threads or workflow.cores + 1) - 1
    return max(min(resources.fit_threads(workflow.cores, len(ENTRIES)), room), 1)


def decomposition_seed(each):
    """Where the engine draws nothing, a new seed leaves its atoms alone."""
    settings = each.dataset.decompose
    seedless = ENGINES[settings.engine].seedless and settings.algorithm == "greedy"
    return 0 if seedless and not settings.atoms else SETTINGS.seed


def needed_for_blanking(wildcards):
    """Only a span that the user gives makes the signal depend on the drivers."""
    each = entry(wildcards)
    is_given = isinstance(each.dataset.prepare.blank, tuple)
    return of_each(layout.ONSETS, entries=[each]) if is_given else []


def needed_for_cleaning(wildcards):
    each = entry(wildcards)
    files = {"signal": layout.SIGNAL, "preparation": layout.PREPARATION}
    files |= {"onsets": layout.ONSETS, "others": layout.OTHER_EVENTS}
    paths = {name: of_each(file, entries=[each])[0] for name, file in files.items()}
    return paths if each.dataset.decompose.cleans or each.dataset.reject else {}


def in_results(path):
    return f"<results>/{path.relative_to(SETTINGS.results).as_posix()}"


def recording_files(each, needs):
    """What a job opens of a recording: the user's files that it `needs`, or a stand-in's."""
    found = needs(each)
    glanced_at = map(ancient, inputs.declarable(found.glanced_at))  # their date starts no job
    return [*inputs.declarable(found.watched), *glanced_at, *simulated_files(each)]


def participant_files(entries):
    entries = [each for each in entries if each.participants]
    simulated = {in_results(each.participants) for each in entries if each.simulated}
    recorded = [each.participants for each in entries if not each.simulated]
    return [*sorted(simulated), *inputs.declarable(recorded)]


def stored_atoms(wildcards):
    return inputs.stored_files(entry(wildcards).dataset.decompose.atoms)


def participants_digest(wildcards):
    recorded = [each for each in ENTRIES.values() if not each.simulated]
    tables = participant_tables(recorded).values()
    return inputs.fingerprint([*tables, *(table.with_suffix(".json") for table in tables)])


def of_each(*files, entries=ENTRIES.values()):
    return [f"<results>/{each.folder.as_posix()}/{file}" for each in entries for file in files]


def outputs_of(*entries, until="responses"):
    """All that the stages store: what `Outputs.read` opens."""
    return of_each(*layout.output_files(until), entries=entries)


def cohort_figures():
    return [f"<results>/{name}" for name in layout.OF_COHORTS if len(ENTRIES) > 1]


def cohorts():
    """The folders of the data sets that have several subjects."""
    people = {(key[0], x.recording.subject or x.recording.name) for key, x in ENTRIES.items()}
    return sorted(name for name, n in Counter(name for name, _ in people).items() if n > 1)


def measure_figures(folder):
    has_measures = any(dataset.measures for dataset in SETTINGS.datasets.values())
    return [directory(f"<results>/{folder}")] if has_measures else []


def every_recording_output():
    """Asked for by name: Snakemake would not rebuild a missing intermediate file."""
    files = of_each(*layout.output_files(), layout.ANNOTATIONS, layout.SETTINGS, layout.REPORT)
    files += of_each(layout.AVERAGES)
    for each in ENTRIES.values():
        files.extend(
            f"<results>/figures/{each.folder.as_posix()}/atoms.{x}" for x in ("pdf", "png")
        )
    shared = {each.key[0] for each in ENTRIES.values() if each.dataset.decompose.shared}
    return files + [f"<results>/{dataset}/{layout.SHARED_ATOMS}" for dataset in sorted(shared)]


def validated_entries():
    names = SETTINGS.validation.datasets or SETTINGS.datasets
    return [each for each in ENTRIES.values() if each.recording.dataset in names]


def cohort(wildcards):
    tables = participant_tables(ENTRIES.values())
    return json.dumps(
        {
            "recordings": {each.folder.as_posix(): each.describe() for each in ENTRIES.values()},
            "drivers": {name: list(SETTINGS.datasets[name].drivers) for name in N_RECORDINGS},
            "levels": levels(ENTRIES.values()),
            "participants": {name: str(path) for name, path in tables.items()},
        }
    )


def start():
    jobs = list(workflow.dag.needrun_jobs())
    with without_traceback():
        check_planned(ENTRIES.values())
        guard.occupy(SETTINGS.results)
        remove_outdated(jobs, ENTRIES, rules.summary.output, SETTINGS.results)
    progress.show_progress(logger, len(jobs))
    logger.addHandler(failures.JOURNAL)


def say_done():
    if (page := SETTINGS.results.resolve() / "report.html").exists():
        print(f"\nReport: {page}")


def say_failed():
    causes = failures.describe_failures(ENTRIES.values(), SETTINGS.results)
    print(f"\ndripp: {causes or 'The run was stopped. The cause is above.'}", file=sys.stderr)
    with without_traceback():
        salvage(ENTRIES.values(), SETTINGS.results)
