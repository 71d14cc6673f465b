"""A graph with its samples and kernels fixed: the far fields of antennas near its own, and their adjoint."""

import math
from collections import ChainMap
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import reduce
from typing import NamedTuple, TypeVar

import numpy as np

from greco_opt.base.arrays import Bools, Complexes, Floats, dot, unit
from greco_opt.base.threads import in_threads
from greco_opt.em.antenna import Antenna
from greco_opt.em.chain.rays import intersect
from greco_opt.em.chain.scatterers import gaps_to_scatterers
from greco_opt.em.currents.currents import Currents
from greco_opt.em.directions import outermost
from greco_opt.em.graph.frozen_channel import ChannelPass, Freedom, FrozenChannel, FrozenNode
from greco_opt.em.graph.graph import Graph
from greco_opt.em.graph.induction import Induction
from greco_opt.em.near.pair_sum import Cone, PairSum
from greco_opt.em.near.round_sum import RoundSum
from greco_opt.em.radiation.plan import PartialRadiation, Radiation
from greco_opt.em.radiation.window import Window
from greco_opt.geometry.surfaces.profile import Profile
from greco_opt.render.fixed_nodes import FixedNodes, NetView
from greco_opt.render.samples import Samples, Sampling

# A sum's error is smooth in the heights, so a correction at one design removes nearly all of it.
_SUM_SLACK = 5.0
# Radians: the wavenumber times a reflector's width times the angle that the next one fills, past which a
# cone of rays serves. Its share of that angle falls as the root, so it always holds as many Fresnel zones.
_WHOLE_LINK_PHASE = 170.0
# The rays at a cone's edge are faint, so the next reflector's samples resolve only this share of it.
_EXTENT_SHARE = 0.6
# The part of a channel's time that is in long NumPy calls, which threads can share.
_SECONDS_PER_SAMPLE = 5e-7

_T = TypeVar("_T")


class Density(NamedTuple):
    """How finely a frozen graph samples."""

    refinement: float
    """See `Sampling`."""
    cells_per_span: float
    """Of the mesh that is rendered, in a knot span."""
    has_edges: bool = True
    """Whether the rims carry their currents."""


class Gradient(NamedTuple):
    """What one adjoint pass learnt of a score."""

    antenna: Antenna
    """The one that was scored."""
    on_heights: Mapping[int, Floats]
    """By the index of each free reflector: the derivative (control point,) with the heights of its net."""
    on_excitations: Mapping[int, Complexes]
    """By channel: unconjugated weights (element,) on the excitations of its free array."""
    reaction: Callable[[Antenna], float]
    """The score's part that is linear in a free feed's field, were `antenna` to have another's feeds."""


class FrozenGraph:
    """The steps of `graph`, fixed for antennas that differ from its own only by `freedom`.

    Shadows stay where they fall now, and wedges carry no edge currents. The channels are of one load case,
    and `graph` is that case's.

    Args:
        directions: For each channel that is wanted, unit vectors (direction, 3). Channels that have the same
            array and no shadows of their own share their sums.
        radiating: The nodes whose own far field counts. The index after the last stands for the feed.
        tolerance: The error that the samples' rules are made for, as a share of the peak.
        reach: The θ in radians past which the main reflector's own field is left out, since it would take too
            many samples. What that reflector hides there of the other nodes and the feed is left out too.
    """

    def __init__(
        self,
        graph: Graph,
        directions: Mapping[int, Floats],
        radiating: Collection[int],
        freedom: Freedom,
        density: Density,
        tolerance: float,
        reach: float = math.pi,
    ) -> None:
        antenna, channels = graph.antenna, list(directions)
        self._graph, self._views = graph, dict[int, NetView]()
        self._readers: dict[int, tuple[int, FixedNodes]] = {}
        """By the `id` of each set of samples that is read from every new image: its reflector and reader."""
        # One image serves every channel, so it is sampled for the shortest wave.
        shortest = min(channels, key=lambda channel: antenna.channels[channel].wavelength)
        windows = {id(each): Window.around(each) for each in directions.values()}
        spans = [w.outline if (w := windows[id(each)]) else outermost(each) for each in directions.values()]
        far = Sampling(antenna.source(shortest).wavenumber, outermost(np.vstack(spans)), tolerance)
        far = replace(far, refinement=density.refinement)
        near = np.vstack([each[each[:, 2] >= math.cos(reach)] for each in directions.values()])
        if is_partial := 0 < len(near) < sum(map(len, directions.values())):
            narrow = replace(far, directions=outermost(near))
        settings = replace(graph.settings, accuracy_db=20 * math.log10(_SUM_SLACK * tolerance))
        settings = settings if density.has_edges else replace(settings, edge_currents="none")
        steps: dict[int, list[FrozenNode]] = {channel: [] for channel in channels}
        keeps_round = freedom.is_round and all(
            isinstance(antenna.reflectors[each].surface, Profile) for each in freedom.mirrors
        )
        cones: dict[int | None, tuple[float, float]] = {}
        links, plans = (
            dict[tuple[float, int, int, bool], PairSum | RoundSum](),
            dict[tuple[float, int, int], Radiation | None](),
        )
        for index, node in enumerate(antenna.nodes):
            sampling = narrow if is_partial and not node.lights else far
            sampling = sampling if index in radiating else replace(far, directions=np.empty((0, 3)))
            sampling = replace(sampling, extent_share=cones.get(node.lit_by, (1.0, 0.0))[0])
            if node.lights:
                cones[index] = link_cone(graph, shortest, index)
                sampling = replace(sampling, targets=graph.targets(shortest, index), cone=cones[index][1])
            for scene, own in graph.shared_scenes(channels, index):
                if node.mirror in freedom.mirrors:
                    view = self._views.get(node.mirror) or NetView(scene, density.cells_per_span)
                    samples = (reader := FixedNodes(view, scene, sampling)).samples
                    self._views[node.mirror], self._readers[id(samples)] = view, (node.mirror, reader)
                else:
                    samples = scene.samples(sampling)
                    samples = Samples(samples.surface, samples.edges.by_kind()[0])
                for channel in own:
                    k, wanted = antenna.source(channel).wavenumber, directions[channel]
                    link = radiation = None
                    if node.lit_by is not None:
                        before = steps[channel][node.lit_by]
                        is_round = keeps_round and graph.is_round(channel, index)
                        if (pair := (k, id(before.samples), id(samples), is_round)) not in links:
                            width = density.refinement * cones[node.lit_by][1] * far.wavenumber / k
                            links[pair] = _link(k, before, samples, width, is_round)
                        link = links[pair]
                    if index in radiating:
                        if (key := (k, id(samples), id(wanted))) not in plans:
                            lifts = None if node.lights else _shadow_lifts(graph, channel, samples)
                            place = (
                                _apparent_place(graph, channel, index) if node.lights and is_partial else None
                            )
                            if not is_partial:
                                plans[key] = Radiation(
                                    k, samples, wanted, windows[id(wanted)], settings, True, lifts
                                )
                            elif (rows := _counted(antenna, place, wanted, reach)).any():
                                plans[key] = PartialRadiation(k, samples, wanted, rows, settings, lifts)
                        radiation = plans.get(key)
                    induction = Induction(k, samples, graph.illumination(channel, index), settings)
                    steps[channel].append(FrozenNode(samples, induction, link, radiation))
        self.channels: dict[int, FrozenChannel] = {}
        for channel, own_steps in steps.items():
            direct = np.full(len(directions[channel]), len(antenna.nodes) in radiating)
            if is_partial:
                direct &= _counted(
                    antenna, antenna.feed(channel).illumination.vector, directions[channel], reach
                )
            self.channels[channel] = FrozenChannel(
                antenna, channel, own_steps, directions[channel], freedom, direct
            )

    def throughout(self) -> list[tuple[list[Currents], Complexes]]:
        """Each channel's `throughout`, for the antenna that the graph was frozen at."""
        source = self._graph.antenna.source
        return [
            each.throughout(source(channel), [step.samples for step in each.steps])
            for channel, each in self.channels.items()
        ]

    def forward(self, antenna: Antenna) -> dict[int, ChannelPass]:
        """Render each free reflector of `antenna`, and follow each channel to its far field."""
        reflectors = antenna.in_case(antenna.channels[next(iter(self.channels))].case).reflectors
        images = {mirror: view.draw(reflectors[mirror]) for mirror, view in self._views.items()}
        read = {key: reader.read(images[mirror]) for key, (mirror, reader) in self._readers.items()}

        def of(channel: int, each: FrozenChannel) -> ChannelPass:
            samples = [read.get(id(step.samples), step.samples) for step in each.steps]
            return each.forward(antenna.source(channel), samples)

        return self._by_channel(of)

    def adjoint(
        self, antenna: Antenna, passes: Mapping[int, ChannelPass], weights: Mapping[int, Complexes]
    ) -> Gradient:
        """The transpose of `forward`, for the score Re Σ conj(weights)·field over its channels' `passes`."""
        found = self._by_channel(lambda channel, each: each.adjoint(passes[channel], weights[channel]))
        by_samples = dict[int, list[tuple[Samples, Floats, Floats]]]()
        for channel, each in self.channels.items():
            for node, on_samples in found[channel].on_samples.items():
                key = id(each.steps[node].samples)
                by_samples.setdefault(key, []).append((passes[channel].samples[node], *on_samples))
        on_heights = {mirror: np.zeros(view.net.heights.size) for mirror, view in self._views.items()}
        for key, (mirror, reader) in self._readers.items():
            samples, *by_channel = zip(*by_samples[key], strict=True)
            on_heights[mirror] += reader.adjoint(samples[0], *(reduce(np.add, each) for each in by_channel))

        def reaction(other: Antenna) -> float:
            return sum(each.reaction(other.source(channel)).real for channel, each in found.items())

        on_excitations = {channel: each.on_excitations for channel, each in found.items()}
        return Gradient(antenna, on_heights, on_excitations, reaction)

    def _by_channel(self, work: Callable[[int, FrozenChannel], _T]) -> dict[int, _T]:
        """`work` on each. The channels of one frequency share their kernels, and so a thread."""
        groups: dict[float, list[int]] = {}
        for channel in self.channels:
            groups.setdefault(self._graph.antenna.channels[channel].wavelength, []).append(channel)

        def of(group: list[int]) -> dict[int, _T]:
            return {channel: work(channel, self.channels[channel]) for channel in group}

        samples = sum(len(step.samples.position) for each in self.channels.values() for step in each.steps)
        found = ChainMap(*in_threads(of, list(groups.values()), _SECONDS_PER_SAMPLE * samples))
        return {channel: found[channel] for channel in self.channels}


def link_cone(graph: Graph, channel: int, node: int) -> tuple[float, float]:
    """For the link from a node: `Sampling.extent_share` of the nodes that it lights, and its own `cone`."""
    reflector, wavenumber = graph.reflector(node), graph.antenna.source(channel).wavenumber
    lit = [outermost(graph.reflector(each).points) for each in graph.antenna.nodes[node].lights]
    rays = unit(np.vstack(lit) - reflector.center)
    angle = float(np.linalg.norm(rays[:, None] - rays, axis=-1).max())
    share = math.sqrt(_WHOLE_LINK_PHASE / (wavenumber * reflector.diameter * angle))
    return (_EXTENT_SHARE * share, share * angle) if share < 1 else (1.0, math.inf)


def _shadow_lifts(graph: Graph, channel: int, samples: Samples) -> Floats | None:
    """(sample,): how far above the main reflector's samples their shadows are cast. None if none is.

    A shadow is a set of samples of negative weight. A scatterer's own field comes from where it stands, and a
    few beamwidths off the axis that turns its phase by radians. The gradient would point the wrong way.
    """
    if not graph.scatterers.mirrors:
        return None
    points, lifts = samples.surface.position, np.zeros(len(samples.surface.position))
    if (rows := dot(samples.surface.area, graph.illumination(channel).toward(points)) < 0).any():
        lifts[rows] = gaps_to_scatterers(graph.antenna, graph.scatterers, points[rows])
    return lifts if lifts.any() else None


def _apparent_place(graph: Graph, channel: int, node: int) -> Floats:
    """(3,): where the wave that a node reflects seems to come from."""
    light = graph.illumination(channel, graph.antenna.nodes[node].lights[0])
    return light.vector if light.is_point else graph.reflector(node).center


def _counted(antenna: Antenna, place: Floats | None, directions: Floats, reach: float) -> Bools:
    """(direction,): where the field from `place` (3,) counts or, for None, that of the main reflector."""
    is_near = directions[:, 2] >= math.cos(reach)
    if place is None:
        return is_near
    return is_near | np.isinf(
        intersect(antenna.reflector, np.tile(place, (len(directions), 1)), directions).distance
    )


def _link(
    wavenumber: float, before: FrozenNode, samples: Samples, width: float, is_round: bool
) -> PairSum | RoundSum:
    """From one node's samples to the next one's, within a cone of that width."""
    sources, illumination, cone = before.samples.position, before.induction.illumination, None
    if math.isfinite(width):
        normal = np.concatenate([unit(before.samples.surface.area), before.samples.edges.normal])
        cone = Cone(normal, illumination.toward(sources), width)
    return (RoundSum if is_round else PairSum)(wavenumber, sources, samples.position, cone)
