"""A project's round and polygonal struts, as `[[blockage]]` tables."""

import math
from pathlib import Path

import numpy as np
import shapely

from greco_opt.base.arrays import Floats
from greco_opt.base.files import write_atomically
from greco_opt.formats.shapes.facets import stl_bytes
from greco_opt.geometry.frames import Frame
from greco_opt.grasp.project import Item, frame_of
from greco_opt.grasp.reflectors import placement
from greco_opt.grasp.rims import Keys
from greco_opt.spec.model import MAX_BODIES

STRUTS = {"circular_struts": "coor_sys radius end_points", "polygonal_struts": "position cross_section"}
END_POINTS = tuple(f"point{end}_{axis}" for end in (1, 2) for axis in "xyz")
"""The members of each struct in a strut's `end_points`."""

_MAX_CORNERS = 200


def strut_tables(item: Item, antenna: Frame, files: Path) -> list[Keys]:
    """Cylinders, boxes, or for any other cross section one STL file, which is `files` with that suffix."""
    item.accept(STRUTS, "Only GRASP can analyse this antenna")
    if item.kind == "circular_struts":
        return [
            _cylinder(item, strut, antenna) for strut in _structs(item, "end_points", MAX_BODIES, *END_POINTS)
        ]
    corners = [
        [each.length(axis, 0) for axis in "xy"]
        for each in _structs(item, "cross_section", _MAX_CORNERS, *"xy")
    ]
    if len(corners) < 3 or not (section := shapely.Polygon(corners)).is_valid:
        raise item.wrong("cross_section", "three or more corners, in order round the strut")
    section = shapely.orient_polygons(section.simplify(1e-9 * section.length))
    spans = []
    for strut in _structs(item, "position", MAX_BODIES, "coor_sys", "z1", "z2"):
        low, high = sorted(strut.length(key, 0) for key in ("z1", "z2"))
        if high - low < 1e-12:
            raise item.error(f"{strut.prefix}z1 and z2 are the same. Give the strut a length")
        spans.append((frame_of(strut), low, high))
    ring = shapely.get_coordinates(section)
    if len(ring) == 5 and _is_rectangle(ring):
        return [_box(ring, *span, antenna) for span in spans]
    if not spans:
        return []
    facets = np.concatenate([frame.from_local(_prism(section, low, high)) for frame, low, high in spans])
    content = stl_bytes(antenna.to_local(facets) * 1e3, "Struts from greco-opt, unit: mm")
    write_atomically(Path(f"{files}.stl"), content)
    return [{"kind": "file", "path": f"{files.name}.stl"}]


def _structs(item: Item, key: str, most: int, *members: str) -> list[Item]:
    listed = item.sequence(key)
    if len(listed.values) > most:
        raise item.error(f"{key} has {len(listed.values):,} members, and the limit is {most}")
    return [listed.struct(each, *members) for each in listed.values]


def _cylinder(item: Item, strut: Item, antenna: Frame) -> Keys:
    ends = np.reshape([strut.length(name, 0) for name in END_POINTS], (2, 3))
    start, end = antenna.to_local(frame_of(item).from_local(ends)).tolist()
    return {"kind": "cylinder", "start": start, "end": end, "diameter": 2 * item.size("radius")}


def _is_rectangle(ring: Floats) -> bool:
    """Whether four corners (corner, 2) are all as far from their mean, and opposite in pairs."""
    a, b, c, d = ring[:4]
    slack = 1e-9 * math.dist(a, c)
    return math.dist(a + c, b + d) < slack and abs(math.dist(a, c) - math.dist(b, d)) < slack


def _box(ring: Floats, frame: Frame, low: float, high: float, antenna: Frame) -> Keys:
    """Of a rectangle (corner, 2), anticlockwise, from z = `low` to `high` in `frame`."""
    sides, axes = np.diff(ring[:3], axis=0), np.eye(3)
    widths = np.hypot(*sides.T)
    axes[:2, :2] = sides / widths[:, None]
    middle = np.r_[ring[:4].mean(axis=0), (low + high) / 2]
    center, euler_deg = placement(Frame(frame.from_local(middle), axes @ frame.axes), antenna)
    return {"kind": "box", "center": center, "size": [*widths.tolist(), high - low], "euler_deg": euler_deg}


def _prism(section: shapely.Polygon, low: float, high: float) -> Floats:
    """Outward triangles (triangle, corner, 3) of an anticlockwise `section` from z = `low` to `high`."""

    def lifted(xy: Floats, z: float) -> Floats:
        return np.insert(xy, 2, z, axis=-1)

    pieces = shapely.orient_polygons(shapely.constrained_delaunay_triangles(section))
    cap, ring = shapely.get_coordinates(pieces).reshape(-1, 4, 2)[:, :3], shapely.get_coordinates(section)
    foot, head = lifted(ring, low), lifted(ring, high)
    walls = [
        np.stack(each, axis=1) for each in ((foot[:-1], foot[1:], head[1:]), (foot[:-1], head[1:], head[:-1]))
    ]
    return np.concatenate([lifted(cap[:, ::-1], low), lifted(cap, high), *walls])
