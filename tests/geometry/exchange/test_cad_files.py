import re
import sys

import numpy as np
import pytest
import shapely

from greco_opt.base.errors import GrecoWarning, InputError
from greco_opt.formats.shapes import cad
from greco_opt.geometry.exchange.export import export_surface
from greco_opt.geometry.exchange.file_fields import as_height_field
from greco_opt.geometry.exchange.files import load_mesh, load_surface
from greco_opt.geometry.reflector import Reflector
from greco_opt.geometry.rims.ellipse import EllipseRim
from greco_opt.geometry.surfaces.height_field import Paraboloid
from tests.geometry import shapes

WAVELENGTH = 0.01


def check_cube(mesh, side):
    assert np.ptp(mesh.vertices, axis=0) == pytest.approx([side] * 3)
    a, b, c = mesh.vertices[mesh.triangles.T]
    assert np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2 == pytest.approx(6 * side**2)
    np.testing.assert_allclose(np.abs(mesh.normals).max(axis=1), 1)


def test_opencascade_prints_nothing(tmp_path, capfd):
    path = shapes.write_cube(tmp_path / "cube.IGS", 0.1)
    capfd.readouterr()
    check_cube(load_mesh(path, None, WAVELENGTH), 0.1)
    assert capfd.readouterr() == ("", "")


def test_a_real_iges_cube(shared_data, cad_in_process):
    check_cube(load_mesh(shared_data / "geometry" / "cube_10x10.igs", None, WAVELENGTH), 0.01)


def test_a_step_sphere_has_exact_normals_even_at_its_pole(tmp_path, cad_in_process):
    mesh, rim = load_surface(shapes.write_sphere(tmp_path / "a.step", 0.4, 0.1), None, WAVELENGTH, None)
    radii = (mesh.vertices - (0, 0, 0.4)) / 0.4
    assert rim is None
    assert np.abs(np.cross(mesh.normals, radii)).max() < 1e-7
    field, rim = as_height_field(mesh, WAVELENGTH, None)
    xy = rim.lattice(30)
    assert np.abs(field.at(xy).z - shapes.sphere_height(0.4)(*xy.T)).max() < 5e-5 * WAVELENGTH


def test_a_trimmed_spline_face_keeps_its_outline_and_hole(tmp_path, cad_in_process):
    rim = EllipseRim((0.3, 0), (0.2, 0.15), 0.3, 0.05)
    export_surface(Reflector.of(Paraboloid(0.5), rim), tmp_path / "a.igs", WAVELENGTH)
    mesh, _ = load_surface(tmp_path / "a.igs", None, WAVELENGTH, None)
    assert shapely.area(shapely.polygons(mesh.vertices[mesh.triangles])).sum() == pytest.approx(
        rim.area, rel=2e-4
    )
    np.testing.assert_allclose(mesh.vertices, Paraboloid(0.5).points(mesh.vertices[:, :2]), atol=1e-8)


def test_step_units_are_honoured_and_asked_for(tmp_path, cad_in_process):
    text = shapes.write_cube(tmp_path / "a.step", 0.1).read_text()
    (tmp_path / "cm.step").write_text(text.replace(".MILLI.", ".CENTI."), encoding="utf-16")
    with pytest.warns(GrecoWarning, match="it is in cm, but its length_unit says mm"):
        check_cube(load_mesh(tmp_path / "cm.step", 0.001, WAVELENGTH), 1.0)
    (tmp_path / "none.step").write_text(re.sub(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\s*\(\([^)]*\)\)", "", text))
    with pytest.raises(InputError, match="does not state its unit"):
        load_mesh(tmp_path / "none.step", None, WAVELENGTH)
    check_cube(load_mesh(tmp_path / "none.step", 0.01, WAVELENGTH), 1.0)
    (tmp_path / "m.step").write_text(text.replace(".MILLI.", "$").replace("100.", "1500."))
    with pytest.raises(InputError, match="read in m, is 1,500 m across"):
        load_mesh(tmp_path / "m.step", None, WAVELENGTH)


@pytest.mark.parametrize("name", ["a.step", "a.igs"])
def test_a_file_that_lost_its_end_or_its_middle_is_refused(tmp_path, name, cad_in_process):
    path = shapes.write_cube(tmp_path / name, 0.1)
    lines = path.read_text().splitlines(keepends=True)
    for kept in (lines[:-9], lines[:60] + lines[80:]):
        path.write_text("".join(kept))
        with pytest.raises(InputError, match=r"is (truncated|damaged)"):
            load_mesh(path, None, WAVELENGTH)
    path.write_text("a drawing\n")
    with pytest.raises(InputError, match=r"is not an? (STEP|IGES) file"):
        load_mesh(path, None, WAVELENGTH)


@pytest.mark.parametrize(
    ("fate", "cause"), [("os._exit(9)", "stopped on it"), ("time.sleep(9)", "did not finish")]
)
def test_a_crash_or_hang_of_opencascade_is_an_input_error(tmp_path, monkeypatch, fate, cause):
    path, run = shapes.write_cube(tmp_path / "a.step", 0.1), cad.subprocess.run
    program = f"import os, sys, time; open(os.path.join(sys.argv[1], 'started'), 'w'); {fate}"
    monkeypatch.setattr(
        cad.subprocess, "run", lambda line, **keys: run([sys.executable, "-c", program, line[-1]], **keys)
    )
    monkeypatch.setattr(cad, "TIME_LIMIT_S", 0.2 if "sleep" in fate else 60)
    with pytest.raises(InputError, match=cause):
        load_mesh(path, None, WAVELENGTH)


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    path = shapes.write_cube(tmp_path / "a.step", 0.1)
    monkeypatch.setitem(sys.modules, "OCP", None)
    with pytest.raises(InputError, match=r"greco-opt\[cad\]"):
        load_mesh(path, None, WAVELENGTH)


@pytest.mark.parametrize("suffix", [".step", ".igs"])
def test_a_curve_that_bounds_no_face_is_named(tmp_path, cad_in_process, suffix):
    from OCP.BRep import BRep_Builder
    from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeEdge
    from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox
    from OCP.gp import gp_Pnt
    from OCP.TopoDS import TopoDS_Compound

    builder, model = BRep_Builder(), TopoDS_Compound()
    builder.MakeCompound(model)
    builder.Add(model, BRepPrimAPI_MakeBox(100, 100, 100).Shape())
    builder.Add(model, BRepBuilderAPI_MakeEdge(gp_Pnt(0, 0, 0), gp_Pnt(0, 0, 300)).Edge())
    with pytest.warns(GrecoWarning, match="curves that bound no face"):
        load_mesh(shapes.write_cad(tmp_path / f"a{suffix}", model), None, 0.01)


@pytest.mark.parametrize(
    ("suffix", "old", "new", "words"),
    [
        (".igs", ",1.,2,2HMM", ",2.,2,2HMM", "model scale of 2"),
        (".igs", ",2,2HMM", ",2,2HCM", "unit name 'CM'"),
        (".igs", "00000000D0000001", "01000000D0000001", "hidden faces count"),
        (".step", "ENDSEC;\nEND-ISO", "#9000 = INVISIBILITY((#10));\nENDSEC;\nEND-ISO", "hidden faces count"),
    ],
)
def test_flags_that_are_not_applied_are_named(tmp_path, cad_in_process, suffix, old, new, words):
    path = shapes.write_cube(tmp_path / f"a{suffix}", 0.1)
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.warns(GrecoWarning, match=words):
        assert np.ptp(load_mesh(path, None, 0.01).vertices) == pytest.approx(0.1)
