"""Null-field blockage, through the whole evaluator."""

import numpy as np
import pytest
import trimesh

from greco_opt.spec.loader import with_changes
from tests.geometry.shapes import polar_facets, write_stl
from tests.validation.cases import (
    DIAMETER,
    FOCAL_LENGTH,
    disk_against_hole_db,
    example,
    field_of,
    front_fed,
    strut_loss_db,
)
from tests.validation.references import K, directions_of, error_db, sunflower

pytestmark = pytest.mark.filterwarnings("ignore:.*as narrow")

CUTS = np.linspace(-10, 10, 41)[:, None], [0, 45]
HOUSING = {"kind": "box", "center": [0, 0, FOCAL_LENGTH + 1], "size": [4, 3, 4]}
STRUT = {"kind": "box", "center": [8, 5, 10], "size": [0.3, 0.3, 12], "euler_deg": [30, -50, 0]}


@pytest.mark.parametrize(
    ("diameter", "widest_deg", "accuracy_db"), [(4, 90, -60), (28, 20, -60), (6, 20, -80)]
)
def test_a_disk_behind_the_feed_acts_as_a_hole(renderer, diameter, widest_deg, accuracy_db):
    assert (
        disk_against_hole_db(diameter, widest_deg, renderer=renderer, accuracy_db=accuracy_db) < accuracy_db
    )


@pytest.mark.parametrize(("foot_radius", "first_deg"), [(11, 0), (20, 45)])
def test_four_struts_lose_what_their_shadows_predict(renderer, foot_radius, first_deg):
    ours, predicted = strut_loss_db(foot_radius, first_deg, renderer=renderer)
    assert predicted > 0.15
    assert ours == pytest.approx(predicted, abs=0.005)


def test_an_assembly_in_one_file_blocks_as_its_parts_do(tmp_path):
    """The housing holds the feed, and the strut beside it must still cut the feed's rays."""
    turn = trimesh.transformations.euler_matrix(*np.radians(STRUT["euler_deg"]), "rzyz")
    housing = trimesh.creation.box(HOUSING["size"]).apply_translation(HOUSING["center"])
    strut = trimesh.creation.box(STRUT["size"], turn).apply_translation(STRUT["center"])
    (housing + strut).export(tmp_path / "feed.stl")
    assembly = {"kind": "file", "path": tmp_path / "feed.stl", "length_unit": "wavelength"}
    from_file, apart, clear = (
        field_of(front_fed(bodies, renderer="software"), *CUTS)
        for bodies in ([assembly], [HOUSING, STRUT], [])
    )
    assert error_db(from_file, apart) < -70
    assert error_db(clear, apart) > -35


def test_a_mesh_is_blocked_as_its_surface_is(renderer, tmp_path):
    facets = polar_facets(lambda x, y: (x * x + y * y) / (4 * FOCAL_LENGTH), DIAMETER, 30, 240)
    write_stl(tmp_path / "dish.stl", facets, "dish")
    spec = front_fed([HOUSING, STRUT], renderer=renderer)
    surface = {"kind": "file", "path": tmp_path / "dish.stl", "length_unit": "wavelength"}
    meshed = with_changes(spec, {"reflector": {"surface": surface}, "feed.position": [0, 0, FOCAL_LENGTH]})
    assert error_db(field_of(meshed, *CUTS), field_of(spec, *CUTS)) < -55


@pytest.mark.filterwarnings("ignore:.*grazing angle", "ignore:.*Multiple reflections")
def test_a_deep_dish_under_a_low_wave_radiates_from_its_lit_parts_only(renderer):
    changes = {"feed.theta_deg": 70, "reflector.surface": {"kind": "paraboloid", "focal_length": 2.5}}
    changes |= {"reflector.rim.diameter": 10, "feed.polarization": "y"}
    spec = example("paper_disk", changes, renderer=renderer, edge_currents="none")
    theta = np.arange(-170.0, 180, 20)
    xy, area = sunflower(5, 60_000)
    x, y = xy.T
    # A ray's second crossing of a paraboloid is the mirror image of its first in the terminator.
    terminator = 5 / np.tan(np.radians(70))
    face = np.where(x > terminator, -1, np.hypot(2 * terminator - x, y) > 5)
    points, upward = np.column_stack([xy, (x * x + y * y) / 10]), np.column_stack([-xy / 5, np.ones(len(xy))])
    arrival, toward = directions_of(70, 0), directions_of(theta, 0)
    currents = 2 * area * face[:, None] * np.cross(upward, np.cross(-arrival, [0, 1, 0]))
    summed = np.exp(1j * K * (toward + arrival) @ points.T) @ currents
    assert error_db(field_of(spec, theta, 0), 0.5j * np.cross(toward, np.cross(toward, summed))) < -55
