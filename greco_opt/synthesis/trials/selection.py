"""The stations that one step works on: few enough to be quick, and all that could decide the margins."""

from dataclasses import dataclass, replace

import numpy as np

from greco_opt.base.arrays import Floats, Ints
from greco_opt.em.directions import thinned, unit_vectors
from greco_opt.em.radiation.window import Window
from greco_opt.em.solver import FieldSolver
from greco_opt.mask.assessment import Assessment
from greco_opt.mask.stations import Stations
from greco_opt.synthesis.problem import Problem
from greco_opt.synthesis.roles import GOAL, LEFT_OUT, TARGET_MARGIN_DB, Roles

_MAX_STATIONS = 4000
_MAX_FINE_STATIONS = 2500
# Stations this far above the worst are left out, where there are many or they lie far off the beam.
_SLACK_DB = 15.0
_NEAR_DB, _CRITICAL_DB = 0.3, 1.0
# The least that a dB of a required mask counts for here, however cheap the mask is.
_MIN_RELATIVE_PRICE = 0.1


@dataclass(frozen=True)
class Selection:
    """Arrays are (station,)."""

    stations: Stations
    """Those of required masks have weight 1."""
    roles: Ints
    error_weights: Floats
    """See `plan_loop`."""


class Selector:
    """Picks stations by their margins. `prices` (requirement,) say what a dB of each is worth to the goal."""

    def __init__(self, problem: Problem, roles: Roles, prices: Floats) -> None:
        self._problem, self._roles = problem, roles
        # Indexed by role, so the goal's comes last.
        self._relative_prices = np.clip(np.append(prices, 1) / prices.max(initial=1), _MIN_RELATIVE_PRICE, 1)

    def for_solve(self, solver: FieldSolver, added: Stations, with_fine: bool) -> Selection:
        """The problem's stations that are in play, and `added`.

        `with_fine` adds fine ones round the worst directions, which wander while the surface settles.
        """
        problem = self._problem
        groups = [problem.stations, added, *([problem.fine_stations(solver)] if with_fine else [])]
        group = np.repeat(np.arange(len(groups)), list(map(len, groups)))
        stations, roles, kept = self._weighed(Stations.join(*groups))
        group, margins = group[kept], self._problem.margins(stations, solver)
        slack = self._slack(roles, margins)
        base = group == 0
        chosen = base | (group == 1)
        directions = unit_vectors(stations.theta[base], stations.phi[base])
        if base.sum() > 2 * _MAX_STATIONS or not Window.around(directions):
            cutoff = min(_SLACK_DB, np.sort(slack[base])[:_MAX_STATIONS][-1])
            chosen &= (slack <= cutoff) | stations.is_floor | ~base
        for role in np.unique(roles):
            own = np.flatnonzero(roles == role)
            chosen[thinned(own[(group[own] == 2) & (slack[own] < _NEAR_DB)], _MAX_FINE_STATIONS)] = True
            chosen[own[slack[own].argmin()]] = True
        error_weights = self._error_weights(roles) * (slack < _CRITICAL_DB)
        # The worst frequency moves with the surface, so a solve could break a limit between these ones.
        others, their_roles, _ = self._weighed(
            problem.masks.at_other_frequencies(stations.take(chosen & ~base))
        )
        return Selection(
            Stations.join(stations.take(chosen), others),
            np.append(roles[chosen], their_roles),
            np.pad(error_weights[chosen], (0, len(others))),
        )

    def worst(self, check: Assessment, sharpness: float) -> Selection:
        """The dense check's minima that would have a part in a soft minimum this sharp, worst first."""
        stations, roles, kept = self._weighed(check.minima)
        slack = self._slack(roles, stations.weight * check.minima_margin_db[kept])
        order = np.argsort(slack)
        order = order[slack[order] < 0.1 + min(2 / sharpness, 1)]
        return Selection(stations.take(order), roles[order], self._error_weights(roles[order]))

    def _error_weights(self, roles: Ints) -> Floats:
        # The last adjustment puts a required mask on target, whatever the loop's error there.
        return self._relative_prices[roles] ** np.where(roles == GOAL, 1, 1.5)

    def _weighed(self, stations: Stations) -> tuple[Stations, Ints, Ints]:
        """Those that are not left out, with their roles and their indices."""
        roles = self._roles.of(stations)
        kept = np.flatnonzero(roles != LEFT_OUT)
        weighed = replace(stations, weight=np.where(roles == GOAL, stations.weight, 1.0))
        return weighed.take(kept), roles[kept], kept

    def _slack(self, roles: Ints, margins: Floats) -> Floats:
        """How far each margin is from mattering, in dB of the goal."""
        least = np.append(np.full(len(self._relative_prices) - 1, TARGET_MARGIN_DB), np.inf)
        np.minimum.at(least, roles, margins)
        return (margins - least[roles]) * self._relative_prices[roles]
