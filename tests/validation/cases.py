"""The product's side of each comparison, shared by the tests and by scripts/validation.py."""

from pathlib import Path

import numpy as np

import greco_opt
from greco_opt.spec.loader import with_changes
from tests.geometry.shapes import polar_facets, write_sphere, write_stl
from tests.validation.references import (
    PAPER_SPHERE,
    cuts_cylinder,
    directions_of,
    disk_edge_field,
    error_db,
    sunflower,
)

SPECS = Path(__file__).parents[2] / "specs"
DIAMETER, FOCAL_LENGTH, Q = 40.0, 16.0, 1.5
DISK_DIAMETER = 4.774


def example(name, changes=None, **analysis):
    """A spec of the specs folder, with dotted keys and [analysis] settings changed."""
    settings = {f"analysis.{key}": value for key, value in analysis.items()}
    return with_changes(greco_opt.load_spec(SPECS / f"{name}.toml"), settings | (changes or {}))


def field_of(spec, theta_deg, phi_deg):
    """The first frequency's field (direction, 3)."""
    return greco_opt.analyze(spec, theta_deg, phi_deg).field[0].reshape(-1, 3)


def disk_file(folder, declared_rim=False, **analysis):
    """Figure 9: Ando's edge currents alone, on a disk that is an STL file."""
    path = write_stl(folder / "disk.stl", polar_facets(lambda x, y: 0 * x, DISK_DIAMETER, 1, 360), "disk")
    surface = {"kind": "file", "path": path, "length_unit": "wavelength"}
    changes = {"reflector.surface": surface} if declared_rim else {"reflector": {"surface": surface}}
    return example("paper_disk", changes, surface_currents=False, edge_currents="ando", **analysis)


def disk_edge(spec, step_deg):
    """Theta (cut, point) from 0 to 180°, our field (direction, 3) and the line integral's."""
    theta, phi = np.meshgrid(np.arange(0, 180.001, step_deg), [0, 45, 90])
    expected = disk_edge_field(directions_of(theta, phi).reshape(-1, 3), DISK_DIAMETER)
    return theta, field_of(spec, theta, phi), expected


def sphere_file(folder, suffix, **analysis):
    """Figure 7, with its surface in a file and no rim."""
    wavelength = 0.0299792458
    path = write_sphere(folder / f"sphere{suffix}", 97 * wavelength, 48 * wavelength)
    return example("paper_sphere", {"reflector": {"surface": {"kind": "file", "path": path}}}, **analysis)


def sphere_file_error_db(spec):
    """Against direct integration on the true sphere, over ±20°."""
    theta, phi = np.meshgrid(np.linspace(-20, 20, 61), [0, 45, 90])
    return error_db(field_of(spec, theta, phi), PAPER_SPHERE.field(directions_of(theta, phi).reshape(-1, 3)))


def front_fed(blockage=(), hole_diameter=0.0, **analysis):
    return greco_opt.Spec(
        length_unit="wavelength",
        frequencies_ghz=[10.0],
        reflector={
            "surface": {"kind": "paraboloid", "focal_length": FOCAL_LENGTH},
            "rim": {"kind": "circle", "diameter": DIAMETER, "hole_diameter": hole_diameter},
        },
        feed={"kind": "cos_q", "q": Q},
        blockage=blockage,
        analysis=analysis,
    )


def disk_against_hole_db(diameter, widest_deg=20.0, **analysis):
    """The worst difference between a disk behind the feed and a hole of its size, edge currents off."""
    angles = np.linspace(-widest_deg, widest_deg, 161)[:, None], [0, 30, 45, 90]
    disk = {"kind": "disk", "center": [0, 0, FOCAL_LENGTH + 1], "diameter": diameter}
    blocked = front_fed([disk], scattering="shadows", edge_currents="none", **analysis)
    holed = front_fed(hole_diameter=diameter, edge_currents="none", **analysis)
    return error_db(field_of(blocked, *angles), field_of(holed, *angles))


def strut_loss_db(foot_radius, first_deg, width=0.3, **analysis):
    """The loss to four struts from behind the feed to the dish: ours, and that of exact rays."""
    foot_height = foot_radius**2 / (4 * FOCAL_LENGTH)
    turns = np.radians(first_deg + np.arange(4) * 90)
    struts = [
        (np.array([c, s, FOCAL_LENGTH + 1]), np.array([foot_radius * c, foot_radius * s, foot_height]))
        for c, s in zip(np.cos(turns), np.sin(turns), strict=True)
    ]
    bodies = [{"kind": "cylinder", "start": start, "end": end, "diameter": width} for start, end in struts]
    blocked, clear = (
        greco_opt.analyze(front_fed(b, scattering="shadows", **analysis), 0, 0).co[0] for b in (bodies, ())
    )

    xy = sunflower(DIAMETER / 2, 200_000)[0]
    points = np.column_stack([xy, np.sum(xy**2, axis=1) / (4 * FOCAL_LENGTH)])
    to_feed, up = [0, 0, FOCAL_LENGTH] - points, np.broadcast_to([0.0, 0.0, 1.0], points.shape)
    distance = FOCAL_LENGTH + points[:, 2]
    aperture_field = (to_feed[:, 2] / distance) ** Q / distance
    hidden = np.zeros(len(points), bool)
    for strut in struts:
        hidden |= cuts_cylinder(points, to_feed, 1, *strut, width / 2)
        hidden |= cuts_cylinder(points, up, np.inf, *strut, width / 2)
    return 20 * np.log10([abs(clear / blocked), aperture_field.sum() / aperture_field[~hidden].sum()])
