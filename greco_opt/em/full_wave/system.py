"""The electric-field equation on round sheets, by Galerkin's method, and its adjoint for their heights.

With the radial, azimuthal and axial currents a, b and c, and the charge q, of `mesh.py`:

    Z = jπk Σ [ (a + b) g₀ (a + b)/2 + (a - b) g₂ (a - b)/2 + c g₁ c - q g₁ q/k² ]

Z is symmetric. It serves two polarisations: currents as a feed along x induces, and those turned by 90°.
"""

import numpy as np
from greco_opt.em.full_wave.kernel import RingKernel
from greco_opt.em.full_wave.mesh import Mesh
from scipy import linalg, sparse

from greco_opt.base.arrays import Complexes, Floats
from greco_opt.em.roundness import ring_field
from greco_opt.em.sources.source import Source
from greco_opt.geometry.rims.rim import unit_circle

_SPOKES = 13
# Radians: half the step over which the incident field's slope is taken.
_STEP = 0.01
# The harmonic of each term of Z.
_HARMONICS = (0, 2, 1, 1)
_AXIAL = 2


def kernel_of(mesh: Mesh, wavenumber: float, z: Floats) -> RingKernel:
    """For shapes near that whose points have these heights (point,)."""
    return RingKernel(wavenumber, mesh.radius[mesh.pairs], np.subtract(*z[mesh.pairs]))


class System:
    """The factored matrix of one shape, whose `heights` (2, point) are z and dz/dρ.

    Unknowns are (unknown, polarisation). Currents are a, b and c at the nodes: (3, node, polarisation).
    """

    def __init__(
        self, mesh: Mesh, kernel: RingKernel, wavenumber: float, heights: Floats, with_adjoint: bool = False
    ) -> None:
        self.mesh, self.wavenumber, (z, slope) = mesh, wavenumber, heights
        self.radius, self.z = mesh.radius[: mesh.nodes], z[: mesh.nodes]
        (radial, azimuthal, charge), (first, second) = mesh.basis, mesh.pairs
        axial = sparse.csr_array(radial * slope[:, None])
        self._currents = [each[: mesh.nodes] for each in (radial, azimuthal, axial)]
        self._terms = radial + azimuthal, radial - azimuthal, axial, charge
        self._factors = 1j * np.pi * wavenumber * np.array([0.5, 0.5, 1, -1 / wavenumber**2])
        self._green = kernel.at(z[first] - z[second], with_adjoint)
        self._green[..., second >= mesh.nodes] /= 2
        self._starts = np.searchsorted(first, np.arange(mesh.nodes + 1)).astype(np.int32)
        half = sum(
            factor * (term[: mesh.nodes].T @ (self._paired(self._green[0, harmonic]) @ term).toarray())
            for factor, term, harmonic in zip(self._factors, self._terms, _HARMONICS, strict=True)
        )
        self._lu = linalg.lu_factor(half + np.transpose(half), overwrite_a=True, check_finite=False)

    def incident(self, source: Source, shift: float = 0.0) -> Complexes:
        """What tests the currents: the source's E (3, node, polarisation) round each ring, `shift` higher."""
        field = ring_field(source, self.radius, self.z + shift, _SPOKES)
        harmonics = field @ unit_circle(_SPOKES) * (2 * np.pi / _SPOKES)
        harmonics[1] = harmonics[1, :, ::-1] * (-1, 1)
        return harmonics

    def solve(self, field: Complexes) -> Complexes:
        """The unknowns that a `field` like `incident` induces."""
        tested = sum(basis.T @ each for basis, each in zip(self._currents, field, strict=True))
        return linalg.lu_solve(self._lu, tested, check_finite=False)

    def currents(self, unknowns: Complexes) -> Complexes:
        """With each node's weight, so that they are ηJ dS for a radian of azimuth."""
        return np.array([basis @ unknowns for basis in self._currents])

    def adjoint(self, source: Source, unknowns: Complexes, weights: Complexes) -> tuple[Floats, Complexes]:
        """How the score Re Σ weights·currents follows the shape, through the currents.

        With the adjoint solution y = Z⁻¹ Bᵀ weights, the score changes by Re yᵀ (dV - dZ x).

        Args:
            unknowns: x, which `source` induced.
            weights: Like the currents, and not conjugated.

        Returns:
            The derivatives (2, point) with z and with dz/dρ, and the weights on `incident`.
        """
        mesh, step, adjoint = self.mesh, _STEP / self.wavenumber, self.solve(weights)
        on_incident, on_heights = self.currents(adjoint), np.zeros((2, len(mesh.radius)), complex)
        slope = (self.incident(source, step) - self.incident(source, -step)) / (2 * step)
        on_heights[0, : mesh.nodes] = np.sum(on_incident * slope, axis=(0, 2))
        both, crossed = np.hstack([unknowns, adjoint]), np.hstack([adjoint, unknowns])
        radial = mesh.basis.radial @ crossed
        direct = np.hstack([self.incident(source)[_AXIAL], weights[_AXIAL]])
        on_heights[1, : mesh.nodes] = np.sum(radial[: mesh.nodes] * direct, axis=1)

        def seen(green: Complexes, values: Complexes, sign: int) -> Complexes:
            """Each point's sum over its pairs. `sign` is -1 for a kernel that is odd in the rise."""
            matrix = self._paired(green)
            sums = sign * (matrix.T @ values[: mesh.nodes])
            sums[: mesh.nodes] += matrix @ values
            return sums

        for factor, term, harmonic in zip(self._factors, self._terms, _HARMONICS, strict=True):
            sums = seen(self._green[1, harmonic], term @ both, -1)
            on_heights[0] -= factor * np.sum((term @ crossed) * sums, axis=1)
        sums = seen(self._green[0, 1], self._terms[_AXIAL] @ both, 1)
        on_heights[1] -= self._factors[_AXIAL] * np.sum(radial * sums, axis=1)
        return on_heights.real, on_incident

    def _paired(self, values: Complexes) -> sparse.csr_array:
        """(node, point), with a value for each of the mesh's pairs."""
        shape = self.mesh.nodes, len(self.mesh.radius)
        return sparse.csr_array((values, self.mesh.pairs[1], self._starts), shape)
