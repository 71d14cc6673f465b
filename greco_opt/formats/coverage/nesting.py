"""Which of some rings lie in which."""

from typing import Any

import numpy as np
import shapely

from greco_opt.base.arrays import Floats

# As a rule, the ring around another is among the next few in size.
_LIKELY = 4


class Surroundings:
    """Polygons made of `rings` (corner, 2), among which to look for the one around a shape."""

    def __init__(self, rings: list[Floats]) -> None:
        self._tree = shapely.STRtree([shapely.Polygon(ring) for ring in rings])
        self.polygons = self._tree.geometries
        self.areas: Floats = shapely.area(self.polygons)
        shapely.prepare(self.polygons)

    def smallest_around(self, shape: Any, above_area: float) -> int | None:
        """The index of the smallest that covers a shapely `shape`, and is larger than `above_area`."""
        near = self._tree.query(shape)
        near = near[self.areas[near] > above_area]
        for some in np.split(near[np.argsort(self.areas[near], kind="stable")], [_LIKELY]):
            if len(around := some[shapely.covers(self.polygons[some], shape)]):
                return int(around[0])
        return None


def enclosing(rings: list[Floats]) -> dict[int, int | None]:
    """For the index of each ring (corner, 2), from the largest down, that of the smallest around it."""
    if len(rings) < 2:
        return dict.fromkeys(range(len(rings)))
    others = Surroundings(rings)
    # One inner point settles it even for rings that touch, or that cross themselves.
    inner = shapely.point_on_surface(others.polygons)
    order = np.argsort(-others.areas, kind="stable").tolist()
    return {index: others.smallest_around(inner[index], others.areas[index]) for index in order}
