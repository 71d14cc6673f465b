"""Which stations are the goal, which are required, and which shaping cannot help."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import spatial

from greco_opt.base.arrays import Bools, Floats, Ints
from greco_opt.base.errors import warn
from greco_opt.base.limits import Limit
from greco_opt.em.chain.rays import is_feed_hidden
from greco_opt.em.directions import thinned, unit_vectors
from greco_opt.em.polarization import co_cross
from greco_opt.em.solver import FieldSolver
from greco_opt.mask.assessment import Assessment
from greco_opt.mask.margins import margins
from greco_opt.mask.stations import Stations
from greco_opt.synthesis.design.feed import TAPER
from greco_opt.synthesis.problem import Problem

GOAL, LEFT_OUT = -1, -2
"""Roles of a station. Any other is an index into `Roles.requirements`."""
TARGET_MARGIN_DB = 0.04
"""What the solver aims at on a required mask, to leave room for what lies between its stations."""

# dB of the goal for a dB of a required mask: the most that is paid, and the most where it cannot be met.
_MAX_PRICE, _TOKEN_PRICE = 50.0, 0.03
# Shaping moves the dips of XPD about, but hardly raises its mean over an area of this many sparse stations.
_XPD_AREA, _XPD_REACH_DB = 25, 3.0
# A direct field this far under a ceiling can still break it, together with the rim's diffraction.
_SPILLOVER_MARGIN_DB = 6.0


@dataclass(frozen=True)
class Requirement:
    """Limits of one mask that are held as a constraint."""

    name: str
    mask: int
    first_price: float
    """A guess, from which the solver's estimate starts."""
    is_xpd_only: bool = False
    """Whether these are XPD limits that shaping cannot reach. They get a token effort, and rank no trial."""

    @property
    def max_price(self) -> float:
        return _TOKEN_PRICE if self.is_xpd_only else _MAX_PRICE


@dataclass(frozen=True)
class RoleMargins:
    """A design's dense check, by role."""

    goal_db: float
    """The goal's least weighted margin."""
    required_db: Floats
    """(requirement,), the least margin of each."""
    shortfall_db: float
    """The sum by which the requirements that rank a trial are missed."""


class Roles:
    """Warns of each mask that shaping cannot meet. `start` gives the solver of a design without nulls."""

    def __init__(self, problem: Problem, start: Callable[[], FieldSolver]) -> None:
        self._problem, stations, masks = problem, problem.sparse_stations, problem.masks.members
        self._spilled: dict[int, str] = {}
        """The masks that a field which shaping hardly changes breaks, each with that field's name."""
        self.requirements: list[Requirement] = []
        floors = unit_vectors(stations.theta, stations.phi)[stations.is_covered]
        self._beam = spatial.KDTree(floors)
        if len(floors):
            self._spilled = self._spilled_masks(stations)
            purity = stations.take(stations.kind == Limit.XPD)
            self.requirements = [
                Requirement(f"mask.{index}.xpd", index, _TOKEN_PRICE, is_xpd_only=True)
                for index in np.unique(purity.mask).tolist()
                if _xpd_is_beyond_reach(purity.take(purity.mask == index), start())
            ]
        for index in [*self._spilled, *(each.mask for each in self.requirements)]:
            cause = self._spilled.get(index, "cross-polarisation")
            warn(
                f"Mask {masks[index].name!r} is missed by {cause} that no shaping removes, so the other "
                "limits are not given up for it."
            )
        is_open = self.of(stations) == GOAL
        is_required = np.array([mask.is_required for mask in masks])[stations.mask]
        # Where only limits out of reach were to be raised, the required masks take their place as the goal.
        if (is_open & ~is_required).any():
            goal_is_gain = stations.is_floor[is_open & ~is_required].any()
            for index in np.unique(stations.mask[is_open & is_required]).tolist():
                is_gain = stations.is_floor[stations.mask == index].any()
                price = 0.5 if is_gain == goal_is_gain else 3.0 if is_gain else 0.05
                self.requirements.append(Requirement(f"mask.{index}", index, price))

    def of(self, stations: Stations) -> Ints:
        """The role (station,) of each."""
        roles = np.full(len(stations), GOAL)
        for index, each in reversed(list(enumerate(self.requirements))):
            of_its_kind = (stations.kind == Limit.XPD) | (not each.is_xpd_only)
            roles[(stations.mask == each.mask) & of_its_kind] = index
        if (rows := np.isin(stations.mask, list(self._spilled))).any():
            is_spilled = self._is_spilled(stations.take(rows), _SPILLOVER_MARGIN_DB)
            roles[np.flatnonzero(rows)[is_spilled]] = LEFT_OUT
        return roles

    def named_prices(self, prices: Floats) -> dict[str, float]:
        """`prices` (requirement,) by their masks' names, less those of masks that no price would meet."""
        return {
            self._problem.masks.members[each.mask].name: float(price)
            for each, price in zip(self.requirements, prices, strict=True)
            if price < each.max_price and not each.is_xpd_only
        }

    def by_role(self, check: Assessment, doubt_db: float = 0.0) -> RoleMargins:
        """A dense check's margins by role. A requirement falls short unless it has `doubt_db` to spare."""
        roles, margins_db = self.of(check.minima), check.minima_margin_db
        goal_db = (check.minima.weight * margins_db)[roles == GOAL].min()
        required_db = np.full(len(self.requirements), math.inf)
        np.minimum.at(required_db, roles[roles >= 0], margins_db[roles >= 0])
        shortfalls = np.maximum(doubt_db - required_db, 0)[[not r.is_xpd_only for r in self.requirements]]
        return RoleMargins(float(goal_db), required_db, float(shortfalls.sum()))

    def _spilled_masks(self, stations: Stations) -> dict[int, str]:
        """Those with a ceiling that the unshaped antenna breaks where the struts alone would, or the feed."""
        found: dict[int, str] = {}
        for cause, has_feed in (("the struts' lobes", False), ("the feed's spillover", True)):
            if has_feed or self._quietest.graph.scatterers.rods:
                lit = stations.take(self._is_spilled(stations, 0.0, has_feed))
                for index in set(lit.mask.tolist()) - found.keys():
                    some = lit.take(thinned(np.flatnonzero(lit.mask == index), 300))
                    if self._problem.margins(some, self._quietest).min() < 0:
                        found[index] = cause
        return dict(sorted(found.items()))

    def _is_spilled(self, stations: Stations, margin_db: float, has_feed: bool = True) -> Bools:
        """Which are ceilings far from the beam, with less margin than that over the feed's and rods' fields.

        A net steers power by about a beamwidth for each control point, so it cannot cancel the feed there.
        """
        problem, directions = self._problem, unit_vectors(stations.theta, stations.phi)
        chosen = np.isin(stations.kind, (Limit.CEILING, Limit.CROSS))
        control_points = max([12, *(max(each.net.heights.shape) for each in problem.surfaces)])
        steering, apart = min(problem.beamwidth * control_points, 1.0), np.zeros(len(stations))
        apart[chosen] = self._beam.query(directions[chosen], distance_upper_bound=2 * steering)[0]
        chosen &= apart > steering
        channels = problem.masks.channels.inside_band(stations.channel)
        for channel in np.unique(channels[chosen]).tolist():
            some, solver = stations.take(rows := chosen & (channels == channel)), self._quietest
            direct = solver.direct_field(directions[rows], channel) * has_feed
            direct[is_feed_hidden(solver.antenna, channel, directions[rows])] = 0
            if solver.graph.scatterers.rods and (
                returns := solver.returns(problem.masks.channels.nearest_listed(channel))
            ):
                # A rod's lobe is as narrow as the beam, and the net's finest ripple cancels it farther out.
                direct += returns.rods.far_field(directions[rows]) * np.isinf(apart[rows, None])
            state = solver.antenna.polarization(channel)
            chosen[rows] = margins(some, *co_cross(direct, state, some.theta, some.phi)) < margin_db
        return chosen

    @cached_property
    def _quietest(self) -> FieldSolver:
        """The unshaped antenna, with the deepest taper that its feed may take."""
        problem, variables = self._problem, self._problem.design.nominal
        if problem.feed and TAPER in problem.feed.ranges:
            values = problem.feed.named(problem.feed.nominal) | {TAPER: problem.feed.ranges[TAPER][0]}
            variables = problem.design.replaced(variables, problem.feed, np.array(list(values.values())))
        return problem.solver(variables, is_draft=True)


def _xpd_is_beyond_reach(stations: Stations, solver: FieldSolver) -> bool:
    for channel in np.unique(stations.channel).tolist():
        some = stations.take(stations.channel == channel)
        co, cross = solver.co_cross(some.theta, some.phi, channel)
        allowed = np.abs(co) ** 2 @ 10 ** (-(some.level_db - _XPD_REACH_DB) / 10)
        if len(some) >= _XPD_AREA and np.sum(np.abs(cross) ** 2) > allowed:
            return True
    return False
