"""The cheapest way from currents to the field in a given set of directions."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from greco_opt.base.arrays import Bools, Complexes, Floats, blocks, phasor
from greco_opt.base.errors import InputError
from greco_opt.em.directions import outermost, thinned
from greco_opt.em.radiation.chebyshev import Interpolation, interpolate
from greco_opt.em.radiation.ring_sum import RingSum
from greco_opt.em.radiation.shader_sum import ShaderSum
from greco_opt.em.radiation.summation import DirectSum, FourierSum, Kernel, Summation
from greco_opt.em.radiation.window import GridSum, Window
from greco_opt.em.settings import FieldSettings
from greco_opt.render.samples import EdgeSamples, Samples, SurfaceSamples

# Sums err in proportion to Σ|J|, which a shaped beam's peak can be 20 dB under.
_TOLERANCE_SHARE = 0.1
_SECONDS_PER_EDGE_PAIR = 1e-8
# Planning a transform takes longer than any sum that is quicker than this.
_NOT_WORTH_A_TRANSFORM_S = 0.01
# The same for compiling and timing the shader.
_NOT_WORTH_A_SHADER_S = 0.3
# Sine of the angle from an edge's face within which its coefficients are not smooth.
_NEAR_FACE = 0.25


class _Delayed(NamedTuple):
    """A kernel with a factor (sample, 1) on each sample."""

    kernel: Kernel
    factors: Complexes

    def forward(self, values: Complexes) -> Complexes:
        return self.kernel.forward(values * self.factors)

    def adjoint(self, weights: Complexes) -> Complexes:
        return self.kernel.adjoint(weights) * self.factors.conj()


class Radiation:
    """A plan for samples that keep roughly their place. Sums go to `summation.directions`, with phase
    referred to `origin`, and `spread` carries them to the wanted directions.

    `is_reused` has `spread` keep what it works out, for the next iteration. `lifts` (sample,), in metres,
    has each surface sample radiate from so far above itself, with the delay of a ray along +z.
    """

    def __init__(
        self,
        wavenumber: float,
        samples: Samples,
        directions: Floats,
        window: Window | None,
        settings: FieldSettings,
        is_reused: bool = False,
        lifts: Floats | None = None,
    ) -> None:
        self.wavenumber, self.directions, self._is_reused = wavenumber, directions, is_reused
        self._kernel: tuple[SurfaceSamples, Kernel] | None = None
        self._lifts = lifts
        surface, edges = self._lifted(samples.surface.position), samples.edges.position
        extremes = _extremes(surface, edges)
        self.origin = (extremes.min(axis=0) + extremes.max(axis=0)) / 2
        if samples.surface.on_rings:
            self.summation: Summation = RingSum(directions, wavenumber * self.origin)
            return
        extremes = self.reach(extremes)
        tolerance = _TOLERANCE_SHARE * settings.tolerance
        sums = settings.sums if settings.rasterizer.name == "opengl" else "numpy"

        def seconds(way: Summation) -> float:
            total = way.seconds(len(surface)) + _SECONDS_PER_EDGE_PAIR * len(edges) * len(way.directions)
            return total + (
                len(directions) * (1e-7 + 2e-10 * len(way.directions)) if isinstance(way, GridSum) else 0
            )

        ways: list[Summation] = [DirectSum(directions)]
        if window is not None and _smooth_across(window, samples.edges):
            grid = GridSum(window, extremes, tolerance)
            if math.prod(grid.shape) < 4 * len(directions) + 10_000:
                ways.append(grid)
        if min(way.seconds(len(surface)) for way in ways) > _NOT_WORTH_A_TRANSFORM_S:
            ways.append(FourierSum(directions, extremes, tolerance))
        slow = min(way.seconds(len(surface)) for way in ways) > _NOT_WORTH_A_SHADER_S
        if slow and sums == "auto" and ShaderSum.is_accurate(extremes, tolerance):
            ways.append(ShaderSum(directions))
        if sums == "shader" and not ShaderSum.is_accurate(extremes, tolerance):
            raise InputError(
                'analysis.sums is "shader", whose single precision cannot reach analysis.accuracy_db on a '
                'reflector so many wavelengths wide. Use "auto", or raise accuracy_db.'
            )
        self.summation = ShaderSum(directions) if sums == "shader" else min(ways, key=seconds)

    def reach(self, positions: Floats) -> Floats:
        """What a summation's `kernel` takes, for positions (sample, 3)."""
        return self.wavenumber * (positions - self.origin)

    def kernel(self, samples: SurfaceSamples) -> Kernel:
        """The sum over these samples. The latest is kept, for other beams and for the adjoint."""
        if self._kernel is None or self._kernel[0] is not samples:
            kernel = self.summation.kernel(self.reach(self._lifted(samples.position)))
            if self._lifts is not None:
                kernel = _Delayed(kernel, phasor(-self.wavenumber * self._lifts)[:, None])
            self._kernel = samples, kernel
        return self._kernel[1]

    def _lifted(self, positions: Floats) -> Floats:
        return positions if self._lifts is None else positions + np.outer(self._lifts, (0, 0, 1))

    def spread(self, field: Complexes) -> Complexes:
        """To the wanted directions (direction, 3), with phase referred to the antenna's origin."""
        grid = self.summation
        if not isinstance(grid, GridSum):
            return field * self._shift
        if self._is_reused:
            wanted = self._interpolation.forward(field)
        else:
            wanted = interpolate(grid.shape, field, grid.window.scaled(self.directions))
        return np.multiply(wanted, self._shift, out=np.empty_like(wanted, complex))

    def gather(self, weights: Complexes) -> Complexes:
        """The adjoint of `spread`."""
        weights = weights * self._shift.conj()
        if not isinstance(self.summation, GridSum):
            return weights
        return self._interpolation.adjoint(weights)

    @cached_property
    def _shift(self) -> Complexes:
        return phasor(self.directions @ (self.wavenumber * self.origin))[:, None]

    @cached_property
    def _interpolation(self) -> Interpolation:
        assert isinstance(self.summation, GridSum)
        return Interpolation(self.summation.shape, self.summation.window.scaled(self.directions))


class PartialRadiation(Radiation):
    """The same for only the `rows` (direction,) that are true. The field toward the others is zero."""

    def __init__(
        self,
        wavenumber: float,
        samples: Samples,
        directions: Floats,
        rows: Bools,
        settings: FieldSettings,
        lifts: Floats | None,
    ) -> None:
        super().__init__(
            wavenumber, samples, directions[rows], Window.around(directions[rows]), settings, True, lifts
        )
        self._rows = rows

    def spread(self, field: Complexes) -> Complexes:
        everywhere = np.zeros((len(self._rows), 3), complex)
        everywhere[self._rows] = super().spread(field)
        return everywhere

    def gather(self, weights: Complexes) -> Complexes:
        return super().gather(weights[self._rows])


def _extremes(surface: Floats, edges: Floats) -> Floats:
    """A few hundred of the samples' positions, the outermost among them."""
    if not len(surface) + len(edges):
        return np.zeros((1, 3))
    points = np.concatenate([thinned(surface, 20_000), edges])
    return np.concatenate([outermost(points), thinned(edges, 128)])


def skims_edges(directions: Floats, window: Window | None, edges: EdgeSamples) -> bool:
    """Whether any of `directions` (direction, 3), or of their window, lies near an edge's tangent plane."""
    if window is not None:
        return not _smooth_across(window, edges)
    normals = thinned(edges.normal, 32)
    for block in blocks(len(directions), 4096):
        above = normals @ directions[block].T
        if (above * np.sign(above[:1]) <= _NEAR_FACE).any():
            return True
    return False


def _smooth_across(window: Window, edges: EdgeSamples) -> bool:
    """Edge coefficients have kinks in the planes of their faces, so the window must stay well off those."""
    if edges.wedge_angle is not None and edges.wedge_angle.any():
        return False
    above = edges.normal @ window.outline.T
    return bool((above * np.sign(above[:, 4:5]) > _NEAR_FACE).all())
