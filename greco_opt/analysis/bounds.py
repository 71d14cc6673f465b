"""How far a design's goals lie from the best margins that any surface could give them."""

from typing import Literal, NamedTuple

import numpy as np

from greco_opt.base.limits import FLOORS, Limit
from greco_opt.geometry.rims.rim import Rim
from greco_opt.mask.aperture_limit import limit_of_parts
from greco_opt.mask.assessment import Assessment
from greco_opt.mask.conflicts import gaps_db
from greco_opt.mask.masks import Masks

TIED_DB = 0.05
"""Margins this close count as equally bad."""


class Bound(NamedTuple):
    """A margin that no surface exceeds, beside the design's own on the very limits that it bounds."""

    kind: Literal["aperture", "ripple_band"]
    """`aperture` bounds floors. `ripple_band` bounds the floor and the ceiling that make it, and if one of
    them is required, the other has the whole gap.
    """
    limit_db: float
    """The bound."""
    margin_db: float
    """The design's least margin on those limits."""

    @property
    def gap_db(self) -> float:
        """The bound less that margin."""
        return self.limit_db - self.margin_db


def goal_bounds(masks: Masks, assessment: Assessment, rim: Rim | None) -> list[Bound]:
    """The bounds on the goals, led by the tightest on those that are worst off.

    The aperture bounds floors alone, and a ripple band only the floor and ceiling that make it.
    """
    goals = [index for index, mask in enumerate(masks.members) if not mask.is_required]
    rows, margins = assessment.minima, assessment.minima_margin_db

    def least_db(indices: list[int], *kinds: Limit) -> float:
        return float(margins[np.isin(rows.mask, indices) & np.isin(rows.kind, kinds)].min(initial=np.inf))

    bounds = []
    if rim is not None and (limit := limit_of_parts(masks, [p for p in masks.parts if p.mask in goals], rim)):
        bounds.append(Bound("aperture", limit.margin_db, least_db(goals, *FLOORS)))
    gaps = gaps_db(masks.members) if np.isfinite(masks.band_margin_db) else {}
    for (below, above), gap_db in gaps.items():
        sides = [(below, Limit.FLOOR), (above, Limit.CEILING)]
        # A required side needs no margin, and leaves the whole gap to the other.
        if shared := [least_db([index], kind) for index, kind in sides if index in goals]:
            bounds.append(Bound("ripple_band", gap_db / len(shared), min(shared)))
    worst_db = min((bound.margin_db for bound in bounds), default=0.0)
    return sorted(bounds, key=lambda bound: (bound.margin_db > worst_db + TIED_DB, bound.limit_db))
