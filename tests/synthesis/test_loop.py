"""One iteration: its gradient, and that it goes through the image."""

from dataclasses import replace

import numpy as np
import pytest

from greco_opt.build.problem import build_problem, build_search
from greco_opt.render.raster.rasterizer import get_rasterizer
from greco_opt.render.raster.view import GBuffer
from greco_opt.synthesis.evaluation.loop import Loop
from greco_opt.synthesis.evaluation.planning import plan_loop
from greco_opt.synthesis.roles import Requirement
from greco_opt.synthesis.solver.moves import moves_from
from greco_opt.synthesis.solver.objective import Objective
from greco_opt.synthesis.terms.margins import Margins, RequiredMask
from greco_opt.synthesis.terms.penalty import Penalty
from greco_opt.synthesis.terms.soft_minimum import SoftMinimum, soft_minimum
from tests.feed_samples import cos_q, cut, saved
from tests.small_runs import bent_net, cone
from tests.synthesis.designs import WAVELENGTH, assert_gradient, design, finished

STRUT = {"kind": "cylinder", "start": [100, -20, 480], "end": [600, 60, 400], "diameter": 30.0}
CUT = {"name": "wide", "max_gain_dbi": 0.0, "region": {"kind": "cut", "phi_deg": 20, "theta_deg": [-60, 60]}}
CASES = {
    "plain": {},
    "software": {"analysis.renderer": "software"},
    "no edges": {"analysis.edge_currents": "none"},
    "michaeli alone": {"analysis.surface_currents": False},
    "ando alone": {"analysis.surface_currents": False, "analysis.edge_currents": "ando"},
    "gaussian, circular": {
        "feed": {"kind": "gaussian", "taper_db": -12, "taper_angle_deg": 25, "polarization": "rhcp"}
    },
    "unequal planes": {"feed": {"kind": "cos_q", "q_e": 6, "q_h": 14}},
    "plane wave": {"feed": {"kind": "plane_wave", "theta_deg": 40, "phi_deg": 180}},
    "two frequencies": {"frequencies_ghz": [12.0, 9.0]},
    "polygon": {
        "reflector.rim": {
            "kind": "polygon",
            "points": [[100, -250], [600, -200], [400, 0], [550, 250], [120, 200]],
        }
    },
    "strut": {"blockage": [STRUT]},
    "ceilings": {
        "mask": [
            cone("beam", 0, 2, min_gain_dbi=25.0, min_xpd_db=25.0),
            cone("side", 6, 8, max_gain_dbi=10.0, max_cross_dbi=0.0, weight=0.5),
        ]
    },
    "wide cut": {"mask": [CUT]},
    "power share": {"mask": [cone("share", 0, 3, min_power_share=0.5)]},
}


def loop_of(spec):
    problem = build_problem(spec)
    bent = bent_net(spec, 0.2 * WAVELENGTH)
    x, y = (axis.control_positions for axis in problem.main.net.axes)
    heights = problem.main.net.heights.ravel() + (bent.grid(x, y).z - problem.main.net.grid(x, y).z).ravel()
    return (
        problem,
        plan_loop(problem, heights, problem.solver(heights), problem.stations, 0.05),
        heights,
    )


def assert_loop_gradient(spec):
    _, loop, heights = loop_of(spec)
    start = loop.evaluate(heights)
    # Weights in proportion to the gain keep the difference clear of nulls, where a margin in dB is singular.
    gain = (
        np.minimum(
            np.abs(start.reading.co), np.where(loop.stations.kind >= 2, np.abs(start.reading.other), np.inf)
        )
        ** 2
    )
    weights = np.random.default_rng(12).random(len(gain)) * gain

    def score(at):
        iterate = loop.evaluate(at)
        total = iterate.sensitivity()
        Margins(loop.stations).adjoint(iterate, weights, total)
        return weights @ iterate.reading.margins_db, loop.gradient(iterate, total)

    assert_gradient(score, heights, 4e-3 * WAVELENGTH, 2e-3)


@pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")
@pytest.mark.parametrize("changes", CASES.values(), ids=CASES)
def test_the_gradient_matches_central_differences(changes):
    assert_loop_gradient(design(changes))


def test_the_gradient_passes_through_a_tabulated_feed(tmp_path):
    path = saved(tmp_path, "horn.cut", cut(cos_q(9, 14), np.arange(181.0), (0, 45, 90)))
    assert_loop_gradient(design({"feed": {"kind": "file", "path": path}}))


def test_the_whole_objective_has_its_gradient_with_every_penalty_at_work():
    problem, loop, heights = loop_of(
        design({"shaping.max_deviation": 2.0, "shaping.min_curvature_radius": 900.0})
    )
    (measures,), penalty = problem.measures, Penalty(problem.measures, 1.001 * heights, 0.5, 2.0, 0.1)
    allowances = measures.regularization.allowances(heights) / 100
    assert_gradient(lambda at: measures.regularization.penalty(at, allowances), heights, 1e-7, 1e-5)
    constraints = [(each, np.full(each.size, 1e-3)) for each in problem.feasible.constraints]
    objective = Objective(loop, SoftMinimum(Margins(loop.stations), 2.0), penalty, constraints)
    assert_gradient(objective, heights, 1e-3 * WAVELENGTH, 2e-3)
    assert_gradient(penalty, heights, 1e-7, 1e-5)
    assert_gradient(measures.bending.penalty, heights, 1e-7, 1e-5)
    iterate = loop.evaluate(heights)
    for lagrangian in objective.lagrangians:

        def score(at, lagrangian=lagrangian):
            total = iterate.sensitivity()
            return lagrangian.score(replace(iterate, variables=at), total), total.variables

        assert_gradient(score, heights, 1e-8, 1e-4)


def test_a_required_mask_has_its_gradient():
    masks = [cone("beam", 0, 2, min_gain_dbi=25.0), cone("side", 3, 4, max_gain_dbi=10.0, required=True)]
    problem, loop, heights = loop_of(design(mask=masks))
    goal, side = (np.flatnonzero(loop.stations.mask == index) for index in (0, 1))
    required = RequiredMask(Requirement("side", 1, 0.5), loop, side, 2.0, 0.5)
    penalty = Penalty(problem.measures, heights)
    objective = Objective(
        loop, SoftMinimum(Margins(loop.stations, goal), 2.0), penalty, [(required, np.array([0.5]))]
    )
    assert objective.lagrangians[0].updated(loop.evaluate(heights)) > 0.5
    assert_gradient(objective, heights, 1e-3 * WAVELENGTH, 2e-3)


FEEDS = {
    "cos_q": {"kind": "cos_q", "q_e": 3, "q_h": 5},
    "gaussian": {"kind": "gaussian", "taper_db": -8, "taper_angle_deg": 25, "polarization": "rhcp"},
}


@pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")
@pytest.mark.parametrize("feed", FEEDS.values(), ids=FEEDS)
@pytest.mark.parametrize("theta_deg", [[0, 2], [100, 110]], ids=["beam", "spillover"])
def test_the_feeds_gradient_matches_central_differences_of_the_full_analysis(feed, theta_deg):
    ranges = {"taper_db": [-20, -2], "position": {"x": [-50, 50], "z": [450, 550]}, "aim": {"y": [-50, 50]}}
    cut = {
        "name": "cut",
        "min_gain_dbi": 0.0,
        "region": {"kind": "cut", "phi_deg": 10, "theta_deg": theta_deg},
    }
    problem = build_problem(
        design({"feed": feed, "shaping.feed": ranges, "analysis.accuracy_db": -70}, [cut])
    )
    start, stations = problem.design.nominal, problem.sparse_stations
    loop = plan_loop(problem, start, problem.solver(start), stations, 0.01)
    iterate = loop.evaluate(start)
    weights, total = np.abs(iterate.reading.co) ** 2, iterate.sensitivity()
    Margins(stations).adjoint(iterate, weights, total)
    gradient = loop.gradient(iterate, total)[-4:]

    steps = np.array([0.1, *[0.008 * WAVELENGTH] * 3])
    moves = np.pad(np.diag(steps), ((0, 0), (len(start) - 4, 0)))
    ahead, behind = (
        [weights @ problem.margins(stations, problem.solver(start + sign * move)) for move in moves]
        for sign in (1, -1)
    )
    differences = np.subtract(ahead, behind) / 2
    # The rim's diffraction rules the spillover, and the loop holds its angle of incidence still.
    slack = (2e-3 if theta_deg[0] == 0 else 0.04) * np.abs(differences).max()
    np.testing.assert_allclose(gradient * steps, differences, rtol=0.02, atol=slack)


def test_the_bent_moves_of_a_free_feed_have_their_adjoint():
    problem = build_problem(design({"shaping.feed": {"position": {"x": [-50, 50], "z": [450, 550]}}}))
    random, start = np.random.default_rng(3), problem.design.nominal
    moves = moves_from(problem, start, 0.01 * random.normal(size=(len(start), 5)))
    weights = random.normal(size=len(start))
    assert np.abs(moves.bend).max() > 0
    assert_gradient(
        lambda at: (weights @ moves.design(at), moves.adjoint(at, weights)), np.ones(5), 1e-4, 1e-8
    )


def test_the_soft_minimum_lies_just_under_the_minimum():
    margins = np.array([3.0, -1.0, -0.9, 400.0])
    assert -1 - np.log(4) / 50 < soft_minimum(margins, 50)[0] < -1
    assert_gradient(lambda at: soft_minimum(at, 2.0, np.array([0, -1.0, -2, 0])), margins, 1e-6, 1e-7)


@pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")
def test_the_loop_follows_the_analysis_of_another_surface_blockage_included():
    problem, loop, heights = loop_of(design({"blockage": [STRUT], "analysis.scattering": "shadows"}))
    moved = heights + (heights - problem.main.net.heights.ravel()) / 2
    clear = build_problem(design())
    blocked, unblocked = (problem.margins(loop.stations, each.solver(moved)) for each in (problem, clear))
    strong = blocked > blocked.max() - 10
    assert np.abs(loop.evaluate(moved).reading.margins_db - blocked)[strong].max() < 0.05
    assert np.abs(unblocked - blocked)[strong].max() > 0.5


def test_the_score_comes_from_the_image(renderer, monkeypatch):
    problem, loop, heights = loop_of(design({"analysis.renderer": renderer}))
    rasterizer, other = get_rasterizer(renderer), problem.main.net.heights.ravel()
    draw, images = rasterizer.draw, []
    monkeypatch.setattr(rasterizer, "draw", lambda *given: images.append(draw(*given)) or images[-1])
    of_other, own = loop.evaluate(other).reading.margins_db, loop.evaluate(heights).reading.margins_db
    assert np.abs(own - of_other).max() > 1

    monkeypatch.setattr(rasterizer, "draw", lambda mesh, view: GBuffer(view, images[1].pixels))
    assert np.array_equal(loop.evaluate(other).reading.margins_db, own)


def test_every_iteration_renders(renderer, monkeypatch):
    search = build_search(design({"analysis.renderer": renderer, "optimizer.effort": 0.2}))
    rasterizer, evaluate, draws, renders = get_rasterizer(renderer), Loop.evaluate, [], []
    draw = rasterizer.draw

    def counted(loop, heights):
        draws.clear()
        before, iterate = loop._last, evaluate(loop, heights)
        if before is None or not np.array_equal(before.variables, heights):
            renders.append(len(draws))
        return iterate

    monkeypatch.setattr(rasterizer, "draw", lambda *given: draws.append(1) or draw(*given))
    monkeypatch.setattr(Loop, "evaluate", counted)
    finished(search)
    assert len(renders) > 20 and set(renders) == {1}
