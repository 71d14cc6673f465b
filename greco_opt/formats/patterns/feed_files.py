"""Choosing the reader of a far-field file, by its extension or else by its content."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from greco_opt.base.errors import InputError
from greco_opt.formats.patterns.cst_ascii import is_cst_header, read_cst_ascii
from greco_opt.formats.patterns.cut import read_cut
from greco_opt.formats.patterns.far_field import FieldFile, Remarks
from greco_opt.formats.patterns.feed_csv import read_feed_csv
from greco_opt.formats.patterns.ffd import read_ffd
from greco_opt.formats.patterns.ffe import read_ffe
from greco_opt.formats.patterns.ffs import read_ffs
from greco_opt.formats.patterns.grd import read_grd
from greco_opt.formats.patterns.sph import read_sph
from greco_opt.formats.text.numbers import Lines, numbers_per_line, plain_suffix

_Reader = Callable[[Lines], FieldFile]
_READERS: dict[str, _Reader] = {
    ".cut": read_cut,
    ".grd": read_grd,
    ".sph": read_sph,
    ".ffd": read_ffd,
    ".ffs": read_ffs,
    ".ffe": read_ffe,
}
_NOT_FAR_FIELDS = {
    **dict.fromkeys((".efe", ".hfe", ".nfd", ".nfs", ".and"), "a near field"),
    ".swe": "spherical-wave coefficients",
}
_INSPECTED_LINES = 200
_MAX_FIELD = 1e30


def read_field_file(path: Path) -> FieldFile:
    """Read the complex far fields of a .cut, .grd, .sph, .ffd, .ffs, .ffe, CST ASCII or CSV file.

    Raises:
        InputError: The file is damaged, or holds something else, such as a near field or no phase.
    """
    suffix = plain_suffix(path)
    if suffix in _NOT_FAR_FIELDS:
        raise InputError(f"{path} holds {_NOT_FAR_FIELDS[suffix]}. Export the far field instead.")
    # Absurd numbers may overflow on the way; they are refused below.
    with np.errstate(all="ignore"):
        if suffix in (".xlsx", ".xls", ".ods"):
            content = read_feed_csv(path)
        else:
            lines = Lines.of(path)
            reader = _READERS.get(suffix) or _reader_for_content(lines)
            content = reader(lines) if reader else read_feed_csv(path)
        _check_ranges(content, path)
    used = (f"components {content.basis}", *["the stated frequencies"] * bool(content.frequencies_ghz))
    remarks = sum((samples.remarks for samples in content.patterns), Remarks(used) + content.remarks)
    return replace(content, remarks=remarks)


def _reader_for_content(lines: Lines) -> _Reader | None:
    """The reader that the first lines call for; None for a table."""
    top = [line[:500].strip() for line in lines.lines[:_INSPECTED_LINES]]
    filled = [line for line in top if line]
    lowered = "\n".join(filled[:5]).lower()
    if any(map(is_cst_header, filled[:20])):
        return read_cst_ascii
    if "cst farfield source" in lowered:
        return read_ffs
    if "##file type" in lowered:
        return read_ffe
    for index, line in enumerate(filled):
        if line.startswith("++++") and numbers_per_line(filled[index + 1 : index + 3]) == [1, 4]:
            return read_grd
    if numbers_per_line(top[1:3]) in ([7, 4], [7, 6]):
        return read_cut
    return read_ffd if numbers_per_line(filled[:3]) in ([3, 3, 4], [3, 3, 0]) else None


def _check_ranges(content: FieldFile, path: Path) -> None:
    for frequency in content.frequencies_ghz or ():
        if not 1e-6 < frequency < 1e6:
            raise InputError(f"{path} states a frequency of {frequency:g} GHz. Check its sign and unit.")
    for samples in content.patterns:
        angles = samples.grid[1:] if samples.grid else (samples.theta, samples.phi)
        if not all((np.abs(values) < 4.01 * np.pi).all() for values in angles):
            raise InputError(f"{path} holds an angle beyond ±720°. Check the header and the columns' units.")
        size = np.abs(samples.field)
        if (size > _MAX_FIELD).any() or (samples.grid is None and np.isnan(size).any()):
            raise InputError(f"{path} holds a field above {_MAX_FIELD:g}. Export it again.")
        if not (size > 1 / _MAX_FIELD).any():
            raise InputError(f"{path} holds a pattern that is zero everywhere. Export it again.")
