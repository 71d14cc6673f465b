"""Exports that replace nothing but their own earlier files, as they were written."""

import hashlib
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from greco_opt.base.errors import GrecoError, InputError, held_warnings, warn
from greco_opt.base.files import read_bytes, write_atomically
from greco_opt.runs.protection import refuse_run_file

RECORD = ".greco-opt-exports"
"""Beside exported files: by the name of each export, the SHA-256 of each file that it wrote."""

_Record = dict[str, dict[str, str]]


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Give a scratch path to write in place of `path`. Afterwards, copy it and every file beside it.

    Raises:
        InputError: One of them would replace a file that is not as the last export to `path` left it, or
            that another export needs. Then none is copied.
    """
    refuse_run_file(path)
    with tempfile.TemporaryDirectory() as folder:

        def named(message: str) -> str:
            return message.replace(folder + os.sep, str(path).removesuffix(path.name))

        try:
            with held_warnings() as messages:
                yield Path(folder, path.name)
        except GrecoError as error:
            raise type(error)(named(str(error))) from None
        _publish(sorted(Path(folder).iterdir()), path)
    for message in messages:
        warn(named(message))


def _publish(files: list[Path], path: Path) -> None:
    record, digests = _read_record(path.with_name(RECORD)), {file.name: _digest(file) for file in files}
    changed = [file for file in files if _digest(path.with_name(file.name)) != digests[file.name]]
    for file in changed:
        _refuse_kept(path.with_name(file.name), path, record)
    for file in changed:
        write_atomically(path.with_name(file.name), file.read_bytes())
    record[path.name] = record.get(path.name, {}) | digests
    write_atomically(path.with_name(RECORD), json.dumps(record, indent=1) + "\n")


def _refuse_kept(target: Path, path: Path, record: _Record) -> None:
    """Raise `InputError` unless the export to `path` may write `target`."""
    refuse_run_file(target)
    digest = _digest(target)
    if not os.path.lexists(target) or digest == hashlib.sha256().hexdigest():
        return
    writers = [name for name, files in record.items() if files.get(target.name) == digest]
    if others := [name for name in writers if name != path.name and path.with_name(name).exists()]:
        cause = f"belongs to the export {others[0]}"
    elif writers and not target.is_symlink():
        return
    elif any(target.name in files for files in record.values()):
        cause = "has changed since it was exported"
    else:
        cause = "is no earlier export's"
    raise InputError(f"{target} {cause}, and is kept. Move or delete it, or choose another name.")


def _digest(path: Path) -> str:
    """Empty for what is no readable file."""
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def _read_record(path: Path) -> _Record:
    """Empty if it is missing or damaged, so that every file is kept."""
    try:
        record = json.loads(read_bytes(path))
        return {name: dict(files) for name, files in record.items() if name and name == Path(name).name}
    except (ValueError, TypeError, AttributeError, RecursionError):
        return {}
