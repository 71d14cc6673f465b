"""The limits that the rows of a POS `.sta` file stand for."""

from pathlib import Path

import numpy as np

from greco_opt.base.arrays import Floats, Ints
from greco_opt.base.conventions import Polarization
from greco_opt.base.errors import InputError, warn
from greco_opt.base.limits import Limit
from greco_opt.base.reading import note_reading
from greco_opt.base.words import counted
from greco_opt.build.coverage.station_tables import StationTable, checked, from_uv, refuse
from greco_opt.em.polarization import reflected
from greco_opt.formats.coverage.sta import StationFile, read_sta

# POS's code for the co-polar field of the beam that each feed gives, and each code's name.
_CO_POLAR_IPOL: dict[Polarization, int] = {"x": 1, "y": 2, "lhcp": 3, "rhcp": 4}
_IPOL_NAMES = {1: "Ludwig-3 x", 2: "Ludwig-3 y", 3: "RHC", 4: "LHC"}
_MAJOR, _MINOR, _TOTAL = 5, 6, 13


def read_pos_stations(path: Path, polarization: Polarization, subreflectors: int = 0) -> StationTable:
    """A `.sta` file, for a feed of the given polarisation. Stations of weight 0 are left out."""
    file = read_sta(path)
    used = np.flatnonzero(file.weight)
    if not len(used):
        raise InputError(f"{path}: every station has weight 0. Give those that count a weight.")

    def where(row: int) -> str:
        return f"{path}, line {file.lines[used[row]]}"

    kind, level = (column[used] for column in _pos_limits(file, path, polarization, subreflectors))
    refuse(kind < 0, where, "ipol and the weight's sign ask for more cross-polar field. Change one of them")
    if (file.rotation_deg[used] != 0).any():
        warn(f"{path}: rotation_deg is not applied. Co- and cross-polar are Ludwig 3 in the antenna frame.")
    if (odd := np.isin(file.ipol[used], (_MAJOR, _MINOR, _MAJOR + 6, _MINOR + 6, _TOTAL))).any():
        warn(
            f"{where(int(odd.argmax()))}: ipol {file.ipol[used][odd][0]} names an axis of the polarisation "
            "ellipse or total power. The major axis and the total count as co-polar, and the minor as "
            "cross-polar."
        )
    ignored = {
        "rotation": file.rotation_deg[used].any(),
        f"{counted(len(file.weight) - len(used), 'station')} of weight 0": len(used) < len(file.weight),
    }
    columns = ["u", "v", "goal", "weight", "ipol", "attenuation"] + ["id"] * any(file.ids)
    note_reading(path, columns, filter(ignored.get, ignored))
    return checked(
        StationTable(
            from_uv(file.uv[used], where),
            False,
            {limit: np.where(kind == limit, level, np.nan) for limit in Limit if limit in kind},
            np.abs(file.weight[used]),
            np.full(len(used), np.nan),
            tuple(file.ids[row] or f"line {file.lines[row]}" for row in used),
            where,
        )
    )


def _pos_limits(
    file: StationFile, path: Path, polarization: Polarization, subreflectors: int
) -> tuple[Ints, Floats]:
    """Each row's `Limit` (-1 where none fits) and level."""
    is_floor, is_ratio = file.weight > 0, (file.ipol > _MINOR) & (file.ipol < _TOTAL)
    component = np.where(is_ratio, file.ipol - 6, file.ipol)  # A ratio's numerator.
    beam = co = _CO_POLAR_IPOL[reflected(polarization, subreflectors)]
    named = (component < _MAJOR) & (file.weight != 0)
    if (floors := named & is_floor & ~is_ratio).any():
        wanted = component[floors][file.goal_db[floors] == file.goal_db[floors].max()]
        co = beam if beam in wanted else int(wanted[0])
    elif named.any() and not ((component[named] + 1) // 2 == (beam + 1) // 2).any():
        raise InputError(
            f"{path} is for {_IPOL_NAMES[component[named][0]]} polarisation, and the beam is "
            f"{_IPOL_NAMES[beam]}. Change feed.polarization."
        )
    if co != beam:
        feed = next(reflected(name, subreflectors) for name, ipol in _CO_POLAR_IPOL.items() if ipol == co)
        warn(
            f"{path} is for a beam in {_IPOL_NAMES[co]}, and is applied to this one in {_IPOL_NAMES[beam]}. "
            f'To match it, set feed.polarization = "{feed}".'
        )
    is_cross = (component == (co + 1 if co % 2 else co - 1)) | (component == _MINOR)
    if (odd := named & (component != co) & ~is_ratio & (is_floor | ~is_cross)).any():
        warn(
            f"{path}: {odd.sum()} stations, from line {file.lines[odd][0]}, name "
            f"{_IPOL_NAMES[component[odd][0]]} and not {_IPOL_NAMES[co]}. One feed makes one beam, so their "
            "goals are applied to its co-polar gain."
        )
    gain_kind = np.where(is_floor, Limit.FLOOR, np.where(is_cross, Limit.CROSS, Limit.CEILING))
    gain_kind[is_floor & (file.ipol == _MINOR)] = -1
    kind = np.where(is_ratio, np.where(is_floor != is_cross, Limit.XPD, -1), gain_kind)
    ratio_level = np.where(is_cross, -file.goal_db, file.goal_db)
    return kind, np.where(is_ratio, ratio_level, file.goal_db + file.attenuation_db)
