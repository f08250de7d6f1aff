"""The title of a recording that came without a name."""

import re
from collections.abc import Sequence
from pathlib import Path

_RUN_NUMBER = r"(?i)[_ -]?run[_ -]?\d+|(?<=\d)r\d+$"


def title_of(name: str, files: Sequence[Path], n_runs: int) -> str:
    """Return what its runs have in common, as in `S007 (3 runs)`.

    `name` is that of the first run, unless a config or a BIDS tree gave another. Runs that were
    given as Raw objects have no `files`.
    """
    if files and not f"{files[0].name}.".startswith(f"{name}."):
        return name
    name = name.removesuffix("_raw") or name
    if n_runs == 1:
        return name
    shared = re.sub(_RUN_NUMBER, "", name).strip("_- ")
    folder = files[0].parent.name if files else ""
    return f"{shared if shared not in ('', name) else folder or name} ({n_runs} runs)"
