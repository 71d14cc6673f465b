"""`import` states the scattering model that is nearest to the project's commands."""

import pytest

from tests.grasp.projects import DISH, DISH_COMMANDS, DUAL, imported

OBJECTS = f"""{DUAL}
sub_po po_single_face_scatterer ( frequency : ref(band), scatterer : ref(sub) )
main_po po_single_face_scatterer ( frequency : ref(band), scatterer : ref(main) )
"""
ONE_PASS = """\
COMMAND OBJECT sub_po get_currents (source : ref(horn))
COMMAND OBJECT main_po get_currents (source : ref(sub_po))
"""
RETURN = "back_po po_single_face_scatterer ( frequency : ref(band), scatterer : ref(sub) )\n"
STRUT = """\
leg circular_struts ( radius : 0.01 m, end_points : sequence(struct(point1_x: 0.55 m, point1_y: 0 m,
  point1_z: 0.13 m, point2_x: 0.15 m, point2_y: 0 m, point2_z: 0.55 m)) )
back_po strut_analysis_circ_cross ( frequency : ref(band), scatterer : ref(leg) )
"""
LIT_BY_THE_BEAM = "COMMAND OBJECT back_po get_currents (source : ref(main_po))\n"


@pytest.mark.parametrize(
    ("objects", "commands", "stated"),
    [
        (OBJECTS, ONE_PASS, "shadows"),
        (OBJECTS + RETURN, ONE_PASS + LIT_BY_THE_BEAM, "currents"),
        (OBJECTS + STRUT, ONE_PASS + LIT_BY_THE_BEAM, "currents"),
        (DUAL, None, None),
        (DISH, DISH_COMMANDS, None),
    ],
    ids=["one pass", "a return", "a strut", "no commands", "one reflector"],
)
def test_the_model_follows_the_commands(tmp_path, objects, commands, stated):
    spec, _ = imported(tmp_path, objects, commands)
    (written,) = tmp_path.glob("*.toml")
    assert spec.analysis.scattering == (stated or "currents")
    assert ("scattering =" in written.read_text()) == bool(stated)
