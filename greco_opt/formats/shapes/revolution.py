"""A cubic spline z(ρ) as the rational patch that it sweeps about the z axis, and back."""

import numpy as np
from scipy.interpolate import BSpline

from greco_opt.base.arrays import Floats
from greco_opt.formats.shapes.nurbs import Patch

# The unit circle as a rational quadratic, with x + jy for each control point.
_CIRCLE = np.array([1, 1 + 1j, 1j, -1 + 1j, -1, -1 - 1j, -1j, 1 - 1j, 1])
_WEIGHTS = np.resize([1, np.sqrt(0.5)], len(_CIRCLE))
_KNOTS = np.repeat(np.linspace(0, 1, 5), [3, 2, 2, 2, 3])
# IGES keeps ten digits.
_ROUNDING = 2e-8


def revolved(spline: BSpline) -> Patch:
    """The exact surface of a clamped cubic z(ρ). Its u is ρ, and its v runs from x toward y, 0 to 1."""
    xy = np.outer(control_radii(spline.t), _CIRCLE)
    points = np.dstack([xy.real, xy.imag, np.broadcast_to(spline.c[:, None], xy.shape)]) + 0.0
    return Patch((3, 2), (spline.t, _KNOTS), points, np.tile(_WEIGHTS, (len(xy), 1)))


def generatrix(patch: Patch) -> BSpline | None:
    """The inverse of `revolved`, wherever round z the patch starts. None for one of any other form."""
    if patch.degrees != (3, 2) or patch.weights.shape[1] != len(_CIRCLE) or patch.keep or patch.cut:
        return None
    xy, z = patch.points[..., :2] @ (1, 1j), patch.points[..., 2]
    inner, outer = np.abs(xy[[0, -1], 0])
    along, around = ((knots - knots[0]) / np.ptp(knots) for knots in patch.knots)
    if not (inner < outer and along[3] == 0 and along[-4] == 1):
        return None
    knots = np.interp(along, [0, 1], [inner * (inner > _ROUNDING * outer), outer])
    start = control_radii(knots) * xy[-1, 0] / outer
    strays = [
        min(np.abs(xy - np.outer(start, circle)).max() for circle in (_CIRCLE, _CIRCLE.conj())) / outer,
        np.ptp(z, axis=1).max() / outer,
        np.abs(patch.weights / patch.weights[0, 0] - _WEIGHTS).max(),
        np.abs(around - _KNOTS).max(),
    ]
    return BSpline(knots, z[:, 0].copy(), 3) if max(strays) < _ROUNDING else None


def control_radii(knots: Floats) -> Floats:
    """The Greville abscissae of clamped cubic knots: with control points there, ρ is the parameter."""
    return np.r_[knots[0], np.convolve(knots[2:-2], np.full(3, 1 / 3), "valid"), knots[-1]]
