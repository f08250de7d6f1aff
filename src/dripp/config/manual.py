"""The settings' reference page and the commented config, both from the model."""

import json
import textwrap
from collections.abc import Iterator
from typing import Any, get_args

from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from dripp.config import Config, Dataset
from dripp.config.section import Section

_HEAD = """\
# Run this with: dripp run config.yaml --out results
# Paths start from this file's folder. `dripp inspect RUN` lists a run's labels.
seed: 0
datasets:
  my-study:
    recordings:
      subject-01:
        runs: [run-1.edf, run-2.edf]
        # events: [run-1.tsv, run-2.tsv]
        # bads: [T7]
    # For a BIDS tree, replace `recordings` by:
    # source: bids
    # root: path/to/tree
    drivers:
      tone: [1, 2]

    # contrasts: [[tone, flash]]
    # reject: {eeg: 150e-6}
    # measures:
    #   P3: {channels: [Pz], window: [0.3, 0.5]}

    # The rest are the defaults.
"""


def _section_of(annotation: Any) -> type[Section] | None:
    for candidate in (annotation, *get_args(annotation)):
        if isinstance(candidate, type) and issubclass(candidate, Section):
            return candidate
    return None


def _default(field: FieldInfo) -> str:
    return (
        "{}"
        if field.default_factory
        else json.dumps(to_jsonable_python(field.default)).replace('"', "")
    )


def template() -> str:
    """Return a config for one's own data, with every stage's settings explained."""
    lines = []
    for name in ("read", "prepare", "decompose", "threshold", "fit"):
        section = _section_of(Dataset.model_fields[name].annotation)
        assert section is not None
        lines.append(f"    {name}:")
        for key, field in section.model_fields.items():
            lines += [f"      # {field.description}", f"      {key}: {_default(field)}"]
    return _HEAD + "\n".join(lines) + "\n"


def _lists(section: type[Section], place: str) -> Iterator[str]:
    yield f"\n## {f'`{place}`' if place else 'Top level'}\n\n{section.__doc__}\n"
    for key, field in section.model_fields.items():
        if field.description:
            default = "required" if field.is_required() else f"default `{_default(field)}`"
            item = f"- `{key}` ({default}): {field.description}"
            yield textwrap.fill(item, 100, subsequent_indent="  ", break_on_hyphens=False)
    for key, field in section.model_fields.items():
        if inner := _section_of(field.annotation):
            named = ".NAME" if str in get_args(field.annotation) else ""
            yield from _lists(inner, f"{place}.{key}{named}".lstrip("."))


def reference(model: type[Config]) -> str:
    """Return docs/settings.md."""
    head = (
        "# Settings\n\nEvery key of a config. `make docs` generates this page from "
        "the code.\nRelative paths start from the config's folder.\n"
        "`dripp init DIR` writes a config to start from."
    )
    return "\n".join([head, *_lists(model, "")]) + "\n"
