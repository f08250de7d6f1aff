"""A Snakemake executor that runs each job's script in this process, one after the other.

A process for each job would import the same libraries ten times over. Snakemake still decides
what has to run, and keeps its records, so any later run goes on from here.
"""

import gc
import runpy
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from snakemake.benchmark import benchmarked, write_benchmark_records
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo
from snakemake_interface_executor_plugins.executors.real import RealExecutor
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry
from snakemake_interface_executor_plugins.settings import CommonSettings, ExecMode
from threadpoolctl import threadpool_limits

_NAME = "dripp-inline"

common_settings = CommonSettings(
    non_local_exec=False, implies_no_shared_fs=False, job_deploy_sources=False
)


@contextmanager
def chosen() -> Iterator[list[str]]:
    """Yield the flags that choose this executor. Afterwards, pass on a Ctrl-C that it met."""
    ExecutorPluginRegistry().register_plugin(_NAME, sys.modules[__name__])
    Executor.was_cancelled = False
    yield ["--executor", _NAME]
    if Executor.was_cancelled:  # Snakemake swallows it
        raise KeyboardInterrupt


def _run_script(job: Any) -> None:
    seen = {name: getattr(job, name) for name in ("input", "output", "params", "wildcards", "log")}
    snakemake = SimpleNamespace(**seen, threads=job.threads, rule=job.rule.name)
    with benchmarked() as usage, threadpool_limits(1):  # as Snakemake's variables would
        runpy.run_path(str(Path(str(job.rule.basedir), job.rule.script)), {"snakemake": snakemake})
    gc.collect(1)  # a job's arrays must not outlive it
    if job.benchmark:
        write_benchmark_records([usage], str(job.benchmark), extended_fmt=False)


class Executor(RealExecutor):
    was_cancelled = False

    def run_job(self, job: Any) -> None:
        info = SubmittedJobInfo(job)
        self.report_job_submission(info)  # marks the outputs as incomplete, in case of a kill
        try:
            self.workflow.async_run(job.prepare())
            if job.rule.script:
                _run_script(job)
        except SystemExit:  # its log has the cause
            self.report_job_error(info)
        except Exception as error:
            self.report_job_error(info, f"{type(error).__name__}: {error}")
        else:
            self.report_job_success(info)

    @property
    def cores(self) -> int:
        return self.workflow.resource_settings.cores

    def get_exec_mode(self) -> ExecMode:
        return ExecMode.DEFAULT

    def get_python_executable(self) -> str:
        return sys.executable

    def cancel(self) -> None:
        Executor.was_cancelled = isinstance(sys.exception(), KeyboardInterrupt)

    def shutdown(self) -> None:
        """There is nothing to close."""
