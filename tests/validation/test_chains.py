"""Chains of reflectors against an independent direct sum."""

import warnings

import numpy as np
import pytest

import greco_opt
from greco_opt.render.raster import wave_sum
from tests import chain_samples
from tests.validation import direct_chain
from tests.validation.cases import example
from tests.validation.direct_chain import error_db

THETA, PHI = np.linspace(-24, 24, 33), np.array([[0.0], [55.0]])
DIRECTIONS = direct_chain.directions(THETA, PHI)


def pattern(keys, theta=THETA, **analysis):
    with warnings.catch_warnings():
        warnings.simplefilter("error", greco_opt.GrecoWarning)
        return greco_opt.analyze(greco_opt.Spec(**keys, analysis=analysis), theta, PHI)


def exact(keys, directions=DIRECTIONS, **options):
    return sum(source.far(directions) for source in direct_chain.sources(keys, **options))


@pytest.fixture(scope="module")
def gregorian():
    keys = chain_samples.dual()
    return keys, exact(keys)


@pytest.mark.parametrize("sums", ["numpy", "shader"])
def test_gregorian_by_either_way_of_summing(request, gregorian, sums):
    if sums == "shader":
        request.getfixturevalue("opengl")
    keys, field = gregorian
    assert error_db(pattern(keys, sums=sums).field, field) < -70


def test_the_setting_forces_or_forbids_both_shaders(opengl, gregorian, monkeypatch):
    drawn = set()
    draw = wave_sum._draw
    monkeypatch.setattr(wave_sum, "_draw", lambda shader, *rest: drawn.add(shader) or draw(shader, *rest))
    pattern(gregorian[0], sums="numpy")
    assert not drawn
    pattern(gregorian[0], sums="shader")
    assert drawn == {"wave_sum", "near_sum"}


def test_edge_currents_count(gregorian):
    keys, field = gregorian
    assert -55 < error_db(pattern(keys, edge_currents="none").field, field) < -30
    assert error_db(pattern(keys, edge_currents="ando").field, field) < -50


def test_three_mirrors_out_of_one_plane_with_a_circular_feed():
    keys = chain_samples.three_mirrors("rhcp")
    found = pattern(keys, renderer="software")
    assert error_db(found.field, exact(keys)) < -70
    # Three reflections leave a right-handed wave left-handed.
    x, y, _ = found.field[0, 0, len(THETA) // 2]
    assert found.co[0, 0, len(THETA) // 2] == pytest.approx((x - 1j * y) / np.sqrt(2))
    assert found.co_dbi.max() > found.cross_dbi.max() + 20


def test_two_reflections_keep_the_feeds_hand():
    found = pattern(chain_samples.dual(polarization="rhcp"), theta=0.0)
    x, y, _ = found.field[0, 0, 0]
    assert found.co[0, 0, 0] == pytest.approx((x + 1j * y) / np.sqrt(2))
    assert found.co_dbi.max() > found.cross_dbi.max() + 25


@pytest.mark.parametrize("seed", range(3))
def test_random_duals(seed):
    keys = chain_samples.random_dual(seed, smallest=18, largest=22)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Subreflector #1 is only")
        found = greco_opt.analyze(greco_opt.Spec(**keys), THETA, PHI)
    assert error_db(found.field, exact(keys)) < -60


@pytest.fixture(scope="module")
def finely_summed():
    keys = chain_samples.dual(diameter=14.0, offset=15.0, focal_length=12.0)
    return keys, direct_chain.sources(keys, density=1.0, main_density=3.0)


def test_all_round_the_sphere(finely_summed):
    (keys, sources), theta = finely_summed, np.arange(-180, 180, 7.5)
    field = sum(source.far(direct_chain.directions(theta, PHI)) for source in sources)
    assert error_db(pattern(keys, theta).field, field) < -65


def test_a_centred_subreflector_shadows_once():
    keys = chain_samples.centered_cassegrain()
    radius = keys["subreflector"][0]["rim"]["size"][0] / 2
    found = pattern(keys, scattering="shadows").field
    assert error_db(found, exact(keys, shadow_radius=radius)) < -60
    # A smaller body behind it adds nothing, though it lies before the virtual focus.
    vertex = keys["subreflector"][0]["origin"][2]
    support = {"kind": "cylinder", "start": [0, 0, vertex + 1.3], "end": [0, 0, vertex + 2], "diameter": 2.5}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "blockage #1: as narrow")
        supported = greco_opt.analyze(
            greco_opt.Spec(**keys, blockage=[support], analysis={"scattering": "shadows"}), THETA, PHI
        ).field
    assert error_db(supported, found) < -60


def test_near_field_of_a_dual(finely_summed):
    (keys, sources), random = finely_summed, np.random.default_rng(0)
    points = np.vstack(
        [random.uniform([5, -14, 16], [32, 14, 60], (30, 3)), [[15, 0, 7], [0, 0, 12], [15, 0, 2]]]
    )
    electric, magnetic = sum(np.array(s.near(points)) for s in sources)
    wavelength = 0.0299792458
    near = greco_opt.near_field(greco_opt.Spec(**keys), points * wavelength)
    volts = np.sqrt(376.7303 / (2 * np.pi)) / wavelength
    assert error_db(near.e, electric * volts) < -60
    assert error_db(near.h, magnetic * volts / 376.7303) < -60


def test_near_field_meets_the_far_field(gregorian):
    keys, field = gregorian
    wavelength, distance = 0.0299792458, 1e7
    near = greco_opt.near_field(greco_opt.Spec(**keys), DIRECTIONS * distance * wavelength)
    assert error_db(near.e * distance * wavelength / np.sqrt(376.7303 / (2 * np.pi)), field) < -60


def test_a_dish_too_deep_for_single_precision(opengl):
    keys = {
        "length_unit": "wavelength",
        "frequencies_ghz": [10.0],
        "reflector": {
            "surface": {"kind": "paraboloid", "focal_length": 1940.0},
            "rim": {"kind": "circle", "diameter": 4615.0},
        },
        "feed": {"kind": "cos_q", "q": 1.5, "position": [0, 0, 1940], "aim": [0, 0, 0], "polarization": "x"},
    }
    theta = np.linspace(-0.2, 0.2, 81)
    field = exact(keys, direct_chain.directions(theta, PHI), main_density=0.012)
    assert error_db(pattern(keys, theta, accuracy_db=-80, renderer="opengl").field, field) < -85


def test_a_cassegrain_of_4600_wavelengths_against_ticra_tools(shared_data):
    lines = (shared_data / "grasp" / "sma_po_ptd.cut").read_text(encoding="ascii").splitlines()
    ticra = -np.array([np.loadtxt(lines[303 * cut + 2 : 303 * (cut + 1)]) for cut in range(3)]).view(complex)
    spec = example("sma_cassegrain", scattering="shadows")
    found = greco_opt.analyze(spec, np.linspace(-0.2, 0.2, 301), [[0], [45], [90]])
    assert error_db(np.stack([found.co[0], found.cross[0]], axis=-1), ticra) < -72


def test_an_antenna_too_large_for_waves_to_come_back_is_analysed_with_a_warning():
    spec = example("sma_cassegrain", {"frequencies_ghz": [80.0]})
    shadows = greco_opt.analyze(greco_opt.with_changes(spec, {"analysis.scattering": "shadows"}), 0, 0)
    with pytest.warns(greco_opt.GrecoWarning, match="in too large an antenna"):
        assert greco_opt.analyze(spec, 0, 0).co_dbi == pytest.approx(shadows.co_dbi, abs=0.01)
