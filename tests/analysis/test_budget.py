"""The efficiency budget and beam figures, against aperture theory in closed form."""

import json
import math
from dataclasses import asdict

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar
from scipy.special import j0

from greco_opt.analysis.beam import beam_figures
from greco_opt.analysis.budget import efficiency_budget, illumination_figures
from greco_opt.build.case import Case
from greco_opt.spec.loader import load_spec, with_changes
from greco_opt.spec.model import Spec

DIAMETER, FOCAL_LENGTH = 60.0, 30.0
RIM_ANGLE = 2 * math.atan(DIAMETER / (4 * FOCAL_LENGTH))


def dish(q=2.0, **changes):
    spec = Spec(
        length_unit="wavelength",
        frequencies_ghz=[10.0],
        reflector={
            "surface": {"kind": "paraboloid", "focal_length": FOCAL_LENGTH},
            "rim": {"kind": "circle", "diameter": DIAMETER},
        },
        feed={"kind": "cos_q", "q": q},
        analysis={"edge_currents": "none"},
    )
    return Case(with_changes(spec, {key.replace("__", "."): value for key, value in changes.items()})).solver


def aperture_sum(q, start=0.0, sine=0.0, phase=lambda angle: 0.0):
    """Silver's integral over the feed's angle, toward a direction of this sine."""

    def integrand(angle):
        radius = 2 * FOCAL_LENGTH * math.tan(angle / 2)
        return (
            math.cos(angle) ** q
            * math.tan(angle / 2)
            * j0(2 * math.pi * radius * sine)
            * np.exp(1j * phase(angle))
        )

    return abs(quad(integrand, start, RIM_ANGLE, complex_func=True)[0])


def gain_dbi(antenna, theta_deg, phi_deg):
    theta, phi = (np.radians(angle).ravel() for angle in np.broadcast_arrays(theta_deg, phi_deg))
    return 20 * np.log10(np.abs(antenna.co_cross(theta, phi, 0)[0]))


@pytest.mark.parametrize("q", [1.0, 2.5, 20.0, 400.0])
def test_budget_of_a_focused_paraboloid(q):
    budget = efficiency_budget(dish(q), 0)
    spillover = 1 - math.cos(RIM_ANGLE) ** (2 * q + 1)
    aperture = (4 * q + 2) * (aperture_sum(q) / math.tan(RIM_ANGLE / 2)) ** 2
    assert budget.spillover == pytest.approx(spillover, rel=1e-4)
    assert budget.taper == pytest.approx(aperture / spillover, rel=1e-4)
    assert (budget.phase, budget.polarization, budget.blockage) == pytest.approx((1, 1, 1), abs=1e-5)
    assert budget.aperture == pytest.approx(aperture, rel=1e-4)
    assert budget.ideal_gain_dbi == pytest.approx(20 * math.log10(math.pi * DIAMETER))


def test_illumination_of_a_focused_paraboloid():
    found = illumination_figures(dish(2.5), 0)
    taper_db = 50 * math.log10(math.cos(RIM_ANGLE))
    level_db = taper_db + 40 * math.log10(math.cos(RIM_ANGLE / 2))
    assert found.edge_taper_db == pytest.approx(taper_db, abs=0.01)
    assert found.edge_illumination_db == pytest.approx(level_db, abs=0.01)
    assert (found.edge_illumination_min_db, found.edge_illumination_max_db) == pytest.approx(
        [level_db] * 2, abs=0.01
    )
    assert found.spillover_loss_db == pytest.approx(-10 * math.log10(1 - math.cos(RIM_ANGLE) ** 6), abs=1e-3)


def test_defocus_goes_to_phase_efficiency():
    budget = efficiency_budget(dish(feed__position=[0, 0, FOCAL_LENGTH + 0.5]), 0)
    expected = (aperture_sum(2, phase=lambda angle: math.pi * math.cos(angle)) / aperture_sum(2)) ** 2
    assert expected < 0.92
    assert budget.phase == pytest.approx(expected, abs=0.005)


def test_unequal_planes_go_to_polarization_efficiency():
    budget = efficiency_budget(dish(feed={"kind": "cos_q", "q_e": 1, "q_h": 4}), 0)
    angle, azimuth = np.meshgrid(
        (np.arange(400) + 0.5) * RIM_ANGLE / 400, (np.arange(90) + 0.5) * np.pi / 180
    )
    in_e, in_h = np.cos(angle) * np.cos(azimuth), np.cos(angle) ** 4 * np.sin(azimuth)
    co = np.sum((in_e * np.cos(azimuth) + in_h * np.sin(azimuth)) * np.tan(angle / 2))
    assert budget.polarization == pytest.approx(
        (co / np.sum(np.hypot(in_e, in_h) * np.tan(angle / 2))) ** 2, abs=1e-3
    )


def test_a_central_disk_goes_to_blockage_efficiency():
    disk, analysis = {"kind": "disk", "center": [0, 0, 32], "diameter": 12}, {"scattering": "shadows"}
    budget = efficiency_budget(dish(blockage=[disk], analysis=analysis), 0)
    inner = 2 * math.atan(12 / (4 * FOCAL_LENGTH))
    assert budget.blockage == pytest.approx((aperture_sum(2, inner) / aperture_sum(2)) ** 2, abs=5e-4)
    assert budget.taper == pytest.approx(efficiency_budget(dish(), 0).taper)


def test_beam_figures_of_a_focused_paraboloid():
    beam = beam_figures(dish(), 0)

    def level(theta):
        return aperture_sum(2, sine=math.sin(theta)) / aperture_sum(2)

    half_power = brentq(lambda theta: level(theta) ** 2 - 0.5, 0, 1 / DIAMETER)
    sidelobe = minimize_scalar(lambda theta: -level(theta), bounds=(1.6 / DIAMETER, 2.3 / DIAMETER)).fun
    assert (beam.peak_theta_deg, beam.peak_phi_deg) == (0, 0)
    assert (beam.beamwidth_u_deg, beam.beamwidth_v_deg) == pytest.approx(
        [2 * math.degrees(half_power)] * 2, rel=2e-3
    )
    assert beam.first_sidelobe_db == pytest.approx(20 * math.log10(-sidelobe), abs=0.1)
    assert beam.peak_cross_db < -45


def test_beam_of_a_plate_is_specular_and_has_no_budget(specs):
    changes = {"reflector.rim": {"kind": "rectangle", "size": [40, 10]}, "analysis.edge_currents": "none"}
    antenna = Case(
        with_changes(load_spec(specs / "paper_disk.toml"), changes | {"feed.theta_deg": 30})
    ).solver
    beam = beam_figures(antenna, 0)
    assert (beam.peak_theta_deg, abs(beam.peak_phi_deg)) == pytest.approx((30, 180), abs=0.02)
    assert beam.peak_gain_dbi == pytest.approx(20 * math.log10(400 * math.cos(math.pi / 6)), abs=0.01)
    assert beam.beamwidth_u_deg == pytest.approx(math.degrees(0.886 / 40 / math.cos(math.pi / 6)), rel=0.005)
    assert beam.beamwidth_v_deg == pytest.approx(math.degrees(0.886 / 10), rel=0.005)
    assert beam.first_sidelobe_db == pytest.approx(-13.26, abs=0.4)
    assert efficiency_budget(antenna, 0) is None
    assert illumination_figures(antenna, 0) is None


def test_a_beam_along_minus_z_is_measured_in_its_own_polarisation(specs):
    spec = load_spec(specs / "paper_disk.toml")
    front, back = (
        beam_figures(Case(with_changes(spec, {"feed.theta_deg": side})).solver, 0) for side in (0, 180)
    )
    assert back.peak_theta_deg == pytest.approx(180, abs=0.01)
    assert back.peak_gain_dbi == pytest.approx(front.peak_gain_dbi, abs=0.01)
    assert back.beamwidth_u_deg == pytest.approx(front.beamwidth_u_deg, rel=1e-3)
    assert back.peak_cross_db is None


@pytest.mark.parametrize("position", [[0, 0, 30], [3, -2, 30], [2, 0, 24]])
@pytest.mark.parametrize("polarization", ["y", "rhcp"])
def test_peak_is_the_highest_gain_and_the_budget_multiplies_to_it(position, polarization):
    antenna = dish(feed__position=position, feed__polarization=polarization)
    beam = beam_figures(antenna, 0)
    budget = efficiency_budget(antenna, 0, beam)
    assert beam.peak_gain_dbi == pytest.approx(
        gain_dbi(antenna, beam.peak_theta_deg, beam.peak_phi_deg), abs=0.005
    )
    assert (
        beam.peak_gain_dbi
        > gain_dbi(antenna, np.arange(0, 15, 0.1)[:, None], np.arange(0, 360, 3)).max() - 0.005
    )
    product = budget.spillover * budget.taper * budget.phase * budget.polarization * budget.blockage
    assert product == pytest.approx(budget.aperture, rel=1e-5)
    assert budget.ideal_gain_dbi + 10 * math.log10(product) == pytest.approx(beam.peak_gain_dbi, abs=0.005)
    json.dumps([asdict(beam), asdict(budget), asdict(illumination_figures(antenna, 0))], allow_nan=False)


def test_a_widely_spread_beam_has_no_first_sidelobe():
    beam = beam_figures(dish(feed__position=[0, 0, 20]), 0)
    assert beam.first_sidelobe_db is None
    assert beam.beamwidth_u_deg > 10


def test_cross_polar_peak_of_an_offset_dish(specs):
    antenna = Case(load_spec(specs / "flat_top.toml")).solver
    theta, phi = np.radians(np.meshgrid(np.arange(0, 3, 0.02), np.arange(60, 120))).reshape(2, -1)
    co, cross = antenna.co_cross(theta, phi, 0)
    expected = 20 * np.log10(np.abs(cross).max() / np.abs(co).max())
    assert beam_figures(antenna, 0).peak_cross_db == pytest.approx(expected, abs=0.02)


def test_the_edge_alone_has_no_budget():
    assert efficiency_budget(dish(analysis={"surface_currents": False}), 0) is None


def test_a_rimless_mesh_has_the_figures_of_its_surface(tmp_path):
    import trimesh
    from scipy.spatial import Delaunay

    rings = [
        DIAMETER / 2 * ring / 30 * np.exp(2j * np.pi * np.arange(8 * ring + 1) / (8 * ring + 1))
        for ring in range(31)
    ]
    points = np.concatenate(rings)
    xy = np.column_stack([points.real, points.imag])
    vertices = np.column_stack([xy, np.abs(points) ** 2 / (4 * FOCAL_LENGTH)])
    trimesh.Trimesh(vertices, Delaunay(xy).simplices).export(tmp_path / "dish.stl")
    surface = {"kind": "file", "path": tmp_path / "dish.stl", "length_unit": "wavelength"}
    meshed, exact = dish(reflector={"surface": surface}, feed__position=[0, 0, FOCAL_LENGTH]), dish()
    for figures in (illumination_figures, efficiency_budget):
        found = asdict(figures(meshed, 0))
        for name, value in asdict(figures(exact, 0)).items():
            assert found[name] == pytest.approx(value, rel=0.005), name
    assert beam_figures(meshed, 0).first_sidelobe_db == pytest.approx(
        beam_figures(exact, 0).first_sidelobe_db, abs=0.2
    )
