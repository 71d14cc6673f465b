"""The base model and the field types of the spec."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field


class _IsLength:
    """Marks a field, as a whole, as holding numbers in the spec's `length_unit`."""


LENGTH = _IsLength()
_T = TypeVar("_T")

Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-1e12, le=1e12)]
Positive = Annotated[Number, Field(gt=0)]
Count = Annotated[int, Field(strict=True)]
Flag = Annotated[bool, Field(strict=True)]
Pair = tuple[Number, Number]
Triple = tuple[Number, Number, Number]
LengthUnit = Literal["m", "cm", "mm", "in", "wavelength"]


class Named(dict[str, _T]):
    """A table whose keys the user chooses. It can be hashed, as the spec is."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))


class Section(BaseModel):
    """A table of the spec: immutable, and closed to unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, defer_build=True)


SectionT = TypeVar("SectionT", bound=Section)


def scale_lengths(section: SectionT, factor: float) -> SectionT:
    """A copy with every field marked `LENGTH` multiplied by `factor`, at any depth."""

    def scaled(leaf: Any, is_length: bool) -> Any:
        # Rounded, so that 350 mm is written back as 0.35 m and not 0.35000000000000003.
        return float(f"{leaf * factor:.15g}") if is_length and leaf else leaf

    return _rewrite(section, scaled, False)


def map_paths(section: SectionT, change: Callable[[Path], Path | str]) -> SectionT:
    """A copy with `change` applied to every path, at any depth."""
    return _rewrite(section, lambda leaf, _: change(leaf) if isinstance(leaf, Path) else leaf, False)


def to_plain(value: Any) -> Any:
    """Dicts, lists and Python numbers in place of models, tuples and NumPy values, at any depth.

    A model gives only the keys that were set, and a key whose value is None is left out, as in TOML.
    """
    if isinstance(value, Section):
        given = {key: item for key, item in value if key in value.model_fields_set}
        value = {"kind": getattr(value, "kind", None)} | given
    if isinstance(value, Mapping):
        return {str(key): to_plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [to_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _rewrite(value: Any, change: Callable[[Any, bool], Any], is_length: bool) -> Any:
    if isinstance(value, Section):
        update = {}
        for name, field in type(value).model_fields.items():
            old = getattr(value, name)
            new = _rewrite(old, change, LENGTH in field.metadata)
            if new != old:
                update[name] = new
        return value.model_copy(update=update)
    if isinstance(value, Mapping):
        return Named({key: _rewrite(item, change, is_length) for key, item in value.items()})
    if isinstance(value, tuple):
        return tuple(_rewrite(item, change, is_length) for item in value)
    return change(value, is_length)
