"""Length units that geometry files state in their titles, and the choice between those and the spec's."""

import math
import re
from pathlib import Path

from greco_opt.base.errors import InputError, warn
from greco_opt.base.reading import note_reading
from greco_opt.formats.text.numbers import quoted

_UNITS = {
    "m": (1.0, "m|meters?|metres?"),
    "cm": (0.01, "cm|centimeters?|centimetres?"),
    "mm": (0.001, "mm|millimeters?|millimetres?"),
    "µm": (1e-6, "um|µm|microns?|micrometers?|micrometres?"),
    "inches": (0.0254, "in|inch|inches"),
    "ft": (0.3048, "ft|foot|feet"),
}
# A bare "9 m" or "12 in" names a size, not the unit of the numbers below it.
_DECLARATIONS = (
    r"(?<!per\s)(?<![a-z])units?\b[\s:=\"']*(?:(?:is|are|of|in)\s+)*(?:{0})\b(?!\s*\d)",
    r"\b(?:{0})\s+as\s+units\b",
)
_MENTIONS = (r"[(\[]\s*(?:{0})\s*[)\]]", r"\bin\s+(?!in\b)(?:{0})\b")
_UNREAD_UNITS = "km|kilomet(?:er|re)s?|dm|nm|mils?|thou|yards?|wavelengths?|lambda"
# A clause that starts with one of these gives the unit of something else than the coordinates.
_OTHER_QUANTITY = re.compile(
    r"\b(?:dev|deviation|error|residual|tolerance|accuracy|uncertainty|rms|sigma|roughness)s?\b"
    r"(?:(?!\b(?:and|coord\w*|[xyz]+)\b)[^,;\n])*",
    re.I,
)
_MAX_TITLE = 2000


class MentionedUnit(float):
    """Metres per unit, from a passing word in a title such as "in mm". It yields to the user's unit."""


def stated_unit(title: str) -> float | None:
    """Metres per unit where `title` names exactly one, as in "unit: mm", "[mm]" or "in inches"."""
    found = _named_units(title, _DECLARATIONS + _MENTIONS)
    if len(found) != 1:
        return None
    return found[0] if _named_units(title, _DECLARATIONS) else MentionedUnit(found[0])


def title_unit(path: Path, title: str) -> float | None:
    """`stated_unit` of a file's title, with a warning where one unit for all its numbers may not do."""
    if len(found := _named_units(title, _DECLARATIONS + _MENTIONS)) > 1:
        names = " and ".join(map(unit_name, found))
        warn(f"{path} names {names} in its title. All its coordinates are read in one unit, its length_unit.")
    for form in _DECLARATIONS + _MENTIONS:
        if unread := re.search(form.format(_UNREAD_UNITS), _about_coordinates(title), re.I):
            warn(f"{path} says {quoted(unread[0])} in its title, which is ignored. Check its length_unit.")
            break
    return stated_unit(title)


def names_other_unit(title: str) -> bool:
    """Whether a title gives a unit to deviations or the like, which `stated_unit` passes over."""
    spellings = "|".join(spelling for _, spelling in _UNITS.values()).replace("|in|", "|")
    clauses = _OTHER_QUANTITY.findall(title[:_MAX_TITLE])
    return any(re.search(rf"\b(?:{spellings})\b", clause, re.I) for clause in clauses)


def _about_coordinates(title: str) -> str:
    return _OTHER_QUANTITY.sub("", title[:_MAX_TITLE])


def _named_units(title: str, forms: tuple[str, ...]) -> list[float]:
    title, found = _about_coordinates(title), []
    for metres, spellings in _UNITS.values():
        # "Units in mm" does not mean inches.
        pattern = spellings.replace("in|", r"in(?![ \t]+[a-zµ])|")
        if any(re.search(form.format(pattern), title, re.I) for form in forms):
            found.append(metres)
    return found


def unit_name(metres: float) -> str:
    """A unit's symbol, or its size where it has none."""
    names = (name for name, (size, _) in _UNITS.items() if math.isclose(size, metres))
    return next(names, f"units of {metres:.6g} m")


def choose_unit(path: Path, stated: float | None, given: float | None) -> float:
    """Metres per unit of a file that has `stated` one, or whose user has `given` one.

    Where they differ there is a warning, and the file's holds unless it is only a `MentionedUnit`.
    Raises `InputError` where there is neither.
    """
    is_given = stated is None or (given is not None and isinstance(stated, MentionedUnit))
    unit = given if is_given else stated
    if unit is None:
        raise InputError(
            f'{path} does not state its unit. Give length_unit ("m", "cm", "mm" or "in") '
            "beside its path in the spec; on the command line, give --surface-unit or --from-unit."
        )
    if stated is not None and given is not None and not math.isclose(stated, given):
        claim = "mentions" if is_given else "states that it is in"
        used = "The length_unit" if is_given else "The file's own unit"
        warn(
            f"{path} {claim} {unit_name(stated)}, but its length_unit says {unit_name(given)}. "
            f"{used} is used."
        )
    note_reading(path, [f"lengths in {unit_name(unit)}" + ("" if is_given else ", as it states")])
    return float(unit)
