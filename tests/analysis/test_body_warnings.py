"""Which model each body gets, and what is said where that model falls short."""

import pytest
import trimesh

from greco_opt import Spec
from greco_opt.analysis.body_warnings import shadows_warning
from greco_opt.analysis.trust import body_models, trust
from greco_opt.analysis.validity import validity_warnings
from greco_opt.build.case import Case
from tests.blocked_samples import box, disk, front_fed, struts
from tests.small_runs import cone

ROD = struts((2, 17), 18, 16, 0.5, count=1)[0]
UPRIGHT = ROD | {"start": [10, 0, 2], "end": [10, 0, 15]}
BAR = {"kind": "box", "center": [10, 0, 17], "size": [16, 0.5, 0.5]}


def case_of(bodies, model="currents", scale=1, **keys):
    return Case(Spec(**front_fed(bodies, 40 * scale, 16 * scale), analysis={"scattering": model}, **keys))


def stl(mesh, folder):
    mesh.export(folder / "body.stl")
    return {"kind": "file", "path": folder / "body.stl", "length_unit": "wavelength"}


def test_each_body_gets_its_model():
    stub = ROD | {"start": [10, 0, 17], "end": [15, 0, 17], "diameter": 3}
    bodies = [ROD, disk(18, 5), disk(18, 1), disk(16, 5), UPRIGHT, stub, BAR]
    assert body_models(case_of(bodies).solver) == ["rod", "plate", *["black"] * 5]
    assert body_models(case_of(bodies, "shadows").solver) == ["shadow"] * 7


@pytest.mark.parametrize("body", [ROD, disk(18, 5), box(18, 4)], ids=["rod", "plate", "housing"])
def test_a_body_that_its_model_suits_is_not_warned_of(body):
    assert validity_warnings(case_of([body]).solver) == []


@pytest.mark.parametrize(
    ("body", "model", "words"),
    [
        (BAR, "currents", ["blockage #2: as narrow as 0.5", "Only a slender cylinder"]),
        (UPRIGHT, "currents", ["blockage #2: as narrow as 0.5 wavelengths"]),
        (ROD, "shadows", ["blockage #2: as narrow as 0.5 wavelengths", 'scattering = "currents"']),
        (box(-10, 4), "currents", ["blockage #2: beside or behind"]),
    ],
)
def test_thin_and_stray_bodies_are_named(body, model, words):
    (message,) = validity_warnings(case_of([box(18, 4), body], model).solver)
    assert all(each in message for each in words)


def test_a_rod_too_thick_for_currents_is_black_and_says_so():
    solver = case_of(struts((20, 85), 95, 80, 21, count=1), scale=5).solver
    (message,) = validity_warnings(solver)
    assert "#1: too many wavelengths across" in message
    assert body_models(solver) == ["black"]


@pytest.mark.parametrize("model", ["currents", "shadows"])
def test_a_shroud_is_warned_of(tmp_path, model):
    shroud = trimesh.creation.annulus(20.1, 20.3, 10).apply_translation((0, 0, 11.25))
    (message,) = validity_warnings(case_of([stl(shroud, tmp_path)], model).solver)
    assert "blockage #1: large walls" in message


def test_one_solid_about_the_feed_is_warned_of(tmp_path):
    beam = trimesh.creation.box((30, 3, 3)).apply_translation((0, 0, 16))
    (message,) = validity_warnings(case_of([stl(beam, tmp_path)]).solver)
    assert "separate solids" in message


@pytest.mark.parametrize(
    ("bodies", "model", "is_warned"),
    [([ROD], "shadows", True), ([ROD], "currents", False), ([], "shadows", False)],
)
def test_shadows_warn_only_of_a_ceiling_far_from_a_blocked_beam(bodies, model, is_warned):
    masks = [
        cone("near", 4, 9, max_gain_dbi=20.0),
        cone("far", 9, 14, max_gain_dbi=10.0),
        cone("wide", 0, 14, min_gain_dbi=-20.0),
    ]
    case = case_of(bodies, model, mask=masks)
    message = shadows_warning(case.solver.graph, case.masks)
    assert message.startswith("Mask 'far' reaches past 10°") if is_warned else message is None


def test_the_models_own_error_is_told_for_the_parts_that_the_antenna_has():
    phrases = ["A rod's own field", "Black bodies", "fixed source", "only casts shadows", "power by 10%"]
    for index, (bodies, model, feed_share) in enumerate(
        [
            ([ROD], "currents", 0),
            ([BAR], "currents", 0),
            ([disk(18, 5)], "currents", 0),
            ([ROD], "shadows", 0),
            ([], "currents", 0.1),
        ]
    ):
        said = trust(case_of(bodies, model).solver, feed_share)
        assert [each for each in phrases if each in said] == [phrases[index]]
