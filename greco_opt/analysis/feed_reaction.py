"""The power that a feed's own sources take from the wave that comes back to them."""

import math

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, cross, dot
from greco_opt.base.errors import held_warnings
from greco_opt.em.chain.clearance import distances
from greco_opt.em.directions import unit_vectors
from greco_opt.em.near_field import near_field
from greco_opt.em.solver import FieldSolver

# In wavelengths past the feed's own size. The least that all its power passes through is taken.
_RADII = (1.0, 1.5, 2.2, 3.3, 5.0, 7.5, 11.0, 17.0, 25.0)
_DIM, _LITTLE_MISSED, _MOST_MISSED = 1e-5, 2e-4, 0.01
_GAP_SHARE = 0.75
# Of the main reflector. A wider one's field at the feed takes minutes.
_MAX_WAVELENGTHS = 250


def feed_absorbed_share(solver: FieldSolver, channel: int) -> float | None:
    """As a share of its power in free space. It is negative where the feed is made to give more.

    The model's feed is a fixed source. A wave that passes it in the direction of its own beam interferes
    with that beam, and so the pattern's gain integrates to 1 less this share. It is found as the flux of
    that interference through a small sphere about the feed.

    Returns:
        None where no such sphere fits between the feed and the metal, or the antenna is too large.
    """
    graph, feed = solver.graph.of(channel), solver.antenna.source(channel)
    frame, found = solver.antenna.feed(channel).frame, graph.scatterers
    if frame is None or not found.mirrors:
        return 0.0
    wavelength, size = (
        2 * np.pi / feed.wavenumber,
        np.linalg.norm(feed.illumination.places - frame.origin, axis=1),
    )
    if graph.antenna.reflector.diameter > _MAX_WAVELENGTHS * wavelength:
        return None
    sheets = (*graph.antenna.reflectors, *found.plates.values())
    gap = min(float(distances(each, frame.origin[None], math.inf)[0]) for each in sheets)
    least_miss, best = _MOST_MISSED, None
    for radius in np.unique(np.minimum(size.max() + wavelength * np.array(_RADII), _GAP_SHARE * gap)):
        cosines, weights = np.polynomial.legendre.leggauss(rings := math.ceil(feed.wavenumber * radius) + 6)
        rays = unit_vectors(np.arccos(cosines)[:, None], np.arange(2 * rings) * np.pi / rings) @ frame.axes
        area = (rays * (weights * np.pi / rings * radius**2)[:, None, None]).reshape(-1, 3)
        points = frame.origin + radius * rays.reshape(-1, 3)
        own = np.hstack(feed.near_field(points)).T
        density = _flux(own, own, rays.reshape(-1, 3))
        is_bright = density > _DIM * density.max()
        points, area, own = points[is_bright], area[is_bright], own[:, is_bright]
        if (miss := abs(_flux(own, own, area).sum() - 1)) < least_miss:
            least_miss, best = miss, (points, area, own)
        if miss < _LITTLE_MISSED:
            break
    if best is None:
        return None
    points, area, own = best
    with held_warnings():  # This field need be good to a few percent only.
        rest = near_field(solver, points, channel) - own * solver.settings.feed_radiation
    return -float(np.sum(_flux(own, rest, area) + _flux(rest, own, area)))


def _flux(first: Complexes, second: Complexes, area: Floats) -> Floats:
    """(point,): of one field's E and another's ηH, each (6, point), through `area` (point, 3), over 4π."""
    return dot(cross(first[:3].T, second[3:].T.conj()).real, area) / (4 * np.pi)
