"""A round design goes out in every format, and comes back round."""

import shutil

import numpy as np
import pytest
from geomdl import exchange
from scipy.interpolate import CubicSpline

import greco_opt
from greco_opt import GrecoWarning, InputError, with_changes
from greco_opt.build.case import Case
from greco_opt.build.warm_start import load_warm_start
from greco_opt.geometry.surfaces.profile import Profile, ProfileNet
from greco_opt.runs.folder import open_design, read_summary, write_design
from greco_opt.runs.results import write_result
from tests.profile_samples import MAIN, ring_focus, rippled
from tests.small_runs import dish

pytestmark = pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")
TABLES = ("subreflector_1_profile.csv", "profile.csv")


@pytest.fixture(scope="module", params=[0.0, 0.01], ids=["flush", "overhanging"])
def run(request, tmp_path_factory):
    spec = ring_focus()
    nets = rippled(spec, request.param)
    result = greco_opt.assess(spec, tmp_path_factory.mktemp("round") / "run", nets[1], subreflectors=nets[:1])
    return spec, nets, result


def field(spec, *nets):
    surfaces = {"surface": nets[1], "subreflectors": nets[:1]} if nets else {}
    pattern = greco_opt.analyze(spec, np.linspace(0, 60, 61)[:, None], [0, 45], **surfaces)
    return np.array([pattern.co, pattern.cross])


def assert_same_antenna(spec, run):
    for mirror, radii in zip(Case(spec).antenna.reflectors, [(0, 0.07), (0.07, 0.6)], strict=True):
        assert isinstance(mirror.surface, Profile)
        assert (mirror.rim.hole_diameter / 2, *mirror.rim.semi_axes) == pytest.approx([*radii, radii[1]])
    wanted = field(run[0], *run[1])
    error_db = 20 * np.log10(np.abs(field(spec) - wanted).max() / np.abs(wanted).max() + 1e-20)
    assert error_db < -70


def from_files(spec, subreflector, main, kind="file"):
    paths = {"subreflector.0.surface": subreflector, "reflector.surface": main}
    return with_changes(spec, {key: {"kind": kind, "path": path} for key, path in paths.items()})


def test_the_tables_run_from_hole_to_rim_and_a_spline_joins_them(run):
    for name, net, ends in zip(TABLES, run[1], [(0, 0.07), (0.07, 0.6)], strict=True):
        table = np.genfromtxt(run[2].folder / name, delimiter=",", names=True)
        assert table["radius_m"][[0, -1]] == pytest.approx(ends)
        radius = np.linspace(*ends, 3001)
        joined = CubicSpline(table["radius_m"], table["height_m"])
        assert joined(radius) == pytest.approx(net.along(radius)[0], abs=1e-6)


def test_the_design_and_its_tables_come_back(run):
    assert_same_antenna(greco_opt.load_spec(run[2].folder / "design.toml"), run)
    assert_same_antenna(from_files(run[0], *(run[2].folder / name for name in TABLES), "profile"), run)


@pytest.mark.parametrize("suffix", [".csv", ".json", ".step", ".iges"])
def test_an_export_comes_back_with_its_own_rim(run, suffix, tmp_path):
    if suffix in (".step", ".iges"):
        pytest.importorskip("OCP")
    parts = ("subreflector_1_profile", "profile") if suffix == ".csv" else ("subreflector_1", "surface")
    for what in parts:
        run[2].export(tmp_path / (what + suffix), what=what)
    assert_same_antenna(from_files(run[0], *(tmp_path / (what + suffix) for what in parts)), run)


def test_a_grasp_project_comes_back(run, tmp_path):
    run[2].export(tmp_path / "round.tor", theta_deg=[0, 1], phi_deg=[0])
    assert (tmp_path / "round.tor").read_text().count("rotationally_symmetric") == 2
    spec = greco_opt.import_grasp(tmp_path / "round.tor", tmp_path / "back.toml")
    assert_same_antenna(with_changes(spec, {"analysis.scattering": "shadows"}), run)


def test_geomdl_itself_finds_the_surface_of_revolution(run):
    (surface,) = exchange.import_json(str(run[2].folder / "surface.json"))
    for each in (surface, run[2].surface):
        points = np.array(each.evaluate_list([(0.0, 0.1), (0.37, 0.63), (1.0, 0.9)]))
        assert points[:, 2] == pytest.approx(run[1][1].at(points[:, :2]).z, abs=1e-12)
        assert np.hypot(*points[[0, -1], :2].T) == pytest.approx([0.07, 0.6])
    assert run[2].subreflectors[0].evaluate_single((0, 0))[2] == pytest.approx(
        0.381783 - run[1][0].heights[0]
    )


def test_a_design_that_is_read_is_written_the_same(run, tmp_path):
    folder = shutil.copytree(run[2].folder, tmp_path / "moved")
    assert not write_design(folder, open_design(folder))


def test_a_tip_does_not_count_as_curvature(run):
    assert 0.01 < run[2].summary["subreflectors"][0]["least_curvature_radius_m"] < 0.1


def test_a_warm_start_is_round_and_is_continued_to_a_wider_rim(run):
    path = run[2].folder / "surface.json"
    for start, net in zip(load_warm_start(run[0], path, None), run[1], strict=True):
        radius = np.linspace(*start.radii)
        assert start.along(radius)[0] == pytest.approx(net.along(radius)[0], abs=1e-12)
        assert isinstance(start, ProfileNet) == (net.radii == pytest.approx(start.radii))
    wider, far = (
        ring_focus({"surface": {"kind": "profile", "points": [*MAIN, [r, 250]]}}) for r in (660, 2e3)
    )
    with pytest.warns(GrecoWarning, match="continued smoothly"):
        load_warm_start(wider, path, None)
    with pytest.raises(InputError, match="extend the profile"):
        load_warm_start(far, path, None)


def test_a_table_goes_with_its_design_and_a_users_own_stays(run, tmp_path):
    folder = shutil.copytree(run[2].folder, tmp_path / "moved")
    summary = read_summary(folder) | {"subreflectors": []}
    write_result(folder, Case(dish()), summary, False)
    assert not list(folder.glob("*profile.csv"))
    (folder / "profile.csv").write_text("mine")
    centred = with_changes(dish(), {"reflector.rim.center": [0, 0]})
    with pytest.warns(GrecoWarning, match="a file of your own, and is kept"):
        write_result(folder, Case(centred), summary, False)
    assert (folder / "profile.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "what", "words"),
    [("a.step", "profile", "End it in .csv"), ("a.csv", "subreflector_2_profile", "lacks")],
)
def test_a_profile_that_cannot_be_exported_is_refused(run, tmp_path, name, what, words):
    with pytest.raises(InputError, match=words):
        run[2].export(tmp_path / name, what=what)
