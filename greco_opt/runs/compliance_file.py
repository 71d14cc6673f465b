"""compliance.csv: its columns, and writing and reading it."""

import csv
import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from greco_opt.base.errors import InputError
from greco_opt.formats.text.table import as_written, write_csv
from greco_opt.runs import names

Row = dict[str, Any]
"""By column (docs/review.md). A blank cell is None."""

_TEXT = ("mask", "station", "band", "beam", "polarization", "case", "limit", "unit")
_NUMBERS = (
    *("limit_db", "value_db", "margin_db", "frequency_ghz"),
    *("nominal_value_db", "nominal_margin_db", "nominal_frequency_ghz", "pointing_error_deg"),
    *("theta_deg", "phi_deg", "u", "v", "longitude_deg", "latitude_deg"),
    *("station_longitude_deg", "station_latitude_deg"),
)
COLUMNS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(_TEXT, as_written),
    **dict.fromkeys(_NUMBERS, float),
    "required": {"True": True, "False": False}.__getitem__,
}
"""In their order, each with what reads a cell."""


def write_compliance(folder: Path, rows: Sequence[Row]) -> None:
    """Write the matrix, unless it has no rows."""
    if rows:
        write_csv(folder / names.COMPLIANCE, list(COLUMNS), ([row[key] for key in COLUMNS] for row in rows))


def read_compliance(folder: Path, content: bytes | None) -> list[Row]:
    """The rows in the `content` of a folder's file, which is None if it has none.

    Raises:
        InputError: It has none, or it is not as it was written.
    """
    path, cure = folder / names.COMPLIANCE, f"`greco-opt report {folder}` writes it"
    if content is None:
        raise InputError(
            f"{path} is missing, as in a run of an older release or one that was interrupted. {cure}. "
            "Then load the result again."
        )
    try:
        rows = [
            {key: read(cells[key]) if cells[key] != "" else None for key, read in COLUMNS.items()}
            for cells in csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline=""), restval="?")
        ]
    except (ValueError, KeyError, csv.Error):
        rows = []
    if not rows:
        raise InputError(f"{path} is damaged, or was saved again by another program. {cure} again.")
    return rows
