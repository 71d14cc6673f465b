"""The best margin that any field across an aperture could have against the masks' floors.

With floors g at directions i and weights w ≥ 0 that sum to 1, the worst ratio of gain to floor is at most
its weighted mean, and that is at most (4πA/λ²) λmax(√(w/g) C √(w/g)), where C holds the aperture's
normalised Fourier transform at the differences of the directions. Any directions and any weights give a true
bound; the search below only tightens it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache

import numpy as np
import shapely

from greco_opt.base.arrays import Complexes, Floats
from greco_opt.base.conventions import MAX_WAVELENGTHS, MIN_WAVELENGTHS
from greco_opt.base.errors import warn
from greco_opt.base.limits import FLOORS, Limit
from greco_opt.geometry.rims.rim import Rim
from greco_opt.mask import outlying
from greco_opt.mask.masks import Masks
from greco_opt.mask.minima import MarginFunction
from greco_opt.mask.parts import Part, Zone, key_of
from greco_opt.mask.regions import chart
from greco_opt.mask.stations import Stations

_PER_BEAMWIDTH = 8.0
_TARGET_DIRECTIONS, _QUICK_DIRECTIONS = 700, 350
_MAX_DIRECTIONS = 1200
_MAX_BEAMS = 3
_MAX_NODES = 2_000_000
_TRANSFORM_ERROR = 1e-7
# Modes that carry less than this share of the strongest one's power play no part in choosing weights.
_WEAK_MODE = 2e-3
_FULL_EFFORT_MODES = 180
# λmax is approached through p-norms of the eigenvalues: each p, with its iterations.
Schedule = tuple[tuple[int, int], ...]
_THOROUGH: Schedule = ((8, 60), (32, 100), (128, 100), (512, 60), (2048, 40))
_QUICK: Schedule = ((8, 20), (32, 30), (128, 30))


@dataclass(frozen=True)
class ApertureLimit:
    """A bound on the worst unweighted margin, from the floors alone."""

    margin_db: float
    frequency_ghz: float
    """Where the bound is tightest."""
    diameter_m: float
    _parts: tuple[tuple[float, list[Part]], ...]
    _rim: Rim
    homeland: "ApertureLimit | None" = None
    """The limit without the masks' outlying territories, where those lower it."""

    @cached_property
    def smallest_diameter_m(self) -> float | None:
        """The least width of a rim of this shape that is not ruled out. None: no size will do."""
        return self.diameter_for(0.0)

    def diameter_for(self, wanted_db: float) -> float | None:
        """The width in metres at which a rim of this shape has the limit `wanted_db`. None: no size has."""
        if min(_power_bound(parts) for _, parts in self._parts) < wanted_db:
            return None
        wavelength = min(wavelength for wavelength, _ in self._parts)
        scales = np.array([MIN_WAVELENGTHS, MAX_WAVELENGTHS]) * wavelength / self.diameter_m

        @cache
        def margin_db(log_scale: float) -> float:
            if log_scale == 0:
                return self.margin_db
            scale = np.exp(log_scale)
            return min(_bound(parts, self._rim, each, scale, _QUICK) for each, parts in self._parts)

        log_scale = _crossing(lambda each: margin_db(each) - wanted_db, *np.log(scales))
        return None if log_scale is None else float(self.diameter_m * np.exp(log_scale))

    def verdict(self) -> str | None:
        """Why no surface can meet the masks, and the cure. None where one might."""
        if self.margin_db >= 0:
            return None
        cause = (
            f"No surface can meet the masks: at {self.frequency_ghz:g} GHz the floors ask for "
            f"{-self.margin_db:.2f} dB more than an aperture {self.diameter_m:.3g} m wide can give."
        )
        if self.homeland is not None:
            cause += f" Outlying territories cost {self.homeland.margin_db - self.margin_db:.2f} dB."
            rest = self.homeland.verdict()
            return f"{cause} {outlying.CURE}." + (f" Even then: {rest}" if rest else "")
        keys = dict.fromkeys(key_of(part, Limit.FLOOR) for _, parts in self._parts for part in parts)
        cure = f"Lower {' or '.join(keys)}, or shrink the region"
        if self.smallest_diameter_m is None:
            return f"{cause} No larger one can either, over so wide a region. {cure}."
        return f"{cause} {cure}, or widen the aperture to at least {self.smallest_diameter_m:.3g} m."


def aperture_limit(masks: Masks, rim: Rim) -> ApertureLimit | None:
    """The best worst margin that any field across `rim` could have against the masks' floors.

    Warns where a country's outlying territories lower it.

    Returns:
        None without a floor in front of the antenna, or unless `masks.has_aperture_limit`.
    """
    if (limit := limit_of_parts(masks, masks.parts, rim)) is None:
        return None
    distant = [
        mask for mask in masks.members if any(Limit.FLOOR in part.kinds for part in mask.homeland_parts)
    ]
    if not distant:
        return limit
    at_home = [part for mask in masks.members for part in mask.homeland_parts or mask.parts]
    homeland = limit_of_parts(masks, at_home, rim)
    if homeland is None or not outlying.is_costly(limit.margin_db, homeland.margin_db):
        return limit
    warn(
        f"{outlying.territories_of(distant)} cost {homeland.margin_db - limit.margin_db:.2f} dB: the "
        f"aperture limit is {limit.margin_db:+.2f} dB with them and {homeland.margin_db:+.2f} dB without. "
        f"{outlying.CURE}."
    )
    return replace(limit, homeland=homeland)


def limit_of_parts(masks: Masks, all_parts: Sequence[Part], rim: Rim) -> ApertureLimit | None:
    """`aperture_limit` for some of the masks' parts, and with no warning."""
    floors = [p for p in all_parts if p.kinds & {*FLOORS} and not masks.channels[p.channel].polarization]
    if not floors or not masks.has_aperture_limit:
        return None
    indices = sorted({part.channel for part in floors})
    if len({masks.channels[index].beam for index in indices}) > _MAX_BEAMS:
        # Any beam's bound is true of them all, so only the likeliest to be tight are worked out.
        demands = {i: max(_demand_db(part) for part in floors if part.channel == i) for i in indices}
        indices = sorted(indices, key=demands.__getitem__)[-_MAX_BEAMS:]
    parts = tuple((masks.channels[i].wavelength, [p for p in floors if p.channel == i]) for i in indices)
    tightest = 0
    if len(parts) > 1:
        tightest = int(np.argmin([_bound(own, rim, wavelength, 1.0, _QUICK) for wavelength, own in parts]))
    wavelength, own = parts[tightest]
    margin_db = _bound(own, rim, wavelength, 1.0, _THOROUGH)
    frequency_ghz = masks.channels[indices[tightest]].frequency_ghz
    return ApertureLimit(margin_db, frequency_ghz, rim.diameter, parts, rim) if margin_db < np.inf else None


def _demand_db(part: Part) -> float:
    """Roughly the share of the power that a floor needs: its gain times its beam's solid angle, in dB."""
    points = part.edge_points if len(part.edge_points) else np.zeros((1, 2))
    if isinstance(part, Zone):
        level_db = max(each.level(points).max() for each in part.margins if each.kind in FLOORS)
        beams = part.region.solid_angle / part.beamwidth**2
    else:
        level_db = part.rows.level_db[part.rows.is_floor].max()
        beams = min(np.ptp(points, axis=0).prod() / part.beamwidth**2, len(part.rows))
    return float(level_db + 10 * np.log10((1 + beams) * part.beamwidth**2))


def _bound(parts: list[Part], rim: Rim, wavelength: float, scale: float, schedule: Schedule) -> float:
    """The margin in dB at one frequency, for the rim enlarged by `scale`."""
    uv, floor_db = _floors(parts, scale, _QUICK_DIRECTIONS if schedule is _QUICK else _TARGET_DIRECTIONS)
    if not len(uv):
        return np.inf
    phase = 2 * np.pi * scale / wavelength * (uv - uv.mean(axis=0))
    ideal_db = 10 * np.log10(4 * np.pi * rim.area * (scale / wavelength) ** 2)
    spread_db = 0.0  # All the weight on the highest floor.
    if nodes := _nodes(rim, phase):
        headroom = 10 ** ((floor_db.max() - floor_db).clip(max=60) / 20)
        spread_db = _spread_db(schedule, *(array.tobytes() for array in (*nodes, phase, headroom)))
    return float(min(ideal_db + spread_db - floor_db.max(), _power_bound(parts)))


@lru_cache(maxsize=8)
def _spread_db(schedule: Schedule, *arrays: bytes) -> float:
    """The gain in dB that the aperture keeps when its beam is spread over the floors; at most 0.

    The arrays come as bytes so that the result can be cached: a run asks before and after its search.
    """
    xy, share, phase, headroom = map(np.frombuffer, arrays)
    coupling = _coupling(xy.reshape(-1, 2), share, phase.reshape(-1, 2))
    return min(10 * math.log10(_least_eigenvalue(coupling, headroom, schedule)), 0.0)


def _power_bound(parts: list[Part]) -> float:
    """The margin in dB left by gain integrating to at most 4π. It decides for very wide regions."""
    bounds = [
        10 * np.log10(4 * np.pi / part.region.solid_angle) - _mean_level_db(part, margin)
        for part in parts
        if isinstance(part, Zone) and part.region.solid_angle > 0
        for margin in part.margins
        if margin.kind in FLOORS
    ]
    return float(min(bounds, default=np.inf))


def _mean_level_db(zone: Zone, margin: MarginFunction) -> float:
    """A floor's mean power over an area. Only a cone's floor varies, and only with θ."""
    shape = zone.region.shape
    inner, outer = shape.distance(shapely.Point(0, 0)), chart.off_axis(shapely.get_coordinates(shape)).max()
    theta = inner + (outer - inner) * (np.arange(2000) + 0.5) / 2000
    power = 10 ** (margin.level(chart.from_angles(theta, 0.0)) / 10)
    return 10 * math.log10(np.average(power, weights=np.sin(theta)))


def _floors(parts: list[Part], scale: float, target: int) -> tuple[Floats, Floats]:
    """(u, v) (direction, 2) and dBi of at most `_MAX_DIRECTIONS` floors in front, `target` if it can."""
    zones = [part for part in parts if isinstance(part, Zone)]
    per_beamwidth = _PER_BEAMWIDTH * scale
    while sum(zone.count(per_beamwidth) for zone in zones) > target:
        per_beamwidth *= 0.9
    rows = Stations.join(*(part.stations(per_beamwidth) for part in parts))
    rows = rows.take(rows.is_floor & (rows.theta <= np.pi / 2))
    if len(rows) > _MAX_DIRECTIONS:
        even = np.linspace(0, len(rows) - 1, _MAX_DIRECTIONS).astype(int)
        rows = rows.take(np.union1d(even, rows.level_db.argmax()))
    return chart.to_uv(chart.from_angles(rows.theta, rows.phi)), rows.level_db


def coupling_matrix(rim: Rim, phase: Floats) -> Floats | Complexes | None:
    """C (direction, direction) for phase slopes (direction, 2) in rad/m. None if they spread too widely."""
    phase = phase - phase.mean(axis=0)
    nodes = _nodes(rim, phase)
    return None if nodes is None else _coupling(*nodes, phase)


def _nodes(rim: Rim, phase: Floats) -> tuple[Floats, Floats] | None:
    """Points (node, 2) about the rim's centre, and their shares of its area, for slopes about zero."""
    rate = max(2 * chart.off_axis(phase).max(), 1 / rim.diameter)
    if rim.node_estimate(rate) > _MAX_NODES:
        return None
    nodes = rim.nodes(rate, _TRANSFORM_ERROR)
    return nodes.xy - rim.center, nodes.weight / rim.area


def _coupling(xy: Floats, share: Floats, phase: Floats) -> Floats | Complexes:
    """C (direction, direction), from the aperture's nodes and each direction's phase slope in rad/m."""
    import finufft

    first, second = np.triu_indices(len(phase))
    x, y = np.ascontiguousarray(xy.T)
    du, dv = np.ascontiguousarray((phase[first] - phase[second]).T)
    upper = finufft.nufft2d3(x, y, share.astype(complex), du, dv, eps=_TRANSFORM_ERROR, nthreads=1)
    coupling = np.empty((len(phase), len(phase)), complex)
    coupling[first, second], coupling[second, first] = upper, upper.conj()
    return coupling.real.copy() if np.abs(upper.imag).max() < 10 * _TRANSFORM_ERROR else coupling


def _least_eigenvalue(coupling: Floats | Complexes, headroom: Floats, schedule: Schedule) -> float:
    """λmax(R C R) with R = diag(√w · headroom), for weights w that make it small.

    `headroom` (direction,) is the highest floor's amplitude over each floor's own.
    """
    from scipy.linalg import eigh
    from scipy.optimize import minimize

    strength, vectors = eigh(coupling, driver="evd")
    strong = strength > _WEAK_MODE * strength[-1]
    modes = vectors[:, strong] * np.sqrt(strength[strong])

    def cost(root: Floats, power: int) -> tuple[float, Floats]:
        """The log of the p-norm, and its gradient, with w = (root / headroom)² before normalising."""
        weighted = root[:, None] * modes
        values, axes = eigh(weighted.conj().T @ weighted, driver="evd")
        ratio = (values / values[-1]).clip(min=0)
        top = ratio ** (power - 1) > 1e-6
        norm, total = (ratio**power).sum(), ((root / headroom) ** 2).sum()
        response = np.abs(modes @ axes[:, top]) ** 2 @ ratio[top] ** (power - 1) / (values[-1] * norm)
        gradient = 2 * root * (response - 1 / (headroom**2 * total))
        return np.log(values[-1] / total) + np.log(norm) / power, gradient

    # An iteration costs the cube of the number of modes, and with many, even weights are nearly the best.
    effort = min((_FULL_EFFORT_MODES / strong.sum()) ** 3, 1)
    root = 1 / np.sqrt(headroom)
    for power, iterations in schedule:
        if allowed := round(iterations * effort):
            options = {"maxiter": allowed, "gtol": 0}
            root = minimize(cost, root, (power,), "L-BFGS-B", jac=True, options=options).x
    # The bound itself is taken with every mode.
    last = len(root) - 1
    [largest] = eigh(root[:, None] * coupling * root, eigvals_only=True, subset_by_index=(last, last))
    return float(largest / ((root / headroom) ** 2).sum())


def _crossing(margin_db: Callable[[float], float], smallest: float, largest: float) -> float | None:
    """The log of the scale at which a rising margin passes 0, searched outward from scale 1."""
    from scipy.optimize import brentq

    # Gain grows at most as the area, which gives the first stride.
    near, stride = 0.0, -np.copysign(max(abs(margin_db(0.0)) * np.log(10) / 10, 0.1), margin_db(0.0))
    while True:
        far = float(np.clip(near + stride, smallest, largest))
        if (margin_db(far) < 0) != (margin_db(near) < 0):
            return float(brentq(margin_db, near, far, xtol=0.005))
        if far in (smallest, largest):
            return smallest if stride < 0 else None
        near, stride = far, stride * 1.5
