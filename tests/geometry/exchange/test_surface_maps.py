"""Holography maps of a dish 1 m across: heights with blank cells, and departures from the spec's surface."""

import numpy as np
import pytest

import greco_opt
from greco_opt import GrecoWarning, InputError
from greco_opt.build.case import Case
from greco_opt.formats.shapes.sfc import sfc_text

pytestmark = pytest.mark.filterwarnings("error::greco_opt.base.errors.GrecoWarning")

SPEC = greco_opt.Spec(
    length_unit="m",
    frequencies_ghz=[3.0],
    reflector={
        "surface": {"kind": "paraboloid", "focal_length": 0.4},
        "rim": {"kind": "circle", "diameter": 1},
    },
    feed={"kind": "cos_q", "q": 2},
)
AXIS = np.linspace(-0.6, 0.6, 25)
X, Y = np.meshgrid(AXIS, AXIS, indexing="ij")
OUTSIDE = np.hypot(X, Y) > 0.53


def departure(x, y):
    return 0.008 * (x**2 - y**2) + 0.004 * x**3


def height(x, y):
    return (x**2 + y**2) / 1.6 + departure(x, y)


def saved(tmp_path, header, values, blank="nan", is_blank=OUTSIDE):
    cells = np.where(is_blank, blank, values.round(9).astype(str))
    rows = [f"{x:.3f},{y:.3f},{z}" for x, y, z in zip(X.flat, Y.flat, cells.flat, strict=True)]
    (tmp_path / "map.csv").write_text("\n".join([header, *rows]))
    return tmp_path / "map.csv"


def error(path, spec=SPEC, **keys):
    reflector = Case(spec, surface=path, **keys).antenna.reflector
    xy = reflector.rim.lattice(20)
    return np.abs(reflector.surface.at(xy).z - height(*xy.T)).max()


@pytest.mark.parametrize("blank", ["", "nan", "NaN", "#N/A", "-9999", "1e38", "0"])
def test_blank_cells_are_no_heights_and_no_departures(tmp_path, blank):
    assert error(saved(tmp_path, "x_m,y_m,z_m", height(X, Y), blank)) < 2e-6
    assert error(saved(tmp_path, "x_m,y_m,dz_mm", 1000 * departure(X, Y), blank)) < 2e-6


def test_an_sfc_grid_may_have_blank_cells(tmp_path):
    (tmp_path / "map.sfc").write_text(sfc_text(AXIS, AXIS, np.where(OUTSIDE, np.nan, height(X, Y))))
    assert error(tmp_path / "map.sfc") < 2e-6


def test_blank_cells_inside_the_rim_are_named_and_bridged(tmp_path):
    with pytest.warns(GrecoWarning, match="no value at 5 points inside the rim"):
        assert error(saved(tmp_path, "x_m,y_m,z_m", height(X, Y), "", np.hypot(X, Y) < 0.06)) < 2e-6


def test_departures_take_the_unit_of_x_and_y_unless_they_state_one(tmp_path):
    assert error(saved(tmp_path, "x,y,dz", departure(X, Y)), unit="m") < 2e-6
    assert error(saved(tmp_path, "x,y,Δz (µm)", 1e6 * departure(X, Y)), unit="m") < 2e-6
    with pytest.warns(GrecoWarning, match="along \\+z, and not along the normal"):
        assert error(saved(tmp_path, "x_m,y_m,deviation_mm", 1000 * departure(X, Y))) < 2e-6


def test_heights_and_departures_are_not_taken_for_each_other(tmp_path):
    with pytest.raises(InputError, match="look like heights"):
        error(saved(tmp_path, "x_m,y_m,dz_m", height(X, Y)))
    with pytest.warns(GrecoWarning, match="all but flat"):
        error(saved(tmp_path, "x_m,y_m,z_m", departure(X, Y)))
    surface = {"kind": "file", "path": saved(tmp_path, "x_m,y_m,dz_m", departure(X, Y))}
    with pytest.raises(InputError, match="this file as --surface"):
        error(
            None, greco_opt.with_changes(SPEC, {"reflector.surface": surface, "feed.position": [0, 0, 0.4]})
        )


def test_the_design_file_of_an_analysis_holds_the_displaced_surface(tmp_path):
    greco_opt.assess(SPEC, out=tmp_path / "run", surface=saved(tmp_path, "x_m,y_m,dz_m", departure(X, Y)))
    assert error(None, greco_opt.load_spec(tmp_path / "run/design.toml")) < 2e-6
