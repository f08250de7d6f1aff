"""A progress bar, in place of Snakemake's lines on every job."""

import logging
import os
import sys

from tqdm import tqdm

VARIABLE = "DRIPP_STAGES"  # asks for the bar; `make` and `dripp run` set it
_TOLD_AT_THE_END = ("job_error", "group_error")


def _is_urgent(record: logging.LogRecord) -> bool:
    return record.levelno >= logging.WARNING and vars(record).get("event") not in _TOLD_AT_THE_END


class _Bar(logging.Handler):
    def __init__(self, n_jobs: int) -> None:
        super().__init__()
        self._bar = tqdm(total=n_jobs, unit="job", smoothing=0, leave=False, disable=None)

    def emit(self, record: logging.LogRecord) -> None:
        facts = vars(record)
        if facts.get("event") == "job_info":
            words = facts["rule_name"], *facts["wildcards"].values()
            self._bar.set_description_str(" ".join(words))
        elif facts.get("event") == "progress":
            self._bar.update(facts["done"] - self._bar.n)
            if facts["done"] == facts["total"]:
                self._bar.close()


def show_progress(logger: logging.Logger, n_jobs: int) -> None:
    """Call this as the first job starts, so that a dry run keeps its lines."""
    if VARIABLE in os.environ:
        for handler in logger.handlers:
            if isinstance(handler, logging.FileHandler):
                print(f"Snakemake's log: {handler.baseFilename}", file=sys.stderr)
            else:
                handler.addFilter(_is_urgent)
        logger.addHandler(_Bar(n_jobs))
