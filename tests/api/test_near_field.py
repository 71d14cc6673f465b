import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

import greco_opt
from greco_opt import GrecoWarning, InputError, Spec
from greco_opt.cli.main import app
from greco_opt.em import near_field as solver
from tests.chain_samples import dual
from tests.validation.direct_chain import error_db

WAVELENGTH = 0.0299792458
DISH = Spec(
    length_unit="cm",
    frequencies_ghz=[10.0, 11.0],
    reflector={
        "surface": {"kind": "paraboloid", "focal_length": 15},
        "rim": {"kind": "circle", "diameter": 30},
    },
    feed={"kind": "gaussian", "taper_db": -12, "taper_angle_deg": 53},
)


def test_one_watt_crosses_a_sphere_round_the_feed():
    cosine, weight = np.polynomial.legendre.leggauss(24)
    phi = np.arange(12)[:, None] * np.pi / 6
    sine = np.sqrt(1 - cosine**2)
    outward = np.stack(np.broadcast_arrays(sine * np.cos(phi), sine * np.sin(phi), cosine), axis=-1)
    alone = greco_opt.with_changes(
        DISH, {"analysis.surface_currents": False, "analysis.edge_currents": "none"}
    )
    near = greco_opt.near_field(alone, 0.07 * outward + (0, 0, 0.15))
    assert near.e.shape == near.h.shape == (2, 12, 24, 3)
    flux = 0.5 * np.sum(np.cross(near.e, near.h.conj()).real * outward, axis=-1)
    assert (flux @ weight).sum(axis=1) * np.pi / 6 * 0.07**2 == pytest.approx(1, abs=1e-3)


def test_a_plate_makes_a_standing_wave_and_a_shadow():
    plate = {"surface": {"kind": "plane"}, "rim": {"kind": "circle", "diameter": 20.5}}
    spec = Spec(
        length_unit="wavelength", frequencies_ghz=[10.0], reflector=plate, feed={"kind": "plane_wave"}
    )
    points = np.array([[2, 1, 0.75], [2, 1, 1.0], [2, 1, -1.0]]) * WAVELENGTH
    assert np.abs(greco_opt.near_field(spec, points).e[0, :, 0]) == pytest.approx([2, 0, 0], abs=0.2)


def test_a_plane_is_interpolated_to_the_same_field(monkeypatch):
    x, y = np.meshgrid(np.linspace(-0.3, 0.3, 60), np.linspace(-0.2, 0.2, 55))
    points, made = np.stack([x, y, 0.6 + 0.3 * x], axis=-1), []
    original = solver.mirror_field
    monkeypatch.setattr(solver, "mirror_field", lambda *given: made.append(original(*given)) or made[-1])
    monkeypatch.setattr(solver, "_PAIRS_PER_CELL", 10)
    plane, few = greco_opt.near_field(DISH, points), greco_opt.near_field(DISH, points[::9, ::7])
    assert [each.multilevel is not None for each in made] == [True, True, False, False]
    assert error_db(plane.e[:, ::9, ::7], few.e) < -60


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (
            np.array([[0, 0, 90], [19, 0, 19**2 / 64 + 0.3]]) * WAVELENGTH,
            "1 of the points .* the main reflector",
        ),
        (np.array([29.3, 0, 29**2 / 64]) * WAVELENGTH, "the main reflector"),
        (np.multiply(dual()["subreflector"][0]["origin"], WAVELENGTH), "subreflector #1"),
        (np.multiply(dual()["feed"]["position"], WAVELENGTH), "the feed"),
        ([0, 0, np.nan], "NaN"),
        ([0, 0, 1e30], "use analyze"),
        ([[0, 0], [1, 1]], "last axis"),
        ([[0, 0, 1], [1]], "unequal"),
        ("here", "real numbers"),
        (np.broadcast_to(np.ones(3), (2_000_001, 3)), "exceed the limit"),
    ],
)
def test_refused_points(points, message):
    with pytest.raises(InputError, match=message):
        greco_opt.near_field(Spec(**dual()), points)


def test_no_points():
    assert greco_opt.near_field(DISH, np.empty((0, 3))).e.shape == (2, 0, 3)


def test_the_command_writes_a_file_and_a_picture(tmp_path):
    (tmp_path / "dish.toml").write_text(greco_opt.dump_spec(DISH))

    def run(name, *flags):
        arguments = ["near-field", str(tmp_path / "dish.toml"), str(tmp_path / name), *flags]
        return CliRunner().invoke(app, arguments, catch_exceptions=False)

    run("front.csv", "--x", "-20:20:5", "--y", "-10:10:3", "--z", "40")
    rows = np.loadtxt(tmp_path / "front.csv", delimiter=",", skiprows=1)
    near = greco_opt.near_field(DISH, rows[:15, 1:4])
    assert rows[:, 0].tolist() == [10] * 15 + [11] * 15 and rows[0, 1:4] == pytest.approx([-0.2, -0.1, 0.4])
    assert error_db(rows[:, 4:10:2] + 1j * rows[:, 5:10:2], near.e.reshape(-1, 3)) < -60
    assert Image.open(tmp_path / "front.png").size[0] > 1000

    side = "--x", "-20:20:9", "--z", "-5:30:8"
    with pytest.raises(InputError, match="--skip-near"):
        run("side.npz", *side)
    assert not list(tmp_path.glob("side.*"))
    with pytest.warns(GrecoWarning, match="written as nan"):
        run("side.npz", *side, "--skip-near")
    blank = np.isnan(np.load(tmp_path / "side.npz")["e"][0, :, :, 0])
    assert blank[4, 1] and blank[4, 4] and not blank[:, -1].any()
    with pytest.raises(InputError, match="A plane needs"):
        run("line.csv", "--x", "0:1:5")
    with pytest.raises(InputError, match=r"\.csv or \.npz"):
        run("side.grd", *side)
