"""What a command says at its end."""

from collections.abc import Sequence
from pathlib import Path

from dripp.report.wording import describe_responses
from dripp.results import layout
from dripp.storage import load_table, read_json
from dripp.workflow.catalog import Entry


def print_findings(entries: Sequence[Entry], out: Path) -> None:
    """Print a finished run's responses, a lone recording's notes, and where the report is."""
    links, responses = load_table(out / layout.LINKS), load_table(out / layout.RESPONSES)
    print(f"\n{describe_responses(responses, links)}")
    if len(entries) == 1:
        for note in read_json(out / entries[0].folder / "settings.json")["notes"]:
            print(f"Note: {note}")
    print(f"\nReport: {out / 'report.html'}")
