"""Low-order surface modes, for the search that uses no gradient."""

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.geometry.surfaces.net import fit_heights
from greco_opt.synthesis.checkpoint import Params
from greco_opt.synthesis.design.surface import SurfaceBlock

# Wavelengths RMS of a mode of degree 1, either way. Higher degrees get less, so that slopes stay alike.
_RANGE = 0.12


class Modes:
    """Polynomials x^i y^j made orthonormal over the rim: Zernike's, on a circle. A profile has powers of ρ.

    Amplitudes are RMS heights in wavelengths.
    """

    def __init__(self, surface: SurfaceBlock, order: int, wavelength: float) -> None:
        symmetry = surface.symmetry
        xy = surface.rim.lattice(max(48, 3 * max(surface.net.heights.shape)), with_edge=False)
        x, y = ((xy - surface.rim.center) / surface.rim.diameter).T
        terms = {
            (f"x{i}_y{degree - i}", degree): x**i * y ** (degree - i)
            for degree in range(order + 1)
            for i in range(degree, -1, -1)
            if not (i % 2 and symmetry in ("yz", "both"))
            and not ((degree - i) % 2 and symmetry in ("xz", "both"))
        }
        if symmetry == "axial":
            terms = {(f"r{degree}", degree): np.hypot(x, y) ** degree for degree in range(order + 1)}
        modes, triangle = np.linalg.qr(np.column_stack([*terms.values()]))
        modes *= np.sign(np.diag(triangle)) * np.sqrt(len(xy)) * wavelength
        # The first is the constant, which only moves the whole surface.
        self.ranges = {
            f"mode_{name}_wavelengths": (-_RANGE / degree**0.5, _RANGE / degree**0.5)
            for name, degree in [*terms][1:]
        }
        self._heights = fit_heights(surface.net, xy, modes[:, 1:]).reshape(-1, len(self.ranges))

    def deviation(self, params: Params) -> Floats:
        """(control point,), in metres."""
        return self._heights @ np.array([params[name] for name in self.ranges])
