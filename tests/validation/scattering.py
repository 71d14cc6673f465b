"""Comparisons of the scattering model, shared by the tests and by benchmarks/scattering.py."""

import numpy as np
from scipy import special

import greco_opt
from greco_opt.analysis.budget import illumination_figures
from greco_opt.build.case import Case
from tests.validation.cases import example, field_of
from tests.validation.references import decibels, directions_of, full_wave, sunflower


def against_full_wave(name, **analysis):
    """In dB: our peak less the method of moments', and the worst error beyond 90° and anywhere."""
    theta, phi, expected = full_wave(name)
    field = field_of(example(name, **analysis), theta, phi)
    ours, theirs, error = decibels(np.linalg.norm([field, expected, field - expected], axis=-1))
    return ours.max() - theirs.max(), error[theta > 90].max() - theirs.max(), error.max() - theirs.max()


def induced_field_ratio(diameter, is_along, angles=0.0):
    """An endless cylinder's field at `angles` from forward, over the field of the strip that it hides.

    `diameter` is in wavelengths, and the wave arrives square to the cylinder.
    """
    x, orders = np.pi * diameter, np.arange(-40, 41)
    own = special.jv(orders, x) / special.hankel2(orders, x)
    own = own if is_along else special.jvp(orders, x) / special.h2vp(orders, x)
    return -np.exp(1j * np.multiply.outer(angles, orders)) @ own / x


def rod_against_series(polarization, theta_deg, diameter_m=0.008):
    """What the rod of specs/rod.toml adds to the co-polar field at φ = 90°: ours, and the exact series'.

    The series is lit by the aperture field of geometrical optics.
    """
    spec = example("rod", {"feed.polarization": polarization})
    rod = spec.blockage[0].model_dump() | {"diameter": diameter_m}
    blocked, clear = (
        greco_opt.analyze(greco_opt.with_changes(spec, {"blockage": bodies}), np.append(0, theta_deg), 90).co[
            0
        ]
        for bodies in ([rod], [])
    )
    wavelength, aim, edge = 0.299792458 / 12, np.array([0.65, 0, 0.105625 - 1]), np.cos(np.radians(25))
    kb = np.log(10 ** (-12 / 20) * 2 / (1 + edge)) / (edge - 1)

    def aperture_field(x, y):
        rays = np.column_stack([x, y, (x * x + y * y) / 4 - 1])
        distance = np.linalg.norm(rays, axis=1)
        cosine = rays @ aim / distance / np.linalg.norm(aim)
        return (1 + cosine) * np.exp(kb * cosine) / distance

    (xy, area), half, (_, y, z) = sunflower(0.5, 20_000), np.sqrt(0.5**2 - 0.1**2), rod["start"]
    strip = aperture_field(0.65 + np.linspace(-half, half, 2000), np.full(2000, y)).mean() * 2 * half
    share = diameter_m * strip / np.sum(area * aperture_field(0.65 + xy[:, 0], xy[:, 1]))
    theta = np.radians(theta_deg)
    ratio = induced_field_ratio(diameter_m / wavelength, polarization == "x", theta)
    delay = np.exp(2j * np.pi / wavelength * (y * np.sin(theta) + z * (np.cos(theta) - 1)))
    return (blocked - clear)[1:], clear[0] * share * ratio * delay


def power_shares(keys):
    """Of the feed's power: the gain's integral, and what the bodies and the feed are said to absorb."""
    solver = Case(greco_opt.Spec(**keys)).solver
    rings = round(3.6 * keys["reflector"]["rim"]["diameter"]) + 10
    cosines, weights = np.polynomial.legendre.leggauss(rings)
    directions = directions_of(np.degrees(np.arccos(cosines))[:, None], np.arange(2 * rings) * 180 / rings)
    gain = np.sum(np.abs(solver.field(directions.reshape(-1, 3), 0)) ** 2, axis=1).reshape(rings, -1)
    stated = illumination_figures(solver, 0)
    return weights @ gain.mean(axis=1) / 2, stated.absorbed_power_share, stated.feed_absorbed_share
