"""What a command says at its end."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from dripp.errors import listing
from dripp.report.wording import describe_responses
from dripp.results import layout
from dripp.results.provenance import Record
from dripp.results.signal import Preparation
from dripp.storage import load_table, read_json
from dripp.workflow.catalog import Entry

_MOST_NOTES = 12


def _cohort_notes(entries: Sequence[Entry], out: Path) -> list[str]:
    """Return what reading dropped or guessed, the commonest first, with whom it concerns."""
    owners = defaultdict(list)
    for entry in entries:
        folder = out / entry.folder
        onsets = Record.load(folder / layout.RECORD.format(stage="onsets"))
        for note in [*onsets.notes, *Preparation.load(folder / layout.PREPARATION).notes]:
            owners[note].append(entry.recording.name)
    in_order = sorted(owners, key=lambda note: -len(owners[note]))
    notes = [f"{listing(owners[note], 2)}: {note}" for note in in_order[:_MOST_NOTES]]
    if n_more := len(owners) - len(notes):
        notes.append(f"The recordings' own reports have {n_more} more notes on their files.")
    return notes


def print_findings(entries: Sequence[Entry], out: Path) -> None:
    """Print a finished run's responses, its notes, and where the report is."""
    links, responses = load_table(out / layout.LINKS), load_table(out / layout.RESPONSES)
    print(f"\n{describe_responses(responses, links)}")
    if len(entries) == 1:
        notes = read_json(out / entries[0].folder / layout.SETTINGS)["notes"]
    else:
        notes = _cohort_notes(entries, out)
    for note in notes:
        print(f"Note: {note}")
    print(f"\nReport: {out / 'report.html'}")
