"""Where floors and ceilings hold in the same direction."""

from collections.abc import Sequence

import numpy as np
import shapely

from greco_opt.base.arrays import Floats
from greco_opt.base.errors import InputError
from greco_opt.base.limits import Limit
from greco_opt.mask.mask import Mask
from greco_opt.mask.parts import TOLERANCE, Part, Zone, key_of
from greco_opt.mask.regions import chart


def gaps_db(masks: Sequence[Mask]) -> dict[tuple[int, int], float]:
    """The least height in dB of a ceiling over a floor where they meet, by (floor's mask, ceiling's mask).

    Raises:
        InputError: A floor lies above a ceiling.
    """
    gaps: dict[tuple[int, int], float] = {}
    parts = [part for mask in masks for part in mask.parts]
    ceilings = [part for part in parts if Limit.CEILING in part.kinds]
    for below in (part for part in parts if Limit.FLOOR in part.kinds):
        for above in ceilings:
            if below.channel != above.channel or not len(points := _meeting_points(below, above)):
                continue
            floor, ceiling = below.levels_at(points)[Limit.FLOOR], above.levels_at(points)[Limit.CEILING]
            gap = np.nan_to_num(ceiling - floor, nan=np.inf)
            worst = gap.argmin()
            if gap[worst] < -1e-6:
                raise _conflict(masks, below, above, points[worst], floor[worst], ceiling[worst])
            pair = below.mask, above.mask
            if gap[worst] < gaps.get(pair, np.inf):
                gaps[pair] = max(float(gap[worst]), 0.0)
    return gaps


def _meeting_points(first: Part, second: Part) -> Floats:
    """Chart points among which the levels of two parts come closest, if the parts meet."""
    if not (isinstance(first, Zone) and isinstance(second, Zone)):
        return np.vstack([first.edge_points, second.edge_points])
    shapes = first.region.shape, second.region.shape
    if not shapely.dwithin(*shapes, 2 * TOLERANCE * first.beamwidth):
        return np.empty((0, 2))
    return shapely.get_coordinates([*shapes, shapely.intersection(*shapes)])


def _conflict(
    members: Sequence[Mask], below: Part, above: Part, point: Floats, floor: float, ceiling: float
) -> InputError:
    theta, phi = np.degrees(chart.to_angles(point))
    masks = members[below.mask], members[above.mask]
    has_error = any(mask.pointing_error for mask in masks)
    key, unit = key_of(above, Limit.CEILING), " dBi" * bool(below.restatement)
    return InputError(
        f"The floor of mask {masks[0].name!r} ({key_of(below, Limit.FLOOR)}, {floor:.4g}{unit}) is above the "
        f"ceiling of mask {masks[1].name!r} ({key}, {ceiling:.4g}) where they meet"
        f"{' with pointing error' if has_error else ''}, at θ = {theta:.3f}°, φ = {phi:.1f}°. "
        "Leave a gap of about a beamwidth between the regions, or change a level."
    )
