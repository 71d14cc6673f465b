"""Profiles from a user's points, and the rims that they serve."""

from collections.abc import Callable

import numpy as np
import shapely

from greco_opt.base.arrays import Floats
from greco_opt.base.errors import InputError
from greco_opt.geometry.rims.ellipse import ellipse_rim
from greco_opt.geometry.rims.rim import Rim
from greco_opt.geometry.surfaces.profile import Profile, SplineProfile

# A rim may pass a profile's end by this share of its outer radius, as rounded numbers make it do.
_SLACK = 1e-4


def profile_through(points: Floats, wavelength: float, where: Callable[[int], str]) -> SplineProfile:
    """The spline through radii and heights (point, 2) in metres, listed outward or inward.

    `where` names a point by its index, to start a message. `wavelength` is the shortest, in metres.

    Raises:
        InputError: They are no function z(ρ).
    """
    radii = points[:, 0]
    if len(points) < 2:
        raise InputError(f"{where(0)} is the only point, and a profile needs two or more. Add the others.")
    if (is_negative := radii < -1e-9 * np.ptp(radii)).any():
        raise InputError(
            f"{where(int(is_negative.argmax()))}: the radius is negative. Give one half of the section, "
            "from the axis outward, with each radius before its height."
        )
    way = -1 if radii[-1] < radii[0] else 1
    steps = way * np.diff(radii)
    if (is_stuck := steps <= 1e-9 * np.ptp(radii)).any():
        index = int(is_stuck.argmax())
        fault = "turns back" if steps[index] < 0 else "is repeated"
        raise InputError(
            f"{where(index + 1)}: the radius {fault}. Give one height for each radius, in order, "
            "and of the lit face alone."
        )
    return SplineProfile.through(np.maximum(radii[::way], 0), points[::way, 1], wavelength)


def with_rim(profile: Profile, rim: Rim | None, name: str) -> tuple[Profile, Rim]:
    """A profile and the rim given or, without one, the circle and the hole at which it ends.

    Raises:
        InputError: The rim does not lie within the profile's radii. `name` is the profile's key or file.
    """
    inner, outer = profile.radii
    if rim is None:
        return profile, ellipse_rim((0.0, 0.0), (outer, outer), 0.0, 2 * inner)
    nearest, farthest = radial_reach(rim)
    if nearest < inner - _SLACK * outer or farthest > outer * (1 + _SLACK):
        cure = "Shrink the rim" if farthest > outer * (1 + _SLACK) else "Give the rim a larger hole_diameter"
        raise InputError(
            f"{name} runs from {inner:.6g} to {outer:.6g} m off its axis, and the rim from {nearest:.6g} to "
            f"{farthest:.6g} m. {cure}, extend the profile, or leave the rim out."
        )
    return profile, rim


def radial_reach(rim: Rim) -> tuple[float, float]:
    """The least and the greatest distance of a rim's metal from the z axis, in metres."""
    is_centred = np.hypot(*rim.center) <= 1e-12 * rim.diameter and rim.hole_diameter
    nearest = rim.hole_diameter / 2 if is_centred else rim.polygon.distance(shapely.Point(0, 0))
    return float(nearest), float(np.hypot(*rim.outline.T).max())
