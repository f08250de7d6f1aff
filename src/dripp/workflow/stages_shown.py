"""One line for each stage of a run, in place of Snakemake's log of every job."""

import logging
import os
from collections.abc import Mapping

VARIABLE = "DRIPP_STAGES"  # asks for these lines; `make` sets it


def are_wanted() -> bool:
    return VARIABLE in os.environ


def quieten(logger: logging.Logger) -> None:
    """Leave the terminal only warnings and errors. `--quiet all` would hide those too."""
    for handler in logger.handlers:
        if not isinstance(handler, logging.FileHandler):
            handler.setLevel(logging.WARNING)


class StageLines(logging.Handler):
    """Says when a rule's first job starts, and how far the run has come."""

    def __init__(self, descriptions: Mapping[str, str | None]) -> None:
        super().__init__()
        self.unseen, self.done = dict(descriptions), 0.0

    def emit(self, record: logging.LogRecord) -> None:
        facts = vars(record)
        if facts.get("event") == "progress":
            self.done = facts["done"] / facts["total"]
        elif facts.get("event") == "job_info" and (text := self.unseen.pop(facts["rule_name"], "")):
            print(f"{self.done:4.0%}  {facts['rule_name']}: {text.splitlines()[0]}", flush=True)
