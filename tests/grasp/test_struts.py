"""`import`: struts, and other bodies."""

import numpy as np
import pytest

import greco_opt
from greco_opt import InputError
from greco_opt.build.case import Case
from tests.grasp.projects import changed, imported

CENTRED = """\
band frequency ( frequency_list : sequence(12 GHz) )
bowl paraboloid ( focal_length : 0.4 m )
edge elliptical_rim ( half_axis : struct(x: 0.5 m, y: 0.5 m) )
dish reflector ( surface : ref(bowl), rim : ref(edge) )
focus coor_sys ( origin : struct(z: 0.4 m), y_axis : struct(x: 0, y: -1, z: 0) )
horn gaussian_beam_pattern ( frequency : ref(band), coor_sys : ref(focus), taper_angle : 64, taper : -10 )
dish_po po_single_face_scatterer ( frequency : ref(band), scatterer : ref(dish) )
"""
SQUARE = [(3, 3), (-3, 3), (-3, -3), (3, -3)]
CURRENTS = "boom_currents strut_analysis_arbitrary_cross ( frequency : ref(band), strut : ref(boom) )\n"
LIT = "COMMAND OBJECT dish_po get_currents (source : ref(horn))\n"


def boom(corners):
    """A strut along x above the feed, with its cross section in centimetres."""
    listed = ", ".join(f"struct(x: {x} cm, y: {y} cm)" for x, y in corners)
    return f"""{CENTRED}
along coor_sys ( origin : struct(z: 0.5 m), x_axis : struct(x: 0, y: 1, z: 0), y_axis : struct(y: 0, z: 1) )
boom polygonal_struts ( position : sequence(struct(coor_sys: ref(along), z1: 0.55 m, z2: -0.6 m)),
  cross_section : sequence({listed}) )
"""


@pytest.mark.parametrize(
    ("corners", "kind"),
    [
        (SQUARE, "box"),
        ([(3, 0), (0, -3), (-3, 0), (0, 3), (3, 0)], "box"),
        ([(-3, 0), (0, 1), (3, 0), (0, 4)], "file"),
    ],
    ids=["square", "turned", "concave"],
)
def test_a_polygonal_strut_casts_the_shadow_of_its_width(tmp_path, corners, kind):
    spec, notes = imported(tmp_path, boom(corners))
    assert [each.kind for each in spec.blockage] == [kind] and "boom: it is blockage" in notes
    assert greco_opt.analyze(spec, 0, 0).co_dbi == pytest.approx(39.93, abs=0.02)


@pytest.mark.parametrize("corners", [[(1, 1), (4, 1), (4, 2), (1, 2)], [(1, 1), (4, 1), (1, 2)]])
def test_a_strut_stands_where_its_frame_puts_it(tmp_path, corners):
    vertices = Case(imported(tmp_path, boom(corners))[0]).antenna.bodies[0].vertices
    expected = [(end, x / 100, 0.5 + y / 100) for end in (-0.6, 0.55) for x, y in corners]
    assert np.unique(vertices.round(6), axis=0) == pytest.approx(np.unique(expected, axis=0))


@pytest.mark.parametrize(
    ("objects", "commands"),
    [
        (CURRENTS, None),
        (CURRENTS, LIT + "COMMAND OBJECT boom_currents get_currents (source : ref(dish_po))"),
        (
            CURRENTS + "waves plane_wave_expansion ( frequency : ref(band) )",
            LIT + "COMMAND OBJECT waves get_plane_wave_expansion (source : ref(dish_po))\n"
            "COMMAND OBJECT boom_currents get_currents (source : ref(waves))",
        ),
        (
            "m mom ( scatterer : ref(a) ) a scatterer_cluster ( scatterers : sequence(ref(b)) )\n"
            "b scatterer_cluster ( scatterers : sequence(ref(boom), ref(a)) )",
            LIT + "COMMAND OBJECT m get_currents (source : sequence(ref(dish_po), ref(horn)))",
        ),
    ],
    ids=["inferred", "lit", "expanded", "clustered"],
)
def test_struts_are_found_by_their_currents(tmp_path, objects, commands):
    bare = imported(tmp_path, boom(SQUARE))[0]
    assert imported(tmp_path, boom(SQUARE) + objects, commands)[0] == bare


@pytest.mark.parametrize(
    ("objects", "commands", "chain", "name"),
    [
        (boom(SQUARE), LIT, None, "boom (polygonal_struts)"),
        (CENTRED + "lid rectangular_plate ()", None, None, "lid (rectangular_plate)"),
        (CENTRED + "it novelty () m mom ( scatterer : ref(it) )", None, ["horn", "dish"], "it (novelty)"),
    ],
    ids=["unlit", "plate", "unknown"],
)
def test_a_body_that_is_left_out_gets_a_warning(tmp_path, objects, commands, chain, name):
    spec, notes = imported(tmp_path, objects, commands, chain=chain)
    assert not spec.blockage and f"The spec lacks {name}." in notes


@pytest.mark.parametrize(
    ("objects", "message"),
    [
        (boom([(0, 0), (3, 3), (3, 0), (0, 3)]), "corners, in order"),
        (boom(SQUARE * 51), "the limit is 200"),
        (changed(boom(SQUARE), "-0.6 m", "55 cm"), "z1 and z2 are the same"),
    ],
    ids=["crossed", "many", "short"],
)
def test_a_strut_that_is_no_solid_is_refused(tmp_path, objects, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, objects)
