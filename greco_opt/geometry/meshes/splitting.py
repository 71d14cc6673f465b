"""Loose triangles, halved until they are small."""

from collections.abc import Callable

import numpy as np

from greco_opt.base.arrays import Floats

_SPLITS = 12


def split(corners: Floats, size: float, gap: Callable[[Floats], Floats] | None = None) -> Floats:
    """Triangles (triangle, corner, 3) with no side much longer than `size`.

    `gap` maps triangles to their distances (triangle,) from where that matters. One may be as long as that.
    """
    for _ in range(_SPLITS):
        sides = np.linalg.norm(np.roll(corners, -1, axis=1) - corners, axis=2)
        long = sides.max(axis=1) > np.maximum(size, gap(corners) if gap else 0)
        if not long.any():
            break
        order = (sides[long].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(corners[long], order[..., None], axis=1).swapaxes(0, 1)
        halves = np.stack([a, (a + b) / 2, c], axis=1), np.stack([(a + b) / 2, b, c], axis=1)
        corners = np.concatenate([corners[~long], *halves])
    return corners
