"""`export` to a GRASP project, and the way back."""

import warnings

import numpy as np
import pytest

import greco_opt
from greco_opt import GrecoWarning, InputError
from greco_opt.build.case import Case
from greco_opt.formats.grasp.syntax import Ref
from greco_opt.formats.grasp.tci import read_tci
from greco_opt.formats.grasp.tor import read_tor
from greco_opt.grasp.exporting import Cuts, refuse_unsupported, write_project
from tests import small_runs
from tests.grasp.projects import CONVERGING, DUAL, imported
from tests.small_runs import command, dish
from tests.validation.references import error_db

THETA_DEG, PHI_DEG = np.linspace(-30, 30, 41), np.array([0.0, 45.0, 90.0])
CUTS = [Cuts(THETA_DEG, PHI_DEG)] * 2


def field(spec, **options):
    pattern = greco_opt.analyze(spec, THETA_DEG, PHI_DEG[:, None], **options)
    return np.stack([pattern.co, pattern.cross], axis=-1)


def out_and_in(spec, folder):
    write_project(Case(spec), folder / "9 a.tor", CUTS)
    with warnings.catch_warnings(action="ignore", category=GrecoWarning):
        return greco_opt.import_grasp(folder / "9 a.tor", folder / "back.toml")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_shaped_dual_comes_back_with_its_field(tmp_path, capsys):
    from graspfile import torparser  # It warns as it is imported.

    folder, project = small_runs.dual_analysis()[1].folder, tmp_path / "dual.tor"
    assert not command(capsys, "export", folder, project)[0]
    parsed = {each["_name"]: each["_type"] for each in torparser.tor_file.parse_string(project.read_text())}
    assert parsed["main_surface"] == parsed["subreflector_1_surface"] == "regular_xy_grid"
    steps = [(each.target, each.arguments["source"]) for each in read_tci(tmp_path / "dual.tci")[0]]
    feed, sub, main = Ref("feed"), Ref("subreflector_1_po"), Ref("main_po")
    assert steps == [(sub.name, [feed]), (main.name, [sub]), ("cuts", [feed, sub, main])]
    back = greco_opt.import_grasp(project, tmp_path / "dual.toml")
    assert error_db(field(back), field(folder / "design.toml")) < -55


@pytest.mark.parametrize(
    "changes",
    [
        {"feed": {"kind": "cos_q", "q_e": 13, "q_h": 9, "polarization": "y"}},
        {
            "feed": {
                "kind": "library",
                "name": "pyramidal_horn",
                "width": 70,
                "height": 70,
                "length": 150,
                "polarization": "rhcp",
            }
        },
        {
            "feed": {"kind": "gaussian", "waist_radius": 20, "polarization": "lhcp"},
            "analysis.edge_currents": "none",
        },
        {
            "reflector.rim": {
                "kind": "ellipse",
                "size": [500, 300],
                "rotation_deg": 25,
                "center": [350, 40],
                "hole_diameter": 60,
            }
        },
        {
            "reflector.rim": {"kind": "rectangle", "size": [400, 300], "center": [350, 0]},
            "analysis.feed_radiation": False,
        },
    ],
    ids=["cos_q", "horn", "waist", "ellipse", "rectangle"],
)
def test_a_dish_comes_back_with_its_field(tmp_path, changes):
    spec = greco_opt.with_changes(dish(), changes)
    assert error_db(field(out_and_in(spec, tmp_path)), field(spec)) < -60


@pytest.mark.parametrize("distance", [-0.03, 0.276])
def test_a_waist_comes_back_where_it_was(tmp_path, distance):
    spec = greco_opt.with_changes(imported(tmp_path, CONVERGING)[0], {"feed.waist_distance": distance})
    assert error_db(field(out_and_in(spec, tmp_path)), field(spec)) < -60


def test_beams_come_back_by_name(tmp_path):
    beams = [
        {"name": name, "feed": {"kind": "gaussian", "waist_radius": 20, "position": [0, y, 500]}}
        for name, y in (("north", 30), ("2 (south)", -30))
    ]
    spec = dish(feed=None, beam=beams)
    back = out_and_in(spec, tmp_path)
    assert [beam.name for beam in back.beam] == ["north", "beam_2__south_"]
    assert error_db(field(back, beam="north"), field(spec, beam="north")) < -100


def test_what_casts_a_shadow_is_lit_by_the_outgoing_beam_and_comes_back(tmp_path):
    bodies = [
        {"kind": "disk", "center": [0.3, 0, 0.7], "diameter": 0.1},
        {"kind": "cylinder", "start": [0.5, 0, 0.2], "end": [0.15, 0, 0.5], "diameter": 0.02},
    ]
    spec = greco_opt.with_changes(
        imported(tmp_path, DUAL)[0], {"blockage": bodies, "reflector.rim.hole_diameter": 0.2}
    )
    with pytest.warns(
        GrecoWarning, match="lights subreflector_1, blockage_1, blockage_2 once, with the outgoing"
    ):
        back = out_and_in(spec, tmp_path)
    assert set(back.blockage) == set(spec.blockage) and len(back.subreflector) == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"feed": {"kind": "array", "element": {"kind": "cos_q", "q": 2}, "offsets": [[0, 0], [20, 0]]}},
            "array",
        ),
        ({"feed": {"kind": "plane_wave"}}, "plane_wave"),
        (
            {
                "feed": {"kind": "gaussian", "waist_radius": 60, "waist_distance": 50},
                "frequencies_ghz": [9, 10],
            },
            "converging",
        ),
    ],
)
def test_what_has_no_known_syntax_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        refuse_unsupported(Case(greco_opt.with_changes(dish(), changes)))


def test_uneven_cuts_are_refused(tmp_path):
    with pytest.raises(InputError, match="--phi must be evenly spaced"):
        write_project(Case(dish()), tmp_path / "a.tor", [Cuts(THETA_DEG, np.array([0.0, 10.0, 90.0]))])


def test_a_tabulated_rim_states_the_pole_from_which_it_is_single_valued(tmp_path):
    corners = [[100, -150], [600, -150], [600, 150], [100, 50]]
    spec = greco_opt.with_changes(dish(), {"reflector.rim": {"kind": "polygon", "points": corners}})
    write_project(Case(spec), tmp_path / "a.tor", CUTS)
    origin = read_tor(tmp_path / "a.tor")["main_rim"].attributes["polar_origin"]
    assert origin["status"] == "user_defined"
    assert (origin["x"].value, origin["y"].value) == pytest.approx((11 / 30, -7 / 300))


def test_a_box_comes_back_as_a_polygonal_strut(tmp_path):
    box = {"kind": "box", "center": [300, 20, 400], "size": [30, 60, 200], "euler_deg": [20, 50, 70]}
    spec = dish(blockage=[box])
    with pytest.warns(GrecoWarning, match="lights blockage_1"):
        back = out_and_in(spec, tmp_path)
    assert error_db(field(back), field(spec)) < -60
