"""Masks over much of the sphere, made cheap enough to check at every step of a search."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely

from greco_opt.mask.allowance import Allowance
from greco_opt.mask.masks import Masks
from greco_opt.mask.parts import TOLERANCE, Integral, Part, Zone
from greco_opt.mask.regions import chart
from greco_opt.mask.regions import region as regions

# A zone whose dense check takes fewer directions is left whole.
_AFFORDABLE = 150_000
# In λ/D from the axis: how far a zone keeps its whole area.
_WHOLE_BEAMWIDTHS = 25.0
_HALF_CUTS = 8
# The far cuts are sampled so much more coarsely than a near one. That is still four samples a lobe.
_COARSER = 2.5


def on_cuts(masks: Masks) -> Masks:
    """`masks`, with each large area under a ceiling kept whole near the axis, and on a few cuts farther out.

    The cuts are the planes φ = 0°, 45°, 90° and 135°.
    """
    members = [
        replace(
            mask,
            parts=tuple(each for part in mask.parts for each in _thinned(part)),
            band_parts=tuple(each for part in mask.band_parts for each in _thinned(part)),
        )
        for mask in masks.members
    ]
    return masks.with_members(members)


def _thinned(part: Part) -> Iterator[Part]:
    if isinstance(part, Allowance):
        thinned = tuple(each for zone in part.ceilings for each in _thinned(zone) if isinstance(each, Zone))
        yield (
            part
            if thinned == part.ceilings
            else replace(part, ceilings=thinned, cut_width=2 * np.pi / _HALF_CUTS)
        )
        return
    is_area = isinstance(part, Zone) and not isinstance(part, Integral) and bool(part.region.patches)
    if not is_area or any(kind.is_lower_bound for kind in part.kinds) or part.dense_count < _AFFORDABLE:
        yield part
        return
    assert isinstance(part, Zone)
    cap = regions.annulus(0, _WHOLE_BEAMWIDTHS * part.beamwidth, TOLERANCE * part.beamwidth)
    if (near := part.region.shape & cap).area > 0:
        yield replace(part, region=regions.area(near))
    far, lines = part.region.shape - cap, []
    for phi in np.arange(_HALF_CUTS) * 2 * np.pi / _HALF_CUTS:
        for piece in shapely.get_parts(
            far & shapely.LineString(chart.from_angles(np.array([0, np.pi]), phi))
        ):
            if piece.length > 0:
                lines.append(chart.from_angles(chart.off_axis(shapely.get_coordinates(piece)[[0, -1]]), phi))
    if lines:
        cuts = regions.Region(shapely.MultiLineString(lines), tuple(lines))
        yield replace(part, region=cuts, beamwidth=_COARSER * part.beamwidth)
    elif far.area > 0:
        yield replace(part, region=regions.area(far))
