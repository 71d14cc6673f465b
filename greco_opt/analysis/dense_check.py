"""Each mask's worst margin, refined until it is good to 0.03 dB however far below the peak its limit lies."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from greco_opt.analysis.powers import Powers
from greco_opt.base.arrays import Floats
from greco_opt.base.decibels import DB_PER_NEPER
from greco_opt.base.errors import held_warnings, warn
from greco_opt.base.limits import Limit
from greco_opt.em.graph.refinement import refine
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


class _Level(NamedTuple):
    """Some stations' margins (row,) at one accuracy, and the most that each may be out."""

    margins_db: Floats
    doubt_db: Floats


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
    worst = order[(starts := np.searchsorted(limits[order], np.arange(limits.max() + 1)))]
    least = stations.take(worst)
    doubt_db = _doubt_db(solver, least, masks.fields(least, solver.co_cross, Powers(solver)))
    is_unsure = doubt_db > _allowed_db(margins_db[worst])
    is_near = margins_db <= (margins_db[worst] + np.minimum(2 * doubt_db, _MAX_SLACK_DB))[limits]
    # Each station has a row of its own in the compliance matrix.
    counts = [len(minima.margin_db) for _, minima in found]
    is_near |= np.repeat([isinstance(part, PointSet) for part, _ in found], counts)
    rows = order[
        (is_unsure[limits] & is_near)[order] & (np.arange(len(order)) - starts[limits[order]] < _MAX_MINIMA)
    ]
    if not len(rows):
        return first
    some, groups = stations.take(rows), np.flatnonzero(np.diff(limits[rows], prepend=-1))

    def levels() -> Iterator[_Level]:
        yield _Level(margins_db[rows], doubt_db[limits[rows]])
        for accuracy_db in FINER_ACCURACIES_DB[solver.settings.accuracy_db < FINER_ACCURACIES_DB[0] + 10 :]:
            yield _finer_level(solver, masks, some, accuracy_db)

    def errors_db(coarse: _Level, fine: _Level) -> tuple[Floats, Floats]:
        """(limit,): how far each one's finer margin may be out, and how far it is allowed to be."""
        before, after = (np.minimum.reduceat(each.margins_db, groups) for each in (coarse, fine))
        bounds_db = np.maximum.reduceat(fine.doubt_db, groups)
        return np.minimum(np.abs(before - after), bounds_db), _allowed_db(after)

    coarse, fine, _ = refine(levels(), lambda *pair: float(np.divide(*errors_db(*pair)).max()), 1.0)
    error_db, allowed_db = errors_db(coarse, fine)
    for mask in np.unique(some.mask[groups][error_db > allowed_db]).tolist():
        warn(
            f"The margin of mask {masks.members[mask].name!r} is sure to only "
            f"{error_db[some.mask[groups] == mask].max():.2g} dB, since its limit lies too far below the "
            "peak. Leave that much to spare."
        )
    margins_db[rows] = fine.margins_db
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


def _finer_level(solver: FieldSolver, masks: Masks, stations: Stations, accuracy_db: float) -> _Level:
    """By a finer solver of the same antenna, which is kept for the checks of other masks."""
    finer, failures = solver.kept(
        (_finer_level, accuracy_db),
        lambda: (FieldSolver(solver.antenna, finer_settings(solver.settings, accuracy_db)), list[str]()),
    )
    with held_warnings() as caught:
        fields = masks.fields(stations, finer.co_cross, Powers(finer, solver))
    failures += caught
    doubt_db = np.full(len(stations), np.inf) if failures else _doubt_db(finer, stations, fields)
    return _Level(margins(stations, *fields), doubt_db)


def _doubt_db(solver: FieldSolver, stations: Stations, fields: Fields) -> Floats:
    """(row,): the most that the solver's error could move the margins that it gave these `fields` for."""
    errors = [solver.error_bound(channel) for channel in stations.channel.tolist()]
    shares = np.abs(margin_slopes(stations, *fields)) / (np.abs(fields) + 1e-30)
    # These powers are no gains. The noise has its own check, and an allowance averages its errors out.
    shares[1, np.isin(stations.kind, (Limit.G_OVER_T, Limit.ALLOWANCE))] = 0
    return DB_PER_NEPER * shares.sum(axis=0) * errors


def _allowed_db(margins_db: Floats) -> Floats:
    return MARGIN_ERROR_DB * 10 ** (np.maximum(np.abs(margins_db) - _FAR_DB, 0) / 20)
