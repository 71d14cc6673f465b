"""The method of moments on fixed meshes: the far fields of round antennas near one, and their adjoint.

A wave that comes back can draw more power from a fixed source than it gives in free space. No horn does so,
and an optimiser would build a resonator for it. So the field toward each floor is scaled down by any such
excess. Toward a ceiling it is left as the analysis will find it.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from greco_opt.base.arrays import Bools, Complexes, Floats, dot
from greco_opt.em.antenna import Antenna
from greco_opt.em.directions import unit_vectors
from greco_opt.em.full_wave.mesh import Mesh
from greco_opt.em.full_wave.rings import RingRadiation, polar_form
from greco_opt.em.full_wave.sheets import sheets_of
from greco_opt.em.full_wave.system import System, kernel_of
from greco_opt.em.graph.frozen import FrozenGraph, Gradient
from greco_opt.em.graph.frozen_channel import ChannelPass
from greco_opt.em.near.elements import middle
from greco_opt.em.near.ring_kernel import RingKernel
from greco_opt.em.sources.source import Source
from greco_opt.geometry.quadrature import gauss
from greco_opt.geometry.reflector import HeightReflector
from greco_opt.geometry.surfaces.profile import ProfileNet
from greco_opt.render.samples import Samples

# The share of the feed's power over which that scaling sets in.
_KNEE = 0.01


@dataclass(frozen=True, eq=False)
class FullWavePass:
    """One antenna's way through one channel: its far `field` (direction, 3), and what the adjoint needs."""

    source: Source
    system: System
    unknowns: Complexes
    field: Complexes
    everywhere: Complexes
    """(direction, 3): unscaled, toward the wanted directions and then those of the power's integral."""
    optics: Callable[[], ChannelPass]

    @property
    def samples(self) -> list[Samples]:
        """Those that physical optics has for the same antenna, by node."""
        return list(self.optics().samples)


class _Toward(NamedTuple):
    directions: Floats
    radiation: RingRadiation
    angle: np.ndarray
    """(direction,): the index of each one's θ among those of `radiation`."""
    form: Floats
    shares: Floats
    """(direction,): weights on the gain that give the radiated power. Those of the wanted ones are zero."""
    has_feed: Floats
    """(direction, 1): whether the feed's own field counts."""
    is_floor: Bools
    """(wanted direction, 1)."""

    def scale(self, field: Complexes) -> tuple[float, float]:
        """The factor on a `field` (direction, 3), and its derivative with the radiated power."""
        excess = (self.shares @ dot(field, field.conj()).real - 1) / _KNEE
        power = 1 + _KNEE * np.logaddexp(0, excess)
        return power**-0.5, -0.5 * power**-1.5 * special.expit(excess)


class FrozenFullWave:
    """Takes the place of a frozen `graph` of `antenna`, whose channels still serve to model the optics.

    Args:
        directions: For each of its channels, unit vectors (direction, 3).
        is_floor: For each, whether a direction (direction,) has a floor.
        mirrors: The indices of the reflectors whose profiles change.
        density: Elements to a wavelength.
        has_feed: Whether the feed's own field counts.
    """

    def __init__(
        self,
        graph: FrozenGraph,
        antenna: Antenna,
        directions: Mapping[int, Floats],
        is_floor: Mapping[int, Bools],
        mirrors: frozenset[int],
        density: float,
        has_feed: bool,
    ) -> None:
        self._graph, self.channels, self._mirrors = graph, graph.channels, mirrors
        self._case = antenna.channels[next(iter(directions))].case
        sheets = sheets_of(antenna.in_case(self._case))
        self._meshes: dict[float, tuple[Mesh, RingKernel]] = {}
        """By wavenumber. The channels of one frequency share a matrix."""
        self._toward: dict[int, _Toward] = {}
        for channel, wanted in directions.items():
            if (k := antenna.source(channel).wavenumber) not in self._meshes:
                mesh = Mesh(sheets, 2 * np.pi / k, density)
                self._meshes[k] = mesh, kernel_of(mesh, k, mesh.heights(sheets)[0])
            rays, shares = _sphere_rule(antenna.source(channel), sheets)
            everywhere, is_wanted = (
                np.vstack([wanted, rays]),
                np.arange(len(wanted) + len(rays)) < len(wanted),
            )
            (theta, form), mesh = polar_form(everywhere), self._meshes[k][0]
            theta, angle = np.unique(theta.round(9), return_inverse=True)
            radiation = RingRadiation(k, mesh.radius[: mesh.nodes], theta)
            shares, direct = np.pad(shares, (len(wanted), 0)), 1.0 * (has_feed | ~is_wanted)[:, None]
            self._toward[channel] = _Toward(
                everywhere, radiation, angle, form, shares, direct, is_floor[channel][:, None]
            )

    def forward(self, antenna: Antenna) -> dict[int, FullWavePass]:
        """Solve for each channel's currents, and radiate them."""
        sheets, optics = sheets_of(antenna.in_case(self._case)), cache(lambda: self._graph.forward(antenna))
        systems = {
            k: System(mesh, kernel, k, mesh.heights(sheets), True)
            for k, (mesh, kernel) in self._meshes.items()
        }

        def solved(channel: int) -> FullWavePass:
            toward, source = self._toward[channel], antenna.source(channel)
            unknowns = (system := systems[source.wavenumber]).solve(system.incident(source))
            pattern = toward.radiation.pattern(system.z, system.currents(unknowns))
            field = np.einsum("adp,adpc->dc", pattern[:, toward.angle], toward.form)
            field += toward.has_feed * source.far_field(toward.directions)
            wanted = field[toward.shares == 0] * np.where(toward.is_floor, toward.scale(field)[0], 1)
            return FullWavePass(source, system, unknowns, wanted, field, lambda: optics()[channel])

        return {channel: solved(channel) for channel in self._toward}

    def adjoint(
        self, antenna: Antenna, passes: Mapping[int, FullWavePass], weights: Mapping[int, Complexes]
    ) -> Gradient:
        """The transpose of `forward`, for the score Re Σ conj(weights)·field over its channels' `passes`."""
        nets = {mirror: antenna.reflectors[mirror].surface for mirror in self._mirrors}
        on_nets, on_incident = dict[int, Floats](), dict[int, Complexes]()
        on_fields = dict[int, Complexes]()
        for channel, toward in self._toward.items():
            own, system, given = passes[channel], passes[channel].system, weights[channel]
            scale, slope = toward.scale(own.everywhere)
            on_power = slope / scale * np.vdot(given * toward.is_floor, own.field).real
            on_fields[channel] = on_field = 2 * on_power * toward.shares[:, None] * own.everywhere
            on_field[: len(given)] = np.where(toward.is_floor, scale, 1) * given
            on_pattern = np.zeros((2, toward.angle.max() + 1, 2), complex)
            by_direction = np.einsum("dc,adpc->dap", on_field.conj(), toward.form)
            np.add.at(on_pattern.swapaxes(0, 1), toward.angle, by_direction)
            on_currents, on_z = toward.radiation.adjoint(system.z, system.currents(own.unknowns), on_pattern)
            on_heights, on_incident[channel] = system.adjoint(own.source, own.unknowns, on_currents)
            on_heights[0, : len(on_z)] += on_z
            for mirror, net in nets.items():
                assert isinstance(net, ProfileNet)
                rows, sign = system.mesh.sheet == mirror, antenna.reflectors[mirror].frame.axes[2, 2]
                matrix = net.matrix(system.mesh.radius[rows, None] * (1, 0), (0, 0), (1, 0))
                on_nets[mirror] = on_nets.get(mirror, 0) + sign * on_heights[:, rows].ravel() @ matrix

        def reaction(other: Antenna) -> float:
            total = 0j
            for channel, on_field in on_incident.items():
                source, toward = other.source(channel), self._toward[channel]
                total += np.sum(on_field * passes[channel].system.incident(source))
                total += np.vdot(on_fields[channel], toward.has_feed * source.far_field(toward.directions))
            return float(total.real)

        return Gradient(antenna, on_nets, {}, reaction)


def _sphere_rule(source: Source, sheets: Sequence[HeightReflector]) -> tuple[Floats, Floats]:
    """Unit vectors (direction, 3), and weights that average a round antenna's gain. None for a plane wave."""
    if not source.illumination.is_point:
        return np.empty((0, 3)), np.empty(0)
    points = np.vstack([source.illumination.places, *(each.points for each in sheets)])
    reach = np.linalg.norm(points - (0, 0, middle(points)[2]), axis=1).max()
    cosines, weights = gauss(math.ceil(source.wavenumber * reach) + 10, -1, 1)
    return unit_vectors(np.arccos(cosines)[:, None], np.array([0, np.pi / 2])).reshape(-1, 3), weights.repeat(
        2
    ) / 4
