"""Local minima of a margin: found on dense samples, then refined between them by Newton's method."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely

from greco_opt.base.arrays import Floats, Ints
from greco_opt.base.limits import Limit
from greco_opt.mask.margins import margin_db
from greco_opt.mask.regions.sampling import ROW, Lattice, LineSamples
from greco_opt.mask.searches import Fields, Search

Level = Callable[[Floats], Floats]
"""Chart points (..., 2) to a limit's level (...) in dB."""
PointMargins = tuple[Floats, Floats]
"""Chart points (point, 2) and their margins (point,)."""

_SETTLED_DB = 3e-4
_MAX_ROUNDS = 12
# A minimum this far below where it started is a null, which has no bottom to settle on.
_NULL_DEPTH_DB = 60.0
# The most that a margin sags along one side of a sampled line when neither end is a minimum.
_MAX_SAG_DB = 0.25
# Beyond this many peaks under a ceiling, only those that could be the worst are followed.
_PEAKS_ALWAYS_FOLLOWED = 300
_STENCIL = np.array([(x, y) for y in (-1, 0, 1) for x in (-1, 0, 1)], float)


@dataclass(frozen=True)
class MarginFunction:
    """One limit's margin as a function of direction."""

    kind: Limit
    level: Level

    def from_fields(self, points: Floats, fields: Fields) -> Floats:
        """Margins (point,) in dB, given the fields at chart points (point, 2)."""
        return margin_db(self.kind, self.level(points), *fields)

    def request(self, points: Floats) -> Search[Floats]:
        """A search that asks for the fields at chart points (..., 2) and returns their margins (...)."""
        flat = points.reshape(-1, 2)
        return self.from_fields(flat, (yield flat)).reshape(points.shape[:-1])

    def as_power(self, excess_db: Floats) -> Floats:
        """A power, rising with the margin and of size 1 at 0 dB. Unlike dB, it is a parabola at a null."""
        return 10 ** (excess_db / 10) if self.kind.is_lower_bound else -(10 ** (-excess_db / 10))


def along_lines(samples: LineSamples, margin: MarginFunction, fields: Fields) -> Search[PointMargins]:
    """The minima along boundaries or a cut, given the fields at `samples.points`."""
    values = margin.from_fields(samples.points, fields)
    ends = values[samples.sides]
    is_minimum = np.ones(len(values), bool)
    is_minimum[np.where(ends[:, 0] > ends[:, 1], samples.sides[:, 0], samples.sides[:, 1])] = False
    is_minimum[values.argmin()] = True
    may_sag = samples.long & (ends.min(axis=1) < values.min() + _MAX_SAG_DB)
    sides = samples.sides[is_minimum[samples.sides].any(axis=1) | may_sag]

    points, lows = yield from _descend_sides(samples.points[sides], values[sides], margin)
    dips = lows < values[sides].min(axis=1) - 1e-6
    is_minimum[sides[dips, values[sides[dips]].argmin(axis=1)]] = False
    return np.vstack([samples.points[is_minimum], points[dips]]), np.append(values[is_minimum], lows[dips])


def over_lattice(
    lattice: Lattice, margin: MarginFunction, fields: Fields, beamwidth: float
) -> Search[PointMargins]:
    """The minima inside an area, given the fields at the lattice's points. `beamwidth` is λ/D."""
    values = margin.from_fields(lattice.patch.to_chart(lattice.points()), fields)
    seeds = _lowest_among_neighbours(lattice.keys, values)
    worst = np.flatnonzero(lattice.inside)
    if len(worst):
        worst = worst[[values[worst].argmin()]]
        if not margin.kind.is_lower_bound:
            could_win = values[seeds] < values[worst] + _peak_shortfall_db(lattice.step / beamwidth)
            seeds = seeds[could_win | (values[seeds].argsort().argsort() < _PEAKS_ALWAYS_FOLLOWED)]
    starts = lattice.points(np.union1d(seeds, worst))
    steps = np.full(len(starts), lattice.step / 2)
    if margin.kind is not Limit.FLOOR and margin.kind.sign * margin.kind.value_db(1.0, 0.0) > 0:
        # Where the unwanted field is weak too, a co-polar null makes a dip that no sample shows.
        co_polar = MarginFunction(Limit.FLOOR, margin.level)
        dips = lattice.points(_lowest_among_neighbours(lattice.keys, np.abs(fields[0])))
        dips, _ = yield from _descend(lattice, dips, np.full(len(dips), lattice.step / 2), co_polar)
        starts, steps = np.vstack([starts, dips]), np.append(steps, np.full(len(dips), lattice.step / 20))

    points, lows = yield from _descend(lattice, starts, steps, margin)
    inside = shapely.intersects_xy(lattice.patch.shape, points)
    points, lows = points[inside], lows[inside]
    if len(worst) and not (lows <= values[worst]).any():
        points, lows = np.vstack([points, lattice.points(worst)]), np.append(lows, values[worst])
    # Several starts can end in one minimum.
    order = lows.argsort()
    _, first = np.unique(np.round(points[order] * (4 / lattice.step)) @ [1, 1j], return_index=True)
    return lattice.patch.to_chart(points[order[first]]), lows[order[first]]


def _peak_shortfall_db(step_in_beamwidths: float) -> float:
    """How far a peak can rise above its nearest sample, if sources (feed included) are up to 1.5 D apart."""
    return 1 - 20 * np.log10(np.cos(np.pi * 1.5 * step_in_beamwidths / np.sqrt(2)))


def _lowest_among_neighbours(keys: Ints, values: Floats) -> Ints:
    """Lattice points that have eight neighbours, none lower. Of equals, the first counts."""
    in_row = keys[2:] - keys[:-2] == 2
    rows = 1 + np.flatnonzero(in_row & (values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:]))
    for offset in (-ROW, ROW, -ROW - 1, -ROW + 1, ROW - 1, ROW + 1):
        other = np.searchsorted(keys, keys[rows] + offset).clip(max=len(keys) - 1)
        lower = values[rows] < values[other] if offset < 0 else values[rows] <= values[other]
        rows = rows[lower & (keys[other] == keys[rows] + offset)]
    return rows


def _descend_sides(ends: Floats, end_values: Floats, margin: MarginFunction) -> Search[PointMargins]:
    """The lowest point of each straight side (side, end, 2), by parabolas through ever closer points."""
    lows, best = end_values.min(axis=1), end_values.argmin(axis=1).astype(float)
    active, center, step = np.arange(len(ends)), np.full(len(ends), 0.5), 0.25
    for round_number in range(_MAX_ROUNDS):
        if not len(active):
            break
        shares = center.clip(step, 1 - step)[:, None] + step * np.array([-1, 0, 1])
        values = yield from margin.request(_between(ends[active, None], shares))
        rows, lowest = np.arange(len(active)), values.argmin(axis=1)
        better = values[rows, lowest] < lows[active]
        lows[active[better]] = values[rows, lowest][better]
        best[active[better]] = shares[rows, lowest][better]

        left, middle, right = margin.as_power(values - lows[active, None]).T
        slope, curvature = (right - left) / 2, left - 2 * middle + right
        center = (shares[:, 1] + step * _newton_step(slope, curvature, 3.0)).clip(0, 1)
        move = (center - shares[:, 1]) / step
        predicted_fall = margin.as_power(np.zeros(1)) - (middle + slope * move + curvature * move**2 / 2)
        unsettled = (predicted_fall * 10 / np.log(10) > _SETTLED_DB) | (round_number == 0)
        unsettled &= lows[active] > end_values[active].max(axis=1) - _NULL_DEPTH_DB
        active, center, step = active[unsettled], center[unsettled], step / 3
    return _between(ends, best), lows


def _between(ends: Floats, share: Floats) -> Floats:
    return ends[..., 0, :] + share[..., None] * (ends[..., 1, :] - ends[..., 0, :])


def _descend(lattice: Lattice, starts: Floats, steps: Floats, margin: MarginFunction) -> Search[PointMargins]:
    """Newton's method from each start (start, 2) in a patch's plane, on 3 × 3 stencils that shrink."""
    best, lows = starts.copy(), np.full(len(starts), np.inf)
    active, center, step = np.arange(len(starts)), starts, steps
    for round_number in range(_MAX_ROUNDS):
        if not len(active):
            break
        stencil = center[:, None] + step[:, None, None] * _STENCIL
        values = yield from margin.request(lattice.patch.to_chart(stencil))
        if round_number == 0:
            null_level = values.max(axis=1) - _NULL_DEPTH_DB
        rows, lowest = np.arange(len(active)), values.argmin(axis=1)
        overshot = values[rows, lowest] > lows[active] + _SETTLED_DB
        better = values[rows, lowest] < lows[active]
        lows[active[better]] = values[rows, lowest][better]
        best[active[better]] = stencil[rows, lowest][better]

        move, predicted_fall = _stencil_step(margin.as_power(values - values[:, 4:5]).reshape(-1, 3, 3))
        unsettled = overshot | (predicted_fall * 10 / np.log(10) > _SETTLED_DB) | (round_number == 0)
        unsettled &= (lows[active] > null_level[active]) & shapely.intersects_xy(lattice.near, best[active])
        center = np.where(overshot[:, None], best[active], center + step[:, None] * move)
        step = step * np.where(overshot, 0.3, (np.abs(move).max(axis=1) / 2).clip(0.2, 1))
        active, center, step = active[unsettled], center[unsettled], step[unsettled]
    return best, lows


def _stencil_step(values: Floats) -> tuple[Floats, Floats]:
    """The move (stencil, 2) downhill, in steps, from values (stencil, y, x), and its predicted fall."""
    slope = np.stack([values[:, 1, 2] - values[:, 1, 0], values[:, 2, 1] - values[:, 0, 1]], axis=-1) / 2
    xx = values[:, 1, 0] - 2 * values[:, 1, 1] + values[:, 1, 2]
    yy = values[:, 0, 1] - 2 * values[:, 1, 1] + values[:, 2, 1]
    xy = (values[:, 0, 0] - values[:, 0, 2] - values[:, 2, 0] + values[:, 2, 2]) / 4
    # Each principal direction gets its own limit, since a ring-shaped lobe is flat along one of them.
    curvature, axes = np.linalg.eigh(np.stack([xx, xy, xy, yy], axis=-1).reshape(-1, 2, 2))
    slope = np.einsum("sa,sak->sk", slope, axes)
    move = _newton_step(slope, curvature, 2.0)
    return np.einsum("sak,sk->sa", axes, move), -(slope * move + curvature * move**2 / 2).sum(axis=1)


def _newton_step(slope: Floats, curvature: Floats, longest: float) -> Floats:
    return -slope / np.maximum(curvature, np.abs(slope) / longest + 1e-300)
