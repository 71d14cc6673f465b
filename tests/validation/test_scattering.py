"""Sheets, rods and black bodies, against full wave, the exact series and the balance of power."""

import numpy as np
import pytest

import greco_opt
from greco_opt import Spec
from greco_opt.analysis.trust import body_models
from greco_opt.base.units import FREE_SPACE_OHMS, SPEED_OF_LIGHT
from greco_opt.build.case import Case
from tests.blocked_samples import box, disk, front_fed, random_blocked, struts
from tests.chain_samples import dual
from tests.validation.cases import field_of
from tests.validation.references import directions_of, error_db
from tests.validation.scattering import (
    against_full_wave,
    induced_field_ratio,
    power_shares,
    rod_against_series,
)

WHOLE_CUTS = np.linspace(0, 180, 61)[:, None], [0, 50]
BODIES = {"plate": [disk(9, 4)], "rod": struts((1, 8), 7, 7, 0.5, count=1), "black": [box(8.5, 3)]}


def under(model, keys):
    return Spec(**keys, analysis={"scattering": model})


@pytest.mark.parametrize(("name", "limit_db"), [("centred_cassegrain", 0.12), ("hub", 0.3)])
def test_a_sheet_in_the_beam_agrees_with_full_wave(name, limit_db):
    peak_db, behind_db, anywhere_db = against_full_wave(name)
    assert abs(peak_db) < limit_db
    assert behind_db < -53
    assert anywhere_db < -42


@pytest.mark.parametrize(
    ("diameter", "along", "across"),
    [(0.1, -1.982 + 2.003j, -0.054 - 0.272j), (4, -1.092 + 0.160j, -0.914 - 0.126j)],
)
def test_the_series_gives_the_known_induced_field_ratios(diameter, along, across):
    ratios = [induced_field_ratio(diameter, is_along) for is_along in (True, False)]
    assert ratios == pytest.approx([along, across], abs=1e-3)


@pytest.mark.parametrize("polarization", ["x", "y"])
@pytest.mark.parametrize("diameter_m", [0.008, 0.05])
def test_a_rod_adds_the_field_of_the_exact_series(polarization, diameter_m):
    ours, exact = rod_against_series(polarization, np.arange(-60.0, 61, 5), diameter_m)
    assert np.abs(ours - exact).max() < 0.1 * np.abs(exact).max()


@pytest.mark.parametrize("seed", range(4))
def test_the_gain_integrates_to_the_power_that_is_not_said_to_be_absorbed(seed):
    radiated, bodies, feed = power_shares(random_blocked(seed, 20.0, 30.0))
    assert radiated + bodies + feed == pytest.approx(1, abs=0.01)


def test_a_black_body_leaves_the_dish_opaque_and_takes_the_power_in_its_shadow():
    keys, behind = front_fed(BODIES["black"]), (np.linspace(150, 180, 31)[:, None], [0, 45])
    clear, black, shadow = (
        field_of(spec, *behind) for spec in (Spec(**front_fed()), Spec(**keys), under("shadows", keys))
    )
    assert np.abs(black - clear).max() < 0.1 * np.abs(shadow - clear).max()

    x, y = np.meshgrid(*[np.linspace(-1.485, 1.485, 100)] * 2)
    distance = 7 + (x * x + y * y) / 28
    cosines, edge = np.linspace(-1, 1, 2001), np.cos(np.radians(keys["feed"]["taper_angle_deg"]))
    kb = np.log(10 ** (-12 / 20) * 2 / (1 + edge)) / (edge - 1)
    hidden, whole = (((1 + each) * np.exp(kb * each)) ** 2 for each in (14 / distance - 1, cosines))
    share = 9 * np.mean(hidden / distance**2) / (4 * np.pi * whole.mean())
    assert power_shares(keys)[1] == pytest.approx(share, rel=0.03)


@pytest.mark.parametrize("keys", [front_fed(), dual(offset=24.0, taper_db=-20.0)], ids=["single", "dual"])
def test_with_nothing_in_the_way_both_models_give_one_field(keys):
    currents, shadows = (field_of(under(model, keys), *WHOLE_CUTS) for model in ("currents", "shadows"))
    assert error_db(currents, shadows) < -120


@pytest.mark.parametrize("model", BODIES)
def test_the_near_field_tends_to_the_far_field(model):
    spec, directions = Spec(**front_fed(BODIES[model])), directions_of(*WHOLE_CUTS).reshape(-1, 3)
    assert body_models(Case(spec).solver) == [model]
    # A whole number of wavelengths, so that the outgoing wave has no phase.
    distance, far = 1e6 * SPEED_OF_LIGHT / 10e9, field_of(spec, *WHOLE_CUTS)
    near = greco_opt.near_field(spec, distance * directions)
    scale = distance / np.sqrt(FREE_SPACE_OHMS / (2 * np.pi))
    assert error_db(scale * near.e[0], far) < -55
    assert error_db(scale * FREE_SPACE_OHMS * near.h[0], np.cross(directions, far)) < -55
    assert error_db(field_of(under("shadows", front_fed(BODIES[model])), *WHOLE_CUTS), far) > -45
