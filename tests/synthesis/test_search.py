"""Whole trials, judged by a fresh analysis of the surface that they leave."""

import numpy as np
import pytest
import shapely

import greco_opt
from greco_opt.build.problem import build_search
from greco_opt.study.storage.record import read_record
from greco_opt.synthesis.checkpoint import Checkpoint, Stopped
from tests.small_runs import cone
from tests.synthesis.designs import dense_gain_dbi, design, finished, net_of, solved


@pytest.fixture(scope="module")
def free():
    return solved(design())


def inside(search, count=300):
    return search.problem.main.rim.lattice(count)


def test_conus_reaches_its_margin_and_a_fresh_analysis_agrees(specs):
    spec = greco_opt.load_spec(specs / "conus.toml")
    search, progress = solved(spec)
    outline, step = shapely.Polygon(spec.mask[0].region.uv), 0.0251 / 1.524 / 10
    grid = np.reshape(np.meshgrid(np.arange(-0.07, 0.07, step), np.arange(-0.03, 0.04, step)), (2, -1)).T
    u, v = np.vstack([grid[shapely.contains_xy(outline, grid)], spec.mask[0].region.uv]).T
    angles = np.degrees([np.arcsin(np.hypot(u, v)), np.arctan2(v, u)])
    worst = greco_opt.analyze(spec, *angles, net_of(search, progress).to_geomdl()).co_dbi.min() - 31
    assert worst > 0.5
    assert progress.margin_db == pytest.approx(worst, abs=0.02)


def test_the_margin_is_true_and_many_directions_share_it(free):
    search, progress = free
    gain = dense_gain_dbi(design(), net_of(search, progress))
    assert progress.margin_db == pytest.approx(gain.min() - 23, abs=0.02)
    assert np.ptp(gain[0, -1]) < 0.15
    assert dense_gain_dbi(design(), search.problem.main.net).min() < gain.min() - 10


@pytest.mark.parametrize("index", range(4))
def test_no_start_has_a_null_in_the_coverage(index):
    search = build_search(design())
    start = net_of(search, search.begin(search.planned(index), None))
    edge = greco_opt.analyze(design(), 5, np.arange(361), start.to_geomdl()).co[0]
    assert np.angle(edge[1:] / edge[:-1]).sum() == pytest.approx(0, abs=1e-3)
    assert np.ptp(dense_gain_dbi(design(), start)) < 14


def test_a_step_depends_on_the_checkpoint_alone():
    spec = design({"optimizer.effort": 0.3, "shaping.min_curvature_radius": 600.0})
    search = build_search(spec)
    states = [search.begin(search.planned(0), None)]
    for _ in range(3):
        states.append(search.advance(states[-1], lambda: False))
    again, stored = build_search(spec), Checkpoint.model_validate_json(states[2].model_dump_json())
    with pytest.raises(Stopped):
        again.advance(stored, lambda: True)
    assert again.advance(stored, lambda: False) == states[3]


def test_a_curvature_limit_that_binds_is_met_and_priced(free):
    limit = 1.5 * net_of(free[0], free[1]).curvature_radius(inside(free[0])).min()
    search, progress = solved(design({"shaping.min_curvature_radius": 1000 * limit}))
    assert 0.999 * limit <= net_of(search, progress).curvature_radius(inside(search)).min() < 1.01 * limit
    assert search.binding_limits(progress) == ("shaping.min_curvature_radius",)
    cost = search.notes(search.finish(progress, bool))["limits_cost_db"]
    assert cost > 0 and cost == pytest.approx(free[1].margin_db - progress.margin_db, abs=0.1)


def test_a_deviation_limit_that_binds_is_met():
    search, progress = solved(design({"shaping.max_deviation": 2.0, "optimizer.effort": 0.4}))
    xy = inside(search)
    assert 0.00198 < np.abs(net_of(search, progress).at(xy).z - (xy**2).sum(axis=1) / 2).max() <= 0.002


def test_limits_that_contradict_each_other_are_refused():
    with pytest.raises(greco_opt.InputError, match="min_curvature_radius cannot be met"):
        build_search(design({"shaping.max_deviation": 0.1, "shaping.min_curvature_radius": 5000.0}))


def test_control_points_outside_the_rim_stay_tame(free):
    search, progress = free
    net, unshaped, xy = net_of(search, progress), search.problem.main.net, inside(search)
    largest = np.abs(net.at(xy).z - unshaped.at(xy).z).max()
    assert np.abs(net.heights - unshaped.heights).max() < 2.5 * largest + 0.03


def test_symmetry_holds_though_the_mask_lacks_it():
    spot = {
        "name": "spot",
        "min_gain_dbi": 20.0,
        "region": {"kind": "ellipse", "center_uv": [0.02, 0.02], "size_deg": [5, 5]},
    }
    with pytest.warns(greco_opt.GrecoWarning, match="floors are not mirrored"):
        heights = net_of(*solved(design({"shaping.symmetry": "xz", "optimizer.effort": 0.2}, [spot]))).heights
    assert np.abs(heights - heights[:, ::-1]).max() < 1e-8


@pytest.mark.slow
def test_a_ceiling_is_traded_against_the_floor():
    masks = [cone("beam", 0, 3, min_gain_dbi=26.0), cone("skirt", 8, 11, max_gain_dbi=5.0)]
    search, progress = solved(design(mask=masks))
    net = net_of(search, progress)
    skirt = greco_opt.analyze(design(), np.linspace(8, 11, 25)[:, None], np.arange(360), net.to_geomdl())
    margins = dense_gain_dbi(design(), net, 3).min() - 26, 5 - skirt.co_dbi.max()
    assert min(margins) == pytest.approx(progress.margin_db, abs=0.02)
    assert margins[0] == pytest.approx(margins[1], abs=0.3)


def test_a_warm_start_is_kept_exactly_and_never_made_worse(free):
    search = build_search(design({"optimizer.effort": 0.1}), [net_of(free[0], free[1])])
    assert np.allclose(
        search.begin(search.planned(0), None).design["reflector"], free[1].design["reflector"], 0, 1e-12
    )
    assert finished(search, "given").margin_db >= free[1].margin_db - 1e-6


def test_a_cut_needs_only_two_starts(specs):
    search = build_search(greco_opt.load_spec(specs / "cosecant.toml"))
    assert search.space["start"].choices == ("diverging", "converging")


def drawn_without_a_gradient(tmp_path, monkeypatch, sampler, trials):
    """The design's margin, and each trial's score. The first trial is the start itself."""
    monkeypatch.delattr("greco_opt.synthesis.evaluation.loop.Loop.gradient")
    spec = design({"optimizer": {"method": "optuna", "sampler": sampler, "mode_order": 2, "trials": trials}})
    result = greco_opt.optimize(spec, tmp_path)
    return result.worst_margin_db, [trial.score_db for trial in read_record(tmp_path).trials]


@pytest.mark.slow
def test_cma_es_improves_on_its_start(tmp_path, monkeypatch):
    margin_db, scores_db = drawn_without_a_gradient(tmp_path, monkeypatch, "cmaes", 150)
    assert margin_db > scores_db[0] + 0.3


@pytest.mark.slow
def test_tpe_learns_from_its_random_draws_and_never_ends_under_its_start(tmp_path, monkeypatch):
    # In so few trials it beats a ray-traced start with only one seed in six.
    margin_db, scores_db = drawn_without_a_gradient(tmp_path, monkeypatch, "tpe", 60)
    assert np.median(scores_db[-20:]) > np.median(scores_db[1:11]) + 1
    assert margin_db == pytest.approx(max(scores_db), abs=0.01)


def test_a_free_feed_beats_a_poor_one_and_is_written_back(tmp_path):
    spec = design({"feed.q": 2.0, "optimizer.effort": 0.2, "optimizer.method": "scipy"})
    fixed = finished(build_search(spec)).margin_db
    ranges = {"taper_db": [-16, -6], "position": {"z": [480, 560]}, "aim": {"x": [330, 370]}}
    result = greco_opt.optimize(greco_opt.with_changes(spec, {"shaping.feed": ranges}), tmp_path / "run")
    assert result.worst_margin_db > fixed + 1
    assert set(result.summary["notes"]) == {
        "feed_taper_db",
        "feed_position_z_m",
        "feed_aim_x_m",
        "smoothing_cost_db",
    }
    again = greco_opt.assess(tmp_path / "run" / "design.toml", tmp_path / "again")
    assert again.worst_margin_db == pytest.approx(result.worst_margin_db, abs=0.01)


def test_a_large_net_goes_from_coarse_to_fine(free, monkeypatch):
    monkeypatch.setattr("greco_opt.synthesis.design.surface.MAX_MODELLED_VARIABLES", 60)
    search, progress = solved(design({"shaping.control_points": [11, 11]}))
    coarse, unshaped = (
        search.problem.design.basis(fine=False).toarray(),
        search.problem.main.net.heights.ravel(),
    )
    assert coarse.shape == (121, 49)
    first = search.begin(search.planned(1), None)
    move = np.subtract(
        search.advance(first, lambda: False).solver.design["reflector"], first.solver.design["reflector"]
    )
    assert np.abs(coarse @ np.linalg.lstsq(coarse, move)[0] - move).max() < 1e-9 * np.abs(unshaped).max()
    assert progress.margin_db > free[1].margin_db


def test_a_warm_start_keeps_its_beam_under_a_new_limit(free):
    earlier = net_of(free[0], free[1])
    limit = 2 * earlier.curvature_radius(inside(free[0])).min()
    search = build_search(design({"shaping.min_curvature_radius": 1000 * limit}), [earlier])
    first = search.begin({"start": "given"}, None)
    assert net_of(search, first).curvature_radius(inside(search)).min() >= 0.999 * limit
    assert first.margin_db > free[1].margin_db - 1.5


def test_masks_without_a_floor_get_a_warning():
    with pytest.warns(greco_opt.GrecoWarning, match="free to fall"):
        build_search(design(mask=[cone("skirt", 8, 11, max_gain_dbi=5.0)]))


def test_smoothing_straightens_the_surface_within_its_allowance(free):
    search, rough = build_search(design({"shaping.smoothing_db": 0.1})), free[1]
    smooth = search.finish(rough, bool)
    radii = [net_of(search, each).curvature_radius(inside(search)).min() for each in (rough, smooth)]
    assert radii[1] > 1.2 * radii[0]
    assert dense_gain_dbi(design(), net_of(search, smooth)).min() - 23 > rough.margin_db - 0.105
    assert search.notes(smooth)["smoothing_cost_db"] == pytest.approx(
        max(rough.margin_db - smooth.margin_db, 0)
    )
    assert search.finish(smooth, bool) is smooth
    assert build_search(design({"shaping.smoothing_db": 0})).finish(rough, bool).design == rough.design


def test_a_warm_start_for_another_coverage_ends_as_well_as_a_cold_one(free):
    region = {"kind": "ellipse", "center_uv": [0.0, 0.12], "size_deg": [12, 5]}
    spec = design(
        {"optimizer.effort": 0.4, "optimizer.trials": 1},
        [{"name": "moved", "min_gain_dbi": 23.0, "region": region}],
    )
    warm, cold = (
        finished(search, search.planned(0)["start"])
        for search in (build_search(spec, [net_of(*free)]), build_search(spec))
    )
    assert warm.margin_db > cold.margin_db - 0.05


def test_starts_that_an_older_study_took_in_another_order_are_not_repeated(free):
    order = [free[0].planned(index)["start"] for index in range(4)]
    assert free[0].planned(1, lambda: [{"start": order[1]}])["start"] == order[0]
    assert free[0].planned(2, lambda: [{"start": order[1]}])["start"] == order[2]
