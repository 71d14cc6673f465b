import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from greco_opt.base.limits import Limit
from greco_opt.em.directions import unit_vectors

ELL = [[0, 0], [0.12, 0], [0.12, 0.03], [0.03, 0.03], [0.03, 0.1], [0, 0.1]]


def vectors(rows):
    return unit_vectors(rows.theta, rows.phi)


def test_a_polygon_keeps_its_convex_corners_and_has_no_twins(masks_of):
    rows = masks_of({"min_gain_dbi": 20, "region": {"kind": "polygon", "uv": ELL}}).stations(3.5)
    tree = KDTree(vectors(rows)[:, :2])
    assert tree.query(np.delete(ELL, 3, axis=0))[0].max() < 1e-9
    assert not tree.query_pairs(0.19 / (40 * 3.5))


@given(st.integers(0, 10_000), st.floats(2, 5))
def test_stations_lie_in_a_polygon_and_leave_no_gap(masks_of, seed, per_beamwidth):
    rng = np.random.default_rng(seed)
    angle = (np.arange(9) + rng.uniform(0, 0.9, 9)) * 2 * np.pi / 9
    uv = rng.uniform(0.01, 0.1, (9, 1)) * np.stack([np.cos(angle), np.sin(angle)], -1) + rng.uniform(
        -0.2, 0.2, 2
    )
    rows = masks_of({"min_gain_dbi": 20, "region": {"kind": "polygon", "uv": uv}}).stations(per_beamwidth)
    polygon, own = shapely.Polygon(uv), vectors(rows)[:, :2]
    assert shapely.distance(polygon, shapely.points(own)).max() < 1e-5
    anywhere = rng.uniform(uv.min(axis=0), uv.max(axis=0), (2000, 2))
    anywhere = anywhere[shapely.contains_xy(polygon, anywhere)]
    assert KDTree(own).query(anywhere)[0].max() < 0.9 / (40 * per_beamwidth)
    assert rows.solid_angle.sum() == pytest.approx(polygon.area, rel=0.06)


def test_shares_of_solid_angle_give_a_cone_its_area_and_moments(masks_of):
    rows = masks_of({"min_gain_dbi": 20, "region": {"kind": "cone", "theta_deg": [2, 6]}}).stations(3)
    inner, outer = np.radians([2, 6])
    assert rows.solid_angle.sum() == pytest.approx(2 * np.pi * (np.cos(inner) - np.cos(outer)))
    assert np.average(rows.theta**2, weights=rows.solid_angle) == pytest.approx(
        (inner**2 + outer**2) / 2, rel=0.02
    )


def test_the_whole_sphere_is_covered_with_little_waste(masks_of):
    masks = masks_of({"max_gain_dbi": 0, "region": {"kind": "cone", "theta_deg": [0, 180]}}, across=8.0)
    rows, step = masks.stations(3), 1 / 24
    anywhere = np.random.default_rng(1).normal(size=(20_000, 3))
    anywhere /= np.linalg.norm(anywhere, axis=1, keepdims=True)
    assert KDTree(vectors(rows)).query(anywhere)[0].max() < step
    assert len(rows) < 1.3 * 4 * np.pi / step**2


def test_a_cut_keeps_its_knots_and_is_linear_between_them(masks_of):
    region = {"kind": "cut", "phi_deg": 30, "theta_deg": [-10, 1.234, 20]}
    rows = masks_of({"min_gain_dbi": [0, 20, 5], "region": region}).stations(4)
    signed = np.degrees(rows.theta) * np.round(np.cos(rows.phi - np.radians(30)))
    assert rows.level_db == pytest.approx(np.interp(signed, [-10, 1.234, 20], [0, 20, 5]))
    assert rows.level_db.max() == pytest.approx(20)
    assert np.diff(signed).max() <= np.degrees(1 / 160)


def test_one_direction_has_the_same_bits_in_every_row(masks_of):
    rows = masks_of(
        {"min_gain_dbi": 20, "max_gain_dbi": 30, "region": {"kind": "cone", "theta_deg": [0, 3]}},
        {"max_cross_dbi": 0, "region": {"kind": "cut", "phi_deg": 180, "theta_deg": [-3, 0, 3]}},
        {"min_xpd_db": 20, "region": {"kind": "cone", "theta_deg": [0, 0]}},
    ).stations(3)
    first, second = KDTree(vectors(rows)).query_pairs(1e-10, output_type="ndarray").T
    assert set(rows.mask[second]) == {0, 1, 2}
    assert (rows.theta[first] == rows.theta[second]).all() and (rows.phi[first] == rows.phi[second]).all()


def test_a_mask_holds_at_its_own_frequencies_with_their_spacing(masks_of):
    cone = {"kind": "cone", "theta_deg": [0, 5]}
    rows = masks_of(
        {"min_gain_dbi": 20, "region": cone},
        {"min_xpd_db": 30, "region": cone, "frequencies_ghz": [20], "weight": 0.5},
        frequencies_ghz=[10, 20],
    ).stations(3)
    low, high = np.bincount(rows.channel[rows.kind == Limit.FLOOR])
    assert high / low == pytest.approx(4, rel=0.15)
    own = rows.take(rows.mask == 1)
    assert set(own.channel) == {1} and set(own.weight) == {0.5} and not own.solid_angle.any()
