"""What every script does around its work: logging, threads, progress and one clear error."""

import errno
import json
import logging
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any, TextIO

from threadpoolctl import threadpool_limits

from dripp.errors import InputError
from dripp.program import ONE_THREAD

DONE, FAILED = "done", "error: "  # how a log's last line begins
DISK_FULL = "The disk is full. Free some space and run again; earlier results are intact."
PROGRESS = "DRIPP_PROGRESS"  # the variable that asks jobs to say what they are doing


def cause_of(error: BaseException) -> str:
    """Return an error as one line for the user."""
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return DISK_FULL
    if isinstance(error, MemoryError):
        return "Out of memory. Pick fewer channels or runs, or lower sfreq."
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())


def shows_progress() -> bool:
    return PROGRESS in os.environ


def _terminal() -> TextIO:
    """Return the process's own standard error, wherever Snakemake's output has been sent."""
    return sys.__stderr__ or sys.stderr


def watched() -> bool:
    """Say whether somebody at a terminal is waiting for this job."""
    return shows_progress() and _terminal().isatty()


def parameter(snakemake: Any, name: str) -> Any:
    """Return a rule's parameter that was passed as JSON, which Snakemake can compare."""
    return json.loads(snakemake.params[name])


@contextmanager
def job(
    snakemake: Any, doing: str | None = None, bars: bool = False, is_awaited: bool = False
) -> Iterator[None]:
    """Send all output to the rule's log, whose last line then says how the job ended.

    Where progress is wanted, the terminal is told what the job is `doing`.
    With `bars`, it keeps standard error, where progress bars are drawn.
    If the job `is_awaited` by a whole data set, bad input leaves empty outputs, so that the other
    recordings go on. This recording then fails in the jobs that read those.
    BLAS gets one thread, whatever Snakemake has set: its sums depend on their number.
    """
    os.environ.update(ONE_THREAD, MPLBACKEND="agg")  # for the libraries that are still to load
    if shows_progress():
        logging.getLogger("dripp").handlers = [logging.StreamHandler(_terminal())]
        if doing:
            print(f"{doing}: {snakemake.wildcards[-1]}", file=_terminal(), flush=True)
    log = Path(snakemake.log[0]).open("w", buffering=1, encoding="utf-8")  # noqa: SIM115
    try:
        print(f"started with {snakemake.threads} thread(s)", file=log)
        errors = redirect_stderr(_terminal() if bars else log)
        with redirect_stdout(log), errors, threadpool_limits(1):
            yield
        print(f"\n{DONE}", file=log)
    except Exception as error:
        with suppress(OSError):
            if not isinstance(error, InputError):
                traceback.print_exc(file=log)
            print(f"\n{FAILED}{cause_of(error)}", file=log)
        if not shows_progress():  # else the command's closing message says it
            print(f"{snakemake.rule}: {cause_of(error)}", file=sys.stderr)
        if not (is_awaited and isinstance(error, InputError)):
            sys.exit(1)
        for output in snakemake.output:
            Path(output).write_bytes(b"")
    finally:
        with suppress(OSError):
            log.close()
