import numpy as np
import pytest

from greco_opt.em.directions import unit_vectors
from greco_opt.em.sources.analytic import CosQSource, GaussianSource, PlaneWave
from greco_opt.geometry.frames import Frame

K = 2 * np.pi
HERE = Frame(np.zeros(3), np.eye(3))
RHCP = np.array([1, -1j, 0]) / np.sqrt(2)


@pytest.mark.parametrize(
    "feed",
    [
        CosQSource(K, HERE, "rhcp", 3, 3),
        CosQSource(K, HERE, "rhcp", 9, 2),
        GaussianSource(K, HERE, "rhcp", 4.0),
    ],
)
def test_a_feed_radiates_four_pi(feed):
    cosine, weight = np.polynomial.legendre.leggauss(200)
    rays = unit_vectors(np.arccos(cosine)[:, None], np.arange(8) * np.pi / 4)
    gain = (np.abs(feed.far_field(rays.reshape(-1, 3))) ** 2).sum(axis=1).reshape(200, 8)
    assert weight @ gain.mean(axis=1) / 2 == pytest.approx(1, abs=1e-5)


def test_cos_q_is_ludwig_x_with_its_own_exponent_in_each_plane():
    theta, phi = 0.5, 0.7
    theta_hat, phi_hat = unit_vectors(theta + np.pi / 2, phi), unit_vectors(np.pi / 2, phi + np.pi / 2)
    feed = CosQSource(K, HERE, "x", 6, 2)
    on_axis, field = feed.far_field(unit_vectors(np.array([0, theta]), phi))
    expected = np.cos(theta) ** 6 * np.cos(phi) * theta_hat - np.cos(theta) ** 2 * np.sin(phi) * phi_hat
    np.testing.assert_allclose(field / on_axis[0], expected, atol=1e-6)


@pytest.mark.parametrize(
    "feed", [GaussianSource(K, HERE, "rhcp", 4.0), PlaneWave(K, np.array([0, 0, 1.0]), RHCP)]
)
def test_near_fields_obey_faradays_law(feed):
    point, steps = np.array([[0.7, -0.4, 1.5]]), 1e-5 * np.eye(3)
    slope = (feed.near_field(point + steps)[0] - feed.near_field(point - steps)[0]) / 2e-5
    curl = (slope - slope.T)[[1, 2, 0], [2, 0, 1]]
    np.testing.assert_allclose(curl, -1j * K * feed.near_field(point)[1][0], atol=1e-6)


@pytest.mark.parametrize("feed", [CosQSource(K, HERE, "x", 3, 3), GaussianSource(K, HERE, "x", 4.0)])
def test_a_new_taper_is_the_level_of_the_pattern_at_its_angle(feed):
    on_axis, at_angle = np.linalg.norm(
        feed.with_taper(-17, 0.4).far_field(unit_vectors(np.array([0, 0.4]), 1)), axis=1
    )
    assert 20 * np.log10(at_angle / on_axis) == pytest.approx(-17, abs=1e-4)


@pytest.mark.parametrize("z", [0.0, 25.0, 50.0, 80.0])
def test_a_converging_beam_is_the_paraxial_gaussian_before_at_and_after_its_waist(z):
    waist, distance = 4.0, 50.0
    feed, b = GaussianSource(K, HERE, "x", (K * waist) ** 2 / 2, distance), K * waist**2 / 2
    radius, q = np.linspace(0, 5, 6), z - distance + 1j * b
    electric = feed.near_field(np.column_stack([0 * radius, radius, 0 * radius + z]))[0][:, 0]
    at_waist = feed.near_field(np.array([[0, 0, distance]]))[0][0, 0]
    paraxial = 1j * b / q * np.exp(-1j * K * (z - distance + radius**2 / (2 * q)))
    np.testing.assert_allclose(electric / at_waist, paraxial, atol=3e-3)


def test_a_converging_beams_rays_run_inward_and_its_far_field_is_the_waists():
    converging = GaussianSource(K, HERE, "x", 300.0, 50.0)
    at_waist = GaussianSource(K, Frame(np.array([0, 0, 50.0]), np.eye(3)), "x", 300.0)
    x, _, z = converging.toward_source(np.array([[3.0, 0, 10.0]]))[0]
    assert x / z == pytest.approx(-3 * 40 / (40**2 + (300 / K) ** 2), rel=0.02)
    directions = unit_vectors(np.array([0, 0.05, 0.1]), 1.0)
    np.testing.assert_allclose(converging.far_field(directions), at_waist.far_field(directions), atol=1e-3)
