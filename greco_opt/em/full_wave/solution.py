"""One channel's currents by the method of moments, on a mesh that is refined until their field settles."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from greco_opt.base.arrays import Complexes, Floats
from greco_opt.em.full_wave.mesh import Mesh
from greco_opt.em.full_wave.rings import pattern_table, polar_form, ring_elements
from greco_opt.em.full_wave.system import System, kernel_of
from greco_opt.em.graph.refinement import refine
from greco_opt.em.near.elements import Elements
from greco_opt.em.sources.source import Source
from greco_opt.geometry.reflector import HeightReflector

DENSITIES = (2.6, 3.3, 4.3, 5.6, 7.3, 9.5)
"""Elements to a wavelength, of each mesh in turn."""
# Of a mesh past the second. Its pairs take a gigabyte.
_MAX_NODES = 4000


class Solution:
    """The currents that `source` induces on round `sheets`, with `density` elements to a wavelength."""

    def __init__(self, sheets: Sequence[HeightReflector], source: Source, density: float) -> None:
        k = source.wavenumber
        heights = (mesh := Mesh(sheets, 2 * np.pi / k, density)).heights(sheets)
        system = System(mesh, kernel_of(mesh, k, heights[0]), k, heights)
        self.density, self.nodes, self._k, self._sheet = density, mesh.nodes, k, mesh.sheet[: mesh.nodes]
        self._rings = system.radius, system.z
        self._currents = system.currents(system.solve(system.incident(source)))

    @cached_property
    def pattern(self) -> CubicSpline:
        """Of all the sheets: see `pattern_table`."""
        return pattern_table(self._k, *self._rings, self._currents)

    @cached_property
    def peak(self) -> float:
        """The greatest size of their field."""
        return float(np.linalg.norm(self.pattern(self.pattern.x), axis=-1).max())

    def field(self, directions: Floats, sheets: Collection[int] | None = None) -> Complexes:
        """E (direction, 3) toward unit vectors (direction, 3), of all the sheets or of those indices."""
        pattern = self.pattern
        if sheets is not None:
            pattern = pattern_table(
                self._k, *self._rings, self._currents * np.isin(self._sheet, [*sheets])[:, None]
            )
        theta, form = polar_form(directions)
        return np.einsum("adp,adpc->dc", pattern(theta), form)

    def elements(self, points: Floats, tolerance: float) -> Elements:
        """The currents, as finely round each ring as their field at `points` (point, 3) needs."""
        return ring_elements(self._k, *self._rings, self._currents, points, tolerance)


def converged(sheets: Sequence[HeightReflector], source: Source, tolerance: float) -> tuple[Solution, float]:
    """The solution, and its change from the mesh before, over the whole sphere, as a share of its peak."""

    def levels() -> Iterator[Solution]:
        nodes = 0.0
        for index, density in enumerate(DENSITIES):
            if index < 2 or nodes * density < _MAX_NODES:
                yield (solution := Solution(sheets, source, density))
                nodes = solution.nodes / density

    def change(coarse: Solution, fine: Solution) -> float:
        theta = fine.pattern.x[::6]
        return float(np.linalg.norm(coarse.pattern(theta) - fine.pattern(theta), axis=-1).max()) / max(
            fine.peak, 1e-300
        )

    return refine(levels(), change, tolerance)[1:]
