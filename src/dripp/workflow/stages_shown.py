"""A line for each stage and each finished recording, in place of Snakemake's log of every job."""

import atexit
import logging
import os
import sys
from collections.abc import Mapping

VARIABLE = "DRIPP_STAGES"  # asks for these lines; `make` and `dripp run` set it
_LAST_RULE = "report"  # of a recording
_TOLD_AT_THE_END = ("job_error", "group_error")


def are_wanted() -> bool:
    return VARIABLE in os.environ


class _HoldBack(logging.Filter):
    """Keeps all but warnings and errors from the terminal. `--quiet all` would hide those too.

    If no job starts, as in a dry run, Snakemake's lines are the answer, and are shown after all.
    """

    def __init__(self, terminal: logging.Handler) -> None:
        super().__init__()
        self._terminal, self._held, self.has_started = terminal, list[logging.LogRecord](), False
        terminal.addFilter(self)
        atexit.register(self._release)

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            return vars(record).get("event") not in _TOLD_AT_THE_END
        self._held += [] if self.has_started else [record]
        return False

    def _release(self) -> None:
        for record in [] if self.has_started else self._held:
            self._terminal.emit(record)


class Progress(logging.Handler):
    """Says when a rule's first job starts, when a recording is done, and how far the run is."""

    def __init__(self, logger: logging.Logger) -> None:
        super().__init__()
        files = [own for own in logger.handlers if isinstance(own, logging.FileHandler)]
        self._filters = [_HoldBack(own) for own in logger.handlers if own not in files]
        self._logger, self._last_jobs = logger, dict[int, str]()
        self._unseen: dict[str, str | None] = {}
        self._done, self._n_finished, self._n_recordings = 0.0, 0, 0
        logger.addHandler(self)

    def start(self, descriptions: Mapping[str, str | None]) -> None:
        """Take each rule's description, as the first job is about to start."""
        self._unseen = dict(descriptions)
        for own in self._filters:
            own.has_started = True
        for handler in self._logger.handlers:
            if isinstance(handler, logging.FileHandler):
                print(f"Snakemake's log: {handler.baseFilename}", file=sys.stderr, flush=True)

    def _say(self, text: str) -> None:
        print(f"{self._done:4.0%}  {text}", flush=True)

    def emit(self, record: logging.LogRecord) -> None:
        facts = vars(record)
        match facts.get("event"):
            case "run_info":
                self._n_recordings = facts.get("stats", {}).get(_LAST_RULE, 0)
            case "progress":
                self._done = facts["done"] / facts["total"]
            case "job_info":
                if text := self._unseen.pop(facts["rule_name"], ""):
                    self._say(f"{facts['rule_name']}: {text.splitlines()[0]}")
                if facts["rule_name"] == _LAST_RULE:
                    self._last_jobs[facts["jobid"]] = "/".join(facts["wildcards"].values())
            case "job_finished" if facts["job_id"] in self._last_jobs:
                self._n_finished += 1
                name = self._last_jobs.pop(facts["job_id"])
                self._say(f"{self._n_finished} of {self._n_recordings} recordings are done: {name}")
