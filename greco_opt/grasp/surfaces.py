"""A project's surfaces, as heights over their reflector's own xy plane."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from greco_opt.base.arrays import Floats
from greco_opt.base.conventions import MAX_PROFILE_POINTS
from greco_opt.formats.grasp.rsf import read_rsf
from greco_opt.formats.grasp.spl import read_spl
from greco_opt.formats.grasp.syntax import value_text
from greco_opt.formats.shapes.points import Points
from greco_opt.formats.shapes.sfc import read_sfc
from greco_opt.geometry.exchange.file_fields import check_covers
from greco_opt.geometry.exchange.point_fields import field_from_grid, field_from_points
from greco_opt.geometry.exchange.profiles import profile_through, with_rim
from greco_opt.geometry.rims.rim import Rim
from greco_opt.geometry.surfaces.conic import Conic
from greco_opt.geometry.surfaces.height_field import HeightField, Heights, Paraboloid
from greco_opt.geometry.surfaces.net import DEGREE, SplineNet
from greco_opt.geometry.surfaces.profile import SplineProfile
from greco_opt.grasp.columns import stated_points
from greco_opt.grasp.project import Item

SURFACE_CURE = "In GRASP, write the surface to an .sfc file, and give that as one regular_xy_grid"

_SURFACES = {
    "paraboloid": "focal_length vertex",
    "plane": "point normal",
    "hyperboloid": "vertex_distance foci_distance axis_angle",
    "ellipsoid": "vertex_distance foci_distance axis_angle",
    "conical_surface": "r1 r2 theta_i theta_n",
    "rotationally_symmetric": "nodes file_name tip r_unit z_unit r_factor z_factor",
    "regular_xy_grid": "file_name xy_unit z_unit z_factor",
    "spline_surface": "file_name xy_unit coef_unit new_no_coef new_range symmetric",
    "irregular_xy_grid_triangulation": (
        "file_name xy_unit z_unit z_factor file_xyz_number file_xyz_values interpolation"
    ),
}


@dataclass(frozen=True, eq=False)
class Moved(HeightField):
    """A surface whose origin is moved to `origin` (3,), with the plane of `slopes` along x and y added."""

    surface: HeightField
    origin: Floats
    slopes: tuple[float, float] = (0.0, 0.0)

    def at(self, xy: Floats) -> Heights:
        offset = xy - self.origin[:2]
        z, dzdx, dzdy = self.surface.at(offset)
        return Heights(
            z + self.origin[2] + offset @ self.slopes, dzdx + self.slopes[0], dzdy + self.slopes[1]
        )


@dataclass(frozen=True, eq=False)
class Summed(HeightField):
    """Surfaces whose heights add. If flipped, they are seen from a frame with y and z negated."""

    parts: Sequence[HeightField]
    is_flipped: bool = False

    @property
    def feature_size(self) -> float:
        return min(part.feature_size for part in self.parts)

    def at(self, xy: Floats) -> Heights:
        sign = -1 if self.is_flipped else 1
        z, dzdx, dzdy = np.sum([part.at(xy * (1, sign)) for part in self.parts], axis=0)
        return Heights(sign * z, sign * dzdx, dzdy)


def read_surface(item: Item, rim: Rim, wavelength: float) -> HeightField:
    """A surface object over a `rim`. A paraboloid or a plane is `Moved`, and a conic is a `Moved` `Conic`."""
    item.accept(_SURFACES, SURFACE_CURE)
    if item.kind == "paraboloid":
        if not (focal_length := item.length("focal_length")):
            raise item.wrong("focal_length", "a length other than zero")
        return Moved(Paraboloid(focal_length), item.point("vertex"))
    if item.kind == "plane":
        x, y, z = item.direction("normal", np.eye(3)[2])
        if abs(z) < 1e-3:
            raise item.unsupported("normal", "Turn the reflector's coor_sys to face along it")
        return Moved(Paraboloid(math.inf), item.point("point"), (-x / z, -y / z))
    if item.kind == "spline_surface":
        return _spline(item, rim)
    if item.kind == "rotationally_symmetric":
        return _profile(item, rim, wavelength)
    if "grid" in item.kind:
        return _tabulated(item, rim, wavelength)
    foci, eccentricity, height = (_through_origin if item.kind == "conical_surface" else _focal)(item, rim)
    shift = np.array([0.0, 0.0, height])
    try:
        # A `Conic` is the sheet nearest its own xy plane.
        return Moved(Conic(foci - shift, eccentricity, rim), shift)
    except ValueError:
        raise item.error("its reflector's rim reaches past it. Check the rim and both distances") from None


def _tilted(angle_deg: float) -> Floats:
    """The z axis, turned toward x."""
    return np.array([math.sin(math.radians(angle_deg)), 0.0, math.cos(math.radians(angle_deg))])


def _focal(item: Item, rim: Rim) -> tuple[Floats, float, float]:
    """The foci, eccentricity and height over the rim's centre of a conic with a focus at the origin.

    It is the lower half of an ellipsoid, or the sheet of a hyperboloid that bends round that focus.
    A negative `vertex_distance` means the other sheet.
    """
    is_concave = item.kind == "hyperboloid" and item.length("vertex_distance") < -1e-12
    a = (-item.length("vertex_distance") if is_concave else item.size("vertex_distance")) / 2
    c, is_plus = item.size("foci_distance") / 2, is_concave or item.kind == "ellipsoid"
    if a == c or (c < a) != (item.kind == "ellipsoid"):
        raise item.error(f"vertex_distance and foci_distance make no {item.kind}. Check which is which")
    axis, eccentricity = _tilted(-item.number("axis_angle", 0)), c / a
    if item.kind == "hyperboloid" and item.number("axis_angle", 0):
        item.note("axis_angle is taken to turn its axis toward -x, as an ellipsoid's does")
    # Its points p have |p| = ±(a (1 - e²) + e p·axis), with + where `is_plus`.
    level, rise = a * (1 - eccentricity**2) + eccentricity * rim.center @ axis[:2], eccentricity * axis[2]
    roots = np.roots([1 - rise**2, -2 * level * rise, rim.center @ rim.center - level**2])
    heights = [float(z.real) for z in roots if not z.imag and (level + rise * z.real > 0) == is_plus]
    if not heights or (c > a and len(heights) > 1):
        raise item.error("it has no one height over the middle of its rim. Check the rim and axis_angle")
    return np.array([np.zeros(3), 2 * c * axis]), eccentricity, min(heights)


def _through_origin(item: Item, _: Rim) -> tuple[Floats, float, float]:
    """`_focal`, for a conic that is given by its focal distances and angles at the origin."""
    r1, r2 = item.length("r1"), item.length("r2")
    incidence, normal = item.number("theta_i", 0), item.number("theta_n", 0)
    foci = np.array([r1 * _tilted(normal - incidence), r2 * _tilted(normal + incidence)])
    apart = math.dist(*foci)
    if min(abs(r1), abs(r2), abs(r1 + r2), apart) < 1e-9:
        raise item.error("its r1 and r2 make no ellipsoid or hyperboloid. Check both")
    return foci, apart / abs(r1 + r2), 0.0


def _tabulated(item: Item, rim: Rim, wavelength: float) -> HeightField:
    path, across = item.file(), item.unit("xy_unit")
    along = item.unit("z_unit") * item.number("z_factor", 1)
    data = stated_points(item, "xyz")[0] if "file_xyz_values" in item.values else read_sfc(path)
    if isinstance(data, Points) == (item.kind == "regular_xy_grid"):
        raise item.error(f"{path} does not hold what a {item.kind} does. Check file_name")
    if not isinstance(data, Points):
        x, y, z = data.x * across, data.y * across, data.z * along
        return field_from_grid(x, y, z, data.lines, rim, wavelength, str(path))[0]
    item.note("a smooth surface is fitted to its points, in place of GRASP's triangles")
    points = data.coordinates * (across, across, along)
    return field_from_points(points, data.lines, rim, wavelength, str(path))[0]


def _profile(item: Item, rim: Rim, wavelength: float) -> HeightField:
    """Its points may come in any order. Without a tip, it crosses the axis level."""
    has_tip = item.word("tip", "off", "on") == "on"
    if not value_text(item.values.get("file_name", "")).strip('" '):
        points = item.table("nodes", 2, MAX_PROFILE_POINTS)
    elif "nodes" in item.values:
        raise item.error("nodes and file_name both give its points. Remove one")
    else:
        points, is_tipped = read_rsf(item.file())
        has_tip |= is_tipped
    points = points * [item.unit(f"{axis}_unit") * item.number(f"{axis}_factor", 1) for axis in "rz"]
    order = np.argsort(points[:, 0], kind="stable")
    profile = profile_through(points[order], wavelength, lambda i: f"{item.place}, point {order[i] + 1}")
    if not has_tip and not profile.radii[0]:
        # Through the whole diameter the spline is even, and so level on the axis.
        radii, heights = points[order].T
        whole = np.r_[-radii[:0:-1], radii], np.r_[heights[:0:-1], heights]
        even = SplineProfile.through(*whole, wavelength).spline
        ends = [(1, 0.0)], [(1, even(radii[-1], 1))]
        profile = SplineProfile(make_interp_spline(radii, heights, DEGREE, bc_type=ends), wavelength)
    return with_rim(profile, rim, item.place)[0]


def _spline(item: Item, rim: Rim) -> HeightField:
    path = item.file()
    limits, coefficients = read_spl(path)
    x0, y0, x1, y1 = (each * item.unit("xy_unit") for each in limits)
    check_covers((x0, y0, x1, y1), rim, str(path))
    item.note(
        "its knots are taken as even and clamped, with y as the fast index. Compare the pattern with GRASP's"
    )
    counts = item.struct("new_no_coef", "nx", "ny")
    if (
        any(
            counts.number(key, 0) not in (0, n)
            for key, n in zip(("nx", "ny"), coefficients.shape, strict=True)
        )
        or item.struct("new_range").word("new_values", "off", "on") == "on"
        or item.word("symmetric", "off", "on") == "on"
    ):
        item.note(
            f"it is the surface in {path.name}, with no new fit for new_no_coef, new_range or symmetric"
        )
    return SplineNet((x0, y0, x1, y1), coefficients * item.unit("coef_unit"))
