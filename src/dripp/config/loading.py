"""Read a config as people save it, and say in one sentence what is wrong with it."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from dripp.decoding import read_text
from dripp.errors import InputError


class _TextLoader(yaml.SafeLoader):
    """Leaves scalars as text for pydantic, so that labels such as `no` and `010` survive."""

    yaml_implicit_resolvers = {
        first: [rule for rule in rules if rule[0].endswith((":null", ":merge"))]
        for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        keys = [key.value for key, _ in node.value]
        for i, (key, _) in enumerate(node.value):
            if key.value in keys[:i]:
                problem = f"the key {key.value!r} appears twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
        return super().construct_mapping(node, deep)


def _merged(base: Any, changes: Any) -> Any:
    if not (isinstance(base, Mapping) and isinstance(changes, Mapping)):
        return changes
    return {**base, **{key: _merged(base.get(key), value) for key, value in changes.items()}}


def read_yaml(path: Path, overrides: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Return a config's values, unchecked."""
    try:
        values = yaml.load(read_text(path), _TextLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        raise InputError(f"{path}, line {line}: {error.problem}. Correct the YAML there.") from None
    except yaml.YAMLError:
        raise InputError(f"{path} is not a YAML file.") from None
    if not isinstance(values, dict):
        raise InputError(f"{path} holds no settings. `dripp init DIR` writes an example.")
    return _merged(values, overrides or {})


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
            problem += f", not {first['input']!r}"
        end = "" if problem.endswith(("?", ".")) else "."
        raise InputError(f"{where(keys).rstrip(': ')}: {problem}{end}") from None


def _is_type(key: str | int) -> bool:
    return isinstance(key, int) or key.startswith(
        ("constrained-", "function-", "literal[", "float")
    )
