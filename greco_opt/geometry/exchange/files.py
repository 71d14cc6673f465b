"""Surfaces, bodies and rims from the files that users bring."""

from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.base.conventions import MAX_RIM_POINTS, MAX_WAVELENGTHS
from greco_opt.base.errors import InputError, held_warnings, warn
from greco_opt.base.reading import Reading, collecting_readings, note_reading
from greco_opt.formats.shapes.cad import CAD_SUFFIXES, read_cad
from greco_opt.formats.shapes.facets import read_obj, read_stl
from greco_opt.formats.shapes.length_unit import choose_unit, unit_name
from greco_opt.formats.shapes.nurbs import Patch, geomdl_patches, read_geomdl_json
from greco_opt.formats.shapes.point_table import holds_departures, read_departures, read_point_table
from greco_opt.formats.shapes.points import Points, read_rim
from greco_opt.formats.shapes.profile_table import holds_profile, read_profile
from greco_opt.formats.shapes.sfc import read_sfc
from greco_opt.formats.text.numbers import plain_suffix
from greco_opt.geometry.exchange.file_fields import (
    as_net,
    check_facets,
    check_few_facets,
    check_gaps,
    exact_net,
    field_from_mesh,
)
from greco_opt.geometry.exchange.point_fields import field_from_grid, field_from_points, measured_rows
from greco_opt.geometry.exchange.profiles import profile_through, with_rim
from greco_opt.geometry.meshes.mesh import TriangleMesh
from greco_opt.geometry.meshes.normals import mesh_from_facets
from greco_opt.geometry.meshes.tessellation import (
    SAG_SHARE_OF_SIZE,
    SAG_WAVELENGTHS,
    tessellate,
    without_degenerates,
)
from greco_opt.geometry.meshes.topology import close_seams
from greco_opt.geometry.rims.rim import Rim
from greco_opt.geometry.surfaces.height_field import HeightField
from greco_opt.geometry.surfaces.profile import Profile
from greco_opt.geometry.surfaces.strays import far_from_the_rest

MAX_METRES = 600.0
SMALLEST_WAVELENGTHS = 0.25

_MESH_SUFFIXES = (".json", ".stl", ".obj", *CAD_SUFFIXES)
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xyz", ".asc")
# A surface may be a parent several rims wide. The least slip of a unit is 10 times, and the next 25.4.
_USUAL_PARENT_RIMS, _MAX_PARENT_RIMS = 8, 20

Loaded = tuple[HeightField | TriangleMesh, Rim | None]


def load_surface(path: Path, unit_m: float | None, wavelength: float, rim: Rim | None) -> Loaded:
    """A reflector's surface in metres, and its rim: the one given or, for grids and points, their own.

    It is a height field wherever it has a rim and is smooth inside it, and otherwise a mesh.

    Args:
        path: A CAD, mesh, `.sfc`, point or geomdl file.
        unit_m: The file's length unit in metres, or None to take the one that it states.
        wavelength: The shortest in metres. It sets how closely the file is followed.
        rim: The declared rim, if any.

    Raises:
        InputError: The file is unreadable, has no known unit, is of an unlikely size or misses the rim.
    """
    return _cached(_load_surface, path, unit_m, wavelength, rim)


def load_profile(path: Path, unit_m: float | None, wavelength: float) -> Profile:
    """z(ρ) in metres, from a table of radii and heights. Arguments and errors are those of `load_surface`."""
    return _cached(_load_profile, path, unit_m, wavelength)


def load_departures(path: Path, unit_m: float | None, wavelength: float, rim: Rim) -> HeightField:
    """dz(x, y) in metres, from a file that `is_departures`. The rest is as for `load_surface`."""
    return _cached(_load_departures, path, unit_m, wavelength, rim)


def is_departures(path: Path) -> bool:
    """Whether a file is a table of x, y and dz, which only another surface gives a meaning."""
    return plain_suffix(path) in _TABLE_SUFFIXES and _cached(holds_departures, path)


def is_tabulated(path: Path) -> bool:
    """Whether a surface file lists heights at points, and is no CAD or mesh file."""
    return plain_suffix(path) not in _MESH_SUFFIXES


def load_mesh(path: Path, unit_m: float | None, wavelength: float) -> TriangleMesh:
    """A body in metres, from a CAD or mesh file. Arguments and errors are those of `load_surface`."""
    return _cached(_load_body, path, unit_m, wavelength)


def load_rim_points(path: Path, unit_m: float | None) -> Floats:
    """An outline (point, 2) in metres, from a `.rim` file or a table of x, y."""
    return _cached(_load_rim_points, path, unit_m).copy()


def from_geomdl(surface: Any, wavelength: float, rim: Rim | None) -> Loaded:
    """`load_surface` for a geomdl surface in metres, or a container or list of them."""
    patches = geomdl_patches(surface)
    _check_scale(_points(patches), 1.0, wavelength, "The surface", rim)
    return _from_patches(patches, wavelength, rim, "The surface")


def is_untrimmed(surface: Any) -> bool:
    """Whether a file or geomdl surface is a bare rectangle of heights, like surface.json or an `.sfc`."""
    if not isinstance(surface, Path):
        patches = geomdl_patches(surface)
    elif plain_suffix(surface) == ".json":
        patches = read_geomdl_json(surface)[0]
    else:
        return plain_suffix(surface) == ".sfc" and not isinstance(read_sfc(surface), Points)
    return len(patches) == 1 and not (patches[0].keep or patches[0].cut) and as_net(patches[0]) is not None


class _Call:
    """A loader's arguments, compared by the file's state and the rim's shape."""

    def __init__(self, load: Callable[..., Any], path: Path, *arguments: Any) -> None:
        self.run = partial(load, path, *arguments)
        state = path.stat()
        shapes = [item.polygon.wkb if isinstance(item, Rim) else item for item in arguments]
        self.key = (load, path.absolute(), state.st_size, state.st_mtime_ns, state.st_ctime_ns, *shapes)

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Call) and self.key == other.key


def _cached(load: Callable[..., Any], path: Path, *arguments: Any) -> Any:
    """Load a file once for as long as it is unchanged. Its warnings and reading are reported every time."""
    try:
        call = _Call(load, path, *arguments)
    except OSError:
        return load(path, *arguments)  # The reader says what is wrong with the path.
    loaded, caught, readings = _run(call)
    for reading in readings:
        note_reading(path, reading.used, reading.ignored)
    for message in caught:
        warn(message)
    return loaded


@lru_cache(maxsize=8)
def _run(call: _Call) -> tuple[Any, list[str], list[Reading]]:
    with held_warnings() as caught, collecting_readings() as readings:
        return call.run(), caught, readings


def _load_surface(path: Path, unit_m: float | None, wavelength: float, rim: Rim | None) -> Loaded:
    name, suffix = str(path), _suffix(path, "a surface", (*_MESH_SUFFIXES, ".sfc", *_TABLE_SUFFIXES))
    if suffix in _MESH_SUFFIXES:
        shape, unit = _read_shape(path, unit_m, wavelength)
        _check_scale(_points(shape), unit, wavelength, name, rim)
        if not isinstance(shape, TriangleMesh):
            return _from_patches(shape, wavelength, rim, name)
        if suffix not in CAD_SUFFIXES:
            check_few_facets(shape, wavelength, name)
        return _from_mesh(shape, wavelength, rim, name)

    if suffix in _TABLE_SUFFIXES and holds_profile(path):
        return with_rim(_load_profile(path, unit_m, wavelength), rim, name)
    if is_departures(path):
        raise InputError(
            f"{path} holds departures, and no heights z. Give the spec the surface that they depart from, "
            "and this file as --surface."
        )
    data = read_sfc(path) if suffix == ".sfc" else read_point_table(path, "xyz")
    unit = choose_unit(path, data.unit, unit_m)
    if isinstance(data, Points):
        return _from_points(data, unit, unit, wavelength, rim, name)
    x, y, z = data.x * unit, data.y * unit, data.z * unit
    low, high = np.quantile(z, (0.1, 0.9))
    _check_scale(np.array([[x[0], y[0], low], [x[-1], y[-1], high]]), unit, wavelength, name, rim)
    if rim is None and path.with_suffix(".rim").exists():
        warn(f"{path} is used as its whole rectangle. To use the .rim beside it, give reflector.rim.")
    return field_from_grid(x, y, z, data.lines, rim, wavelength, name)


def _load_profile(path: Path, unit_m: float | None, wavelength: float) -> Profile:
    points, stated, lines = read_profile(path)
    unit = choose_unit(path, stated, unit_m)
    profile = profile_through(points * unit, wavelength, lambda row: f"{path}, line {lines[row]}")
    _check_scale(np.concatenate([points, points * (-1, 1)]) * unit, unit, wavelength, str(path))
    return profile


def _load_departures(path: Path, unit_m: float | None, wavelength: float, rim: Rim) -> HeightField:
    data, dz_unit = read_departures(path)
    unit = choose_unit(path, data.unit, unit_m)
    note_reading(path, [f"departures along z from the spec's surface, in {unit_name(dz_unit or unit)}"])
    return _from_points(data, unit, dz_unit or unit, wavelength, rim, str(path))[0]


def _from_points(
    data: Points, unit: float, z_unit: float, wavelength: float, rim: Rim | None, name: str
) -> tuple[HeightField, Rim]:
    points = data.coordinates * (unit, unit, z_unit)
    kept = measured_rows(points, data.lines, rim, name)
    points = points[kept]
    _check_scale(points[~far_from_the_rest(points)], unit, wavelength, name, rim)
    return field_from_points(points, data.lines[kept], rim, wavelength, name)


def _load_body(path: Path, unit_m: float | None, wavelength: float) -> TriangleMesh:
    _suffix(path, "a body", _MESH_SUFFIXES)
    shape, unit = _read_shape(path, unit_m, wavelength)
    _check_scale(_points(shape), unit, wavelength, str(path), smallest=SMALLEST_WAVELENGTHS / 5)
    if isinstance(shape, TriangleMesh):
        return shape
    return _not_empty(tessellate(shape, wavelength, str(path)), str(path))


def _load_rim_points(path: Path, unit_m: float | None) -> Floats:
    is_table = _suffix(path, "a rim", (".rim", *_TABLE_SUFFIXES)) != ".rim"
    points, stated, _ = read_point_table(path, "xy") if is_table else read_rim(path)
    if not 3 <= len(points) <= MAX_RIM_POINTS:
        raise InputError(f"{path} has {len(points):,} points. A rim needs from 3 to {MAX_RIM_POINTS:,}.")
    unit = choose_unit(path, stated, unit_m)
    _check_scale(points * unit, unit, None, str(path))
    return points * unit


def _suffix(path: Path, what: str, known: tuple[str, ...]) -> str:
    suffix = plain_suffix(path)
    if suffix not in known:
        raise InputError(f"{path} cannot be read as {what}. Its name must end in one of {', '.join(known)}.")
    return suffix


def _read_shape(
    path: Path, unit_m: float | None, wavelength: float
) -> tuple[TriangleMesh | list[Patch], float]:
    """A CAD or mesh file's content in metres, and the unit that it was in."""
    suffix = plain_suffix(path)
    if suffix == ".json":
        patches, stated = read_geomdl_json(path)
        unit = choose_unit(path, stated, unit_m if stated else unit_m or 1.0)
        return [patch.scaled(unit) for patch in patches], unit
    if suffix in CAD_SUFFIXES:
        faces, unit = read_cad(path, unit_m, SAG_WAVELENGTHS * wavelength, SAG_SHARE_OF_SIZE)
        if isinstance(faces, Patch):
            return [faces], unit
        mesh = without_degenerates(TriangleMesh(faces.vertices, faces.normals, faces.triangles))
        return close_seams(_not_empty(mesh, str(path)), 2 * faces.sag), unit
    corners, stated = read_stl(path) if suffix == ".stl" else read_obj(path)
    unit = choose_unit(path, stated, unit_m)
    _check_scale(corners.reshape(-1, 3) * unit, unit, None, str(path))
    return _not_empty(mesh_from_facets(corners * unit, wavelength), str(path)), unit


def _points(shape: TriangleMesh | list[Patch]) -> Floats:
    """(point, 3): the vertices, or the control points."""
    if isinstance(shape, TriangleMesh):
        return shape.vertices
    return np.concatenate([patch.points.reshape(-1, 3) for patch in shape])


def _from_patches(patches: list[Patch], wavelength: float, rim: Rim | None, name: str) -> Loaded:
    if rim is not None and len(patches) == 1 and (net := exact_net(patches[0], rim, name)) is not None:
        return net, rim
    return _from_mesh(_not_empty(tessellate(patches, wavelength, name), name), wavelength, rim, name)


def _from_mesh(mesh: TriangleMesh, wavelength: float, rim: Rim | None, name: str) -> Loaded:
    field = None if rim is None else field_from_mesh(mesh, rim, wavelength, name)
    if field is None:
        check_facets(mesh, wavelength, name)
        check_gaps(mesh, rim, name)
    return field or mesh, rim


def _not_empty(mesh: TriangleMesh, name: str) -> TriangleMesh:
    if not len(mesh.triangles):
        raise InputError(f"{name} is empty: nothing in it has any area. Export it again.")
    return mesh


def _check_scale(
    points: Floats,
    unit: float,
    wavelength: float | None,
    name: str,
    rim: Rim | None = None,
    smallest: float = SMALLEST_WAVELENGTHS,
) -> None:
    """Refuse `points` (n, 2 or 3), in metres, whose size shows that they were read in the wrong unit."""
    cure = "Its scale looks wrong: check its length_unit, or the unit that it was exported in."
    if np.abs(points).max() > 1e12:
        raise InputError(
            f"{name} has a coordinate of {np.abs(points).max():.3g} m. It is damaged: export it again."
        )
    size = np.ptp(points, axis=0).max()
    found = f"{name}, read in {unit_name(unit)}, is {size:,.4g} m across"
    if size < 1e-12:
        raise InputError(f"{name} is empty: all its points coincide. Export it again.")
    if size > MAX_METRES:
        raise InputError(f"{found}, above the limit of {MAX_METRES:g} m. {cure}")
    if np.abs(points).max() > 1e4 * size:
        raise InputError(
            f"{found}, and {np.abs(points).max():.3g} m from the origin. Move it to the antenna's frame."
        )
    if wavelength and (size < smallest * wavelength or (rim is None and size > MAX_WAVELENGTHS * wavelength)):
        limits = f"from {smallest:g} to {MAX_WAVELENGTHS:,.0f}"
        raise InputError(
            f"{found}, which is {size / wavelength:,.5g} wavelengths and must be {limits}. {cure}"
        )
    rims = 0 if rim is None else size / rim.diameter
    if rims > _MAX_PARENT_RIMS:
        raise InputError(f"{found}, {rims:,.0f} times its rim, above the limit of {_MAX_PARENT_RIMS}. {cure}")
    if rims > _USUAL_PARENT_RIMS:
        warn(f"{found}, {rims:.0f} times its rim. {cure}")
