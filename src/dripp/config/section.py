"""What all groups of settings share: their base class and their types."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeFloat,
    ValidationInfo,
    model_validator,
)

from dripp.errors import suggest

Auto = Literal["auto"]
Fraction = Annotated[float, Field(gt=0, le=1)]


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class FromFile(str):
    """A text of a config. If it is a relative path, it starts from that file's folder."""

    folder: Path


def _locate(path: Any, info: ValidationInfo) -> Any:
    if not isinstance(path, str | Path):
        return path  # pydantic says what is wrong with it
    folder = getattr(path, "folder", (info.context or {}).get("folder", Path()))
    return (folder / Path(path).expanduser()).absolute()


def _locate_montage(name: Any, info: ValidationInfo) -> Any:
    return str(_locate(name, info)) if isinstance(name, str) and Path(name).suffix else name


def _in_order(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] >= ends[1]:
        raise ValueError(
            f"{ends[0]:g} to {ends[1]:g} is reversed or empty: give the lower end first"
        )
    return ends


def whole_number(value: Any) -> Any:
    """Read a number that a flag gives as text, such as 255, 0xFF or 0b1111."""
    try:
        return int(value, 0) if isinstance(value, str) else value
    except ValueError:
        return value  # pydantic says what is wrong with it


BitMask = Annotated[int, BeforeValidator(whole_number), Field(gt=0, lt=2**32)]
Names = Annotated[list[str], BeforeValidator(_as_list)]
Subject = Annotated[str, Field(pattern=r"^(sub-)?[A-Za-z0-9+]+$")]
Subjects = Annotated[list[Subject], BeforeValidator(_as_list)]
Montage = Annotated[str, BeforeValidator(_locate_montage)]
File = Annotated[Path, BeforeValidator(_locate)]
Files = Annotated[list[File], BeforeValidator(_as_list)]
Range = Annotated[tuple[NonNegativeFloat, NonNegativeFloat], AfterValidator(_in_order)]
Delays = Annotated[tuple[float, float], AfterValidator(_in_order)]


class Section(BaseModel):
    """A group of settings that knows no key but its own."""

    model_config = ConfigDict(
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, dict) else []:
            if key not in cls.model_fields:
                raise ValueError(f"unknown key {key!r}. {suggest(str(key), cls.model_fields)}")
        return {} if values is None else values
