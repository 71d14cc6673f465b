"""Limits at single directions: the form in which masks reach the optimiser."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from greco_opt.base.arrays import Bools, Floats, Ints
from greco_opt.base.limits import FLOORS, Limit
from greco_opt.mask.regions.chart import to_angles


def tighter(kind: Limit) -> np.ufunc:
    """What picks the harder of two levels to meet, where NaN is no limit."""
    return np.fmax if kind.is_lower_bound else np.fmin


@dataclass(frozen=True, eq=False)
class Stations:
    """One row for each direction, channel and limit. Every array is (row,)."""

    theta: Floats
    """Radians, 0 to π. Rows at one direction have bit-equal `theta` and `phi`."""
    phi: Floats
    channel: Ints
    """Index into the antenna's channels."""
    mask: Ints
    """Index into `Masks.members`."""
    kind: Ints
    """A `Limit`."""
    level_db: Floats
    weight: Floats
    solid_angle: Floats
    """Steradians of its region that a floor's row stands for. 0 for other limits, cuts and tables."""

    def __len__(self) -> int:
        return len(self.theta)

    @property
    def is_floor(self) -> Bools:
        """Which rows ask for a least gain in dBi."""
        return np.isin(self.kind, FLOORS)

    @property
    def is_covered(self) -> Bools:
        """Which rows the beam is to cover: its floors or, without any, those against its peak."""
        return self.is_floor if self.is_floor.any() else self.kind == Limit.RELATIVE_FLOOR

    def take(self, rows: Ints | Bools | slice) -> Self:
        """The chosen rows."""
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def join(cls, *parts: Self) -> Self:
        """The rows of all parts, in order."""
        parts = parts or (cls.at(np.empty((0, 2)), 0, 0, 0, 0.0, 0.0),)
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    @classmethod
    def at(
        cls,
        points: Floats,
        channel: ArrayLike,
        mask: ArrayLike,
        kind: ArrayLike,
        level_db: ArrayLike,
        weight: ArrayLike,
        solid_angle: ArrayLike = 0.0,
    ) -> Self:
        """Rows at chart points (row, 2). The other arguments are one value, or one a row."""
        count = len(points)
        return cls(
            *to_angles(points),
            channel=np.full(count, channel, np.intp),
            mask=np.full(count, mask, np.intp),
            kind=np.full(count, kind, np.intp),
            level_db=np.full(count, level_db, float),
            weight=np.full(count, weight, float),
            solid_angle=np.full(count, solid_angle, float),
        )
