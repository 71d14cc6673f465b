"""Polygons from a table of their corners."""

import re
from collections import Counter

import numpy as np
import shapely

from greco_opt.base.arrays import Floats, Ints
from greco_opt.base.errors import InputError, warn
from greco_opt.base.reading import note_reading
from greco_opt.build.coverage.station_tables import StationTable
from greco_opt.formats.coverage.nesting import Surroundings
from greco_opt.formats.text.numbering import in_order, is_order, label_key, order_column, row_numbers
from greco_opt.formats.text.numbers import quoted
from greco_opt.formats.text.table import OtherColumn, Table
from greco_opt.formats.text.table_header import header_key

_RING_KEYS = {
    "ring",
    "polygon",
    "poly",
    "part",
    "piece",
    "shape",
    "group",
    "contour",
    "area",
    "zone",
    "region",
}
_RING_KEYS |= {"vertexpart", "vertexpartring", "feature", "fid", "l1", "l2", "l3"}
_HOLE_KEYS = ("hole", "ishole")
_TRUTHS = {"": False, "0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}


def ring_columns(table: Table) -> list[OtherColumn]:
    """The columns that say which ring a corner is in, its place there, and whether the ring is a hole."""
    order = order_column(table.others)
    return [
        column
        for column in table.others
        if _key(column) in (*_RING_KEYS, *_HOLE_KEYS) or (column is order and is_order(column))
    ]


def rings_of(table: Table, stations: StationTable) -> list[Ints]:
    """The rows of each ring, in order. A ring ends where its name does, or on its first corner again.

    Raises:
        InputError: A column of the corners' order cannot be followed.
    """
    columns = {_key(column): column.cells for column in reversed(ring_columns(table))}
    labels = [_filled_down(cells) for key, cells in columns.items() if key in _RING_KEYS]
    labels += [
        list(map(label_key, cells)) for key, cells in columns.items() if key in _HOLE_KEYS and all(cells)
    ]
    names = {key: cells for key, cells in table.text.items() if key not in ("longitude", "latitude")}
    # Names that change from row to row belong to corners, and not to rings.
    labels += [cells for cells in map(_filled_down, names.values()) if min(Counter(cells).values()) >= 3]
    _note_spellings(table, [cells for key, cells in columns.items() if key in _RING_KEYS])
    groups: dict[tuple[str, ...], list[int]] = {}
    for row in range(len(table)):
        groups.setdefault(tuple(cells[row] for cells in labels), []).append(row)
    named = [OtherColumn(table.positions[key], table.headers[key], names[key]) for key in names]
    order, corners = order_column([*table.others, *named]), stations.coordinates
    return [
        ring for rows in groups.values() for ring in _ordered_rings(table, order, np.array(rows), corners)
    ]


def is_closed(ring: Ints, corners: Floats) -> bool:
    """Whether the ring's rows end on its first corner, with three or more others before."""
    return len(ring) > 3 and bool((corners[ring[0]] == corners[ring[-1]]).all())


def with_holes(table: Table, rings: list[Ints], corners: Floats) -> list[list[Ints]]:
    """Each outer ring, followed by the rings inside it that a `hole` column marks."""
    table.refuse(
        np.isin(
            np.arange(len(table)), [ring[0] for ring in rings if len(np.unique(corners[ring], axis=0)) < 3]
        ),
        "the ring that starts here has fewer than three corners. Remove or complete it",
    )
    for ring in rings:
        gaps = np.flatnonzero(np.diff(np.sort(table.lines[ring])) > 1)
        if not is_closed(ring, corners) and len(gaps) and np.diff([-1, *gaps, len(ring) - 1]).min() >= 3:
            warn(f"{table.where(ring[gaps[0] + 1])}: a blank row starts no new ring. A ring column does.")
    is_hole = _hole_flags(table)
    polygons = [[ring] for ring in rings if not is_hole[ring[0]]]
    shells, nested = Surroundings([corners[shell] for (shell,) in polygons]), []
    for ring in rings:
        shape = shapely.Polygon(corners[ring])
        around = shells.smallest_around(shape, shape.area)
        if is_hole[ring[0]]:
            if around is None:
                raise InputError(f"{table.where(ring[0])}: the hole is in no ring. Move it.")
            polygons[around].append(ring)
        elif around is not None:
            nested.append(ring[0])
    for row in [] if is_hole.any() else nested[:5]:
        warn(f"{table.where(row)}: this ring lies in another. For a hole, add a hole column of 1.")
    return polygons


def _note_spellings(table: Table, columns: list[list[str]]) -> None:
    """List the first few names of rings that are taken as another's spelling."""
    for cells in columns:
        first: dict[str, str] = {}
        pairs = [(cell, first.setdefault(label_key(cell), cell)) for cell in dict.fromkeys(cells)]
        note_reading(table.name, [f"ring {quoted(a)} as {quoted(b)}" for a, b in pairs if a != b][:5])


def _hole_flags(table: Table) -> Ints:
    flags = np.zeros(len(table), int)
    for column in ring_columns(table):
        if _key(column) in _HOLE_KEYS:
            stated = [_TRUTHS.get(label_key(cell)) for cell in column.cells]
            table.refuse(
                np.array([each is None for each in stated]), f"{quoted(column.header)} is not 0 or 1"
            )
            flags |= np.array(stated, int)
        elif _key(column) == "vertexpartring":  # QGIS counts a polygon's rings from its outer one.
            flags |= np.array([label_key(cell) not in ("", "0") for cell in column.cells], int)
    return flags


def _ordered_rings(table: Table, order: OtherColumn | None, rows: Ints, corners: Floats) -> list[Ints]:
    """The rings among the `rows` that share a name."""
    listed = _split_where_closed(rows, corners)
    if order is None:
        return listed
    numbers = row_numbers([order.cells[row] for row in rows])
    if is_order(order) and numbers is not None and len(set(numbers)) == len(rows):
        return _split_where_closed(in_order(table, order, rows, corners), corners)
    # Each ring may count from the start again, and its closing row may repeat its first number.
    rings = []
    for ring in listed:
        end = len(ring) - is_closed(ring, corners)
        ordered = in_order(table, order, ring[:end], corners)
        rings.append(np.r_[np.roll(ordered, -np.argmax(ordered == ring[0])), ring[end:]])
    return rings


def _split_where_closed(rows: Ints, corners: Floats) -> list[Ints]:
    rings, start = [], 0
    for end in range(1, len(rows) + 1):
        if end > start and is_closed(rows[start:end], corners):
            rings.append(rows[start:end])
            start = end
    return rings + [rows[start:]] * (start < len(rows))


def _filled_down(cells: list[str]) -> list[str]:
    """Each row's `label_key`. Spreadsheets often name a ring on its first row alone."""
    filled = [label_key(cells[0])]
    for cell in cells[1:]:
        filled.append(label_key(cell) or filled[-1])
    return filled


def _key(column: OtherColumn) -> str:
    """The column's name, less the ending of one such as `ring_id`."""
    key = header_key(column.header)
    stem = re.sub(r"(id|no|nr|num|number|name|label)$", "", key)
    return stem if stem in _RING_KEYS else key
