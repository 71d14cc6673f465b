"""An antenna as plain data."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.base.conventions import NOMINAL
from greco_opt.base.units import SPEED_OF_LIGHT
from greco_opt.em.channels import Band, Channels
from greco_opt.em.polarization import CoPolar, reflected
from greco_opt.em.sources.feed import Feed
from greco_opt.em.sources.source import Source
from greco_opt.geometry.bodies import Cylinder, Disk
from greco_opt.geometry.meshes.mesh import TriangleMesh
from greco_opt.geometry.reflector import Reflector
from greco_opt.geometry.surfaces.height_field import DisplacedSurface, Displacement


class Node(NamedTuple):
    """One illumination of one reflector, on the wave's straight way. `Returns` has those that come back."""

    mirror: int
    """Index into the antenna's reflectors."""
    lit_by: int | None
    """The index of the node whose currents light it. None for the feed."""
    lights: tuple[int, ...]
    """The indices of the nodes that its currents light. Without any, its reflection is the beam."""


class LoadCase(NamedTuple):
    """How the antenna departs from the nominal one, as when it is hot or cold."""

    name: str
    displacements: Mapping[int, Displacement] = {}
    """By the index of each reflector that moves."""
    feed_shift: Floats | None = None
    """(3,), metres."""


_channels = lru_cache(maxsize=16)(Channels)


@dataclass(frozen=True, eq=False)
class Antenna:
    """Reflectors, feeds and bodies, in metres in the antenna frame. A `FieldSolver` computes its fields."""

    frequencies_ghz: tuple[float, ...]
    reflectors: tuple[Reflector, ...]
    """In the order in which the wave meets them."""
    feeds: tuple[Feed, ...]
    """One for each beam."""
    bodies: tuple[TriangleMesh, ...] = ()
    """What else stands in the wave's way."""
    imported_bodies: frozenset[int] = frozenset()
    """Indices of the bodies that came from files, and so may join parts that their author meant apart."""
    beam_names: tuple[str, ...] = ()
    """One for each feed, or none for a single feed without a name."""
    bands: tuple[Band, ...] = ()
    cases: tuple[LoadCase, ...] = (LoadCase(NOMINAL),)
    round_bodies: Mapping[int, Disk | Cylinder] = field(default_factory=dict)
    """The exact shapes of the disks and cylinders, by their index in `bodies`."""

    @property
    def reflector(self) -> Reflector:
        """The main reflector, which is the last."""
        return self.reflectors[-1]

    @cached_property
    def channels(self) -> Channels:
        polarizations = tuple(1 + feed.is_dual_polarized for feed in self.feeds)
        return _channels(self.frequencies_ghz, polarizations, len(self.cases), self.bands)

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        """The wave's way, which passes each reflector once. A node comes after the one that lights it."""
        mirrors = range(len(self.reflectors))
        return tuple(
            Node(each, each - 1 if each else None, (*mirrors[each + 1 : each + 2],)) for each in mirrors
        )

    @cached_property
    def wavelengths(self) -> tuple[float, ...]:
        """In metres: at each listed frequency, and then at the edges of each band."""
        edges = (edge for band in self.bands for edge in (band.low_ghz, band.high_ghz))
        return tuple(SPEED_OF_LIGHT / (each * 1e9) for each in (*self.frequencies_ghz, *edges))

    def beam_name(self, beam: int) -> str | None:
        """None where there is only one beam, whose outputs name none."""
        return self.beam_names[beam] if len(self.feeds) > 1 else None

    def feed(self, channel: int) -> Feed:
        """The feed of a channel's beam, in its polarisation, and where its case puts it."""
        beam, polarization, case, *_ = own = self.channels[channel]
        if own[:3] not in self._feeds:
            feed = self.feeds[beam].orthogonal() if polarization else self.feeds[beam]
            shift = self.cases[case].feed_shift
            self._feeds[own[:3]] = feed if shift is None else feed.shifted(shift)
        return self._feeds[own[:3]]

    def polarization(self, channel: int) -> CoPolar:
        """What the channel's co- and cross-polar parts refer to."""
        feed = self.feed(channel)
        return CoPolar(reflected(feed.polarization, len(self.reflectors) - 1), feed.polarization_angle)

    def in_case(self, case: int) -> "Antenna":
        """With the reflectors as that case displaces them. It serves that case's channels alone."""
        reflectors = list(self.reflectors)
        for mirror, displacement in self.cases[case].displacements.items():
            own = reflectors[mirror].as_height_field(min(self.wavelengths))
            reflectors[mirror] = replace(own, surface=DisplacedSurface(own.surface, *displacement))
        return replace(self, reflectors=tuple(reflectors)) if self.cases[case].displacements else self

    def with_bodies(self, bodies: Sequence[TriangleMesh]) -> "Antenna":
        """With these in place of its own. They have no exact shapes."""
        return replace(self, bodies=tuple(bodies), imported_bodies=frozenset(), round_bodies={})

    def radiating_as(self, channel: int) -> int:
        """The nominal antenna's channel if this one's case moves nothing, and otherwise this one."""
        case = self.cases[self.channels[channel].case]
        return (
            channel
            if case.displacements or case.feed_shift is not None
            else self.channels.like(channel, case=0)
        )

    def delays(self, channel: int) -> tuple[Floats, Floats]:
        """Each node's middle (node + 1, 3), and the wave's path to it in metres. The feed's own come last."""
        wave, places, paths = self.feed(channel).illumination, list[Floats](), list[float]()
        for node in self.nodes:
            places.append(place := self.reflectors[node.mirror].center)
            if node.lit_by is not None:
                paths.append(paths[node.lit_by] + math.dist(places[node.lit_by], place))
            else:
                paths.append(math.dist(wave.vector, place) if wave.is_point else -float(wave.vector @ place))
        return np.array([*places, wave.vector]), np.array([*paths, 0.0])

    def name(self, mirror: int) -> str:
        """What messages call the reflector of that index."""
        if mirror % len(self.reflectors) < len(self.reflectors) - 1:
            return f"subreflector #{mirror % len(self.reflectors) + 1}"
        return "the main reflector" if len(self.reflectors) > 1 else "the reflector"

    def source(self, channel: int) -> Source:
        """That feed at the channel's frequency."""
        own, sources = self.channels[channel], self.feed(channel).sources
        if own.band is None:
            return sources[own.frequency]
        if channel not in self._sources:
            self._sources[channel] = sources[0].tuned(2 * math.pi / own.wavelength)
        return self._sources[channel]

    @cached_property
    def _feeds(self) -> dict[tuple[int, int, int], Feed]:
        return {}

    @cached_property
    def _sources(self) -> dict[int, Source]:
        return {}
