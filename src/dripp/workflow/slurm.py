"""What the SLURM profile and the rules need to know of the cluster."""

import os
import re
import subprocess
import sys

_LONGEST_POLL = 180  # seconds between two of the plugin's looks at the queue


def _ask(*command: str) -> str:
    """Return a SLURM command's answer; nothing where there is no SLURM, as in a dry run."""
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=30).stdout
    except (OSError, subprocess.TimeoutExpired):
        return ""


def status_command() -> str | None:
    """Return the command that can tell when a job has ended.

    The plugin waits for ever on `sacct` where there is no accounting, and on `squeue` for
    a job that has ended and left the queue between two looks.
    """
    config = dict(re.findall(r"(?m)^(\w+)\s*=\s*(\S+)", _ask("scontrol", "show", "config")))
    if not config:
        return None
    if config.get("AccountingStorageType", "").endswith("slurmdbd"):
        return "sacct"
    if int(config.get("MinJobAge", _LONGEST_POLL)) < _LONGEST_POLL:
        print(
            f"dripp: this cluster has no accounting, and its MinJobAge is {config['MinJobAge']} s. "
            "Snakemake may miss the end of a job and wait for ever. Run dripp within one "
            "allocation instead, without --profile.",
            file=sys.stderr,
        )
    return "squeue"


def most_cpus() -> int | None:
    """Return the most CPUs that a job can get on one node, whichever partition it goes to."""
    largest: dict[str, int] = {}
    nodes = _ask("sinfo", "--noheader", "--Node", "--format=%R %c")
    for partition, cpus in re.findall(r"(?m)^(\S+) (\d+)", nodes):
        largest[partition] = max(int(cpus), largest.get(partition, 1))
    return min(largest.values(), default=None)


def allocated_cpus() -> int | None:
    """Return the CPUs that SLURM has reserved for the job that this process runs in."""
    return int(os.environ.get("SLURM_CPUS_PER_TASK", 0)) or None
