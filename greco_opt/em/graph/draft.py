"""A large chain's beam at a low accuracy, from cones of rays, far sooner than by the multilevel sum."""

from collections.abc import Sequence

import numpy as np

from greco_opt.base.arrays import Complexes, largest, unit
from greco_opt.em.currents.currents import Currents
from greco_opt.em.graph.frozen import Density, FrozenGraph, link_cone
from greco_opt.em.graph.frozen_channel import Freedom
from greco_opt.em.graph.graph import Graph
from greco_opt.em.graph.refinement import refine
from greco_opt.em.radiation.table import window_probes
from greco_opt.em.radiation.window import Window

DRAFT_ACCURACY_DB = -45.0
"""Cones serve for this `accuracy_db`, and any rougher. For a finer one they must be too wide to be quick."""
_REFINEMENTS = (0.5, 0.6, 0.72, 0.86, 1.0)
_MAX_CONE_SHARE = 0.3

_Level = list[tuple[list[Currents], Complexes]]


def draft_reach(graph: Graph, channel: int) -> float:
    """The angle in radians from the beam within which cones give its field. Zero where they gain nothing.

    They leave out what the subreflector's rim diffracts, which the main reflector sends farther off.
    """
    if (node := graph.antenna.nodes[-1].lit_by) is None or graph.antenna.reflector.rim is None:
        return 0.0
    share, width = link_cone(graph, channel, node)
    magnification = graph.antenna.reflector.diameter / graph.reflector(node).diameter
    return width / magnification / 4 if share < _MAX_CONE_SHARE else 0.0


def draft_currents(
    graph: Graph, window: Window, channels: Sequence[int]
) -> dict[int, tuple[Currents, float]]:
    """By channel: the main reflector's currents for a window, and its peak field. Empty where cones fail."""
    if graph.settings.accuracy_db < DRAFT_ACCURACY_DB or not (reach := draft_reach(graph, channels[0])):
        return {}
    beams = unit(np.array([graph.scene(channel).survey(12).reflected.sum(axis=0) for channel in channels]))
    if np.linalg.norm(window.outline[:, None] - beams, axis=-1).max() > reach:
        return {}
    probes, tolerance = np.vstack([window_probes(window), beams]), graph.settings.tolerance

    def level(refinement: float) -> _Level:
        directions, last = dict.fromkeys(channels, probes), [len(graph.antenna.nodes) - 1]
        frozen = FrozenGraph(graph, directions, last, Freedom(), Density(refinement, 0), tolerance / 10)
        return frozen.throughout()

    def change(coarse: _Level, fine: _Level) -> float:
        return max(largest(a[1] - b[1]) / largest(b[1]) for a, b in zip(coarse, fine, strict=True))

    _, fine, error = refine(map(level, _REFINEMENTS), change, tolerance)
    found = [(nodes[-1], largest(field)) for nodes, field in fine]
    return dict(zip(channels, found, strict=True)) if error <= tolerance else {}
