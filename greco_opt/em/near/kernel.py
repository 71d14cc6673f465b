"""The field of a patch of current elements, pair by pair (docs/theory.md, equation 13).

Lengths are in radians, from the patch's centre. An element at `reach` is parted from a target by
d = ray - reach × nearness, in units of the target's own distance. The field is a polynomial in d times powers
of 1/|d|, so each power takes one matrix product, and the vector algebra is done once for each target.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, blocks, cross, dot
from greco_opt.base.dual import vector
from greco_opt.em.currents.thin_edge import FringeCurrents

# A block's arrays stay in the processor's cache.
_PAIRS_PER_BLOCK, _RIM_PAIRS_PER_BLOCK = 40_000, 8000
_MAX_ELEMENTS, _MAX_TARGETS = 512, 2048
# Within both, a patch's field in the Fresnel zone errs by under -85 dB: the angle that its radius subtends,
# and its radius times the square of that angle.
_SMALL_ANGLE, _SMALL_CUBIC = 0.007, 1e-3
# The six distinct terms of a symmetric 3 × 3 matrix, and their factors in half its quadratic form.
_SYMMETRIC = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]
_IDENTITY = np.array([[1], [1], [1], [0], [0], [0]], np.float32)
_HALVED = 1 - _IDENTITY / 2

PatchSum = Callable[[Floats, Floats, Floats, Complexes], Complexes]
"""Takes and returns what `patch_sum` does."""


def patch_sum(rays: Floats, nearness: Floats, reach: Floats, currents: Complexes) -> Complexes:
    """E and ηH (6, target) of electric currents about a centre, over (jk/4π) exp(-jkR)/R from that centre.

    Args:
        rays: (target, 3), float32 unit vectors from the centre.
        nearness: (target,), float32: 1/kR.
        reach: (element, 3), the wavenumber times each element's offset from the centre.
        currents: (element, 3), ηJ dA.
    """
    field = np.zeros((6, len(rays)), np.complex64)
    radius = math.sqrt(dot(reach, reach).max(initial=1.0))
    angle = radius * float(nearness.max(initial=0))
    for some in blocks(len(reach), _MAX_ELEMENTS):
        if angle < _SMALL_ANGLE and radius * angle**2 < _SMALL_CUBIC:
            field += _fresnel_sum(rays, nearness, reach[some], currents[some])
            continue
        patch = _Patch(reach[some], rays, nearness)
        moments = patch.moments(currents[some])
        for block in patch.blocks:
            field[:, block] += patch.field(block, moments, *patch.waves(block))
    return field


def fringe_sum(rays: Floats, nearness: Floats, reach: Floats, fringe: FringeCurrents) -> Complexes:
    """`patch_sum` for edge currents.

    They depend on the direction from each element to each target, so no matrix product serves.
    """
    field = np.empty((6, len(rays)), np.complex64)
    patch = _Patch(reach, rays, nearness)
    tangent, vectors = fringe.tangent.astype(np.float32)[:, None], fringe.vectors[:, :, None]
    for block in blocks(len(rays), _RIM_PAIRS_PER_BLOCK // len(reach)):
        (cosine, sine), inverse = patch.waves(block)
        ray = vector(
            *((rays[block, i] - patch.reach[:, i, None] * nearness[block]) * inverse for i in range(3))
        )
        currents: list[Any] = [0, 0]
        coefficients = fringe.coefficients(ray.swapaxes(1, 2))
        for coefficient, each, is_magnetic in zip(coefficients, vectors, fringe.is_magnetic, strict=True):
            currents[is_magnetic] += vector(*(coefficient * each[..., i] for i in range(3)))
        far = ray * dot(ray, currents[0])[..., None] - currents[0]
        if any(fringe.is_magnetic):
            far += cross(ray, currents[1])
        wave, near = (cosine + 1j * sine) * inverse, nearness[block] * inverse
        a, along = -1j * near, dot(ray, tangent)
        # The terms in 1/kR need the electric and magnetic currents that flow along the edge. Toward its
        # tangent those grow without bound, and are held to the size of the field.
        scale = wave * a / (1 - along * along + near * near)
        on_ray, on_tangent = scale * along * (2 + 3 * a), scale * a
        wave *= 1 + a
        for rows, part in ((slice(3), far), (slice(3, 6), cross(ray, far))):
            amount = dot(part, tangent)
            field[rows, block] = (part * wave[..., None] - ray * (amount * on_ray)[..., None]).sum(axis=0).T
            field[rows, block] += tangent[:, 0].T @ (amount * on_tangent)
    return field


def _fresnel_sum(rays: Floats, nearness: Floats, reach: Floats, currents: Complexes) -> Complexes:
    """`patch_sum` for a patch that looks small from every target, at a third of the cost.

    Phase is taken to second order in `reach` and all else to first, which needs only J and J ⊗ reach.
    """
    ray, reach = np.ascontiguousarray(rays.T), reach.T.astype(np.float32)
    first, second = _SYMMETRIC
    monomials = np.concatenate([reach, reach[first] * reach[second]]).T
    factors = np.concatenate([ray, (ray[first] * ray[second] - _IDENTITY) * _HALVED * nearness])
    moments = _as_real(np.concatenate([currents.T, (reach[:, None] * currents.T).reshape(9, -1)]))
    sums = np.empty((12, len(rays)), np.complex64)
    for block in blocks(len(rays), _PAIRS_PER_BLOCK // len(currents)):
        sums[:, block] = _product(moments, _waves(monomials @ factors[:, block]))
    plain, tensor = sums[:3], sums[3:].reshape(3, 3, -1) * nearness
    along = (tensor * ray[:, None]).sum(axis=0)
    twist = tensor[[2, 0, 1], [1, 2, 0]] - tensor[[1, 2, 0], [2, 0, 1]]
    magnetic = cross((plain * (1 - 1j * nearness) + 2 * along).T, ray.T).T - twist
    radial = ((along - 2j * nearness * plain) * ray).sum(axis=0) - np.trace(tensor)
    return np.concatenate([cross(magnetic.T, ray.T).T + radial * ray, magnetic])


class _Patch:
    def __init__(self, reach: Floats, rays: Floats, nearness: Floats) -> None:
        self.reach = reach.astype(np.float32)
        self.blocks = blocks(len(rays), min(_PAIRS_PER_BLOCK // len(reach), _MAX_TARGETS))
        self._targets = np.concatenate([rays.T, -nearness[None]])
        self._squares = np.column_stack([-2 * self.reach, -dot(self.reach, self.reach)])

    def moments(self, currents: Complexes) -> Floats:
        """22 rows for `_product`: J, J × reach, and (J, J·reach) times each of (1, reach)."""
        reach = self.reach
        along = np.vstack([currents.T, dot(currents, reach)])
        tensor = (reach.T[:, None] * along).reshape(12, -1)
        return _as_real(np.concatenate([currents.T, cross(currents, reach).T, along, tensor]))

    def waves(self, block: slice) -> tuple[Floats, Floats]:
        """The phase factors as `_waves` gives them, and 1/|d| (element, target)."""
        targets = self._targets[:, block]
        excess = self._squares @ targets
        length = excess * -targets[3]
        length += 1
        np.sqrt(length, out=length)
        # The difference of the two distances, in a form that does not cancel.
        excess /= -1 - length
        return _waves(excess), np.reciprocal(length, out=length)

    def field(self, block: slice, moments: Floats, waves: Floats, inverse: Floats) -> Complexes:
        """(6, target). It overwrites `waves`."""
        targets = self._targets[:, block]

        def next_power(first: int, last: int) -> Complexes:
            return _product(moments[2 * first : 2 * last], np.multiply(waves, inverse, out=waves))

        a = 1j * targets[3]
        first, second, third = next_power(0, 3), next_power(0, 6), next_power(0, 22)
        curl, straight = second + a * third[:6], first + a * (second[:3] + a * third[:3])
        tensor = third[6:] + 3 * a * (next_power(6, 22) + a * next_power(6, 22))
        along = (tensor.reshape(4, 4, -1) * targets).sum(axis=1)
        electric = along[0] * targets[:3] + along[1:] * targets[3] - straight
        return np.concatenate([electric, cross(curl[:3].T, targets[:3].T).T + curl[3:] * targets[3]])


def _waves(phase: Floats) -> Floats:
    """exp(j phase) as its real and imaginary parts (2, element, target), which NumPy is quicker with."""
    waves = np.empty((2, *phase.shape), np.float32)
    np.cos(phase, out=waves[0])
    np.sin(phase, out=waves[1])
    return waves


def _as_real(rows: Complexes) -> Floats:
    """A complex matrix (row, element) as a real one (row × 2, 2 × element)."""
    matrix = np.empty((len(rows), 2, 2, rows.shape[1]), np.float32)
    matrix[:, 0, 0] = matrix[:, 1, 1] = rows.real
    matrix[:, 0, 1], matrix[:, 1, 0] = -rows.imag, rows.imag
    return matrix.reshape(2 * len(rows), -1)


def _product(matrix: Floats, waves: Floats) -> Complexes:
    """(row, target), from what `_as_real` and `_waves` give."""
    parts = matrix @ waves.reshape(matrix.shape[1], -1)
    sums = np.empty((len(parts) // 2, parts.shape[1]), np.complex64)
    sums.real, sums.imag = parts[::2], parts[1::2]
    return sums
