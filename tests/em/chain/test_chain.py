import numpy as np
import pytest

from greco_opt import GrecoWarning, InputError, Spec
from greco_opt.analysis.beam import beam_figures
from greco_opt.analysis.budget import efficiency_budget, illumination_figures
from greco_opt.analysis.validity import validity_warnings
from greco_opt.build.case import Case
from greco_opt.em.chain.rays import intersect
from greco_opt.em.currents.currents import Currents
from greco_opt.em.solver import FieldSolver
from greco_opt.geometry.reflector import MeshReflector
from greco_opt.render.shadow.own_shadow import trimmed_mesh
from tests.chain_samples import centered_cassegrain, dual, facing, three_mirrors, unit
from tests.validation import direct_chain

WAVELENGTH = 0.0299792458


def turned(keys, index, by):
    table = keys["subreflector"][index]
    table["euler_deg"] = list(np.add(table["euler_deg"], by))
    return keys


def moved_main(center):
    keys = dual()
    keys["reflector"]["rim"]["center"] = center
    return keys


def feed_behind_the_main(hole):
    keys = dual(diameter=30.0, focal_length=10.0, offset=0.0, eccentricity=1.6, spacing=14.0, tilt_deg=0.0)
    keys["reflector"]["rim"]["hole_diameter"] = hole
    return keys


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (turned(dual(), 0, (0, 180, 0)), "from the feed lights subreflector #1 from behind"),
        (turned(three_mirrors(), 1, (0, 180, 0)), "from subreflector #1 lights subreflector #2 from behind"),
        (turned(three_mirrors(), 0, (60, 0, 0)), "from subreflector #1 misses subreflector #2"),
        (moved_main([-30, 0]), "from subreflector #1 misses the main reflector"),
        (feed_behind_the_main(0), "from the feed to subreflector #1 is blocked by the main reflector"),
    ],
)
def test_a_chain_that_cannot_work(keys, message):
    with pytest.raises(InputError, match=message):
        Case(Spec(**keys))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (moved_main([19, 11]), "of the beam from subreflector #1 misses the main reflector"),
        (feed_behind_the_main(1.5), "to subreflector #1 is blocked by the main reflector"),
        (dual(offset=9.0), "of the main reflector's aperture is hidden by subreflector #1"),
        (dual(spacing=3.0), "Subreflector #1 is only"),
    ],
)
def test_a_doubtful_chain(keys, message):
    assert any(message in each for each in validity_warnings(Case(Spec(**keys)).solver))


@pytest.mark.parametrize("keys", [dual(), three_mirrors(), feed_behind_the_main(4)])
def test_a_sound_chain_has_no_warning(keys):
    assert validity_warnings(Case(Spec(**keys)).solver) == []


@pytest.mark.parametrize("keys", [dual(), centered_cassegrain()], ids=["real", "virtual"])
def test_the_light_comes_from_the_shared_focus(keys):
    light = Case(Spec(**keys)).solver.graph.illumination(0)
    assert light.is_point
    assert light.vector / WAVELENGTH == pytest.approx(keys["subreflector"][0]["surface"]["foci"][1], abs=1e-6)


def test_rays_meet_a_mesh_where_they_meet_its_surface():
    solver = Case(Spec(**dual())).solver
    main, leg = solver.antenna.reflector, solver.graph.legs(0)[1]
    hits = intersect(MeshReflector(trimmed_mesh(main.surface, main.rim), None), leg.start, leg.direction)
    assert np.mean(np.isfinite(hits.distance) == np.isfinite(leg.hits.distance)) > 0.99
    both = np.isfinite(hits.distance + leg.hits.distance)
    assert hits.distance[both] == pytest.approx(leg.hits.distance[both], abs=1e-4)


@pytest.mark.parametrize("place", [-0.6, 0.35], ids=["before the focus", "after it"])
def test_a_body_between_the_mirrors_shadows_the_rays_that_it_cuts(place):
    keys = dual()
    focus, target = np.array([0, 0, 16.0]), np.array([19, 4, (19**2 + 4**2) / 64])
    reach = np.linalg.norm(keys["subreflector"][0]["origin"] - focus) if place < 0 else 20
    center = focus + place * reach * unit(target - focus)
    body = {"kind": "box", "center": list(center), "size": [0.06 * abs(place) * reach] * 3}
    scene = Case(Spec(**keys, blockage=[body])).solver.scene(0)
    from_light, _ = scene.shadows.causes(np.array([[19, 4], [19, -4], [24, 4]]) * WAVELENGTH)
    assert from_light.tolist() == [True, False, False]


def test_eight_reflectors():
    keys = dual()
    feed = keys["feed"]
    ray = unit(np.subtract(feed["aim"], feed["position"]))
    point, rim = np.array(feed["position"]), {"kind": "circle", "diameter": 5.0}
    # Back from the last flat mirror to the feed, down a staircase.
    for before in [np.array([0.0, 1, 0]), ray] * 3:
        flat = {"surface": {"kind": "plane"}, "origin": list(point), "euler_deg": facing(ray - before)}
        keys["subreflector"].insert(0, flat | {"rim": rim})
        point, ray = point - 6 * before, before
    feed |= {"position": list(point), "aim": keys["subreflector"][0]["origin"]}
    directions = direct_chain.directions(np.linspace(-8, 8, 9), 30)
    exact = sum(source.far(directions) for source in direct_chain.sources(keys))
    assert direct_chain.error_db(Case(Spec(**keys)).solver.field(directions, 0), exact) < -60


def test_later_directions_reuse_the_light(monkeypatch):
    solver = Case(Spec(**dual())).solver
    solver.co_cross(np.array([0.0, 0.1, 0.1]), np.array([0.0, 0.0, 2.0]), 0)
    monkeypatch.setattr(Currents, "elements", property(lambda _: pytest.fail("summed again")))
    solver.co_cross(np.array([0.3, 0.4]), np.zeros(2), 0)


def test_a_sum_that_cannot_converge_warns(monkeypatch):
    monkeypatch.setattr("greco_opt.em.graph.graph._FIRST_REFINEMENT", 0.14)
    monkeypatch.setattr("greco_opt.render.scenes.PlacedScene.max_refinement", 0.2)
    with pytest.warns(
        GrecoWarning, match="field of subreflector #1 on the main reflector at 10 GHz converged"
    ):
        Case(Spec(**dual())).solver.graph.incident(0)


def test_a_grid_that_errs_gives_way_to_the_direct_sum(monkeypatch):
    case, beam = Case(Spec(**dual())), np.eye(3)[2:]
    monkeypatch.setattr("greco_opt.em.graph.mirror_field._DENSITIES", (0.3,))
    direct = FieldSolver(case.antenna, case.solver.settings)
    assert direct.graph.incident(0).multilevel is None
    monkeypatch.undo()
    assert case.solver.graph.incident(0).multilevel is not None
    assert direct_chain.error_db(direct.field(beam, 0), case.solver.field(beam, 0)) < -75


def test_the_budget_has_each_mirrors_spillover():
    keys = three_mirrors()
    solver = Case(Spec(**keys)).solver
    beam = beam_figures(solver, 0)
    budget, lighting = efficiency_budget(solver, 0, beam), illumination_figures(solver, 0)
    mirrors = direct_chain.sources(keys)[1:]
    caught = [
        -np.sum(np.cross(m.incident[0], m.incident[1].conj()).real * m.area) / (4 * np.pi) for m in mirrors
    ]
    assert np.cumprod(budget.spillover_by_reflector) == pytest.approx(caught, abs=2e-3)
    assert budget.spillover == pytest.approx(caught[-1], abs=2e-3) == lighting.spillover_efficiency
    peak = direct_chain.directions(beam.peak_theta_deg, beam.peak_phi_deg)
    gain_dbi = 20 * np.log10(np.linalg.norm(mirrors[-1].far(peak)))
    assert budget.ideal_gain_dbi + 10 * np.log10(budget.aperture) == pytest.approx(gain_dbi, abs=0.05)
    assert budget.polarization > 0.95


def test_the_budget_has_the_subreflectors_shadow():
    keys = centered_cassegrain()
    solver = Case(Spec(**keys, analysis={"scattering": "shadows"})).solver
    radius = keys["subreflector"][0]["rim"]["size"][0] / 2
    mains = (direct_chain.sources(keys, shadow_radius=each)[-1] for each in (0, radius))
    clear, shaded = (
        abs(np.exp(2j * np.pi * main.position[:, 2]) @ main.currents[:, 0]) ** 2 for main in mains
    )
    assert efficiency_budget(solver, 0).blockage == pytest.approx(shaded / clear, abs=3e-3)
    # The edge taper is the feed's, toward the subreflector's rim.
    assert -16 < illumination_figures(solver, 0).edge_taper_db < -12
