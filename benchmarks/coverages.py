"""Ten coverages unlike the examples: margin, distance from the aperture limit, and a search for nulls.

python benchmarks/coverages.py [NAME ...]
"""

import sys
import tempfile
import time
from typing import Any

import numpy as np

import greco_opt

Table = dict[str, Any]


def polygon(*degrees: tuple[float, float]) -> Table:
    return {"kind": "polygon", "uv": np.sin(np.radians(degrees)).tolist()}


def ellipse(east: float, south: float, width: float, height: float) -> Table:
    return {
        "kind": "ellipse",
        "center_uv": np.sin(np.radians([east, south])).tolist(),
        "size_deg": [width, height],
    }


def floor(region: Table, level_dbi: float, name: str = "coverage") -> Table:
    return {"name": name, "min_gain_dbi": level_dbi, "region": region}


def seen_from(longitude: float, aim: tuple[float, float], level_dbi: float, *countries: str) -> Table:
    return {
        "platform": {"longitude_deg": longitude, "aim_lon_lat_deg": aim},
        "mask": [floor({"kind": "countries", "names": countries, "mainland": True}, level_dbi)],
    }


ANTENNA = {
    "length_unit": "wavelength",
    "frequencies_ghz": [12.0],
    "reflector": {
        "surface": {"kind": "paraboloid", "focal_length": 55.0},
        "rim": {"kind": "circle", "diameter": 55.0, "center": [38.0, 0.0]},
    },
    "feed": {"kind": "cos_q", "q": 14.0},
}
HORSESHOE = polygon(
    (-3, -2.5), (3, -2.5), (3, -1.2), (-1.5, -1.2), (-1.5, 1.2), (3, 1.2), (3, 2.5), (-3, 2.5)
)
ISOLATION = {"name": "isolation", "max_gain_dbi": 6.0, "region": ellipse(4.5, 0, 2.0, 3.0)}
COVERAGES: dict[str, Table] = {
    "long_thin": {"mask": [floor(polygon((-5, -3.2), (5, 2.8), (5, 3.2), (-5, -2.8)), 32.0)]},
    "concave": {"mask": [floor(HORSESHOE, 29.0)]},
    "two_areas": {
        "mask": [floor(ellipse(-3, 0, 2.5, 2), 32.0, "west"), floor(ellipse(3, 1, 2, 2), 32.0, "east")]
    },
    "isolation": {"mask": [floor(ellipse(0, 0, 4, 3), 33.0), ISOLATION]},
    "triangle": {"mask": [floor(polygon((-3, -2), (3, -2), (0, 3)), 31.0)]},
    "ring": {"mask": [floor({"kind": "cone", "theta_deg": [2.0, 3.0]}, 30.0)]},
    "two_levels": {"mask": [floor(ellipse(0, 0, 8, 6), 25.0), floor(ellipse(1.5, 0, 2, 2), 32.0, "spot")]},
    "brazil": seen_from(-70.0, (-53.0, -12.0), 30.0, "Brazil"),
    "australia": seen_from(156.0, (134.0, -25.0), 31.0, "Australia"),
    "europe": seen_from(13.0, (8.0, 47.0), 34.0, "France", "Germany", "Spain", "Italy", "Poland"),
}


def vortices(result: greco_opt.Result, spec: greco_opt.Spec) -> int:
    """Cells of a fine grid, inside the floors, round which the co-polar phase makes a whole turn."""
    from greco_opt.base.limits import Limit
    from greco_opt.build.masks import build_masks
    from greco_opt.spec.model import in_metres

    metric = in_metres(spec)
    u, v = np.meshgrid(*[np.linspace(-0.11, 0.11, 400)] * 2)
    theta, phi = np.arcsin(np.hypot(u, v)), np.arctan2(v, u)
    inside = np.isfinite(
        build_masks(metric, metric.reflector.rim.diameter).limits(theta, phi, 0)[Limit.FLOOR]
    )
    co = greco_opt.analyze(spec, np.degrees(theta), np.degrees(phi), result.surface).co[0]
    corners = [co[:-1, :-1], co[:-1, 1:], co[1:, 1:], co[1:, :-1]]
    turn = sum(np.angle(corner / corners[index - 1]) for index, corner in enumerate(corners))
    return int(np.count_nonzero((np.abs(turn) > np.pi) & inside[:-1, :-1]))


def main() -> None:
    print("| coverage | worst margin, dB | aperture limit, dB | distance, dB | nulls | seconds |")
    print("|---|---|---|---|---|---|")
    for name in sys.argv[1:] or COVERAGES:
        spec, start = greco_opt.Spec(**ANTENNA, **COVERAGES[name]), time.perf_counter()
        with tempfile.TemporaryDirectory() as scratch:
            result = greco_opt.optimize(spec, scratch)
        seconds = time.perf_counter() - start
        margin, limit = result.summary["worst_margin_db"], result.summary["aperture_limit_margin_db"]
        print(
            f"| {name} | {margin:+.2f} | {limit:+.2f} | {limit - margin:.2f} | {vortices(result, spec)} "
            f"| {seconds:.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
