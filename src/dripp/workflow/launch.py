"""Start Snakemake on the workflow that came with this package."""

import os
import shutil
import sys
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path

import yaml

from dripp.config import Config
from dripp.errors import InputError
from dripp.results.folders import find_atoms
from dripp.results.layout import STATE, folder_name
from dripp.storage import write_text
from dripp.workflow.catalog import Entry

_MOST_TRIED = 3  # recordings. One alone may lack a channel, or be damaged.
_PACKAGE = Path(__file__).parents[1]
HOME = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parents[1]


def top_names(config: Config) -> list[str]:
    """Return the files and folders that a run may write at the top of its results."""
    tables = "links", "responses", "trials", "contrasts", "effects", "bursts", "scores"
    names = [*(f"{table}.tsv" for table in tables), "report.html"]
    folders = ["figures", "tables", "logs", "standins", "studies"]
    return [*names, *folders, *map(folder_name, config.datasets)]


def _warn(warnings: Sequence[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr, flush=True)


def _check(entry: Entry, with_events: bool = True) -> None:
    import mne  # slow to import, as these are

    from dripp.checks import check_runs, cost_of_supports
    from dripp.older import read_for_atoms
    from dripp.recordings.loading import load_runs
    from dripp.stages.covariates import find_covariates
    from dripp.stages.onsets import find_onsets

    dataset, stored = entry.dataset, entry.dataset.decompose.atoms
    with mne.use_log_level("error"):
        runs = load_runs(entry.recording, dataset.read)
        check_runs(runs, dataset, read_for_atoms(stored) if stored else None)
        if with_events:
            onsets, stimuli, *_ = find_onsets(runs, dataset.events)
            find_covariates(onsets, stimuli, dataset.covariates)
            _warn(cost_of_supports(dataset, onsets))


def check_planned(entries: Iterable[Entry]) -> None:
    """Raise the mistake in a data set's measures or limits that its first recordings all show."""
    datasets: dict[str, list[Entry]] = {}
    for entry in entries:
        if (entry.dataset.measures or entry.dataset.reject) and not entry.simulated:
            datasets.setdefault(entry.recording.dataset, []).append(entry)
    for members in datasets.values():
        for number, entry in enumerate(tried := members[:_MOST_TRIED], 1):
            try:
                _check(entry, with_events=False)
                break
            except InputError:
                if number == len(tried):
                    raise


def check_first(entries: Sequence[Entry], out: Path) -> None:
    """Find a lone recording's mistakes before anything is written. In a cohort, its jobs do."""
    for folder in filter(None, {entry.dataset.decompose.atoms for entry in entries}):
        find_atoms(folder)
        if folder.resolve().is_relative_to(out.resolve()):
            raise InputError(f"atoms: this run would overwrite {folder}. Choose another --out.")
    for dataset in {entry.recording.dataset: entry.dataset for entry in entries}.values():
        _warn(dataset.cost_of_drivers())
    if len(entries) == 1 and not entries[0].simulated:
        _check(entries[0])
    else:
        check_planned(entries)


def _located(flags: Sequence[str]) -> list[str]:
    """Let `--profile slurm` mean the profile that came with the package."""
    flags = list(flags)
    for i, (flag, value) in enumerate(pairwise(flags)):
        if flag in ("--profile", "--workflow-profile"):
            places = Path(value).absolute(), HOME / "profiles" / Path(value).name
            found = (own for own in places if own.is_file() or any(own.glob("config*.yaml")))
            flags[i + 1] = str(next(found, value))
    return flags


def _complete_path(spare: Path) -> None:
    """Put the programs that Snakemake needs on the PATH, for this process and for its jobs."""
    # An environment that was never activated still has to serve the jobs.
    folders = [str(Path(sys.executable).parent), *os.get_exec_path()]
    if os.name == "posix" and shutil.which("which") is None:
        spare.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(HOME / "envs" / "fallback" / "which", spare / "which")
        (spare / "which").chmod(0o755)
        folders.append(str(spare))
    os.environ["PATH"] = os.pathsep.join(folders)


def run(config: Config, out: Path, flags: Sequence[str], inline: bool = False) -> bool:
    """Run the workflow with its results in `out`, and say whether it succeeded.

    Snakemake runs in this process, so that it holds the folder's lock and dies with it.
    With `inline`, so do the jobs. Else they share some workers.
    """
    _complete_path(out / STATE / "bin")
    from dripp.workflow.executor import run_snakemake  # slow to import

    # It works in a folder of its own, which keeps the user's path out of every pattern.
    values = config.model_dump(mode="json", exclude_unset=True) | {"results": ".."}
    write_text(yaml.safe_dump(values, sort_keys=False), out / STATE / "config.yaml")
    own = ["--snakefile", HOME / "Snakefile", "--directory", out / STATE]
    own += ["--configfile", out / STATE / "config.yaml"]
    # Snakemake would take a profile from the current folder, or from the environment.
    if not any(flag.startswith("--workflow-profile") for flag in flags):
        own += ["--workflow-profile", HOME / "profiles" / "default"]
    if (usual := os.environ.pop("SNAKEMAKE_PROFILE", None)) and "--profile" not in flags:
        print(f"Note: $SNAKEMAKE_PROFILE is not used. `dripp run` takes --profile {usual}.")
    if not any(flag.startswith(("-c", "-j", "--cores", "--jobs", "--profile")) for flag in flags):
        own += ["--cores", "all"]
    return run_snakemake(_located(flags), list(map(str, own)), inline)
