"""How each mode of a design changes the currents on the main reflector, as a complex path length."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from greco_opt.base.arrays import Bools, Complexes, Floats, cross, dot, unit
from greco_opt.em.currents.currents import Currents
from greco_opt.synthesis.design.surface import SurfaceBlock
from greco_opt.synthesis.evaluation.loop import Iterate, Loop


@dataclass(frozen=True)
class Paths:
    """Metres for a unit of each mode, at each sample. An imaginary path dims or brightens it."""

    of_surface: sparse.csr_array
    """(mode, sample), real, for the modes of the main reflector, which come first."""
    of_others: Complexes
    """(mode, sample), for those of the other blocks."""
    turns: Bools
    """(mode,), of those: whether it turns phases, so that its second derivative is its path's square."""
    currents: Currents
    """Those that the paths change."""

    def __len__(self) -> int:
        return self.of_surface.shape[0] + len(self.of_others)

    def times(self, parts: Complexes) -> Complexes:
        """(mode, column), from single-precision `parts` (sample, column)."""
        own = (self.of_surface.astype(np.float32) @ parts.view(np.float32)).view(np.complex64)
        return np.vstack([own, self.of_others.astype(np.complex64) @ parts])

    def products(self, weights: Complexes | Floats, conjugate: bool = False) -> Floats:
        """(mode, mode): Re Σ weight·path·path over the samples, the second path conjugated or not."""
        own, weighted = self.of_surface, self.of_others * weights
        mixed = own @ weighted.real.T
        others = (weighted @ (self.of_others.conj() if conjugate else self.of_others).T).real
        if not conjugate:
            others *= self.turns | self.turns[:, None]
        return np.block([[((own * weights.real) @ own.T).toarray(), mixed], [mixed.T, others]])


def paths_of(loop: Loop, iterate: Iterate, channel: int, currents: list[Currents], fine: bool) -> Paths:
    """For the design's `basis(fine)`, in one of the loop's channels, whose nodes carry those `currents`."""
    frozen, antenna, floors = loop.channels[channel], iterate.antenna, loop.stations.is_floor
    samples, k, last = [each.samples for each in currents], currents[-1].wavenumber, currents[-1].surface
    strength, squared_area = dot(last, last.conj()).real, np.square(samples[-1].surface.area).sum(axis=1)
    # Gauss weights shrink toward the rim, and a dim sample is one whose current is small for its area.
    dim = 1e-4 * squared_area * np.max(strength / squared_area)
    of_surface, others, turns = sparse.csr_array((0, len(last))), [np.empty((0, len(last)))], list[bool]()
    for block in loop.design.blocks:
        # A block acts first on the nodes of its reflector, or else on the one that the feed lights.
        node = next((i for i, each in enumerate(antenna.nodes) if each.mirror in block.freedom.mirrors), 0)
        lit = samples[node].surface
        if isinstance(block, SurfaceBlock):
            heights = block.net.matrix(block.frame.to_local(lit.position)[:, :2], (0, 0)) @ block.basis(fine)
            toward, normal = frozen.steps[node].induction.illumination.toward(lit.position), unit(lit.area)
            if not antenna.nodes[node].lights:
                beam = np.cos(loop.stations.theta[floors]).mean() if floors.any() else 1.0
                of_surface = sparse.csr_array(heights.T * np.maximum(np.abs(toward[:, 2] + beam), 0.3))
                continue
            # These currents would turn the reflected ray's phase as each mode does.
            turn = 2j * k * dot(toward, normal) * (normal @ block.frame.axes[2])
            changes = (heights.toarray() * turn[:, None])[..., None] * currents[node].surface[:, None]
        else:
            magnetic = block.feed_changes(
                iterate.variables[loop.design.span(block)], antenna, channel, lit.position
            )
            changes = 2 * cross(lit.area[:, None], magnetic.swapaxes(0, 1))
        changes = frozen.carried(samples, node, changes)
        turns += [not block.freedom.excitations] * changes.shape[1]
        others.append((dot(changes, last.conj()[:, None]) / (1j * k * (strength + dim)[:, None])).T)
    return Paths(of_surface, np.vstack(others), np.array(turns, bool), currents[-1])
