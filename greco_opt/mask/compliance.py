"""The worst of each limit, station by station and band by band."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from greco_opt.base.limits import Limit
from greco_opt.em.channels import Port
from greco_opt.mask.assessment import Assessment, MaskMargin, mask_margins
from greco_opt.mask.masks import Masks
from greco_opt.mask.parts import Minima, Part, PointSet, key_of


class Station(NamedTuple):
    """A table's station, at its own direction in radians. Two may share a name."""

    name: str
    theta: float
    phi: float


class Requirement(NamedTuple):
    """What one row of the compliance matrix stands for."""

    mask: str
    limit: str
    """The spec's key."""
    band: int | None
    """Index into the bands, or None for a frequency that the mask holds at by itself."""
    frequency_ghz: float | None
    """That frequency."""
    port: Port
    station: Station | None
    """None for an area or a cut."""


def worst_by_requirement(masks: Masks, assessment: Assessment) -> dict[Requirement, MaskMargin]:
    """By mask, limit, frequency, case, beam and polarisation, and then in each table's own order."""
    worst: dict[Requirement, tuple[float, int, int]] = {}
    for index, (part, minima) in enumerate(assessment.found):
        margins_db = minima.margin_db.tolist()
        for requirement, row in _requirements(masks, part, minima):
            if requirement not in worst or margins_db[row] < worst[requirement][0]:
                worst[requirement] = margins_db[row], index, row
    chosen: dict[int, list[int]] = {}
    for _, index, row in worst.values():
        chosen.setdefault(index, []).append(row)
    stated = {
        index: iter(
            mask_margins(masks.members, masks.channels, masks.views, *assessment.found[index], np.array(rows))
        )
        for index, rows in chosen.items()
    }
    margins = {requirement: next(stated[index]) for requirement, (_, index, _) in worst.items()}
    numbers = {mask.name: number for number, mask in enumerate(masks.members)}
    limits = {kind.key: int(kind) for kind in Limit}

    def order(each: Requirement) -> tuple[float, ...]:
        lowest_ghz = each.frequency_ghz or masks.channels.bands[each.band or 0].low_ghz
        limit = limits.get(each.limit, len(limits))
        return numbers[each.mask], limit, lowest_ghz, each.band or 0, each.port.case, *each.port

    return {requirement: margins[requirement] for requirement in sorted(margins, key=order)}


def _requirements(masks: Masks, part: Part, minima: Minima) -> Iterator[tuple[Requirement, int]]:
    """Those that a part bears on, each with its row of `minima`."""
    channels, mask, kinds = masks.channels, masks.members[part.mask], minima.stations.kind
    own = channels[part.channel]
    bands: list[int | None] = [own.band]
    if not channels.is_inside_band(part.channel):
        # Bands that touch or overlap share this frequency.
        held = {channels[each.channel].band for each in mask.band_parts}
        bands = [i for i, band in enumerate(channels.bands) if i in held and band.holds(own.frequency_ghz)]
    for kind in np.unique(kinds).tolist():
        rows, key = np.flatnonzero(kinds == kind), key_of(part, Limit(kind))
        places: list[tuple[Station | None, int]] = [(None, int(rows[minima.margin_db[rows].argmin()]))]
        if isinstance(part, PointSet):
            theta, phi = part.rows.theta.tolist(), part.rows.phi.tolist()
            places = [(Station(part.labels[row], theta[row], phi[row]), row) for row in rows.tolist()]
        for band in bands or [None]:
            head = mask.name, key, band, own.frequency_ghz if band is None else None, Port(*own[:3])
            yield from ((Requirement(*head, station), row) for station, row in places)
