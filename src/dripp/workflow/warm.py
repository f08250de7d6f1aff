"""Start local jobs by forking a process that has the libraries loaded.

A fresh Python spends two seconds on imports, which is more than most jobs' work. Jobs are
still processes of their own. On a cluster, in conda or a container, or with DRIPP_COLD_JOBS
set, Snakemake starts them in its usual way.
"""

import multiprocessing
import os
import runpy
import subprocess
from typing import Any

# The server starts with these, so that no job has more threads than it asks for itself.
_ONE_THREAD = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def warm_up(*more: str) -> bool:
    """Start loading the libraries, and `more`, in the background. Say whether jobs can fork."""
    if (
        os.environ.get("DRIPP_COLD_JOBS")
        or "forkserver" not in multiprocessing.get_all_start_methods()
    ):
        return False
    from multiprocessing import forkserver

    forkserver.set_forkserver_preload(["dripp.workflow.preload", *more])
    usual = dict(os.environ)
    os.environ.update(dict.fromkeys(_ONE_THREAD, "1"), MPLBACKEND="agg")
    try:
        forkserver.ensure_running()
    except OSError:  # no place for its socket
        return False
    finally:
        os.environ.clear()
        os.environ.update(usual)
    return True


def fork_jobs() -> None:
    """Have this process's Snakemake run its Python scripts in forks. It has no hook for that."""
    from snakemake.benchmark import benchmarked
    from snakemake.script import PythonScript

    usual = PythonScript.execute_script

    def execute_script(script: Any, fname: str, edit: bool = False) -> None:
        if script.conda_env or script.container_img or script.env_modules:
            return usual(script, fname, edit)
        process = multiprocessing.get_context("forkserver").Process(
            target=runpy.run_path, args=(fname, None, "__main__")
        )
        process.start()
        with benchmarked(script.bench_record is not None and process.pid, script.bench_record):
            process.join()
        if process.exitcode:
            raise subprocess.CalledProcessError(process.exitcode, fname)

    # Each fork imports the main module again, which under `snakemake` is its command line.
    if warm_up("snakemake.cli"):
        PythonScript.execute_script = execute_script
