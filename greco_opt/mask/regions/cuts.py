"""Limits that vary with θ: along a cut, or across a cone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.base.limits import Limit
from greco_opt.mask.regions import chart
from greco_opt.mask.stations import tighter

# The two halves of a step lie this far apart, so that each has a direction of its own.
_STEP_WIDTH = 2e-9
_MIN_KINK_DB = 0.002


@dataclass(frozen=True, eq=False)
class Cut:
    """A plane through the z axis, with the angles along it at which a mask states its levels."""

    phi_deg: float
    theta_deg: tuple[float, ...]
    """Signed, and rising or falling. A repeated angle is a step."""
    pointing_error: float
    """Radians."""
    log_theta: bool = False
    """Whether levels are linear in log |θ|. The knots then lie on one side of the axis."""

    @property
    def phi(self) -> float:
        """Radians."""
        return np.radians(self.phi_deg)

    @cached_property
    def knots(self) -> Floats:
        """`theta_deg` in radians, strictly rising."""
        knots = np.sort(np.radians(self.theta_deg))
        steps = np.flatnonzero(np.diff(knots) == 0)
        knots[steps] -= _STEP_WIDTH / 2
        knots[steps + 1] += _STEP_WIDTH / 2
        return knots

    @property
    def vertices(self) -> Floats:
        """The signed θ of the ends, and wherever a limit has a kink."""
        shifted = self.knots + np.array([[-self.pointing_error], [self.pointing_error]])
        return np.unique(shifted.clip(-np.pi, np.pi))

    def level(self, kind: Limit, levels: tuple[float, ...], points: Floats) -> Floats:
        """The tightest of `levels` (one a knot) within the pointing error of chart points (..., 2)."""
        return self.level_at(
            kind, levels, points[..., 0] * np.cos(self.phi) + points[..., 1] * np.sin(self.phi)
        )

    def level_about_axis(self, kind: Limit, levels: tuple[float, ...], points: Floats) -> Floats:
        """As `level`, for the cone that the cut sweeps out about the z axis."""
        return self.level_at(kind, levels, chart.off_axis(points))

    def tight_corners(self, kind: Limit, levels: tuple[float, ...], step: float) -> Floats:
        """The θ of steps and kinks where the limit is tighter than samples `step` to either side suggest."""
        theta = np.unique(self.vertices.clip(min=0))
        gaps = np.diff(theta, prepend=-np.inf, append=np.inf)
        offset = np.minimum(gaps[:-1], gaps[1:]).clip(max=step)
        before, at, after = (
            self.level_at(kind, levels, np.abs(theta + side * offset)) for side in (-1, 0, 1)
        )
        excess = (at - (before + after) / 2) * (1 if kind.is_lower_bound else -1)
        return theta[excess > _MIN_KINK_DB]

    def level_at(self, kind: Limit, levels: tuple[float, ...], theta: Floats) -> Floats:
        """The tightest of `levels` within the pointing error of signed angles `theta`, in radians."""
        values = np.array(levels[::-1] if self.theta_deg[0] > self.theta_deg[-1] else levels)
        if not self.pointing_error:
            return self._between_knots(theta, values)
        window = np.stack([theta - self.pointing_error, theta + self.pointing_error], axis=-1)
        at_ends = tighter(kind).reduce(self._between_knots(window, values), axis=-1)
        spans = np.searchsorted(self.knots, window)
        at_knots = tighter(kind).reduceat(np.append(values, np.nan), spans.ravel())[::2].reshape(theta.shape)
        return np.where(spans[..., 0] < spans[..., 1], tighter(kind)(at_ends, at_knots), at_ends)

    def _between_knots(self, theta: Floats, values: Floats) -> Floats:
        if not self.log_theta:
            return np.interp(theta, self.knots, values)
        side, within = np.sign(self.knots[0]), np.clip(theta, *self.knots[[0, -1]])
        return np.interp(side * np.log(side * within), side * np.log(side * self.knots), values)
