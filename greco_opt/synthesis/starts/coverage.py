"""The floors of the masks, summed up as a distribution of power over directions."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from greco_opt.base.arrays import Floats, unit
from greco_opt.em.directions import thinned, unit_vectors
from greco_opt.mask.stations import Stations

BEAM_SIGMA = 0.45
"""Standard deviation of a focused beam, in λ/D: that much of a coverage's width needs no spreading."""


@dataclass(frozen=True)
class Coverage:
    """Where the floors ask for power."""

    axes: Floats
    """(3, 3), rows: the long axis, the short one, and the direction of the middle."""
    points: Floats
    """(point, 2), direction cosines along the first two axes."""
    share: Floats
    """(point,), of the power."""

    @property
    def middle(self) -> Floats:
        """(2,), the points' mean."""
        return self.share @ self.points

    @property
    def sigma(self) -> Floats:
        """(2,), their standard deviations."""
        return np.sqrt(self.share @ (self.points - self.middle) ** 2)


def find_coverage(stations: Stations, beamwidth: float, shifts: Floats) -> Coverage | None:
    """None without floors. `beamwidth` is λ/D. `shifts` (station, 3) add to the directions."""
    rows = np.flatnonzero(stations.is_covered)
    if not len(rows):
        return None
    floors = stations.take(rows := thinned(rows, 1500))
    directions = unit_vectors(floors.theta, floors.phi)
    if shifts.any():
        directions = unit(directions + shifts[rows])
    crowding = np.exp((directions @ directions.T - 1) / (BEAM_SIGMA * beamwidth) ** 2).sum(axis=1)
    share = 10 ** ((floors.level_db - floors.level_db.max()) / 10) / crowding
    share /= share.sum()
    middle = unit(share @ directions + np.array([0, 0, 1e-9]))
    across = linalg.null_space(middle[None]).T
    flat = across @ directions.T
    long, short = linalg.eigh((flat * share) @ flat.T)[1].T[::-1] @ across
    return Coverage(np.array([long, short, middle]), directions @ np.array([long, short]).T, share)
