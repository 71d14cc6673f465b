"""Far fields that are summed once, on a Chebyshev grid, and then interpolated as often as they are asked for.

The search for a worst margin asks round after round, and each beam's isolation asks for every other beam.
"""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, dot, largest, phasor
from greco_opt.em.directions import thinned
from greco_opt.em.polarization import CoPolar, projectors
from greco_opt.em.radiation.chebyshev import Series, interpolate
from greco_opt.em.radiation.window import GridSum, Window

GRID_SHARE = 0.03
"""Of the tolerance: what a table's grid is sized for."""
_ALLOWED_SHARE = 0.1
_PROBES = 64


class FieldTable:
    """The fields of some channels of one frequency, over a window of directions.

    Args:
        reach: (point, 3), the wavenumber times points that span all that radiates into the window.
        tolerance: The error allowed, as a share of each field's peak.
        max_directions: A table that would need more holds no channel.
        fields: Maps directions (direction, 3) to each channel's field (direction, 3) there, and its peak.

    A channel whose field the grid does not follow, as probes between its nodes show, is left out.
    """

    def __init__(
        self,
        window: Window,
        reach: Floats,
        tolerance: float,
        max_directions: int,
        fields: Callable[[Floats], Mapping[int, tuple[Complexes, float]]],
    ) -> None:
        self._window, self._center = window, (reach.min(axis=0) + reach.max(axis=0)) / 2
        self._grid = grid = GridSum(window, reach - self._center, GRID_SHARE * tolerance)
        self._values: dict[int, Complexes] = {}
        self._co_polar: dict[CoPolar, Series] = {}
        self._chosen: tuple[tuple[object, ...], Series] | None = None
        if math.prod(grid.shape) > max_directions:
            return
        probes = window_probes(window)
        shift = phasor((directions := np.vstack([probes, grid.directions])) @ -self._center)[:, None]
        for channel, (field, peak) in fields(directions).items():
            exact, values = np.vsplit((field * shift).astype(np.complex64), [len(probes)])
            error = largest(interpolate(grid.shape, values, window.scaled(probes)) - exact)
            if error <= _ALLOWED_SHARE * tolerance * max(largest(field), peak):
                self._values[channel] = values

    def __contains__(self, channel: int) -> bool:
        return channel in self._values

    def field(self, directions: Floats, channel: int) -> Complexes:
        """One channel's field (direction, 3), toward unit vectors (direction, 3) inside the window."""
        values = interpolate(self._grid.shape, self._values[channel], self._window.scaled(directions))
        return np.multiply(values, phasor(directions @ self._center)[:, None], dtype=complex)

    def power(self, directions: Floats, channels: Sequence[int], polarization: CoPolar) -> Floats:
        """The summed power (direction,) of `channels` in the co-polar state of a beam so polarised."""
        if polarization not in self._co_polar:
            x, y, z = self._grid.directions.T
            co = projectors(polarization, np.arccos(z), np.arctan2(y, x))[0]
            values = np.array([dot(each, co) for each in self._values.values()]).T
            self._co_polar[polarization] = Series.of(self._grid.shape, values)
        # A search asks for the same channels round after round.
        key = (polarization, *channels)
        if self._chosen is None or self._chosen[0] != key:
            places = {channel: place for place, channel in enumerate(self._values)}
            self._chosen = key, self._co_polar[polarization].take([places[each] for each in channels])
        return self._chosen[1].power(self._window.scaled(directions))


def window_probes(window: Window) -> Floats:
    """Directions (direction, 3) off any grid's nodes: the window's outline, and then some inside it."""
    inside = window.directions(*(window.middle[:, None] + window.half[:, None] * np.linspace(-1, 1, 41)))
    return np.vstack([window.outline, thinned(inside, _PROBES)])
