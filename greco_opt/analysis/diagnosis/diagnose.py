"""Try each known cause on each miss: of a design, or of a spec before it is shaped."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from greco_opt.analysis.beam import BeamFigures, beam_figures
from greco_opt.analysis.body_warnings import SHADOWS_REACH_DEG
from greco_opt.analysis.by_channel import ByChannel
from greco_opt.analysis.diagnosis import trade_offs
from greco_opt.analysis.diagnosis.blockage import Blockage
from greco_opt.analysis.diagnosis.interference import interference, mutual_isolation
from greco_opt.analysis.diagnosis.miss import Diagnosis, Miss, margins_at
from greco_opt.analysis.diagnosis.noise import ground_noise
from greco_opt.analysis.diagnosis.polarization import cross_polarization
from greco_opt.analysis.diagnosis.spillover import direct_gain_db, spillover
from greco_opt.analysis.diagnosis.trade_offs import NEAR_LIMIT_DB, Shaping
from greco_opt.analysis.findings import Findings
from greco_opt.analysis.powers import Powers
from greco_opt.base.arrays import Floats
from greco_opt.base.limits import FLOORS, Limit
from greco_opt.base.progress import begin_stage
from greco_opt.em.directions import thinned
from greco_opt.em.solver import FieldSolver
from greco_opt.mask.aperture_limit import ApertureLimit
from greco_opt.mask.joint_limit import JointLimit, joint_limit
from greco_opt.mask.masks import Masks
from greco_opt.mask.parts import Part, key_of
from greco_opt.mask.stations import Stations

_MAX_PROBES = 3000
_FAR_COSINE = np.cos(np.radians(SHADOWS_REACH_DEG))
# Before shaping, an XPD floor is ruled out only if it is this far above the beam's mean XPD, over nearly
# all of a coverage of at least so many (λ/D)². A smaller one may lie between the cross-polar lobes.
_XPD_EXCESS_DB, _XPD_SHARE, _XPD_MIN_AREA = 3.0, 0.9, 3.0


def diagnose(
    findings: Findings, shaping: Shaping | None, taper_angles: Sequence[float | None]
) -> list[Diagnosis]:
    """At least one diagnosis for each kind of limit that each mask misses, in the spec's order.

    Args:
        shaping: None for a surface that was only analysed.
        taper_angles: For each beam, the angle in radians at which the spec states its taper, if it does.
    """
    solver, masks, limit, assessment = findings.solver, findings.masks, findings.limit, findings.assessment
    misses = list(_misses(masks, assessment.minima, assessment.minima_margin_db))
    if not misses:
        return []
    begin_stage("finding why masks are missed")
    floors_db = float(assessment.minima_margin_db[assessment.minima.is_floor].min(initial=np.inf))

    @cache
    def joint() -> JointLimit | None:
        return _joint_limit(solver, masks)

    @cache
    def misses_of(other: FieldSolver) -> list[Miss]:
        bare = masks.assess(other.co_cross, Powers(other))
        return list(_misses(masks, bare.minima, bare.minima_margin_db, below_db=np.inf))

    def margin_of(miss: Miss, other: FieldSolver) -> float:
        return next(
            each.margin_db for each in misses_of(other) if (each.mask, each.kind) == (miss.mask, miss.kind)
        )

    blockage = Blockage(solver)
    isolating = assessment.minima.take(assessment.minima.kind == Limit.ISOLATION)
    mutual = {each.mask: each for each in mutual_isolation(solver.antenna, masks, isolating)}

    def causes(miss: Miss) -> Iterator[Diagnosis | None]:
        """Those that hold whatever else does."""
        if miss.kind is Limit.ISOLATION and miss.name in mutual:
            yield replace(mutual[miss.name], margin_db=miss.margin_db)
            return
        yield interference(miss, solver, masks, findings.beams)
        if miss.kind in FLOORS and limit is not None and limit.margin_db < 0:
            yield trade_offs.small_aperture(miss, limit, floors_db)
        yield ground_noise(miss, solver, masks.noise)
        yield (spilt := spillover(miss, solver, findings.beams, taper_angles))
        yield trade_offs.lost_power(
            miss, findings.illuminations[miss.channel], findings.budgets[miss.channel]
        )
        if not spilt:
            yield cross_polarization(miss, solver.antenna, findings.beams[miss.channel])
            if miss.kind in (Limit.FLOOR, Limit.CEILING) and limit is not None and (bound := joint()):
                yield trade_offs.near_ceilings(miss, masks, limit, bound, floors_db)
        yield blockage.of_all(miss, partial(margin_of, miss))
        if shaping is not None:
            yield trade_offs.binding_limits(miss, shaping)

    def last_resort(miss: Miss) -> Diagnosis:
        found = shaping and trade_offs.priced_masks(miss, masks, shaping)
        if not found and miss.kind in FLOORS and limit and limit.margin_db - floors_db <= NEAR_LIMIT_DB:
            found = trade_offs.small_aperture(miss, limit, floors_db)
        if not found and shaping and shaping.is_finished:
            found = trade_offs.balanced_masks(miss, misses, masks)
        return found or _unknown(miss, shaping, limit, len(solver.antenna.reflectors) > 1)

    return [each for miss in misses for each in list(filter(None, causes(miss))) or [last_resort(miss)]]


def foresee(
    solver: FieldSolver,
    masks: Masks,
    stations: Stations,
    limit: ApertureLimit | None,
    taper_angles: Sequence[float | None],
    shapes_subreflector: bool = False,
) -> list[Diagnosis]:
    """The misses that no shaping will cure, from the unshaped antenna.

    Args:
        stations: The masks, sampled about a beamwidth apart.
        limit: Their aperture limit.
        taper_angles: As for `diagnose`.
        shapes_subreflector: Whether one is free, so that shaping can change the polarisation.
    """
    found: list[Diagnosis | None] = list(mutual_isolation(solver.antenna, masks, stations))
    if limit is not None:
        joint = _joint_limit(solver, masks)
        floors = stations.take(stations.is_floor)
        for miss in _misses(masks, floors, np.full(len(floors), limit.margin_db)):
            found.append(trade_offs.small_aperture(miss, limit, None))
        for miss in _misses(masks, floors, np.full(len(floors), joint.margin_db if joint else 0.0)):
            found.append(joint and trade_offs.near_ceilings(miss, masks, limit, joint, None))

    ceilings = stations.take(np.isin(stations.kind, (Limit.CEILING, Limit.CROSS)))
    lit = ceilings.take(
        thinned(np.flatnonzero(direct_gain_db(solver, ceilings) > ceilings.level_db), _MAX_PROBES)
    )
    blockage, bare = Blockage(solver), solver
    if solver.antenna.bodies:
        far = ceilings.take(thinned(np.flatnonzero(np.cos(ceilings.theta) < _FAR_COSINE), _MAX_PROBES))
        margins_db, bare = margins_at(solver, far), blockage.without_bodies
        # Only where the bodies add more than the ceiling allows, since shaping might lower the rest.
        is_theirs = margins_at(bare, far) > np.maximum(margins_db + 6, 0) if len(far) else np.zeros(0, bool)
        for miss in _misses(masks, far.take(is_theirs), margins_db[is_theirs]):
            worst = miss.rows.take(miss.margins_db < 0)
            found.append(blockage.of_bodies(miss, partial(_least_margin, worst)))
    if not len(lit) and Limit.XPD not in stations.kind:
        return list(filter(None, found))
    beams = ByChannel(masks.channels, partial(beam_figures, bare))
    for miss in _misses(masks, lit, margins_at(bare, lit)):
        found.append(spillover(miss, bare, beams, taper_angles))
    for miss in () if shapes_subreflector else _impure(masks, stations, beams):
        found.append(cross_polarization(miss, solver.antenna, beams[miss.channel]))
    return list(filter(None, found))


def _misses(masks: Masks, rows: Stations, margins_db: Floats, below_db: float = 0.0) -> Iterator[Miss]:
    for index, mask in enumerate(masks.members):
        in_mask = np.flatnonzero(rows.mask == index)
        for kind in Limit:
            own = in_mask[rows.kind[in_mask] == kind]
            if margins_db[own].min(initial=np.inf) < below_db:
                part = _part_at(mask.parts, rows.take(own[[margins_db[own].argmin()]]))
                key = key_of(part, kind)
                yield Miss(index, mask.name, kind, key, rows.take(own), margins_db[own], part.restatement)


def _part_at(parts: Sequence[Part], row: Stations) -> Part:
    """One of a mask's `parts` that is stated as the limit at this station is."""
    kind = Limit(row.kind[0])
    by_key = {key_of(part, kind): part for part in parts if kind in part.kinds}

    def gap_db(part: Part) -> float:
        own = part.stations(0.25)
        return float(np.abs(own.level_db[own.kind == kind] - row.level_db).min())

    return min(by_key.values(), key=gap_db) if len(by_key) > 1 else next(iter(by_key.values()))


def _joint_limit(solver: FieldSolver, masks: Masks) -> JointLimit | None:
    rim = solver.antenna.reflector.rim
    return None if rim is None else joint_limit(masks, rim)


def _impure(masks: Masks, stations: Stations, beams: ByChannel[BeamFigures]) -> Iterator[Miss]:
    """XPD floors that lie well above the mean XPD of a wide beam, nearly all of which they cover."""
    rows = stations.take(stations.kind == Limit.XPD)
    margins_db = np.zeros(len(rows))
    for channel, beam in enumerate(beams):
        floors = stations.take((stations.kind == Limit.FLOOR) & (stations.channel == channel))
        area, beamwidth = floors.solid_angle.sum(), masks.channels[channel].wavelength / masks.diameter_m
        if beam.mean_xpd_db is None or area < _XPD_MIN_AREA * beamwidth**2:
            continue
        levels = masks.limits(floors.theta, floors.phi, channel).get(Limit.XPD, np.zeros(len(floors)))
        if floors.solid_angle[levels > beam.mean_xpd_db + _XPD_EXCESS_DB].sum() >= _XPD_SHARE * area:
            own = rows.channel == channel
            # The worst point of a coverage lies about as far below the mean.
            margins_db[own] = beam.mean_xpd_db - _XPD_EXCESS_DB - rows.level_db[own]
    return _misses(masks, rows, margins_db, -2 * _XPD_EXCESS_DB)


def _unknown(miss: Miss, shaping: Shaping | None, limit: ApertureLimit | None, is_chain: bool) -> Diagnosis:
    evidence = "No known cause accounts for this miss."
    if miss.kind in FLOORS and limit is not None:
        evidence += f" The aperture limit, {limit.margin_db:+.2f} dB, leaves room."
    if shaping is None:
        cure = "If the surface was not shaped to these masks, run `greco-opt optimize`."
    elif not shaping.is_finished:
        cure = "The search is not finished: run `greco-opt resume`."
    else:
        cure = "Try more trials, or more shaping.control_points."
        if is_chain:
            cure += " If a reflector is held still, shape it too."
        if shaping.binding_limits:
            cure += f" The design ends on {' and '.join(shaping.binding_limits)}, which might be relaxed."
    return miss.diagnosis("unknown", evidence, cure)


def _least_margin(rows: Stations, solver: FieldSolver) -> float:
    return float(margins_at(solver, rows).min())
