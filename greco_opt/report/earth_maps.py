"""What the maps on the Earth show: each limit's own quantity, in the channel where it is worst off."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from greco_opt.analysis.findings import Findings
from greco_opt.analysis.powers import Powers
from greco_opt.base.arrays import Floats
from greco_opt.base.limits import Limit
from greco_opt.em.channels import Channels
from greco_opt.mask.assessment import MaskMargin, mask_margin
from greco_opt.mask.earth.view import EarthView
from greco_opt.mask.margins import margins
from greco_opt.mask.parts import Minima, Part, PointSet, Zone, key_of
from greco_opt.mask.regions import chart
from greco_opt.mask.stations import Stations
from greco_opt.report.beams import named
from greco_opt.report.text import shortened
from greco_opt.runs.names import LIMIT_MAPS, XPD_MAP

_PER_BEAMWIDTH, _MIN_SIDE, _MAX_SIDE = 8, 91, 301
# A map reaches past its mask by so many λ/D, and by this share of the mask's size.
_BORDER_BEAMWIDTHS, _BORDER_SHARE = 0.6, 0.06
_MIN_ASPECT = 1.4
# Further below the map's highest gain, a ratio to that gain only traces the nulls.
_BEAM_DEPTH_DB = 20.0
MAX_STATIONS = 200


@dataclass(frozen=True, eq=False)
class EarthMap:
    """One quantity round one mask. Points are those of `mask.regions.chart`, in radians."""

    quantity: Limit
    """The kind of limit that bounds it, as that was stated."""
    mask: int
    worst: MaskMargin | None
    """The mask's worst point, or None if it sets no limit on this quantity."""
    channel: str
    """The frequency, and any beam, polarisation and case, in words."""
    grid: Floats
    """(row, column, 2)."""
    values_db: Floats
    """(row, column), in the quantity's unit. NaN for a ratio outside the beam."""
    outlines: list[Floats]
    """The mask's lines (vertex, 2), with its pointing error."""
    stations: dict[tuple[float, float], str]
    """Their names by their points, the worst off first. Of very many, only the worst."""
    coasts: Floats
    """(vertex, 2), broken by NaN."""
    limb: Floats
    """(vertex, 2)."""


class _Worst(NamedTuple):
    """Where one limit of one mask is worst off."""

    margin: MaskMargin
    part: Part
    channel: int
    held: Limit


def earth_maps(findings: Findings) -> dict[str, EarthMap]:
    """By figure name: a map of each of the few limits on the Earth that are worst off, and one of XPD."""
    ranked = _ranked_limits(findings)
    if not ranked:
        return {}
    coasts = cache(_coasts)
    purity = next((each for each in ranked if each.held is Limit.XPD and not each.part.restatement), None)
    others = sorted([each for each in ranked if each is not purity][: len(LIMIT_MAPS)], key=_place_in_spec)
    shown = [(name, each, False) for name, each in zip(LIMIT_MAPS, others, strict=False)]
    served = purity or next((each for each in ranked if each.held is Limit.FLOOR), None)
    shown += [(XPD_MAP, served, purity is None)] if served else []
    maps = {}
    for name, worst, is_unlimited_xpd in shown:
        view = findings.masks.views[worst.margin.case]
        assert view is not None
        maps[name] = _earth_map(findings, worst, is_unlimited_xpd, view, coasts(view))
    return maps


def _place_in_spec(worst: _Worst) -> tuple[int, Limit]:
    return worst.part.mask, worst.held


def _ranked_limits(findings: Findings) -> list[_Worst]:
    """Each mask's worst limit, the worst first, and then each one's next."""
    masks, worst = findings.masks, dict[tuple[int, str], _Worst]()
    if masks.earth is None or masks.is_plane_wave:
        return []
    lowest: dict[tuple[int, str], tuple[float, Part, Minima, int]] = {}
    for part, minima in findings.assessment.found:
        for kind in (each for each in part.kinds if each.is_pointwise):
            own = np.where(minima.stations.kind == kind, minima.margin_db, np.inf)
            key, row = (part.mask, key_of(part, kind)), int(own.argmin())
            if own[row] < lowest.get(key, (np.inf,))[0]:
                lowest[key] = own[row], part, minima, row
    for key, (_, part, minima, row) in lowest.items():
        margin = mask_margin(masks.members, masks.channels, masks.views, part, minima, row)
        view, rows = masks.views[margin.case], minima.stations
        if masks.members[part.mask].cut is None and view is not None and _is_on_earth(view, part, margin):
            worst[key] = _Worst(
                margin, part, _or_edge(masks.channels, int(rows.channel[row])), Limit(rows.kind[row])
            )
    ordered = sorted(worst.values(), key=lambda each: each.margin.worst_margin_db)
    owners = [each.part.mask for each in ordered]
    return [ordered[i] for i in sorted(range(len(owners)), key=lambda i: owners[:i].count(owners[i]))]


def _or_edge(channels: Channels, channel: int) -> int:
    """A band's edge in place of the step next to it, whose map would take an analysis of the whole band."""
    if (band := channels[channel].band) is None:
        return channel
    first, last = channels.steps(channel, band)[[0, -1]].tolist()
    return {first + 1: first, last - 1: last}.get(channel, channel)


def _is_on_earth(view: EarthView, part: Part, margin: MaskMargin) -> bool:
    """Pointing error may carry the worst point just past the horizon, and leave most of the edge inside."""
    if margin.longitude_deg is not None:
        return True
    hits = np.isfinite(view.places(chart.to_vectors(part.edge_points))[:, 0])
    return bool(2 * hits.sum() > len(hits))


def _earth_map(
    findings: Findings, worst: _Worst, is_unlimited_xpd: bool, view: EarthView, coasts: Floats
) -> EarthMap:
    masks, solver, part = findings.masks, findings.solver, worst.part
    found = [
        (other, minima)
        for other, minima in findings.assessment.found
        if (other.mask, other.channel) == (part.mask, part.channel)
        and worst.held in other.kinds
        and key_of(other, worst.held) == worst.margin.limit
    ]
    outlines = [line for each, _ in found if isinstance(each, Zone) for line in each.region.lines]
    spots = [each.points for each, _ in found if isinstance(each, PointSet)]
    limb, channel = chart.from_vectors(view.limb(360)), masks.channels[worst.channel]
    point = chart.from_angles(*np.radians([worst.margin.theta_deg, worst.margin.phi_deg]))
    grid = _grid(np.vstack([point, *outlines, *spots]), limb, channel.wavelength / masks.diameter_m)

    held, stated = (Limit.XPD, None) if is_unlimited_xpd else (worst.held, part.restatement)
    rows = Stations.at(grid.reshape(-1, 2), worst.channel, part.mask, held, 0.0, 1.0)
    co, other = masks.fields(rows, solver.co_cross, Powers(solver))
    values = held.sign * margins(rows, co, other)
    if held in (Limit.XPD, Limit.ISOLATION):
        values[np.abs(co) < np.abs(co).max() * 10 ** (-_BEAM_DEPTH_DB / 20)] = np.nan
    words = named(solver.antenna, *channel[:3])
    return EarthMap(
        quantity=stated.stated if stated else held,
        mask=part.mask,
        worst=None if is_unlimited_xpd else worst.margin,
        channel=", ".join([f"{channel.frequency_ghz:.5g} GHz", *(_phrase(*each) for each in words.items())]),
        grid=grid,
        values_db=(stated.to_stated(values) if stated else values).reshape(grid.shape[:2]),
        outlines=outlines,
        stations=_stations(found, worst.held),
        coasts=coasts,
        limb=limb,
    )


def _phrase(key: str, name: str) -> str:
    return f"{name} polarisation" if key == "polarization" else f"{key} “{shortened(name, 20)}”"


def _grid(points: Floats, limb: Floats, beamwidth: float) -> Floats:
    """(row, column, 2) round those `points` (point, 2), as far as the Earth goes."""
    points = points.clip(limb.min(axis=0), limb.max(axis=0))
    low, high = points.min(axis=0), points.max(axis=0)
    half = (high - low) / 2 + _BORDER_BEAMWIDTHS * beamwidth + _BORDER_SHARE * (high - low).max()
    half = np.maximum(half, [_MIN_ASPECT * half[1], half[0] / _MIN_ASPECT**2])
    columns = np.clip(2 * half[0] / beamwidth * _PER_BEAMWIDTH, _MIN_SIDE, _MAX_SIDE)
    x, y = (
        np.linspace(middle - reach, middle + reach, math.ceil(columns * reach / half[0]))
        for middle, reach in zip((low + high) / 2, half, strict=True)
    )
    return np.stack(np.meshgrid(x, y), axis=-1)


def _stations(found: Sequence[tuple[Part, Minima]], kind: Limit) -> dict[tuple[float, float], str]:
    ranked = sorted(
        (minima.margin_db[row], tuple(part.points[row].tolist()), part.labels[row])
        for part, minima in found
        if isinstance(part, PointSet)
        for row in np.flatnonzero(part.rows.kind == kind).tolist()
    )
    return {point: name for _, point, name in ranked[:MAX_STATIONS]}


def _coasts(view: EarthView) -> Floats:
    gap = np.full((1, 3), np.nan)
    return chart.from_vectors(np.vstack([gap, *(part for line in view.coastlines() for part in (line, gap))]))
