"""The field of currents on rings about the z axis: see `mesh.py` and `System` for their form."""

import numpy as np
from scipy import signal, special
from scipy.interpolate import CubicSpline

from greco_opt.base.arrays import Complexes, Floats, phasor
from greco_opt.em.near.elements import Elements
from greco_opt.geometry.quadrature import bandwidth

# A table has this many points for each that the pattern needs, so that a cubic follows it to 1e-6.
_OVERSAMPLING = 24
_TABLE_TOLERANCE = 1e-7


class RingRadiation:
    """From rings of `radius` (ring,) in metres to their far field at polar angles `theta` (angle,).

    A pattern is (2, angle, polarisation): the E-plane's Eθ, and minus the H-plane's Eφ.
    """

    def __init__(self, wavenumber: float, radius: Floats, theta: Floats) -> None:
        self._k, self._cos, sin = wavenumber, np.cos(theta)[:, None], np.sin(theta)[:, None]
        argument = wavenumber * sin * radius + 1e-12
        first = special.j1(argument)
        self._slope, self._ratio = special.j0(argument) - first / argument, first / argument
        self._axial = sin * first

    def pattern(self, z: Floats, currents: Complexes) -> Complexes:
        """Of `currents` (3, ring, polarisation) at heights `z` (ring,)."""
        slope, ratio, axial = self._matrices(z)
        a, b, c = currents
        return np.array([self._cos * (slope @ a + ratio @ b) - 1j * (axial @ c), ratio @ a + slope @ b])

    def adjoint(self, z: Floats, currents: Complexes, weights: Complexes) -> tuple[Complexes, Floats]:
        """For the score Re Σ weights·pattern: the weights on `currents`, and its slope (ring,) with z."""
        slope, ratio, axial = self._matrices(z)
        e, h = np.concatenate([weights, 1j * self._k * self._cos * weights], axis=-1)
        both = np.array(
            [
                slope.T @ (self._cos * e) + ratio.T @ h,
                ratio.T @ (self._cos * e) + slope.T @ h,
                -1j * (axial.T @ e),
            ]
        )
        return both[..., :2], np.sum(both[..., 2:] * currents, axis=(0, 2)).real

    def _matrices(self, z: Floats) -> list[Complexes]:
        wave = phasor(self._k * self._cos * z) * (-0.5j * self._k)
        return [wave * each for each in (self._slope, self._ratio, self._axial)]


def pattern_table(wavenumber: float, radius: Floats, z: Floats, currents: Complexes) -> CubicSpline:
    """The pattern (2, angle, polarisation) as a function of θ. It is a short Fourier series."""
    count = int(bandwidth(wavenumber * np.hypot(radius, z).max(), _TABLE_TOLERANCE)) + 4
    half = RingRadiation(wavenumber, radius, np.linspace(0, np.pi, count + 1)).pattern(z, currents)
    fine = signal.resample(
        np.concatenate([half, half[:, -2:0:-1]], axis=1), 2 * _OVERSAMPLING * count, axis=1
    )
    theta = np.linspace(0, np.pi, _OVERSAMPLING * count + 1)
    return CubicSpline(theta, fine[:, : len(theta)], axis=1, bc_type="clamped")


def polar_form(directions: Floats) -> tuple[Floats, Floats]:
    """θ (direction,) of unit vectors, and the map (2, direction, polarisation, 3) from a pattern to E."""
    x, y, z = directions.T
    theta, phi = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    cos, sin = np.cos(phi), np.sin(phi)
    along_theta = np.column_stack([z * cos, z * sin, -np.sin(theta)])[:, None]
    along_phi = np.column_stack([-sin, cos, 0 * z])[:, None]
    return theta, np.array(
        [along_theta * np.array([cos, sin]).T[..., None], along_phi * np.array([-sin, cos]).T[..., None]]
    )


def ring_elements(
    wavenumber: float, radius: Floats, z: Floats, currents: Complexes, points: Floats, tolerance: float
) -> Elements:
    """The currents as elements round each ring: enough for their field at `points` (point, 3)."""
    places = np.unique(
        np.round(wavenumber * np.column_stack([np.hypot(*points[:, :2].T), points[:, 2]]) * 4) / 4, axis=0
    )
    counts = np.empty(len(radius), int)
    for ring, (own, height) in enumerate(wavenumber * np.column_stack([radius, z])):
        gap, product = np.hypot(*(places - (own, height)).T) + 0.1, 4 * own * (places[:, 0] + 0.2)
        rate, width = (
            (np.sqrt(gap**2 + product) - gap).max() / 2,
            2 * np.arcsinh(gap / np.sqrt(product)).min(),
        )
        counts[ring] = bandwidth(rate, tolerance) + 4 - np.log(tolerance) / width
    ring_of = np.repeat(np.arange(len(counts)), counts)
    step = (2 * np.pi / counts)[ring_of]
    angle = step * (np.arange(len(ring_of)) - (np.cumsum(counts) - counts)[ring_of])
    cos, sin = np.cos(angle), np.sin(angle)
    along_x, along_y = np.moveaxis(currents[:, ring_of] * step[:, None], -1, 0)
    outward, _, up = along_x * cos + along_y * sin
    around = along_y[1] * cos - along_x[1] * sin
    position = np.column_stack([radius[ring_of] * cos, radius[ring_of] * sin, z[ring_of]])
    return Elements(
        wavenumber,
        position,
        np.column_stack([outward * cos - around * sin, outward * sin + around * cos, up]),
        None,
    )
