"""What lights each node of an antenna: its scene with its shadows, and its converged incident field."""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from greco_opt.base.arrays import Complexes, Floats
from greco_opt.em.antenna import Antenna, Node
from greco_opt.em.chain.obstacles import beam_obstacles, incident_obstacles
from greco_opt.em.chain.rays import Leg, apparent_source, trace
from greco_opt.em.chain.scatterers import Scatterers, find_scatterers
from greco_opt.em.currents.currents import Currents
from greco_opt.em.directions import outermost, thinned
from greco_opt.em.graph.refinement import finer_samples, refine, warn_of_error
from greco_opt.em.roundness import unround_share, why_not_round
from greco_opt.em.settings import FieldSettings
from greco_opt.em.sources.source import Source
from greco_opt.geometry.meshes.mesh import TriangleMesh
from greco_opt.geometry.reflector import HeightReflector, Reflector
from greco_opt.render.height.scene import Drawings
from greco_opt.render.samples import Illumination, Samples, Sampling, Targets
from greco_opt.render.scenes import Scene, scene_of

# The path-difference rule looks at the two farthest rims, between which little passes.
_FIRST_REFINEMENT = 0.8
_PROBES = 24
# Of the tolerance: the most that a round feed's field may have in other harmonics than the first.
_UNROUND_SHARE = 0.3


class Converged(NamedTuple):
    """A node's currents, sampled finely enough for their field at some points."""

    currents: Currents
    probes: tuple[Floats, Complexes]
    """A few of those points (point, 3), and E and ηH (6, point) there."""


class Graph:
    """Finds the field that lights each node, once, and keeps it.

    `node` is always an index into `antenna.nodes`, and by default the last, whose reflection is the beam.
    `channel` is one into `antenna.channels`. Every body casts a shadow, and so does every reflector whose
    index is not in `clear`.
    """

    def __init__(self, antenna: Antenna, settings: FieldSettings, clear: Collection[int] = ()) -> None:
        self.antenna, self.settings, self._clear = antenna, settings, clear
        self._legs: dict[int, list[Leg]] = {}
        self._scenes: dict[tuple[int, Node], Scene] = {}
        self.drawings: list[Drawings] = [{} for _ in antenna.reflectors]
        """Each reflector's images."""
        self._lighting: dict[tuple[int, Node], Converged] = {}
        self._incident: dict[tuple[int, Node], Source] = {}
        self._lights: dict[tuple[int, int], Illumination] = {}
        self._is_round: dict[tuple[int, Node], bool] = {}
        self._cases: dict[int, Graph] = {}

    def of(self, channel: int) -> "Graph":
        """The graph that serves a channel: this one for the nominal antenna, or else its load case's."""
        if not (case := self.antenna.channels[self.antenna.radiating_as(channel)].case):
            return self
        if case not in self._cases:
            self._cases[case] = Graph(self.antenna.in_case(case), self.settings, self._clear)
        return self._cases[case]

    def reflector(self, node: int) -> Reflector:
        """The one that the node is an illumination of."""
        return self.antenna.reflectors[self.antenna.nodes[node].mirror]

    def legs(self, channel: int) -> list[Leg]:
        """The rays of the channel's beam on their way to each node. Only for two or more reflectors."""
        beam = self.antenna.channels[channel].beam
        if beam not in self._legs:
            self._legs[beam] = trace(self.antenna, self.antenna.channels.like(channel, frequency=0))
        return self._legs[beam]

    def illumination(self, channel: int, node: int = -1) -> Illumination:
        """Where the node's wave seems to come from, in the antenna frame."""
        if (lit_by := self.antenna.nodes[node].lit_by) is None:
            return self.antenna.feed(channel).illumination
        apparent = apparent_source(self.legs(channel)[node], self.reflector(node))
        return replace(apparent, extent=outermost(self.reflector(lit_by).points))

    def scene(self, channel: int, node: int = -1) -> Scene:
        """The node's reflector with its illumination and shadows. A subreflector's is a `PlacedScene`."""
        antenna, own = self.antenna, self.antenna.nodes[node]
        if (key := (antenna.channels[channel].beam, own)) not in self._scenes:
            bodies = () if own.lights else self._beam_obstacles
            self._scenes[key] = self._scene(node, self._with_obstacles(channel, node), bodies)
        return self._scenes[key]

    def scene_on(self, part: Reflector, channel: int, illumination: Illumination) -> Scene:
        """The main reflector's `scene`, for a part of it and an `illumination` of another extent."""
        light = replace(illumination, obstacles=self._with_obstacles(channel, -1).obstacles)
        drawings = self.drawings[-1] if part is self.antenna.reflector else None
        return scene_of(part, light, self.settings.rasterizer, self._beam_obstacles, drawings)

    def has_obstacles(self, channel: int, node: int) -> bool:
        """Whether anything may cast a shadow on the node."""
        is_last = not self.antenna.nodes[node].lights
        return bool((is_last and self._beam_obstacles) or self._with_obstacles(channel, node).obstacles)

    def is_round(self, channel: int, node: int = -1) -> bool:
        """Whether the node's reflector is round, and so is the wave on it, were nothing in its way."""
        if (key := (channel, own := self.antenna.nodes[node])) not in self._is_round:
            source, reflector = self.antenna.source(channel), self.reflector(node)
            is_round = not why_not_round(reflector, 2 * np.pi / source.wavenumber)
            if is_round and own.lit_by is None:
                assert isinstance(reflector, HeightReflector)
                is_round = unround_share(source, reflector) < _UNROUND_SHARE * self.settings.tolerance
            elif is_round and own.lit_by is not None:
                is_round = (
                    self.is_round(channel, own.lit_by) and self.scene(channel, own.lit_by).is_lit_all_over
                )
            self._is_round[key] = is_round
        return self._is_round[key]

    def shared_scenes(self, channels: Sequence[int], node: int) -> list[tuple[Scene, list[int]]]:
        """`channels` in groups, each with a scene whose samples serve all of its members.

        A shadow is cut out of the samples themselves, so a beam that has one needs its own.
        """
        scenes = {channel: self.scene(channel, node) for channel in channels}
        groups = {id(own): (own, [c for c in channels if scenes[c] is own]) for own in scenes.values()}
        clear = [each for each in groups.values() if len(groups) > 1 and each[0].is_lit_all_over]
        illuminations = [self.illumination(own[0], node) for _, own in clear]
        if len(clear) < 2 or not all(each.is_point for each in illuminations):
            return list(groups.values())
        extent = outermost(np.vstack([each.places for each in illuminations]))
        spanning = replace(illuminations[0], extent=extent)
        shared = self._scene(node, spanning, ()), [channel for _, own in clear for channel in own]
        return [shared, *(each for each in groups.values() if not each[0].is_lit_all_over)]

    def incident(self, channel: int, node: int = -1) -> Source:
        """What lights the node: the feed, or another node's field, which holds only on this reflector."""
        if (own := self.antenna.nodes[node]).lit_by is None:
            return self.antenna.source(channel)
        if (channel, own) not in self._incident:
            from greco_opt.em.graph.mirror_field import mirror_field
            from greco_opt.em.near.multilevel import TargetSurface

            reflector, target = self.reflector(node), None
            if isinstance(reflector, HeightReflector):
                target = TargetSurface(reflector.surface, reflector.rim.bounds, reflector.frame)
            currents, probes = self.lighting(channel, own.lit_by)
            illumination = self.illumination(channel, node)
            self._incident[channel, own] = mirror_field(currents, illumination, target, probes, self.settings)
        return self._incident[channel, own]

    def targets(self, channel: int, node: int) -> Targets:
        """Points that span the reflectors which the node lights."""
        probes, gaps = [], []
        for following in self.antenna.nodes[node].lights:
            # The brightest rays, since a narrow beam may pass between all the other probes.
            lit, _, power = self.legs(channel)[following].reflected()
            bright = thinned(lit[power >= 0.3 * power.max(initial=0)], 8)
            if isinstance(target := self.reflector(following), HeightReflector):
                bright = target.frame.from_local(target.surface.points(target.frame.to_local(bright)[:, :2]))
            probes += [outermost(target.points), thinned(target.points, _PROBES), bright]
            gaps.append(np.linalg.norm(self.reflector(node).points[:, None] - target.points, axis=-1).min())
        return Targets(
            np.vstack(probes), max(float(min(gaps)), self.antenna.channels[channel].wavelength / 2)
        )

    def lighting(self, channel: int, node: int) -> Converged:
        """A node's currents, converged for their field on the reflectors that it lights."""
        if (key := (channel, own := self.antenna.nodes[node])) not in self._lighting:
            place = "on " + self.antenna.name(self.antenna.nodes[own.lights[0]].mirror)
            self._lighting[key] = self.converge(channel, node, self.targets(channel, node), place)
        return self._lighting[key]

    def converge(
        self, channel: int, node: int, targets: Targets, place: str, floor: float = 0.0
    ) -> Converged:
        """Refine a node's samples until its field stops changing at the `targets`, or warn.

        Args:
            place: Where the targets are, for the warning.
            floor: The error counts against the field's RMS there, or against this if it is greater.
        """
        scene, source, antenna = self.scene(channel, node), self.incident(channel, node), self.antenna
        tolerance, probes, none = self.settings.tolerance, targets.points, np.empty((0, 3))
        sampling = Sampling(source.wavenumber, none, tolerance, _FIRST_REFINEMENT, targets=targets)

        def level(samples: Samples) -> Converged:
            currents = Currents.induced(samples, source, self.settings)
            return Converged(currents, (probes, currents.elements.field(probes)))

        def change(coarse: Converged, fine: Converged) -> float:
            size = max(np.linalg.norm(fine.probes[1]), floor * len(probes) ** 0.5, 1e-300)
            return float(np.linalg.norm(coarse.probes[1] - fine.probes[1]) / size)

        first = scene.samples(sampling)
        levels = map(level, itertools.chain([first], finer_samples(scene, sampling, first)))
        coarse, fine, error = refine(levels, change, tolerance)
        field = f"field of {antenna.name(antenna.nodes[node].mirror)} {place}"
        warn_of_error(error, tolerance, field, antenna.channels[channel].frequency_ghz)
        # The change is the coarser rule's error, and every later sum costs in proportion to the samples.
        return coarse if error <= tolerance / 2 else fine

    @cached_property
    def scatterers(self) -> Scatterers:
        """What carries currents besides the nodes. Under the null-field rule nothing does."""
        if self.settings.scattering == "shadows" or not self.settings.surface_currents:
            return Scatterers(range(0), [], {}, {}, [])
        return find_scatterers(self.antenna, self.legs)

    @cached_property
    def analysed(self) -> "Graph":
        """The same graph without the shadows of the `scatterers`, whose own fields stand for those."""
        found = self.scatterers
        if not found.mirrors:
            return self
        bodies = [each for i, each in enumerate(self.antenna.bodies) if i not in found.plates | found.rods]
        if not bodies and not found.too_large:
            return self.unshadowed
        return self._without(bodies, found.mirrors if len(found.mirrors) > 1 else ())

    @cached_property
    def unshadowed(self) -> "Graph":
        """The same graph with nothing in any ray's way."""
        if not self.antenna.bodies and len(self.antenna.nodes) == 1:
            return self
        return self._without([], range(len(self.antenna.reflectors)))

    def has_returns(self, channel: int) -> bool:
        """Whether the channel radiates anything besides the nodes of the `analysed` graph."""
        if self.settings.scattering == "shadows" or not self.settings.surface_currents:
            return False
        nodes = range(len(self.antenna.nodes))
        return bool(self.scatterers.mirrors) or any(self.has_obstacles(channel, each) for each in nodes)

    def _without(self, bodies: Sequence[TriangleMesh], clear: Collection[int]) -> "Graph":
        """With only these bodies, and these reflectors `clear`. It shares the fields that do not change."""
        antenna = self.antenna.with_bodies(bodies)
        graph = Graph(antenna, replace(self.settings, scattering="shadows"), clear)
        graph.drawings, graph._legs = self.drawings, self._legs
        lighting = [index for index, node in enumerate(antenna.nodes) if node.lights]
        beams = antenna.channels.where(frequency=0)
        if not any(self._with_obstacles(channel, node).obstacles for channel in beams for node in lighting):
            graph._lighting, graph._incident = self._lighting, self._incident
        return graph

    @cached_property
    def _beam_obstacles(self) -> tuple[TriangleMesh, ...]:
        return beam_obstacles(self.antenna, self._clear)

    def _scene(self, node: int, illumination: Illumination, bodies: Sequence[TriangleMesh]) -> Scene:
        drawings = self.drawings[self.antenna.nodes[node].mirror]
        return scene_of(self.reflector(node), illumination, self.settings.rasterizer, bodies, drawings)

    def _with_obstacles(self, channel: int, node: int) -> Illumination:
        """The `illumination`, with what can cut its rays."""
        antenna, mirror = self.antenna, self.antenna.nodes[node].mirror
        if (key := (antenna.channels[channel].beam, mirror)) not in self._lights:
            own = self.illumination(channel, node)
            if len(antenna.nodes) > 1:
                own = replace(
                    own, obstacles=incident_obstacles(antenna, self.legs(channel), mirror, own, self._clear)
                )
            self._lights[key] = own
        return self._lights[key]
