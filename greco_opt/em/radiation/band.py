"""Far fields all across a band, from those at a few of its frequencies (docs/theory.md, equation 17)."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, Ints, largest, phasor
from greco_opt.base.units import SPEED_OF_LIGHT
from greco_opt.em.channels import BAND_STEPS, Band
from greco_opt.em.radiation.chebyshev import Series
from greco_opt.em.radiation.table import GRID_SHARE, window_probes
from greco_opt.em.radiation.window import GridSum, Window

_MAX_NODES = 128
_MAX_GRID = 40_000
_WAVENUMBER_PER_GHZ = 2e9 * math.pi / SPEED_OF_LIGHT

Parts = Callable[[int, Floats], tuple[Complexes, float]]
"""From a step and directions (direction, 3) to the field (direction, polarisation, part, 3), and its peak."""


@cache
def node_steps() -> Ints:
    """The steps that are analysed, in turn. They are Leja's points, so any first few interpolate well."""
    steps, nodes, distance = np.arange(BAND_STEPS + 1), [0], np.zeros(BAND_STEPS + 1)
    while len(nodes) < _MAX_NODES:
        distance += np.log(np.abs(steps - nodes[-1]) + 1e-300)
        nodes.append(int(distance.argmax()))
    return np.array(nodes)


def node_weights(band: Band, count: int, frequencies_ghz: Floats) -> Floats:
    """(..., node): Lagrange's polynomials of the first `count` nodes, at any frequencies (...)."""
    nodes = 4 * node_steps()[:count] / BAND_STEPS
    gaps = 4 * (frequencies_ghz[..., None] - band.low_ghz) / (band.high_ghz - band.low_ghz) - nodes
    weights = 1 / np.prod(nodes[:, None] - nodes + np.eye(count), axis=1) / np.where(gaps, gaps, 1e-100)
    return weights / weights.sum(axis=-1, keepdims=True)


def delay(frequencies_ghz: Floats | float, paths: Floats) -> Complexes:
    """exp(-jk × path), for paths in metres that broadcast with the frequencies."""
    return phasor(-_WAVENUMBER_PER_GHZ * frequencies_ghz * paths)


class BandField:
    """One beam's field over a band. Each part of it is smooth in frequency, once its own delay is taken out.

    Nodes are added until two in a row are foreseen by those before them.

    Args:
        parts: Analyses one step of the band.
        places: (part, 3), the middle of what radiates each part, and `paths` (part,) the wave's way there.
        directions: Unit vectors (direction, 3), the only ones that it serves unless it has a `window`.
        window: The directions to tabulate. It is dropped if no grid follows the field there.
        reach: (point, 3), in metres: points that span each part, about its own middle.
    """

    def __init__(
        self,
        band: Band,
        parts: Parts,
        places: Floats,
        paths: Floats,
        directions: Floats,
        window: Window | None,
        reach: Floats,
        tolerance: float,
    ) -> None:
        self.window, self._band, self._places, self._paths = window, band, places, paths
        if window is not None:
            grid = GridSum(window, _WAVENUMBER_PER_GHZ * band.high_ghz * reach, GRID_SHARE * tolerance)
            if math.prod(grid.shape) <= _MAX_GRID:
                probes = window_probes(window)
                values = self._converged(parts, np.vstack([probes, grid.directions]), tolerance)
                exact, values = np.split(values, [len(probes)])
                self._tables = [Series.of(grid.shape, each) for each in values.swapaxes(0, 1)]
                seen = np.stack([table.at(window.scaled(probes)) for table in self._tables], axis=1)
                if np.abs(seen.reshape(exact.shape) - exact).max() <= 0.2 * tolerance * self.peak:
                    return
        self.window, self._values = None, self._converged(parts, directions, tolerance)

    def nodes_for(self, error: float) -> int:
        """How many nodes give the beam's own part, the last but one, to that share of the peak."""
        return next(
            (n for n, each in enumerate(self._beam_errors, 2) if each <= error), len(self._beam_errors) + 2
        )

    def values(self, directions: Floats, polarization: int) -> Complexes:
        """(direction, ...): each part's field at each analysed frequency, which `at` interpolates between.

        `directions` (direction, 3) lie inside its window, or else are those that it was made for.
        """
        if self.window is None:
            return self._values[:, polarization]
        return self._tables[polarization].at(self.window.scaled(directions))

    def at_edge(self, directions: Floats, polarization: int, is_high: bool) -> Complexes:
        """The field (direction, 3) inside its window at an edge of the band, which is a node of its own."""
        assert self.window is not None
        table, ghz = self._tables[polarization], self._band.high_ghz if is_high else self._band.low_ghz
        functions = np.arange(table.nodes.shape[2]).reshape(len(self._paths), -1, 3)[:, int(is_high)]
        values = table.take(functions.ravel().tolist()).at(self.window.scaled(directions))
        return self.at(directions, values, np.full((1, 1), ghz))[:, 0].astype(complex)

    def at(
        self, directions: Floats, values: Complexes, frequencies_ghz: Floats, onto: Complexes | None = None
    ) -> Complexes:
        """Components (direction, frequency, component) of the field.

        Args:
            directions: (direction, 3), and `values` what the method of that name gives for them.
            frequencies_ghz: (direction or 1, frequency).
            onto: (direction, component, 3), the vectors whose products with the field are wanted. By
                default they are x, y and z.
        """
        if onto is not None:
            values = values.reshape(len(directions), -1, 3) @ onto.swapaxes(1, 2).astype(np.complex64)
        values = values.reshape(len(directions), len(self._paths), -1, 3 if onto is None else onto.shape[1])
        weights = node_weights(self._band, values.shape[2], frequencies_ghz).astype(np.complex64)
        total = np.zeros((values.shape[3], len(directions), frequencies_ghz.shape[1]), np.complex64)
        for part, paths in zip(
            values.swapaxes(0, 1), (self._paths - directions @ self._places.T).T, strict=True
        ):
            if part.any():
                part = np.ascontiguousarray(np.moveaxis(part, 2, 0))
                smooth = (
                    part @ weights[0].T if len(weights) == 1 else np.einsum("cdn,dfn->cdf", part, weights)
                )
                total += np.multiply(smooth, delay(frequencies_ghz, paths[:, None]), out=smooth)
        return np.moveaxis(total, 0, 2)

    def _converged(self, parts: Parts, directions: Floats, tolerance: float) -> Complexes:
        """(direction, polarisation, part, node, 3), without the delays."""
        band, paths = self._band, self._paths - directions @ self._places.T
        nodes, errors, self._beam_errors, self.peak = list[Complexes](), [math.inf], list[float](), 0.0
        for step in node_steps().tolist():
            frequency_ghz = band.low_ghz + (band.high_ghz - band.low_ghz) * step / BAND_STEPS
            field, peak = parts(step, directions)
            field = (field / delay(frequency_ghz, paths)[:, None, :, None]).astype(np.complex64)
            self.peak = max(self.peak, peak)
            if len(nodes) > 1:
                weights = node_weights(band, len(nodes), np.array(frequency_ghz)).astype(np.float32)
                miss = field - sum(weight * node for weight, node in zip(weights, nodes, strict=True))
                errors.append(largest(miss.reshape(-1, 3)) / self.peak)
                self._beam_errors.append(largest(miss[:, :, -2].reshape(-1, 3)) / self.peak)
            nodes.append(field)
            if max(errors[-2:]) <= tolerance:
                break
        self.error = errors[-1]
        """The last node's, as a share of the `peak`, before it was added."""
        return np.stack(nodes, axis=3)
