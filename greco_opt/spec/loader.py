"""Spec files to models and back."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from greco_opt.base.errors import InputError, warn
from greco_opt.base.files import read_text
from greco_opt.spec.fields import map_paths, to_plain
from greco_opt.spec.messages import shown
from greco_opt.spec.model import Spec, with_feed_file
from greco_opt.spec.toml_errors import BACKSLASH_CURE, explain_syntax

MAX_SPEC_BYTES = 20_000_000
HEADING = "# Written by greco-opt, which may replace it. Edit a copy."
"""The first line of a run's own specs."""

_LIST_OF_NUMBERS = re.compile(r"\[\n((?: +[-+\d.e]+,\n)+) *\]")
_TWO_WHOLE_FREQUENCIES = re.compile(r"(?m)^\s*frequencies_ghz\s*=\s*\[\s*(\d+),(\d+)\s*\]")


def load_spec(path: str | os.PathLike[str]) -> Spec:
    """Read and validate a TOML spec file. Its paths, which are relative to the file, come back absolute.

    Raises:
        InputError: The file is unreadable or invalid, or names a file that does not exist.
    """
    path = Path(path)
    text = read_text(path, MAX_SPEC_BYTES)
    try:
        spec = Spec(**stored_keys(text))
        spec = with_feed_file(map_paths(spec, lambda file: _absolute(file, path.parent)))
        for key, file in named_files(spec):
            _check_exists(key, file)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    _warn_of_decimal_comma(text, path)
    return spec


def as_spec(spec: Spec | str | os.PathLike[str]) -> Spec:
    """A spec, or the one that a path names."""
    if isinstance(spec, Spec):
        return spec
    if not isinstance(spec, str | os.PathLike):
        raise InputError(f"spec is a {type(spec).__name__}. Give a path or a Spec, such as Spec(**keys).")
    return load_spec(spec)


def dump_spec(spec: Spec | str | os.PathLike[str]) -> str:
    """A spec, or the one at a path, as TOML text: its format, and the keys that were set."""
    spec = as_spec(spec)
    data = {"format": spec.format, **to_plain(map_paths(spec, Path.as_posix))}
    text = tomli_w.dumps(data)
    return _LIST_OF_NUMBERS.sub(lambda match: f"[{' '.join(match[1].split()).rstrip(',')}]", text)


def with_changes(spec: Spec | str | os.PathLike[str], changes: Mapping[str, Any]) -> Spec:
    """A copy of a spec with some keys changed.

    Args:
        spec: The original, or its file's path. It stays as it is.
        changes: New values by dotted key, such as "optimizer.seed" or "mask.0.weight". None unsets a key.

    Raises:
        InputError: A key is unknown, or the changed spec is invalid.
    """
    data = to_plain(as_spec(spec))
    if not isinstance(changes, Mapping) or not all(isinstance(key, str) for key in changes):
        raise InputError('Give the changes as a dict of dotted keys, such as {"optimizer.seed": 1}.')
    for dotted, value in changes.items():
        *parents, last = dotted.split(".")
        table = data
        try:
            for key in parents:
                table = table[int(key)] if isinstance(table, list) else table.setdefault(key, {})
            table[int(last) if isinstance(table, list) else last] = to_plain(value)
        except (AttributeError, IndexError, TypeError, ValueError):
            raise InputError(f"the spec has no {shown(dotted)} to change. Check the key.") from None
    return Spec(**data)


def named_files(spec: Spec) -> list[tuple[str, Path]]:
    """Each path in the spec, with its dotted key."""
    return list(_files(to_plain(spec), ""))


def stored_keys(text: str) -> dict[str, Any]:
    """A spec file's keys. A run's spec that names no `scattering` is of a release that had shadows alone."""
    keys = _parse(text)
    if text.startswith(HEADING) and isinstance(analysis := keys.setdefault("analysis", {}), dict):
        analysis.setdefault("scattering", "shadows")
    return keys


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(explain_syntax(error, text)) from None
    except (RecursionError, ValueError):
        raise InputError(
            "a value is too long or nested too deeply. Check that this is a spec file."
        ) from None


def _absolute(file: Path, folder: Path) -> Path:
    # TOML reads the \n and \t of a Windows path in double quotes as control characters.
    if re.search(r"[\x00-\x1f]", str(file)):
        raise InputError(f"the path {shown(str(file))} holds a backslash escape. {BACKSLASH_CURE}")
    file = Path(os.path.expanduser(file))  # noqa: PTH111 (Path's own raises on an unknown user)
    if not os.path.exists(folder / file):  # noqa: PTH110 (Path's own raises on too long a name)
        file = Path(str(file).replace("\\", "/"))
    # A link keeps its own name, since that is what tells its format.
    return Path(os.path.realpath((folder / file).parent)) / file.name


def _files(value: Any, key: str) -> Iterator[tuple[str, Path]]:
    if isinstance(value, Path):
        yield key, value
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _files(item, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list):
        for item in value:
            yield from _files(item, key)


def _check_exists(key: str, file: Path) -> None:
    if not os.path.isfile(file):  # noqa: PTH113
        raise InputError(f"{key}: there is no file {file}. Paths are relative to the spec's folder.")


def _warn_of_decimal_comma(text: str, path: Path) -> None:
    """[11,95] is valid TOML for two frequencies, but an odd pair is more likely one."""
    match = _TWO_WHOLE_FREQUENCIES.search(text)
    if match and not int(match[1]) < int(match[2]) <= 2 * int(match[1]):
        first, second = match.groups()
        warn(
            f"{path}: frequencies_ghz = [{first},{second}] is read as two frequencies. "
            f"Write [{first}.{second}] for one, or [{first}, {second}] for two."
        )
