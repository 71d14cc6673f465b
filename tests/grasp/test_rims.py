"""`import`: rims that are given by points."""

import numpy as np
import pytest
import shapely

from greco_opt import InputError
from greco_opt.build.case import Case
from tests.grasp.projects import DISH, changed, imported

KITE = shapely.Polygon([(0.15, 0), (0.35, -0.2), (0.55, 0), (0.35, 0.1)])
ROWS = "0.15 0\n0.35 -0.2\n0.55 0\n0.35 0.1\n"
MOVED = "translation : struct(x: 350 mm, y: 0 mm)"
MARKED = "file_corner_points_id : struct(status: on, column: 3, id_string: corner_point)"


def outline(folder, text, attributes, reflector=""):
    """The imported rim's polygon, and the warnings."""
    (folder / "a.rim").write_text(text)
    objects = changed(DISH, "ref(edge)", f"ref(listed){reflector}")
    spec, notes = imported(folder, f"{objects}listed tabulated_rim_xy ( file_name : a.rim, {attributes} )")
    return Case(spec).antenna.reflector.rim.polygon, notes


@pytest.mark.parametrize(
    ("text", "attributes"),
    [
        ("rim\n4\n-40 0\n0 -40\n40 0\n0 20", f"unit : mm, scaling_factor : 5, {MOVED}, list_rim : on"),
        ("rim\n4\n0 0.2\n-0.2 0\n0 -0.2\n0.1 0", f"rotation : 90, {MOVED}"),
        ("rim\n4\n0.15 0\n0.55 0\n0.35 -0.2\n0.35 0.1", "point_ordering : sorted"),
        (f"rim\n5\n{ROWS}9 9", "number_of_points : 4"),
        (f"rim\n{ROWS}", "file_xy_number : struct(in_file: no, line: 2, column: 1)"),
        (f"rim\n4 1 1\n{ROWS}", "file_xy_number : struct(in_file: no)"),
        (
            "rim\nby us\npoints: 4\nn, y, x\n1, 0, 0.15\n2, -0.2, 0.35\n3, 0, 0.55\n4, 0.1, 0.35\nend",
            "file_xy_number : struct(in_file: yes, line: 3, column: 2), "
            "file_xy_values : struct(start_line: 5, x_column: 3, y_column: 2)",
        ),
        ("rim\n4\n" + ROWS.replace("\n", " corner_point\n"), f"{MARKED}, interpolation : spline"),
    ],
    ids=["scaled", "turned", "sorted", "first", "uncounted", "count passed over", "columns", "corners"],
)
def test_a_tabulated_rims_attributes(tmp_path, text, attributes):
    assert outline(tmp_path, text, attributes)[0].hausdorff_distance(KITE) < 1e-9


def test_a_polygonal_rim_takes_expressions(tmp_path):
    rim = "kite polygonal_rim ( length_unit : cm, "
    rim += 'nodes : table(15 0\n35 "-80 * ref(radius)"\n5.5E+01 0 35 10) )'
    spec = imported(tmp_path, changed(DISH, "ref(edge)", "ref(kite)") + rim)[0]
    assert Case(spec).antenna.reflector.rim.polygon.hausdorff_distance(KITE) < 1e-9


@pytest.mark.parametrize(("mark", "share"), [("", 1), (" corner_point", 0.75 + 0.5 / np.pi)])
def test_a_spline_is_round_but_between_two_corners(tmp_path, mark, share):
    text = f"rim\n4\n0.2 0\n0 -0.2{mark}\n-0.2 0{mark}\n0 0.2"
    polygon = outline(tmp_path, text, f"{MOVED}, {MARKED}, interpolation : spline")[0]
    assert polygon.area == pytest.approx(share * np.pi * 0.04, rel=1e-4)


def test_a_sequential_rim_may_turn_back(tmp_path):
    corners = [
        (0.1, -0.2),
        (0.6, -0.2),
        (0.6, -0.1),
        (0.2, -0.1),
        (0.2, 0.1),
        (0.6, 0.1),
        (0.6, 0.2),
        (0.1, 0.2),
    ]
    text = "rim\n8\n" + "\n".join(f"{x} {y}" for x, y in corners)
    polygon, notes = outline(tmp_path, text, "point_ordering : sequential")
    assert polygon.hausdorff_distance(shapely.Polygon(corners)) < 1e-9 and "sort" not in notes
    assert "may sort them" in outline(tmp_path, text, "")[1]


@pytest.mark.parametrize(
    ("text", "attributes", "reflector", "message"),
    [
        ("rim\n4\n0.15 0\n0.55 0\n0.35 -0.2\n0.35 0.1", "point_ordering : sequential", "", "crosses itself"),
        (f"rim\n5\n{ROWS}", MARKED, "", "4 points from line 3, not 5"),
        ("rim\n4\n" + ROWS.replace(".", ","), MARKED, "", "line 3: .* written with a point"),
        (f"rim\n,0.1\n{ROWS}", "file_xy_number : struct(in_file: no)", "", "line 2: expected a number"),
        (f"rim\n4\n{ROWS}", "scaling_factor : 0", "", "positive"),
        (
            f"rim\n4\n{ROWS}",
            "polar_origin : struct(status: user_defined, x: 0.3 m, y: 0 m)",
            ", centre_hole_radius : 1 cm",
            "not its polar_origin",
        ),
    ],
    ids=["crossed", "short", "commas", "mistyped", "no size", "hole"],
)
def test_a_rim_that_would_be_misread_is_refused(tmp_path, text, attributes, reflector, message):
    with pytest.raises(InputError, match=message):
        outline(tmp_path, text, attributes, reflector)
