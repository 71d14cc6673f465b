"""How far a mask reaches, as plain numbers that a user can hold against what was meant."""

from dataclasses import dataclass

import numpy as np
import shapely

from greco_opt.base.arrays import Floats
from greco_opt.mask.earth.view import EarthView
from greco_opt.mask.mask import Mask
from greco_opt.mask.parts import PointSet
from greco_opt.mask.regions import chart

Range = tuple[float, float]
# Near the limb a short step in the chart is a long one on the ground.
_SIDE = 2e-4


@dataclass(frozen=True)
class Extent:
    """The ranges, each (least, greatest), that a mask covers with its pointing error."""

    theta_deg: Range
    """The angle from the z axis."""
    u: Range | None
    """sin θ cos φ. None, like `v`, if the mask reaches behind the antenna."""
    v: Range | None
    """sin θ sin φ."""
    solid_angle_sr: float
    """Its solid angle, which is 0 for cuts and single stations."""
    longitude_deg: Range | None
    """West and east, within ±180°, so west is the greater across the antimeridian. None off the Earth."""
    latitude_deg: Range | None
    """South and north. None off the Earth."""

    def __str__(self) -> str:
        phrases = ["θ {:.2f}° to {:.2f}°".format(*self.theta_deg)]
        if self.longitude_deg and self.latitude_deg:
            for angles, sides in ((self.longitude_deg, "EW"), (self.latitude_deg, "NS")):
                phrases.append(" to ".join(f"{abs(angle):.1f}° {sides[angle < 0]}" for angle in angles))
        elif self.u and self.v:
            phrases.append("u {:z.4f} to {:z.4f}, v {:z.4f} to {:z.4f}".format(*self.u, *self.v))
        if self.solid_angle_sr:
            phrases.append(f"{self.solid_angle_sr:.3g} sr")
        return ", ".join(phrases)


def extent(mask: Mask, earth: EarthView | None) -> Extent:
    """The extent of a mask's region and stations, and of what lies on the Earth if there is a platform."""
    shapes = [shapely.multipoints(part.edge_points) for part in mask.parts if isinstance(part, PointSet)]
    shapes += [mask.region.shape] if mask.region else []
    points = shapely.get_coordinates(shapes)
    nearest, farthest = shapely.distance(shapes, shapely.Point(0, 0)).min(), chart.off_axis(points).max()
    u, v = _ranges(chart.to_uv(points)) if farthest <= np.pi / 2 + 1e-9 else (None, None)
    longitude = latitude = None
    if earth is not None:
        disc = shapely.Polygon(chart.from_vectors(earth.limb()))
        points = shapely.get_coordinates(shapely.segmentize(shapely.intersection(shapes, disc), _SIDE))
        if len(points):
            (west, east), latitude = _ranges(earth.places(chart.to_vectors(points), graze=True))
            longitude = ((west + 180) % 360 - 180, (east + 180) % 360 - 180)
    theta = (float(np.degrees(nearest)), float(np.degrees(farthest)))
    return Extent(theta, u, v, float(mask.region.solid_angle) if mask.region else 0.0, longitude, latitude)


def _ranges(points: Floats) -> list[Range]:
    return [(float(column.min()), float(column.max())) for column in points.T]
