"""What the optimiser may change, and how it searches. Lengths are in metres."""

from dataclasses import dataclass
from typing import Literal

from greco_opt.synthesis.terms.shape_limits import ShapeLimit


@dataclass(frozen=True)
class SurfaceShaping:
    """How one reflector may be shaped."""

    control_points: tuple[int, ...] | None = None
    """Of its net, along x and y or along its profile. None leaves them to the width of the coverage."""
    symmetry: Literal["none", "xz", "yz", "both", "axial"] = "none"
    limits: tuple[ShapeLimit, ...] = ()
    is_from_file: bool = False
    """Whether its unshaped surface may be a design already, and so worth starting from."""


@dataclass(frozen=True)
class SearchSettings:
    """The keys of the spec's `[optimizer]` table that decide what a trial does."""

    method: Literal["hybrid", "scipy", "optuna"] = "hybrid"
    sampler: Literal["tpe", "cmaes"] | None = None
    trials: int | None = None
    effort: float = 1.0
    mode_order: int = 4
    smoothing_db: float = 0.03
    """Of the `[shaping]` table."""
