"""Tables of points as metrology programs and spreadsheets save them."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from greco_opt.base.arrays import Bools, Floats
from greco_opt.base.errors import InputError, warn
from greco_opt.base.reading import note_reading
from greco_opt.formats.shapes.length_unit import names_other_unit, stated_unit, title_unit
from greco_opt.formats.shapes.points import MAX_POINTS, Points, from_polar
from greco_opt.formats.text.numbering import in_order, is_order, order_column
from greco_opt.formats.text.numbers import numbers_per_line, quoted, read_plain
from greco_opt.formats.text.table import OtherColumn, Table, csv_text, read_table
from greco_opt.formats.text.table_header import find_layout, header_key

_Columns = dict[str, tuple[str, ...]]

POLAR: _Columns = {"rho": ("ρ", "r", "radius", "radial"), "phi": ("theta", "angle", "azimuth", "az")}
# Names of departures that do not say whether they run along z or along the normal.
_DEPARTURES = (
    "dev",
    "deviation",
    "departure",
    "error",
    "residual",
    "displacement",
    "deformation",
    "distortion",
)
_UNDIRECTED = tuple(f"{of}{word}{s}" for of in ("", "surface") for word in _DEPARTURES for s in ("", "s"))
_DZ = ("delta z", "Δz", *(name for word in _DEPARTURES for name in (f"z {word}", f"{word} z")), *_UNDIRECTED)
_NO_DATA_CODES = (-999, -999.9, -999.99, -9999, -9999.9, -99999, -32768, 9999, 99999)
_UNNAMED = [f"column {number}" for number in range(1, 17)]
# Columns that cannot move a point: labels, normals and colours.
HARMLESS = re.compile(
    r"[\W_]*(?:(?:(?:point|pt|target|node|vertex)[\W_]*)?(?:id|no|nr|n|number|index|name|label)?"
    r"|(?:n|normals?)[\W_]*[xyz012]|[xyz][\W_]*normal|[ijk]|[rgb]f?|red|green|blue|alpha|intensity"
    r"|notes?|comments?|remarks?|description|date|time|timestamp)[\W_]*",
    re.I,
)
_HEIGHT = re.compile(r"[\W_]*z(?:[\W_].*)?", re.I)
_OTHER_COORDINATES = re.compile(
    r"\b(?:polar|cylindrical|rho|phi|theta|azimuth|easting|northing|[uvw] [uvw]|y x|z [xy])\b|[ρφθ]", re.I
)
_COUNT = re.compile(r'[\s"]*(\d{1,9})[\s",;]*')
_TOP_LINES = 200


class Departures(NamedTuple):
    """A table of x, y and dz."""

    points: Points
    """With dz in place of z."""
    dz_unit: float | None
    """Metres per unit of dz, where its header states one. Otherwise it has that of x and y."""


def read_point_table(path: Path, axes: str) -> Points:
    """The points of a table with or without a header, in Cartesian or cylindrical coordinates.

    An outline's points come in the order that the table numbers them in. A surface's z is NaN where it is
    blank or marked as not measured.

    Args:
        path: A delimited text file.
        axes: "xy" for an outline, or "xyz" for a surface.

    Raises:
        InputError: A coordinate is missing or is no number, or the columns cannot be told apart.
    """
    return _read_points(path, axes, is_dz=False)[0]


def holds_departures(path: Path) -> bool:
    """Whether a table's header names departures from a surface, such as dz, and no heights z."""
    top = _without_count(read_plain(path))[0].split("\n", _TOP_LINES)[:_TOP_LINES]
    return not _has_header(top, _columns(top, "xyz", False), 3) and _has_header(
        top, _columns(top, "xyz", True), 3
    )


def read_departures(path: Path) -> Departures:
    """A table that `holds_departures`, read as `read_point_table` reads a surface."""
    points, table = _read_points(path, "xyz", is_dz=True)
    header = table.headers["dz"]
    if header_key(header).startswith(_UNDIRECTED) and "z" not in header_key(header):
        warn(f"{path}: {quoted(header)} is taken along +z, and not along the normal. If so, name it dz.")
    if not table.units["dz"] and names_other_unit("\n".join(table.preamble)):
        raise InputError(
            f"{path}: its title may give the unit of {quoted(header)}. Put it there, as in dz_mm."
        )
    return Departures(points, table.metres_per_unit("dz"))


def point_table_text(points: Floats) -> str:
    """CSV of points (point, 3) in metres, to the picometre."""
    return csv_text(["x_m", "y_m", "z_m"], points.round(12))


def _read_points(path: Path, axes: str, is_dz: bool) -> tuple[Points, Table]:
    content, count = _without_count(read_plain(path))
    columns = _columns(content.split("\n", _TOP_LINES)[:_TOP_LINES], axes, is_dz)
    table = read_table(
        path,
        columns | {"unit": ("units", "length unit")},
        required=list(columns),
        text=["unit"],
        masked=[*columns, *_UNNAMED] if "z" in axes else (),
        headerless=[*axes, *_UNNAMED[len(axes) :]],
        keep_others="z" not in axes,
        max_rows=MAX_POINTS,
        content=content,
    )
    names = _unnamed_coordinates(table, axes) if _is_headerless(table) else list(columns)
    points = np.column_stack([table[name] for name in names])
    if "z" in axes:
        points[_is_no_data(points[:, 2]), 2] = np.nan
        is_measured = ~np.isnan(points[:, 2])
        table.refuse(np.isnan(points).any(axis=1) & is_measured, "a coordinate is missing. Correct the row")
        if not is_measured.any():
            raise InputError(f"{path}: the column {quoted(table.headers[names[2]])} is empty. Fill it in.")
    if "rho" in table:
        placed = ~np.isnan(points[:, :2]).any(axis=1)
        points[placed, :2] = from_polar(path, np.degrees(table.radians("phi"))[placed], table["rho"][placed])
    if count not in (None, len(table)):
        warn(f"{path} may be truncated: it has {len(table):,} points, under a line that says {count:,}.")
    order = None if "z" in axes else _order_column(table, names)
    rows = in_order(table, order, np.arange(len(table)), points) if order else slice(None)
    is_followed = order and (is_order(order) or (table.lines[rows] != table.lines).any())
    _note_columns(table, names, order if is_followed else None)
    lengths = [name for name in names if name != "phi" and not (name == "dz" and table.units[name])]
    if "z" in lengths and all(table.units[name] for name in lengths):
        lengths.remove("z")
        points[:, 2] *= (table.metres_per_unit("z") or 1) / (table.metres_per_unit(*lengths) or 1)
    in_header, in_column = table.metres_per_unit(*lengths), _unit_column(table)
    if in_header and in_column and in_header != in_column:
        raise InputError(f"{path}: the header and the column of units state different units. Keep one.")
    unit = in_header or in_column or title_unit(path, "\n".join(table.preamble))
    return Points(points[rows], unit, table.lines[rows]), table


def _is_no_data(z: Floats) -> Bools:
    """Which heights (point,) are a code such as -9999. One or two are left to be found as strays."""
    coded = np.isin(z, _NO_DATA_CODES) | (np.abs(z) > 1e30)
    return coded & (2 < coded.sum() < len(z))


def _order_column(table: Table, names: list[str]) -> OtherColumn | None:
    if _is_headerless(table) and names[0] != "x":
        return OtherColumn(0, "", [f"{number:.0f}" for number in table["x"]])
    return order_column(table.others)


def _note_columns(table: Table, names: list[str], order: OtherColumn | None) -> None:
    headers = [*"xyz"[: len(names)]] if _is_headerless(table) else [table.headers[name] for name in names]
    ordering = [order.header] if order and order.header else []
    unused = [name for name in table.unused if name not in ordering]
    is_outline = len(names) == 2
    if unknown := [n for n in unused if not (HARMLESS.fullmatch(n) or (is_outline and _HEIGHT.fullmatch(n)))]:
        warn(
            f"{table.name}: every row counts, at its coordinates alone. These columns are ignored: "
            f"{', '.join(map(quoted, unknown))}. If one shifts points or rules them out, apply it first."
        )
    used = [f"{len(table):,} points from {', '.join(headers)}", *(f"column {quoted(n)}" for n in ordering)]
    note_reading(table.name, used, [f"column {name}" for name in unused])


def _without_count(content: str) -> tuple[str, int | None]:
    """The text with a lone whole number just above the first row left blank, and that number."""
    lines = content.split("\n", _TOP_LINES)
    filled = [index for index, line in enumerate(lines[:_TOP_LINES]) if any(map(str.isalnum, line))]
    for above, index in zip([None, *filled], filled, strict=False):
        if numbers_per_line([lines[index].replace('"', " ")])[0] >= 2:
            if above is not None and (count := _COUNT.fullmatch(lines[above])):
                return "\n".join([*lines[:above], "", *lines[above + 1 :]]), int(count[1])
            break
    return content, None


def _columns(top: list[str], axes: str, is_dz: bool) -> _Columns:
    """The coordinates to read under these first lines: x and y, or else ρ and φ, and then any z or dz."""
    flat, height = (
        {axis: (f"{axis} coordinate", f"{axis} coord", f"{axis} position") for axis in each}
        for each in (axes[:2], axes[2:])
    )
    last: _Columns = {"dz": _DZ} if is_dz else {**height}
    is_polar = _has_header(top, POLAR | last, 2) and not _has_header(top, flat | last, 2)
    return (POLAR if is_polar else flat) | last


def _has_header(lines: list[str], columns: _Columns, count: int) -> bool:
    """Whether a header names the first `count` of `columns`."""
    try:
        return set(list(columns)[:count]) <= find_layout(lines, "", columns, ()).index.keys()
    except InputError:
        return False


def _is_headerless(table: Table) -> bool:
    return bool(table.lines[0] == len(table.preamble) + 1)


def _unnamed_coordinates(table: Table, axes: str) -> list[str]:
    """Which columns of a table without a header hold the coordinates."""
    names, width = list(table.numbers), len(axes)
    if other := _OTHER_COORDINATES.search("\n".join(table.preamble)):
        warn(
            f"{table.name} says {quoted(other[0])} above its rows, but they are read as {', '.join(axes)}. "
            "Put a header over the columns that names them x and y, or rho and phi."
        )
    if len(names) == width:
        return names
    values = np.column_stack([table[name] for name in names])
    is_whole = (values == values.round()) | np.isnan(values)
    is_count = (np.diff(values[:, 0]) > 0).all() or (np.diff(np.sort(values[:, 0])) == 1).all()
    first = int(len(values) > 3 and is_whole[:, 0].all() and is_count)
    after = values[:, first + width :]
    has_normals = after.shape[1] == 3 and np.allclose(np.hypot.reduce(after, axis=1), 1, atol=0.02)
    if is_whole.all() and not has_normals:
        raise InputError(
            f"{table.where(0)}: there are {len(names)} columns and no header, where {', '.join(axes)} are "
            "expected. Add a header; with decimal commas, separate the columns with semicolons."
        )
    rest = ["normals"] if has_normals else _UNNAMED[first + width : len(names)]
    note_reading(table.name, ignored=["column number 1"] * first + rest)
    if first or not has_normals:
        warn(
            f"{table.name} has {len(names)} columns and no header. Columns {first + 1} to {first + width} "
            f"are read as {', '.join(axes)}, and the others are ignored. Add a header that names them."
        )
    return names[first : first + width]


def _unit_column(table: Table) -> float | None:
    words = set(table.text.get("unit", ())) - {""}
    units = {stated_unit(f"unit: {word}") for word in words}
    if None in units or len(units) > 1:
        found = ", ".join(map(quoted, sorted(words)[:4]))
        raise InputError(f"{table.name}: the column of units holds {found}. Use one of m, cm, mm, in or ft.")
    return next(iter(units), None)
