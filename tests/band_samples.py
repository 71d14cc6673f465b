"""The keys of a small offset dish with a band, and a sweep of its masks by `analyze` alone."""

import numpy as np

import greco_opt

DISH = {
    "length_unit": "m",
    "reflector": {
        "surface": {"kind": "paraboloid", "focal_length": 0.4},
        "rim": {"kind": "circle", "diameter": 0.45, "center": [0.3, 0.0]},
    },
    "feed": {"kind": "gaussian", "taper_db": -11.0, "taper_angle_deg": 28.0},
    "shaping": {"control_points": [6, 6]},
    "optimizer": {"method": "scipy", "effort": 0.4},
}
BAND = {"bands_ghz": {"ku": [10.7, 12.7]}}


def cone(name, inner, outer, **limits):
    return {"name": name, "region": {"kind": "cone", "theta_deg": [inner, outer]}} | limits


def swept(spec, frequencies_ghz, inner, outer, **options):
    """The pattern all over a cone, from a spec that lists each frequency, and knows no band or mask."""
    plain = greco_opt.with_changes(
        spec, {"frequencies_ghz": frequencies_ghz, "bands_ghz": None, "mask": None}
    )
    theta = np.linspace(inner, outer, int((outer - inner) / 0.05) + 2)
    return greco_opt.analyze(plain, theta[:, None], np.arange(0, 360, 2), **options)
