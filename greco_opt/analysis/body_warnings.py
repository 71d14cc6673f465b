"""Where the model of a body, or of a subreflector in the beam, falls short (docs/antenna.md)."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from greco_opt.base.arrays import Floats, area_vectors
from greco_opt.em.antenna import Antenna
from greco_opt.em.chain.scatterers import is_under
from greco_opt.em.directions import thinned
from greco_opt.em.graph.graph import Graph
from greco_opt.geometry.meshes.solids import Solid, parts, parts_around
from greco_opt.mask.masks import Masks
from greco_opt.render.survey import Survey

THINNEST_BODY_WAVELENGTHS = 2.0
SHADOWS_REACH_DEG = 10.0
"""Farther from +z than this, what a blocked antenna scatters outweighs what its shadows remove."""
# Of the aperture's area: walls along the beam that are this large catch a notable part of the spillover.
_WALL_SHARE = 0.2
_CURE = 'Set analysis.scattering = "currents".'


def body_warnings(graph: Graph, antenna: Antenna, surveys: list[Survey]) -> Iterator[str]:
    """For one beam's `antenna`, with a survey of each of its reflectors."""
    found = graph.scatterers
    black = [index for index in range(len(antenna.bodies)) if index not in found.plates | found.rods]
    if found.too_large:
        yield (
            f"{', '.join(found.too_large).capitalize()}: too many wavelengths across to carry currents, or "
            "in too large an antenna, so what falls there is absorbed. The beam and its near sidelobes are "
            "right, but the far ones lack that power."
        )
    yield from _thin_bodies(antenna, black, graph.settings.scattering == "shadows")
    yield from _bodies_around_feed(antenna)
    yield from _stray_bodies(antenna, surveys)
    yield from _walls(antenna, black)


def shadows_warning(graph: Graph, masks: Masks) -> str | None:
    """If the null-field rule is asked for, and a limit lies where it is wrong."""
    nodes = range(len(graph.antenna.nodes))
    if graph.settings.is_full_wave:
        return None
    if graph.settings.scattering != "shadows" or not any(graph.has_obstacles(0, node) for node in nodes):
        return None
    stations = masks.stations(0.5)
    is_far = (np.cos(stations.theta) < np.cos(np.radians(SHADOWS_REACH_DEG))) & ~stations.is_covered
    names = ", ".join(repr(masks.members[each].name) for each in np.unique(stations.mask[is_far]))
    if not (what := f"Mask {names}" if names else "The noise temperature" * bool(masks.noise)):
        return None
    return (
        f"{what} reaches past {SHADOWS_REACH_DEG:g}° from the axis, where shadows alone are "
        "wrong: they lack the lobes of what blocks the beam, and let the feed shine through the dish. "
        f"{_CURE}"
    )


def _walls(antenna: Antenna, black: list[int]) -> Iterator[str]:
    """A shroud casts no shadow along any ray, and so the model has nothing of it."""
    large, main = [], antenna.reflector
    for index in black:
        corners = antenna.bodies[index].corners
        some = thinned(np.arange(len(corners)), 500)
        walls = np.hypot(*area_vectors(corners[some])[:, :2].T) @ ~is_under(main, corners[some].mean(axis=1))
        if walls * len(corners) / len(some) > _WALL_SHARE * np.pi * main.diameter**2 / 4:
            large.append(index)
    if large:
        yield (
            f"{_names(large)}: large walls stand along the beam, as a shroud's do. The model sees only their "
            "shadow, and not the spillover that they catch, so the far sidelobes and the noise are those "
            "without them."
        )


def _thin_bodies(antenna: Antenna, black: list[int], is_shadows: bool) -> Iterator[str]:
    widths = {i: _thinnest_part(Solid.of_mesh(antenna.bodies[i])) / max(antenna.wavelengths) for i in black}
    if thin := [index for index, width in widths.items() if width < THINNEST_BODY_WAVELENGTHS]:
        cure = (
            _CURE
            if is_shadows
            else "Only a slender cylinder that leans across the beam carries a rod's currents."
        )
        yield (
            f"{_names(thin)}: as narrow as {min(widths.values()):.2g} wavelengths. Only the optical shadow "
            f"is counted, so the true loss and the far sidelobes will differ. {cure}"
        )


def _bodies_around_feed(antenna: Antenna) -> Iterator[str]:
    if not antenna.feed(0).illumination.is_point:
        return
    feed = tuple(antenna.feed(0).illumination.vector)
    long = [
        index
        for index, body in enumerate(antenna.bodies)
        for part in parts_around(Solid.of_mesh(body), feed)
        if index in antenna.imported_bodies and part.size > 0.4 * antenna.reflector.diameter
    ]
    if long:
        yield (
            f"{_names(long)}: one large solid contains the feed, so none of it blocks the feed's rays. If it "
            "includes struts, save them as separate solids."
        )


def _stray_bodies(antenna: Antenna, surveys: list[Survey]) -> Iterator[str]:
    if not antenna.bodies or not antenna.feed(0).illumination.is_point:
        return
    scene = np.vstack([*(lit.position for lit in surveys), antenna.feed(0).illumination.vector])
    slack = 0.05 * antenna.reflector.diameter
    low, high = scene.min(axis=0) - slack, scene.max(axis=0) + np.array([slack, slack, np.inf])
    stray = [
        index
        for index, body in enumerate(antenna.bodies)
        if np.any(body.vertices.min(axis=0) > high) or np.any(body.vertices.max(axis=0) < low)
    ]
    if stray:
        yield f"{_names(stray)}: beside or behind the reflector, with no shadow. Check position and unit."


def middle_width(points: Floats) -> float:
    """The middle one of the extents along the principal axes: a plate's width, a rod's thickness."""
    offsets = points - points.mean(axis=0)
    along = np.linalg.eigh(offsets.T @ offsets)[1].T @ offsets.T
    return float(np.sort(along.max(axis=1) - along.min(axis=1))[1])


@lru_cache(maxsize=256)
def _thinnest_part(solid: Solid) -> float:
    """Of the parts that are long enough to matter: a bolt is no strut."""
    pieces = parts(solid)
    longest = max(piece.size for piece in pieces)
    return min(middle_width(piece.corners.reshape(-1, 3)) for piece in pieces if piece.size > 0.2 * longest)


def _names(indices: list[int]) -> str:
    return "blockage " + ", ".join(f"#{index + 1}" for index in dict.fromkeys(indices))
