"""A ceiling that may be passed on a share of its region."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from greco_opt.base.arrays import Floats, Ints
from greco_opt.base.decibels import MIN_POWER
from greco_opt.base.limits import Limit
from greco_opt.mask.parts import DENSE_PER_BEAMWIDTH, Integral, Zone
from greco_opt.mask.regions import chart, sampling

# Of an area. So many place a share of a tenth to about 0.02 dB, even where they do not follow each lobe.
_MAX_NODES = 200_000
# Into which each step along a cut is split, since the share may end on a lobe's steep flank.
_PARTS = 16


@dataclass(frozen=True, eq=False, kw_only=True)
class Allowance(Integral):
    """Holds that no more than `share` of the region is over its ceiling. Other zones bound the excess."""

    ceilings: tuple[Zone, ...]
    """As the spec states them, each with one limit, all of one kind."""
    share: float
    cut_width: float | None = None
    """Where cuts stand for part of an area: the radians of φ that each does."""

    @property
    def ceiling(self) -> Limit:
        return self.ceilings[0].margins[0].kind

    @property
    def nodes(self) -> tuple[Floats, Floats]:
        """Chart points (node, 2), and the share (node,) of the region that each stands for."""
        return self._measured[:2]

    @property
    def level_db(self) -> Floats:
        """(node,), of the ceiling."""
        return self._measured[2]

    def excess_db(self, value_db: Floats) -> Floats:
        """By how much all but `share` of the region may be over the ceiling, from values (node, ...)."""
        ratios, shares = 10 ** ((np.moveaxis(value_db, 0, -1) - self.level_db) / 10), self.nodes[1]
        pieces: list[tuple[Floats, Floats]] = [
            (ratios[..., rows], shares[rows]) for rows in np.split(np.arange(len(shares)), self._measured[3])
        ]
        if not any(each.region.patches for each in self.ceilings):
            pieces = [_refined(*each) for each in pieces]
        ratios, shares = (np.concatenate(each, axis=-1) for each in zip(*pieces, strict=True))
        weights = np.broadcast_to(shares, ratios.shape)
        found = np.quantile(ratios, 1 - self.share, -1, weights=weights, method="inverted_cdf")
        return 10 * np.log10(np.maximum(found, MIN_POWER))

    def count(self, per_beamwidth: float) -> float:
        return len(self.level_db)

    def levels_at(self, points: Floats) -> dict[Limit, Floats]:
        if self.ceiling is not Limit.CEILING:
            return {}
        return {
            Limit.ALLOWANCE: np.fmin.reduce([each.levels_at(points)[self.ceiling] for each in self.ceilings])
        }

    @cached_property
    def _measured(self) -> tuple[Floats, Floats, Floats, Ints]:
        """The nodes, their shares, their levels, and the index at which each zone but the first starts."""
        area = sum(each.region.solid_angle for each in self.ceilings if each.region.patches)
        step, found = self.beamwidth / DENSE_PER_BEAMWIDTH, []
        for zone in self.ceilings:
            is_area = bool(zone.region.patches)
            own = max(step, math.sqrt(area / _MAX_NODES)) if is_area else step
            points, sizes = sampling.even_measure(zone.region, own)
            if self.cut_width and not is_area:
                sizes = sizes * self.cut_width * np.sin(chart.off_axis(points))
            found.append((points, sizes, zone.margins[0].level(points)))
        points, sizes, levels = (np.concatenate(each) for each in zip(*found, strict=True))
        return (
            points,
            sizes / sizes.sum(),
            levels,
            np.cumsum([len(each[0]) for each in found[:-1]], dtype=int),
        )

    @cached_property
    def _place(self) -> Floats:
        return self.nodes[0][:1]


def _refined(powers: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Powers (..., node) at even steps along a line, and their shares, at `_PARTS` times as many."""
    if (count := len(shares)) < 2:
        return powers, shares
    places = (np.arange(_PARTS * count) + 0.5) / _PARTS - 0.5
    return CubicSpline(np.arange(count), powers, axis=-1)(places), shares.repeat(_PARTS) / _PARTS
