"""A project's rims and holes, as tables of a spec."""

import math
from typing import Any

import numpy as np
import shapely

from greco_opt.base.arrays import Floats
from greco_opt.base.conventions import MAX_RIM_POINTS
from greco_opt.geometry.rims.ellipse import EllipseRim
from greco_opt.geometry.rims.polygon import PolygonRim, superellipse_points
from greco_opt.geometry.rims.rim import Rim, rotated
from greco_opt.grasp.project import MAX_PARTS, Item
from greco_opt.grasp.tabulated_rims import tabulated_outline, turned

Keys = dict[str, Any]
"""One table of a spec."""

SQUARE = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])

_RIMS = {
    "elliptical_rim": "centre half_axis rotation",
    "superelliptical_rim": "centre half_axis rotation exponent",
    "rectangular_rim": "centre side_lengths rotation",
    "polygonal_rim": "nodes length_unit rotation",
    "tabulated_rim_xy": (
        "file_name file_form file_xy_number file_xy_values file_corner_points_id number_of_points unit "
        "scaling_factor rotation translation polar_origin point_ordering interpolation"
    ),
}
_CURE = "Give the same outline as a tabulated_rim_xy"
_ONE_HOLE = "A spec has only one hole, round and at the centroid of the rim"


def read_outline(reflector: Item, wavelength: float, is_flipped: bool = False) -> tuple[Keys, Rim]:
    """A reflector's rim with its hole, as the spec's table and as a shape.

    Args:
        reflector: The object of that class.
        wavelength: The shortest, in metres.
        is_flipped: Whether y is to be negated. A tabulated rim's table lacks its `path`.
    """
    item, sign = reflector.ref("rim"), -1 if is_flipped else 1
    item.accept(_RIMS, _CURE)
    keys: Keys = {"kind": "file"}
    pole = None
    if item.kind == "tabulated_rim_xy":
        outline, pole = tabulated_outline(item, wavelength)
        outline = outline * (1, sign)
    elif item.kind == "polygonal_rim":
        nodes = item.table("nodes", 2, MAX_RIM_POINTS) * item.unit("length_unit")
        outline = turned(item, nodes) * (1, sign)
    else:
        keys, outline = _regular(item, sign)
    if len(outline) < 3 or not shapely.Polygon(outline).is_valid:
        raise item.error(
            "its outline crosses itself, or encloses nothing. List its points in order round the rim"
        )
    solid = PolygonRim(outline, 0.0)
    center = solid.center * (1, sign)
    hole = _hole_diameter(reflector, center)
    if (
        reflector.length("centre_hole_radius", 0)
        and pole is not None
        and math.dist(pole, center) > 1e-3 * hole
    ):
        raise reflector.unsupported("centre_hole_radius", f"{_ONE_HOLE}, which is not its polar_origin")
    if hole:
        keys["hole_diameter"] = hole
    if keys["kind"] not in ("circle", "ellipse"):
        return keys, PolygonRim(outline, hole)
    a, b = keys.get("size") or [keys["diameter"]] * 2
    rotation = math.radians(keys.get("rotation_deg", 0))
    return keys, EllipseRim(np.array(keys["center"]), (a / 2, b / 2), rotation, hole)


def _regular(item: Item, sign: int) -> tuple[Keys, Floats]:
    is_rectangle = item.kind == "rectangular_rim"
    sides = item.struct("side_lengths" if is_rectangle else "half_axis", "x", "y")
    size = [sides.size(axis) * (1 if is_rectangle else 2) for axis in "xy"]
    center, rotation = item.point("centre", "xy") * (1, sign), sign * item.number("rotation", 0)
    keys: Keys = {"kind": "rectangle" if is_rectangle else "ellipse", "size": size}
    if item.kind == "superelliptical_rim":
        keys |= {"kind": "superellipse", "exponent": item.number("exponent")}
        if not 1 <= keys["exponent"] <= 20:
            raise item.unsupported("exponent", _CURE)
    if keys["kind"] == "ellipse" and math.isclose(*size, rel_tol=1e-10):
        keys = {"kind": "circle", "diameter": size[0]}
    elif rotation:
        keys["rotation_deg"] = rotation
    shape = SQUARE if is_rectangle else superellipse_points(keys.get("exponent", 2.0))
    return {**keys, "center": center.tolist()}, center + rotated(shape * size / 2, math.radians(rotation))


def _hole_diameter(reflector: Item, center: Floats) -> float:
    """Of the one hole that a spec can have: round, and in the middle of the rim."""
    diameter = 2 * reflector.length("centre_hole_radius", 0)
    if diameter < 0:
        raise reflector.wrong("centre_hole_radius", "a length that is not negative")
    if len(holes := reflector.refs("holes")) > MAX_PARTS:
        raise reflector.error(f"its {len(holes):,} holes exceed the limit of {MAX_PARTS}. {_ONE_HOLE}")
    for hole in holes:
        hole.accept(_RIMS, _ONE_HOLE)
        keys = _regular(hole, 1)[0] if hole.kind == "elliptical_rim" else {}
        if "diameter" not in keys or math.dist(keys["center"], center) > 1e-6 * keys["diameter"]:
            raise hole.error(f"a hole of this shape or place is not supported. {_ONE_HOLE}")
        diameter = max(diameter, keys["diameter"])
    return diameter
