"""Round reflectors on their way out: as a table of radius and height, or a NURBS surface of revolution."""

import numpy as np
from scipy.interpolate import CubicSpline, make_interp_spline

from greco_opt.base.arrays import Floats
from greco_opt.base.conventions import MAX_PROFILE_POINTS
from greco_opt.formats.shapes.nurbs import Patch
from greco_opt.formats.shapes.profile_table import profile_text
from greco_opt.formats.shapes.revolution import control_radii, revolved
from greco_opt.geometry.exchange.profiles import is_centred_circle, radial_reach
from greco_opt.geometry.reflector import HeightReflector, Reflector
from greco_opt.geometry.rims.rim import Rim
from greco_opt.geometry.surfaces.height_field import HeightField
from greco_opt.geometry.surfaces.net import DEGREE
from greco_opt.geometry.surfaces.profile import Profile

# In wavelengths, how closely a table's spline follows the surface. It changes the field by under -75 dB.
_TABLE_ERROR = 1e-5
# In wavelengths, how far a surface may be out of round. A layout's rounded numbers leave less.
_OUT_OF_ROUND = 1e-4
_LEAST_STEPS = 200


def lathe_table(reflector: Reflector, wavelength: float) -> str | None:
    """CSV of the profile in the reflector's own frame, from its hole to its rim. None unless it is round."""
    if not isinstance(reflector, HeightReflector):
        return None
    surface, rim = reflector.surface, reflector.rim
    if not (is_centred_circle(rim) and is_revolved(surface, rim, wavelength)):
        return None
    return profile_text(profile_points(surface, radial_reach(rim), wavelength))


def is_revolved(surface: HeightField, rim: Rim, wavelength: float) -> bool:
    """Whether the heights inside a rim depend on the distance from the z axis alone."""
    if isinstance(surface, Profile):
        return True
    xy = rim.lattice(40)
    error = surface.at(xy).z - _section(surface, np.hypot(*xy.T))
    return bool(np.abs(error).max() <= _OUT_OF_ROUND * wavelength)


def profile_points(surface: HeightField, radii: tuple[float, float], wavelength: float) -> Floats:
    """Radius and height (point, 2) in metres along +x, in even steps that a cubic spline can join."""
    steps = _LEAST_STEPS
    while True:
        radius = np.linspace(*radii, 4 * steps + 1)
        z = _section(surface, radius)
        error = np.abs(CubicSpline(radius[::4], z[::4])(radius) - z).max()
        if error <= _TABLE_ERROR * wavelength or steps == MAX_PROFILE_POINTS - 1:
            return np.column_stack([radius, z])[::4]
        steps = min(2 * steps, MAX_PROFILE_POINTS - 1)


def revolved_patch(profile: Profile, rim: Rim) -> Patch:
    """The exact surface of revolution. It ends at a rim and hole that are circles about its axis."""
    spline, (inner, outer) = profile.spline, radial_reach(rim)
    if is_centred_circle(rim) and not np.allclose(profile.radii, (inner, outer), rtol=0, atol=1e-12 * outer):
        kept = spline.t[DEGREE + 1 : -DEGREE - 1]
        kept = kept[np.minimum(kept - inner, outer - kept) > 1e-6 * outer]
        knots = np.r_[[inner] * (DEGREE + 1), kept, [outer] * (DEGREE + 1)]
        radii = control_radii(knots)
        spline = make_interp_spline(radii, profile.along(radii)[0], DEGREE, knots)
    return revolved(spline)


def _section(surface: HeightField, radius: Floats) -> Floats:
    return surface.at(np.outer(radius, (1.0, 0.0))).z
