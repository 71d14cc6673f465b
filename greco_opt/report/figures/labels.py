"""Masks' and beams' names as figures can show them."""

import unicodedata
from collections.abc import Sequence

from matplotlib.font_manager import FontProperties, findfont, get_font

from greco_opt.mask.assessment import MaskMargin
from greco_opt.mask.masks import Masks
from greco_opt.report.tables import signed_db
from greco_opt.report.text import shortened

MAX_NAMED = 6
"""A map with more masks than this tags each with its number, since colours no longer tell them apart."""
_MAX_CHARACTERS = 24


def mask_label(name: str, index: int) -> str:
    """A mask's name cut short or, where the figures' font cannot write it, its number in the spec."""
    return shortened(name, _MAX_CHARACTERS) if can_write(name) else f"mask {index + 1}"


def beam_label(name: str, index: int, limit: int = _MAX_CHARACTERS) -> str:
    """The same for a beam."""
    return shortened(name, limit) if can_write(name) else f"beam {index + 1}"


def worst_label(margin: MaskMargin, masks: Masks, separator: str = " ") -> str:
    """A mask's label and its worst margin."""
    index = [mask.name for mask in masks.members].index(margin.name)
    return f"{mask_label(margin.name, index)}{separator}{signed_db(margin.worst_margin_db)}"


def numbered_masks(names: Sequence[str]) -> dict[int, str]:
    """The names of those masks that figures show by number, by that number."""
    is_crowded = len(names) > MAX_NAMED
    return {index + 1: name for index, name in enumerate(names) if is_crowded or not can_write(name)}


def can_write(name: str) -> bool:
    """Right-to-left scripts never count: before 3.11, matplotlib lays their letters out backward."""
    font = get_font(findfont(FontProperties(family=["DejaVu Sans"])))
    return all(
        font.get_char_index(ord(char)) and unicodedata.bidirectional(char) not in ("R", "AL")
        for char in shortened(name, _MAX_CHARACTERS)
    )
