"""Quadrature nodes read from an image: all that the electromagnetics learns of the geometry."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from greco_opt.base.arrays import Bools, Floats, Ints, dot, unit
from greco_opt.geometry.meshes.mesh import TriangleMesh

MAX_SAMPLES = 12_000_000
RING_SPOKES = 8
"""Round currents' Cartesian parts have harmonics up to the second."""
# Past this many samples the rule is in its steep regime, where a small step shows convergence.
_MANY_SAMPLES = 50_000


@dataclass(frozen=True)
class SurfaceSamples:
    """Quadrature nodes on the lit surface."""

    position: Floats
    """(sample, 3), metres."""
    area: Floats
    """(sample, 3), the lit face's unit normal times the node's weight in m². A weight may be negative."""
    on_rings: bool = False
    """See `Sampling.is_round`. They are then `RING_SPOKES` to a ring, ring after ring."""


@dataclass(frozen=True)
class EdgeSamples:
    """Quadrature nodes on lit edges."""

    position: Floats
    """(sample, 3), metres."""
    normal: Floats
    """(sample, 3), unit normal of a lit face."""
    tangent: Floats
    """(sample, 3), unit, such that normal × tangent points into that face."""
    length: Floats
    """(sample,), the node's weight in metres."""
    wedge_angle: Floats | None = None
    """(sample,), radians inside the metal. None where every edge is a thin rim."""

    def take(self, rows: Ints | Bools | slice) -> "EdgeSamples":
        """The chosen samples."""
        return EdgeSamples(**{key: each[rows] for key, each in vars(self).items() if each is not None})

    def by_kind(self) -> tuple["EdgeSamples", "EdgeSamples"]:
        """Those on thin rims, and those on wedges."""
        if self.wedge_angle is None:
            return self, self.take(slice(0))
        return replace(self.take(self.wedge_angle <= 0), wedge_angle=None), self.take(self.wedge_angle > 0)


@dataclass(frozen=True)
class Samples:
    """The nodes on a reflector's lit surface and on its lit edges, in the antenna frame."""

    surface: SurfaceSamples
    edges: EdgeSamples

    @cached_property
    def position(self) -> Floats:
        """(sample, 3): of the surface's, and then of the edges'."""
        return np.concatenate([self.surface.position, self.edges.position])


@dataclass(frozen=True)
class Illumination:
    """Where the incident wave comes from."""

    vector: Floats
    """(3,): a point feed's position in metres, or the unit vector toward a plane wave's source."""
    is_point: bool
    extent: Floats | None = None
    """(point, 3): points that span a source which is itself a reflector. Light comes from all of them."""
    obstacles: tuple[TriangleMesh, ...] | None = None
    """What can cut its rays. None stands for the bodies that shadow the outgoing beam."""

    @property
    def places(self) -> Floats:
        """(point, 3): what a point source's wave comes from."""
        return self.vector[None] if self.extent is None else self.extent

    def toward(self, points: Floats) -> Floats:
        """Unit vectors (point, 3) from `points` to the source."""
        return unit(self.vector - points) if self.is_point else self.vector + 0 * points


class Targets(NamedTuple):
    """Points at a finite distance where a reflector's field is wanted."""

    points: Floats
    """(point, 3), a few that span them."""
    clearance: float
    """Metres from the reflector to the nearest."""


@dataclass(frozen=True)
class Sampling:
    """The frequency, directions and accuracy that a set of samples must serve."""

    wavenumber: float
    """Radians a metre."""
    directions: Floats
    """(direction, 3), a few unit vectors that span those in which the field is wanted."""
    tolerance: float
    """Largest field error, as a fraction of the peak."""
    refinement: float = 1.0
    """Factor on the nodes along each axis. The evaluator raises it until the field stops changing."""
    edge_step: float | None = None
    """The most metres that a sample on an exact rim may stand for. None leaves it to the phase."""
    targets: Targets | None = None
    """Where else the field is wanted. With these, `directions` may be empty."""
    cone: float = math.inf
    """How far a ray to the targets may turn from the reflected ray and still count: a difference of sines."""
    extent_share: float = 1.0
    """The share of the source's extent, about its apparent point, from which rays count."""
    is_round: bool = False
    """Whether the currents are a round antenna's, so that a few samples of each ring give its far field."""

    def refined(self, samples: int, max_refinement: float) -> tuple["Sampling", bool]:
        """The next finer than this one, which gave so many `samples`, and whether it is the last."""
        step = 1.4 if samples < _MANY_SAMPLES else 1.15
        # Two samplings that are both well under the rule can alias a rim's wave alike, and so agree.
        finer = replace(self, refinement=max(self.refinement * step, min(self.refinement * 1.4, 1.0)))
        return finer, finer.refinement * step > max_refinement or samples * step**4 > MAX_SAMPLES / 2

    def phase_rate(self, illumination: Illumination, points: Floats, *steps: Floats) -> float:
        """The paper's path-difference rule, in local form (docs/theory.md, equation 7).

        Each of `steps` is (point, 3): the derivative of position along one coordinate of integration.
        Returns the integrand's fastest change of phase, in radians a unit of those coordinates.
        """
        extent, targets, central = illumination.extent, self.targets, illumination.toward(points)
        along = np.array([dot(central, step) for step in steps])[:, None]
        # Each is (step, ray, point): a ray's phase along a step, beyond that of the central ray's reflection.
        outgoing, incoming, closeness = (
            np.array([self.directions @ step.T for step in steps]) + along,
            0 * along,
            0.0,
        )
        if extent is not None:
            rays = unit(extent[:, None] - points)
            incoming = self.extent_share * (np.array([dot(rays, step) for step in steps]) - along)
        if targets is not None:
            rays = unit(targets.points[:, None] - points)
            turns = np.array([dot(rays, step) for step in steps]) + along
            turns /= np.maximum(np.linalg.norm(turns, axis=0) / self.cone, 1)
            outgoing = np.concatenate([outgoing, turns], axis=1)
            # Seen from close by, the integrand has a peak as narrow as the clearance.
            closeness = -math.log(self.tolerance) / targets.clearance * float(np.abs(steps).max())
        squared = max(
            np.square(outgoing + incoming[:, [ray]]).sum(axis=0).max() for ray in range(incoming.shape[1])
        )
        return self.wavenumber * math.sqrt(squared) + closeness
