"""`import`: projects that are written here by hand, and two real ones."""

import random
import re

import numpy as np
import pytest

import greco_opt
from greco_opt import InputError
from greco_opt.build.case import Case
from tests.grasp.projects import CONVERGING, DISH, DISH_COMMANDS, DUAL, changed, imported
from tests.small_runs import command
from tests.validation.cases import example
from tests.validation.references import as_grasp, error_db, grasp_cuts

STRUTS = """legs circular_struts ( radius : 5 mm, end_points : sequence(struct(point1_x: 0.2 m, point1_y: 0 m,
  point1_z: 0.1 m, point2_x: 0.1 m, point2_y: 0 m, point2_z: 0.5 m)) )
legs_mom mom ( frequency : ref(band), scatterer : ref(legs) )
"""
SPARE = """spare gaussian_beam_pattern ( frequency : ref(band), coor_sys : ref(focus),
  taper_angle : 9, taper : -3 )
"""
OPTICS = "".join(
    f"{name}_po po_single_face_scatterer ( frequency : ref(band), scatterer : ref({name}) )\n"
    for name in ("sub", "main")
)


def lighting(*pairs):
    """Commands in which each source lights the object that follows it."""
    steps = zip(pairs[::2], pairs[1::2], strict=True)
    return "".join(f"COMMAND OBJECT {lit} get_currents (source : sequence(ref({by})))\n" for by, lit in steps)


def field(spec):
    pattern = greco_opt.analyze(spec, [0, 2, 5, 9], [[0], [60]])
    return np.stack([pattern.co, pattern.cross], axis=-1)


def test_a_dish_with_variables_and_units(tmp_path):
    spec, notes = imported(tmp_path, DISH + SPARE, DISH_COMMANDS)
    assert notes == ""
    assert spec == greco_opt.Spec(
        length_unit="m",
        frequencies_ghz=[10, 12],
        reflector={
            "surface": {"kind": "paraboloid", "focal_length": 0.5},
            "rim": {"kind": "circle", "diameter": 0.5, "center": [0.35, 0]},
        },
        feed={
            "kind": "gaussian",
            "taper_db": -12,
            "taper_angle_deg": 25,
            "position": [0, 0, 0.5],
            "euler_deg": [0, 140, 180],
        },
    )


def test_the_command_lists_what_it_leaves_out_and_replaces_nothing(tmp_path, capsys):
    (tmp_path / "p.tor").write_text(DISH + SPARE)
    arguments = ("import", tmp_path / "p.tor", tmp_path / "new" / "s.toml")
    status, _, error = command(capsys, *arguments)
    assert status == 2 and "--chain" in error and "horn, spare" in error
    status, printed, error = command(capsys, *arguments, "--chain", "spare")
    assert not status and "inferred: spare -> dish" in error
    assert "horn (gaussian_beam_pattern)" in printed
    assert "# Objects that are not used: horn (gaussian_beam_pattern)" in arguments[2].read_text()
    assert "exists already" in command(capsys, *arguments, "--chain", "horn,dish")[2]


def test_the_antenna_frame_is_the_main_reflectors_wherever_it_stands(tmp_path):
    moved = changed(
        DISH,
        "base  coor_sys ( )",
        "base coor_sys_grasp_angles ( origin : struct(x: 1 ft, y: 2 in, z: 3 m), "
        "theta : 70, phi : 20, psi : 5 )",
        '"ref(f)" m',
        '"ref(f)" m, vertex : struct(x: -5 cm, y: 0 m, z: 1 m)',
        *("x: 35 cm", "x: 30 cm", "x: 0 m, y: 0 m, z: 0.5 m", "x: -5 cm, y: 0 m, z: 1.5 m"),
    )
    assert imported(tmp_path, moved)[0] == imported(tmp_path, DISH)[0]


def test_a_reflector_lit_from_below_is_turned_over(tmp_path):
    below = changed(
        DISH, '"ref(f)"', '"-ref(f)"', "z: 0.5 m", "z: -0.5 m", "beta : 140, gamma : 180", "beta : 40"
    )
    assert error_db(field(imported(tmp_path, below)[0]), field(imported(tmp_path, DISH)[0])) < -100


def test_a_feed_turned_a_quarter_is_named_by_its_field(tmp_path):
    turned = imported(tmp_path, changed(DISH, "gamma : 180", "gamma : 270"))[0]
    assert turned == imported(tmp_path, changed(DISH, "-12 )", "-12, polarisation : linear_y )"))[0]


def test_surfaces_add_with_their_own_units(tmp_path):
    x, y = np.meshgrid(np.linspace(0, 700, 15), np.linspace(-300, 300, 11), indexing="ij")
    (tmp_path / "dent.sfc").write_text(
        "dent\n0 -300 700 300\n15 11\n" + "\n".join(map(str, (x * y / 1e6).ravel()))
    )
    (tmp_path / "edge.rim").write_text("edge\n4\n-8 -7\n8 -6\n8 7\n-8 8\n")
    objects = changed(DISH, "ref(bowl)", "ref(bowl), ref(dent)", "ref(edge)", "ref(quad)") + (
        "dent regular_xy_grid ( file_name : dent.sfc, xy_unit : mm, z_unit : cm, z_factor : 2 )\n"
        "quad tabulated_rim_xy ( file_name : edge.rim, unit : in, translation : struct(x: 0.35 m, y: 0 m) )"
    )
    spec, notes = imported(tmp_path, objects)
    reflector = Case(spec).antenna.reflector
    x, y, z = reflector.points.T
    assert z == pytest.approx((x * x + y * y) / 2 + 0.02 * x * y, abs=1e-6)
    assert reflector.rim.bounds == pytest.approx((0.1468, -0.1778, 0.5532, 0.2032))
    assert "straight sides" in notes


def test_scattered_points_are_read_from_the_stated_columns(tmp_path):
    x, y = np.mgrid[0.05:0.65:21j, -0.3:0.3:21j].reshape(2, -1)
    np.savetxt(tmp_path / "s.sfc", np.column_stack([x * 0, (x * x + y * y) / 2, x, y]), header="a\n441\nb")
    points = """irregular_xy_grid_triangulation ( file_name : s.sfc,
      file_xyz_values : struct(start_line: 4, x_column: 3, y_column: 4, z_column: 2) )"""
    spec = imported(tmp_path, changed(DISH, 'paraboloid ( focal_length : "ref(f)" m )', points))[0]
    x, y, z = Case(spec).antenna.reflector.points.T
    assert z == pytest.approx((x * x + y * y) / 2, abs=1e-5)


def test_a_forced_far_field_is_tabulated_and_read_again(tmp_path):
    gaussian = Case(imported(tmp_path, DISH)[0]).antenna.source(1)
    forced = imported(tmp_path, changed(DISH, "-12 )", "-12, far_forced : on )"))[0]
    table = f"tabulated_pattern ( file_name : {forced.feed.path.name}, "
    again, _ = imported(
        tmp_path, changed(DISH, "gaussian_beam_pattern (", table, ", taper_angle : 25, taper : -12", "")
    )
    rays = np.array([[0.6, 0, -0.8], [0.48, 0.36, -0.8], [0, 0, -1]])
    for spec in (forced, again):
        assert error_db(Case(spec).antenna.source(1).far_field(rays), gaussian.far_field(rays)) < -80
    assert again.feed.near_field and not forced.feed.near_field


def test_a_beam_with_a_curved_front_is_placed_at_its_waist(tmp_path):
    # One confocal distance past the waist, a beam is √2 wider and its front's radius is twice that distance.
    confocal = np.pi * 0.03**2 / 0.03
    beam = f"beam_radius : {0.03 * 2**0.5} m, phase_front_radius : {2 * confocal} m"
    feed = imported(tmp_path, changed(DUAL, "beam_pattern", "beam", "taper_angle : 15, taper : -10", beam))[
        0
    ].feed
    assert (feed.waist_radius, *feed.position) == pytest.approx((0.03, 0, 0, -0.1 - confocal))


def test_a_converging_beam_lights_a_mirror_before_its_waist(tmp_path):
    spec = imported(tmp_path, CONVERGING)[0]
    waist = 1 / (-1 / 0.3 - 1j * 0.299792458 / 60 / (np.pi * 0.04**2))  # The complex beam parameter.
    assert spec.feed.waist_distance == pytest.approx(-waist.real) and spec.feed.waist_distance > 0.15
    assert greco_opt.analyze(spec, 0, 0).co_dbi == pytest.approx(45.5, abs=0.3)


@pytest.mark.parametrize(
    ("conic", "sign", "vertex_z"),
    [
        ("hyperboloid ( vertex_distance : 0.4 m, foci_distance : 0.7 m )", -1, 0.45),
        ("ellipsoid ( vertex_distance : 1.0 m, foci_distance : 0.7 m )", 1, 0.75),
    ],
)
def test_a_dual_is_inferred_and_has_the_right_sheet(tmp_path, conic, sign, vertex_z):
    spec, notes = imported(tmp_path, re.sub(r"hyperboloid.*", conic, DUAL))
    assert "horn -> sub -> main" in notes
    mirror = Case(spec).antenna.reflectors[0]
    to_feed, to_focus = (np.linalg.norm(mirror.points - [0, 0, z], axis=1) for z in (-0.1, 0.6))
    assert to_feed + sign * to_focus == pytest.approx(1.0 if sign > 0 else 0.4)
    assert mirror.center == pytest.approx([0, 0, vertex_z])


def test_a_negative_vertex_distance_is_the_sheet_round_the_other_focus(tmp_path):
    spec = imported(tmp_path, changed(DUAL, "vertex_distance : 0.4", "vertex_distance : -0.1"))[0]
    points = Case(spec).antenna.reflectors[0].points
    to_feed, to_focus = (np.linalg.norm(points - [0, 0, z], axis=1) for z in (-0.1, 0.6))
    assert to_focus - to_feed == pytest.approx(0.1)


def test_pi_is_a_function_too(tmp_path):
    spec = imported(tmp_path, changed(DISH, "angle : 25", 'angle : "atan(1) * 180 / PI ( ) - floor(pi)"'))[0]
    assert spec.feed.taper_angle_deg == pytest.approx(42)


def test_a_tilted_axis_and_a_conical_surface_give_the_same_foci(tmp_path):
    # With the frame turned by 20°, the feed lies 20° toward -x.
    tilted = changed(
        DUAL,
        *(
            "coor_sys : ref(focus), s",
            "coor_sys : ref(tilt), s",
            "0.7 m )\nsmall",
            "0.7 m, axis_angle : 20 )\nsmall",
        ),
        *("small  elliptical_rim (", "small elliptical_rim ( centre : struct(x: -0.05 m, y: 0 m),"),
    )
    tilted += "tilt coor_sys_euler_angles ( beta : 20, base : ref(focus) )"
    local = re.sub(r"hyperboloid.*", "conical_surface ( r1 : -0.15 m, r2 : 0.55 m, theta_n : 0 )", DUAL)
    local = changed(local, "coor_sys : ref(focus), s", "coor_sys : ref(apex), s")
    local += "apex coor_sys ( origin : struct(z: 0.15 m), base : ref(focus) )"
    for objects in (tilted, local):
        surface = imported(tmp_path, objects)[0].subreflector[0].surface
        assert (*np.ravel(surface.foci), surface.eccentricity) == pytest.approx((0, 0, 0.6, 0, 0, -0.1, 1.75))


def test_commands_choose_the_parts_and_the_method(tmp_path):
    commands = "COMMAND OBJECT dish_po set (method : po, class : po_single_face_scatterer)\n"
    commands += "COMMAND OBJECT radius set (value : 0.2)\nFUNCTION f\n"
    commands += lighting("horn", "dish_po", "dish_po", "legs_mom") + "END\n" + DISH_COMMANDS.splitlines()[2]
    spec, notes = imported(tmp_path, DISH + STRUTS, commands)
    assert (spec.analysis.edge_currents, spec.analysis.feed_radiation) == ("none", False)
    assert spec.reflector.surface.focal_length == 0.45
    assert [(each.start, each.end, each.diameter) for each in spec.blockage] == [
        ((0.2, 0, 0.1), (0.1, 0, 0.5), 0.01)
    ]
    assert "legs: it is blockage" in notes


@pytest.mark.parametrize(
    ("sums", "has_feed", "note"),
    [
        (["main_po"], True, "lacks the field of horn, sub. The spec sums every part"),
        (["main_po horn"], True, "lacks the field of sub."),
        (["main_po", "sub_po"], True, "sums less than the whole"),
        (["horn"], True, "lacks the field of sub, main."),
        (["main_po sub_po"], False, "lack the direct field of horn, and so does the spec"),
        (["main_po", "main_po sub_po horn"], True, ""),
    ],
)
def test_the_antenna_is_whole_unless_the_project_lacks_only_the_feed(tmp_path, sums, has_feed, note):
    objects, commands = DUAL + OPTICS, lighting("horn", "sub_po", "sub_po", "main_po")
    for number, parts in enumerate(sums):
        objects += f"cut{number} spherical_cut ()\n"
        listed = ", ".join(f"ref({part})" for part in parts.split())
        commands += f"COMMAND OBJECT cut{number} get_field (source : sequence({listed}))\n"
    spec, notes = imported(tmp_path, objects, commands)
    assert spec.analysis.feed_radiation == has_feed
    assert note in notes and ("far field" in notes) == bool(note)


def test_names_match_in_any_case_and_what_changes_no_field_is_passed_over(tmp_path):
    other = changed(
        DISH + "metal perfect_conductivity ()",
        *("ref(bowl)", "ref(BOWL)", "ref(radius) *", "ref(Radius) *"),
        *("ref(edge)", "ref(edge), el_prop : sequence(ref(metal)), plot_lines : 4"),
    )
    assert imported(tmp_path, other, DISH_COMMANDS.upper()) == imported(tmp_path, DISH, DISH_COMMANDS)


def test_of_several_feeds_the_one_in_the_commands_is_taken(tmp_path):
    spec, notes = imported(tmp_path, DISH + SPARE, "COMMAND OBJECT far get_field (source : ref(spare))")
    assert spec.feed.taper_db == -3 and "inferred: spare -> dish" in notes


def test_edge_currents_may_come_from_an_object_of_their_own(tmp_path):
    objects = changed(DISH, "ref(dish) )", "ref(dish), method : po )")
    objects += (
        "rim_po po_single_face_scatterer ( frequency : ref(band), scatterer : ref(dish), method : ptd )"
    )
    assert imported(tmp_path, objects)[0] == imported(tmp_path, DISH)[0]


def test_the_feeds_frequencies_overrule_a_reflectors(tmp_path):
    objects = changed(DISH, "ref(band), scatterer", "ref(other), scatterer")
    spec, notes = imported(tmp_path, objects + "other wavelength ( wavelength_list : sequence(1 m) )")
    assert spec.frequencies_ghz == (10, 12) and "dish_po: its frequencies are not those of horn" in notes


def test_a_beam_may_have_its_far_field_forced(tmp_path):
    beam = changed(DISH, "beam_pattern", "beam", "taper_angle : 25, taper : -12", "beam_radius : 20 mm")
    near, forced = (
        Case(imported(tmp_path, each)[0]).antenna.source(1)
        for each in (beam, changed(beam, "20 mm", "20 mm, far_forced : on"))
    )
    rays = np.array([[0.6, 0, -0.8], [0.48, 0.36, -0.8], [0, 0, -1]])
    assert error_db(forced.far_field(rays), near.far_field(rays)) < -80


def test_a_spline_adds_to_its_parent(tmp_path):
    # At these places, clamped cubic B-splines reproduce a function that is linear in x and in y.
    x, y = np.array([0, 1, 3, 5, 6]) * 700 / 6, np.linspace(-300, 300, 4)
    values = " ".join(map(str, (np.outer(x, y + 100) / 1e6).ravel()))
    (tmp_path / "s.spl").write_text(f"spline\n0 -300 700 300\n5 4\n{values}\n")
    objects = changed(DISH, "ref(edge)", "ref(edge), distortions : sequence(ref(s))")
    objects += "s spline_surface ( file_name : s.spl, xy_unit : mm, coef_unit : cm, "
    objects += "new_no_coef : struct(nx: 5, ny: 4) )"
    spec, notes = imported(tmp_path, objects)
    x, y, z = Case(spec).antenna.reflector.points.T
    assert z == pytest.approx((x * x + y * y) / 2 + 0.01 * x * (y + 0.1), abs=1e-6)
    assert (
        "no new fit" not in notes
        and "no new fit" in imported(tmp_path, changed(objects, "nx: 5", "nx: 4"))[1]
    )
    for header, message in (("0 -300 500 300\n5 4", "rim"), ("0 -300 700 300\n4 4", "more than the 16")):
        (tmp_path / "s.spl").write_text(f"spline\n{header}\n{values}\n")
        with pytest.raises(InputError, match=message):
            imported(tmp_path, objects)


def test_a_sweep_gives_its_first_antenna(tmp_path):
    sweep = changed(DISH_COMMANDS, "QUIT", "COMMAND OBJECT f set (value : 1)") + DISH_COMMANDS
    spec, notes = imported(tmp_path, DISH, sweep)
    assert spec.reflector.surface.focal_length == 0.5 and "changes the antenna on line 5" in notes


@pytest.mark.parametrize(
    ("band", "frequencies_ghz"),
    [
        (
            "frequency_range (frequency_range : struct(start_frequency: 8 GHz, "
            "end_frequency: 9 GHz, number_of_frequencies: 3))",
            (8, 8.5, 9),
        ),
        ("wavelength (wavelength_list : sequence(29.9792458 mm))", (10,)),
    ],
)
def test_frequencies(tmp_path, band, frequencies_ghz):
    spec = imported(tmp_path, re.sub(r"wavelength .*", band, DUAL, count=1))[0]
    assert spec.frequencies_ghz == pytest.approx(frequencies_ghz)


def test_a_wave_that_skips_a_reflector_is_listed(tmp_path):
    commands = lighting("horn", "main_po", "main_po", "sub_po", "horn", "sub_po", "sub_po", "main_po")
    spec, notes = imported(tmp_path, DUAL + OPTICS, commands)
    assert spec.reflector.rim.diameter == 1.2 and len(spec.subreflector) == 1
    assert "horn -> main is left out" in notes


@pytest.mark.parametrize(
    ("objects", "commands", "message"),
    [
        (changed(DISH, "paraboloid", "zernike_surface"), None, "line 8: bowl: its class, zernike_surface"),
        (changed(DISH, "ref(edge)", "ref(edge), el_prop : sequence(ref(f))"), None, "dish: el_prop"),
        (
            changed(DISH, "ref(edge)", "ref(edge), holes : sequence(ref(h))") + "h rectangular_rim ()",
            None,
            "a hole",
        ),
        (changed(DISH, "gaussian_beam_pattern", "conical_horn"), None, "conical_horn"),
        (changed(DISH, "ref(bowl)", "ref(bowl), " * 2000), None, "2,000 surfaces exceed the limit of 32"),
        (changed(DISH, "ref(edge)", f"ref(edge), holes : sequence({'ref(edge),' * 33})"), None, "33 holes"),
        (changed(DISH, "ref(edge)", "ref(edge), serration : struct(shape: linear)"), None, "serration"),
        (changed(DISH, "ref(dish) )", "ref(dish), method : ptd )"), None, "method = 'ptd'"),
        (changed(DISH, "po_single_face_scatterer", "mom"), DISH_COMMANDS, "its class, mom"),
        (changed(DISH, "value : 0.25", 'value : "ref(f)"'), None, r"itself \(radius -> f -> radius"),
        (changed(DISH, "coor_sys ( )", "coor_sys ( base : ref(focus) )"), None, "depends on itself"),
        (changed(DISH, "250.0 mm", "250.0 GHz"), None, "half_axis.y is '250.0 GHz'"),
        (changed(DISH, "ref(bowl)", "ref(bowel)"), None, "'bowel', which p.tor lacks"),
        (changed(DISH, "beta : 140", "beta : -40"), None, "faces away"),
        (changed(DUAL, "theta : 180", "theta : 90"), None, "--chain"),
        (DISH + "l simple_lens () l_po po_lens ( lens : ref(l) )", None, "lens"),
        (
            DISH + SPARE,
            changed(DISH_COMMANDS, "ref(horn))) f", "ref(horn), ref(spare))) f"),
            "sum of the sources",
        ),
        (
            DISH,
            changed(DISH_COMMANDS, "first", "\nCOMMAND OBJECT f set (value : 1)"),
            "line 3: set changes f",
        ),
        (
            DUAL + OPTICS,
            lighting("horn", "sub_po", *["sub_po", "main_po", "main_po", "sub_po"] * 2),
            "one chain",
        ),
        (
            changed(DISH, "value : 0.25", 'value : "ref(v0)"')
            + "".join(f'v{i} real_variable ( value : "ref(v{i + 1})" )\n' for i in range(2000)),
            None,
            "over 100 references",
        ),
    ],
    ids=lambda value: value if value and len(value) < 45 else "",
)
def test_what_would_change_the_field_is_refused_by_name(tmp_path, objects, commands, message):
    with pytest.raises(InputError, match=message) as caught:
        imported(tmp_path, objects, commands)
    assert "Remove" not in str(caught.value)
    assert {path.suffix for path in tmp_path.iterdir()} <= {".tor", ".tci"}


def test_any_value_anywhere_gives_a_spec_or_a_refusal(tmp_path):
    draw, refused = random.Random(3), 0
    others = [
        "0",
        "-1 m",
        "1e999",
        "1e-300 m",
        "9e9 km",
        "on",
        '""',
        "ref(sub)",
        "ref()",
        "struct()",
        "sequence()",
    ]
    places = list(re.finditer(r"(?<=: )(?:[-\d.]+(?: m+)?|ref\(\w+\)|struct\([^()]*\))", DUAL))
    for place in draw.choices(places, k=50):
        try:
            imported(tmp_path, DUAL[: place.start()] + draw.choice(others) + DUAL[place.end() :])
        except InputError:
            refused += 1
    assert 25 < refused < 50


@pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")
def test_a_real_offset_project_gives_its_cuts(shared_data, tmp_path):
    spec = greco_opt.import_grasp(shared_data / "grasp_projects" / "offset.tor", tmp_path / "s.toml")
    theta, phi, cuts = grasp_cuts(shared_data / "grasp" / "spherical_polar_linear_farfield.cut")
    pattern = greco_opt.analyze(spec, theta[0], phi[0])
    for index, frequency in enumerate(spec.frequencies_ghz):
        assert error_db(as_grasp(pattern, index, theta[0], phi[0], frequency), cuts[index]) < -72


def test_a_real_cassegrain_is_the_antenna_that_was_validated(shared_data, tmp_path):
    spec = greco_opt.import_grasp(shared_data / "grasp_projects" / "sma.tor", tmp_path / "s.toml")
    ours, typed = Case(spec).antenna, Case(example("sma_cassegrain")).antenna
    assert ours.source(0).kb == pytest.approx(typed.source(0).kb)
    assert ours.feeds[0].frame.origin == pytest.approx(typed.feeds[0].frame.origin)
    for one, other in zip(ours.reflectors, typed.reflectors, strict=True):
        assert np.sort(one.points, axis=0) == pytest.approx(np.sort(other.points, axis=0), abs=1e-8)
