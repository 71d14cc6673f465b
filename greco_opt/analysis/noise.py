"""The antenna's temperature from its whole pattern, and where that noise comes from (docs/noise.md)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from greco_opt.analysis.sphere_power import RING_STEP, Cut, SpherePower
from greco_opt.base.arrays import Bools, Floats, dot, unit
from greco_opt.base.errors import warn
from greco_opt.em.chain.rays import intersect
from greco_opt.em.solver import FieldSolver
from greco_opt.mask.noise import Noise

TIPPING_DEG = (5.0, 7.0, 10.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0, 60.0, 70.0, 80.0, 90.0)
"""The elevations of a tipping curve."""
# The most by which the sum over every other cut may differ. That over all of them is some twice as good.
_TOLERANCE, _MAX_CUTS = 0.012, 128
_NOTABLE_ABSORBED = 0.002


@dataclass(frozen=True)
class NoiseFigures:
    """The noise at one elevation. Temperatures are in kelvin."""

    elevation_deg: float
    """The elevation of the z axis."""
    antenna_temperature_k: float
    """The brightness of sky and ground, averaged under the gain."""
    system_temperature_k: float
    """At the receiver, with the line's loss and the receiver's own noise."""
    g_over_t_db: float
    """G/T in dB/K, toward the beam's peak."""
    sky_k: float
    """The part of the antenna's temperature that comes from above the horizon."""
    spillover_k: tuple[float, ...]
    """The ground's part past each reflector in turn. The main one's holds what its rim diffracts."""
    struts_k: float
    """The ground's part by way of the struts."""
    hole_k: float
    """The ground's part through the main reflector's hole."""


def sphere_power(solver: FieldSolver, channel: int, noise: Noise) -> SpherePower:
    """With as many cuts as the antenna's temperature needs to settle, or else with a warning."""

    def converged() -> SpherePower:
        power, ghz = SpherePower(solver, channel), solver.antenna.channels[channel].frequency_ghz
        graph, elevations = solver.graph.of(channel), (*noise.elevations_deg, 5, 20, 45, 70, 90)
        # Any two cuts at right angles hold all of a round antenna's pattern.
        least = (
            4 if solver.settings.is_full_wave or (graph.is_round(channel) and not graph.antenna.bodies) else 8
        )
        while len(power.cuts) < least:
            power.double()
        brightness = np.array([sum(_brightness(power, noise, each, ghz)) for each in elevations])
        while True:
            half = len(power.cuts) // 2
            first, second = (
                _mean(power.shares(each), brightness) for each in (power.cuts[:half], power.cuts[half:])
            )
            if (error := np.max(np.abs(first - second) / (first + second + 1e-9))) <= _TOLERANCE:
                return power
            if len(power.cuts) >= _MAX_CUTS:
                warn(f"The antenna's temperature at {ghz:g} GHz is sure to only {error:.0%}.")
                return power
            power.double()

    channel = solver.analysed(channel)
    return solver.kept((sphere_power, channel, noise), converged)


def antenna_k(
    solver: FieldSolver, channel: int, noise: Noise, elevations_deg: Sequence[float], ghz: float | None = None
) -> Floats:
    """(elevation,): the mean brightness under the channel's gain, at its own frequency or at another."""
    power = sphere_power(solver, channel, noise)
    own_ghz = ghz or solver.antenna.channels[channel].frequency_ghz
    return _mean(
        power.shares(), np.array([sum(_brightness(power, noise, e, own_ghz)) for e in elevations_deg])
    )


def noise_figures(
    solver: FieldSolver, channel: int, noise: Noise, peak_dbi: float, elevations_deg: Sequence[float] = ()
) -> list[NoiseFigures]:
    """At each of these elevations, by default the spec's. `peak_dbi` is the channel's peak gain."""
    power, ghz = sphere_power(solver, channel, noise), solver.antenna.channels[channel].frequency_ghz
    whole, ways = power.shares(), solver.kept((_ways, channel, noise), partial(_ways, solver, channel, power))
    figures = []
    for elevation in elevations_deg or noise.elevations_deg:
        sky, ground = _brightness(power, noise, elevation, ghz)
        sky_k, ground_k = (float(np.vdot(whole, each) / whole.sum()) for each in (sky, ground))
        parts = np.maximum(ways.reshape(len(ways), -1) @ ground.ravel(), 1e-30)
        *spillover_k, struts_k, hole_k = (parts * (ground_k / parts.sum())).round(6).tolist()
        total = sky_k + ground_k
        head = elevation, total, noise.system_k(total), noise.g_over_t_db(peak_dbi, total)
        figures.append(NoiseFigures(*head, sky_k, tuple(spillover_k), struts_k, hole_k))
    return figures


def absorption_warning(solver: FieldSolver, channel: int, noise: Noise) -> str | None:
    """If black bodies take power that real ones would scatter, perhaps to the ground."""
    returns = None if solver.settings.is_full_wave else solver.returns(channel)
    if not returns or returns.absorbed < _NOTABLE_ABSORBED:
        return None
    return (
        f"Bodies that the model takes for black absorb {returns.absorbed:.1%} of the power. Real ones "
        f"scatter it, which may add up to {returns.absorbed * noise.ground_k:.1f} K to the noise."
    )


def _brightness(power: SpherePower, noise: Noise, elevation_deg: float, ghz: float) -> tuple[Floats, Floats]:
    """(ring, spoke): the sky's kelvin and the ground's. A point on the horizon has some of each."""
    sines = power.grid @ noise.zeniths([elevation_deg])[0].astype(np.float32)
    above = np.clip(0.5 + sines / np.float32(RING_STEP), 0, 1)
    return above * noise.sky_k(sines, ghz).astype(np.float32), (1 - above) * np.float32(noise.ground_k)


def _mean(shares: Floats, brightness: Floats) -> Floats:
    return brightness.reshape(len(brightness), -1) @ (shares.ravel() / shares.sum())


def _ways(solver: FieldSolver, channel: int, power: SpherePower) -> Floats:
    """(way, ring, spoke): the power that leaves past each reflector, from the struts, and through the hole.

    Waves interfere, so this is only a guide. Each direction's gain is shared out by the power that each
    way would send there alone, and what is left is the main reflector's.
    """
    graph = solver.graph.of(channel)
    reflectors, main = graph.antenna.reflectors, graph.antenna.reflector
    starts = [
        light.vector if (light := graph.illumination(channel, node)).is_point else reflectors[node - 1].center
        for node in range(len(reflectors))
    ]
    returns = solver.returns(channel) if graph.scatterers.rods else None

    def is_clear(start: Floats, first: int, directions: Floats) -> Bools:
        rays = np.tile(start, (len(directions), 1)), directions
        return np.isinf(np.min([intersect(each, *rays).distance for each in reflectors[first:]], axis=0))

    def gains(cut: Cut) -> Floats:
        directions, found = cut.directions, np.zeros((len(reflectors) + 2, len(cut.theta)))
        for mirror, start in enumerate(starts[:-1]):
            own = solver.scattered_field(directions, channel, mirror - 1) if mirror else None
            field = solver.direct_field(directions, channel) if own is None else own
            found[mirror] = dot(field, field.conj()).real * is_clear(start, mirror, directions)
        if returns:
            field = returns.rods.far_field(directions)
            middle = np.mean([each.cylinder.along(1)[0] for each in returns.rods.rods], axis=0)
            found[-2] = dot(field, field.conj()).real * is_clear(middle, -1, directions)
        if main.rim is not None and (width := main.rim.hole_diameter):
            ray = main.as_height_field(1.0).surface.points(main.rim.center[None])[0] - starts[-1]
            spread = width / np.linalg.norm(ray) + 2 * graph.antenna.channels[channel].wavelength / width
            found[-1] = cut.gains * (directions @ unit(ray) > np.cos(min(spread, 0.6)))
        return found

    by_cut = {cut.azimuth: gains(cut) for cut in power.cuts}

    def of_way(way: int) -> Callable[[Cut], Floats]:
        return lambda cut: by_cut[cut.azimuth][way]

    ways = np.array([power.shares(gains=of_way(way)) for way in range(len(reflectors) + 2)])
    ways[-3] = power.shares() - ways.sum(axis=0)
    return ways
