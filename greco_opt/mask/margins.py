"""The distance from a field to its limits, in dB, and its adjoint."""

from collections.abc import Iterator

import numpy as np

from greco_opt.base.arrays import Bools, Complexes, Floats, Ints
from greco_opt.base.decibels import DB_PER_NEPER, MIN_POWER
from greco_opt.base.dual import Dual
from greco_opt.base.limits import Limit
from greco_opt.mask.stations import Stations


def margins(stations: Stations, co: Complexes, other: Complexes) -> Floats:
    """Unweighted margins (row,) in dB, positive where the limit is met.

    Args:
        stations: The limits.
        co: The co-polar field (row,) at each, scaled so that |co|² is gain.
        other: (row,), likewise the root of the other power that each limit `reads`, in any phase.
    """
    return margin_db(stations.kind, stations.level_db, co, other)


def margin_db(kinds: Ints | Limit, level_db: Floats, co: Complexes, other: Complexes) -> Floats:
    """`margins`, for one kind or one for each row of the fields (row, ...), and levels that broadcast."""
    co_db, other_db = 10 * np.log10(_gain(co)), 10 * np.log10(_gain(other))
    if isinstance(kinds, Limit):
        return kinds.sign * (kinds.value_db(co_db, other_db) - level_db)
    found = np.empty(co_db.shape)
    for kind, rows in _by_kind(kinds):
        found[rows] = kind.sign * (kind.value_db(co_db[rows], other_db[rows]) - level_db[rows])
    return found


def margin_slopes(stations: Stations, co: Complexes, other: Complexes) -> Floats:
    """(2, row): the dB that each of the `margins` rises for a dB of co-polar gain, and of the other power."""
    levels, slopes = 10 * np.log10(_gain(np.array([co, other]))), np.empty((2, len(co)))
    for kind, rows in _by_kind(stations.kind):
        slopes[:, rows] = kind.sign * kind.value_db(*map(Dual, levels[:, rows], np.eye(2)[..., None])).change
    return slopes


def margins_adjoint(
    stations: Stations, co: Complexes, other: Complexes, weights: Floats
) -> tuple[Complexes, Complexes]:
    """The transpose of `margins`, from weights (row,) on them to weights (row,) on `co` and on `other`.

    Σ weights·δmargin = Re Σ conj(on_co)·δco + conj(on_other)·δother.
    """
    on_co, on_other = DB_PER_NEPER * weights * margin_slopes(stations, co, other)
    return on_co / _gain(co) * co, on_other / _gain(other) * other


def _by_kind(kinds: Ints) -> Iterator[tuple[Limit, Bools | slice]]:
    present = np.flatnonzero(np.bincount(kinds)).tolist()
    return ((Limit(kind), kinds == kind if len(present) > 1 else slice(None)) for kind in present)


def _gain(field: Complexes) -> Floats:
    return field.real**2 + field.imag**2 + MIN_POWER
