"""A reflector's shape as design variables: the heights of its net's control points."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from greco_opt.base.arrays import Floats
from greco_opt.base.errors import InputError, warn
from greco_opt.em.antenna import Antenna
from greco_opt.em.graph.frozen import Gradient
from greco_opt.em.graph.frozen_channel import Freedom
from greco_opt.em.roundness import radii, why_not_round
from greco_opt.geometry.reflector import HeightReflector
from greco_opt.geometry.surfaces.height_field import HeightField
from greco_opt.geometry.surfaces.net import Net, fitted, flat_net, roughness
from greco_opt.geometry.surfaces.profile import ProfileNet
from greco_opt.synthesis.design.design import Block
from greco_opt.synthesis.design.symmetry import MAX_MODELLED_VARIABLES, symmetry_basis
from greco_opt.synthesis.settings import SurfaceShaping

# Wavelengths. A fit that errs by this much moves the field by about -20 dB there.
_POOR_FIT = 0.01
_RIPPLE_SHARE = 0.01
# The next reflector can undo a subreflector's phase, but only for moves that are not too long.
_VALLEY_SHARE = 0.02


class SurfaceBlock(Block):
    """z of the control points in metres, flattened from (along x, along y) unless they are a profile's.

    Args:
        antenna: As the spec gives it. The net is fitted to its reflector `mirror`, in that one's frame.
        shape: Control points along x and y, or along the profile.
        shaping: Its symmetry and limits.
    """

    def __init__(
        self, antenna: Antenna, mirror: int, shape: tuple[int, ...], shaping: SurfaceShaping
    ) -> None:
        wavelength, symmetry = min(antenna.wavelengths), shaping.symmetry
        self._reflector = unshaped = antenna.reflectors[mirror].as_height_field(wavelength)
        self.unshaped, self.rim, self.frame = unshaped.surface, unshaped.rim, unshaped.frame
        self.mirror, self.symmetry, self.limits = mirror, symmetry, shaping.limits
        self.freedom = Freedom(frozenset([mirror]))
        self.is_main = mirror == len(antenna.reflectors) - 1
        self.name = "reflector" if self.is_main else f"subreflector_{mirror + 1}"
        self.table = "shaping" if self.is_main else f"subreflector.{mirror}.shaping"
        """Where the spec says how to shape it."""
        net: Net = flat_net(self.rim, (shape[0], shape[-1]))
        if symmetry == "axial":
            if reason := why_not_round(HeightReflector(self.unshaped, self.rim), wavelength):
                raise InputError(
                    'shaping.symmetry = "axial" turns each shaped mirror about its own z axis, but in its '
                    f"own frame {antenna.name(mirror)} {reason}. Change that, or choose another symmetry."
                )
            net = ProfileNet(*radii(unshaped), np.zeros(max(shape)))
        self.net, self.fit_error = fitted(net, self.unshaped, self.rim)
        self.nominal = self.net.heights.ravel()
        if self.fit_error > _POOR_FIT * wavelength:
            warn(
                f"The net follows the unshaped surface only to {self.fit_error / wavelength:.3f} "
                f"wavelengths. Raise {self.table}.control_points to keep its detail."
            )
        self._fine = self._coarse = symmetry_basis(self.net, symmetry)
        self.is_large = self._fine.shape[1] > MAX_MODELLED_VARIABLES
        """Whether it first moves as a net with half as many knot spans."""
        if self.is_large:
            self._coarse = symmetry_basis(self.net, symmetry, halved=True)

    def applied(self, antenna: Antenna, values: Floats) -> Antenna:
        reflectors = list(antenna.reflectors)
        reflectors[self.mirror] = replace(self._reflector, surface=self.surface(values))
        return replace(antenna, reflectors=tuple(reflectors))

    def gradient(self, values: Floats, adjoint: Gradient) -> Floats:
        return adjoint.on_heights[self.mirror]

    def basis(self, fine: bool) -> sparse.csr_array:
        return self._fine if fine else self._coarse

    def damping(self, phase: Floats, fine: bool) -> Floats:
        moves = self.basis(fine)
        ripple = (moves.T @ roughness(self.net, 2) @ moves).toarray() * (
            _RIPPLE_SHARE * np.trace(phase) / len(phase)
        )
        return ripple if self.is_main else ripple + _VALLEY_SHARE * phase

    def surface(self, heights: Floats) -> Net:
        """The net with these heights."""
        return self.net.with_heights(heights)

    def symmetric(self, heights: Floats) -> Floats:
        """The nearest heights whose deviation has the block's symmetry."""
        return self.nominal + self._fine @ (self._fine.T @ (heights - self.nominal))

    def fitted(self, surface: HeightField) -> Floats:
        """The heights that best follow another surface. One on the same net is kept to the last bit."""
        if isinstance(surface, Net) and surface.heights.shape == self.net.heights.shape:
            given, own = ([(axis.start, axis.end) for axis in each.axes] for each in (surface, self.net))
            if np.allclose(given, own, 1e-12, 0):
                return surface.heights.ravel()
        return fitted(self.net, surface, self.rim)[0].heights.ravel()
