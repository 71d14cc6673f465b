"""Writes GXT, the text format of gain contours in a filing with the ITU."""

import re
import unicodedata

from greco_opt.base.arrays import Floats
from greco_opt.formats.coverage.footprint import Footprint

GAIN_DECIMALS = 2
_BEAM_CHARACTERS, _SATELLITE_CHARACTERS = 8, 20


def gxt_text(footprint: Footprint, satellite: str, longitude_deg: float, is_receiving: bool) -> str:
    """One co-polar diagram, with its contours' gains relative to the peak. It is all ASCII."""
    lines = [(level, line) for level, own in footprint.contours.items() for line in own]
    sections: dict[str, dict[str, object]] = {
        "FormatInfo": {"format_ver": 1},
        "GeoMain": {
            "ntc_id": 1,
            "adm": "XXX",
            "sat_name": _identifier(satellite, _SATELLITE_CHARACTERS) or "SATELLITE",
            "long_nom": f"{(longitude_deg + 180) % 360 - 180:z.2f}",
            "n_diag": 1,
        },
        "COHeader": {
            "beam_id": _identifier(footprint.name, _BEAM_CHARACTERS) or "BEAM",
            "emi_rcp": "R" if is_receiving else "E",
            "polar_disc": "C",
            "reason": "C",
            "n_bore": 1,
            "n_cont": len(lines),
        },
        "B1": {"gain": f"{footprint.peak_dbi:z.{GAIN_DECIMALS}f}", "p": _point(footprint.peak_place)},
    }
    for number, (level, line) in enumerate(lines, 1):
        sections[f"C{number}"] = {
            "gain": f"{level - footprint.peak_dbi:z.{GAIN_DECIMALS}f}",
            "n_point": len(line),
            **{f"P{index}": _point(place) for index, place in enumerate(line, 1)},
        }
    return "".join(
        f"[{name}]\n" + "".join(f"{key}={value}\n" for key, value in keys.items())
        for name, keys in sections.items()
    )


def _point(place: Floats) -> str:
    return f"{place[0]:z.4f};{place[1]:z.4f}"


def _identifier(name: str, limit: int) -> str:
    """Capitals, digits and hyphens alone, since the format has no way to quote anything else."""
    letters = "".join(char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
    return "-".join(re.findall(r"[A-Z0-9]+", letters.upper()))[:limit].rstrip("-")
