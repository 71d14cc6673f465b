"""Where limits hold: shapes, envelopes, pointing error, and floors that meet ceilings."""

import numpy as np
import pytest

from greco_opt.base.errors import GrecoWarning, InputError
from greco_opt.base.limits import Limit
from greco_opt.em.directions import unit_vectors

NAN = np.nan


def cone(inner, outer):
    return {"kind": "cone", "theta_deg": [inner, outer]}


def cut(phi, *knots):
    return {"kind": "cut", "phi_deg": phi, "theta_deg": knots}


def box(u0, v0, u1, v1):
    return {"kind": "polygon", "uv": [[u0, v0], [u1, v0], [u1, v1], [u0, v1]]}


def levels(masks, kind, theta_deg, phi_deg=0.0):
    return masks.limits(np.radians(theta_deg), np.radians(phi_deg), 0)[kind]


def exactly(values):
    return pytest.approx(values, abs=0.006, nan_ok=True)


@pytest.mark.parametrize("region", [None, cone(0, 180), cut(0, -180, 180), box(-0.1, -0.1, 0.9, 0.1)])
def test_s580_has_its_published_levels_on_any_region(masks_of, region):
    masks = masks_of({"envelope": "ITU-R S.580", "region": region}, across=50.0)
    assert levels(masks, Limit.CEILING, [1.9, 2.0001, 10, 23, 30, 60]) == exactly(
        [NAN, 21.47, 4, -3.5, -4.93, -10]
    )


@pytest.mark.parametrize(("across", "start"), [(200.0, 1.0), (80.0, 1.25), (45.0, 2.0), (20.0, 4.353)])
def test_s465_starts_at_its_least_angle(masks_of, across, start):
    masks = masks_of({"envelope": "s465", "region": cut(0, -180, 180)}, across=across)
    expected = [NAN, 32 - 25 * np.log10(start * 1.001), 7, -10]
    assert levels(masks, Limit.CEILING, [start * 0.999, start * 1.001, -10, -179]) == exactly(expected)


def test_an_envelope_is_named_where_it_is_worst_and_holds_at_its_steps(masks_of):
    masks = masks_of({"envelope": "S.580", "max_cross_dbi": 20, "region": cone(0, 30)}, across=50.0)
    [found] = masks.assess(lambda theta, phi, index: (1.0 * (theta < 0.4), np.ones_like(theta))).masks
    assert (found.limit, found.theta_deg) == ("envelope", pytest.approx(20, abs=1e-3))
    assert found.worst_margin_db == pytest.approx(29 - 25 * np.log10(20), abs=1e-3)


def test_an_envelope_out_of_its_range_says_so(masks_of):
    with pytest.warns(GrecoWarning, match="50 wavelengths"):
        masks_of({"envelope": "S.580", "region": cone(0, 10)}, across=30.0)
    with pytest.raises(InputError, match=r"starts at θ = 2°"):
        masks_of({"envelope": "S.580", "region": cone(0, 1)}, across=50.0)


def test_an_ellipse_has_its_angular_widths_about_its_centre(masks_of):
    region = {"kind": "ellipse", "size_deg": [6, 2], "center_uv": [0.5, 0], "rotation_deg": 90}
    [outline] = masks_of({"min_gain_dbi": 0, "region": region}).outlines()
    [line] = outline.lines
    apart = np.degrees(np.arccos(line @ unit_vectors(np.radians(30), 0.0)))
    assert (apart.min(), apart.max()) == pytest.approx((1, 3), abs=1e-3)
    assert line[:, 1].max() == pytest.approx(np.sin(np.radians(3)), abs=1e-5)


@pytest.mark.parametrize("region", [box(0.01, 0, 0.05, 0.03), box(0.7, 0.1, 0.8, 0.3), cone(3, 5)])
def test_pointing_error_grows_a_region_by_a_true_angle(masks_of, region):
    before = masks_of({"min_gain_dbi": 0, "region": region}).parts[0].edge_points
    [after] = masks_of({"min_gain_dbi": 0, "region": region, "pointing_error_deg": 1}).outlines()
    edge = unit_vectors(np.hypot(*before.T), np.arctan2(before[:, 1], before[:, 0]))
    assert np.degrees(np.arccos((np.vstack(after.lines) @ edge.T).max(axis=1))) == pytest.approx(1, abs=0.01)


def test_the_platform_lends_its_pointing_error_to_masks_without_one(masks_of):
    masks = masks_of(
        {"min_gain_dbi": 0, "region": cone(0, 2)},
        {"max_cross_dbi": 0, "region": cone(0, 2), "pointing_error_deg": 0},
        platform={"longitude_deg": 0, "pointing_error_deg": 0.25},
    )
    rows = masks.stations(3)
    assert [np.degrees(rows.theta[rows.mask == index].max()) for index in (0, 1)] == pytest.approx([2.25, 2])


def test_pointing_error_takes_the_tightest_level_within_reach(masks_of):
    masks = masks_of(
        {"min_gain_dbi": [10, 20, 0], "region": cut(0, 0, 10, 20), "pointing_error_deg": 1},
        {"envelope": "S.465", "region": cut(90, 5, 30), "pointing_error_deg": 1},
    )
    assert levels(masks, Limit.FLOOR, [-1.1, -1, 5, 9.5, 15, 21]) == exactly([NAN, 10, 16, 20, 12, 0])
    assert levels(masks, Limit.CEILING, [3.9, 9], 90) == exactly([NAN, 7])


@pytest.mark.parametrize("order", [1, -1])
def test_a_knot_given_twice_is_a_step_whose_tight_side_holds(masks_of, order):
    masks = masks_of({"max_gain_dbi": [30, 30, 10, 10][::order], "region": cut(0, *[0, 5, 5, 9][::order])})
    [found] = masks.assess(lambda theta, phi, index: (10 ** (1.5 - np.degrees(theta) / 10), theta)).masks
    assert (found.theta_deg, found.worst_margin_db) == pytest.approx((5, -10))


@pytest.mark.parametrize(
    ("floor", "ceiling"),
    [
        (cone(0, 3), cone(2, 8)),
        (cone(0, 3), cone(3, 8)),
        (cone(0, 3), box(0.01, 0.01, 0.02, 0.02)),
        (box(-0.1, -0.01, 0.1, 0.01), box(-0.01, -0.1, 0.01, 0.1)),
        (cut(0, -5, 5), cut(90, -5, 5)),
        (cut(0, -5, -2), cut(180, 3, 4)),
        (cut(33, 0, 3), cone(3, 8)),
        (cone(0, 0), cut(45, -1, 2)),
    ],
)
def test_a_floor_above_another_masks_ceiling_is_refused_by_name(masks_of, floor, ceiling):
    with pytest.raises(InputError, match=r"floor of mask 'beam'.*above the ceiling of mask 'quiet'"):
        masks_of(
            {"name": "beam", "min_gain_dbi": 26, "region": floor},
            {"name": "quiet", "max_gain_dbi": 8, "region": ceiling},
        )


def test_a_floor_and_ceiling_that_do_not_meet_are_accepted(masks_of):
    floor, ceiling = {"min_gain_dbi": 26, "region": cone(0, 3)}, {"max_gain_dbi": 8, "region": cone(3.2, 8)}
    assert masks_of(floor, ceiling).band_margin_db == np.inf
    bands = floor | {"frequencies_ghz": [10]}, ceiling | {"region": cone(0, 8), "frequencies_ghz": [12]}
    assert masks_of(*bands, frequencies_ghz=[10, 12]).band_margin_db == np.inf
    assert masks_of(floor, {"max_gain_dbi": 29, "region": cone(1, 8)}).band_margin_db == 1.5
    with pytest.raises(InputError, match="with pointing error"):
        masks_of(floor | {"pointing_error_deg": 0.3}, ceiling)
    with pytest.raises(InputError, match=r"\(envelope, 20\.07\)"):
        masks_of(floor, {"envelope": "S.465"})


@pytest.mark.parametrize(
    ("uv", "message"),
    [
        (
            [[0, 0], [0.1, 0.1], [0.1, 0], [0, 0.1]],
            r"'m0': the polygon crosses itself at \(u, v\) = \(0.05, 0.05\)",
        ),
        ([[0, 0], [0.1, 0.1], [0.2, 0.2]], "on one line"),
        ([[0, 0], [0, 0], [0, 0]], "on one line"),
    ],
)
def test_a_faulty_polygon_is_refused_with_its_cause(masks_of, uv, message):
    with pytest.raises(InputError, match=message):
        masks_of({"min_gain_dbi": 0, "region": {"kind": "polygon", "uv": uv}})


def test_a_cones_levels_vary_with_theta_at_every_phi(masks_of):
    mask = {"min_gain_dbi": [10, 20, 20, 5, 5], "region": {"kind": "cone", "theta_deg": [0, 4, 6, 6, 8]}}
    for phi in (0, 130):
        assert levels(masks_of(mask), Limit.FLOOR, [0, 1, 5.9, 6.1, 8.1], phi) == exactly(
            [10, 12.5, 20, 5, NAN]
        )
    assert levels(masks_of(mask | {"pointing_error_deg": 1}), Limit.FLOOR, [0, 6.9, 8.9]) == exactly(
        [12.5, 20, 5]
    )


@pytest.mark.parametrize("knots", [[0, 2.34, 2.34, 5], [0, 1.11, 3.21, 5]])
@pytest.mark.parametrize("floor", [[10, 24, 3, 9], [25, 3, 22, 0]])
def test_a_cones_steps_and_kinks_agree_with_brute_force(masks_of, sources, knots, floor):
    pattern = sources(1)
    masks = masks_of({"min_gain_dbi": floor, "region": {"kind": "cone", "theta_deg": knots}})
    at = np.add(knots, [0, -1e-9, 1e-9, 0])
    theta, phi = np.meshgrid(np.union1d(np.linspace(0, 5, 101), at), np.linspace(0, 2 * np.pi, 721))
    gain = 20 * np.log10(np.abs(pattern(np.radians(theta.ravel()), phi.ravel(), 0)[0]))
    expected = (gain - np.interp(theta.ravel(), at, floor)).min()
    assert masks.assess(pattern).worst_margin_db == pytest.approx(expected, abs=0.01)


def test_a_kink_in_a_cones_floor_that_pierces_a_ceiling_is_refused(masks_of):
    peak = {"min_gain_dbi": [0, 20, 0], "region": {"kind": "cone", "theta_deg": [0, 2, 4]}}
    with pytest.raises(InputError, match="above the ceiling"):
        masks_of(peak, {"max_gain_dbi": 19, "region": cone(0, 9)})


@pytest.mark.parametrize(
    ("marked", "required"), [([True, False], [True, False]), ([True, True], [False, False])]
)
def test_masks_are_goals_too_where_all_are_required(masks_of, marked, required):
    members = masks_of(
        *({"min_gain_dbi": 0, "region": cone(0, 1), "required": each} for each in marked)
    ).members
    assert [mask.is_marked_required for mask in members] == marked
    assert [mask.is_required for mask in members] == required
