"""The best margin that any field across an aperture could give the floors while it holds the ceilings.

Let row i of F map an aperture's field x, of unit power, to the far field at floor i over that floor's level,
and let C do so for the ceilings. For any weights a, b ≥ 0, a field with |Cx| ≤ 1 has

    min |Fx|² ≤ (max(λmax(Fᴴ a F − Cᴴ b C), 0) + Σb) / Σa.

As for the aperture limit, any directions and weights give a true bound, and the search only tightens it.
"""

import math
from typing import NamedTuple

import numpy as np

from greco_opt.base.arrays import Bools, Complexes, Floats
from greco_opt.base.limits import Limit
from greco_opt.em.directions import thinned
from greco_opt.geometry.rims.rim import Rim
from greco_opt.mask.aperture_limit import coupling_matrix
from greco_opt.mask.masks import Masks
from greco_opt.mask.regions import chart
from greco_opt.mask.stations import Stations

_PER_BEAMWIDTH = 4.0
_MAX_DIRECTIONS = 250
# Beamwidths. A ceiling farther than this from every floor costs the floors next to nothing.
_NEAR = 3.0
_MAX_MODES = 120
_WEAK_MODE = 1e-6
_SCHEDULE = ((8, 40), (32, 40), (128, 30))


class JointLimit(NamedTuple):
    """A bound on the floors' worst margin, with every ceiling just met."""

    margin_db: float
    ceilings: tuple[int, ...]
    """Indices of the masks whose ceilings set it, the weightiest first."""
    separation: float
    """From the first of those to the nearest floor, in radians."""
    beamwidth: float
    """λ/D."""


def joint_limit(masks: Masks, rim: Rim) -> JointLimit | None:
    """The tightest over the channels. None where no ceiling lies near a floor in front of the antenna."""
    kinds = {kind for part in masks.parts for kind in part.kinds}
    if not masks.has_aperture_limit or not {Limit.FLOOR, Limit.CEILING} <= kinds:
        return None
    channels = {part.channel for part in masks.parts if not masks.channels[part.channel].polarization}
    limits = [_in_channel(masks, rim, channel) for channel in sorted(channels)]
    return min(filter(None, limits), default=None)


def _in_channel(masks: Masks, rim: Rim, channel: int) -> JointLimit | None:
    from scipy.linalg import eigh
    from scipy.spatial import KDTree

    floors, ceilings = (_rows(masks, channel, kind) for kind in (Limit.FLOOR, Limit.CEILING))
    if not len(floors) or not len(ceilings):
        return None
    wavelength = masks.channels[channel].wavelength
    beamwidth = wavelength / rim.diameter
    distance = KDTree(_uv(floors)).query(_uv(ceilings), distance_upper_bound=_NEAR * beamwidth)[0]
    # A ceiling over a floor is a ripple band, which has a bound of its own.
    own = masks.limits(ceilings.theta, ceilings.phi, channel).get(Limit.FLOOR, np.nan)
    near = np.flatnonzero(np.isfinite(distance) & np.isnan(own))
    if not len(near):
        return None
    near = near[np.argsort(distance[near])[:_MAX_DIRECTIONS]]
    ceilings, distance = ceilings.take(near), distance[near]
    floors = floors.take(thinned(np.arange(len(floors)), _MAX_DIRECTIONS))
    rows = Stations.join(floors, ceilings)
    if (coupling := coupling_matrix(rim, 2 * np.pi / wavelength * _uv(rows))) is None:
        return None
    strength, vectors = eigh(coupling, driver="evd")
    ideal = 4 * np.pi * rim.area / wavelength**2
    modes = vectors * np.sqrt(strength.clip(min=0)) * np.sqrt(ideal / 10 ** (rows.level_db / 10))[:, None]
    is_floor = rows.kind == Limit.FLOOR
    strong = np.count_nonzero(strength > _WEAK_MODE * strength[-1])
    weights = _tightest_weights(modes[:, -strong:], is_floor, min(_MAX_MODES / strong, 1) ** 3)
    # The bound itself is taken with every mode.
    largest = eigh((modes.conj().T * np.where(is_floor, weights, -weights)) @ modes, eigvals_only=True)[-1]
    bound = (max(largest, 0) + weights[~is_floor].sum()) / weights[is_floor].sum()
    shares = np.bincount(ceilings.mask, weights[~is_floor])
    order = [int(index) for index in np.argsort(-shares) if shares[index] > 0.1 * shares.max()]
    separation = float(distance[ceilings.mask == order[0]].min())
    return JointLimit(10 * math.log10(bound), tuple(order), separation, beamwidth)


def _rows(masks: Masks, channel: int, kind: Limit) -> Stations:
    parts = [part for part in masks.parts if part.channel == channel and kind in part.kinds]
    # A very wide region is sampled more thinly, to keep this quick.
    densities = [min(_PER_BEAMWIDTH, 10 * math.sqrt(1e5 / max(part.dense_count, 1))) for part in parts]
    rows = Stations.join(*(part.stations(each) for part, each in zip(parts, densities, strict=True)))
    return rows.take((rows.kind == kind) & (rows.theta <= np.pi / 2))


def _uv(rows: Stations) -> Floats:
    return chart.to_uv(chart.from_angles(rows.theta, rows.phi))


def log_bound(logs: Floats, modes: Floats | Complexes, is_floor: Bools, power: int) -> tuple[float, Floats]:
    """The bound's logarithm, with λmax smoothed to a p-norm, and its gradient in the weights' logarithms.

    Args:
        logs: (direction,).
        modes: (direction, mode), the rows of F and C.
        is_floor: (direction,), which rows are F's.
        power: The p of the norm.
    """
    from scipy.linalg import eigh

    weights = np.exp(logs)
    signed = np.where(is_floor, weights, -weights)
    values, axes = eigh((modes.conj().T * signed) @ modes, driver="evd")
    ratio = values.clip(min=0) / max(values[-1], 1e-300)
    top = ratio ** (power - 1) > 1e-8
    norm = max((ratio**power).sum(), 1) ** (1 / power)
    response = np.abs(modes @ axes[:, top]) ** 2 @ (ratio[top] / norm) ** (power - 1)
    above, below = max(values[-1], 0) * norm + weights[~is_floor].sum(), weights[is_floor].sum()
    gradient = signed * response / above + np.where(is_floor, -weights / below, weights / above)
    return math.log(above / below), gradient


def _tightest_weights(modes: Floats | Complexes, is_floor: Bools, effort: float) -> Floats:
    """a and b, as one array (direction,). `effort` scales the iterations."""
    from scipy.optimize import minimize

    logs = np.log(np.where(is_floor, 1 / is_floor.sum(), 0.02 / (~is_floor).sum()))
    for power, iterations in _SCHEDULE:
        options = {"maxiter": math.ceil(iterations * effort), "gtol": 0}
        arguments, bounds = (modes, is_floor, power), [(-30, 30)] * len(logs)
        logs = minimize(log_bound, logs, arguments, "L-BFGS-B", jac=True, bounds=bounds, options=options).x
    return np.exp(logs)
