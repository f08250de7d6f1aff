"""Remove what an earlier run wrote, and what would pass for a result of this one."""

from collections.abc import Collection
from pathlib import Path

from dripp.results.layout import ANNOTATIONS, COHORT_FIGURES, GROUP_FIGURES
from dripp.workflow.catalog import Entry


def remove_leftovers(entries: Collection[Entry], results: Path) -> None:
    """No rule writes these any more, so Snakemake would leave them as they are."""
    stale = [results / name for name in COHORT_FIGURES + GROUP_FIGURES] if len(entries) == 1 else []
    for entry in entries:
        folder = results / entry.folder
        wanted = {folder / name for name in entry.annotation_files}
        stale += set(folder.glob(ANNOTATIONS.format(run="[0-9]*"))) - wanted
    for file in stale:
        file.unlink(missing_ok=True)
