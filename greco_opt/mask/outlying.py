"""Warnings where a country's distant territories, and not its homeland, set a margin."""

from collections.abc import Iterable

from greco_opt.base.errors import warn
from greco_opt.mask.assessment import Assessment
from greco_opt.mask.mask import Mask
from greco_opt.mask.masks import Masks
from greco_opt.mask.searches import Pattern, Powers

MIN_COST_DB = 0.3
"""Outlying territories that cost less than this go unremarked, unless they turn a pass into a miss."""
CURE = "Set outlying = false in the region to leave them out"


def is_costly(margin_db: float, homeland_margin_db: float) -> bool:
    """Whether the margin without outlying territories is enough better to be worth a warning."""
    return homeland_margin_db - margin_db > MIN_COST_DB or margin_db < 0 <= homeland_margin_db


def territories_of(members: Iterable[Mask]) -> str:
    """The start of a sentence that names the masks' outlying territories."""
    named = [f"mask {mask.name!r} ({', '.join(mask.territories)})" for mask in members if mask.territories]
    return f"The outlying territories in {' and '.join(named)}"


def warn_if_outlying_set_margin(
    masks: Masks, pattern: Pattern, assessment: Assessment, powers: Powers | None = None
) -> None:
    """Warn of each mask whose margin on `pattern`, as `assessment` gives it, is set far from home."""
    for mask, found in zip(masks.members, assessment.masks, strict=True):
        if mask.homeland_parts:
            minima = masks.search(mask.homeland_parts, pattern, powers)
            at_home = min(each.margin_db.min() for _, each in minima)
            if is_costly(found.worst_margin_db, at_home):
                warn(
                    f"{territories_of([mask])} set its margin, and cost "
                    f"{at_home - found.worst_margin_db:.2f} dB: the rest has {at_home:+.2f} dB. {CURE}."
                )
