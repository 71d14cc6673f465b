"""The `[reflector]` table."""

import cmath
import math
from abc import abstractmethod
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from greco_opt.base.conventions import MAX_PROFILE_POINTS, MAX_RIM_POINTS
from greco_opt.spec.fields import LENGTH, LengthUnit, Number, Pair, Positive, Section

_Outline = list[tuple[float, float]]
_CURVE_POINTS = 360


class Paraboloid(Section):
    """z = (x² + y²) / 4F."""

    kind: Literal["paraboloid"]
    focal_length: Annotated[Positive, LENGTH]
    """The focus is at (0, 0, focal_length)."""


class Sphere(Section):
    """The bowl of a sphere that touches the origin."""

    kind: Literal["sphere"]
    radius: Annotated[Positive, LENGTH]
    """The rim must lie within it."""


class Plane(Section):
    """z = 0."""

    kind: Literal["plane"]


class SurfaceFile(Section):
    """A surface from a CAD, mesh, grid or point file."""

    kind: Literal["file"]
    path: Path
    """A STEP, IGES, STL, OBJ, geomdl JSON or TICRA .sfc file, or a table of points."""
    length_unit: LengthUnit | None = None
    """The file's unit, where it states none."""


class Profile(Section):
    """A cubic spline z(ρ), turned about the z axis."""

    kind: Literal["profile"]
    points: Annotated[
        Annotated[tuple[Pair, ...], Field(min_length=2, max_length=MAX_PROFILE_POINTS)] | None, LENGTH
    ] = None
    """[radius, height] each, in order. Without a rim, the first and last radii are its hole and its rim."""
    path: Path | None = None
    """Instead of `points`: a table of radius and height."""
    length_unit: LengthUnit | None = None
    """The file's unit, where it states none."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.points is None and self.path is None:
            raise ValueError("a profile needs points = [[radius, height], ...] or a table's path. Add one")
        if self.points and self.path:
            raise ValueError("points and path both give the profile. Remove one")
        if self.points and self.length_unit:
            raise ValueError("length_unit is the unit of a path, and points are in the spec's own. Remove it")
        return self


class _Rim(Section):
    center: Annotated[Pair, LENGTH] = (0.0, 0.0)
    """Where the outline's own origin lies on the xy plane."""
    hole_diameter: Annotated[Annotated[Number, Field(ge=0)], LENGTH] = 0.0
    """A round hole at the outline's centroid. Its edge diffracts like the rim."""


class _DeclaredRim(_Rim):
    @abstractmethod
    def _shape(self) -> _Outline:
        """Corners about the outline's own origin."""

    def outline(self) -> _Outline:
        """Corners (x, y) of a polygon near enough to the rim to check a spec by."""
        return [(self.center[0] + x, self.center[1] + y) for x, y in self._shape()]

    @model_validator(mode="after")
    def _hole_inside(self) -> Self:
        if self.hole_diameter and self.hole_diameter >= (room := 2 * _clearance(self._shape())):
            raise ValueError(
                f"hole_diameter is {self.hole_diameter:g}, which does not fit inside the rim. "
                f"It must be less than {room:.4g}"
            )
        return self


class _SizedRim(_DeclaredRim):
    size: Annotated[tuple[Positive, Positive], LENGTH]
    """Full widths along x and y, before rotation."""
    rotation_deg: Number = 0.0
    """Turn about the centre, from x toward y."""

    def _stretched(self, unit_shape: _Outline) -> _Outline:
        cos, sin = math.cos(math.radians(self.rotation_deg)), math.sin(math.radians(self.rotation_deg))
        a, b = self.size[0] / 2, self.size[1] / 2
        return [(a * x * cos - b * y * sin, a * x * sin + b * y * cos) for x, y in unit_shape]


class CircleRim(_DeclaredRim):
    """A circular aperture."""

    kind: Literal["circle"]
    diameter: Annotated[Positive, LENGTH]
    """Its width."""

    def _shape(self) -> _Outline:
        return [(x * self.diameter / 2, y * self.diameter / 2) for x, y in _unit_superellipse(2)]


class EllipseRim(_SizedRim):
    """An elliptical aperture."""

    kind: Literal["ellipse"]

    def _shape(self) -> _Outline:
        return self._stretched(_unit_superellipse(2))


class RectangleRim(_SizedRim):
    """A rectangular aperture."""

    kind: Literal["rectangle"]

    def _shape(self) -> _Outline:
        return self._stretched([(1, 1), (-1, 1), (-1, -1), (1, -1)])


class SuperellipseRim(_SizedRim):
    """|x/a|^exponent + |y/b|^exponent = 1, as a fine polygon."""

    kind: Literal["superellipse"]
    exponent: Annotated[Number, Field(ge=1, le=20)]
    """1 gives a rhombus, 2 an ellipse, and more a rounded rectangle."""

    def _shape(self) -> _Outline:
        return self._stretched(_unit_superellipse(self.exponent))


class PolygonRim(_DeclaredRim):
    """Straight sides through a list of corners, convex or not. They may not cross."""

    kind: Literal["polygon"]
    points: Annotated[tuple[Pair, ...], Field(min_length=3, max_length=MAX_RIM_POINTS), LENGTH]
    """Corners [x, y] in order, either way round."""

    def _shape(self) -> _Outline:
        return list(self.points)


class RimFile(_Rim):
    """An outline from a file."""

    kind: Literal["file"]
    path: Path
    """A TICRA .rim file, or a table of x and y or of rho and phi. A column such as `order` sorts its rows."""
    length_unit: LengthUnit | None = None
    """The file's unit, where it states none."""


SurfaceSpec = Annotated[Paraboloid | Sphere | Plane | Profile | SurfaceFile, Field(discriminator="kind")]
RimSpec = Annotated[
    CircleRim | EllipseRim | RectangleRim | SuperellipseRim | PolygonRim | RimFile,
    Field(discriminator="kind"),
]


class Reflector(Section):
    """The unshaped reflector."""

    surface: SurfaceSpec
    """The surface that is analysed, and that shaping starts from."""
    rim: RimSpec | None = None
    """Its outline on the xy plane, which trims it along z. Only a `profile` or a `file` surface may go
    without, and keeps its own boundary.
    """

    @model_validator(mode="after")
    def _rim_on_surface(self) -> Self:
        check_rim_on_surface(self.surface, self.rim)
        return self


def check_rim_on_surface(surface: Any, rim: RimSpec | None) -> None:
    """Raise ValueError unless a table's `surface` has a rim where it needs one, and reaches that rim."""
    if rim is None and not isinstance(surface, Profile | SurfaceFile):
        raise ValueError(
            f"rim is missing, and a {surface.kind} has no boundary of its own. "
            'Add one, such as rim = { kind = "circle", diameter = 1.0 }'
        )
    if isinstance(surface, Sphere) and isinstance(rim, _DeclaredRim):
        reach = max(math.hypot(x, y) for x, y in rim.outline())
        if reach >= surface.radius:
            raise ValueError(
                f"rim reaches {reach:.4g} from the axis, and the sphere ends at surface.radius = "
                f"{surface.radius:g}. Use a larger radius or a smaller rim"
            )


def _unit_superellipse(exponent: float) -> _Outline:
    angles = (2 * math.pi * step / _CURVE_POINTS for step in range(_CURVE_POINTS))
    rays = ((math.cos(angle), math.sin(angle)) for angle in angles)
    scaled = ((x, y, (abs(x) ** exponent + abs(y) ** exponent) ** (-1 / exponent)) for x, y in rays)
    return [(x * radius, y * radius) for x, y, radius in scaled]


def _clearance(outline: _Outline) -> float:
    """The distance from a polygon's centroid to its nearest side; 0 for a centroid outside it."""
    corners = [complex(*point) for point in outline]
    sides = [(a, b) for a, b in zip(corners, corners[1:] + corners[:1], strict=True) if a != b]
    areas = [(a.conjugate() * b).imag for a, b in sides]
    if not sum(areas):
        return 0.0
    centroid = sum((a + b) * area for (a, b), area in zip(sides, areas, strict=True)) / (3 * sum(areas))
    sides = [(a - centroid, b - centroid) for a, b in sides]
    if abs(sum(cmath.phase(a.conjugate() * b) for a, b in sides)) < math.pi:
        return 0.0
    return min(abs(a + (b - a) * min(max((a / (a - b)).real, 0), 1)) for a, b in sides)
