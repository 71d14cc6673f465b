"""Stations from files: spreadsheet tables."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from greco_opt.base.arrays import Bools, Floats
from greco_opt.base.errors import InputError, warn
from greco_opt.base.limits import LIMIT_KEYS, POINTWISE, Limit
from greco_opt.base.reading import note_reading
from greco_opt.formats.coverage import degrees
from greco_opt.formats.coverage.sta import MAX_STATIONS
from greco_opt.formats.text.numbers import quoted
from greco_opt.formats.text.table import OtherColumn, Table, read_table
from greco_opt.formats.text.table_header import header_key
from greco_opt.mask.regions import chart
from greco_opt.spec.sections.mask import MAX_LEVEL_DB, frequency_index

LIMIT_COLUMNS = dict.fromkeys(LIMIT_KEYS, ()) | {
    "min_gain_dbi": ("min gain", "minimum gain", "gain min", "floor", "min"),
    "max_gain_dbi": ("max gain", "maximum gain", "gain max", "ceiling", "max"),
    "max_cross_dbi": ("max cross", "max cross polar", "max xpol"),
    "min_xpd_db": ("min xpd", "xpd"),
    "min_isolation_db": ("min isolation", "minimum isolation"),
    "min_eirp_dbw": ("min eirp", "minimum eirp", "eirp min", "min eirp d"),
    "min_g_over_t_db": ("min g over t", "min g/t", "minimum g/t", "g/t min", "min g over"),
    "max_axial_ratio_db": ("max axial ratio", "maximum axial ratio", "max ar", "max axial"),
    "min_relative_db": ("min relative", "minimum relative", "min relati"),
    "max_relative_db": ("max relative", "maximum relative", "max relati"),
    "weight": (),
    "frequency_ghz": ("frequency", "freq"),
}
_NAMES = ("name", "station", "site", "city", "label", "id")
_COLUMNS = {
    "u": (),
    "v": (),
    "theta": (),
    "phi": (),
    "longitude": degrees.aliases("longitude"),
    "latitude": degrees.aliases("latitude"),
    **LIMIT_COLUMNS,
    **dict.fromkeys(_NAMES, ()),
}
_COORDINATES = (("u", "v"), ("theta", "phi"), ("longitude", "latitude"))
_LEVEL_WORDS = ("gain", "goal", "level", "limit", "db", "cross", "xpd", "eirp", "g/t", "axial", "relative")
_DESCRIPTIVE = re.compile(
    r"(.*(name|id|code|comment|comments|note|notes)|description|remarks?|country|state|province|county|town"
    r"|place|location|address|iso\w*|population|pop|no|nr|num|number|index|row|owner|operator|customer|date"
    r"|url|source|timezone|(alt|altitude|height|elevation|elev)(m|ft)?|)"
)
_TELLING_TITLE = re.compile(
    r"(west|south)\w*\W+(is\W+)?positive|positive\W+(to\W+|the\W+)*(west|south)|(°|deg\w*)\s*(west|south|w|s)\b"
    r"|radian|\bm?rad\b|\bgrads?\b|\d\s*(db|[gm]hz)|dbw|eirp|linear",
    re.IGNORECASE,
)
_UNITS: dict[str, tuple[str, ...]] = {
    "weight": ("", "-", "1"),
    "frequency_ghz": ("", "ghz", "mhz", "khz", "hz"),
}
_UNITS |= {"min_eirp_dbw": ("", "dbw"), "min_g_over_t_db": ("", "db", "db/k", "dbi/k", "db/°k", "dbk")}
_DECIBELS = ("", "db", "dbi", "dbic", "dbil")
_WHICH_LIMIT = f"does not say which limit it is. Name it one of {', '.join(LIMIT_KEYS)}"
HERTZ = {"": 1e9, "ghz": 1e9, "mhz": 1e6, "khz": 1e3, "hz": 1.0}


@dataclass(frozen=True)
class StationTable:
    """Every array is (station, ...)."""

    coordinates: Floats
    """Longitude and latitude in degrees if `on_earth`, and otherwise chart points."""
    on_earth: bool
    levels: dict[Limit, Floats]
    """NaN where a station sets none."""
    weight: Floats
    frequency: Floats
    """Index into the spec's frequencies; NaN for all of them."""
    labels: tuple[str, ...]
    where: Callable[[int], str]

    def take(self, rows: Sequence[int]) -> "StationTable":
        """The chosen rows, which may repeat."""
        index = np.array(rows, int)
        return StationTable(
            self.coordinates[index],
            self.on_earth,
            {kind: level[index] for kind, level in self.levels.items() if np.isfinite(level[index]).any()},
            self.weight[index],
            self.frequency[index],
            tuple(self.labels[row] for row in rows),
            lambda row: self.where(rows[row]),
        )


def read_station_columns(path: Path) -> Table:
    """A spreadsheet's table of directions or places, with optional limits, weights, frequencies and names."""
    places = ("longitude", "latitude")
    return read_table(
        path,
        _COLUMNS,
        text=_NAMES,
        sparse=LIMIT_COLUMNS,
        unparsed=places,
        keep_others=True,
        max_rows=MAX_STATIONS,
    )


def of_table(table: Table, frequencies_ghz: Sequence[float]) -> tuple[StationTable, list[OtherColumn]]:
    """A table's stations, and those of its other columns that went into their coordinates."""
    for header in table.unused:
        if _is_level(header) and not any(key in table for key in LIMIT_KEYS):
            raise InputError(f"{table.name}: the column {quoted(header)} {_WHICH_LIMIT}, or remove it.")
    for key in LIMIT_COLUMNS.keys() & table.units:
        check_unit(key, table.units[key], f"{table.name}: the column {quoted(table.headers[key])}")
    coordinates, on_earth, used = _coordinates(table)
    names = [table.text[key] for key in _NAMES if key in table]
    labels = [next((n[row] for n in names if n[row]), f"line {line}") for row, line in enumerate(table.lines)]
    numbers = table.numbers | {
        key: table[key] * HERTZ[table.units[key]] / 1e9 for key in table.numbers.keys() & {"frequency_ghz"}
    }
    return with_own_limits(coordinates, on_earth, numbers, labels, table.where, frequencies_ghz), used


def note_columns(table: Table, used: Sequence[OtherColumn]) -> None:
    """List what was read of a table, and warn of each unread column or title that might matter."""
    ignored = [column for column in table.others if column not in used]
    titles = [line.strip(" \t,;") for line in table.preamble if any(map(str.isalnum, line))]
    note_reading(
        table.name,
        [f"column {quoted(header)}" for header in (*table.headers.values(), *(each.header for each in used))],
        [f"column {quoted(each.header)}" for each in ignored] + [f"title {quoted(line)}" for line in titles],
    )
    unknown = []
    for column in ignored:
        if _is_level(column.header):
            warn(f"{table.name}: the column {quoted(column.header)} is not used: it {_WHICH_LIMIT}.")
        elif not _DESCRIPTIVE.fullmatch(header_key(column.header)) or (not column.header and column.position):
            unknown.append(quoted(column.header) if column.header else f"number {column.position + 1}")
    if unknown:
        warn(
            f"{table.name}: no use is made of the column {', '.join(unknown[:10])}. If it bears on "
            "the places or "
            'limits, work it into theirs. If the rows are an outline\'s corners, use kind = "polygon".'
        )
    for line in filter(_TELLING_TITLE.search, titles):
        warn(f"{table.name}: the title {quoted(line)} is not read. State units, signs and limits in columns.")


def with_levels(
    table: StationTable, defaults: dict[Limit, float], needs_one: bool, noun: str = "the station"
) -> StationTable:
    """The table with the mask's own limits wherever it sets none. `needs_one`: refuse a station without."""
    blank = np.full(len(table.weight), np.nan)
    levels = table.levels | {
        kind: np.nan_to_num(table.levels.get(kind, blank), nan=level) for kind, level in defaults.items()
    }
    if needs_one:
        missing = f"{noun} has no limit. Give it, or the mask, one of {', '.join(LIMIT_KEYS)}"
        refuse(np.isnan(np.fmax.reduce([blank, *levels.values()])), table.where, missing)
    inverted = levels.get(Limit.FLOOR, blank) > levels.get(Limit.CEILING, blank)
    refuse(inverted, table.where, "the floor, min_gain_dbi, is above the ceiling, max_gain_dbi. Change one")
    return replace(table, levels=levels)


def with_own_limits(
    coordinates: Floats,
    on_earth: bool,
    numbers: dict[str, Floats],
    labels: Sequence[str],
    where: Callable[[int], str],
    frequencies_ghz: Sequence[float],
) -> StationTable:
    """Stations with those of `LIMIT_COLUMNS` that `numbers` holds, where NaN is a blank cell."""
    blank = np.full(len(labels), np.nan)
    weight = np.nan_to_num(numbers.get("weight", blank), nan=1.0)
    refuse(weight <= 0, where, "the weight is not positive. For a ceiling, use max_gain_dbi")
    levels = {kind: numbers[kind.key] for kind in POINTWISE if kind.key in numbers}
    frequency = _frequencies(numbers.get("frequency_ghz", blank), where, frequencies_ghz)
    return checked(StationTable(coordinates, on_earth, levels, weight, frequency, tuple(labels), where))


def _is_level(header: str) -> bool:
    return any(word in header.lower() for word in _LEVEL_WORDS)


def check_unit(column: str, unit: str, where: str) -> None:
    """Refuse a `unit` that one of `LIMIT_COLUMNS` cannot have. `where` names the column."""
    if column in LIMIT_KEYS and unit not in _UNITS.get(column, _DECIBELS):
        wanted = {Limit.EIRP.key: "dBW", Limit.G_OVER_T.key: "dB/K"}.get(column, "dB or dBi")
        raise InputError(f"{where} is not in {wanted}. Convert it.")
    if unit not in _UNITS.get(column, _DECIBELS):
        cure = "Use GHz, MHz, kHz or Hz" if column == "frequency_ghz" else "Give a plain factor"
        raise InputError(f"{where} has a unit that is not known. {cure}.")


def _coordinates(table: Table) -> tuple[Floats, bool, list[OtherColumn]]:
    pairs = [pair for pair in _COORDINATES if table.has(*pair)]
    if len(pairs) != 1:
        found = " as well as ".join(", ".join(pair) for pair in pairs) or "none"
        raise InputError(
            f"{table.name} needs one pair of columns: u, v or theta_deg, phi_deg or longitude, latitude. "
            f"It has {found}."
        )
    if pairs[0] == ("u", "v"):
        if {table.units["u"], table.units["v"]} - {"", "-", "1", "sin", "direction cosine", "unitless"}:
            raise InputError(f"{table.name}: u and v are direction cosines. Give angles as theta and phi.")
        return from_uv(np.stack([table["u"], table["v"]], axis=-1), table.where), False, []
    if pairs[0] == ("theta", "phi"):
        first, second = (table.radians(column) for column in pairs[0])
        refuse(np.abs(first) > np.pi, table.where, "theta is beyond ±180°. Check the columns' order")
        return chart.from_angles(first, second), False, []
    places, used = degrees.read_places(table)
    swapped = "the latitude is beyond ±90°, so longitude and latitude may be swapped. Check the header"
    refuse(np.abs(places[:, 1]) > 90, table.where, swapped)
    refuse(np.abs(places[:, 0]) > 360, table.where, "the longitude is beyond ±360°. Write degrees east")
    return places, True, used


def from_uv(uv: Floats, where: Callable[[int], str]) -> Floats:
    """Chart points of directions (row, 2), refused where they lie outside the unit circle."""
    refuse(chart.off_axis(uv) > 1, where, "u² + v² exceeds 1. Write direction cosines, not degrees")
    return chart.from_uv(uv)


def _frequencies(ghz: Floats, where: Callable[[int], str], frequencies_ghz: Sequence[float]) -> Floats:
    index = np.full(len(ghz), np.nan)
    for value in np.unique(ghz[~np.isnan(ghz)]):
        found = frequency_index(value, frequencies_ghz)
        lacking = f"{value:g} GHz is not among the spec's frequencies_ghz. Add it there"
        refuse((ghz == value) & (found is None), where, lacking)
        index[ghz == value] = found
    return index


def checked(table: StationTable) -> StationTable:
    """The table, refused if a level or weight is out of range."""
    for kind, level in table.levels.items():
        refuse(np.abs(level) > MAX_LEVEL_DB, table.where, f"{kind.key} is beyond ±{MAX_LEVEL_DB}. Write dB")
    refuse(
        table.levels.get(Limit.AXIAL_RATIO, table.weight) <= 0,
        table.where,
        "the axial ratio must be over 0 dB",
    )
    refuse(np.abs(np.log10(table.weight)) > 6, table.where, "the weight is outside 1e-6 to 1e6. Rescale it")
    return table


def refuse(faulty: Bools, where: Callable[[int], str], message: str) -> None:
    """Raise `InputError` at the first row where `faulty` (row,) holds, if any."""
    if faulty.any():
        raise InputError(f"{where(int(faulty.argmax()))}: {message}.")
