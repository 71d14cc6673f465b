"""Load cases: displaced mirrors, a shifted feed and other orbit slots."""

import numpy as np
import pytest

import greco_opt
from greco_opt.analysis.dense_check import dense_check
from greco_opt.build.case import Case
from tests.band_samples import BAND, DISH, cone
from tests.chain_samples import dual

pytestmark = pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")
SINGLE = DISH | {"frequencies_ghz": [12.0], "mask": [cone("beam", 0, 2, min_gain_dbi=27.0)]}
X, Y = (each.ravel() for each in np.meshgrid(np.linspace(0.06, 0.54, 21), np.linspace(-0.24, 0.24, 21)))
Z = (X * X + Y * Y) / 1.6
WARP = 0.02 * ((X - 0.3) ** 2 - Y * Y) + 0.004 * Y


def table(path, header, *columns):
    np.savetxt(path, np.column_stack(np.broadcast_arrays(*columns)), "%.9g", ",", header=header, comments="")
    return path


def with_case(path, keys=SINGLE, mirror="reflector", **more):
    return greco_opt.Spec(**keys, case=[{"name": "cold", "displacements": {mirror: path}} | more])


def assert_same(found, expected, level=2e-3):
    assert np.abs(found - expected).max() < level * np.abs(expected).max()


def field(spec, **options):
    return greco_opt.analyze(spec, np.linspace(0, 6, 7)[:, None], [0, 90, 200], **options).field


def test_a_case_has_the_field_of_a_spec_of_its_own(tmp_path):
    spec = with_case(table(tmp_path / "a.csv", "x,y,dz_mm", X, Y, 1e3 * WARP), feed_shift=[0.002, 0, 0.003])
    axes = Case(spec).antenna.feeds[0].frame.axes
    moved = {"feed.position": [0.002, 0, 0.403], "feed.aim": np.add([0.002, 0, 0.403], axes[2]), "case": None}
    alone, warped = (
        greco_opt.with_changes(spec, moved),
        table(tmp_path / "b.csv", "x_m,y_m,z_m", X, Y, Z + WARP),
    )
    assert_same(field(spec, case="cold"), field(alone, surface=warped))
    assert_same(field(spec, case="nominal"), field(greco_opt.Spec(**SINGLE)), 1e-9)
    near = greco_opt.near_field(spec, [[0.3, 0, 2]], case="cold").e
    assert_same(near, greco_opt.near_field(alone, [[0.3, 0, 2]], surface=warped).e)


def test_sideways_displacements_move_the_surface_that_the_mirror_has(tmp_path):
    spec = with_case(
        table(tmp_path / "a.csv", "node,x,y,z,ux,uy,uz", range(len(X)), X, Y, Z, 0.003, -0.02 * Y, 0.001)
    )
    moved = table(tmp_path / "b.csv", "x_m,y_m,z_m", X + 0.003, 0.98 * Y, Z + 0.001)
    assert_same(field(spec, case="cold"), field(greco_opt.Spec(**SINGLE), surface=moved))


def test_a_table_without_units_has_the_specs_even_after_the_run_is_stored_in_metres(tmp_path):
    in_mm = {
        "length_unit": "mm",
        "reflector.surface.focal_length": 400.0,
        "reflector.rim.diameter": 450.0,
        "reflector.rim.center": [300.0, 0],
    }
    spec = greco_opt.with_changes(
        with_case(table(tmp_path / "a.csv", "x,y,dz", 1e3 * X, 1e3 * Y, 1e3 * WARP)), in_mm
    )
    result = greco_opt.assess(spec, tmp_path / "run")
    expected = field(with_case(table(tmp_path / "b.csv", "x,y,dz", X, Y, WARP)), case="cold")
    (tmp_path / "a.csv").unlink()
    assert_same(field(tmp_path / "run/design.toml", case="cold"), expected, 1e-4)
    assert [each["name"] for each in result.summary["cases"]] == ["nominal", "cold"]
    assert result.summary["masks"][0]["case"] == "cold"
    assert greco_opt.tolerance(result.folder, samples=2).overall.nominal_db == pytest.approx(
        result.worst_margin_db
    )


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ((X[X < 0.35], Y[X < 0.35], Z[X < 0.35], 0.001), r"leaves \d+% of the mirror bare, about x = 0.4"),
        ((1e3 * X, 1e3 * Y, 1e3 * Z, 1.0), "1000 times too large, so its unit is wrong"),
        ((X - 0.3, Y, Z, 0.001), "in another frame"),
        ((X, Y, Z + 0.1, 0.001), "lies 0.1 m off the mirror"),
        ((X, Y, Z, 1e3 * WARP), "State the unit of the displacements"),
    ],
)
def test_a_table_that_does_not_fit_its_mirror_gets_its_cause(tmp_path, columns, message):
    with pytest.raises(
        greco_opt.InputError, match=f"case 'cold', displacements.reflector: .*a.csv.*{message}"
    ):
        Case(with_case(table(tmp_path / "a.csv", "x,y,z,dz", *columns)))


def test_a_subreflectors_table_in_the_antenna_frame_is_told_so(tmp_path):
    keys = dual()
    sub = Case(greco_opt.Spec(**keys)).antenna.reflectors[0]
    local = sub.surface.points(sub.rim.lattice(20))
    path = table(tmp_path / "a.csv", "x_m,y_m,z_m,dz_m", *sub.frame.from_local(local).T, 0.001)
    with pytest.raises(greco_opt.InputError, match="fits in the antenna frame"):
        Case(with_case(path, keys, "subreflector_1"))
    table(path, "x_m,y_m,z_m,dz_m", *local.T, 0.001)
    origin = (sub.frame.origin + 0.001 * sub.frame.axes[2]) / 0.0299792458
    shifted = greco_opt.with_changes(
        greco_opt.Spec(**keys),
        {
            "subreflector.0.origin": origin,
            "subreflector.0.surface.foci": keys["subreflector"][0]["surface"]["foci"]
            + origin
            - keys["subreflector"][0]["origin"],
        },
    )
    assert_same(field(with_case(path, keys, "subreflector_1"), case="cold"), field(shifted))


def test_another_slot_has_the_margin_of_a_spec_of_its_own():
    region = {"kind": "countries", "names": ["Spain"], "mainland": True}
    platform = {"longitude_deg": -30.0, "aim_lon_lat_deg": [-4.0, 40.0]}
    keys = (
        DISH
        | BAND
        | {"platform": platform, "mask": [{"name": "spain", "min_gain_dbi": 30.0, "region": region}]}
    )
    case = Case(greco_opt.Spec(**keys, case=[{"name": "east", "platform": {"longitude_deg": 45.0}}]))
    for found, longitude in zip(dense_check(case.solver, case.masks).by_case, (-30.0, 45.0), strict=True):
        alone = Case(greco_opt.Spec(**keys | {"platform": platform | {"longitude_deg": longitude}}))
        (expected,) = dense_check(alone.solver, alone.masks).masks
        assert found.worst_margin_db == pytest.approx(expected.worst_margin_db, abs=0.005)
        assert found.latitude_deg == pytest.approx(expected.latitude_deg, abs=0.1)


def test_one_surface_for_two_distortions_beats_the_nominal_design(tmp_path):
    paths = [table(tmp_path / f"{n}.csv", "x,y,dz", X, Y, n * WARP) for n in (1, 2)]
    cases = [{"name": path.stem, "displacements": {"reflector": path}} for path in paths]
    spec = greco_opt.Spec(**SINGLE, case=cases)
    nominal = greco_opt.optimize(greco_opt.Spec(**SINGLE), tmp_path / "nominal")
    unaware = greco_opt.assess(spec, tmp_path / "unaware", nominal.surface)
    assert greco_opt.optimize(spec, tmp_path / "all").worst_margin_db > unaware.worst_margin_db + 0.3


def test_a_stopped_study_with_a_band_two_polarisations_and_a_case_resumes_to_the_same_design(tmp_path):
    class Stop(Exception):
        pass

    def stop(status):
        if status.evaluations > 20:
            raise Stop

    keys = (
        SINGLE
        | BAND
        | {"feed": DISH["feed"] | {"dual_polarized": True}, "optimizer": {"method": "scipy", "effort": 0.1}}
    )
    spec = with_case(table(tmp_path / "a.csv", "x,y,dz", X, Y, WARP), keys)
    with pytest.raises(Stop):
        greco_opt.optimize(spec, tmp_path / "stopped", progress=stop)
    assert (
        greco_opt.resume(tmp_path / "stopped").surface.ctrlpts
        == greco_opt.optimize(spec, tmp_path / "whole").surface.ctrlpts
    )


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ({"name": "nominal", "feed_shift": [0, 0, 1e-3]}, "the name of the spec as written"),
        ({"name": "hot"}, "changes nothing"),
        ({"name": "hot", "displacements": {"main": "a.csv"}}, "has the key 'main'. Use reflector"),
        ({"name": "hot", "platform": {"longitude_deg": 3.0}}, "has no .platform"),
    ],
)
def test_a_bad_case_is_named(case, message):
    with pytest.raises(greco_opt.InputError, match=message):
        greco_opt.Spec(**SINGLE, case=[case])
