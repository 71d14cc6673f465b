"""Independent sums and counts for noise and allowances, shared by the tests and by benchmarks/noise.py."""

import numpy as np

import greco_opt
from tests.validation.references import directions_of


def brightness(sines, ghz, attenuation_db, ground_k=290.0):
    passed = 10 ** (-attenuation_db * np.sqrt(1.00115 / (sines**2 + 0.00115)) / 10)
    return np.where(sines > 0, 275 * (1 - passed) + (2.73 + 20 * (0.408 / ghz) ** 2.75) * passed, ground_k)


def dense_antenna_k(spec, rings, spokes, **surfaces):
    """At each of the spec's elevations, by Gauss rings about z and even spokes."""
    cosines, weights = np.polynomial.legendre.leggauss(rings)
    angles = np.degrees(np.arccos(cosines))[:, None], (np.arange(spokes) + 0.5) * 360 / spokes
    gain = np.sum(np.abs(greco_opt.analyze(spec, *angles, **surfaces).field[0]) ** 2, axis=-1)
    power, noise, (x, _, z) = gain * weights[:, None], spec.noise, np.moveaxis(directions_of(*angles), -1, 0)
    sines = (
        z * np.sin(e) + x * np.cos(e) * (1 if noise.up == "+x" else -1)
        for e in np.radians(noise.elevation_deg)
    )
    site = spec.frequencies_ghz[0], noise.zenith_attenuation_db, noise.ground_k
    return np.array([np.sum(power * brightness(each, *site)) / power.sum() for each in sines])


def fcc_ku_dbi(theta_deg):
    """47 CFR 25.209(a)(2), from 1.5°."""
    theta = np.abs(theta_deg)
    return np.select(
        [theta <= 7, theta <= 9.2, theta <= 19.1],
        [29 - 25 * np.log10(theta), 8, 32 - 25 * np.log10(theta)],
        0,
    )


def fcc_masks(phi_deg):
    """The whole Ku-band rule in one plane."""
    stretches = {"to 7°": [-7, 7], "beyond 7°": [7, 180], "beyond -7°": [-180, -7]}
    return [
        {"name": name, "envelope": "FCC-25.209-Ku", "required": True}
        | {"region": {"kind": "cut", "phi_deg": phi_deg, "theta_deg": ends}}
        | ({"allowance": {"db": 3.0, "share": 0.1}} if "beyond" in name else {})
        for name, ends in stretches.items()
    ]
