"""The `[[subreflector]]` tables."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from greco_opt.spec.fields import LENGTH, Number, Positive, Section, Triple
from greco_opt.spec.sections.reflector import (
    Paraboloid,
    Plane,
    Profile,
    RimSpec,
    Sphere,
    SurfaceFile,
    check_rim_on_surface,
)
from greco_opt.spec.sections.settings import NetSize

MAX_SUBREFLECTORS = 7


class Conic(Section):
    """An ellipsoid or a hyperboloid: its sheet that lies nearest the xy plane of the subreflector's frame."""

    kind: Literal["conic"]
    foci: Annotated[tuple[Triple, Triple], LENGTH]
    """Two points in the antenna frame."""
    eccentricity: Annotated[Number, Field(gt=0, le=1e6)]
    """Under 1 for an ellipsoid, over 1 for a hyperboloid."""

    @model_validator(mode="after")
    def _not_degenerate(self) -> Self:
        if self.foci[0] == self.foci[1]:
            raise ValueError('the two foci are the same point. Move one, or use kind = "sphere"')
        if math.isclose(self.eccentricity, 1):
            raise ValueError('eccentricity is 1, which has only one focus. Use kind = "paraboloid"')
        return self


class SubreflectorShaping(Section):
    """How the optimiser may change a subreflector."""

    control_points: NetSize | None = None
    """Size of the cubic net along its own x and y, or one number along its profile. By default the longer
    side has a point for each 2.5 wavelengths, from 6 to 10.
    """
    max_deviation: Annotated[Positive | None, LENGTH] = None
    """Largest height from the unshaped surface, along its own z, inside the rim."""
    min_curvature_radius: Annotated[Positive | None, LENGTH] = None
    """Smallest principal radius of curvature, inside the rim."""


class Subreflector(Section):
    """A mirror between the feed and the main reflector: a height field in its own frame, lit from +z."""

    surface: Annotated[
        Conic | Paraboloid | Sphere | Plane | Profile | SurfaceFile, Field(discriminator="kind")
    ]
    """A `conic` is placed by its foci, in the antenna frame. Any other kind is in the mirror's own frame, and
    a file must be one smooth sheet over the rim. The exception is a geomdl file that a run wrote, which is
    placed as that run had it.
    """
    rim: RimSpec | None = None
    """Outline projected on its own xy plane. Only a `profile` or a `file` surface may go without."""
    origin: Annotated[Triple, LENGTH] = (0.0, 0.0, 0.0)
    """The origin of its own frame, in the antenna frame."""
    euler_deg: Triple = (0.0, 0.0, 0.0)
    """Its own axes: turns of the antenna frame about z, the new y and the new z."""
    shaping: SubreflectorShaping | None = None
    """Without this table it is held still."""

    @model_validator(mode="after")
    def _rim_on_surface(self) -> Self:
        check_rim_on_surface(self.surface, self.rim)
        return self
