"""Horns in their near zone, files of spherical waves, and a file's patterns across a band."""

import math
from dataclasses import replace

import numpy as np
import pytest

import greco_opt
from greco_opt.build.case import Case
from greco_opt.build.feed_patterns import load_patterns
from greco_opt.em.directions import unit_vectors
from greco_opt.em.sources.analytic import GaussianSource
from greco_opt.em.sources.source import TabulatedSource
from greco_opt.formats.patterns.cut import cut_text
from greco_opt.formats.patterns.feed_files import read_field_file
from greco_opt.geometry.frames import ANTENNA_FRAME
from greco_opt.grasp.feeds import _sampled, write_feed_cuts
from greco_opt.spec.sections.feed import FileFeed
from tests.band_samples import BAND, DISH, cone
from tests.chain_samples import dual

pytestmark = pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")
BEAM = GaussianSource(1.0, ANTENNA_FRAME, "rhcp", 30.0)
POINTS = 70 * unit_vectors(np.linspace(0, 0.8, 30), np.arange(30.0))


def error_db(found, expected):
    return 20 * math.log10(np.abs(np.subtract(found, expected)).max() / np.abs(expected).max())


@pytest.mark.parametrize(("noise", "bound_db"), [(0.0, -80), (1e-3, -50)])
def test_a_gaussian_beams_far_field_gives_its_exact_near_field_even_with_noise(tmp_path, noise, bound_db):
    theta, phi = np.arange(181.0), np.arange(0.0, 360, 15)
    field = _sampled([BEAM], theta, phi)
    field[..., 1:-1, :] += (
        noise * np.abs(field).max() * np.random.default_rng(0).normal(size=field[..., 1:-1, :].shape) / 3
    )
    (path := tmp_path / "beam.cut").write_text(cut_text(theta, phi, field, [1.0]))
    (table,) = load_patterns(FileFeed(kind="file", path=path, normalization="file"), [1.0])
    far = TabulatedSource(1.0, ANTENNA_FRAME, table)
    assert error_db(far.near_field(POINTS), BEAM.near_field(POINTS)) > -15
    near, mirror = replace(far, has_near_field=True), np.diag([1.0, -1])
    assert error_db(near.near_field(POINTS), BEAM.near_field(POINTS)) < bound_db
    assert error_db(near.turned(mirror).near_field(POINTS), BEAM.turned(mirror).near_field(POINTS)) < bound_db


def test_on_a_dual_the_file_then_gives_the_beams_own_pattern_and_without_it_the_warning_gives_the_error(
    tmp_path,
):
    keys = dual(30.0, 24.0, 27.0, spacing=10.0)
    place = {key: keys["feed"][key] for key in ("position", "aim")}
    ideal = greco_opt.Spec(**keys | {"feed": place | {"kind": "gaussian", "waist_radius": 1.5}})
    write_feed_cuts(tmp_path / "beam.cut", Case(ideal).antenna.feeds[0].sources, [10.0])
    far = greco_opt.Spec(**keys | {"feed": place | {"kind": "file", "path": tmp_path / "beam.cut"}})
    expected, near = (
        greco_opt.analyze(each, np.linspace(-8, 8, 33), [[0], [90]]).field
        for each in (ideal, greco_opt.with_changes(far, {"feed.near_field": True}))
    )
    assert error_db(near, expected) < -60
    with pytest.warns(
        greco_opt.GrecoWarning, match=r"errs there by -\d+ dB of the field. Set near_field = true"
    ):
        assert error_db(greco_opt.analyze(far, np.linspace(-8, 8, 33), [[0], [90]]).field, expected) > -25


def test_a_files_one_spherical_wave_is_a_dipole(tmp_path):
    head = ["Freq [GHz]: 12.0", "SWE", "4 4 1 0", *["-"] * 5]
    (path := tmp_path / "dipole.sph").write_text(
        "\n".join([*head, "0 0.5", "0 0 1 0", *head, "0 0.5", "1 0 0 0"])
    )
    content = read_field_file(path)
    assert content.frequencies_ghz == (12.0, 12.0)
    for samples in content.patterns:
        assert np.sum(np.abs(samples.field) ** 2, axis=1) == pytest.approx(
            1.5 * np.sin(samples.theta) ** 2, abs=1e-9
        )
    path.write_text("\n".join([*head, "0 0.5"]))
    with pytest.raises(greco_opt.InputError, match=r"dipole\.sph"):
        read_field_file(path)


def test_ticras_spherical_waves_give_its_own_cuts(shared_data):
    waves, cuts = (shared_data / f"feeds/center_element_q.{each}.gz" for each in ("sph", "cut"))
    feeds = (FileFeed(kind="file", path=each, normalization="file") for each in (waves, cuts))
    samples = read_field_file(cuts).patterns[0]
    assert (
        error_db(*(load_patterns(each, [1.0])[0](unit_vectors(samples.theta, samples.phi)) for each in feeds))
        < -100
    )


def test_a_files_patterns_are_interpolated_across_a_band_whatever_their_phases(tmp_path):
    masks = [
        {
            "name": "place",
            "max_gain_dbi": 0.0,
            "region": {"kind": "cut", "phi_deg": 0.0, "theta_deg": [5.5, 5.51]},
        },
        cone("beam", 0, 1, min_gain_dbi=30.0),
    ]
    ideal = greco_opt.Spec(**DISH | {"feed": {"kind": "gaussian", "waist_radius": 0.018}}, **BAND, mask=masks)
    known, theta, phi = [10.5, 11.2, 12.0, 12.8], np.arange(181.0), np.arange(0.0, 360, 45)
    field = _sampled(
        Case(greco_opt.with_changes(ideal, {"frequencies_ghz": known})).antenna.feeds[0].sources, theta, phi
    )
    (path := tmp_path / "horn.cut").write_text(
        cut_text(theta, phi, field * np.exp([0, 2j, 1j, 5j])[:, None, None, None], known)
    )
    feed = {"kind": "file", "path": path, "frequencies_ghz": known, "near_field": True}
    tabulated = greco_opt.with_changes(ideal, {"feed": feed})
    found, expected = (
        [each.worst_margin_db for each in case.masks.assess(case.solver.co_cross).masks]
        for case in map(Case, (tabulated, ideal))
    )
    assert found == pytest.approx(expected, abs=0.02)
    assert greco_opt.check(tabulated)["bands_ghz"] == BAND["bands_ghz"]
    with pytest.raises(greco_opt.InputError, match="do not span 10 to 12"):
        Case(greco_opt.with_changes(tabulated, {"bands_ghz.ku": [10.0, 12.0]}))
