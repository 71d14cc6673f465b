"""Misses that come of asking too much: of the aperture, of masks together, or within the shaping limits."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from greco_opt.analysis.budget import EfficiencyBudget, IlluminationFigures
from greco_opt.analysis.diagnosis.miss import Diagnosis, Miss
from greco_opt.base.limits import FLOORS, Limit
from greco_opt.mask.aperture_limit import ApertureLimit
from greco_opt.mask.joint_limit import JointLimit
from greco_opt.mask.masks import Masks

NEAR_LIMIT_DB = 2.0
"""Taper, spillover and ripple keep a well-shaped reflector up to about this far from a bound."""

_MIN_CEILING_COST_DB = 0.3
_HEAVY_SPILLOVER_DB = 1.0
_TIED_DB = 0.1
# A price is a slope, and says little of a larger change than this.
_MAX_RELAXATION_DB = 10.0


class Shaping(NamedTuple):
    """What the optimiser knows of its design."""

    prices: Mapping[str, float]
    """By a required mask's name, the dB of goal margin that one dB of it costs."""
    binding_limits: Sequence[str]
    """The spec's keys of the limits that the design ends on."""
    limits_cost_db: float
    """The margin that those cost."""
    is_finished: bool


def small_aperture(miss: Miss, limit: ApertureLimit, floors_db: float | None) -> Diagnosis:
    """Blame the aperture. `floors_db` is the design's least margin on any floor, or None before shaping."""
    evidence = (
        f"The aperture is too small: at {limit.frequency_ghz:g} GHz no field across {limit.diameter_m:.3g} m "
        f"gives the floors more than {limit.margin_db:+.2f} dB"
    )
    if floors_db is not None and (gap_db := limit.margin_db - floors_db) <= NEAR_LIMIT_DB:
        evidence += f", and this design is within {gap_db:.2f} dB of that"
        diameter, how, excess_db = limit.diameter_for(gap_db), "about", -floors_db
    else:
        diameter, how, excess_db = limit.smallest_diameter_m, "more than", -limit.margin_db
    lower = f"{miss.key} by {how} {excess_db:.2f} dB, or shrink the region"
    if limit.homeland is not None:
        lower += ", as outlying = false does"
    if diameter is None:
        cure = f"No size will do over so wide a region. Lower {lower}."
        return miss.diagnosis("aperture", f"{evidence}.", cure)
    cure = f"Widen the aperture to {how} {diameter:.3g} m, lower {lower}."
    return miss.diagnosis("aperture", f"{evidence}.", cure, "diameter_m", diameter)


def lost_power(
    miss: Miss, lighting: IlluminationFigures | None, budget: EfficiencyBudget | None
) -> Diagnosis | None:
    """Blame a floor's miss on a feed, or a subreflector, that spills much of its power."""
    if miss.kind not in FLOORS or lighting is None or lighting.edge_taper_db is None:
        return None
    if lighting.spillover_loss_db < max(_HEAVY_SPILLOVER_DB, -miss.margin_db / 2):
        return None
    if budget is not None and len(caught := budget.spillover_by_reflector) > 1:
        worst = caught.index(min(caught))
        name = "the main reflector" if worst == len(caught) - 1 else f"subreflector #{worst + 1}"
        evidence = (
            f"Spillover costs {lighting.spillover_loss_db:.2f} dB, and most of all at {name}: "
            f"{1 - caught[worst]:.0%} of the power on its way there passes its rim."
        )
        cure = f"Widen {name}, or narrow and aim the beam that lights it."
        if not worst:
            cure += (
                f" The feed's taper at its rim is {lighting.edge_taper_db:.1f} dB, and about -14 dB is usual."
            )
        return miss.diagnosis("spillover", evidence, cure)
    evidence = (
        f"The feed's spillover costs {lighting.spillover_loss_db:.2f} dB: "
        f"{1 - lighting.spillover_efficiency:.0%} "
        "of its power passes the rim."
    )
    cure = (
        f"Aim the feed at the reflector, and bring its taper at the rim from {lighting.edge_taper_db:.1f} "
        "to about -12 dB."
    )
    return miss.diagnosis("spillover", evidence, cure)


def near_ceilings(
    miss: Miss, masks: Masks, limit: ApertureLimit, joint: JointLimit, floors_db: float | None
) -> Diagnosis | None:
    """Blame ceilings that lower the bound on the floors, to below zero or to near the design's margin."""
    is_party = miss.kind is Limit.FLOOR or (miss.kind is Limit.CEILING and miss.mask in joint.ceilings)
    cost_db = limit.margin_db - joint.margin_db
    is_reached = joint.margin_db < 0 or (
        floors_db is not None and joint.margin_db - floors_db <= NEAR_LIMIT_DB
    )
    if not (is_party and is_reached and cost_db >= _MIN_CEILING_COST_DB):
        return None
    floors = [mask.name for mask in masks.members if any(Limit.FLOOR in part.kinds for part in mask.parts)]
    ceilings = [masks.members[index].name for index in joint.ceilings]
    evidence = (
        f"The masks conflict: the ceiling of {_quoted(ceilings)} lies {math.degrees(joint.separation):.2g}° "
        f"({joint.separation / joint.beamwidth:.2g} λ/D) from the floor of {_quoted(floors)}. Holding it "
        "takes "
        f"the best possible margin of the floors from {limit.margin_db:+.2f} to {joint.margin_db:+.2f} dB."
    )
    cure = "Move the regions apart, widen the aperture, or raise that ceiling."
    if joint.margin_db < 0:
        floor = miss.key if miss.kind is Limit.FLOOR else "the floor"
        cure += f" As they stand, {floor} must fall by more than {-joint.margin_db:.2f} dB."
    elif floors_db is not None:
        cure += f" This design meets the {miss.kind.noun} if it is eased by {-miss.margin_db:.2f} dB."
    return miss.diagnosis("conflict", evidence, cure)


def priced_masks(miss: Miss, masks: Masks, shaping: Shaping) -> Diagnosis | None:
    """Blame a goal's miss on the dearest required mask, if easing that a little would cure it."""
    name, price = max(shaping.prices.items(), key=lambda pair: pair[1], default=("", 0.0))
    if masks.members[miss.mask].is_required or price * _MAX_RELAXATION_DB < -miss.margin_db:
        return None
    evidence = f"The masks conflict: each dB of the required mask “{name}” costs the goals {price:.2g} dB."
    return miss.diagnosis(
        "conflict", evidence, f"Ease “{name}” by at least {-miss.margin_db / price:.1f} dB."
    )


def balanced_masks(miss: Miss, misses: Sequence[Miss], masks: Masks) -> Diagnosis | None:
    """Blame limits of another kind that a finished search left just as far short: it traded between them."""

    def weighted_db(each: Miss) -> float:
        return float((each.rows.weight * each.margins_db).min())

    peers = [
        each
        for each in misses
        if masks.members[each.mask].is_required == masks.members[miss.mask].is_required
    ]
    tied = [each for each in peers if weighted_db(each) < min(map(weighted_db, peers)) + _TIED_DB]
    others = [each for each in tied if each.kind is not miss.kind]
    if not others or not any(each is miss for each in tied):
        return None
    rivals = " and ".join(f"the {each.kind.noun} of “{each.name}”" for each in others[:3])
    evidence = (
        f"The masks conflict: the search ended with this {miss.kind.noun} and {rivals} equally short, "
        f"at a weighted {weighted_db(miss):+.2f} dB."
    )
    cure = (
        "Ease the other limit, or mark the one that matters as required. This design needs this one eased "
        f"by {-miss.margin_db:.2f} dB."
    )
    return miss.diagnosis("conflict", evidence, cure)


def binding_limits(miss: Miss, shaping: Shaping) -> Diagnosis | None:
    """Blame the shaping limits, if lifting them recovers a good part of the miss."""
    if not shaping.binding_limits or shaping.limits_cost_db < -miss.margin_db / 4:
        return None
    keys = " and ".join(shaping.binding_limits)
    evidence = (
        f"A shaping limit binds: the design ends on {keys}, at a cost of {shaping.limits_cost_db:.2f} dB."
    )
    left_db = miss.margin_db + shaping.limits_cost_db
    cure = f"Relax {keys}. Lifted altogether, the margin is about {left_db:+.2f} dB."
    return miss.diagnosis("shaping_limit", evidence, cure, shaping.binding_limits[0])


def _quoted(names: Sequence[str]) -> str:
    return ", ".join(f"“{name}”" for name in names[:3]) + (" and others" if len(names) > 3 else "")
