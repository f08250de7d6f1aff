"""The table of links that ends a command."""

import pandas as pd

from dripp.analysis.findings import called_links, readable

_MOST_ROWS = 25


def print_links(links: pd.DataFrame) -> None:
    """Print the called links, strongest first."""
    called = called_links(links)
    if called.empty:
        print(f"\nNone of the {len(links)} tested links is significant.")
        return
    table = readable(called)
    if links.recording.nunique() > 1:
        table.insert(0, "Recording", called.recording)
    print(f"\n{len(called)} of the {len(links)} tested links are significant (95% intervals):\n")
    print(table.loc[:, (table != "").any()].head(_MOST_ROWS).to_string(index=False))
    if len(called) > _MOST_ROWS:
        print(f"... and {len(called) - _MOST_ROWS} more.")
