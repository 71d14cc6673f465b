"""An array of equal point feeds, as one source (docs/feeds.md). Mutual coupling is not modelled."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Self

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, blocks, dot, phasor
from greco_opt.base.conventions import OFF_DB
from greco_opt.em.directions import outermost, unit_vectors
from greco_opt.em.sources.source import PointSource, Source, TabulatedSource
from greco_opt.geometry.frames import ANTENNA_FRAME, Frame
from greco_opt.geometry.quadrature import bandwidth, gauss, gauss_count
from greco_opt.render.samples import Illumination

_INTEGRAL_ERROR = 1e-10
# Nodes along each angle for the element's own pattern, on top of those that the array's width asks for.
_PATTERN_NODES = 128
# The angle in radians that elements which share one ray may span, for each unit of tolerance.
_PART_WIDTH = 30.0
# Of element and point. Larger blocks fall out of the processor's cache.
_PAIRS_PER_BLOCK = 8192
# Elements.
_MAX_KEPT_OVERLAPS = 300


@dataclass(frozen=True, eq=False)
class ArrayLayout:
    """What an array keeps wherever it stands and however it is excited, at one frequency."""

    element: PointSource
    """Its frame plays no part."""
    offsets: Floats
    """(element, 2), metres along the array's x and y."""

    @cached_property
    def overlaps(self) -> Complexes:
        """P (element, element), Hermitian with a unit diagonal: excitations a radiate the power aᴴPa."""
        slopes, share = self._sphere()
        row, column = np.triu_indices(len(self.offsets))
        upper = _fourier_sum(slopes, share, self.offsets[column] - self.offsets[row])
        overlaps = np.empty((len(self.offsets),) * 2, complex)
        overlaps[row, column], overlaps[column, row] = upper, upper.conj()
        np.fill_diagonal(overlaps, 1)
        return overlaps

    def changed(self, key: object, element: Callable[[], PointSource]) -> "ArrayLayout":
        """The same places with another `element`, which `key` stands for. It is kept, with its overlaps."""
        if key not in self._changed:
            self._changed[key] = ArrayLayout(element(), self.offsets)
        return self._changed[key]

    @cached_property
    def _changed(self) -> dict[object, "ArrayLayout"]:
        return {}

    def power(self, excitations: Complexes) -> float:
        """aᴴPa without P, whose size grows with the square of the elements."""
        slopes, share = self._sphere()
        return float(share @ np.abs(_fourier_sum(self.offsets, excitations, slopes)) ** 2)

    def _sphere(self) -> tuple[Floats, Floats]:
        """A rule over all directions: k (u, v) (node, 2), and each node's share of one element's power."""
        element = replace(self.element, frame=ANTENNA_FRAME)
        phase = element.wavenumber * math.hypot(*np.ptp(self.offsets, axis=0))
        # Patterns end abruptly at 90°, or where their file does.
        end = element.table.theta_max if isinstance(element, TabulatedSource) else np.pi
        ends = np.unique([0, min(np.pi / 2, end), end])
        count = gauss_count(phase * np.pi / 2, _INTEGRAL_ERROR) + _PATTERN_NODES
        theta, weight = np.hstack([gauss(count, *span) for span in pairwise(ends)])
        around = math.ceil(bandwidth(phase, _INTEGRAL_ERROR)) + _PATTERN_NODES
        directions = unit_vectors(theta[:, None], np.arange(around) * 2 * np.pi / around).reshape(-1, 3)
        share = np.repeat(weight * np.sin(theta), around)
        for block in blocks(len(share), _PAIRS_PER_BLOCK):
            field = element.pattern(directions[block])
            share[block] *= dot(field, field.conj()).real
        return element.wavenumber * directions[share > 0, :2], share[share > 0] / share.sum()


@dataclass(frozen=True, eq=False)
class ArraySource(Source):
    """The weighted sum of a layout's elements, each from its own place and all with the array's axes.

    Lit faces and shadows are those of the elements' mean place, and the rays of edge currents those of its
    `parts`. Neither depends on the excitations, so every field is linear in them.
    """

    frame: Frame
    layout: ArrayLayout
    excitations: Complexes
    """(element,), as they are summed. With aᴴPa = 1 the array radiates the power of one element."""

    @property
    def wavenumber(self) -> float:  # type: ignore[override]
        return self.layout.element.wavenumber

    @cached_property
    def element(self) -> PointSource:
        """One element, at the frame's origin."""
        return replace(self.layout.element, frame=self.frame)

    @cached_property
    def shifts(self) -> Floats:
        """(element, 3), from that origin to each element, in the antenna frame."""
        return self.layout.offsets @ self.frame.axes[:2]

    @cached_property
    def illumination(self) -> Illumination:
        places = self.frame.origin + self.shifts
        return Illumination(places.mean(axis=0), True, outermost(places))

    @property
    def is_tabulated(self) -> bool:
        return self.element.is_tabulated

    @property
    def efficiency(self) -> float:
        return self.element.efficiency

    @property
    def supergain(self) -> float:
        """Σ|a|² over aᴴPa. Far above 1, the elements mostly cancel, and the array is superdirective."""
        return float(np.vdot(self.excitations, self.excitations).real)

    def excited(self, excitations: Complexes) -> Self:
        """The same array with other `excitations` (element,), of any scale. P is found once for all."""
        power = np.vdot(excitations, self.layout.overlaps @ excitations).real
        return replace(self, excitations=excitations / math.sqrt(power))

    def tuned(self, wavenumber: float) -> Self:
        element = partial(self.layout.element.tuned, wavenumber)
        return self._on(self.layout.changed(wavenumber, element))  # type: ignore[arg-type]

    def turned(self, turn: Floats) -> Self:
        """Each element is turned where it stands."""
        return self._on(self.layout.changed(turn.tobytes(), partial(self.layout.element.turned, turn)))

    def _on(self, layout: ArrayLayout) -> Self:
        if len(layout.offsets) <= _MAX_KEPT_OVERLAPS:
            return replace(self, layout=layout).excited(self.excitations)
        return replace(
            self, layout=layout, excitations=self.excitations / layout.power(self.excitations) ** 0.5
        )

    def element_near_fields(self, points: Floats, some: slice = slice(None)) -> tuple[Complexes, Complexes]:
        """E and ηH (element, point, 3) at `points` (point, 3) of `some` elements, each excited by 1."""
        shifts = self.shifts[some]
        # Each component stays contiguous, which keeps NumPy's inner loops long.
        electric, magnetic = self.element.near_field(
            (points.T[:, None] - shifts.T[:, :, None]).reshape(3, -1).T
        )
        return electric.reshape(len(shifts), *points.shape), magnetic.reshape(len(shifts), *points.shape)

    def element_magnetic_fields(self, points: Floats) -> Complexes:
        """The ηH of `element_near_fields` alone, in single precision, for any number of elements."""
        parts = (self.element_near_fields(points, some)[1] for some in self._blocks(len(points)))
        return np.concatenate([each.astype(np.complex64) for each in parts])

    def element_far_fields(self, directions: Floats) -> Complexes:
        """`far_field` (element, direction, 3) of each element, excited by 1."""
        return self._phases(directions).T[..., None] * self.element.far_field(directions)

    def near_field(self, points: Floats) -> tuple[Complexes, Complexes]:
        total = np.zeros((2, 3, len(points)), complex)
        for some in self._blocks(len(points)):
            for sums, fields in zip(total, self.element_near_fields(points, some), strict=True):
                sums += self.excitations[some] @ np.moveaxis(fields, -1, 0)
        return total[0].T, total[1].T

    def far_field(self, directions: Floats) -> Complexes:
        field = self.element.far_field(directions)
        lit = np.flatnonzero(field.any(axis=1))
        for block in blocks(len(lit), 16 * _PAIRS_PER_BLOCK // len(self.shifts)):
            field[lit[block]] *= (self._phases(directions[lit[block]]) @ self.excitations)[:, None]
        return field

    def parts(self, points: Floats, tolerance: float) -> Sequence[Source]:
        offsets, rays = self.layout.offsets, points - self.illumination.vector
        side = _PART_WIDTH * tolerance * math.sqrt(dot(rays, rays).min())
        counts = np.ceil(np.ptp(offsets, axis=0) / side + 1e-9)
        if counts.max() == 1:
            return (self,)
        cells = np.floor((offsets - offsets.min(axis=0)) / (np.ptp(offsets, axis=0) / counts + 1e-12))
        cell = cells @ (1, counts[0])
        groups = (cell == each for each in np.unique(cell))
        return [
            ArraySource(self.frame, ArrayLayout(self.layout.element, offsets[own]), self.excitations[own])
            for own in groups
        ]

    def clearance(self, points: Floats) -> Floats:
        gaps = np.full(len(points), np.inf)
        for seen in self._seen(points):
            gaps = np.minimum(gaps, self.element.clearance(seen).reshape(-1, len(points)).min(axis=0))
        return gaps

    def check_range(self, points: Floats) -> None:
        for seen in self._seen(points):
            self.element.check_range(seen)

    def _seen(self, points: Floats) -> Iterator[Floats]:
        """The `points` as each element sees them: (element × point, 3), some elements at a time."""
        for some in self._blocks(len(points)) if len(points) else ():
            yield (points - self.shifts[some, None]).reshape(-1, 3)

    def _phases(self, directions: Floats) -> Complexes:
        return phasor(directions @ (self.wavenumber * self.shifts.T))

    def _blocks(self, points: int) -> list[slice]:
        return blocks(len(self.shifts), _PAIRS_PER_BLOCK // max(points, 1))


def excitation_levels(excitations: Complexes) -> Floats:
    """(element, 2): dB below the strongest, down to `OFF_DB`, and degrees."""
    amplitudes = np.maximum(np.abs(excitations) / np.abs(excitations).max(), 10 ** (OFF_DB / 20))
    return np.column_stack([20 * np.log10(amplitudes), np.angle(excitations, deg=True)]).round(9) + 0.0


def _fourier_sum(sources: Floats, strengths: Floats | Complexes, targets: Floats) -> Complexes:
    """Σ strength·exp(j target·source) (target,), for points (…, 2)."""
    import finufft

    (x, y), (s, t) = np.ascontiguousarray(sources.T), np.ascontiguousarray(targets.T)
    return finufft.nufft2d3(x, y, strengths.astype(complex), s, t, eps=_INTEGRAL_ERROR, isign=1, nthreads=1)
