"""The `[[blockage]]` tables."""

import math
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from greco_opt.spec.fields import LENGTH, LengthUnit, Positive, Section, Triple


class DiskBody(Section):
    """A disk normal to z."""

    kind: Literal["disk"]
    center: Annotated[Triple, LENGTH]
    """Its middle."""
    diameter: Annotated[Positive, LENGTH]
    """Its width."""


class CylinderBody(Section):
    """A round strut or housing."""

    kind: Literal["cylinder"]
    start: Annotated[Triple, LENGTH]
    """The centre of one flat end."""
    end: Annotated[Triple, LENGTH]
    """The centre of the other."""
    diameter: Annotated[Positive, LENGTH]
    """Its width."""

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if math.dist(self.start, self.end) < 1e-9 * self.diameter:
            raise ValueError('start and end are the same point. Move one, or use kind = "disk"')
        return self


class BoxBody(Section):
    """A rectangular block."""

    kind: Literal["box"]
    center: Annotated[Triple, LENGTH]
    """Its middle."""
    size: Annotated[tuple[Positive, Positive, Positive], LENGTH]
    """Full widths along the box's own axes."""
    euler_deg: Triple = (0.0, 0.0, 0.0)
    """Turns of the antenna frame about z, the new y and the new z."""


class BodyFile(Section):
    """A body from a CAD or mesh file, in the antenna frame."""

    kind: Literal["file"]
    path: Path
    """A STEP, IGES, STL, OBJ or geomdl JSON file."""
    length_unit: LengthUnit | None = None
    """The file's unit, where it states none."""


BodySpec = Annotated[DiskBody | CylinderBody | BoxBody | BodyFile, Field(discriminator="kind")]
