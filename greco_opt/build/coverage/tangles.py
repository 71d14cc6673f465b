"""Refusing outlines so large or so tangled that joining them would take minutes."""

import numpy as np
import shapely

from greco_opt.base.arrays import Bools, Floats
from greco_opt.base.errors import InputError
from greco_opt.formats.coverage.features import MAX_FEATURES, MAX_RINGS, check_count

MAX_CORNERS = 1_000_000
MAX_CROSSINGS = 50_000
MAX_CLOSE_PAIRS = 2_000_000
"""Of sides whose bounding boxes overlap, besides the few that each side has along any border."""

_ORDINARY_NEIGHBOURS = 5
_BATCH_PAIRS = 200_000


def check_outlines(polygons: list[list[Floats]], where: str) -> None:
    """Refuse polygons that are past a limit together. Each is an outer ring (corner, 2), then its holes."""
    rings = [ring for polygon in polygons for ring in polygon]
    check_count(where, len(rings) - len(polygons), MAX_RINGS, "holes")
    check_count(where, len(rings), MAX_FEATURES, "rings")
    check_count(where, sum(map(len, rings)), MAX_CORNERS, "corners")
    if not rings:
        return
    sides = np.stack([np.vstack(rings), np.vstack([np.roll(ring, -1, axis=0) for ring in rings])], axis=1)
    sides = sides[(sides[:, 0] != sides[:, 1]).any(axis=1)]
    tree = shapely.STRtree(shapely.linestrings(sides))
    # In random order, each batch foretells the next one's size, so that no query outgrows memory.
    order = np.random.default_rng(0).permutation(len(sides))
    done, found, pairs, crossings = 0, 0, 0, 0
    while done < len(sides):
        batch = np.sort(order[done : done + max(1, min(done, _BATCH_PAIRS * done // max(found, 1)))])
        own, other = tree.query(tree.geometries[batch])
        done, found, own = done + len(batch), found + len(own), batch[own]
        first, second = sides[own[own < other]], sides[other[own < other]]
        pairs += len(first)
        crossings += int((_straddles(first, second) & _straddles(second, first)).sum())
        if crossings > MAX_CROSSINGS:
            raise InputError(
                f"{where}: its sides cross each other over {MAX_CROSSINGS:,} times. List each ring's corners "
                "in order round the edge, and merge areas that overlap."
            )
        if pairs > MAX_CLOSE_PAIRS + _ORDINARY_NEIGHBOURS * len(sides):
            raise InputError(
                f"{where}: over {MAX_CLOSE_PAIRS:,} pairs of its sides run over or beside each other. "
                "Remove repeated outlines, and simplify the rest."
            )


def _straddles(sides: Floats, lines: Floats) -> Bools:
    """Whether each side's ends lie strictly on either hand of its line. Both are (pair, end, 2)."""
    along, reach = lines[:, 1:] - lines[:, :1], sides - lines[:, :1]
    return (along[..., 0] * reach[..., 1] - along[..., 1] * reach[..., 0]).prod(axis=1) < 0
