"""Whether an antenna is a body of revolution about z, whose fields go round that axis as cos φ and sin φ."""

import numpy as np

from greco_opt.base.arrays import Complexes, Floats
from greco_opt.em.sources.source import Source
from greco_opt.geometry.reflector import HeightReflector, Reflector
from greco_opt.geometry.rims.ellipse import EllipseRim
from greco_opt.geometry.rims.rim import unit_circle

# Wavelengths by which a round part may stray from round.
_SLACK = 1e-4
# No harmonic under the twelfth passes for the first.
_SPOKES, _RINGS = 13, 40


def why_not_round(reflector: Reflector, wavelength: float) -> str | None:
    """In a few words that follow its name. None for a surface of revolution about the antenna's z axis."""
    rim, frame, slack = reflector.rim, reflector.frame, _SLACK * wavelength
    if not isinstance(reflector, HeightReflector):
        return "is a mesh"
    if not isinstance(rim, EllipseRim) or np.ptp(rim.semi_axes) > slack:
        return "has a rim that is no circle"
    if np.hypot(*frame.axes[2, :2]) * rim.diameter > slack:
        return "is tilted"
    if np.hypot(*frame.from_local(np.append(rim.center, 0))[:2]) > slack:
        return "is off the z axis"
    rings = np.linspace(*radii(reflector), _RINGS)[:, None, None] * unit_circle(_SPOKES)
    if np.ptp(reflector.surface.at(rim.center + rings).z, axis=1).max() > slack:
        return "has a surface that is not round"
    return None


def radii(reflector: HeightReflector) -> tuple[float, float]:
    """Those of a round reflector's hole and rim, in metres."""
    return reflector.rim.hole_diameter / 2, reflector.rim.diameter / 2


def profile(reflector: HeightReflector, radius: Floats) -> tuple[Floats, Floats]:
    """A round reflector's z and dz/dρ (point,) in the antenna frame, at `radius` (point,) in metres."""
    z, slope, _ = reflector.surface.at(reflector.rim.center + radius[:, None] * (1, 0))
    sign = np.sign(reflector.frame.axes[2, 2])
    return reflector.frame.origin[2] + sign * z, sign * slope


def ring_field(source: Source, radius: Floats, z: Floats, spokes: int = _SPOKES) -> Complexes:
    """E along ρ, φ and z (3, ring, spoke), at even steps from +x round each of the rings (ring,)."""
    cos, sin = unit_circle(spokes).T
    points = np.stack(np.broadcast_arrays(radius[:, None] * cos, radius[:, None] * sin, z[:, None]), axis=-1)
    x, y, along = source.near_field(points.reshape(-1, 3))[0].T.reshape(3, -1, spokes)
    return np.array([x * cos + y * sin, y * cos - x * sin, along])


def unround_share(source: Source, reflector: HeightReflector) -> float:
    """The RMS of a wave's other harmonics than the first on a round reflector, over its whole RMS there."""
    radius = np.linspace(*radii(reflector), _RINGS + 1)[1:]
    power = radius @ np.sum(
        np.abs(np.fft.fft(ring_field(source, radius, profile(reflector, radius)[0]))) ** 2, 0
    )
    return float(np.sqrt((power[0] + power[2:-1].sum()) / max(power.sum(), 1e-300)))
