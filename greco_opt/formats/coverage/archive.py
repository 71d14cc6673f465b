"""Zip archives of map files, unzipped in memory within one limit."""

import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from greco_opt.base.errors import InputError
from greco_opt.formats.coverage.features import MAX_MAP_BYTES

ZIP_MARK = b"PK"


class Archive:
    """The files in the zip archive `content`, which is the file `path` or lies in its archive `outer`.

    Raises:
        InputError: It is damaged or encrypted, or what is read of it passes `MAX_MAP_BYTES` in all.
    """

    def __init__(self, content: bytes, path: Path, outer: "Archive | None" = None) -> None:
        self._path, self._unzipped = path, 0
        self._outermost: Archive = outer._outermost if outer else self
        with self._refusing_damage():
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        entries = {each.filename.replace("\\", "/").removeprefix("./"): each for each in self._zip.infolist()}
        self._entries = {name: each for name, each in entries.items() if not _is_clutter(name)}
        self.names = list(self._entries)
        self._by_lower_case = {name.lower(): name for name in self.names}

    def find(self, name: str) -> str | None:
        """The member of this name or, as on Windows, of this name in another case."""
        return name if name in self._entries else self._by_lower_case.get(name.lower())

    def read(self, name: str) -> bytes:
        """The content of one of `names`."""
        entry = self._entries[name]
        self._outermost._unzipped += entry.file_size
        if self._outermost._unzipped > MAX_MAP_BYTES:
            raise InputError(
                f"{self._path} unzips to more than {MAX_MAP_BYTES / 1e6:g} MB. Use a smaller file."
            )
        with self._refusing_damage(), self._zip.open(entry) as file:
            return file.read(entry.file_size + 1)

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError):
            raise InputError(f"{self._path} is a damaged or encrypted zip archive. Save it again.") from None


def _is_clutter(name: str) -> bool:
    """Whether a member is a folder, or what macOS adds beside each file."""
    return name.endswith("/") or name.startswith("__MACOSX") or name.rpartition("/")[2].startswith("._")
