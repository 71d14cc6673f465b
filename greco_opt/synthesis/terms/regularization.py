"""Mild penalties that keep a surface smooth and in place where the pattern hardly depends on it."""

from functools import cached_property

import numpy as np
from scipy import sparse

from greco_opt.base.arrays import Floats
from greco_opt.geometry.rims.rim import Rim
from greco_opt.geometry.surfaces.net import Net, roughness

# In dB for a square wavelength of mean third difference, and of mean height.
_RIPPLE_COST = 0.0005
_DRIFT_COST = 0.02
# In dB for each control point that strays, and each bend, at twice its free allowance.
_EXCESS_COST = 0.05
# Wavelengths that a control point may stand beyond twice the largest deviation inside the rim.
_FREE_STRAY = 1.0
# Wavelengths. Physical optics fails on tighter bends, and an optimiser would make use of that.
_FREE_RADIUS = 3.0
# A move along z turns the beam's phase against the loop's correction, which seems to gain and never does.
_PISTON_WEIGHT = 30.0


class Regularization:
    """Ripple, drift along z, tight bends and control points that stray. Heights are flat."""

    def __init__(self, unshaped: Net, rim: Rim, wavelength: float) -> None:
        self._unshaped, self._wavelength = unshaped.heights.ravel(), wavelength
        self._inside = unshaped.matrix(rim.lattice(40, with_edge=False), (0, 0))
        self._mean = self._inside.mean(axis=0) * (np.sqrt(_DRIFT_COST) / wavelength)
        self._ripple = roughness(unshaped, 3) * (_RIPPLE_COST / wavelength**2 / unshaped.heights.size)
        # A cubic's second derivatives peak on its knots.
        bends = unshaped.matrix(unshaped.knot_lattice(1).reshape(-1, 2), (2, 0), (1, 1), (0, 2))
        self._measures = sparse.vstack([bends, sparse.eye_array(len(self._unshaped))], format="csr")
        self._measures_transposed = self._measures.T.tocsr()

    @cached_property
    def move_products(self) -> Floats:
        """P (control point, control point), in which a move m has the size mᵀPm.

        That is the mean square of the phase by which it turns a reflected wave, with its mean counted over.
        """
        products = (self._inside.T @ self._inside).toarray() / self._inside.shape[0]
        mean = self._inside.mean(axis=0)
        return (products + _PISTON_WEIGHT * np.outer(mean, mean)) * (4 * np.pi / self._wavelength) ** 2

    def allowances(self, heights: Floats) -> Floats:
        """How large each bend and each control point's deviation may be for free, near these heights."""
        allowed = np.full(self._measures.shape[0], 1 / (_FREE_RADIUS * self._wavelength))
        # A defocus doubles from the rim to the net's corners.
        largest = np.abs(self._inside @ (heights - self._unshaped)).max()
        allowed[-len(heights) :] = 2 * largest + _FREE_STRAY * self._wavelength
        return allowed

    def penalty(self, heights: Floats, allowances: Floats) -> tuple[float, Floats]:
        """In dB, and its gradient (control point,)."""
        deviation = heights - self._unshaped
        used = self._measures @ deviation / allowances
        excess = used - np.clip(used, -1, 1)
        quadratic = self._ripple @ deviation + self._mean * (self._mean @ deviation)
        hinge = self._measures_transposed @ (_EXCESS_COST * excess / allowances)
        return float(quadratic @ deviation + _EXCESS_COST * excess @ excess), 2 * (quadratic + hinge)

    def hessian(self, heights: Floats, allowances: Floats) -> Floats:
        """(control point, control point), counting the allowances that are nearly used up."""
        near = np.abs(self._measures @ (heights - self._unshaped)) > 0.8 * allowances
        excess = (self._measures_transposed * (_EXCESS_COST * near / allowances**2)) @ self._measures
        return 2 * ((self._ripple + excess).toarray() + np.outer(self._mean, self._mean))
