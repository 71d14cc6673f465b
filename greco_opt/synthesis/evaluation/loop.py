"""One iteration: from a design's variables through a frozen graph to its margins, and the adjoint back."""

from dataclasses import dataclass

import numpy as np

from greco_opt.base.arrays import Complexes, Floats
from greco_opt.em.antenna import Antenna
from greco_opt.em.graph.frozen import FrozenGraph
from greco_opt.em.graph.frozen_channel import ChannelPass
from greco_opt.synthesis.design.design import Design
from greco_opt.synthesis.evaluation.readout import Reading, Readout, Sensitivity


@dataclass(frozen=True)
class Iterate:
    """What one design (variable,) gives."""

    variables: Floats
    antenna: Antenna
    passes: list[ChannelPass]
    """For each of the readout's channels."""
    reading: Reading

    def sensitivity(self) -> Sensitivity:
        """A zero one, for terms to add to."""
        return Sensitivity.zero(len(self.variables), len(self.reading.co))


class Loop:
    """Evaluates designs near one. `plan_loop` makes it.

    Args:
        graph: Frozen at the design `variables` (variable,), for the channels of `readout`.
        fields: That design's converged fields (direction, 3) in those channels. A fixed correction makes
            the loop's own equal to them there.
    """

    def __init__(
        self, design: Design, readout: Readout, graph: FrozenGraph, variables: Floats, fields: list[Complexes]
    ) -> None:
        self.design, self.readout, self.graph, self.stations = design, readout, graph, readout.stations
        passes = graph.forward(antenna := design.antenna(variables))
        self._corrections = [wanted - own.field for wanted, own in zip(fields, passes, strict=True)]
        self._last: Iterate | None = Iterate(variables, antenna, passes, readout.read(fields))
        self.evaluations = 1

    def evaluate(self, variables: Floats) -> Iterate:
        """Render the design (variable,), and find its fields and margins."""
        if self._last is None or not np.array_equal(variables, self._last.variables):
            self.evaluations += 1
            self._last = None  # Its kernels are large.
            passes = self.graph.forward(antenna := self.design.antenna(variables))
            fields = [each.field + own for each, own in zip(passes, self._corrections, strict=True)]
            self._last = Iterate(variables, antenna, passes, self.readout.read(fields))
        return self._last

    def gradient(self, iterate: Iterate, sensitivity: Sensitivity) -> Floats:
        """A score's whole derivative (variable,), by one adjoint pass through the sums and the rendering."""
        on_terms = self.readout.adjoint(iterate.reading, sensitivity)
        channels = self.readout.channels.values()
        weights = [each.by_direction @ own for each, own in zip(channels, on_terms, strict=True)]
        gradient = self.graph.adjoint(iterate.antenna, iterate.passes, weights)
        return sensitivity.variables + self.design.gradient(iterate.variables, gradient)
