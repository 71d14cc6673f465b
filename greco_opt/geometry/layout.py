"""The classical antennas, from a few dimensions (docs/antenna.md). All are symmetric about the xz plane."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.interpolate import CubicSpline

from greco_opt.base.arrays import Floats
from greco_opt.base.errors import InputError

Kind = Literal["single", "gregorian", "cassegrain", "ring_focus"]

# A subreflector reaches past the rays to the main rim by this share of their angle at the feed. Its own rim
# would otherwise dim the aperture's edge by 6 dB.
_OVERSIZE = 0.15
_FEED_ANGLE, _RING_FEED_ANGLE = math.radians(20), math.radians(38)
_MAX_PASSES = 200
# In wavelengths, how closely the spline through a ring focus's points follows its ellipse.
_PROFILE_ERROR = 2e-4


@dataclass(frozen=True)
class ConicMirror:
    """A subreflector whose foci are the feed and the paraboloid's focus. Its rim is a plane ellipse."""

    eccentricity: float
    axis_tilt: float
    """Of the line from the feed to the focus: radians from +z toward +x."""
    ends: Floats
    """(2, 2), x and z of the rim's two points in the plane of symmetry."""
    width: float
    """Of the rim, along y."""
    facing: float
    """Of the normal to the rim's plane, on the lit side: radians from +z toward +x."""

    @property
    def length(self) -> float:
        """Of the rim, in the plane of symmetry."""
        return math.dist(*self.ends)


@dataclass(frozen=True)
class RingMirror(ConicMirror):
    """An ellipse turned about z. Its foci are the feed and the main reflector's ring, and it has a tip."""

    profile: Floats
    """(point, 2), radius and z from the tip to the rim."""


@dataclass(frozen=True)
class Optics:
    """A paraboloid, or for a `RingMirror` a parabola moved off the axis, with its feed and any subreflector.

    The aperture is a circle. Lengths are in metres.
    """

    diameter: float
    focal_length: float
    offset: float
    """x of the aperture's centre."""
    feed: Floats
    """(2,), x and z."""
    aim: Floats
    """(2,), where the central ray meets the first mirror."""
    feed_angle: float
    """Half the angle that the first mirror subtends at the feed, in radians."""
    subreflector: ConicMirror | None = None

    @property
    def room_for_horn(self) -> float:
        """The radius of the largest horn that casts no shadow, or none beyond the subreflector's."""
        if self.offset:
            edge = self.offset - self.diameter / 2
        else:
            edge = self.subreflector.width / 2 if self.subreflector else 0.0
        if self.subreflector is None or isinstance(self.subreflector, RingMirror):
            return edge
        # The innermost ray that counts runs through the focus to that edge, and on along +z.
        along = _direction(2 * math.atan(edge / (2 * self.focal_length)))
        x, below = self.feed[0], self.focal_length - self.feed[1]
        return min(edge - x, abs(x * along[1] - below * along[0]))


def single_layout(diameter: float, focal_length: float, clearance: float | None) -> Optics:
    """One reflector, its rim `clearance` from the feed's line along z. None centres it. In metres."""
    offset = 0.0 if clearance is None else diameter / 2 + clearance
    aim = np.array([offset, offset**2 / (4 * focal_length)])
    angle = _half_angle(diameter, focal_length, offset)
    return Optics(diameter, focal_length, offset, np.array([0, focal_length]), aim, angle)


def dual_layout(
    kind: Kind,
    diameter: float,
    focal_length: float,
    clearance: float | None,
    subreflector_diameter: float,
    feed_angle: float | None,
) -> Optics:
    """A Gregorian or Cassegrain that acts as a centred paraboloid, and so adds no cross-polarisation.

    Args:
        kind: "gregorian" or "cassegrain".
        diameter, focal_length: Of the main reflector, in metres.
        clearance: The gap along x from the beam to the nearest of the subreflector, the feed and the
            focus. None centres the antenna.
        subreflector_diameter: The greater axis of its rim.
        feed_angle: Half the angle that the subreflector subtends at the feed, in radians. None chooses it.

    Raises:
        InputError: No such antenna exists.
    """
    offset = 0.0 if clearance is None else diameter / 2 + clearance
    # A Cassegrain's subreflector follows the main one outward, so the offset that clears it is iterated.
    for _ in range(_MAX_PASSES):
        layout = _confocal(kind, diameter, focal_length, offset, subreflector_diameter, feed_angle)
        if clearance is None:
            return layout
        assert layout.subreflector is not None
        needed = diameter / 2 + clearance + max(0.0, layout.feed[0], *layout.subreflector.ends[:, 0])
        if abs(needed - offset) < 1e-9 * diameter:
            return layout
        if (offset := needed) > 10 * diameter:
            break
    raise InputError("no offset takes the beam clear of this subreflector. Make it smaller.")


def ring_focus_layout(
    diameter: float,
    focal_length: float,
    subreflector_diameter: float,
    feed_angle: float | None,
    wavelength: float,
) -> Optics:
    """An axially displaced ellipse: the axial ray goes to the outer rim, and the widest to the hole.

    The main profile is z = (ρ - r)² / 4F, for a subreflector of radius r. Its points follow the ellipse to a
    small part of `wavelength`. The other arguments and the errors are those of `dual_layout`.
    """
    radius = subreflector_diameter / 2
    widest = 2 * math.atan((diameter / 2 - radius) / (2 * focal_length))
    feed_angle = _checked_angle(feed_angle, min(_RING_FEED_ANGLE, 0.6 * widest), widest)
    ring, tip = np.array([radius, focal_length]), np.array([0, focal_length + radius / math.tan(widest)])
    feed = np.array(
        [0, focal_length - radius * (1 / math.tan(feed_angle / 2) - 1 / math.tan(widest / 2)) / 2]
    )
    axis, path = ring - feed, math.dist(feed, tip) + math.dist(tip, ring)
    for steps in range(4, 400, 2):
        rays = _direction(np.linspace(0, feed_angle, 2 * steps + 1))
        points = feed + rays * ((path**2 - axis @ axis) / (2 * (path - rays @ axis)))[:, None]
        if (
            np.abs(CubicSpline(*points[::2].T)(points[:, 0]) - points[:, 1]).max()
            < _PROFILE_ERROR * wavelength
        ):
            break
    ends = points[-1] * np.array([[-1, 1], [1, 1]])
    mirror = RingMirror(math.hypot(*axis) / path, math.atan2(*axis), ends, 2 * radius, math.pi, points[::2])
    return Optics(diameter, focal_length, 0.0, feed, tip, feed_angle, mirror)


def _checked_angle(feed_angle: float | None, default: float, widest: float) -> float:
    if feed_angle is not None and feed_angle >= widest:
        raise InputError(
            f"the feed's angle must be less than the main reflector's {math.degrees(widest):.1f}° at its "
            "focus. Narrow it, or shorten the focal length."
        )
    return default if feed_angle is None else feed_angle


def _confocal(
    kind: Kind, diameter: float, focal_length: float, offset: float, size: float, feed_angle: float | None
) -> Optics:
    widest = _half_angle(diameter, focal_length, offset)
    # A wider beam would graze an offset hyperboloid.
    default = min(_FEED_ANGLE, (0.42 if kind == "cassegrain" else 0.6) * widest)
    feed_angle = _checked_angle(feed_angle, default, widest)
    # The equivalent paraboloid's focal length over the real one, and the tangent of half the offset angle.
    gain = diameter / (4 * focal_length * math.tan(feed_angle / (1 + _OVERSIZE) / 2))
    slope = offset / (2 * focal_length)
    # A conic scales the tangents of half angles from its axis by m = (e - 1)/(e + 1).
    half_sum = (gain + (1 + slope**2) / gain) / 2
    m = (half_sum - math.sqrt(half_sum**2 - 1)) * (1 if kind == "cassegrain" else -1)
    eccentricity = (1 + m) / (1 - m)
    # Mizuguchi's condition, with the feed's axis on the central ray: tan(β/2) = m² tan((β + θ0)/2).
    root = math.sqrt(max((1 - m * m) ** 2 - (2 * m * slope) ** 2, 0))
    tilt = 2 * math.atan(2 * m * m * slope / (1 - m * m + root))
    central = 2 * math.atan(math.tan(tilt / 2) / m)

    # From the feed, with the foci a unit apart: the central ray, and those to the rim in the xz plane.
    angles = central + feed_angle * np.array([0, -1, 1])
    latus = (1 / eccentricity - eccentricity) / 2
    inverse_distances = (1 - eccentricity * np.cos(angles)) / latus
    if inverse_distances.min() <= 0:
        raise InputError("the outer rays miss every hyperboloid. Lengthen the focal length.")
    hits = _direction(tilt + angles) / inverse_distances[:, None]
    # The plane of the rim cuts the feed's cone in an ellipse.
    length = math.dist(hits[1], hits[2])
    width = 2 * math.sin(feed_angle) / math.sqrt(inverse_distances[1] * inverse_distances[2])
    spacing = size / max(length, width)
    feed = np.array([0, focal_length]) - spacing * _direction(tilt)
    chord = hits[2] - hits[1]
    mirror = ConicMirror(
        eccentricity, tilt, feed + spacing * hits[1:], spacing * width, math.atan2(chord[1], -chord[0])
    )
    return Optics(diameter, focal_length, offset, feed, feed + spacing * hits[0], feed_angle, mirror)


def _half_angle(diameter: float, focal_length: float, offset: float) -> float:
    """Of the cone from the focus to the main rim."""
    upper, lower = ((offset + side * diameter / 2) / (2 * focal_length) for side in (1, -1))
    return math.atan(upper) - math.atan(lower)


def _direction(angle: float | Floats) -> Floats:
    """(..., 2), x and z at an angle from +z toward +x."""
    return np.stack([np.sin(angle), np.cos(angle)], axis=-1)
