"""What a command says at its end."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from dripp.report.wording import none_called, readable
from dripp.results.ranking import called_links
from dripp.storage import load_table, read_json
from dripp.workflow.catalog import Entry

_MOST_ROWS = 25


def print_links(links: pd.DataFrame) -> None:
    """Print the called links, strongest first."""
    called = called_links(links)
    if called.empty:
        print(f"\nAmong {len(links)} pairs of an atom and a driver, {none_called(links)}.")
        return
    table = readable(called)
    if links.recording.nunique() > 1:
        table.insert(0, "Recording", called.recording)
    if (links.origin == "simulated").any():
        table["Data"] = called.origin
    print(f"\nSignificant links, with 95% intervals: {len(called)} of {len(links)} tested\n")
    print(table.loc[:, (table != "").any()].head(_MOST_ROWS).to_string(index=False))
    if len(called) > _MOST_ROWS:
        print(f"... and {len(called) - _MOST_ROWS} more.")


def print_findings(entries: Sequence[Entry], out: Path) -> None:
    """Print a finished run's links, a lone recording's notes, and where the report is."""
    print_links(load_table(out / "links.tsv"))
    if len(entries) == 1:
        for note in read_json(out / entries[0].folder / "settings.json")["notes"]:
            print(f"Note: {note}")
    print(f"\nReport: {out / 'report.html'}")
