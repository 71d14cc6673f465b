import re

import numpy as np
import pytest

from greco_opt import analyze, load_spec
from greco_opt.build.case import Case
from tests.small_runs import command

# Its wavelength is 25 mm.
FREQUENCY = ("--frequency-ghz", "11.99169832")


def lay_out(capsys, folder, kind, diameter, *flags):
    return command(capsys, "layout", kind, str(folder / "a.toml"), "--diameter", diameter, *FREQUENCY, *flags)


@pytest.mark.parametrize(("kind", "cross_db"), [("single", -22), ("gregorian", -40), ("cassegrain", -40)])
def test_a_hundred_wavelengths_are_efficient_and_a_dual_is_pure(capsys, tmp_path, kind, cross_db):
    status, out, err = lay_out(capsys, tmp_path, kind, "2.5")
    assert (status, err) == (0, "")
    assert "100.0 wavelengths" in out
    pattern = analyze(tmp_path / "a.toml", np.linspace(0, 1.5, 16)[:, None], [0, 45, 90, 180])
    peak = pattern.co_dbi[0, 0, 0]
    assert 10 ** (peak / 10) / (100 * np.pi) ** 2 > 0.75
    assert pattern.cross_dbi.max() - peak < cross_db


def test_the_commented_lines_add_a_mask_and_free_the_subreflector(capsys, tmp_path):
    lay_out(capsys, tmp_path, "Gregorian", "1.5", "--focal-length", "1.1", "--subreflector-diameter", "0.4")
    path = tmp_path / "a.toml"
    path.write_text(re.sub(r"(?m)^# (\[|\w+ = )", r"\1", path.read_text()))
    spec = load_spec(path)
    assert spec.mask[0].region.kind == "countries"
    assert (spec.mask[1].min_xpd_db, spec.mask[1].required) == (33, True)
    assert spec.mask[1].region == spec.mask[0].region
    assert spec.subreflector[0].shaping.control_points == (8, 8)
    assert (spec.reflector.surface.focal_length, max(spec.subreflector[0].rim.size)) == (1.1, 0.4)


@pytest.mark.parametrize("flags", ["", "--focal-length 0.7 --subreflector-diameter 0.3 --feed-angle-deg 25"])
def test_a_ring_focus_has_equal_paths_and_sends_the_axial_ray_to_the_outer_rim(capsys, tmp_path, flags):
    assert lay_out(capsys, tmp_path, "ring_focus", "2.5", *flags.split())[0] == 0
    spec = load_spec(tmp_path / "a.toml")
    mirror, main = Case(spec).antenna.reflectors

    def reflected(rays, slope):
        normal = np.array([-slope, np.ones_like(slope)]) / np.hypot(1, slope)
        return rays - 2 * (rays * normal).sum(axis=0) * normal

    radius = np.linspace(*mirror.surface.radii, 41)
    height, slope = mirror.surface.along(radius)
    first = np.array([radius, mirror.frame.origin[2] - height])
    rays = first - [[0], [spec.feed.position[2]]]
    path = np.hypot(*rays)
    rays, reach = reflected(rays / path, -slope), np.full(len(radius), 1.0)
    for _ in range(20):
        second = first + reach * rays
        height, slope = main.surface.along(second[0])
        reach -= (second[1] - height) / (rays[1] - slope * rays[0])
    assert np.ptp(path + reach - second[1]) < 0.025 / 1000
    assert second[0, [0, -1]] == pytest.approx([1.25, radius[-1]], abs=5e-3)
    assert main.surface.radii == pytest.approx((radius[-1], 1.25))
    assert reflected(rays, slope)[0] == pytest.approx(0, abs=5e-3)


def test_a_ring_focus_has_an_envelope_in_comments_that_keeps_it_round(capsys, tmp_path):
    lay_out(capsys, tmp_path, "ring-focus", "1.5", "--centered")
    path = tmp_path / "a.toml"
    path.write_text(re.sub(r"(?m)^# (\[|\w+ = )", r"\1", path.read_text()))
    spec = load_spec(path)
    assert (spec.shaping.symmetry, spec.mask[1].envelope) == ("axial", "S.580-6")


def test_a_feed_behind_a_centred_reflector_gets_a_hole(capsys, tmp_path):
    assert lay_out(capsys, tmp_path, "cassegrain", "2.5", "--centered", "--feed-angle-deg", "9")[0] == 0
    spec = load_spec(tmp_path / "a.toml")
    assert spec.feed.position[2] < 0
    assert spec.reflector.rim.hole_diameter == spec.subreflector[0].rim.size[1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("cassegrain 0.75", "subreflector is only 8.0 wavelengths"),
        ("single 1 --clearance 0", "would stand in the rays"),
        ("cassegrain 2.5 --feed-angle-deg 2", "too narrow"),
    ],
)
def test_a_doubtful_antenna_is_written_with_a_warning(capsys, tmp_path, arguments, words):
    status, _, err = lay_out(capsys, tmp_path, *arguments.split())
    assert status == 0
    assert words in err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("casegrain 2", "Did you mean cassegrain?"),
        ("ring_focus 2 --clearance 0.1", "a ring_focus is centred"),
        ("ring_focus 2 --focal-length 4 --feed-angle-deg 40", "must be less than"),
        ("single nan", "--diameter is nan"),
        ("single 1800", "Check that it is in metres"),
        ("single 2 --frequency-ghz 12000", "If it is in MHz, write 12"),
        ("single 2 --focal-length 1600", "give 0.5 to 20 m"),
        ("single 2 --subreflector-diameter 0.3", "is for an antenna with a subreflector"),
        ("gregorian 2 --centered --clearance 0.1", "is for an offset antenna"),
        ("gregorian 2 --feed-angle-deg 50", "must be less than the main reflector's"),
        ("cassegrain 0.2", "a larger --diameter"),
    ],
)
def test_a_refusal_names_the_cure_and_writes_nothing(capsys, tmp_path, arguments, words):
    status, _, err = lay_out(capsys, tmp_path, *arguments.split())
    assert status == 2
    assert words in err
    assert not list(tmp_path.iterdir())


def test_an_existing_file_is_kept(capsys, tmp_path):
    (tmp_path / "a.toml").write_text("mine")
    assert lay_out(capsys, tmp_path, "single", "1")[0] == 2
    assert (tmp_path / "a.toml").read_text() == "mine"
