import numpy as np
import pytest

import greco_opt
from greco_opt import GrecoWarning, InputError, with_changes
from greco_opt.build.case import Case
from greco_opt.build.reflector import build_reflector
from greco_opt.geometry.exchange.export import export_surface
from greco_opt.geometry.exchange.lathe import lathe_table
from greco_opt.geometry.surfaces.profile import Profile
from tests.profile_samples import MAIN, ring_focus
from tests.small_runs import dish

PARABOLA = [[radius, radius**2 / 2000] for radius in (0, 200, 450, 700)]


def built(rim=None, **keys):
    return build_reflector(ring_focus({"surface": {"kind": "profile", **keys}, "rim": rim}))


def assert_main(reflector):
    assert (reflector.rim.hole_diameter, reflector.rim.diameter) == pytest.approx((0.14, 1.2))
    assert reflector.surface.at(np.array([0.3, 0.4])).z == pytest.approx(0.43**2 / 1.44)


@pytest.mark.parametrize("points", [MAIN, MAIN[::-1], MAIN[::2]], ids=["outward", "inward", "three"])
def test_points_give_the_surface_its_hole_and_its_rim(points):
    assert_main(built(points=points))


@pytest.mark.parametrize(
    ("head", "row", "unit"),
    [
        ("radius_mm,height_mm\n", "{},{}", None),
        ("Z [mm];Rho [mm]\n", "{1};{0}", None),
        ("Lathe table, unit: mm\nr z\n", "{} {}", None),
        ("", "{}\t{}", "mm"),
    ],
)
def test_a_table_is_read_as_people_save_it(tmp_path, head, row, unit):
    (path := tmp_path / "p.csv").write_text(head + "\n".join(row.format(*each) for each in MAIN))
    assert_main(built(path=path, length_unit=unit))


def test_an_offset_rim_cuts_the_same_antenna_from_a_profile_and_stays_exact_in_json(tmp_path):
    plain = with_changes(dish(), {"feed.position": [0, 0, 500]})
    spec = with_changes(plain, {"reflector.surface": {"kind": "profile", "points": PARABOLA}})
    fields = [greco_opt.analyze(each, [0, 2, 5], 0).co for each in (plain, spec)]
    assert fields[1] == pytest.approx(fields[0], abs=1e-3 * np.abs(fields[0]).max())
    assert lathe_table(build_reflector(spec), 0.025) is None
    export_surface(build_reflector(spec), tmp_path / "s.json", 0.025)
    back = Case(plain, tmp_path / "s.json").antenna.reflector
    assert isinstance(back.surface, Profile)
    assert back.rim.center == pytest.approx([0.35, 0])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "needs points .* or a table's path"),
        ({"points": MAIN, "path": "p.csv"}, "Remove one"),
        ({"points": MAIN, "length_unit": "m"}, "length_unit is the unit of a path"),
        ({"points": MAIN[:1]}, "reflector.surface.points"),
        ({"points": [[r, 0] for r in range(20_001)]}, "20,?000"),
        ({"points": [*MAIN, [600, 200]]}, "points #6: the radius is repeated"),
        ({"points": [*MAIN, [590, 200]]}, "points #6: the radius turns back"),
        ({"points": [[-600, 90], [0, 0], [600, 90]]}, "points #1: the radius is negative. Give one half"),
        ({"points": [[0, 0], [0.6, 0.2]]}, "wavelengths across"),
        ({"points": [[0, 0], [600, 2e5]]}, "as deep as it is wide"),
        ({"points": MAIN, "rim": {"kind": "circle", "diameter": 1200}}, "larger hole"),
        ({"points": PARABOLA, "rim": {"kind": "circle", "diameter": 1500}}, "0.75 m. Shrink the rim"),
    ],
)
def test_points_that_make_no_profile_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        built(**keys)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("r,z\n0,0\n0.6,0.2", "does not state its unit"),
        ("r_m,z_m\n0,0\n\n0.3,0.1\n0.3,0.2\n0.6,0.3", "line 5: the radius is repeated"),
        ("r_m,z_m\n0.6,0", "line 2 is the only point"),
        ("r_m,z_mm\n0,0\n0.6,200", "one length unit"),
        ("diameter_m,z_m\n0,0\n1.2,0.2", "radius, height"),
        ("r_m,z_m\n0,0\n600,200", "scale looks wrong"),
    ],
)
def test_a_table_that_makes_no_profile_is_refused(tmp_path, text, words):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        built(path=tmp_path / "p.csv")


def test_a_column_that_is_not_used_is_named(tmp_path):
    (tmp_path / "p.csv").write_text("r_m,z_m,offset\n0,0,1\n0.6,0.2,1")
    with pytest.warns(GrecoWarning, match="offset"):
        built(path=tmp_path / "p.csv")


def test_a_subreflectors_fault_names_it():
    spec = with_changes(ring_focus(), {"subreflector.0.surface.points": [[0, 0], [70, 1], [70, 2]]})
    with pytest.raises(InputError, match=r"subreflector #1: surface.points #3"):
        Case(spec)
