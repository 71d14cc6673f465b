"""Equivalent edge currents on a thin rim (docs/theory.md, equations 9 and 10).

Both formulas are a short sum of terms: a vector for each sample, times a real coefficient for each sample
and direction. So the line integral is a few matrix products.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, Ints, blocks, cross, dot, phasor
from greco_opt.em.currents.physical_optics import far_field, far_field_adjoint
from greco_opt.render.samples import EdgeSamples

Formula = Literal["michaeli", "ando"]

# Floor on the squares that vanish along tangents and shadow boundaries. Float32 resolves no less.
_FLOOR = 1e-6
_PAIRS_PER_BLOCK = 40_000
# Radians. Float32 holds such phases to 1e-4.
_LARGEST_SINGLE_PHASE = 1000.0


@dataclass(frozen=True, eq=False)
class FringeCurrents:
    """One formula's currents on the samples of a rim. They are linear in `tangential`."""

    formula: Formula
    wavenumber: float
    position: Floats
    """(sample, 3), metres."""
    tangent: Floats
    """(sample, 3), unit."""
    tangential: Complexes
    """(sample, 2): the incident E and ηH along the tangent."""
    response: Complexes
    """(sample, 2, term, 3): each term's ηI t dl or M t dl, less its coefficient, for a unit of either."""
    geometry: Floats
    """(sample, 5 or 7), what the coefficients depend on besides the direction."""
    jump: Floats
    """(sample,): the most that the field errs on a jump, for a metre of sample and a unit of ηH·t.

    The coefficients of ηH·t jump where the observer passes through the sheet's tangent plane: anywhere on
    the sheet's side for Ando, and at the grazing ray for Michaeli."""

    @classmethod
    def of(
        cls,
        formula: Formula,
        k: float,
        edges: EdgeSamples,
        electric: Complexes,
        magnetic: Complexes,
        toward: Floats,
    ) -> Self:
        """From the incident E and ηH and the unit vectors toward their source, each (sample, 3)."""
        normal, tangent = edges.normal, edges.tangent
        inward, cos_beta = cross(normal, tangent), -dot(toward, tangent)[:, None]
        sin_beta = _root(1 - cos_beta**2)
        cos_phi = dot(toward, inward)[:, None] / sin_beta
        cos_half, sin_half, none = _root((1 + cos_phi) / 2), _root((1 - cos_phi) / 2), 0 * tangent
        if formula == "michaeli":
            grazing_ray, half_inverse = tangent * cos_beta + inward * sin_beta, 0.5 / sin_beta**2
            of_magnetic, spread = [2 * cos_half * cos_beta * tangent, grazing_ray], 2 * sin_beta
            geometry = [cos_half, half_inverse, grazing_ray * half_inverse]
        else:
            of_magnetic, spread = [none, 2 * cos_beta * tangent, -2 * tangent], sin_beta**2
            geometry = [cos_half, inward, normal]
        of_electric = [-2 * sin_half * tangent, none, none][: len(of_magnetic)]
        response = np.array([of_electric, of_magnetic]) * (1j / k * edges.length[:, None] / sin_beta**2)
        tangential = np.column_stack([dot(electric, tangent), dot(magnetic, tangent)])
        shape, jump = np.hstack(geometry, dtype=np.float32), 1 / (np.pi * cos_half * spread)[:, 0]
        return cls(formula, k, edges.position, tangent, tangential, np.moveaxis(response, 2, 0), shape, jump)

    @property
    def is_magnetic(self) -> tuple[bool, ...]:
        """For each term."""
        return (False, False) if self.formula == "michaeli" else (False, False, True)

    @property
    def vectors(self) -> Complexes:
        """(term, sample, 3): ηI t dl or M t dl, less its coefficient, in single precision."""
        return np.einsum("sf,sftc->tsc", self.tangential, self.response).astype(np.complex64)

    def take(self, rows: Ints) -> Self:
        """The chosen samples."""
        return replace(self, **{key: each[rows] for key, each in vars(self).items() if np.ndim(each)})

    def coefficients(self, directions: Floats) -> Sequence[Floats]:
        """(sample, direction) for each term, from float32 unit vectors (3, direction).

        Toward points at a finite distance each sample has its own, (sample, 3, point).
        """

        def along(vectors: Floats) -> Floats:
            return vectors @ directions if directions.ndim == 2 else (vectors[:, None] @ directions)[:, 0]

        cos_half, rest = self.geometry[:, :1], self.geometry[:, 1:]
        if self.formula == "michaeli":
            root = _root(rest[:, :1] - along(rest[:, 1:]))
            return (first := 1 / (root + cos_half)), first / root
        across, above = along(rest[:, :3]), along(rest[:, 3:])
        cosine = across / np.sqrt(np.maximum(across * across + above * above, _FLOOR**2))
        first = 1 / (cos_half + _root((1 - cosine) / 2))
        return first, np.ones_like(first), first * _root((1 + cosine) / 2) * np.sign(above)

    def as_electric(self, rays: Floats) -> Complexes:
        """`response` as one current ηJ dl (sample, 2, 3) that radiates the same along `rays` (sample, 3)."""
        terms = self.response * np.hstack(self.coefficients(rays[..., None]))[:, None, :, None]
        terms = np.where(np.array(self.is_magnetic)[:, None], cross(terms, rays[:, None, None]), terms)
        return terms.sum(axis=2)

    def far_field(self, directions: Floats, origin: Floats) -> Complexes:
        """E (direction, 3) toward unit vectors (direction, 3), its phase referred to `origin` (3,)."""
        sums, vectors = np.zeros((2, *directions.shape), np.complex64), self.vectors
        for block, term, kernel in self._kernels(directions, origin):
            sums[int(self.is_magnetic[term]), block] += kernel.T @ vectors[term]
        return far_field(self.wavenumber, directions, sums[0], sums[1] if any(self.is_magnetic) else None)

    def far_field_adjoint(
        self, directions: Floats, origin: Floats, weights: Complexes, axis: Floats
    ) -> tuple[Complexes, Floats]:
        """How the score Re Σ conj(weights)·`far_field` follows the samples. `weights` is (direction, 3).

        Returns:
            Unconjugated weights (sample, 2) on `tangential`, and the derivative (sample,) in 1/m as each
            sample moves along `axis` (3,) without turning.
        """
        along = (directions @ axis)[:, None]
        on_sums = [
            np.hstack([each, each * along]).conj()
            for each in far_field_adjoint(self.wavenumber, directions, weights)
        ]
        both = np.zeros((len(self.position), len(self.is_magnetic), 6), np.complex64)
        for block, term, kernel in self._kernels(directions, origin):
            both[:, term] += kernel @ on_sums[self.is_magnetic[term]][block].astype(np.complex64)
        on_tangential, turned = (
            np.einsum("sftc,stc->sf", self.response, each) for each in np.dsplit(both, 2)
        )
        return on_tangential, -self.wavenumber * (turned * self.tangential).sum(axis=1).imag

    def _kernels(self, directions: Floats, origin: Floats) -> Iterator[tuple[slice, int, Complexes]]:
        """By block of directions and by term: its coefficient times the phase, (sample, direction)."""
        reach = self.wavenumber * (self.position - origin)
        reach = reach.astype(np.float32) if np.abs(reach).max() < _LARGEST_SINGLE_PHASE else reach
        for block in blocks(len(directions), max(_PAIRS_PER_BLOCK // len(reach), 8)):
            phase = phasor(reach @ directions[block].T.astype(reach.dtype))
            for term, coefficient in enumerate(self.coefficients(directions[block].T.astype(np.float32))):
                yield block, term, phase * coefficient


def _root(square: Floats) -> Floats:
    return np.sqrt(np.maximum(square, _FLOOR))
