import numpy as np
import pytest

from greco_opt import InputError
from greco_opt.build.reflector import build_reflector
from tests.grasp.projects import changed, imported

ROUND = """\
band frequency ( frequency_list : sequence(12.0 GHz) )
bowl rotationally_symmetric ( nodes : table ( 0.5 0.5  0 0  0.1 0.1  0.3 0.3 ), file_name : " ", tip : on )
edge elliptical_rim ( half_axis : struct(x: 0.5 m, y: 0.5 m) )
dish reflector ( surfaces : sequence(ref(bowl)), rim : ref(edge) )
at coor_sys ( origin : struct(x: 0 m, y: 0 m, z: 0.8 m), y_axis : struct(x: 0, y: -1, z: 0) )
horn gaussian_beam_pattern ( frequency : ref(band), coor_sys : ref(at), taper_angle : 50, taper : -10 )
"""
NODES = 'nodes : table ( 0.5 0.5  0 0  0.1 0.1  0.3 0.3 ), file_name : " ", tip : on'
RADII = np.linspace(0, 0.5, 23)


def section(folder, *changes):
    """The heights and slopes of the imported reflector at `RADII`."""
    spec = imported(folder, changed(ROUND, *changes))[0]
    assert spec.reflector.surface.kind == "profile"
    return build_reflector(spec).surface.along(RADII)


def test_nodes_in_any_order_make_a_cone_with_a_tip(tmp_path):
    assert section(tmp_path)[0] == pytest.approx(RADII)


def test_without_a_tip_it_is_level_on_the_axis(tmp_path):
    heights, slopes = section(tmp_path, "tip : on", "tip : off")
    assert slopes[0] == pytest.approx(0, abs=1e-4)
    assert heights[-1] == pytest.approx(0.5)


def test_three_nodes_without_a_tip_give_a_paraboloid(tmp_path):
    heights = section(tmp_path, NODES, "nodes : table ( 0 0  0.2 0.04  0.5 0.25 )")[0]
    assert heights == pytest.approx(RADII**2, abs=1e-10)


def test_it_adds_to_a_paraboloid_and_is_turned_over_when_lit_from_below(tmp_path):
    added = "sequence(ref(bowl), ref(more)), rim : ref(edge) )\nmore paraboloid ( focal_length : -1 m )"
    below = "z: 0.8 m), y_axis : struct(x: 0, y: -1, z: 0)", "z: -0.8 m)"
    heights = section(tmp_path, "sequence(ref(bowl)), rim : ref(edge) )", added, *below)[0]
    assert heights == pytest.approx(RADII**2 / 4 - RADII)


@pytest.mark.parametrize("body", ["3 1 1\n0, 0\n200, 10\n500, 25\n", "3, 0, 1\n0 500\n0\n12.5\n25\n"])
def test_a_file_has_listed_or_even_radii_and_takes_units_and_factors(tmp_path, body):
    (tmp_path / "cone.rsf").write_text("A cone\n" + body)
    heights = section(tmp_path, NODES, "file_name : cone.rsf, r_unit : mm, z_unit : cm, z_factor : 2")[0]
    assert heights == pytest.approx(RADII)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("tip : on", "tip : on, smoothing : 3", "smoothing = .* is not supported"),
        ('" "', "cone.rsf", "nodes and file_name both"),
        ("0.5 0.5  0 0", "0.4 0.4  0 0", "bowl runs from 0 to 0.4 m"),
        ("0.1 0.1", "0.3 0.1", "bowl, point 4: the radius is repeated"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        section(tmp_path, old, new)
