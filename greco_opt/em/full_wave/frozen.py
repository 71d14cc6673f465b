"""The method of moments on fixed meshes: the far fields of round antennas near one, and their adjoint."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from greco_opt.base.arrays import Complexes, Floats
from greco_opt.em.antenna import Antenna
from greco_opt.em.full_wave.mesh import Mesh
from greco_opt.em.full_wave.rings import RingRadiation, polar_form
from greco_opt.em.full_wave.sheets import sheets_of
from greco_opt.em.full_wave.system import System, kernel_of
from greco_opt.em.graph.frozen import FrozenGraph, Gradient
from greco_opt.em.graph.frozen_channel import ChannelPass
from greco_opt.em.near.ring_kernel import RingKernel
from greco_opt.em.sources.source import Source
from greco_opt.geometry.surfaces.profile import ProfileNet
from greco_opt.render.samples import Samples


@dataclass(frozen=True, eq=False)
class FullWavePass:
    """One antenna's way through one channel: its far `field` (direction, 3), and what the adjoint needs."""

    source: Source
    system: System
    unknowns: Complexes
    field: Complexes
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


class FrozenFullWave:
    """Takes the place of a frozen `graph` of `antenna`, whose channels still serve to model the optics.

    Args:
        directions: For each of its channels, unit vectors (direction, 3).
        mirrors: The indices of the reflectors whose profiles change.
        density: Elements to a wavelength.
        has_feed: Whether the feed's own field counts.
    """

    def __init__(
        self,
        graph: FrozenGraph,
        antenna: Antenna,
        directions: Mapping[int, Floats],
        mirrors: frozenset[int],
        density: float,
        has_feed: bool,
    ) -> None:
        self._graph, self.channels, self._mirrors, self._has_feed = graph, graph.channels, mirrors, has_feed
        self._case = antenna.channels[next(iter(directions))].case
        sheets = sheets_of(antenna.in_case(self._case))
        self._meshes: dict[float, tuple[Mesh, RingKernel]] = {}
        """By wavenumber. The channels of one frequency share a matrix."""
        self._toward: dict[int, _Toward] = {}
        for channel, wanted in directions.items():
            if (k := antenna.source(channel).wavenumber) not in self._meshes:
                mesh = Mesh(sheets, 2 * np.pi / k, density)
                self._meshes[k] = mesh, kernel_of(mesh, k, mesh.heights(sheets)[0])
            (theta, form), mesh = polar_form(wanted), self._meshes[k][0]
            theta, angle = np.unique(theta.round(9), return_inverse=True)
            self._toward[channel] = _Toward(
                wanted, RingRadiation(k, mesh.radius[: mesh.nodes], theta), angle, form
            )

    def forward(self, antenna: Antenna) -> dict[int, FullWavePass]:
        """Solve for each channel's currents, and radiate them."""
        sheets, optics = sheets_of(antenna.in_case(self._case)), cache(lambda: self._graph.forward(antenna))
        systems = {
            k: System(mesh, kernel, k, mesh.heights(sheets), True)
            for k, (mesh, kernel) in self._meshes.items()
        }

        def solved(channel: int) -> FullWavePass:
            (directions, radiation, angle, form), source = self._toward[channel], antenna.source(channel)
            unknowns = (system := systems[source.wavenumber]).solve(system.incident(source))
            pattern = radiation.pattern(system.z, system.currents(unknowns))
            field = np.einsum("adp,adpc->dc", pattern[:, angle], form)
            field += self._has_feed * source.far_field(directions)
            return FullWavePass(source, system, unknowns, field, lambda: optics()[channel])

        return {channel: solved(channel) for channel in self._toward}

    def adjoint(
        self, antenna: Antenna, passes: Mapping[int, FullWavePass], weights: Mapping[int, Complexes]
    ) -> Gradient:
        """The transpose of `forward`, for the score Re Σ conj(weights)·field over its channels' `passes`."""
        nets = {mirror: antenna.reflectors[mirror].surface for mirror in self._mirrors}
        on_nets, on_incident = dict[int, Floats](), dict[int, Complexes]()
        for channel, (_, radiation, angle, form) in self._toward.items():
            own, system = passes[channel], passes[channel].system
            on_pattern = np.zeros((2, angle.max() + 1, 2), complex)
            np.add.at(
                on_pattern.swapaxes(0, 1), angle, np.einsum("dc,adpc->dap", weights[channel].conj(), form)
            )
            on_currents, on_z = radiation.adjoint(system.z, system.currents(own.unknowns), on_pattern)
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
                source = other.source(channel)
                total += np.sum(on_field * passes[channel].system.incident(source))
                total += self._has_feed * np.vdot(
                    weights[channel], source.far_field(self._toward[channel].directions)
                )
            return float(total.real)

        return Gradient(antenna, on_nets, {}, reaction)
