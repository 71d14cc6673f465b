"""From the spec's `[shaping]` table to a design problem, and from a design back to a spec."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from greco_opt.base.errors import InputError, warn
from greco_opt.build.array import array_keys
from greco_opt.build.case import Case
from greco_opt.build.masks import build_masks
from greco_opt.geometry.surfaces.height_field import HeightField
from greco_opt.geometry.surfaces.net import Net
from greco_opt.spec.beams import feeds_of, with_feed_changes
from greco_opt.spec.idle_keys import idle_keys
from greco_opt.spec.loader import with_changes
from greco_opt.spec.model import Spec, in_metres
from greco_opt.spec.sections.feed import PointFeed
from greco_opt.spec.sections.settings import Shaping
from greco_opt.spec.sections.subreflector import SubreflectorShaping
from greco_opt.synthesis.design.excitations import ExcitationBlock
from greco_opt.synthesis.design.feed import AIM, POSITION, TAPER, FeedBlock, mean_rim_angle
from greco_opt.synthesis.problem import Problem
from greco_opt.synthesis.search import Search
from greco_opt.synthesis.settings import SearchSettings, SurfaceShaping
from greco_opt.synthesis.terms.shape_limits import SHAPE_LIMITS


def build_search(spec: Spec | Case, warm_start: Sequence[HeightField | None] | None = None) -> Search:
    """The search of a spec's problem, from an earlier design's surfaces if they are given.

    `check` calls it too, so whatever `optimize` would refuse or warn of at its start belongs here.
    """
    problem, spec = build_problem(spec), spec.spec if isinstance(spec, Case) else spec
    for message in idle_keys(spec):
        warn(message)
    keys = spec.optimizer.model_dump(exclude={"seed", "pruning"})
    return Search(problem, SearchSettings(**keys, smoothing_db=spec.shaping.smoothing_db), warm_start)


def build_problem(spec: Spec | Case) -> Problem:
    """What a spec, or its case, asks of the optimiser. Raises `InputError` for one that cannot be shaped."""
    case = spec if isinstance(spec, Case) else Case(spec)
    if not case.spec.mask:
        raise InputError(
            "The spec has no [[mask]], so there is nothing to shape to. Add one, or use analyze."
        )
    table, reflector, feed = case.spec.shaping, case.unshaped, _feed_block(case)
    shaping = [
        _shaping(each.shaping, each.surface.kind, case.spec, f"subreflector #{number}: ")
        if each.shaping
        else None
        for number, each in enumerate(case.spec.subreflector, 1)
    ]
    if table.reflector:
        reflector = reflector.as_height_field(min(case.antenna.wavelengths))
    shaping.append(_shaping(table, case.spec.reflector.surface.kind, case.spec) if table.reflector else None)
    arrays = [
        ExcitationBlock(case.antenna, beam, table.feed.excitations == "phase")
        for beam, each in enumerate(feeds_of(case.spec))
        if table.feed.excitations and each.kind == "array"
    ]
    if not (feed or arrays or any(shaping)):
        cures = ["Remove that key"] + ["give a subreflector a shaping table"] * bool(case.spec.subreflector)
        if any(each.kind == "array" for each in feeds_of(case.spec)):
            cures.append("set shaping.feed.excitations")
        elif isinstance(case.spec.feed, PointFeed):
            cures.append("free the feed in [shaping.feed]")
        raise InputError(
            f"shaping.reflector is false, and nothing else is free. {', '.join(cures)}, or use analyze."
        )
    if len(shaping) > 1 and not case.spec.analysis.surface_currents:
        raise InputError(
            "A chain of reflectors is shaped by its surface currents. Remove analysis.surface_currents."
        )
    if case.solver.settings.is_full_wave:
        sideways = [each for each in (feed.ranges if feed else ()) if each not in (TAPER, POSITION[2])]
        if arrays or sideways:
            raise InputError(
                'shaping.feed: under analysis.method = "full_wave" the feed stays round and on the axis. '
                "Free only its taper_db and position.z."
            )
    is_same = reflector.diameter == case.antenna.reflector.diameter
    masks = case.masks if is_same else build_masks(case.spec, reflector.diameter, case.antenna)
    return Problem(case.solver, masks, shaping, feed, arrays)


def _shaping(
    table: Shaping | SubreflectorShaping, surface_kind: str, spec: Spec, whose: str = ""
) -> SurfaceShaping:
    limits = tuple(limit(bound) for limit in SHAPE_LIMITS if (bound := getattr(table, limit.key, None)))
    is_axial, size = (
        spec.shaping.symmetry == "axial" or spec.analysis.method == "full_wave",
        table.control_points,
    )
    if isinstance(size, int) and not is_axial:
        raise InputError(
            f'{whose}shaping.control_points is one number, which is for symmetry = "axial". '
            f"Give two, such as [{size}, {size}]."
        )
    symmetry = "axial" if is_axial else table.symmetry if isinstance(table, Shaping) else "none"
    return SurfaceShaping(
        (size,) if isinstance(size, int) else size, symmetry, limits, surface_kind == "file"
    )


def designed(
    spec: Spec, problem: Problem, design: Mapping[str, Sequence[float]]
) -> tuple[Spec, list[Net | None]]:
    """The problem's `spec` in metres with the feed of a stored `design`, and that design's surfaces.

    There is one for each reflector, in its own frame, or None for one that is held still.
    """
    spec, block, changes = in_metres(spec), problem.feed, dict[str, Any]()
    if block is not None and spec.feed is not None:
        settings = block.own | block.named(np.array(design[block.name]))
        for key, names in (("feed.position", POSITION), ("feed.aim", AIM)):
            if block.ranges.keys() & names:
                changes[key] = [settings[name] for name in names]
        if TAPER in settings and getattr(spec.feed, "taper_db", None) is not None:
            changes["feed.taper_db"] = settings[TAPER]
        elif TAPER in settings:
            exponents = spec.feed.model_dump(include={"q", "q_e", "q_h"}, exclude_none=True)
            changes |= {
                f"feed.{key}": q * (settings[TAPER] / block.own[TAPER]) for key, q in exponents.items()
            }
    shaped = {each.mirror: each.surface(np.array(design[each.name])) for each in problem.surfaces}
    surfaces = [shaped.get(mirror) for mirror in range(len(problem.unshaped.reflectors))]
    spec = with_changes(spec, changes) if changes else spec
    keys = {
        each.beam: array_keys(each.array, each.excitations(np.array(design[each.name])))
        for each in problem.arrays
    }
    return with_feed_changes(spec, keys) if keys else spec, surfaces


def _feed_block(case: Case) -> FeedBlock | None:
    table, feed, built = case.spec.shaping.feed, case.spec.feed, case.antenna.feed(0)
    wanted = [
        table.taper_db,
        *(getattr(point, axis) for point in (table.position, table.aim) for axis in "xyz"),
    ]
    ranges = {name: ends for name, ends in zip((TAPER, *POSITION, *AIM), wanted, strict=True) if ends}
    if not ranges:
        return None
    if feed is None:
        raise InputError(
            "shaping.feed: taper_db, position and aim are for a single [feed], not for [[beam]] tables. "
            "Remove them."
        )
    if not isinstance(feed, PointFeed) or built.frame is None:
        raise InputError(
            "shaping.feed: a plane wave has no taper, position or aim to choose. Remove the table."
        )
    if feed.kind == "array" and TAPER in ranges:
        raise InputError(
            "shaping.feed.taper_db: an array's taper comes from its excitations, and its element's is fixed. "
            'Remove the key, and set shaping.feed.excitations = "complex".'
        )
    if feed.euler_deg is not None and ranges.keys() & AIM:
        raise InputError("shaping.feed.aim: the feed is turned by euler_deg. Give feed.aim instead.")
    aim = None if feed.euler_deg is not None else np.array(feed.aim or case.antenna.reflectors[0].center)
    if stated := getattr(feed, "taper_angle_deg", None):
        angle = math.radians(stated)
    else:
        angle = mean_rim_angle(
            case.antenna.reflectors[0].as_height_field(min(case.antenna.wavelengths)), built.frame
        )
        if (
            TAPER in ranges
            and feed.kind == "cos_q"
            and (angle >= math.radians(89) or not (feed.q or feed.q_e or feed.q_h))
        ):
            raise InputError(
                "shaping.feed.taper_db: the feed has no taper at the rim. Give feed.taper_db and "
                "taper_angle_deg."
            )
    return FeedBlock(built, ranges, aim, angle)
