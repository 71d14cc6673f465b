"""The figures by which a beam is quoted: peak, widths, first sidelobe and cross-polar level."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from contourpy import contour_generator

from greco_opt.base.arrays import Complexes, Floats, unit
from greco_opt.base.decibels import power_db
from greco_opt.em.polarization import CoPolar, co_cross
from greco_opt.em.solver import FieldSolver
from greco_opt.geometry.frames import axes_around
from greco_opt.render.survey import Survey

_SURVEY_ACROSS = 32
# In units of λ/D: the map's spacing, and how far it reaches past the reflected rays.
_SPACING, _MARGIN = 0.4, 5.0
_MAX_SAMPLES = 181
_WIDEST, _BACKWARD = math.radians(75), math.radians(170)
# A beam whose rays spread over more than this many λ/D is shaped. Its skirt has no first sidelobe.
_SHAPED_SPREAD = 6.0
_SHALLOWEST_NULL_DB, _MIN_RISE_DB = -10.0, 0.05
_SIDELOBE_CUTS = 36
_CREST_SHARE, _MAX_CREST = 0.55, 300


@dataclass(frozen=True)
class BeamFigures:
    """Figures of the reflected beam, co-polar unless named otherwise. None where one does not exist.

    They are measured on a map that spans the reflected rays and five beamwidths more. Ludwig's third
    definition fails at θ = 180°, so a beam near there is measured in the polarisation of its own peak.
    """

    peak_gain_dbi: float
    """The highest gain. A plane wave's forward lobe is not searched for."""
    peak_theta_deg: float
    """θ of that peak."""
    peak_phi_deg: float
    """φ of that peak."""
    beamwidth_u_deg: float | None
    """The width along u between the outermost half-power points, through the middle of the beam: its peak or,
    if that lies off centre, the centroid of the half-power area.
    """
    beamwidth_v_deg: float | None
    """The same along v."""
    first_sidelobe_db: float | None
    """The highest lobe after the first dip below -10 dB, in any plane, relative to the peak. None for a
    shaped beam, whose rays spread over more than 6 λ/D, and for a lobe below `accuracy_db`.
    """
    peak_cross_db: float | None
    """The highest cross-polar gain on the map, relative to the co-polar peak. None near θ = 180°."""
    mean_xpd_db: float | None = None
    """Co- over cross-polar power, each summed over the beam and its near sidelobes."""


@dataclass(frozen=True)
class _Window:
    """Directions near the third of `axes`, named by their angles (…, 2) toward the other two."""

    axes: Floats
    low: Floats
    high: Floats
    spacing: Floats
    is_shaped: bool

    @property
    def extent(self) -> Floats:
        """(2,), the farthest angles from the axis."""
        return np.maximum(self.high, -self.low)

    @property
    def is_backward(self) -> bool:
        """Whether the window nears θ = 180°, where Ludwig's third definition has no meaning."""
        return bool(math.acos(np.clip(self.axes[2, 2], -1, 1)) + math.hypot(*self.extent) > _BACKWARD)

    def directions(self, angles: Floats) -> Floats:
        off_axis = np.linalg.norm(angles, axis=-1, keepdims=True)
        return np.concatenate([angles * np.sinc(off_axis / np.pi), np.cos(off_axis)], axis=-1) @ self.axes


class _Map:
    """A complex pattern between its samples. It is band-limited, so a quintic spline follows it closely."""

    def __init__(self, u: Floats, v: Floats, field: Complexes) -> None:
        from scipy.interpolate import RectBivariateSpline

        self._u, self._v = u, v
        self._parts = [RectBivariateSpline(u, v, part, kx=5, ky=5) for part in (field.real, field.imag)]

    def power(self, u: Floats, v: Floats, grid: bool = False) -> Floats:
        real, imaginary = (part(u, v, grid=grid) for part in self._parts)
        return real**2 + imaginary**2

    def peak(self) -> tuple[Floats, float]:
        """Where (2,) the power is greatest, and that power."""
        u, v = (np.linspace(axis[0], axis[-1], 3 * len(axis) - 2) for axis in (self._u, self._v))
        for _ in range(4):
            power = self.power(u, v, grid=True)
            i, j = divmod(int(np.argmax(power)), len(v))
            where = np.array([u[i], v[j]])
            u, v = (np.linspace(a[max(n - 1, 0)], a[min(n + 1, len(a) - 1)], 17) for a, n in ((u, i), (v, j)))
        return where, float(power.max())

    def outline_at(self, power: float, start: Floats) -> Floats:
        """The outer edge (point, 2) of the connected area about `start` (2,) with at least this power."""
        u, v = (np.linspace(axis[0], axis[-1], 3 * len(axis) - 2) for axis in (self._u, self._v))
        contours = contour_generator(u, v, self.power(u, v, grid=True).T, fill_type="OuterOffset")
        areas: Any = contours.filled(power, np.inf)
        rings = [points[: offsets[1]] for points, offsets in zip(*areas, strict=True)]
        return min(
            rings, key=lambda ring: shapely.Polygon(ring).distance(shapely.Point(start)), default=start[None]
        )

    def outward(self, start: Floats, azimuth: float, step: float) -> Floats:
        """The power at each `step` along a line from `start` to the map's edge."""
        ends = np.array([self._u[[0, -1]], self._v[[0, -1]]])
        distance = np.arange(0, np.hypot(*np.ptp(ends, axis=1)), step)
        line = start[:, None] + np.outer((math.cos(azimuth), math.sin(azimuth)), distance)
        return self.power(*line[:, np.all((line >= ends[:, :1]) & (line <= ends[:, 1:]), axis=0)])


def beam_figures(solver: FieldSolver, channel: int) -> BeamFigures:
    """Measure the beam of `solver.antenna.channels[channel]`.

    The beam is found from the reflected rays, and the figures are read from a map of the field around it.
    """
    window, (co, cross), parts = _beam_map(solver, channel)
    where, peak = co.peak()
    theta, phi = map(math.degrees, _angles(window.directions(where)))
    theta, phi = round(theta, 6), round(phi, 2) + 0.0
    # Closer to the axis than the peak can be located, phi means nothing.
    if theta < math.degrees(window.spacing.min()) / 200:
        theta = phi = 0.0
    if peak < 1e-20:
        return BeamFigures(power_db(peak), theta, phi, None, None, None, None)
    step = float(window.spacing.min()) / 8
    co_power, cross_power = np.sum(np.abs(parts) ** 2, axis=1)
    return BeamFigures(
        power_db(peak),
        theta,
        phi,
        *_beamwidths_deg(co, where, peak / 2, step),
        None if window.is_shaped else _first_sidelobe_db(co, where, step, solver.settings.accuracy_db),
        None if window.is_backward else power_db(cross.peak()[1] / peak),
        None if window.is_backward else power_db(co_power) - power_db(cross_power),
    )


def crest(solver: FieldSolver, channel: int) -> tuple[Floats, Floats]:
    """Unit vectors (direction, 3) over the top of the beam, the peak first, and their co-polar gains."""
    window, (co, _), _ = _beam_map(solver, channel)
    where, peak = co.peak()
    for step in window.spacing * np.array([[0.35], [0.6], [1.0]]):
        u, v = (np.arange(*each, dtype=float) for each in zip(window.low, window.high, step, strict=True))
        rows, columns = np.nonzero(co.power(u, v, grid=True) > _CREST_SHARE * peak)
        if len(rows) <= _MAX_CREST:
            break
    angles = np.column_stack([u[rows], v[columns]])
    angles = np.vstack([where, angles[np.argsort(-co.power(*angles.T))[:_MAX_CREST]]])
    return window.directions(angles), co.power(*angles.T)


def beam_radius(solver: FieldSolver, channel: int) -> tuple[Floats, float]:
    """The unit vector (3,) amid the reflected rays, and the angle from it that holds the beam."""
    window = _beam_map(solver, channel)[0]
    return window.axes[2], float(window.extent.max())


def _beam_map(solver: FieldSolver, channel: int) -> tuple[_Window, list[_Map], tuple[Complexes, Complexes]]:
    """The window round the beam, and its co- and cross-polar fields as maps and as samples."""

    def made() -> tuple[_Window, list[_Map], tuple[Complexes, Complexes]]:
        antenna, window = solver.antenna, _find_window(solver, channel)
        counts = np.clip(np.ceil((window.high - window.low) / window.spacing), 12, _MAX_SAMPLES).astype(int)
        u, v = map(np.linspace, window.low, window.high, counts)
        directions = window.directions(np.stack(np.meshgrid(u, v, indexing="ij"), axis=-1)).reshape(-1, 3)
        # With its phase referred to the reflector's middle, the pattern varies no faster than it must.
        wavenumber = 2 * np.pi / antenna.channels[channel].wavelength
        shift = np.exp(-1j * wavenumber * (directions @ antenna.reflector.center))
        field = solver.analysed_field(directions, channel) * shift[:, None]
        if window.is_backward:
            parts = _own_polarization(field @ window.axes.T, directions @ window.axes.T)
        else:
            parts = co_cross(field, antenna.polarization(channel), *_angles(directions))
        return window, [_Map(u, v, part.reshape(counts)) for part in parts], parts

    channel = solver.analysed(channel)
    return solver.kept((_beam_map, channel), made)


def _find_window(solver: FieldSolver, channel: int) -> _Window:
    antenna = solver.antenna
    lit = solver.scene(channel).survey(_SURVEY_ACROSS)
    wavelength = antenna.channels[channel].wavelength
    if len(lit.position) < 3:
        spacing = np.full(2, _SPACING * wavelength / antenna.reflector.diameter)
        reach = np.minimum(spacing * _MARGIN / _SPACING, _WIDEST)
        return _Window(np.eye(3), -reach, reach, spacing, False)
    source = solver.graph.of(channel).incident(channel)
    fields = source.near_field(lit.position)
    lit = lit._replace(toward=source.toward_source(lit.position, fields))
    power = np.sum(np.abs(fields[0]) ** 2, axis=1) * np.abs(lit.cosine) * lit.area + 1e-300
    rays = lit.reflected
    window = _window_around(power @ rays + (0, 0, 1e-9 * power.sum()), lit, power, wavelength)
    if np.all(window.high - window.low < window.spacing * _MAX_SAMPLES) and window.extent.max() < _WIDEST:
        return window
    # Rays go too many ways to map them all: take the neighbourhood of the brightest.
    brightest = rays[np.argmax(np.linalg.norm(solver.analysed_field(rays, channel), axis=1))]
    window = _window_around(brightest, lit, power, wavelength)
    reach = window.spacing * _MAX_SAMPLES / 2
    low, high = np.maximum(window.low, -reach), np.minimum(window.high, reach)
    return _Window(window.axes, low, high, window.spacing, window.is_shaped)


def _window_around(direction: Floats, lit: Survey, power: Floats, wavelength: float) -> _Window:
    axes = axes_around(direction)
    across = lit.position @ axes[:2].T
    width = np.maximum(np.ptp(across, axis=0), wavelength)
    # A strong taper leaves a smaller aperture in use, and so a wider beam.
    used = np.clip(4 * np.sqrt(np.diag(np.cov(across.T, aweights=power, ddof=0))), wavelength, width)
    local = lit.reflected @ axes.T
    off_axis = np.arccos(np.clip(local[:, 2:], -1, 1))
    angles = unit(local * (1, 1, 0) + (1e-150, 0, 0))[:, :2] * off_axis
    low, most_low, most_high, high = np.quantile(
        angles, (0.005, 0.025, 0.975, 0.995), axis=0, weights=power, method="inverted_cdf"
    )
    margin = _MARGIN * wavelength / used
    return _Window(
        axes,
        np.maximum(np.minimum(low, 0) - margin, -_WIDEST),
        np.minimum(np.maximum(high, 0) + margin, _WIDEST),
        _SPACING * wavelength / np.minimum(width, 2 * used),
        bool(np.any(most_high - most_low > _SHAPED_SPREAD * wavelength / used)),
    )


def _own_polarization(field: Complexes, directions: Floats) -> tuple[Complexes, Complexes]:
    """The parts of `field` (direction, 3) in and across the state that it has where it is strongest."""
    x, y = co_cross(field, CoPolar("x"), *_angles(directions))
    strongest = np.argmax(np.abs(x) ** 2 + np.abs(y) ** 2)
    on_x, on_y = np.array([x[strongest], y[strongest]]) / max(np.linalg.norm(field[strongest]), 1e-300)
    return x * on_x.conj() + y * on_y.conj(), y * on_x - x * on_y


def _beamwidths_deg(
    pattern: _Map, peak: Floats, half: float, step: float
) -> tuple[float | None, float | None]:
    """Along u and v. A shaped beam may peak at its very edge, so the lines cross at its area's centroid."""
    outline = pattern.outline_at(half, peak)
    centroid = shapely.get_coordinates(shapely.convex_hull(shapely.multipoints(outline)).centroid)[0]
    middle = peak if math.dist(centroid, peak) < 4 * step else centroid

    def half_width(azimuth: float) -> float:
        power = pattern.outward(middle, azimuth, step)
        # Another beam may lie farther along the line.
        end = ((outline - middle) @ (math.cos(azimuth), math.sin(azimuth))).max() / step + 4
        above = np.flatnonzero(power[: int(end) + 1] >= half)
        if not len(above) or above[-1] + 1 == len(power) or power[above[-1] + 1] >= half:
            return math.nan
        before, after = power[above[-1] : above[-1] + 2]
        return math.degrees(step * (above[-1] + (before - half) / (before - after)))

    along_u, along_v = (half_width(azimuth) + half_width(azimuth + np.pi) for azimuth in (0.0, np.pi / 2))
    return None if math.isnan(along_u) else along_u, None if math.isnan(along_v) else along_v


def _first_sidelobe_db(pattern: _Map, peak: Floats, step: float, accuracy_db: float) -> float | None:
    """None also for a lobe that is lost in the numerical error."""
    lobes = []
    for azimuth in np.arange(_SIDELOBE_CUTS) * 2 * np.pi / _SIDELOBE_CUTS:
        power = pattern.outward(peak, azimuth, step)
        level = 10 * np.log10(power / power[0] + 1e-30)
        floor, inner = np.minimum.accumulate(level)[1:-1], level[1:-1]
        crests = (inner >= level[:-2]) & (inner > level[2:])
        lobes.extend(inner[crests & (floor < _SHALLOWEST_NULL_DB) & (inner > floor + _MIN_RISE_DB)][:1])
    return float(max(lobes)) if lobes and max(lobes) > accuracy_db else None


def _angles(directions: Floats) -> tuple[Floats, Floats]:
    x, y, z = directions.T
    return np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
