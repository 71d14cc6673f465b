"""Fields of surfaces that stay meshes, from a file to `greco_opt.analyze`."""

import re

import numpy as np
import pytest
import trimesh
from scipy.special import j1

from greco_opt import GrecoWarning, InputError
from tests.geometry.shapes import cube_facets, grid_facets, polar_facets
from tests.render.meshes import (
    FOCUS,
    NEAR_BEAM,
    WHOLE_SPHERE,
    cube_faces,
    dish_points,
    error_on_rectangles_db,
    mesh_spec,
    rectangle_facets,
    rectangles_field,
    roof,
    thick_dish,
    wave,
)
from tests.validation.cases import FOCAL_LENGTH, field_of, front_fed
from tests.validation.references import directions_of, error_db

pytestmark = pytest.mark.filterwarnings("error::greco_opt.GrecoWarning")


def strut(start, end, diameter):
    return trimesh.creation.cylinder(diameter / 2, segment=[start, end]).triangles


@pytest.mark.parametrize("arrival", [(0, 0), (30, 20), (150, 40)])
def test_plate_matches_its_closed_form(tmp_path, renderer, arrival):
    plate = [((1, 0.5, 0), (12, 0, 0), (0, 7, 0))]
    spec = mesh_spec(
        tmp_path, rectangle_facets(plate), wave(*arrival), edge_currents="none", renderer=renderer
    )
    assert error_on_rectangles_db(spec, plate) < -80


@pytest.mark.parametrize("arrival", [(0, 0), (55, 45), (130, 200)])
def test_cube_matches_its_lit_faces(tmp_path, arrival):
    spec = mesh_spec(tmp_path, cube_facets(10), wave(*arrival), edge_currents="none")
    assert error_on_rectangles_db(spec, cube_faces(*arrival)) < -65


@pytest.mark.parametrize("fold_deg", [10, 60, -30])
def test_creased_plate_of_mixed_winding_matches_its_two_halves(tmp_path, fold_deg):
    facets = rectangle_facets(roof(fold_deg))
    facets[::2] = facets[::2, ::-1]
    assert (
        error_on_rectangles_db(
            mesh_spec(tmp_path, facets, wave(20, 30), edge_currents="none"), roof(fold_deg)
        )
        < -70
    )


def specular_error_db(spec, rectangles):
    """In the plane of incidence of `wave(20, 30)`, which holds the reflected and the forward lobe."""
    theta = np.arange(-180.0, 180, 2)
    return error_db(field_of(spec, theta, 30), rectangles_field(rectangles, 20, 30, directions_of(theta, 30)))


def trough(count, fold_deg):
    """`count` rectangles of 4 by 10, each turned from the last about y."""
    turns = np.radians(fold_deg) * (np.arange(count) - (count - 1) / 2)
    runs = 4 * np.column_stack([np.cos(turns), 0 * turns, np.sin(turns)])
    return [(end - run / 2, run, (0, 10, 0)) for end, run in zip(runs.cumsum(axis=0), runs, strict=True)]


@pytest.mark.parametrize("rim", [None, {"kind": "polygon", "points": [[-6, -4], [6, -4], [6, 4], [-6, 4]]}])
@pytest.mark.parametrize(("fold_deg", "cells"), [(0.05, 1), (0.4, 1), (0.4, 12), (-1.8, 12), (3, 1)])
def test_a_shallow_fold_between_flat_panels_is_a_crease(tmp_path, fold_deg, cells, rim):
    facets, drop = rectangle_facets(roof(fold_deg), cells), 6 * np.tan(np.radians(fold_deg / 2))
    trimmed = [((3 * side, 0, -drop / 2), (6 * side, 0, -drop), (0, 8, 0)) for side in (1, -1)]
    spec = mesh_spec(tmp_path, facets, wave(20, 30), rim, edge_currents="none")
    assert specular_error_db(spec, trimmed if rim else roof(fold_deg)) < -70


@pytest.mark.parametrize(("count", "cells"), [(3, 1), (4, 1), (8, 2), (8, 25)])
def test_panels_stay_flat_if_they_are_few_or_subdivided(tmp_path, count, cells):
    panels = trough(count, 0.4)
    spec = mesh_spec(tmp_path, rectangle_facets(panels, cells), wave(20, 30), edge_currents="none")
    assert specular_error_db(spec, panels) < -70


def test_facets_that_may_be_panels_or_a_curve_are_warned_of_with_the_error_at_stake(tmp_path):
    panels = trough(8, 0.4)
    spec = mesh_spec(tmp_path, rectangle_facets(panels), wave(20, 30), edge_currents="none")
    with pytest.warns(GrecoWarning, match="too few facets") as caught:
        error = specular_error_db(spec, panels)
    stated = float(re.search(r"(-\d+) dB", str(caught[0].message))[1])
    assert stated - 8 < error < stated


def test_a_plate_shades_the_one_behind_it(tmp_path):
    front, back = ((4, 0, 3), (8, 0, 0), (0, 6, 0)), ((0, 0, 0), (12, 0, 0), (0, 6, 0))
    shadow_starts = -3 * np.tan(np.radians(25))
    still_lit = (((shadow_starts - 6) / 2, 0, 0), (shadow_starts + 6, 0, 0), (0, 6, 0))
    spec = mesh_spec(tmp_path, rectangle_facets([front, back]), wave(25), edge_currents="none")
    assert error_on_rectangles_db(spec, [front, still_lit]) < -70


def test_tilted_disk_has_airys_pattern(tmp_path):
    cos, sin = np.cos(np.radians(60)), np.sin(np.radians(60))
    axes = np.array([[cos, 0, -sin], [0, 1, 0], [sin, 0, cos]])
    spec = mesh_spec(
        tmp_path, polar_facets(lambda x, y: 0 * x, 10, 1, 720) @ axes, wave(50), edge_currents="none"
    )
    directions = directions_of(*WHOLE_SPHERE).reshape(-1, 3)
    x = 10 * np.pi * np.linalg.norm((directions + directions_of(50, 0)) @ axes[:2].T, axis=1) + 1e-9
    element = rectangles_field([((0, 0, 0), *1e-6 * axes[:2])], 50, 0, directions) * 1e12
    assert error_db(field_of(spec, *WHOLE_SPHERE), element * (50 * np.pi * j1(x) / x)[:, None]) < -70


def test_closed_sphere_has_its_shadows_forward_lobe_and_warns_of_grazing_light(tmp_path):
    spec = mesh_spec(tmp_path, trimesh.creation.icosphere(4, 3).triangles, wave(40, 25), accuracy_db=-40)
    with pytest.warns(GrecoWarning, match="grazing"):
        backward, forward = np.linalg.norm(field_of(spec, [40, -140], 25), axis=1)
    size = 2 * np.pi * 3
    assert forward == pytest.approx(np.pi * 9, rel=2e-3)
    assert backward == pytest.approx(1.5 * abs(1 - (1 - np.exp(-2j * size)) / (2j * size)), rel=0.05)


def test_dish_with_a_hole_matches_the_declared_one_over_the_whole_sphere(tmp_path):
    spec = mesh_spec(tmp_path, grid_facets(dish_points()[2:]), FOCUS)
    assert error_db(field_of(spec, *WHOLE_SPHERE), field_of(front_fed(hole_diameter=5), *WHOLE_SPHERE)) < -70


@pytest.mark.parametrize(("axes", "sign"), [([0, 1, 2], -1), ([0, 2, 1], 1)], ids=["toward -z", "toward y"])
def test_thick_dish_radiates_as_its_front_face_whichever_way_it_looks(tmp_path, axes, sign):
    turn = np.eye(3)[axes] * (1, sign, sign)
    feed = FOCUS | {"position": list(FOCAL_LENGTH * turn[2])}
    spec = mesh_spec(tmp_path, thick_dish(0.5) @ turn, feed, edge_currents="none", accuracy_db=-50)
    x, y, z = (directions_of(*NEAR_BEAM) @ turn).reshape(-1, 3).T
    field = field_of(spec, np.degrees(np.arccos(z)), np.degrees(np.arctan2(y, x)))
    assert error_db(field @ turn.T, field_of(front_fed(edge_currents="none"), *NEAR_BEAM)) < -65


@pytest.mark.slow
def test_struts_shade_a_mesh_alike_as_bodies_and_as_part_of_its_file(tmp_path):
    ends = [
        ([x, y, FOCAL_LENGTH + 1], [11 * x, 11 * y, 121 / 64]) for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))
    ]
    bodies = [{"kind": "cylinder", "start": start, "end": end, "diameter": 0.3} for start, end in ends]
    dish = grid_facets(dish_points())
    shadows = {"edge_currents": "none", "scattering": "shadows"}
    with pytest.warns(GrecoWarning, match="Only the optical shadow"):
        expected = field_of(front_fed(bodies, **shadows), *NEAR_BEAM)
        blocked = field_of(mesh_spec(tmp_path, dish, FOCUS, blockage=bodies, **shadows), *NEAR_BEAM)
    assembly = np.concatenate([dish, *(strut(*pair, 0.3) for pair in ends)])
    with pytest.warns(GrecoWarning) as caught:
        joined = field_of(mesh_spec(tmp_path, assembly, FOCUS, **shadows), *NEAR_BEAM)
    assert any("hidden or edge-on" in str(warning.message) for warning in caught)
    assert error_db(blocked, expected) < -65
    assert error_db(joined, expected) < -55


def test_a_lit_wall_that_no_view_shows_is_warned_of(tmp_path):
    top = dish_points()
    shrouded = grid_facets(np.concatenate([top, top[-1:] + np.array([0, 0, 6])]))
    with pytest.warns(GrecoWarning) as caught:
        field_of(mesh_spec(tmp_path, shrouded, FOCUS, accuracy_db=-40), 0, 0)
    assert any("hidden or edge-on" in str(warning.message) for warning in caught)


def test_a_feed_shut_in_a_part_of_the_surface_is_refused(tmp_path):
    housing = strut([0, 0, FOCAL_LENGTH - 1], [0, 0, FOCAL_LENGTH + 2], 4)
    with pytest.raises(InputError, match=r"inside a closed part.*\[\[blockage\]\]"):
        field_of(mesh_spec(tmp_path, np.concatenate([grid_facets(dish_points()), housing]), FOCUS), 0, 0)


def test_a_wall_lit_edge_on_is_refused(tmp_path):
    with pytest.warns(GrecoWarning, match="grazes"), pytest.raises(InputError, match="edge-on"):
        field_of(mesh_spec(tmp_path, rectangle_facets([((0, 0, 0), (9, 0, 0), (0, 0, 9))]), wave(0)), 0, 0)
