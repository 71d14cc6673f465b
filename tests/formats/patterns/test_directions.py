"""One feed, written in every grid type, component set and angular range, reads back the same."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from greco_opt.api.feed import describe_feed
from greco_opt.base.errors import GrecoWarning, InputError
from greco_opt.build.feed_file import load_file
from greco_opt.spec.sections.feed import FileFeed
from tests import feed_samples as samples
from tests.feed_samples import ICOMP, cos_q, displaced, error_db, loaded, lopsided, rows, saved, scattered

pytestmark = pytest.mark.filterwarnings("error")
DIRECTIONS = np.concatenate([scattered(), scattered(40, up_to_deg=8), -scattered(40, up_to_deg=8)])
QUARTER_TURN = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])


def huygens_lhcp(d):
    electric = np.array([1, 1j, 0])
    vectors = electric - (d @ electric)[..., None] * d + 1j * np.cross(d, electric)
    return np.exp(d[..., 2:]) * vectors / 4


FEEDS = {
    "linear": lopsided,
    "elliptical": lambda d: (lopsided(d) - 1j * lopsided(d @ QUARTER_TURN) @ QUARTER_TURN.T) / 2**0.5,
    "circular": displaced(huygens_lhcp, (0.1, 0, -0.3)),
}


def span(start, stop, step=10):
    return np.arange(start, stop + step / 2, step, dtype=float)


def components(field, theta, phi, basis, folded=False, pole_phi=None):
    """As a writer gives them that folds theta, or that takes `pole_phi` for some samples at the poles."""
    theta, phi = np.broadcast_arrays(theta, phi)
    if folded:
        outside = (theta < 0) | (theta > 180)
        theta, phi = np.where(outside, -theta % 360, theta), phi + 180 * outside
    if pole_phi is not None:
        angle, every = pole_phi
        chosen = np.abs(np.sin(np.radians(theta))) < 1e-9
        chosen[chosen] = np.arange(chosen.sum()) % every == 0
        phi = np.where(chosen, angle, phi)
    return samples.components(field, theta, phi, basis)


def grid_text(x, y, parts, basis, igrid=7):
    head = f"grid\n++++\n1\n1 {ICOMP[basis]} 2 {igrid}\n0 0\n{x[0]} {y[0]} {x[-1]} {y[-1]}\n"
    return f"{head}{len(x)} {len(y)} 0\n{rows(*parts)}"


def cuts_text(swept, fixed, parts, basis, icut):
    head = f"cut\n{swept[0]} {swept[1] - swept[0]} {len(swept)} {{}} {ICOMP[basis]} {icut} 2\n"
    return "".join(head.format(angle) + rows(a, b) for angle, a, b in zip(fixed, *parts, strict=True))


def theta_phi_text(kind, theta, phi, parts, basis):
    """`parts` are (theta, phi)."""
    if kind == "grid":
        return grid_text(phi, theta, parts, basis)
    if kind == "conical":
        return cuts_text(phi, theta, parts, basis, 2)
    if kind == "polar":
        return cuts_text(theta, phi, [part.T for part in parts], basis, 1)
    if kind == "cst":
        names = samples.CST_NAMES.get(basis, ("Right", "Left"))
        return samples.cst_table(("Theta", "Phi"), (theta[:, None], phi), names, parts, "Dir.", "dBi")
    a, b = {"polar": ("etheta", "ephi"), "linear": ("ex", "ey")}.get(basis, ("rhcp", "lhcp"))
    columns = [f(part) for part in parts for f in (lambda z: 20 * np.log10(abs(z) + 1e-12), np.angle)]
    header = f"theta,phi,{a}_dbi,{a}_phase_rad,{b}_dbi,{b}_phase_rad\n"
    return header + rows(theta[:, None], phi, *columns, separator=",")


def read_back(text):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(unconfirmed|of its main beam)")
        return loaded(saved(Path(folder), "horn", text), normalization="file")


RANGES = [
    (span(0, 180), span(0, 360)),
    (span(0, 180), span(-180, 170)),
    (span(0, 180)[::-1], span(35, 385)[::-1]),
    (span(-180, 180), span(0, 170)),
    (span(-180, 180), span(-90, 90)),
    (span(-180, 180), span(0, 360)),
    (span(-175, 175), span(0, 170)),
    (span(0, 360), span(0, 180)),
    (span(0, 350), span(180, 350)),
    (span(-90, 270), span(0, 170)),
]
POLE_PHIS = st.none() | st.tuples(st.sampled_from([0, 90, 180, 37.3]), st.sampled_from([1, 2, 7]))


@pytest.mark.parametrize("kind", ["grid", "polar", "conical", "cst", "csv"])
@given(
    st.sampled_from(list(FEEDS)),
    st.sampled_from(RANGES),
    st.sampled_from(list(ICOMP)),
    st.booleans(),
    POLE_PHIS,
)
@settings(max_examples=12)
@example("linear", RANGES[4], "polar", True, (0, 2))
@example("circular", RANGES[0], "polar", False, (37.3, 1))
def test_theta_and_phi_over_any_range(kind, feed, angles, basis, folded, pole_phi):
    theta, phi = angles
    parts = components(FEEDS[feed], theta[:, None], phi, basis, folded, pole_phi)
    pattern = read_back(theta_phi_text(kind, theta, phi, parts, basis))
    assert error_db(pattern(DIRECTIONS), FEEDS[feed](DIRECTIONS)) < -55


@pytest.mark.parametrize("kind", ["cst", "csv"])
@pytest.mark.parametrize("pole_phi", [None, (0, 1)])
def test_circular_components_about_theta_and_phi(kind, pole_phi):
    theta, phi = RANGES[3]
    parts = components(lopsided, theta[:, None], phi, "polar circular", True, pole_phi)
    pattern = read_back(theta_phi_text(kind, theta, phi, parts, "polar circular"))
    assert error_db(pattern(DIRECTIONS), lopsided(DIRECTIONS)) < -80


# Longitudes, latitudes, and the half angle that they cover.
LATITUDE_RANGES = [
    (span(-180, 180), span(-90, 90), 180),
    (span(0, 360), span(-90, 90), 180),
    (span(0, 350), span(-90, 90)[::-1], 180),
    (span(-360, 0)[::-1], span(-90, 90), 180),
    (span(0, 357, 7), span(-90, 90), 180),
    (span(-90, 90), span(-180, 180), 180),
    (span(0, 170), span(0, 350), 180),
    (span(0, 360), span(0, 360), 180),
    (span(300, 420), span(-70, 70), 60),
    (span(-60, 60), span(0, 360), 60),
    (span(-60, 60), span(-100, 100), 60),
]


def projected_text(field, x, y, igrid, basis, pole_phi):
    across, up = np.meshgrid(x, y)
    u, v, w = samples.GRID_DIRECTIONS[igrid](*((across, up) if igrid == 1 else np.radians([across, up])))
    theta, phi = np.degrees(np.arctan2(np.hypot(u, v), w)), np.degrees(np.arctan2(v, u))
    return grid_text(x, y, components(field, theta, phi, basis, pole_phi=pole_phi), basis, igrid)


@pytest.mark.parametrize(
    "ranges", LATITUDE_RANGES, ids=lambda r: f"{r[0][0]}:{r[0][-1]},{r[1][0]}:{r[1][-1]}"
)
@given(st.sampled_from([4, 6, 9, 10]), st.sampled_from(list(FEEDS)), st.sampled_from(list(ICOMP)), POLE_PHIS)
@settings(max_examples=4)
def test_azimuth_and_elevation_over_any_range(ranges, igrid, feed, basis, pole_phi):
    longitudes, latitudes, cone = ranges
    x, y = (longitudes, latitudes) if igrid in (4, 9) else (latitudes, longitudes)
    pattern = read_back(projected_text(FEEDS[feed], x, y, igrid, basis, pole_phi))
    assert np.degrees(pattern.theta_max) == pytest.approx(cone, abs=1e-3)
    inside = DIRECTIONS[DIRECTIONS[:, 2] >= np.cos(pattern.theta_max)]
    assert error_db(pattern(inside), FEEDS[feed](inside)) < -55


@pytest.mark.parametrize("igrid", [4, 9])
def test_a_shorter_step_beside_the_axis_does_not_turn_its_sample(igrid):
    text = projected_text(FEEDS["circular"], span(0, 357, 7), span(-90, 90), igrid, "polar", (90, 1))
    assert error_db(read_back(text)(DIRECTIONS), FEEDS["circular"](DIRECTIONS)) < -55


@given(st.sampled_from([1, 5]), st.sampled_from(list(FEEDS)), st.sampled_from(list(ICOMP)), POLE_PHIS)
@settings(max_examples=10)
def test_uv_and_polar_grids_with_any_axis_sample(igrid, feed, basis, pole_phi):
    x = np.linspace(-0.7, 0.7, 21) if igrid == 1 else span(-45, 45, 5)
    inside = DIRECTIONS[DIRECTIONS[:, 2] > 0.75]
    pattern = read_back(projected_text(FEEDS[feed], x, x[::-1], igrid, basis, pole_phi))
    assert error_db(pattern(inside), FEEDS[feed](inside)) < -70


AXIS_ROW = {"theta": span(0, 180, 5), "phi": span(0, 360), "pole_phi": (0, 1)}


@pytest.mark.parametrize(
    ("kind", "layout"),
    [
        ("grid", {"theta": span(-180, 180, 5), "phi": span(-90, 90), "folded": True}),
        ("grid", {"theta": span(0, 360, 5), "phi": span(0, 180), "folded": True}),
        ("grid", {"theta": span(-180, 180, 5), "phi": span(0, 170), "folded": True}),
        ("grid", AXIS_ROW | {"pole_phi": (0, 3)}),
        ("conical", AXIS_ROW),
    ],
)
def test_a_cos_10_feed_as_grasp_writes_it_has_its_gain(tmp_path, kind, layout):
    theta, phi = layout["theta"], layout["phi"]
    parts = components(cos_q(10), basis="polar", **(layout | {"theta": theta[:, None]}))
    found = describe_feed(str(saved(tmp_path, "horn", theta_phi_text(kind, theta, phi, parts, "polar"))))
    assert found.figures[0].peak_gain_dbi == pytest.approx(10 * np.log10(42), abs=1e-4)
    assert found.notes == ()
    assert ("folded direction" if "folded" in layout else "writer's own phi") in found.facts["used"]


@pytest.mark.parametrize(("kind", "folded"), [("grid", True), ("polar", False)])
def test_a_null_on_the_axis_leaves_the_convention_to_the_format(kind, folded):
    def difference(d):
        return (d[..., :1] + 0.02) * cos_q(8)(d)

    theta, phi = span(-180, 180, 5), span(0, 170)
    text = theta_phi_text(
        kind, theta, phi, components(difference, theta[:, None], phi, "polar", folded), "polar"
    )
    with pytest.warns(GrecoWarning, match="does not lie along"):
        assert error_db(read_back(text)(DIRECTIONS), difference(DIRECTIONS)) < -70


def test_a_table_may_give_each_pole_once(tmp_path):
    header, *lines = samples.csv().splitlines()
    angles = np.array([line.split(",")[:2] for line in lines], float)
    kept = [line for line, (theta, phi) in zip(lines, angles, strict=True) if theta % 180 or phi == 40]
    pattern = loaded(saved(tmp_path, "horn.csv", "\n".join([header, *kept])))
    assert error_db(pattern(DIRECTIONS), lopsided(DIRECTIONS)) < -80


def test_faults_that_are_no_convention_still_show():
    theta, phi = span(0, 180, 5), span(0, 350)
    ludwig3 = components(lopsided, theta[:, None], phi, "linear")
    with pytest.raises(InputError, match="disagree on the axis"):
        read_back(grid_text(phi, theta, ludwig3, "polar"))
    drift = np.exp(0.1j * np.cos(np.radians(3 * phi)))
    drifting = [part * drift for part in components(cos_q(polarization="rhcp"), theta[:, None], phi, "polar")]
    with pytest.warns(GrecoWarning, match="disagree on the axis"):
        read_back(grid_text(phi, theta, drifting, "polar"))
    with pytest.raises(InputError, match="does not surround"):
        read_back(projected_text(lopsided, span(0, 300), span(-90, 90), 9, "linear", None))


def test_azimuths_0_and_360_that_differ_give_a_warning():
    x, y = span(0, 360), span(-90, 90)
    parts = np.array([np.ones((len(y), len(x))), np.zeros((len(y), len(x)))], complex)
    parts[0, 5, -1] = 0.9
    with pytest.warns(GrecoWarning) as caught:
        read_back(grid_text(x, y, parts, "linear", 9))
    assert any("gives twice differ by -2" in str(each.message) for each in caught)


@pytest.mark.parametrize("step_deg", [3.5, 0.5])
def test_a_beam_narrower_than_its_rings_is_read_with_an_axis_ring_that_repeats_one_value(tmp_path, step_deg):
    lines = []
    for theta in np.arange(0, 7.1, step_deg):
        phi, level = np.radians(np.arange(0, 361, 2)) * bool(theta), 92 * np.exp(-((theta / 2) ** 2))
        lines += [
            f"ring\n0 2 181 {theta} 1 2 2",
            *(f"{level * np.cos(p)} 0 {-level * np.sin(p)} 0" for p in phi),
        ]
    (path := tmp_path / "rings.cut").write_text("\n".join(lines))
    pattern = load_file(FileFeed(kind="file", path=path), [10.0])[0].pattern
    assert pattern(np.array([[0, 0, 1.0]]))[0] == pytest.approx([92, 0, 0], abs=1e-3)
