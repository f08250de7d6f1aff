"""What a command says at its end."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from dripp.errors import listing
from dripp.report.findings import as_text, of_cohort
from dripp.report.wording import doubts_of_contrasts
from dripp.results import layout
from dripp.results.provenance import Record
from dripp.signal.stretches import Preparation
from dripp.storage import load_table, read_json
from dripp.vocabulary import GROUP_COLUMNS
from dripp.workflow.catalog import Entry, levels

_MOST_NOTES = 12
_MOST_RECORDINGS = 3  # whose own findings are printed


def _cohort_notes(entries: Sequence[Entry], out: Path) -> list[str]:
    """Return what reading dropped or guessed, the commonest first, with whom it concerns."""
    owners = defaultdict(list)
    for entry in entries:
        folder = out / entry.folder
        records = (folder / layout.RECORD.format(stage=stage) for stage in ("onsets", "decompose"))
        of_records = [note for file in records for note in Record.load(file).notes]
        for note in [*of_records, *Preparation.load(folder / layout.PREPARATION).notes]:
            owners[note].append(entry.recording.name)
    in_order = sorted(owners, key=lambda note: -len(owners[note]))
    notes = [f"{listing(owners[note], 2)}: {note}" for note in in_order[:_MOST_NOTES]]
    if n_more := len(owners) - len(notes):
        notes.append(f"The recordings' own reports have {n_more} more notes on their files.")
    return notes


def _of_groups(entries: Sequence[Entry], out: Path) -> list[str]:
    """Return the findings of each data set that has several subjects."""
    subjects = defaultdict(set)
    for recording in (entry.recording for entry in entries):
        subjects[recording.dataset].add(recording.subject or recording.name)
    tables = {name: load_table(out / "tables" / f"{name}.tsv") for name in GROUP_COLUMNS}
    drivers = {entry.recording.dataset: entry.dataset.drivers for entry in entries}
    notes = read_json(out / layout.GROUP_NOTES)["notes"]
    return [
        as_text(of_cohort(tables, name, drivers[name], level, notes.get(name, [])))
        for name, level in levels(entries).items()
        if len(subjects[name]) > 1
    ]


def print_findings(entries: Sequence[Entry], out: Path) -> None:
    """Print a finished run's findings, its notes, and where the report is."""
    texts, are_few = _of_groups(entries, out), len(entries) <= _MOST_RECORDINGS
    stored = [read_json(out / own.folder / layout.SETTINGS) for own in entries if are_few]
    if len(entries) == 1:
        texts, notes = [stored[0]["findings"]], stored[0]["notes"]
    else:
        for entry, own in zip(entries, stored, strict=False):
            name = f"{entry.recording.dataset}, {entry.recording.name}"
            texts.append(f"{name}{' (SIMULATED)' * entry.simulated}\n\n{own['findings']}")
        texts += [f"Each recording's own responses are in {out / layout.RESPONSES}."] * (
            not are_few
        )
        contrasts = load_table(out / layout.CONTRASTS)
        notes = [*doubts_of_contrasts(contrasts), *_cohort_notes(entries, out)]
    print("", "\n\n".join(texts), *[""] * bool(notes), sep="\n")
    for note in notes:
        print(f"Note: {note}")
    print(f"\nReport: {out / 'report.html'}")
