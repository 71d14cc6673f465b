"""Reflectors' surfaces in the formats of CAD programs, machine shops and GRASP."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from greco_opt.base.arrays import Floats, Ints
from greco_opt.base.errors import InputError, warn
from greco_opt.base.files import write_atomically
from greco_opt.formats.shapes.cad import CAD_SUFFIXES, Curve, cad_bytes
from greco_opt.formats.shapes.facets import stl_bytes
from greco_opt.formats.shapes.nurbs import Patch, geomdl_json
from greco_opt.formats.shapes.point_table import point_table_text
from greco_opt.formats.shapes.points import rim_text
from greco_opt.formats.shapes.sfc import sfc_text
from greco_opt.geometry.exchange.lathe import revolved_patch
from greco_opt.geometry.exchange.profiles import is_centred_circle
from greco_opt.geometry.exchange.rim_curves import rim_loops
from greco_opt.geometry.frames import ANTENNA_FRAME, Frame
from greco_opt.geometry.meshes.tessellation import chord_sag, triangulate
from greco_opt.geometry.reflector import HeightReflector, MeshReflector, Reflector
from greco_opt.geometry.rims.rim import Rim
from greco_opt.geometry.surfaces.fitting import fit_points
from greco_opt.geometry.surfaces.height_field import HeightField
from greco_opt.geometry.surfaces.net import DEGREE, SplineNet
from greco_opt.geometry.surfaces.profile import Profile

SURFACE_SUFFIXES = (*CAD_SUFFIXES, ".stl", ".sfc", ".rim", ".csv", ".json")
ASSEMBLY_SUFFIXES = (*CAD_SUFFIXES, ".stl")

_MM = 1e-3
# How closely a NURBS must follow a surface that has no such form: the lesser of the two.
_NURBS_METRES = 5e-7
_NURBS_WAVELENGTHS = 1e-5
_STEPS_ACROSS = (100, 600)
_STEPS_PER_FEATURE = 8
_SFC_MARGIN_STEPS = 4


def export_surface(reflector: Reflector, path: Path, wavelength: float) -> None:
    """Write the surface in the format that the extension names. An `.sfc` gets a `.rim` beside it.

    All formats but `.json` hold a subreflector in its own frame, in which it is a surface z(x, y).
    `wavelength`, the shortest in metres, sets how closely facets and fitted patches follow the surface.

    Raises:
        InputError: The extension is unknown, or the format needs a surface z(x, y) and a mesh is none.
    """
    suffix = path.suffix.lower()
    if suffix not in SURFACE_SUFFIXES:
        raise InputError(f"{path} names no surface format. End it in one of {', '.join(SURFACE_SUFFIXES)}.")
    if suffix in ASSEMBLY_SUFFIXES:
        export_assembly([replace(reflector, frame=ANTENNA_FRAME)], path, wavelength)
        return
    smooth = reflector.as_height_field(wavelength)
    surface, rim = smooth.surface, smooth.rim
    if suffix == ".json":
        write_atomically(path, _json(smooth, wavelength))
    elif suffix == ".csv":
        write_atomically(path, point_table_text(_trimmed_mesh(surface, rim, wavelength)[0]))
    elif suffix == ".rim":
        _write_rim(path, rim)
    else:
        x, y = _grid_lines(rim, _step(surface, rim, wavelength), _SFC_MARGIN_STEPS)
        write_atomically(path, sfc_text(x, y, surface.grid(x, y).z))
        _write_rim(path.with_suffix(".RIM" if path.suffix.isupper() else ".rim"), rim)


def export_assembly(reflectors: Sequence[Reflector], path: Path, wavelength: float) -> None:
    """Write the reflectors where they stand in the antenna frame, to a file in `ASSEMBLY_SUFFIXES`."""
    if path.suffix.lower() == ".stl":
        corners = np.concatenate([_facets(each, path, wavelength) for each in reflectors])
        write_atomically(path, stl_bytes(corners / _MM, "Reflector surface from greco-opt, unit: mm"))
        return
    smooth = [each.as_height_field(wavelength) for each in reflectors]
    write_atomically(path, cad_bytes(path, [_face(each, wavelength) for each in smooth]))


def surface_json(reflector: Reflector, wavelength: float) -> str | None:
    """geomdl's JSON of one patch that covers the rim, in metres in the antenna frame. None for a mesh."""
    return _json(reflector, wavelength) if isinstance(reflector, HeightReflector) else None


def _json(reflector: HeightReflector, wavelength: float) -> str:
    surface, rim, frame = reflector.surface, reflector.rim, reflector.frame
    patch = revolved_patch(surface, rim) if isinstance(surface, Profile) else _nurbs(surface, rim, wavelength)
    return geomdl_json(_placed(patch, frame), is_placed=frame is not ANTENNA_FRAME)


def _face(reflector: HeightReflector, wavelength: float) -> tuple[Patch, list[list[Curve]]]:
    """A patch in the antenna frame, and the loops that trim it. A round profile needs none."""
    surface, rim = reflector.surface, reflector.rim
    if isinstance(surface, Profile) and is_centred_circle(rim):
        return _placed(revolved_patch(surface, rim), reflector.frame), []
    return _placed(_nurbs(surface, rim, wavelength), reflector.frame), rim_loops(rim)


def _placed(patch: Patch, frame: Frame) -> Patch:
    return replace(patch, points=frame.from_local(patch.points))


def _nurbs(surface: HeightField, rim: Rim, wavelength: float) -> Patch:
    """The surface as a patch whose u and v are x and y: exact for a net, a paraboloid or a plane."""
    net = surface if isinstance(surface, SplineNet) else _fitted_net(surface, rim, wavelength)
    net = _covering(net, rim)
    along_x, along_y = net.axes
    x, y = np.meshgrid(along_x.control_positions, along_y.control_positions, indexing="ij")
    points = np.dstack([x, y, net.heights])
    return Patch((DEGREE, DEGREE), (along_x.knots, along_y.knots), points, np.ones(x.shape))


def _covering(net: SplineNet, rim: Rim) -> SplineNet:
    """The same surface on a net that holds the rim. Where it falls short, its end pieces gain a span."""
    if (np.subtract(net.bounds, rim.bounds) * (-1, -1, 1, 1)).min() >= 0:
        return net
    spans = np.array([axis.span for axis in net.axes])
    wider = SplineNet(tuple(np.add(net.bounds, np.r_[-spans, spans])), np.zeros(np.add(net.heights.shape, 2)))
    along_x, along_y = wider.axes
    x, y = along_x.control_positions, along_y.control_positions
    heights = np.linalg.solve(along_y.basis(y), np.linalg.solve(along_x.basis(x), net.grid(x, y).z).T).T
    return _covering(SplineNet(wider.bounds, heights), rim)


def _fitted_net(surface: HeightField, rim: Rim, wavelength: float) -> SplineNet:
    tolerance = min(_NURBS_METRES, _NURBS_WAVELENGTHS * wavelength)
    for across in (40, 120, 300):
        # The target is an RMS, and the largest error is a few times that.
        fit = fit_points(surface.points(rim.lattice(across)), rim.bounds, tolerance / 20)
        if fit.largest <= tolerance and fit.rms <= tolerance / 20:
            break
    if fit.largest > 2 * tolerance:
        warn(f"The exported NURBS lies up to {fit.largest * 1e6:.2g} µm from the surface.")
    return fit.net


def _step(surface: HeightField, rim: Rim, wavelength: float) -> float:
    """A spacing at which flat facets keep close to the surface, and its finest detail is sampled well."""
    xy, nudge = rim.lattice(_STEPS_ACROSS[0]), 1e-4 * rim.diameter
    here, right, up = (surface.at(xy + offset) for offset in ((0, 0), (nudge, 0), (0, nudge)))
    bend = np.abs(right.dzdx - here.dzdx) + np.abs(up.dzdy - here.dzdy) + 2 * np.abs(up.dzdx - here.dzdx)
    flat_enough = math.sqrt(8 * chord_sag(rim.diameter, wavelength) * nudge / max(bend.max(), 1e-30))
    step = min(flat_enough, surface.feature_size / _STEPS_PER_FEATURE)
    return min(max(step, rim.diameter / _STEPS_ACROSS[1]), rim.diameter / _STEPS_ACROSS[0])


def _grid_lines(rim: Rim, step: float, margin: int) -> tuple[Floats, Floats]:
    """Even lines in x and y, at most `step` apart, that pass the rim's bounds by `margin` steps."""
    x, y = (
        np.linspace(
            low - margin * step, high + margin * step, math.ceil((high - low) / step) + 2 * margin + 1
        )
        for low, high in zip(rim.bounds[:2], rim.bounds[2:], strict=True)
    )
    return x, y


def _trimmed_mesh(surface: HeightField, rim: Rim, wavelength: float) -> tuple[Floats, Ints]:
    """Vertices (n, 3) on the surface, the rim's among them, and triangles that face +z."""
    region = rim.polygon.simplify(chord_sag(rim.diameter, wavelength) / 4)
    xy, triangles = triangulate(region, *_grid_lines(rim, _step(surface, rim, wavelength), 1))
    return surface.points(xy), triangles


def _facets(reflector: Reflector, path: Path, wavelength: float) -> Floats:
    """(triangle, corner, 3), in the antenna frame."""
    if isinstance(reflector, MeshReflector):
        if reflector.rim is not None:
            warn(f"{path} holds the whole mesh: one that is not smooth is not trimmed to its rim.")
        return reflector.surface.vertices[reflector.surface.triangles]
    assert isinstance(reflector, HeightReflector)
    vertices, triangles = _trimmed_mesh(reflector.surface, reflector.rim, wavelength)
    return reflector.frame.from_local(vertices)[triangles]


def _write_rim(path: Path, rim: Rim) -> None:
    outline = shapely.Polygon(rim.outline).simplify(2e-6 * rim.diameter)
    # Other programs interpolate ρ(φ) between the points, and would round off a polygon's bare corners.
    outline = outline.segmentize(max(rim.diameter / 200, outline.length / 4000))
    write_atomically(path, rim_text(shapely.get_coordinates(outline)[:-1]))
    if rim.polygon.interiors:
        size = f" of {rim.hole_diameter:.6g} m" if rim.hole_diameter else ""
        warn(f"{path} holds the outline alone, as the format does. Declare the hole{size} beside it.")
