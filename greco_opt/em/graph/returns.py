"""All that an antenna radiates besides the nodes of its wave's straight way (docs/antenna.md)."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from greco_opt.base.arrays import Bools, Complexes, Floats, cross, dot, phasor
from greco_opt.em.chain.clearance import distances
from greco_opt.em.chain.scatterers import is_shaded, is_under
from greco_opt.em.currents.currents import Currents, far_fields
from greco_opt.em.currents.rod import RodCurrents, RodField, ray_directions, rod_elements
from greco_opt.em.directions import AXES, outermost
from greco_opt.em.graph.exchange import BEAM, Exchange
from greco_opt.em.graph.graph import Graph
from greco_opt.em.graph.lit_sheet import BlackPatch, LitSheet, Part, Radiators
from greco_opt.em.radiation.plan import Radiation
from greco_opt.em.radiation.window import Window
from greco_opt.em.sources.source import Source
from greco_opt.geometry.reflector import Reflector
from greco_opt.render.samples import Illumination, Sampling, Targets
from greco_opt.render.scenes import scene_of

# A wave is found at every so-manyth element of a rod, and continued from there as a plane one.
_STRIDE = 3
# In wavelengths. Nearer to a reflector than this, its samples show one by one.
_ROD_CLEARANCE = 1.5
# The error of the waves on a rod, as a share of those waves. The rod's own model is no better.
_ROD_TOLERANCE = 0.01
# These parts have under a tenth of the power, so their samples may be made for so many tolerances.
_SLACK = 3.0


class Returns:
    """One channel's waves that come back, its rods' currents, and its black patches.

    Args:
        graph: That of the channel's load case, with all its shadows.
    """

    def __init__(self, graph: Graph, channel: int) -> None:
        self._graph, self._channel, found = graph, channel, graph.scatterers
        self._k, self._tolerance = graph.antenna.source(channel).wavenumber, _SLACK * graph.settings.tolerance
        self._exchange = Exchange(graph, channel) if len(found.mirrors) > 1 or found.plates else None
        self._kept: dict[bool, tuple[Window | None, list[Radiators]]] = {}
        """Those for the last window, and those for the whole sphere."""

    def field(self, directions: Floats, window: Window | None) -> Complexes:
        """The far field (direction, 3) toward unit vectors (direction, 3), which any `window` holds."""
        total = self.rods.far_field(directions)
        for electric, magnetic in self.radiators(directions, window):
            radiation = Radiation(self._k, electric.samples, directions, window, self._graph.settings)
            fields = far_fields([electric, magnetic] if magnetic else [electric], radiation)
            total += fields[0] - cross(directions, fields[1]) if magnetic else fields[0]
        return total

    @cached_property
    def parts(self) -> list[tuple[Reflector, Part]]:
        """All that carries currents but the rods, each with the reflector that it lies on."""
        exchange, main = self._exchange, self._graph.antenna.reflector
        parts: list[tuple[Reflector, Part]] = [*self._patches]
        parts += zip(exchange.reflectors, exchange.sheets, strict=True) if exchange else []
        if waves := [*(exchange.on_main if exchange else []), *[self.rods] * bool(self.rods.rods)]:
            light = self._spanning(waves)
            scene = scene_of(main, light, self._graph.settings.rasterizer, (), self._graph.drawings[-1])
            parts.append((main, LitSheet(scene, light, self._rim_light, self._graph.settings, waves)))
        return parts

    @cached_property
    def rods(self) -> RodField:
        """Lit by the feed and by each reflector. Where the main one hides a rod, it is dark."""
        antenna, k = self._graph.antenna, self._k
        cylinders = list(self._graph.scatterers.rods.values())
        if not cylinders:
            return RodField(k, [])
        elements = [rod_elements(each, k) for each in cylinders]
        points, ends = np.vstack(elements), np.cumsum([len(each) for each in elements])
        owners = np.repeat(np.arange(len(elements)), [len(each) for each in elements])
        is_seen, waves = ~is_under(antenna.reflector, points), []
        for field, is_clear, is_lit in self._on_rods(points):
            known = np.flatnonzero(is_clear & is_lit & is_seen & (np.arange(len(points)) % _STRIDE == 0))
            if not len(known):
                continue
            gaps = np.abs(np.arange(len(points))[:, None] - known) + 1e9 * (owners[:, None] != owners[known])
            nearest = gaps.argmin(axis=1)
            electric, magnetic = field(points[known]).reshape(2, 3, -1).swapaxes(1, 2)[:, nearest]
            delay = k * dot(ray_directions(electric, magnetic), points - points[known[nearest]])
            wave = phasor(-delay) * (is_lit & is_seen & (gaps.min(axis=1) < 1e9))
            waves.append(np.split(np.array([electric, magnetic]) * wave[:, None], ends[:-1], axis=1))
        by_rod = ([(each[index][0], each[index][1]) for each in waves] for index in range(len(cylinders)))
        return RodField(k, [RodCurrents(each, k, own) for each, own in zip(cylinders, by_rod, strict=True)])

    @cached_property
    def absorbed(self) -> float:
        """The share of the feed's power that the black bodies take."""
        sampling = Sampling(self._k, np.array([[0.0, 0, 1]]), self._tolerance)
        return sum((patch.absorbed(sampling) for _, patch in self._patches), 0.0)

    def _on_rods(self, points: Floats) -> Iterator[tuple[Callable[[Floats], Complexes], Bools, Bools]]:
        """Each wave on the rods' `points` (point, 3).

        Yields:
            What gives its E and ηH (6, point); where that may be asked (point,); and where it lights them.
        """
        graph, chain, channel, exchange = self._graph, self._graph.analysed, self._channel, self._exchange
        feed, k, settings = graph.antenna.source(channel), self._k, graph.settings
        *mirrors, main = graph.antenna.reflectors
        sheets, least = [*mirrors, *graph.scatterers.plates.values()], 2 * np.pi * _ROD_CLEARANCE / k
        # In a sheet's shadow its own field cancels the wave, which two plane waves would follow poorly. So
        # both are dark there.
        lights = [*(chain.illumination(channel, node) for node in range(len(mirrors) + 1)), BEAM]
        shadows = np.zeros((len(lights), len(sheets), len(points)), bool)
        for wave, sheet in itertools.product(range(len(lights)), range(len(sheets))):
            if sheet != wave - 1 or sheet >= len(mirrors):
                shadows[wave, sheet] = is_shaded(sheets[sheet], points, lights[wave])
        is_lit, is_in_front = (np.asarray(~shadows.any(axis=each)) for each in (1, 0))

        is_clear = feed.clearance(points) > least / 3
        yield (lambda places: np.hstack(feed.near_field(places)).T), is_clear, is_clear & is_lit[0]
        sampling = Sampling(k, AXES[:0], _ROD_TOLERANCE, targets=Targets(outermost(points), 2 * least))
        for node, mirror in enumerate(mirrors):
            samples = chain.scene(channel, node).samples(sampling)
            field = Currents.induced(samples, chain.incident(channel, node), settings).elements.field
            yield field, distances(mirror, points, least) > least, is_lit[node + 1] & is_in_front[node]
        for reflector, currents in (
            zip(exchange.reflectors, exchange.currents, strict=True) if exchange else ()
        ):
            is_clear = distances(reflector, points, least) > least
            yield currents.elements.field, is_clear, is_in_front[sheets.index(reflector)]
        waves = [chain.incident(channel), *(exchange.on_main if exchange else [])]
        scene = chain.scene_on(main, channel, light := self._spanning(waves))
        currents = LitSheet(scene, light, lights[-2], settings).currents(scene.samples(sampling), k, waves)
        # Under a sheet, that sheet's own currents stand for the rod's.
        is_free = ~np.any([~is_lit[-1], *(is_under(each, points) for each in sheets)], axis=0)
        yield currents.elements.field, distances(main, points, least) > least, is_free

    @cached_property
    def _patches(self) -> list[tuple[Reflector, BlackPatch]]:
        chain, channel = self._graph.analysed, self._channel
        return [
            (
                chain.reflector(node),
                BlackPatch(
                    chain.scene(channel, node),
                    self._graph.unshadowed.scene(channel, node),
                    chain.incident(channel, node),
                ),
            )
            for node in range(len(chain.antenna.nodes))
            if chain.has_obstacles(channel, node)
        ]

    @property
    def _rim_light(self) -> Illumination:
        return self._exchange.rim_light if self._exchange else self._graph.illumination(self._channel)

    def _spanning(self, waves: list[Source]) -> Illumination:
        """The main reflector's own illumination, with an extent that spans all of `waves`."""
        places = [
            each.places
            for each in (wave.illumination for wave in waves)
            if each.is_point or each.extent is not None
        ]
        return replace(self._graph.illumination(self._channel), extent=np.vstack(places) if places else None)

    def radiators(self, directions: Floats, window: Window | None) -> list[Radiators]:
        """The currents of the `parts`, good for these directions and their window, or without one for all."""
        for own, found in self._kept.values():
            if own is None or own is window or own.holds(directions):
                return found
        sampling = Sampling(self._k, AXES if window is None else window.outline, self._tolerance)
        if window is None and self._exchange and self._exchange.is_round and not self._patches:
            # Rods light the main reflector alone.
            main = self._graph.antenna.reflector if self.rods.rods else None
            found = [part.radiators(replace(sampling, is_round=on is not main)) for on, part in self.parts]
        else:
            found = [part.radiators(sampling) for _, part in self.parts]
        self._kept[window is None] = window, [each for each in found if len(each.electric.surface)]
        return self._kept[window is None][1]
