"""From the spec's `[reflector]` table to a surface and a rim."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from greco_opt.base.errors import InputError
from greco_opt.geometry.exchange.departures import displaced, warn_if_departures
from greco_opt.geometry.exchange.profiles import profile_through, with_rim
from greco_opt.geometry.reflector import Reflector
from greco_opt.geometry.rims.ellipse import ellipse_rim
from greco_opt.geometry.rims.polygon import PolygonRim, superellipse_points
from greco_opt.geometry.rims.rim import Rim, rotated
from greco_opt.geometry.surfaces.height_field import HeightField, Paraboloid, Sphere
from greco_opt.spec import checks
from greco_opt.spec.fields import LengthUnit
from greco_opt.spec.model import Spec, in_metres, metres_per, wavelengths_m
from greco_opt.spec.sections.reflector import Profile as ProfileTable

_SQUARE = np.array([[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]])


def build_reflector(spec: Spec) -> Reflector:
    """The reflector as the spec gives it, before any shaping, in metres.

    Raises:
        InputError: Its file cannot be used, or its rim does not lie on its surface.
    """
    spec = in_metres(spec)
    surface, rim = spec.reflector.surface, build_rim(spec)
    if surface.kind == "file":
        return _from_file(surface.path, _unit(surface.length_unit, spec), spec, rim)
    if surface.kind == "profile":
        return _from_profile(surface, spec, rim)
    if surface.kind == "sphere":
        assert rim is not None
        if np.hypot(*rim.survey_points.T).max() > surface.radius:
            raise InputError(
                "reflector.rim reaches past the sphere. Shrink it, or raise reflector.surface.radius."
            )
        return Reflector.of(Sphere(surface.radius), rim)
    return Reflector.of(Paraboloid(surface.focal_length if surface.kind == "paraboloid" else math.inf), rim)


def with_surface(
    unshaped: Reflector, surface: Any, spec: Spec, file_unit_m: float | None = None
) -> Reflector:
    """The spec's reflector with another surface: a `HeightField`, a geomdl surface in metres or a file.

    Where the spec declares no rim, the new surface keeps its own boundary or, if it has none, takes that
    of the spec's surface. `file_unit_m` is the unit of a file that states none. A table of x, y and dz is
    added to the spec's surface.
    """
    if isinstance(surface, HeightField):
        return Reflector.of(surface, unshaped.rim or unshaped.as_height_field(_shortest(spec)).rim)
    from greco_opt.geometry.exchange.files import from_geomdl, is_departures, is_untrimmed, load_departures

    surface = Path(surface) if isinstance(surface, str) else surface
    if isinstance(surface, Path) and is_departures(surface):
        base = unshaped.as_height_field(_shortest(spec))
        return displaced(base, load_departures(surface, file_unit_m, _shortest(spec), base.rim), str(surface))
    rim = None if spec.reflector.rim is None else unshaped.rim
    if rim is None and is_untrimmed(surface):
        with suppress(InputError):  # A body that is no sheet has no outline to lend.
            rim = unshaped.rim or unshaped.as_height_field(_shortest(spec)).rim
    if isinstance(surface, Path):
        return _from_file(surface, file_unit_m, spec, rim, unshaped)
    return Reflector.of(*from_geomdl(surface, _shortest(spec), rim))


def build_rim(spec: Spec) -> Rim | None:
    """The rim that the spec declares, in metres. None where the surface's file is to give it."""
    spec = in_metres(spec)
    rim = spec.reflector.rim
    if rim is None:
        return None
    center = np.array(rim.center)
    if rim.kind == "circle":
        return ellipse_rim(rim.center, (rim.diameter / 2, rim.diameter / 2), 0.0, rim.hole_diameter)
    if rim.kind == "polygon":
        return PolygonRim(center + np.array(rim.points), rim.hole_diameter)
    if rim.kind == "file":
        from greco_opt.geometry.exchange.files import load_rim_points

        points = center + load_rim_points(rim.path, _unit(rim.length_unit, spec))
        _check_width(np.ptp(points, axis=0).max(), rim.path, spec)
        checks.check_depth(spec.reflector.surface, points.tolist())
        return PolygonRim(points, rim.hole_diameter)
    semi_axes, rotation = (rim.size[0] / 2, rim.size[1] / 2), math.radians(rim.rotation_deg)
    if rim.kind == "ellipse":
        return ellipse_rim(rim.center, semi_axes, rotation, rim.hole_diameter)
    shape = _SQUARE if rim.kind == "rectangle" else superellipse_points(rim.exponent)
    return PolygonRim(center + rotated(shape * semi_axes, rotation), rim.hole_diameter)


def _from_profile(surface: ProfileTable, spec: Spec, rim: Rim | None) -> Reflector:
    if surface.path is None:
        name = "reflector.surface.points"
        profile = profile_through(np.array(surface.points), _shortest(spec), lambda i: f"{name} #{i + 1}")
    else:
        from greco_opt.geometry.exchange.files import load_profile

        name = str(surface.path)
        profile = load_profile(surface.path, _unit(surface.length_unit, spec), _shortest(spec))
    reflector = Reflector.of(*with_rim(profile, rim, name))
    _check_width(reflector.diameter, name, spec)
    if (depth := np.ptp(reflector.points[:, 2]) / reflector.diameter) > checks.MAX_DEPTH_RATIO:
        raise InputError(
            f"{name} makes the dish {depth:,.3g} times as deep as it is wide, above the limit of "
            f"{checks.MAX_DEPTH_RATIO}. Give radius and then height, in one unit."
        )
    return reflector


def _from_file(
    path: Path, unit_m: float | None, spec: Spec, rim: Rim | None, replaced: Reflector | None = None
) -> Reflector:
    from greco_opt.geometry.exchange.files import is_tabulated, load_surface

    reflector = Reflector.of(*load_surface(path, unit_m, _shortest(spec), rim))
    if rim is None:
        _check_width(reflector.diameter, path, spec)
    if is_tabulated(path):
        warn_if_departures(reflector, replaced, str(path))
    return reflector


def _check_width(width: float, path: Path | str, spec: Spec) -> None:
    """The limits that a spec applies to a rim of its own, for the width that a file gives."""
    cure = f"It reads as {width:,.4g} m. Check its length_unit, and that frequencies_ghz is in GHz"
    checks.check_width(width, wavelengths_m(spec), str(path), cure)


def _unit(unit: LengthUnit | None, spec: Spec) -> float | None:
    return None if unit is None else metres_per(unit, spec)


def _shortest(spec: Spec) -> float:
    return min(wavelengths_m(spec))
