"""How a pattern stands against the masks."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.base.limits import Limit
from greco_opt.em.antenna import Channel
from greco_opt.mask.earth.view import EarthView
from greco_opt.mask.mask import Mask
from greco_opt.mask.parts import Minima, Part
from greco_opt.mask.regions import chart
from greco_opt.mask.stations import Stations


@dataclass(frozen=True)
class MaskMargin:
    """A mask's worst margin, and where it is. The field names are those of summary.json."""

    name: str
    worst_margin_db: float
    """Unweighted."""
    limit: str
    """The spec's key for the limit that is worst off."""
    limit_db: float
    value_db: float
    """What the limit bounds, there."""
    frequency_ghz: float
    theta_deg: float
    """Signed on a cut, with `phi_deg` the cut's own."""
    phi_deg: float
    u: float
    v: float
    longitude_deg: float | None
    """None without a platform, or off the Earth."""
    latitude_deg: float | None
    station: str | None
    """The name or line of a table's station."""
    weight: float
    beam: int = 0
    """Index into the antenna's feeds."""


@dataclass(frozen=True, eq=False)
class Assessment:
    """A pattern's margins, which hold over the whole of every region."""

    masks: tuple[MaskMargin, ...]
    minima: Stations
    """The local minima of margin, and the worst direction about each station of a table."""
    minima_margin_db: Floats
    by_beam: tuple[MaskMargin, ...] = ()
    """The worst of each mask, for each of its beams and limits in turn."""

    @property
    def worst_margin_db(self) -> float:
        """The least unweighted margin; infinite without masks."""
        return float(self.minima_margin_db.min(initial=np.inf))

    @property
    def worst_weighted_db(self) -> float:
        """The least of weight × margin, which the optimiser raises."""
        return float((self.minima.weight * self.minima_margin_db).min(initial=np.inf))


def assessment(
    members: Sequence[Mask],
    channels: Sequence[Channel],
    view: EarthView | None,
    found: Sequence[tuple[Part, Minima]],
) -> Assessment:
    """Each mask's worst margin and all local minima, from each part with the minima of its search."""
    worst: dict[tuple[int, int, int], tuple[Part, Minima, int]] = {}
    for part, minima in found:
        for kind in np.unique(minima.stations.kind).tolist():
            row = int(np.where(minima.stations.kind == kind, minima.margin_db, np.inf).argmin())
            key = part.mask, channels[part.channel].beam, kind
            if key not in worst or minima.margin_db[row] < worst[key][1].margin_db[worst[key][2]]:
                worst[key] = part, minima, row
    each = {key: _margin(members, channels, view, *worst[key]) for key in sorted(worst)}
    masks = [
        min((each[key] for key in keys), key=lambda margin: margin.worst_margin_db)
        for _, keys in groupby(each, key=lambda key: key[0])
    ]
    stations = Stations.join(*(minima.stations for _, minima in found))
    margins_db = np.concatenate([[], *(minima.margin_db for _, minima in found)])
    return Assessment(tuple(masks), stations, margins_db, tuple(each.values()))


def _margin(
    members: Sequence[Mask],
    channels: Sequence[Channel],
    view: EarthView | None,
    part: Part,
    minima: Minima,
    row: int,
) -> MaskMargin:
    mask, rows = members[part.mask], minima.stations
    point = chart.from_angles(rows.theta[row], rows.phi[row])
    theta_deg, phi_deg = np.degrees([rows.theta[row], rows.phi[row]]).tolist()
    if mask.cut is not None:
        theta_deg *= 1 if np.cos(np.radians(phi_deg - mask.cut.phi_deg)) > 0 else -1
        phi_deg = mask.cut.phi_deg
    longitude = latitude = None
    if view is not None and np.isfinite(place := view.places(chart.to_vectors(point))).all():
        longitude, latitude = float((place[0] + 180) % 360 - 180), float(place[1])
    kind, level, margin = Limit(rows.kind[row]), float(rows.level_db[row]), float(minima.margin_db[row])
    u, v = chart.to_uv(point).tolist()
    return MaskMargin(
        name=mask.name,
        worst_margin_db=margin,
        limit="envelope" if part.is_envelope else kind.key,
        limit_db=level,
        value_db=level + kind.sign * margin,
        frequency_ghz=channels[part.channel].frequency_ghz,
        theta_deg=theta_deg,
        phi_deg=phi_deg,
        u=u,
        v=v,
        longitude_deg=longitude,
        latitude_deg=latitude,
        station=minima.labels[row] if minima.labels else None,
        weight=float(rows.weight[row]),
        beam=channels[part.channel].beam,
    )
