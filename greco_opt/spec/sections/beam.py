"""The `[[beam]]` tables."""

import unicodedata
from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from greco_opt.spec.fields import Section
from greco_opt.spec.messages import nearest
from greco_opt.spec.sections.feed import FeedSpec
from greco_opt.spec.sections.mask import Mask

MAX_BEAMS = 256

_MAX_LISTED = 12


class Beam(Section):
    """One of several feeds that share the reflectors.

    Each has all of the spec's frequencies, and its gain is over its own feed's power. Plane waves cannot be
    judged beside point feeds, since a cross-section is no gain.
    """

    name: Annotated[str, Field(min_length=1, max_length=200)]
    """Names must differ by more than their case."""
    feed: FeedSpec
    """With the keys of `[feed]`."""


def check_beams(feed: FeedSpec | None, beams: Sequence[Beam], masks: Sequence[Mask]) -> None:
    """Raise ValueError unless there is a feed or beams, whose names differ and are those that masks use."""
    if feed is None and not beams:
        raise ValueError(
            "feed is missing. Add this table, with a kind from: cos_q, gaussian, file, library, array, "
            "plane_wave. For several feeds, add a [[beam]] for each"
        )
    if feed is not None and beams:
        raise ValueError("there is a [feed] as well as [[beam]]. Make the feed one more beam, or remove it")
    names = [beam.name for beam in beams]
    seen: dict[str, int] = {}
    for index, name in enumerate(names):
        if (first := seen.setdefault(unicodedata.normalize("NFKC", name).strip().casefold(), index)) != index:
            twins = " and ".join(map(repr, dict.fromkeys((names[first], name))))
            raise ValueError(f"beams #{first + 1} and #{index + 1} share a name, {twins}. Give each its own")
    for mask in masks:
        _check_mask(mask, names)


def unknown_beam(name: str, names: Sequence[str]) -> str:
    """The end of a message about a beam's name that the spec lacks."""
    if not names:
        return f"{name!r}, and the spec has no [[beam]]. Leave the name out"
    guess = nearest(name, names)
    return f"{name!r}, which no [[beam]] has. {f'Did you mean {guess!r}? ' if guess else ''}{choices(names)}"


def choices(names: Sequence[str]) -> str:
    """A sentence that lists the first few beams."""
    more = f" and {len(names) - _MAX_LISTED} more" if len(names) > _MAX_LISTED else ""
    return f"The beams are {', '.join(map(repr, names[:_MAX_LISTED]))}{more}"


def _check_mask(mask: Mask, names: Sequence[str]) -> None:
    known = set(names)
    for key, listed in (("beams", mask.beams), ("interferers", mask.interferers)):
        seen = set()
        for name in listed or ():
            if name not in known:
                raise ValueError(f"mask {mask.name!r}: {key} has the name {unknown_beam(name, names)}")
            if name in seen:
                raise ValueError(f"mask {mask.name!r}: {key} lists {name!r} twice. Remove one")
            seen.add(name)
    if mask.min_isolation_db is not None and len(names) < 2:
        raise ValueError(
            f"mask {mask.name!r}: min_isolation_db is from other beams, and there are none. "
            "Give each feed a [[beam]], or use min_xpd_db"
        )
    if mask.interferers and len(mask.interferers) == 1 and mask.interferers[0] in (mask.beams or names):
        raise ValueError(
            f"mask {mask.name!r} holds for beam {mask.interferers[0]!r}, which is also its only interferer. "
            "List in beams those that are to be protected, and in interferers the others"
        )
