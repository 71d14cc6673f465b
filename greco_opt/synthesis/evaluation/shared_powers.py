"""Smooth, cheap models of powers that many stations share: the peak, the noise, and an allowance's excess.

Each reads the gains at a few directions, which are chosen at the design that the loop is frozen at. The
`Readout` scales it to the dense check's own value there.
"""

from abc import ABC, abstractmethod

import numpy as np
import scipy
from scipy import optimize, special

from greco_opt.analysis.beam import crest
from greco_opt.analysis.noise import antenna_k, sphere_power
from greco_opt.base.arrays import Bools, Floats, representatives
from greco_opt.base.decibels import DB_PER_NEPER, MIN_POWER, field_db
from greco_opt.base.limits import Limit, Reads
from greco_opt.em.directions import thinned
from greco_opt.em.solver import FieldSolver
from greco_opt.mask.allowance import Allowance
from greco_opt.mask.noise import Noise
from greco_opt.mask.power_sums import PowerSum
from greco_opt.mask.regions import chart

# Of the norm that stands for a greatest value. It is within 0.03 dB of that, between two that are equal.
_NORM = 100.0
# So many directions cannot be nulled one by one. With a hundred, the optimiser did just that.
_NOISE_DIRECTIONS = 500
# A direction's chance to be drawn follows the median gain over so many radians, since nulls move.
_SMOOTHING = 0.05
# In dB: how softly a direction counts as over its ceiling, and how far under that it is left out.
_KNEE_DB, _BELOW_DB = 0.4, 7.0
_MAX_EXCESS_NODES = 2000


class SharedPower(ABC):
    """A power as a function of the gains at its nodes."""

    points: Floats
    """(node, 2), in the chart."""
    is_cross: Bools
    """(node,): whether it is the cross-polar gain that is read there."""

    @abstractmethod
    def at(self, gains: Floats) -> tuple[float, Floats]:
        """The power, up to a fixed factor, and its derivatives (node,) with `gains` (node,)."""


def shared_power(solver: FieldSolver, summed: PowerSum, channel: int) -> SharedPower:
    """The model of what `summed` reads in a channel, near the design of `solver`."""
    if isinstance(summed.over, Allowance):
        return _Excess(solver, channel, summed.over)
    return _Noise(solver, channel, summed.noise) if summed.reads is Reads.NOISE else _Peak(solver, channel)


class _Peak(SharedPower):
    def __init__(self, solver: FieldSolver, channel: int) -> None:
        self.points = chart.from_vectors(crest(solver, solver.antenna.channels.nearest_edge(channel))[0])
        self.is_cross = np.zeros(len(self.points), bool)

    def at(self, gains: Floats) -> tuple[float, Floats]:
        return _soft_greatest(gains)


class _Noise(SharedPower):
    """The power that moves from the beam to a direction changes the temperature by their contrast.

    That sum over the sphere is drawn by importance, so most of its directions lie in the spillover.
    """

    def __init__(self, solver: FieldSolver, channel: int, noise: Noise | None) -> None:
        assert noise is not None
        power, ghz = sphere_power(solver, channel, noise), solver.antenna.channels[channel].frequency_ghz
        directions, weights, gains = (np.concatenate([cut[i] for cut in power.cuts]) for i in (2, 3, 4))
        zeniths, weights = noise.zeniths(noise.elevations_deg), weights / (weights @ gains)
        contrast = noise.brightness_k(zeniths @ directions.T, ghz)
        contrast -= noise.brightness_k(zeniths @ power.axes[2:].T, ghz)
        span = 1 + round(_SMOOTHING * len(power.cuts[0].theta) / (2 * np.pi))
        level = np.maximum(scipy.ndimage.median_filter(gains, span), gains / 2)
        importance = weights * np.abs(contrast).max(axis=0) * level + MIN_POWER
        drawn = (stands_for := representatives(importance / importance.sum(), _NOISE_DIRECTIONS)) > 0
        slopes = (contrast * weights * stands_for)[:, drawn] * 10 ** (-noise.loss_db / 10)
        exact = noise.system_k(antenna_k(solver, channel, noise, noise.elevations_deg))
        self._slopes, self._rest = np.tile(slopes, 2), exact - slopes @ gains[drawn]
        self.points = np.tile(chart.from_vectors(directions[drawn]), (2, 1))
        self.is_cross = np.arange(len(self.points)) >= drawn.sum()

    def at(self, gains: Floats) -> tuple[float, Floats]:
        worst, by_elevation = _soft_greatest(np.maximum(self._rest + self._slopes @ gains, MIN_POWER))
        return worst, by_elevation @ self._slopes


class _Excess(SharedPower):
    """The level over the ceiling at which a soft count of the directions past it is the allowed share."""

    def __init__(self, solver: FieldSolver, channel: int, part: Allowance) -> None:
        (points, shares), is_cross = part.nodes, part.ceiling is Limit.CROSS
        value_db = field_db(solver.co_cross(*chart.to_angles(points), channel)[is_cross])
        near = np.flatnonzero(value_db - part.level_db > part.excess_db(value_db) - _BELOW_DB)
        kept = thinned(near, _MAX_EXCESS_NODES)
        self._shares = shares[kept] * (shares[near].sum() / shares[kept].sum())
        self._level_db, self._share = part.level_db[kept], min(part.share, 0.99 * self._shares.sum())
        self._peak = _Peak(solver, channel) if part.ceiling is Limit.RELATIVE_CEILING else None
        self.points = np.vstack([points[kept], self._peak.points]) if self._peak else points[kept]
        self.is_cross = np.full(len(self.points), is_cross)

    def at(self, gains: Floats) -> tuple[float, Floats]:
        own, of_peak = np.split(gains + MIN_POWER, [len(self._shares)])
        excess_db = DB_PER_NEPER / 2 * np.log(own) - self._level_db

        def over(level_db: float) -> Floats:
            return special.expit((excess_db - level_db) / _KNEE_DB)

        ends = excess_db.min() - 20 * _KNEE_DB, excess_db.max() + 20 * _KNEE_DB
        level_db = optimize.brentq(lambda each: self._shares @ over(each) - self._share, *ends)
        pulls = self._shares * over(level_db) * (1 - over(level_db)) + MIN_POWER
        peak, on_peak = self._peak.at(of_peak) if self._peak else (1.0, of_peak)
        power = 10 ** (level_db / 10) / peak
        return power, power * np.append(pulls / pulls.sum() / own, -on_peak / peak)


def _soft_greatest(values: Floats) -> tuple[float, Floats]:
    """A high norm of positive `values` (value,), and its derivatives."""
    terms = np.maximum(values / values.max(), 0.75) ** _NORM
    norm = values.max() * terms.sum() ** (1 / _NORM)
    return float(norm), norm * terms / terms.sum() / np.maximum(values, 0.75 * values.max())
