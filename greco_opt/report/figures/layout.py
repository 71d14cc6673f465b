"""The antenna from the side and from the front, with its feed and whatever blocks it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch

from greco_opt.analysis.ray_paths import ray_paths
from greco_opt.base.arrays import Floats, dot
from greco_opt.em.antenna import Antenna
from greco_opt.geometry.meshes.mesh import TriangleMesh
from greco_opt.geometry.reflector import HeightReflector, Reflector
from greco_opt.geometry.rims.rim import Rim
from greco_opt.geometry.surfaces.height_field import HeightField
from greco_opt.render.samples import Illumination
from greco_opt.report.figures.drawing import (
    BLUE,
    COLUMN_IN,
    COLUMN_LEFTS_IN,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    VERMILION,
    Drawing,
    Sheet,
)
from greco_opt.report.figures.surface import rim_path

_METAL, _SUBREFLECTOR, _BODY = "#cfe3f1", "#e6c3d8", "#59616d"
_RAYS = 13
_MAX_TRIANGLES = 20_000
_HEIGHT_IN = 3.3


@dataclass(frozen=True, eq=False)
class DrawnParts:
    """The parts of an antenna that its drawing shows, in metres in the antenna frame."""

    reflector: Reflector
    bodies: Sequence[TriangleMesh]
    illumination: Illumination
    feed_axis: Floats | None
    """(3,), unit. None for a plane wave."""
    beam: Floats
    """(3,), unit, toward the pattern's peak."""
    chain: Antenna | None = None
    """The whole antenna, if it has subreflectors."""
    horns: Floats | None = None
    """(horn, 3): every beam's feed and every array's element, where there is more than one."""


def layout_drawing(layout: DrawnParts) -> Drawing:
    """A side view, in the plane of the feed's larger offset, and a front view."""
    reflector = layout.reflector
    offset = np.abs(layout.illumination.vector - reflector.center * layout.illumination.is_point)
    side = [1 if offset[1] > offset[0] + 1e-9 else 0, 2]

    def draw(sheet: Sheet) -> None:
        legend: dict[str, Any] = {"reflector": Patch(facecolor=_METAL, edgecolor=BLUE)}
        for left, plane, title in zip(COLUMN_LEFTS_IN, (side, [0, 1]), ("Side", "Front"), strict=True):
            axes = sheet.axes(left, 0.35, COLUMN_IN, _HEIGHT_IN)
            axes.set(xlabel=f"{'xyz'[plane[0]]} (m)", ylabel=f"{'xyz'[plane[1]]} (m)", title=f"{title} view")
            _draw_reflector(axes, reflector, plane)
            for body in layout.bodies:
                _draw_mesh(axes, body, plane, _BODY)
                legend["blockage"] = Patch(color=_BODY)
            if layout.chain is not None:
                _draw_subreflectors(axes, layout.chain, plane, legend)
                if plane is side:
                    _draw_rays(axes, layout.chain, plane, legend)
            _draw_source(axes, layout, plane, legend)
            if layout.horns is not None:
                (legend["each feed or element"],) = axes.plot(
                    *layout.horns[:, plane].T, ".", color=VERMILION, markersize=3
                )
            _draw_beam(axes, layout, plane, legend)
            axes.margins(0.07)
            axes.set_aspect("equal", adjustable="datalim")
            axes.locator_params(nbins=6)
            axes.grid()
        sheet.legend(legend)

    return Drawing(_HEIGHT_IN + 1.2, draw)


def _draw_reflector(axes: Axes, reflector: Reflector, plane: list[int]) -> None:
    surface, rim = reflector.surface, reflector.rim
    if isinstance(surface, TriangleMesh):
        _draw_mesh(axes, surface, plane, "#8fbddc")
        if rim is not None and plane == [0, 1]:
            axes.add_patch(PathPatch(rim_path(rim), facecolor="none", edgecolor=BLUE))
    elif rim is not None and plane == [0, 1]:
        axes.add_patch(PathPatch(rim_path(rim), facecolor=_METAL, edgecolor=BLUE))
    elif rim is not None:
        axes.fill_between(*_silhouette(surface, rim, plane[0]), facecolor=_METAL, edgecolor=BLUE, lw=0.6)
        section = np.tile(rim.center, (201, 1))
        section[:, plane[0]] = np.linspace(rim.bounds[plane[0]], rim.bounds[plane[0] + 2], 201)
        heights = np.where(rim.contains(section), surface.at(section).z, np.nan)
        axes.plot(section[:, plane[0]], heights, color=BLUE, linewidth=2)


def _silhouette(surface: HeightField, rim: Rim, along: int) -> tuple[Floats, Floats, Floats]:
    """Places (place,) along x or y, and the metal's least and greatest z at each."""
    bounds, across = np.reshape(rim.bounds, (2, 2)), 1 - along
    places = (
        bounds[0, along] + np.ptp(bounds[:, along]) * np.sin(np.linspace(0.01, np.pi / 2 - 0.01, 80)) ** 2
    )
    ends = np.tile(bounds, (len(places), 1, 1))
    ends[..., along] = places[:, None]
    chords = shapely.bounds(shapely.intersection(shapely.linestrings(ends), rim.polygon))
    xy = np.empty((40, len(places), 2))
    xy[..., along], xy[..., across] = places, np.linspace(chords[:, across], chords[:, across + 2], 40)
    z = surface.at(xy).z
    return places, z.min(axis=0), z.max(axis=0)


def _draw_subreflectors(axes: Axes, antenna: Antenna, plane: list[int], legend: dict[str, Any]) -> None:
    subreflectors = antenna.reflectors[:-1]
    for number, mirror in enumerate(subreflectors, 1):
        assert isinstance(mirror, HeightReflector)
        outline = shapely.convex_hull(shapely.linestrings(mirror.points[:, plane]))
        axes.fill(*shapely.get_coordinates(outline).T, color=_SUBREFLECTOR, linewidth=0)
        for ring in mirror.rim.rings:
            axes.plot(*mirror.frame.from_local(mirror.surface.points(ring))[:, plane].T, color=PURPLE, lw=0.8)
        if plane != [0, 1]:
            section = mirror.surface.points(_section(mirror, plane, 201))
            section[~mirror.rim.contains(section[:, :2])] = np.nan
            axes.plot(*mirror.frame.from_local(section)[:, plane].T, color=PURPLE, linewidth=2, zorder=3)
        if len(subreflectors) > 1:
            x, y = mirror.center[plane]
            axes.annotate(f"#{number}", (x, y), (5, 5), textcoords="offset points", zorder=5)
    legend["subreflector"] = Patch(facecolor=_SUBREFLECTOR, edgecolor=PURPLE)


def _section(mirror: HeightReflector, plane: list[int], count: int) -> Floats:
    """Points (point, 2) in its own frame, from rim to rim through the middle, along the `plane`."""
    across = mirror.frame.axes[:2, 3 - sum(plane)]
    angle = np.arctan2(-across[0], across[1])
    along = np.array([np.cos(angle), np.sin(angle)])
    reach = (mirror.rim.outline - mirror.rim.center) @ along
    return mirror.rim.center + np.outer(0.98 * np.linspace(reach.min(), reach.max(), count), along)


def _draw_rays(axes: Axes, antenna: Antenna, plane: list[int], legend: dict[str, Any]) -> None:
    first = antenna.reflectors[0]
    assert isinstance(first, HeightReflector)
    aims = _section(first, plane, 101)
    # The fan spans the rays that get through, and a little more.
    whole = np.flatnonzero(ray_paths(antenna, 0, aims).is_whole)
    if len(whole) > 1:
        extra = (whole[-1] - whole[0]) // (_RAYS - 2) + 1
        aims = aims[max(whole[0] - extra, 0) : whole[-1] + extra + 1]
    paths = ray_paths(antenna, 0, np.linspace(aims[0], aims[-1], _RAYS))
    last, size = paths.points[-1], antenna.reflector.diameter
    # The beam ends level with the highest part, and a ray that misses ends beside the main reflector.
    top = max(each.points[:, 2].max() for each in antenna.reflectors) + 0.1 * size
    beside = dot(antenna.reflector.center - last, paths.leaving)
    run = np.where(paths.is_whole, top - last[:, 2], np.maximum(beside, 0.2 * size))
    lines = np.concatenate([paths.points, [last + run[:, None] * paths.leaving]]).swapaxes(0, 1)[..., plane]
    styles: dict[str, dict[str, Any]] = {
        "rays": {"color": ORANGE, "linewidth": 0.6},
        "rays that spill": {"color": GREY, "linewidth": 0.9, "linestyle": ":"},
    }
    for line, is_whole in zip(lines, paths.is_whole, strict=True):
        label = "rays" if is_whole else "rays that spill"
        (legend[label],) = axes.plot(*line.T, **styles[label])


def _draw_beam(axes: Axes, layout: DrawnParts, plane: list[int], legend: dict[str, Any]) -> None:
    if np.linalg.norm(layout.beam[plane]) > 0.3:
        start, size = layout.reflector.center[plane], layout.reflector.diameter
        run = 0.45 * size * layout.beam[plane]
        axes.arrow(*start, *run, width=0.004 * size, head_width=0.04 * size, color=GREEN, zorder=3)
        legend["toward the peak"] = Line2D([], [], color=GREEN)


def _draw_mesh(axes: Axes, mesh: TriangleMesh, plane: list[int], color: str) -> None:
    corners = mesh.vertices[mesh.triangles]
    if len(corners) > _MAX_TRIANGLES:
        # The largest triangles and an even share of the rest, whose stroked edges close the gaps.
        largest = np.argsort(mesh.areas)[-_MAX_TRIANGLES // 4 :]
        spread = np.random.default_rng(0).choice(len(corners), _MAX_TRIANGLES, replace=False)
        corners = corners[np.union1d(largest, spread)]
    width = 0.5 if len(corners) == len(mesh.triangles) else 2.0
    axes.add_collection(PolyCollection(corners[..., plane], color=color, linewidths=width))  # type: ignore[arg-type]


def _draw_source(axes: Axes, layout: DrawnParts, plane: list[int], legend: dict[str, Any]) -> None:
    first = layout.reflector if layout.chain is None else layout.chain.reflectors[0]
    source, points = layout.illumination.vector, first.points
    style: dict[str, Any] = {"color": VERMILION, "linestyle": "--", "linewidth": 1, "markersize": 5}
    if layout.feed_axis is None:
        nearest = (points.min(axis=0) + points.max(axis=0)) / 2
        nearest += ((points - nearest) @ source).max() * source
        start, end = (nearest + share * first.diameter * source for share in (0.5, 0.05))
        label, style["marker"] = "plane wave, from the dot", "o"
    else:
        start, end = source, source + np.linalg.norm(first.center - source) * layout.feed_axis
        label, style["marker"] = "feed and its axis", "D"
        if plane != [0, 1] and layout.chain is None:
            for edge in points[[points[:, plane[0]].argmin(), points[:, plane[0]].argmax()]]:
                ray = np.array([source, edge])[:, plane].T
                (legend["rays to the rim"],) = axes.plot(*ray, color=ORANGE, linewidth=0.8)
    axes.plot(*np.array([start, end])[:, plane].T, markevery=[0], zorder=4, **style)
    legend[label] = Line2D([], [], **style)
