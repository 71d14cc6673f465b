"""Small meshes in wavelengths, specs that read them from STL, and physical optics on rectangles."""

import numpy as np

import greco_opt
from greco_opt.build.case import Case
from greco_opt.render.mesh.scene import MeshScene
from tests.geometry.shapes import grid_facets, polar_points, write_stl
from tests.validation.cases import DIAMETER, FOCAL_LENGTH, Q, field_of
from tests.validation.references import K, directions_of, error_db

WAVELENGTH_M = 0.0299792458
FOCUS = {"kind": "cos_q", "q": Q, "position": [0, 0, FOCAL_LENGTH], "aim": [0, 0, 0]}
WHOLE_SPHERE = np.meshgrid(np.arange(-180.0, 180, 6), [0, 30, 90])
NEAR_BEAM = np.meshgrid(np.linspace(-10, 10, 21), [0, 45, 90])


def wave(theta_deg, phi_deg=0.0):
    return {"kind": "plane_wave", "theta_deg": theta_deg, "phi_deg": phi_deg, "polarization": "x"}


def mesh_spec(folder, facets, feed, rim=None, blockage=(), **analysis):
    path = write_stl(folder / f"{len(list(folder.iterdir()))}.stl", np.asarray(facets, float), "mesh")
    return greco_opt.Spec(
        length_unit="wavelength",
        frequencies_ghz=[10.0],
        reflector={"surface": {"kind": "file", "path": path, "length_unit": "wavelength"}, "rim": rim},
        feed=feed,
        blockage=blockage,
        analysis=analysis,
    )


def edges_of(spec):
    """Lit edges: positions and lengths in units of WAVELENGTH_M, tangents, and wedge angles in degrees."""
    solver = Case(spec).solver
    edges = solver.scene(0).samples(solver.nodes.sampling(np.eye(3)[2:], None, 0, 1.0)).edges
    angles = np.zeros_like(edges.length) if edges.wedge_angle is None else np.degrees(edges.wedge_angle)
    return edges.position / WAVELENGTH_M, edges.length / WAVELENGTH_M, edges.tangent, angles


def dish_points():
    """(ring, spoke, 3) on the paraboloid of `front_fed`."""
    return polar_points(lambda x, y: (x * x + y * y) / (4 * FOCAL_LENGTH), DIAMETER, 16, 240)


def thick_dish(thickness):
    """A closed solid whose wall runs along z."""
    top = dish_points()
    return grid_facets(np.concatenate([top, top[::-1] - (0, 0, thickness)]))


def rectangle_facets(rectangles, cells=1):
    """Each rectangle is its centre and its two sides, and is cut into `cells` along each."""
    steps = np.linspace(-0.5, 0.5, cells + 1)
    signs = np.dstack(np.broadcast_arrays(1, steps[:, None], steps))
    return np.concatenate([grid_facets(signs @ np.array(rectangle, float)) for rectangle in rectangles])


def roof(fold_deg):
    """Two rectangles of 8 by 10 that meet along y. A negative fold makes a groove."""
    run, drop = 8 * np.cos(np.radians(fold_deg / 2)), 8 * np.sin(np.radians(fold_deg / 2))
    return [((side * run / 2, 0, -drop / 2), (side * run, 0, -drop), (0, 10, 0)) for side in (1, -1)]


def cube_faces(theta_deg, phi_deg):
    """The rectangles of `cube_facets(10)` that a wave from this direction lights."""
    source, axes = directions_of(theta_deg, phi_deg), 10 * np.eye(3)
    return [(5 + np.sign(source[i]) * axes[i] / 2, axes[i - 1], axes[i - 2]) for i in np.flatnonzero(source)]


def rectangles_field(rectangles, theta_deg, phi_deg, directions):
    """Physical optics in closed form (direction, 3), for rectangles wholly lit by `wave`."""
    source = directions_of(theta_deg, phi_deg)
    electric = np.array([1, 0, 0]) - source[0] * (source + np.array([0, 0, 1])) / (1 + source[2])
    summed, path = 0, directions + source
    for center, first, second in np.array(rectangles, float):
        area = np.cross(first, second)
        current = 2 * np.cross(area * np.sign(area @ source), np.cross(-source, electric))
        summed += np.outer(
            np.exp(1j * K * path @ center) * np.sinc(path @ first) * np.sinc(path @ second), current
        )
    return 1j * K / (4 * np.pi) * np.cross(directions, np.cross(directions, summed))


def error_on_rectangles_db(spec, rectangles):
    """Over the whole sphere, and on the forward lobe."""
    theta_deg, phi_deg = spec.feed.theta_deg, spec.feed.phi_deg
    theta, phi = np.append(WHOLE_SPHERE[0], theta_deg - 180), np.append(WHOLE_SPHERE[1], phi_deg)
    assert isinstance(Case(spec).solver.scene(0), MeshScene)
    expected = rectangles_field(rectangles, theta_deg, phi_deg, directions_of(theta, phi))
    return error_db(field_of(spec, theta, phi), expected)
