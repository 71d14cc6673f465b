"""An antenna as plain data."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from greco_opt.base.conventions import Polarization
from greco_opt.base.units import SPEED_OF_LIGHT
from greco_opt.em.polarization import reflected
from greco_opt.em.sources.feed import Feed
from greco_opt.em.sources.source import Source
from greco_opt.geometry.meshes.mesh import TriangleMesh
from greco_opt.geometry.reflector import Reflector


class Channel(NamedTuple):
    """One beam at one frequency: what has a pattern of its own. Code passes its index in `Channels`."""

    beam: int
    """Index into the antenna's feeds."""
    frequency: int
    """Index into the antenna's frequencies."""
    frequency_ghz: float

    @property
    def wavelength(self) -> float:
        """In metres."""
        return SPEED_OF_LIGHT / (self.frequency_ghz * 1e9)


class Channels(tuple[Channel, ...]):
    """An antenna's channels, found by their named parts. Stored studies rely on their order."""

    def where(self, **parts: int) -> list[int]:
        """The indices of those that have all these parts, such as `beam=1`."""
        return sorted(set.intersection(*(self._by_part[part] for part in parts.items())))

    def like(self, channel: int, **parts: int) -> int:
        """The index of the one that differs from `channel` in just these parts."""
        own = self[channel]
        return self.where(**{"beam": own.beam, "frequency": own.frequency} | parts)[0]

    @cached_property
    def _by_part(self) -> dict[tuple[str, float], set[int]]:
        found: dict[tuple[str, float], set[int]] = {}
        for index, channel in enumerate(self):
            for part in zip(Channel._fields, channel, strict=True):
                found.setdefault(part, set()).add(index)
        return found


@lru_cache(maxsize=16)
def channels_of(frequencies_ghz: tuple[float, ...], beams: int = 1) -> Channels:
    """Every frequency of the first beam, then those of the next."""
    return Channels(Channel(beam, *each) for beam in range(beams) for each in enumerate(frequencies_ghz))


class Node(NamedTuple):
    """One illumination of one reflector. A wave that came back to a reflector would give it a second."""

    mirror: int
    """Index into the antenna's reflectors."""
    lit_by: int | None
    """The index of the node whose currents light it. None for the feed."""
    lights: tuple[int, ...]
    """The indices of the nodes that its currents light. Without any, its reflection is the beam."""


@dataclass(frozen=True, eq=False)
class Antenna:
    """Reflectors, feeds and bodies, in metres in the antenna frame. A `FieldSolver` computes its fields."""

    frequencies_ghz: tuple[float, ...]
    reflectors: tuple[Reflector, ...]
    """In the order in which the wave meets them."""
    feeds: tuple[Feed, ...]
    """One for each beam."""
    bodies: tuple[TriangleMesh, ...] = ()
    """What casts shadows on the reflectors."""
    imported_bodies: frozenset[int] = frozenset()
    """Indices of the bodies that came from files, and so may join parts that their author meant apart."""
    beam_names: tuple[str, ...] = ()
    """One for each feed, or none for a single feed without a name."""

    @property
    def reflector(self) -> Reflector:
        """The main reflector, which is the last."""
        return self.reflectors[-1]

    @cached_property
    def channels(self) -> Channels:
        return channels_of(self.frequencies_ghz, len(self.feeds))

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        """The wave's way, which passes each reflector once. A node comes after the one that lights it."""
        mirrors = range(len(self.reflectors))
        return tuple(
            Node(each, each - 1 if each else None, (*mirrors[each + 1 : each + 2],)) for each in mirrors
        )

    @cached_property
    def wavelengths(self) -> tuple[float, ...]:
        """Of each channel, in metres."""
        return tuple(channel.wavelength for channel in self.channels)

    def beam_name(self, beam: int) -> str | None:
        """None where there is only one beam, whose outputs name none."""
        return self.beam_names[beam] if len(self.feeds) > 1 else None

    def feed(self, channel: int) -> Feed:
        """The feed of a channel's beam."""
        return self.feeds[self.channels[channel].beam]

    def polarization(self, channel: int) -> Polarization:
        """Of the wave that lights the main reflector: the feed's, its hand flipped by each subreflector."""
        return reflected(self.feed(channel).polarization, len(self.reflectors) - 1)

    def name(self, mirror: int) -> str:
        """What messages call the reflector of that index."""
        if mirror % len(self.reflectors) < len(self.reflectors) - 1:
            return f"subreflector #{mirror % len(self.reflectors) + 1}"
        return "the main reflector" if len(self.reflectors) > 1 else "the reflector"

    def source(self, channel: int) -> Source:
        """That feed at the channel's frequency."""
        return self.feed(channel).sources[self.channels[channel].frequency]
