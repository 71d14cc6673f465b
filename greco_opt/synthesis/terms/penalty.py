"""All that one solve charges for the shapes of a design's surfaces, in dB."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.synthesis.design.design import Design
from greco_opt.synthesis.design.surface import SurfaceBlock
from greco_opt.synthesis.terms.bending import Bending
from greco_opt.synthesis.terms.regularization import Regularization


class SurfaceMeasures:
    """What is measured of one surface of a design. `wavelength` is the shortest, in metres."""

    def __init__(self, design: Design, surface: SurfaceBlock, wavelength: float) -> None:
        self.span, self._surface = design.span(surface), surface
        self.regularization = Regularization(surface.net, surface.rim, wavelength)

    @cached_property
    def bending(self) -> Bending:
        return Bending(self._surface)


@dataclass(frozen=True)
class Penalty:
    """The regularization of each surface near the design `start` (variable,), and its bending."""

    surfaces: Sequence[SurfaceMeasures]
    start: Floats
    bending_cost_db: float = 0.0
    """For a unit of the surfaces' mean `Bending`."""
    weight: float = 1.0
    """On the regularization. Dear required masks raise it, or they would buy margin with tight bends."""
    move_cost_db: float = 0.0
    """For a unit of `moved`. It keeps a solve where the loop's correction still holds."""

    def __call__(self, variables: Floats) -> tuple[float, Floats]:
        """The value and its gradient (variable,)."""
        total, gradient = 0.0, np.zeros_like(variables)
        for each, allowances in zip(self.surfaces, self._allowances, strict=True):
            parts = [(self.weight, each.regularization.penalty(variables[each.span], allowances))]
            if self.bending_cost_db:
                share = self.bending_cost_db / len(self.surfaces)
                parts.append((share, each.bending.penalty(variables[each.span])))
            if self.move_cost_db:
                parts.append((self.move_cost_db, self._move(each, variables)))
            for weight, (value, slope) in parts:
                total += weight * value
                gradient[each.span] += weight * slope
        return total, gradient

    def hessian(self, variables: Floats) -> Floats:
        """An estimate (variable, variable)."""
        hessian = np.zeros((len(variables),) * 2)
        for each, allowances in zip(self.surfaces, self._allowances, strict=True):
            own, heights = hessian[each.span, each.span], variables[each.span]
            own += self.weight * each.regularization.hessian(heights, allowances)
            if self.bending_cost_db:
                own += self.bending_cost_db / len(self.surfaces) * each.bending.hessian(heights)
            if self.move_cost_db:
                own += 2 * self.move_cost_db * each.regularization.move_products
        return hessian

    def moved(self, variables: Floats) -> float:
        """How far the surfaces lie from `start`, in square radians of phase."""
        return sum(self._move(each, variables)[0] for each in self.surfaces)

    def _move(self, surface: SurfaceMeasures, variables: Floats) -> tuple[float, Floats]:
        move = (variables - self.start)[surface.span]
        half = surface.regularization.move_products @ move
        return float(move @ half), 2 * half

    @cached_property
    def _allowances(self) -> list[Floats]:
        return [each.regularization.allowances(self.start[each.span]) for each in self.surfaces]
