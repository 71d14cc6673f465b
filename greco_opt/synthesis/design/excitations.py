"""An array's excitations as design variables."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from greco_opt.base.arrays import Complexes, Floats
from greco_opt.em.antenna import Antenna
from greco_opt.em.graph.frozen import Gradient
from greco_opt.em.graph.frozen_channel import Freedom
from greco_opt.em.sources.array import ArraySource
from greco_opt.synthesis.design.design import Block

# A unit change of the excitations radiates this many times its power in `scaling`, and so much at least.
_POWER_DAMPING, _MIN_DAMPING = 2.0, 0.05


class ExcitationBlock(Block):
    """The excitations of one beam's array: real and then imaginary parts or, if `phase_only`, radians.

    Their scale does not matter, since gain is over the radiated power. They serve every frequency.
    """

    freedom = Freedom(excitations=True, is_round=False)

    def __init__(self, antenna: Antenna, beam: int, phase_only: bool) -> None:
        self.beam, self._phase_only = beam, phase_only
        self.name = "excitations" if len(antenna.feeds) == 1 else f"excitations_{beam + 1}"
        self.channels = antenna.channels.where(beam=beam)
        lowest = max(self.channels, key=lambda channel: antenna.channels[channel].wavelength)
        self.array = _array(antenna, lowest)
        """As the spec has it, at the lowest frequency, where its elements overlap most."""
        self.nominal = self.values(self.array.excitations)

    def excitations(self, values: Floats) -> Complexes:
        """(element,)."""
        if self._phase_only:
            return np.abs(self.array.excitations) * np.exp(1j * values)
        return np.array([1, 1j]) @ values.reshape(2, -1)

    def values(self, excitations: Complexes) -> Floats:
        """The variables that come nearest to `excitations` (element,), of any scale."""
        if self._phase_only:
            return np.angle(excitations)
        scaled = self.array.excited(excitations).excitations
        return np.append(scaled.real, scaled.imag)

    def pullback(self, values: Floats, weights: Complexes) -> Floats:
        """The derivative (variable, ...) of Re Σ weights·excitations, for `weights` (element, ...)."""
        if self._phase_only:
            return -(weights.T * self.excitations(values)).T.imag
        return np.concatenate([weights.real, -weights.imag])

    def applied(self, antenna: Antenna, values: Floats) -> Antenna:
        feeds, excitations = list(antenna.feeds), self.excitations(values)
        sources = tuple(_array(antenna, channel).excited(excitations) for channel in self.channels)
        feeds[self.beam] = replace(feeds[self.beam], sources=sources)
        return replace(antenna, feeds=tuple(feeds))

    def basis(self, fine: bool) -> sparse.csr_array:
        return sparse.eye_array(len(self.nominal), format="csr")

    def gradient(self, values: Floats, adjoint: Gradient) -> Floats:
        weights = np.zeros_like(self.array.excitations)
        for channel, reactions in adjoint.on_excitations.items():
            if adjoint.antenna.channels[channel].beam != self.beam:
                continue
            scale, radiated = self._scaling(values, adjoint.antenna, channel)
            own = (reactions @ _array(adjoint.antenna, channel).excitations).real
            weights = weights + scale * (reactions - own * radiated)
        return self.pullback(values, weights)

    def feed_changes(self, values: Floats, antenna: Antenna, channel: int, points: Floats) -> Complexes:
        if antenna.channels[channel].beam != self.beam:
            return super().feed_changes(values, antenna, channel, points)
        array, (scale, radiated) = _array(antenna, channel), self._scaling(values, antenna, channel)
        fields = array.element_magnetic_fields(points).reshape(len(radiated), -1)
        changes: Complexes = np.add(self.pullback(values, fields), 1j * self.pullback(values, -1j * fields))
        changes -= np.outer(self.pullback(values, radiated), array.excitations @ fields)
        return scale * changes.reshape(len(values), *points.shape)

    def damping(self, phase: Floats, fine: bool) -> Floats:
        if self._phase_only:
            return np.diag(_POWER_DAMPING * np.abs(self.array.excitations) ** 2 + 1e-6)
        overlaps = self.array.layout.overlaps
        power = _POWER_DAMPING * overlaps + _MIN_DAMPING * np.eye(len(overlaps))
        return np.block([[power.real, -power.imag], [power.imag, power.real]])

    def _scaling(self, values: Floats, antenna: Antenna, channel: int) -> tuple[float, Complexes]:
        """The factor that gives the excitations unit power, and conj(P a) (element,) for the scaled ones."""
        array = _array(antenna, channel)
        scale = np.linalg.norm(array.excitations) / np.linalg.norm(self.excitations(values))
        return float(scale), (array.layout.overlaps @ array.excitations).conj()


def _array(antenna: Antenna, channel: int) -> ArraySource:
    source = antenna.source(channel)
    assert isinstance(source, ArraySource)
    return source
