"""All that the optimiser chooses, as one vector made of named blocks."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from greco_opt.base.arrays import Complexes, Floats
from greco_opt.em.antenna import Antenna
from greco_opt.em.graph.frozen import Gradient
from greco_opt.em.graph.frozen_channel import Freedom

Values = dict[str, list[float]]
"""A design as it is stored: each block's variables, by the block's name."""


class Block(ABC):
    """Variables that set one part of the antenna."""

    name: str
    nominal: Floats
    """(variable,), as the spec has them."""
    bounds: Floats | None = None
    """(2, variable), the lowest and highest values, if it has any."""
    bound_keys: tuple[str, ...] = ()
    """The spec's key of each of those ranges."""
    freedom: Freedom
    """What it changes of the antenna."""

    @abstractmethod
    def applied(self, antenna: Antenna, values: Floats) -> Antenna:
        """`antenna` with this part set to `values` (variable,)."""

    @abstractmethod
    def gradient(self, values: Floats, adjoint: Gradient) -> Floats:
        """The score's derivative (variable,) at `values`."""

    def feed_changes(self, values: Floats, antenna: Antenna, channel: int, points: Floats) -> Complexes:
        """(mode, point, 3): the derivatives of the feed's ηH at `points` (point, 3) with its modes."""
        return np.zeros((self.basis(True).shape[1], *points.shape), complex)

    @abstractmethod
    def damping(self, phase: Floats, fine: bool) -> Floats:
        """(mode, mode): what its moves count for in `scaling`, beside the squared `phase` that they cause."""

    @abstractmethod
    def basis(self, fine: bool) -> sparse.csr_array:
        """(variable, mode): the moves that a local solve may make. Without `fine`, only the coarser ones."""


class Design:
    """Turns vectors of variables (variable,) into antennas, and into their stored form and back."""

    def __init__(self, antenna: Antenna, blocks: Sequence[Block]) -> None:
        """`antenna` supplies the parts that no block sets."""
        self.blocks, self._antenna = tuple(blocks), antenna
        self.nominal = np.concatenate([block.nominal for block in blocks])
        mirrors, feed, excitations, is_round = zip(*(block.freedom for block in blocks), strict=True)
        self.freedom = Freedom(frozenset().union(*mirrors), any(feed), any(excitations), all(is_round))
        ends = np.cumsum([len(block.nominal) for block in blocks]).tolist()
        self._spans = {
            block.name: slice(end - len(block.nominal), end) for block, end in zip(blocks, ends, strict=True)
        }

    def span(self, block: Block) -> slice:
        """Where a block's variables lie in the vector."""
        return self._spans[block.name]

    def antenna(self, variables: Floats) -> Antenna:
        """The antenna that `variables` describe."""
        antenna = self._antenna
        for block in self.blocks:
            antenna = block.applied(antenna, variables[self.span(block)])
        return antenna

    def gradient(self, variables: Floats, adjoint: Gradient) -> Floats:
        """Every block's `gradient`."""
        return np.concatenate([block.gradient(variables[self.span(block)], adjoint) for block in self.blocks])

    def replaced(self, variables: Floats, block: Block, values: Floats) -> Floats:
        """A copy of `variables` with other values for one block."""
        variables = variables.copy()
        variables[self.span(block)] = np.ravel(values)
        return variables

    def clipped(self, variables: Floats) -> Floats:
        """`variables`, brought within the blocks' bounds."""
        for block in self.blocks:
            if block.bounds is not None:
                within = np.clip(variables[self.span(block)], *block.bounds)
                variables = self.replaced(variables, block, within)
        return variables

    def basis(self, fine: bool) -> sparse.csr_array:
        """(variable, mode): every block's `basis`."""
        return sparse.csr_array(sparse.block_diag([block.basis(fine) for block in self.blocks]))

    def stored(self, variables: Floats) -> Values:
        """For a checkpoint."""
        return {name: variables[span].tolist() for name, span in self._spans.items()}

    def restored(self, values: Mapping[str, Sequence[float]]) -> Floats:
        """The inverse of `stored`."""
        return np.concatenate([values[block.name] for block in self.blocks])
