"""What a command says at its end."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from dripp.errors import listing
from dripp.report.contrasts import describe_contrasts, doubts_of_contrasts
from dripp.report.effects import describe_effects
from dripp.report.group import describe_groups
from dripp.report.wording import MOST_ROWS, describe_responses
from dripp.results import layout
from dripp.results.provenance import Record
from dripp.signal.stretches import Preparation
from dripp.storage import load_table, read_json
from dripp.vocabulary import GROUP_COLUMNS
from dripp.workflow.catalog import Entry, levels

_MOST_NOTES = 12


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
    return [
        describe_groups(tables, name, level)
        for name, level in levels(entries).items()
        if len(subjects[name]) > 1
    ]


def print_findings(entries: Sequence[Entry], out: Path) -> None:
    """Print a finished run's responses, its notes, and where the report is."""
    links, responses = load_table(out / layout.LINKS), load_table(out / layout.RESPONSES)
    contrasts = load_table(out / layout.CONTRASTS)
    texts = _of_groups(entries, out)
    if texts and len(responses) > MOST_ROWS:
        texts.append(f"Each recording's own responses are in {out / layout.RESPONSES}.")
    else:
        texts.append(describe_responses(responses, links))
    print("", "\n\n".join(texts), sep="\n")
    if len(entries) == 1:
        level, effects = entries[0].dataset.fit.level, load_table(out / layout.EFFECTS)
        for text in (*describe_effects(effects, level), *describe_contrasts(contrasts, level)):
            print(text)
        notes = read_json(out / entries[0].folder / layout.SETTINGS)["notes"]
    else:
        notes = [*doubts_of_contrasts(contrasts), *_cohort_notes(entries, out)]
    for note in notes:
        print(f"Note: {note}")
    print(f"\nReport: {out / 'report.html'}")
