"""A spec's feeds, whether it has one `[feed]` or a `[[beam]]` for each."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from greco_opt.base.errors import InputError
from greco_opt.spec.loader import with_changes
from greco_opt.spec.model import Spec, case_names
from greco_opt.spec.sections.beam import choices, unknown_beam
from greco_opt.spec.sections.feed import FeedSpec


def feeds_of(spec: Spec) -> tuple[FeedSpec, ...]:
    """One for each beam."""
    return tuple(beam.feed for beam in spec.beam) if spec.feed is None else (spec.feed,)


def beam_names(spec: Spec) -> tuple[str, ...]:
    """Empty for a spec with a `[feed]`."""
    return tuple(beam.name for beam in spec.beam)


def beam_index(spec: Spec, name: str | None) -> int:
    """The index of the beam that a caller names. None will do where there is only one.

    Raises:
        InputError: The name is unknown or missing.
    """
    names = beam_names(spec)
    if name is None and len(names) > 1:
        raise InputError(f"The spec has {len(names)} beams, so name one with beam. {choices(names)}.")
    if name is not None and name not in names:
        if not isinstance(name, str):
            raise InputError(f"beam is a {type(name).__name__}. Give a beam's name.")
        raise InputError(f"beam is {unknown_beam(name, names)}.")
    return 0 if name is None else names.index(name)


def beam_indices(spec: Spec, names: Sequence[str] | None) -> tuple[int, ...]:
    """Of the beams that a mask names, in the spec's order. None stands for all."""
    listed = None if names is None else set(names)
    return tuple(i for i, name in enumerate(beam_names(spec) or ("",)) if listed is None or name in listed)


def with_feed_changes(spec: Spec, changes: Mapping[int, Mapping[str, Any]]) -> Spec:
    """`with_changes`, for keys of the feeds' own tables, by the index of their beam."""
    table = "beam.{}.feed" if spec.beam else "feed"
    dotted = {f"{table.format(beam)}.{key}": own[key] for beam, own in changes.items() for key in own}
    return with_changes(spec, dotted) if dotted else spec


@contextmanager
def naming_beam(spec: Spec, index: int) -> Iterator[None]:
    """Start the message of any `InputError` with the beam's name, if it has one."""
    try:
        yield
    except InputError as error:
        if not spec.beam:
            raise
        raise InputError(f"beam {spec.beam[index].name!r}: {error}") from None


def case_index(spec: Spec, name: str | None) -> int:
    """The number of the load case that a caller names, or 0 for None. Raises `InputError`."""
    if name is not None and name not in (names := case_names(spec)):
        raise InputError(
            f"case is {name!r}, which the spec lacks. Give one of {', '.join(map(repr, names))}."
        )
    return 0 if name is None else names.index(name)
