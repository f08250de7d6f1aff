"""Read a config as people save it, and say in one sentence what is wrong with it."""

import math
import textwrap
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from dripp.config.section import FromFile
from dripp.decoding import read_text
from dripp.errors import InputError

_DEEPEST, _MOST_VALUES = 32, 1_000_000  # of a config, with each alias written out
_LONGEST_SHOWN = 200  # letters of a wrong value


def _refusal(problem: str, where: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=where.start_mark)


class _TextLoader(yaml.SafeLoader):
    """Leaves scalars as text for pydantic, so that labels such as `no` and `010` survive."""

    yaml_implicit_resolvers = {
        first: [rule for rule in rules if rule[0].endswith((":null", ":merge"))]
        for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    folder = Path()

    def construct_scalar(self, node: Any) -> FromFile:
        (text := FromFile(super().construct_scalar(node))).folder = self.folder
        return text

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key in (key for key, _ in node.value if isinstance(key, yaml.ScalarNode)):
            if key.value in seen:
                raise _refusal(f"the key {key.value!r} appears twice", key)
            seen.add(key.value)
        return super().construct_mapping(node, deep)


def _check_size(text: str) -> None:
    """Refuse what is too deep or too large to be built. Aliases of aliases multiply."""
    n_values, extents = 0.0, dict[str | None, tuple[float, float]]()  # by anchor: values and depth
    unclosed: list[
        tuple[str | None, float, list[float]]
    ] = []  # anchor, values before, inner depths
    for event in yaml.parse(text, _TextLoader):
        size, depth = 1.0, 0.0
        if isinstance(event, yaml.CollectionStartEvent):
            unclosed.append((event.anchor, n_values, [0]))
            extents[event.anchor] = math.inf, math.inf  # as long as it could hold itself
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before, depths = unclosed.pop()
            size, depth = 0, 1 + max(depths)
            extents[anchor] = n_values - before, depth
        elif isinstance(event, yaml.AliasEvent):
            size, depth = extents.get(event.anchor, (size, depth))
        n_values += size
        if unclosed:
            unclosed[-1][-1].append(depth)
        if len(unclosed) + depth > _DEEPEST:
            raise _refusal(f"the values are nested more than {_DEEPEST} levels deep", event)
        if n_values > _MOST_VALUES:
            raise _refusal(f"with its aliases, the config has over {_MOST_VALUES:,} values", event)


def merged(base: Any, changes: Any) -> Any:
    if not (isinstance(base, Mapping) and isinstance(changes, Mapping)):
        return changes
    return {**base, **{key: merged(base.get(key), value) for key, value in changes.items()}}


def read_yaml(path: Path) -> dict[str, Any]:
    """Return a config's values, unchecked."""
    try:
        _check_size(text := read_text(path))
        (loader := _TextLoader(text)).folder = path.parent
        values = loader.get_single_data()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        raise InputError(f"{path}, line {line}: {error.problem}. Correct the YAML there.") from None
    except yaml.YAMLError:
        raise InputError(f"{path} is not a YAML file.") from None
    if not isinstance(values, dict):
        raise InputError(f"{path} holds no settings. `dripp init DIR` writes an example.")
    return values


def validate(
    model: Any, values: Any, where: Callable[[list[str]], str], folder: Path = Path()
) -> Any:
    """Return `model` built from `values`. `where` names the keys that lead to a mistake."""
    try:
        return model.model_validate(values, context={"folder": folder})
    except ValidationError as error:
        first = error.errors()[0]
        # Each branch of a union adds its type, such as `literal['auto']`, to the location.
        keys = [str(key) for key in first["loc"] if not _is_type(key)]
        problem = first["msg"].removeprefix("Value error, ").replace("Input should", "It should")
        if first["type"] not in ("value_error", "missing"):
            problem += f", not {_brief(first['input'])}"
        end = "" if problem.endswith(("?", ".")) else "."
        raise InputError(f"{where(keys).rstrip(': ')}: {problem}{end}") from None


def _brief(value: Any) -> str:
    return textwrap.shorten(repr(value), _LONGEST_SHOWN, placeholder=" ...")


def _is_type(key: str | int) -> bool:
    return isinstance(key, int) or key.startswith(
        ("constrained-", "function-", "literal[", "float", "dict[", "[key]")
    )
