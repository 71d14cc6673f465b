"""Where on the sphere a channel's power goes, from whole cuts through its beam (docs/noise.md)."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from greco_opt.analysis.beam import beam_radius
from greco_opt.base.arrays import Floats, dot
from greco_opt.em.directions import AXES, unit_vectors
from greco_opt.em.solver import FieldSolver
from greco_opt.geometry.frames import axes_around
from greco_opt.geometry.quadrature import gauss, gauss_count

RINGS, SPOKES = 721, 256
"""Of the grid on which the power is summed: rings of θ from pole to pole, and azimuths."""
RING_STEP = math.pi / (RINGS - 1)
# In λ/D. Gauss nodes follow every lobe this far past the beam, and even steps serve from there on.
_NEAR, _FAR_STEP = 12.0, 0.7
# A large antenna's far lobes are left unresolved. Each cut has its own offset, so that they average out.
_LEAST_FAR_STEP = math.radians(0.15)
# No doubling brings a plane onto an axis, or two planes into each other's mirror image.
_FIRST_PLANE = math.pi / 3
_GOLDEN = 0.6180339887498949


class Cut(NamedTuple):
    """Nodes (node,) on one plane through the beam's axis."""

    azimuth: float
    theta: Floats
    """Signed, from that axis."""
    directions: Floats
    weights: Floats
    """With a gain they give its integral over 4π, were this the only plane."""
    gains: Floats
    """In both polarisations."""


class SpherePower:
    """Starts with four cuts. Any first 2ⁿ of its `cuts` lie at even steps of azimuth."""

    def __init__(self, solver: FieldSolver, channel: int) -> None:
        self._solver, self._channel, antenna = solver, channel, solver.antenna
        self._beamwidth = antenna.channels[channel].wavelength / antenna.reflector.diameter
        axis, radius = beam_radius(solver, channel)
        self.axes = np.eye(3) if axis[2] > math.cos(self._beamwidth / 10) else axes_around(axis)
        self._near = min(radius + _NEAR * self._beamwidth, math.pi)
        # So that the currents are made once, for every direction.
        solver.analysed_field(AXES, channel)
        self.cuts = [self._cut(index) for index in range(4)]

    def double(self) -> None:
        """Add a cut between each two."""
        self.cuts += [self._cut(index) for index in range(len(self.cuts), 2 * len(self.cuts))]

    @cached_property
    def grid(self) -> Floats:
        """(ring, spoke, 3): unit vectors."""
        spokes = _FIRST_PLANE + np.arange(SPOKES) * 2 * np.pi / SPOKES
        return (unit_vectors(RING_STEP * np.arange(RINGS)[:, None], spokes) @ self.axes).astype(np.float32)

    def shares(self, cuts: list[Cut] | None = None, gains: Callable[[Cut], Floats] | None = None) -> Floats:
        """(ring, spoke): the share of the feed's power at each point of the `grid`.

        Args:
            cuts: Some that lie at even steps. Default: all.
            gains: Gives other gains than a cut's own, at its nodes.
        """
        cuts = sorted(cuts or self.cuts, key=lambda each: each.azimuth)
        halves = np.zeros((RINGS + 1, 2, len(cuts)))
        for index, cut in enumerate(cuts):
            power, place = cut.weights * (gains(cut) if gains else cut.gains), np.abs(cut.theta) / RING_STEP
            ring, side = place.astype(int), (cut.theta < 0).astype(int)
            np.add.at(halves[..., index], (ring, side), power * (1 + ring - place))
            np.add.at(halves[..., index], (ring + 1, side), power * (place - ring))
        between = scipy.signal.resample(halves[:-1].reshape(RINGS, -1), SPOKES, axis=1) * (2 / SPOKES)
        return np.roll(between, round((cuts[0].azimuth - _FIRST_PLANE) / (2 * np.pi) * SPOKES), axis=1)

    def _cut(self, index: int) -> Cut:
        azimuth = _FIRST_PLANE + math.pi * int(f"{index:016b}"[::-1], 2) / 2**16
        near, widths = gauss(gauss_count(2 * np.pi * self._near / self._beamwidth, 1e-3) + 4, 0, self._near)
        count = math.ceil((math.pi - self._near) / max(_FAR_STEP * self._beamwidth, _LEAST_FAR_STEP))
        step = (math.pi - self._near) / max(count, 1)
        ahead, back = (
            np.append(near, self._near + step * (np.arange(count) + (0.5 + each * _GOLDEN) % 1))
            for each in (2 * index, 2 * index + 1)
        )
        theta, widths = np.append(ahead, -back), np.tile(np.append(widths, np.full(count, step)), 2)
        directions = unit_vectors(theta, azimuth) @ self.axes
        field = self._solver.analysed_field(directions, self._channel)
        return Cut(
            azimuth, theta, directions, widths * np.abs(np.sin(theta)) / 4, dot(field, field.conj()).real
        )
