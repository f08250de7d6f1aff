"""A Snakemake executor whose jobs share processes.

A process for each job would import the same libraries ten times for each recording. Here the jobs
go to workers that stay for the whole run, or else they run in Snakemake's own process. Snakemake
still decides what runs and when, and keeps its records, so any later run goes on from here.
"""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from snakemake.benchmark import BenchmarkRecord, write_benchmark_records
from snakemake.cli import args_to_api, parse_args
from snakemake.exceptions import print_exception
from snakemake.executors import local
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

from dripp.workflow.runner import JobFailed, Order, Usage, Workers, run_script

_NAME = "dripp"
_OWN_CHOICE = ("-e", "--executor", "--profile", "--workflow-profile")  # a profile may name one

common_settings = local.common_settings


def run_snakemake(flags: Sequence[str], more: Sequence[str] = (), inline: bool = False) -> bool:
    """Run the command `snakemake` with this executor, unless the user's `flags` choose another.

    `more` are dripp's own flags. With `inline`, the jobs run in this process.
    Say whether it succeeded.
    """
    ExecutorPluginRegistry().register_plugin(_NAME, sys.modules[__name__])
    Executor.is_inline, Executor.was_cancelled = inline, False
    is_ours = not any(flag.startswith(_OWN_CHOICE) for flag in flags)
    try:
        parser, arguments = parse_args([*flags, *more, *["--executor", _NAME] * is_ours])
        if is_ours:  # with a limit, every job that has ended wakes the scheduler once a second
            arguments.max_jobs_per_timespan = None
        succeeded = args_to_api(arguments, parser)
    except SystemExit as end:
        succeeded = not end.code
    except Exception as error:
        print_exception(error)
        succeeded = False
    if Executor.was_cancelled:  # Snakemake swallows a Ctrl-C that meets a job
        raise KeyboardInterrupt
    return bool(succeeded)


def _order(job: Any) -> Order:
    lists = {name: getattr(job, name) for name in ("input", "output", "params", "wildcards", "log")}
    return Order(
        script=str(Path(str(job.rule.basedir), job.rule.script)),
        rule=job.rule.name,
        threads=job.threads,
        tmpdir=job.resources.get("tmpdir"),
        lists={name: (list(own), dict(own.items())) for name, own in lists.items()},
    )


def _write_usage(usage: Usage, file: str) -> None:
    record = BenchmarkRecord(
        running_time=usage.seconds,
        max_rss=usage.most_megabytes,
        cpu_time=usage.processor_seconds,
        cpu_usage=100 * usage.processor_seconds,
    )
    record.data_collected = True
    write_benchmark_records([record], file, extended_fmt=False)


class Executor(local.Executor):
    is_inline = was_cancelled = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._workers = Workers()

    def run_job(self, job: Any) -> None:
        has_own_environment = self.workflow.deployment_settings.deployment_method
        if has_own_environment or job.is_group() or not job.rule.script:
            super().run_job(job)
            return
        info = SubmittedJobInfo(job)
        self.report_job_submission(info)  # marks the outputs as incomplete, in case of a kill
        self.workflow.async_run(job.prepare())
        if self.is_inline:
            self._run(info, _order(job), run_script)
        else:
            self.pool.submit(self._run, info, _order(job), self._workers.run)

    def _run(self, info: SubmittedJobInfo, order: Order, run: Callable[[Order], Usage]) -> None:
        try:
            usage = run(order)
            if info.job.benchmark:
                _write_usage(usage, str(info.job.benchmark))
        except SystemExit:  # its log has the cause
            self.report_job_error(info)
        except JobFailed as error:
            self.report_job_error(info, str(error))
        except Exception as error:
            self.report_job_error(info, f"{type(error).__name__}: {error}")
        else:
            self.report_job_success(info)

    def cancel(self) -> None:
        Executor.was_cancelled = isinstance(sys.exception(), KeyboardInterrupt)
        self._workers.stop()
        super().cancel()

    def shutdown(self) -> None:
        super().shutdown()
        self._workers.stop()
