import numpy as np
import pytest
import trimesh

from greco_opt.analysis.validity import validity_warnings
from greco_opt.build.case import Case
from greco_opt.spec.loader import load_spec, with_changes

STRUT = {"kind": "cylinder", "start": [1, 0, 49], "end": [20, 0, 0], "diameter": 0.3}
HOUSING = {"kind": "cylinder", "start": [0, 0, 48.13], "end": [0, 0, 55], "diameter": 4}


@pytest.fixture
def warnings_of(specs):
    def find(name, changes):
        return validity_warnings(Case(with_changes(load_spec(specs / f"{name}.toml"), changes)).solver)

    return find


def stl(mesh, folder):
    mesh.export(folder / "shape.stl")
    return {"kind": "file", "path": folder / "shape.stl", "length_unit": "wavelength"}


@pytest.mark.parametrize(
    "name", ["conus", "cosecant", "flat_top", "grasp_offset", "paper_disk", "paper_offset", "paper_sphere"]
)
def test_ordinary_antennas_are_not_warned_of(warnings_of, name):
    assert warnings_of(name, {}) == []


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("paper_sphere", {"blockage": [HOUSING]}),
        ("paper_disk", {"feed.theta_deg": 60}),
        ("paper_disk", {"feed.theta_deg": 180}),
        ("flat_top", {"reflector.surface.focal_length": 8, "reflector.rim.center": [0, 0], "feed.q": 0.5}),
    ],
)
def test_nor_are_housings_oblique_waves_and_deep_focused_dishes(warnings_of, name, changes):
    assert warnings_of(name, changes) == []


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("paper_disk", {"reflector.rim.diameter": 3}, "only 3 wavelengths"),
        ("paper_disk", {"frequencies_ghz": [10, 5]}, "only 2.4 wavelengths"),
        (
            "paper_disk",
            {"reflector.rim": {"kind": "rectangle", "size": [40, 2], "rotation_deg": 30}},
            "only 2 ",
        ),
        ("paper_disk", {"feed.theta_deg": 85}, "grazing"),
        (
            "paper_sphere",
            {"feed": {"kind": "plane_wave"}, "reflector.surface.radius": 27},
            "Multiple reflections",
        ),
        (
            "paper_sphere",
            {"blockage": [HOUSING, STRUT], "analysis.scattering": "shadows"},
            "blockage #2: as narrow as 0.3 wavelengths",
        ),
        ("paper_sphere", {"blockage": [{"kind": "disk", "center": [90, 0, 50], "diameter": 5}]}, "no shadow"),
    ],
)
def test_each_limit_has_its_warning(warnings_of, name, changes, words):
    (message,) = warnings_of(name, changes)
    assert words in message


def test_a_corner_reflector_bounces_and_a_cube_does_not(warnings_of, tmp_path):
    vertices = [[x, y, abs(x)] for x in (-10, 0, 10) for y in (-10, 10)]
    corner = trimesh.Trimesh(vertices, [[0, 2, 1], [1, 2, 3], [2, 4, 3], [3, 4, 5]])
    (message,) = warnings_of("paper_disk", {"reflector": {"surface": stl(corner, tmp_path)}})
    assert "Multiple reflections" in message
    cube = {"reflector": {"surface": stl(trimesh.creation.box((10, 10, 10)), tmp_path)}, "feed.theta_deg": 40}
    assert warnings_of("paper_disk", cube) == []


def test_one_solid_of_feed_and_struts_is_warned_of(warnings_of, tmp_path):
    beam = trimesh.creation.box((48, 3, 3)).apply_translation((0, 0, 48.13))
    (message,) = warnings_of("paper_sphere", {"blockage": [stl(beam, tmp_path)]})
    assert "separate solids" in message


@pytest.mark.parametrize(("q", "warned"), [(8, False), (80, True)])
def test_a_tabulated_feed_too_near_is_warned_of(warnings_of, tmp_path, q, warned):
    level = np.sqrt(4 * q + 2) * np.maximum(np.cos(np.radians(np.arange(181))), 0) ** q
    rows = "".join(f"{value:.6e} 0 0 0\n" for value in level)
    (tmp_path / "horn.cut").write_text("".join(f"horn\n0 1 181 {phi} 3 1 2\n{rows}" for phi in (0, 45, 90)))
    feed = {"kind": "file", "path": tmp_path / "horn.cut"}
    assert ["far zone" in message for message in warnings_of("flat_top", {"feed": feed})] == [True] * warned
