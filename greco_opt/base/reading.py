"""What each reader used of a user's file and what it passed over, for `check` to list."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Reading:
    """One file's columns, flags and properties, in short phrases."""

    path: str
    """The file."""
    used: tuple[str, ...]
    """What was taken from it."""
    ignored: tuple[str, ...]
    """What was passed over."""


_collected: ContextVar[list[Reading] | None] = ContextVar("readings", default=None)


def note_reading(path: Path | str, used: Iterable[str] = (), ignored: Iterable[str] = ()) -> None:
    """Tell `collecting_readings` of a file. Notes on one file are merged, and nothing is listed twice."""
    if (readings := _collected.get()) is None:
        return
    earlier = next((each for each in readings if each.path == str(path)), None)
    if earlier:
        readings.remove(earlier)
        used, ignored = (*earlier.used, *used), (*earlier.ignored, *ignored)
    used = tuple(dict.fromkeys(used))
    readings.append(
        Reading(str(path), used, tuple(each for each in dict.fromkeys(ignored) if each not in used))
    )


@contextmanager
def collecting_readings() -> Iterator[list[Reading]]:
    """A list that gains an entry for each file that is read within the block."""
    token = _collected.set(readings := list[Reading]())
    try:
        yield readings
    finally:
        _collected.reset(token)
