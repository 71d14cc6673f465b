"""A ring-focus antenna 30 wavelengths across, as profiles."""

import numpy as np

import greco_opt
from greco_opt.build.case import Case
from greco_opt.geometry.surfaces.net import fitted
from greco_opt.geometry.surfaces.profile import ProfileNet

MAIN = [[radius, (radius - 70) ** 2 / 1440] for radius in (70.0, 200.0, 330.0, 460.0, 600.0)]
TIPPED = [[0.0, 0.0], [17.325, -10.04], [31.219, -14.784], [46.505, -16.985], [62.302, -15.79], [70, -13.712]]


def ring_focus(main=None, **keys):
    """`main` replaces the main reflector's table. Lengths are in millimetres."""
    mirror = {"surface": {"kind": "profile", "points": TIPPED}, "origin": [0, 0, 381.783]}
    feed = {"kind": "gaussian", "taper_db": -15, "taper_angle_deg": 38, "position": [0, 0, 305.9]}
    return greco_opt.Spec(
        length_unit="mm",
        frequencies_ghz=[7.5],
        reflector=main or {"surface": {"kind": "profile", "points": MAIN}},
        subreflector=[mirror | {"euler_deg": [0, 180, 0], "shaping": {}}],
        feed=feed,
        **{"analysis": {"scattering": "shadows"}} | keys,
    )


def rippled(spec, overhang=0.0):
    """A `ProfileNet` for each mirror, 1 mm off the spec's, that passes its rim by a share of it."""
    nets = []
    for mirror in Case(spec).antenna.reflectors:
        inner, outer = mirror.surface.radii
        flat = ProfileNet(inner * (1 - overhang), outer * (1 + overhang), np.zeros(8))
        net = fitted(flat, mirror.surface, mirror.rim)[0]
        nets.append(net.with_heights(net.heights + 1e-3 * np.cos(1.3 * np.arange(8))))
    return nets
