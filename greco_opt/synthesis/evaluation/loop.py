"""One iteration: from a design's variables through a frozen graph to its margins, and the adjoint back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from greco_opt.base.arrays import Complexes, Floats
from greco_opt.base.threads import in_threads
from greco_opt.em.antenna import Antenna
from greco_opt.em.graph.frozen import FrozenGraph
from greco_opt.synthesis.design.design import Design
from greco_opt.synthesis.evaluation.readout import Reading, Readout, Sensitivity

if TYPE_CHECKING:
    from greco_opt.em.full_wave.frozen import FrozenFullWave


@dataclass(frozen=True)
class Iterate:
    """What one design (variable,) gives."""

    variables: Floats
    antenna: Antenna
    passes: dict[int, Any]
    """For each of the loop's channels: a `ChannelPass` or a `FullWavePass`."""
    reading: Reading

    def sensitivity(self) -> Sensitivity:
        """A zero one, for terms to add to."""
        return Sensitivity.zero(len(self.variables), len(self.reading.co))


class Loop:
    """Evaluates designs near one. `plan_loop` makes it.

    Args:
        graphs: Frozen at the design `variables` (variable,), for the sources of `readout`: one graph for
            each load case and band.
        fields: That design's converged fields, as `readout` takes them. A fixed correction makes the loop's
            own equal to them there.
        reach: As the graphs have it.
    """

    def __init__(
        self,
        design: Design,
        readout: Readout,
        graphs: "Sequence[FrozenGraph | FrozenFullWave]",
        variables: Floats,
        fields: list[Complexes],
        reach: float,
    ) -> None:
        self.reach = reach
        self.design, self.readout, self._graphs, self.stations = design, readout, graphs, readout.stations
        self.channels = {channel: each for graph in graphs for channel, each in graph.channels.items()}
        passes, seen = self._forward(antenna := design.antenna(variables))
        self._corrections = list(map(np.subtract, fields, seen))
        self._last: Iterate | None = Iterate(variables, antenna, passes, readout.read(fields))
        self.evaluations = 1

    def evaluate(self, variables: Floats) -> Iterate:
        """Render the design (variable,), and find its fields and margins."""
        if self._last is None or not np.array_equal(variables, self._last.variables):
            self.evaluations += 1
            self._last = None  # Its kernels are large.
            passes, seen = self._forward(antenna := self.design.antenna(variables))
            reading = self.readout.read(map(np.add, seen, self._corrections))
            self._last = Iterate(variables, antenna, passes, reading)
        return self._last

    def gradient(self, iterate: Iterate, sensitivity: Sensitivity) -> Floats:
        """A score's whole derivative (variable,), by one adjoint pass through the sums and the rendering."""
        weights: dict[int, Complexes] = {}
        on_terms = self.readout.adjoint(iterate.reading, sensitivity)
        for each, own in zip(self.readout.channels.values(), on_terms, strict=True):
            for channel, factors in each.sources.items():
                weights[channel] = weights.get(channel, 0) + each.by_direction @ (own * factors.conj())
        antenna, passes = iterate.antenna, iterate.passes
        gradients = in_threads(lambda graph: graph.adjoint(antenna, passes, weights), self._graphs, math.inf)
        return sum(
            (self.design.gradient(iterate.variables, each) for each in gradients), sensitivity.variables
        )

    def _forward(self, antenna: Antenna) -> tuple[dict[int, Any], list[Complexes]]:
        by_graph = in_threads(lambda graph: graph.forward(antenna), self._graphs, math.inf)
        passes = {channel: each for found in by_graph for channel, each in found.items()}
        fields = {channel: each.field for channel, each in passes.items()}
        return passes, [each.seen(fields) for each in self.readout.channels.values()]
