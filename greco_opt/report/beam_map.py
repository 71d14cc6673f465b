"""All beams on one grid of directions: what the maps of their coverage and isolation show."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from greco_opt.analysis.findings import Findings
from greco_opt.base.arrays import Floats, Ints
from greco_opt.base.decibels import MIN_POWER, field_db
from greco_opt.base.limits import Limit
from greco_opt.mask.regions import chart
from greco_opt.mask.stations import Stations
from greco_opt.report.gains import Overlay, as_drawn
from greco_opt.report.windows import common_grid

SERVED_DB = 10.0
"""Outside the masks, isolation is mapped where the strongest beam is within this of its own peak."""
EDGE_DB = 3.0
"""A beam without a floor is outlined this far below its peak."""


class Layer(NamedTuple):
    """The beams at one frequency. Arrays end in the grid's axes (row, column)."""

    frequency: int
    co_db: Floats
    """(beam, ...)."""
    edges_db: list[float]
    """The level at which each beam is outlined: its lowest floor, if it has one."""
    isolation_db: Floats
    """In a mask of isolation, the least of its beams'. Elsewhere the strongest beam's, or NaN."""
    margin_db: Floats
    """On isolation, and NaN outside its masks."""


@dataclass(frozen=True, eq=False)
class BeamMap:
    """A layer for each of the frequencies that figures have room for."""

    points: Floats
    """(row, column, 2), in the chart."""
    overlay: Overlay
    layers: list[Layer]


def beam_map(findings: Findings) -> BeamMap:
    """Map a design that has several beams."""
    overlay = Overlay(findings.masks, as_drawn(findings.masks, findings.assessment).masks)
    theta, phi = np.radians(np.broadcast_arrays(*common_grid(overlay, list(findings.beams))))
    layers = [_layer(findings, frequency, theta, phi) for frequency in overlay.drawn_channels]
    return BeamMap(chart.from_angles(theta, phi), overlay, layers)


def _layer(findings: Findings, frequency: int, theta: Floats, phi: Floats) -> Layer:
    solver, masks, shape = findings.solver, findings.masks, theta.shape
    theta, phi = theta.ravel(), phi.ravel()
    points = chart.from_angles(theta, phi)
    channels = masks.channels.where(frequency=frequency)
    co_db = np.array([field_db(solver.co_cross(theta, phi, each)[0]).astype(np.float32) for each in channels])
    strongest, edges_db = co_db.argmax(axis=0), []
    in_masks, elsewhere, margin_db = (np.full(len(theta), np.nan) for _ in range(3))

    def isolation_db(beam: int, where: Ints, others: list[int]) -> Floats:
        power = solver.interference(theta[where], phi[where], channels[beam], others)
        return co_db[beam, where] - 10 * np.log10(power + MIN_POWER)

    for beam, channel in enumerate(channels):
        parts, rivals = [part for part in masks.parts if part.channel == channel], set[int]()
        for part in (part for part in parts if Limit.ISOLATION in part.kinds):
            levels, others = part.levels_at(points)[Limit.ISOLATION], masks.interferers(part.mask, channel)
            inside = np.flatnonzero(np.isfinite(levels))
            found = isolation_db(beam, inside, list(others))
            in_masks[inside] = np.fmin(in_masks[inside], found)
            margin_db[inside] = np.fmin(margin_db[inside], found - levels[inside])
            rivals.update(others)
        peak_db = findings.beams[channel].peak_gain_dbi
        served = np.flatnonzero((strongest == beam) & (co_db[beam] > peak_db - SERVED_DB))
        elsewhere[served] = isolation_db(beam, served, sorted(rivals or set(channels) - {channel}))
        rows = Stations.join(*(part.stations(0.25) for part in parts if Limit.FLOOR in part.kinds))
        floors = rows.level_db[rows.kind == Limit.FLOOR]
        edges_db.append(float(floors.min()) if len(floors) else peak_db - EDGE_DB)
    isolation = np.where(np.isnan(in_masks), elsewhere, in_masks).reshape(shape)
    return Layer(frequency, co_db.reshape(-1, *shape), edges_db, isolation, margin_db.reshape(shape))
