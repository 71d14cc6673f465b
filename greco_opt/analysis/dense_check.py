"""Each mask's worst margin, refined until it is good to 0.03 dB however far below the peak its limit lies."""

from dataclasses import replace

import numpy as np

from greco_opt.analysis.powers import Powers
from greco_opt.base.arrays import Floats
from greco_opt.base.decibels import DB_PER_NEPER
from greco_opt.base.errors import held_warnings, warn
from greco_opt.base.limits import Limit
from greco_opt.em.settings import FieldSettings
from greco_opt.em.solver import FieldSolver
from greco_opt.mask.assessment import Assessment
from greco_opt.mask.margins import margin_slopes, margins
from greco_opt.mask.masks import Masks
from greco_opt.mask.parts import PointSet
from greco_opt.mask.searches import Fields
from greco_opt.mask.stations import Stations

MARGIN_ERROR_DB = 0.03
FINER_ACCURACIES_DB = (-75.0, -90.0)
"""Single precision serves no further."""
# A value this far from its limit, as in a null, need be no surer than one at that distance.
_FAR_DB = 10.0
# Of each limit of a mask: the minima that are looked at again.
_MAX_MINIMA, _MAX_SLACK_DB = 100, 6.0


def dense_check(solver: FieldSolver, masks: Masks) -> Assessment:
    """Search every mask's region, with a warning for any margin that cannot be made sure.

    `accuracy_db` counts from the pattern's peak. Where that leaves a margin in doubt, the worst directions
    are analysed again, ever more finely, until the margins stop changing.
    """
    first = masks.assess(solver.co_cross, Powers(solver))
    if not (found := first.found):
        return first
    stations, margins_db = first.minima, first.minima_margin_db.copy()
    keys = stations.mask, masks.channels.inside_band(stations.channel), stations.kind
    limits = np.unique(keys, axis=1, return_inverse=True)[1].ravel()
    order = np.lexsort((margins_db, limits))
    starts = np.searchsorted(limits[order], np.arange(limits.max() + 1))
    least = stations.take(order[starts])
    doubt_db = _doubt_db(solver, least, masks.fields(least, solver.co_cross, Powers(solver)))
    counts = [len(minima.margin_db) for _, minima in found]
    # Each station has a row of its own in the compliance matrix.
    is_station = np.repeat([isinstance(part, PointSet) for part, _ in found], counts)
    is_open = np.arange(len(order)) - starts[limits[order]] < _MAX_MINIMA

    def worst_db() -> Floats:
        """(limit,), among the minima that are still looked at."""
        return np.minimum.reduceat(np.where(is_open, margins_db[order], np.inf), starts)

    for accuracy_db in FINER_ACCURACIES_DB[solver.settings.accuracy_db < FINER_ACCURACIES_DB[0] + 10 :]:
        is_unsure = doubt_db > _allowed_db(before_db := worst_db())
        is_near = is_station | (margins_db <= (before_db + np.minimum(2 * doubt_db, _MAX_SLACK_DB))[limits])
        is_open &= (is_near | ~is_unsure[limits])[order]
        if not len(rows := order[is_open & is_unsure[limits[order]]]):
            break
        margins_db[rows], bounds_db = _finer(solver, masks, stations.take(rows), accuracy_db)
        doubt_db[is_unsure] = 0
        np.maximum.at(doubt_db, limits[rows], bounds_db)
        doubt_db[is_unsure] = np.minimum(doubt_db, np.abs(worst_db() - before_db))[is_unsure]
    for mask in np.unique(least.mask[doubt_db > _allowed_db(worst_db())]).tolist():
        warn(
            f"The margin of mask {masks.members[mask].name!r} is sure to only "
            f"{doubt_db[least.mask == mask].max():.2g} dB, since its limit lies too far below the "
            "peak. Leave that much to spare."
        )
    parts = np.split(margins_db, np.cumsum(counts)[:-1])
    refined = [
        (part, replace(minima, margin_db=own)) for (part, minima), own in zip(found, parts, strict=True)
    ]
    return Assessment.of(masks.members, masks.channels, masks.views, refined)


def finer_settings(settings: FieldSettings, accuracy_db: float) -> FieldSettings:
    """`settings` for a finer accuracy than the spec's, which a shader may not reach."""
    return replace(
        settings, accuracy_db=accuracy_db, sums="auto" if settings.sums == "shader" else settings.sums
    )


def _finer(
    solver: FieldSolver, masks: Masks, stations: Stations, accuracy_db: float
) -> tuple[Floats, Floats]:
    """The margins (row,) and their `_doubt_db`, by a finer solver that is kept for other masks' checks."""
    finer, failures = solver.kept(
        (_finer, accuracy_db),
        lambda: (FieldSolver(solver.antenna, finer_settings(solver.settings, accuracy_db)), list[str]()),
    )
    with held_warnings() as caught:
        fields = masks.fields(stations, finer.co_cross, Powers(finer, solver))
    failures += caught
    doubt_db = np.full(len(stations), np.inf) if failures else _doubt_db(finer, stations, fields)
    return margins(stations, *fields), doubt_db


def _doubt_db(solver: FieldSolver, stations: Stations, fields: Fields) -> Floats:
    """(row,): the most that the solver's error could move the margins that it gave these `fields` for."""
    errors = [solver.error_bound(channel) for channel in stations.channel.tolist()]
    shares = np.abs(margin_slopes(stations, *fields)) / (np.abs(fields) + 1e-30)
    # These powers are no gains. The noise has its own check, and an allowance averages its errors out.
    shares[1, np.isin(stations.kind, (Limit.G_OVER_T, Limit.ALLOWANCE))] = 0
    return DB_PER_NEPER * shares.sum(axis=0) * errors


def _allowed_db(margins_db: Floats) -> Floats:
    return MARGIN_ERROR_DB * 10 ** (np.maximum(np.abs(margins_db) - _FAR_DB, 0) / 20)
