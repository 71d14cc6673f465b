"""A ceiling that may be passed on a share of its region."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.base.limits import Limit
from greco_opt.mask.parts import DENSE_PER_BEAMWIDTH, Integral, Zone
from greco_opt.mask.regions import chart, sampling

# Of an area. So many place a share of a tenth to about 0.02 dB, even where they do not follow each lobe.
_MAX_NODES = 200_000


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
        excess = np.moveaxis(value_db, 0, -1) - self.level_db
        shares = np.broadcast_to(self.nodes[1], excess.shape)
        return np.asarray(np.quantile(excess, 1 - self.share, -1, weights=shares, method="inverted_cdf"))

    def count(self, per_beamwidth: float) -> float:
        return len(self.level_db)

    def levels_at(self, points: Floats) -> dict[Limit, Floats]:
        if self.ceiling is not Limit.CEILING:
            return {}
        return {
            Limit.ALLOWANCE: np.fmin.reduce([each.levels_at(points)[self.ceiling] for each in self.ceilings])
        }

    @cached_property
    def _measured(self) -> tuple[Floats, Floats, Floats]:
        area = sum(each.region.solid_angle for each in self.ceilings if each.region.patches)
        step, found = self.beamwidth / DENSE_PER_BEAMWIDTH, []
        for zone in self.ceilings:
            is_area = bool(zone.region.patches)
            # No two lobes lie a whole number of such steps apart.
            own = (
                max(step, math.sqrt(area / _MAX_NODES)) if is_area else step / (1 if self.cut_width else 2.1)
            )
            points, sizes = sampling.even_measure(zone.region, own)
            if self.cut_width and not is_area:
                sizes = sizes * self.cut_width * np.sin(chart.off_axis(points))
            found.append((points, sizes, zone.margins[0].level(points)))
        points, sizes, levels = (np.concatenate(each) for each in zip(*found, strict=True))
        return points, sizes / sizes.sum(), levels

    @cached_property
    def _place(self) -> Floats:
        return self.nodes[0][:1]
