"""A small dish over Mexico, with a table of cities, and the geometry of its orbit worked out afresh."""

import functools
import tempfile
from pathlib import Path

import numpy as np

import greco_opt
from tests.band_samples import DISH

CITIES = {
    "Mérida": (-89.62, 20.97),
    "Tijuana": (-117.04, 32.51),
    "Monterrey": (-100.32, 25.69),
    "=Oaxaca, <b>": (-96.73, 17.07),
    "007": (-103.35, 20.66),
}
PLATFORM = {"longitude_deg": -113.0, "aim_lon_lat_deg": [-101.5, 23.0], "pointing_error_deg": 0.1}
EAST = PLATFORM | {"longitude_deg": -95.0}
OFFSETS_DB = {"min_eirp_dbw": 20.0 - 1.0, "min_g_over_t_db": -10 * np.log10(500) - 1.0}

_SCRATCH = tempfile.TemporaryDirectory()


@functools.cache
def operator():
    """Two bands, both polarisations, a second orbit slot, and limits at cities and over a country."""
    table = Path(_SCRATCH.name) / "cities.csv"
    lines = [f'"{name}",{longitude},{latitude}\n' for name, (longitude, latitude) in CITIES.items()]
    table.write_text("name,longitude,latitude\n" + "".join(lines), encoding="utf-8")
    cities, mexico = {"kind": "file", "path": table}, {"kind": "countries", "names": ["Mexico"]}
    spec = greco_opt.Spec(
        **DISH | {"feed": DISH["feed"] | {"dual_polarized": True}},
        bands_ghz={"tx": [10.7, 12.7], "rx": [13.75, 14.5]},
        platform=PLATFORM,
        case=[{"name": "east", "platform": {"longitude_deg": EAST["longitude_deg"]}}],
        link={"power_w": 100.0, "loss_db": 1.0, "system_temperature_k": 500.0},
        mask=[
            {"name": "cities", "region": cities, "min_eirp_dbw": 45.0, "min_xpd_db": 20.0},
            {"name": "uplink", "region": mexico, "min_g_over_t_db": -5.0, "bands": ["rx"]},
        ],
    )
    return spec, greco_opt.assess(spec, Path(_SCRATCH.name) / "operator")


def ground_km(longitude_deg, latitude_deg):
    """(..., 3) on the WGS-84 ellipsoid."""
    east, north, squared = np.radians(longitude_deg), np.radians(latitude_deg), 6.69437999e-3
    parts = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), (1 - squared) * np.sin(north)
    return 6378.137 * np.stack(parts, axis=-1) / np.sqrt(1 - squared * np.sin(north) ** 2)[..., None]


def satellite_km(platform):
    return ground_km(platform["longitude_deg"], 0.0) * 42164.17 / 6378.137


def angles_deg(platform, longitude_deg, latitude_deg):
    """θ and φ of places, for an antenna whose x is east and whose y is south."""
    z = ground_km(*platform["aim_lon_lat_deg"]) - satellite_km(platform)
    x = np.cross(z, [0, 0, 1])
    axes = np.array([each / np.linalg.norm(each) for each in (x, np.cross(z, x), z)])
    u, v, w = np.moveaxis((ground_km(longitude_deg, latitude_deg) - satellite_km(platform)) @ axes.T, -1, 0)
    return np.degrees(np.arctan2(np.hypot(u, v), w)), np.degrees(np.arctan2(v, u))


def analysed(spec, frequencies_ghz, theta_deg, phi_deg, **options):
    """The pattern from a spec that lists these frequencies, and knows no band or mask."""
    changes = {"frequencies_ghz": list(frequencies_ghz), "bands_ghz": None, "mask": None}
    return greco_opt.analyze(greco_opt.with_changes(spec, changes), theta_deg, phi_deg, **options)


def stated(pattern, limit):
    """(frequency, *directions): what the limit of that key bounds."""
    return pattern.co_dbi - pattern.cross_dbi if limit == "min_xpd_db" else pattern.co_dbi + OFFSETS_DB[limit]
