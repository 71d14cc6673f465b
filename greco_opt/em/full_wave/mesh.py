"""Basis functions and quadrature along the profiles of round sheets.

On a sheet, a parameter τ counts elements. It is even in arc length, but crowds as τ² toward each end, where
the currents of an edge are then smooth. For a feed polarised along x,

    ηJ dS = [u (dρ/dτ ρ̂ + dz/dτ ẑ) cos φ - ρ w φ̂ sin φ] dτ dφ,    ∇·ηJ dS = (du/dτ - w) cos φ dτ dφ,

with u a cubic spline that is zero at both ends, and w a quadratic one. So the charge does not depend on the
shape, and a mesh serves every shape with the same radii.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import BSpline, CubicSpline

from greco_opt.base.arrays import Floats, Ints
from greco_opt.em.roundness import profile, radii
from greco_opt.geometry.quadrature import gauss
from greco_opt.geometry.reflector import HeightReflector

# Gauss nodes of an element, and of each stretch of the rule about a node's singularity.
_NODES, _NEAR_NODES = 3, 8
# Elements over which the crowding fades, and the fewest that a sheet has for each one to a wavelength.
_CROWDING, _LEAST_LENGTH = 2.0, 2.0
_ARC_STEPS = 2000


class Basis(NamedTuple):
    """Each is (point, unknown), times the point's weight."""

    radial: sparse.csr_array
    """u dρ/dτ. Times the slope dz/dρ it is the axial current."""
    azimuthal: sparse.csr_array
    """ρ w."""
    charge: sparse.csr_array


class Mesh:
    """Of `sheets`, with about `density` elements in a `wavelength` (metres) of their profiles.

    The first `nodes` points are the elements' Gauss nodes. The rest serve only the integrals between a node
    and its own element and neighbours, where the kernel is singular.
    """

    def __init__(self, sheets: Sequence[HeightReflector], wavelength: float, density: float) -> None:
        maps = [_radius_map(each, wavelength, density) for each in sheets]
        counts = [round(each.x[-1]) for each in maps]
        offsets, weights = gauss(_NODES, 0, 1)
        regular = [((np.arange(n)[:, None] + offsets).ravel(), np.tile(weights, n)) for n in counts]
        near = [_near_rule(tau, n) for (tau, _), n in zip(regular, counts, strict=True)]
        parts = [
            [(each(tau), _basis(each, tau, weight)) for each, (tau, weight) in zip(maps, rule, strict=True)]
            for rule in (regular, [each[:2] for each in near])
        ]
        self.radius: Floats = np.concatenate([radius for rule in parts for radius, _ in rule])
        """(point,), metres."""
        self.sheet: Ints = np.concatenate(
            [np.full(len(radius), index) for rule in parts for index, (radius, _) in enumerate(rule)]
        )
        self.basis = Basis(
            *(
                sparse.vstack([sparse.block_diag([b[kind] for _, b in rule]) for rule in parts], format="csr")
                for kind in range(3)
            )
        )
        self.nodes = nodes = _NODES * sum(counts)
        # Elements of different sheets are never neighbours.
        element = np.arange(nodes) // _NODES + self.sheet[:nodes]
        first, second = np.nonzero(element[:, None] + 1 < element)
        starts = _NODES * np.cumsum([0, *counts])
        owners = np.concatenate([owner + start for (*_, owner), start in zip(near, starts, strict=False)])
        order = np.argsort(first := np.append(first, owners), kind="stable")
        self.pairs: Ints = np.array([first, np.append(second, nodes + np.arange(len(owners)))], np.int32)[
            :, order
        ]
        """(2, pair): a node, in rising order, and a later point. Two elements that are neighbours or the
        same meet once from each side, and others only once."""

    def heights(self, sheets: Sequence[HeightReflector]) -> Floats:
        """z and dz/dρ (2, point) of sheets with the same radii, in the antenna frame."""
        found = np.empty((2, len(self.radius)))
        for index, sheet in enumerate(sheets):
            found[:, self.sheet == index] = profile(sheet, self.radius[self.sheet == index])
        return found


def _radius_map(sheet: HeightReflector, wavelength: float, density: float) -> CubicSpline:
    """ρ(τ), from τ = 0 to the number of elements."""
    radius = np.linspace(*radii(sheet), _ARC_STEPS)
    arc = cumulative_trapezoid(np.hypot(1, profile(sheet, radius + 1e-12)[1]), radius, initial=0)
    count = math.ceil(density * (arc[-1] / wavelength + _LEAST_LENGTH))
    tau = np.linspace(0, count, 8 * count + 1)
    along = cumulative_trapezoid(np.tanh(tau / _CROWDING) * np.tanh((count - tau) / _CROWDING), initial=0)
    return CubicSpline(tau, CubicSpline(arc, radius)(along * (arc[-1] / along[-1])), bc_type="clamped")


def _near_rule(tau: Floats, count: int) -> tuple[Floats, Floats, Ints]:
    """Points τ, weights, and the index of the node at `tau` (node,) that each serves."""
    x, weight = gauss(_NEAR_NODES, 0, 1)
    element = np.floor(tau)
    # Each stretch starts at its end nearest to the node, and a power crowds the points there.
    start = np.array([tau, tau, element, element + 1]).T[..., None]
    length = np.array([element - tau, element + 1 - tau, -np.ones(len(tau)), np.ones(len(tau))]).T[..., None]
    own, beside = _log_rule(), (x**2, 2 * x * weight)
    x, weight = np.array([own, own, beside, beside]).swapaxes(0, 1)
    points, weights = start + length * x, np.abs(length) * weight
    kept = (points > 0) & (points < count)
    return points[kept], weights[kept], np.nonzero(kept)[0]


def _log_rule() -> tuple[Floats, Floats]:
    """Points and weights on [0, 1] that are exact for a cubic, and for a cubic times ln x."""
    x, powers = gauss(_NEAR_NODES, 0, 1)[0] ** 2.5, np.arange(1, _NEAR_NODES // 2 + 1)
    terms = x ** (powers[:, None] - 1)
    return x, np.linalg.solve(np.vstack([terms, terms * np.log(x)]), np.append(1 / powers, -1 / powers**2))


def _basis(radius: CubicSpline, tau: Floats, weight: Floats) -> Basis:
    """Of one sheet. Its unknowns are those of u, and then those of w."""
    count = round(radius.x[-1])
    knots = np.concatenate([[0.0] * 3, np.arange(count + 1), [count] * 3])
    u = BSpline.design_matrix(tau, knots, 3)[:, 1:-1]
    w = BSpline.design_matrix(tau, knots[1:-1], 2)
    steps = sparse.eye_array(count + 2, count + 1) - sparse.eye_array(count + 2, count + 1, k=-1)
    du = (w * (3 / (knots[4:-1] - knots[1:-4]))) @ steps
    kinds = (u * radius(tau, 1)[:, None], 0 * w), (0 * u, w * radius(tau)[:, None]), (du, -w)
    matrices = [sparse.csr_array(sparse.hstack(each) * weight[:, None]) for each in kinds]
    for each in matrices:
        each.eliminate_zeros()
    return Basis(*matrices)
