"""Write a figure beside its numbers."""

from collections.abc import Iterable

import pandas as pd
from matplotlib.figure import Figure

from dripp.report.style import save
from dripp.storage import write_table


def publish(figure: Figure, table: pd.DataFrame, origin: str, paths: Iterable[str]) -> None:
    """Write a figure and its numbers: `paths` are its images, then its table."""
    *images, numbers = paths
    write_table(table.assign(origin=origin), numbers)
    save(figure, images)
