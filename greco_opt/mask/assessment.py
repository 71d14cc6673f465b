"""How a pattern stands against the masks."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from greco_opt.base.arrays import Floats, Ints
from greco_opt.base.limits import Limit
from greco_opt.em.channels import Channels
from greco_opt.mask.earth.view import EarthView
from greco_opt.mask.mask import Mask
from greco_opt.mask.parts import Minima, Part, key_of
from greco_opt.mask.regions import chart
from greco_opt.mask.stations import Stations


@dataclass(frozen=True)
class MaskMargin:
    """A mask's worst margin, and where it is."""

    name: str
    """The mask's."""
    worst_margin_db: float
    """Unweighted, in the unit of its limit, and positive where that is met."""
    limit: str
    """The spec's key for the limit that is worst off, which may be `envelope` or `allowance`."""
    limit_db: float
    """That limit's level at the worst point."""
    value_db: float
    """What the limit bounds, there."""
    frequency_ghz: float
    """The frequency at which it is worst."""
    theta_deg: float
    """θ of the worst point. It is signed on a cut."""
    phi_deg: float
    """φ of that point. On a cut it is the cut's own."""
    u: float
    """sin θ cos φ."""
    v: float
    """sin θ sin φ."""
    longitude_deg: float | None
    """Where that direction meets the Earth. None without a platform, or off the Earth."""
    latitude_deg: float | None
    """Likewise."""
    station: str | None
    """The name or line of a table's station."""
    weight: float
    """The weight that holds there."""
    beam: int = 0
    """Which beam is worst off. The outputs give its name, and only where there are several."""
    polarization: int = 0
    """Likewise, which of a feed's two polarisations."""
    case: int = 0
    """Likewise, which load case."""


@dataclass(frozen=True, eq=False)
class Assessment:
    """A pattern's margins, which hold over the whole of every region."""

    masks: tuple[MaskMargin, ...]
    minima: Stations
    """The local minima of margin, and the worst direction about each station of a table."""
    minima_margin_db: Floats
    by_case: tuple[MaskMargin, ...] = ()
    """The worst of each mask, for each of its beams, limits and load cases in turn."""
    found: Sequence[tuple[Part, Minima]] = ()
    """Each part, with the minima of its search."""

    @classmethod
    def of(
        cls,
        members: Sequence[Mask],
        channels: Channels,
        views: Sequence[EarthView | None],
        found: Sequence[tuple[Part, Minima]],
    ) -> "Assessment":
        """From each part with the minima of its search. `views` has one for each load case."""
        worst: dict[tuple[int, int, int, int], tuple[Part, Minima, int]] = {}
        for part, minima in found:
            own = channels[part.channel]
            for kind in np.unique(minima.stations.kind).tolist():
                row = int(np.where(minima.stations.kind == kind, minima.margin_db, np.inf).argmin())
                key = part.mask, own.beam, part.restatement.stated if part.restatement else kind, own.case
                if key not in worst or minima.margin_db[row] < worst[key][1].margin_db[worst[key][2]]:
                    worst[key] = part, minima, row
        by_case = tuple(mask_margin(members, channels, views, *worst[key]) for key in sorted(worst))
        stations = Stations.join(*(minima.stations for _, minima in found))
        margins_db = np.concatenate([[], *(minima.margin_db for _, minima in found)])
        return cls(worst_by(by_case, "name"), stations, margins_db, by_case, found)

    @property
    def by_beam(self) -> tuple[MaskMargin, ...]:
        """The worst of each mask, for each of its beams and limits in turn."""
        return worst_by(self.by_case, "name", "beam", "limit")

    @property
    def worst_margin_db(self) -> float:
        """The least unweighted margin; infinite without masks."""
        return min((each.worst_margin_db for each in self.masks), default=np.inf)

    @property
    def worst_weighted_db(self) -> float:
        """The least of weight × margin, which the optimiser raises."""
        return float((self.minima.weight * self.minima_margin_db).min(initial=np.inf))


def worst_by(margins: Iterable[MaskMargin], *fields: str) -> tuple[MaskMargin, ...]:
    """The worst of each group of `margins` that agree in these fields, by their first members."""
    worst: dict[object, MaskMargin] = {}
    for each in margins:
        key = attrgetter(*fields)(each)
        worst[key] = min(worst.get(key, each), each, key=attrgetter("worst_margin_db"))
    return tuple(worst.values())


def mask_margin(
    members: Sequence[Mask],
    channels: Channels,
    views: Sequence[EarthView | None],
    part: Part,
    minima: Minima,
    row: int,
) -> MaskMargin:
    """One of a part's minima, in the terms in which its limit was stated."""
    return mask_margins(members, channels, views, part, minima, np.array([row]))[0]


def mask_margins(
    members: Sequence[Mask],
    channels: Channels,
    views: Sequence[EarthView | None],
    part: Part,
    minima: Minima,
    chosen: Ints,
) -> list[MaskMargin]:
    """`mask_margin` of each of the rows `chosen` (row,), which may be a whole table's."""
    mask, rows, channel = members[part.mask], minima.stations.take(chosen), channels[part.channel]
    points, view = chart.from_angles(rows.theta, rows.phi), views[channel.case]
    theta_deg, phi_deg = np.degrees([rows.theta, rows.phi])
    if mask.cut is not None:
        theta_deg *= np.where(np.cos(np.radians(phi_deg - mask.cut.phi_deg)) > 0, 1, -1)
        phi_deg[:] = mask.cut.phi_deg
    places = np.full(points.shape, np.nan) if view is None else view.places(chart.to_vectors(points))
    places[:, 0] = (places[:, 0] + 180) % 360 - 180
    kinds = {kind: Limit(kind) for kind in np.unique(rows.kind).tolist()}
    keys = {number: key_of(part, kind) for number, kind in kinds.items()}
    level, margin = rows.level_db, minima.margin_db[chosen]
    value = level + np.array([kinds[kind].sign for kind in rows.kind.tolist()]) * margin
    if restated := part.restatement:
        level = np.array([float(f"{each:.12g}") for each in restated.to_stated(level)])
        value = restated.to_stated(value)
        margin = restated.stated.sign * (value - level)
    u, v = chart.to_uv(points).T
    columns = {
        "worst_margin_db": margin,
        "limit_db": level,
        "value_db": value,
        "frequency_ghz": channels.frequency_ghz(rows.channel),
        "theta_deg": theta_deg,
        "phi_deg": phi_deg,
        "u": u,
        "v": v,
        "weight": rows.weight,
    }
    numbers = np.column_stack(list(columns.values())).tolist()
    return [
        MaskMargin(
            name=mask.name,
            limit=keys[kind],
            longitude_deg=None if math.isnan(longitude) else longitude,
            latitude_deg=None if math.isnan(latitude) else latitude,
            station=minima.labels[row] if minima.labels else None,
            beam=channel.beam,
            polarization=channel.polarization,
            case=channel.case,
            **dict(zip(columns, own, strict=True)),
        )
        for row, kind, (longitude, latitude), own in zip(
            chosen.tolist(), rows.kind.tolist(), places.tolist(), numbers, strict=True
        )
    ]
