"""Ceilings that the feed's own radiation breaks, past the rim, where no shaping reaches."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from greco_opt.analysis.beam import BeamFigures
from greco_opt.analysis.by_channel import ByChannel
from greco_opt.analysis.diagnosis.miss import Diagnosis, Miss, margins_at
from greco_opt.base.arrays import Bools, Floats, unit
from greco_opt.base.decibels import field_db
from greco_opt.base.limits import Limit
from greco_opt.em.chain.rays import is_feed_hidden
from greco_opt.em.directions import unit_vectors
from greco_opt.em.solver import FieldSolver
from greco_opt.em.sources.analytic import AnalyticSource, CosQSource
from greco_opt.em.sources.source import Source
from greco_opt.mask.stations import Stations

_MAX_ROWS = 400
# The margin that a cure aims for, and the range that it may end in.
_AIM_DB, _ACCEPTED_DB = 0.4, (0.15, 1.0)
_DEEPEST_TAPER_DB = -45.0
_MAX_ANALYSES = 5


def direct_gain_db(solver: FieldSolver, rows: Stations) -> Floats:
    """The gain (row,) in dBi of the feed alone, in both polarisations."""
    gains = np.empty(len(rows))
    for channel in np.unique(rows.channel).tolist():
        own = rows.channel == channel
        field = solver.direct_field(unit_vectors(rows.theta[own], rows.phi[own]), channel)
        gains[own] = field_db(np.linalg.norm(field, axis=1))
    return gains


def spillover(
    miss: Miss, solver: FieldSolver, beams: ByChannel[BeamFigures], taper_angles: Sequence[float | None]
) -> Diagnosis | None:
    """Blame the feed where its direct field outweighs all that the reflectors radiate.

    Args:
        taper_angles: For each beam, the angle in radians at which the spec states its taper, if it does.
    """
    frame = solver.antenna.feed(miss.channel).frame
    if miss.kind not in (Limit.CEILING, Limit.CROSS) or frame is None:
        return None
    beam, order = solver.antenna.channels[miss.channel].beam, np.argsort(miss.margins_db)
    order = order[solver.antenna.channels.beams(miss.rows.channel[order]) == beam]
    taper_angle = taper_angles[beam]
    table = f"beam.{beam}.feed" if solver.antenna.beam_names else "feed"
    # Outweighing the rest, the direct field is at least half of the total.
    total_db = miss.rows.level_db[order] - miss.margins_db[order]
    order = order[direct_gain_db(solver, miss.rows.take(order)) > total_db - 6.1][:_MAX_ROWS]
    order = order[_is_feeds_own(solver, miss.rows.take(order))]
    if not len(order) or miss.margins_db[order[0]] > miss.margin_db / 2:
        return None
    rows, margin_db = miss.rows.take(order), float(miss.margins_db[order[0]])
    off_axis = math.degrees(math.acos(min(unit_vectors(rows.theta[0], rows.phi[0]) @ frame.axes[2], 1)))
    rim = "the rim" if len(solver.antenna.reflectors) == 1 else f"the rim of {solver.antenna.name(0)}"
    evidence = (
        f"The feed's spillover passes {rim}: at θ = {math.degrees(rows.theta[0]):.1f}°, "
        f"φ = {math.degrees(rows.phi[0]):z.0f}° the feed alone radiates "
        f"{direct_gain_db(solver, rows)[0]:.1f} dBi, "
        f"where the {miss.kind.noun} is {rows.level_db[0]:.1f} dBi. No shaping reaches that."
    )
    source = solver.antenna.source(miss.channel)
    if isinstance(source, AnalyticSource):
        rays = unit(solver.antenna.reflectors[0].points - frame.origin) @ frame.axes[2]
        angle = taper_angle or math.radians(round(math.degrees(math.acos(max(rays.min(), 0.05)))))
        if found := _curing_taper(solver, rows, margin_db, source, angle):
            taper_db, tapered = found
            key, value = f"{table}.taper_db", taper_db
            narrow = source.with_taper(taper_db, angle)
            if taper_angle is None and isinstance(narrow, CosQSource) and narrow.q_e == narrow.q_h:
                key, value = f"{table}.q", math.ceil(10 * narrow.q_e) / 10
            cure = (
                f"Deepen the feed's taper at {math.degrees(angle):.4g}° from {source.taper_db(angle):.1f} to "
                f"{taper_db:.1f} dB ({key} = {value:g}). That changes the peak gain by "
                f"{_peak_change_db(tapered, beams[miss.channel], miss.channel):+.2f} dB."
            )
            return miss.diagnosis("spillover", evidence, cure, key, value)
    cure = (
        f"Use a feed with a deeper taper, {-margin_db:.1f} dB weaker at {off_axis:.0f}° from its axis, "
        "or a rim that reaches farther round it."
    )
    return miss.diagnosis("spillover", evidence, cure)


def _is_feeds_own(solver: FieldSolver, rows: Stations) -> Bools:
    """(row,). Behind a reflector the direct field is strong too, but the currents' field cancels it."""
    is_own = np.zeros(len(rows), bool)
    for channel in np.unique(rows.channel).tolist():
        own = rows.channel == channel
        directions = unit_vectors(rows.theta[own], rows.phi[own])
        direct = solver.direct_field(directions, channel)
        rest = solver.field(directions, channel) - direct
        is_own[own] = np.linalg.norm(direct, axis=1) > 1.5 * np.linalg.norm(rest, axis=1)
        is_own[own] &= ~is_feed_hidden(solver.antenna, channel, directions)
    return is_own


def _curing_taper(
    solver: FieldSolver, rows: Stations, margin_db: float, source: AnalyticSource, angle: float
) -> tuple[float, FieldSolver] | None:
    """A taper in dB at `angle` that just meets `rows`, the worst of which is first, and that antenna.

    It is found by the secant method, on full analyses. None if no sensible taper will do.
    """

    def tapered(taper_db: float) -> FieldSolver:
        feeds = tuple(
            replace(feed, sources=tuple(_with_taper(each, taper_db, angle) for each in feed.sources))
            for feed in solver.antenna.feeds
        )
        return FieldSolver(replace(solver.antenna, feeds=feeds), solver.settings)

    taper_db, worst, found = source.taper_db(angle), rows.take(slice(1)), None
    slope = float((direct_gain_db(solver, worst) - direct_gain_db(tapered(taper_db - 1), worst))[0])
    for _ in range(_MAX_ANALYSES):
        if slope < 0.02:
            break
        tried = round(max(taper_db - (_AIM_DB - margin_db) / slope, _DEEPEST_TAPER_DB), 1)
        if abs(tried - taper_db) < 0.05:
            break
        reached_db = float(margins_at(candidate := tapered(tried), rows).min())
        slope, taper_db, margin_db = (reached_db - margin_db) / (taper_db - tried), tried, reached_db
        if margin_db >= _ACCEPTED_DB[0]:
            found = taper_db, candidate
            if margin_db <= _ACCEPTED_DB[1]:
                break
    return found


def _with_taper(source: Source, taper_db: float, angle: float) -> Source:
    return source.with_taper(taper_db, angle) if isinstance(source, AnalyticSource) else source


def _peak_change_db(solver: FieldSolver, beam: BeamFigures, channel: int) -> float:
    theta, phi = np.radians([[beam.peak_theta_deg], [beam.peak_phi_deg]])
    return float(field_db(solver.co_cross(theta, phi, channel)[0])[0]) - beam.peak_gain_dbi
