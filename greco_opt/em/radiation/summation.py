"""The radiation sum Σ J exp(jk r̂·r') over any directions: term by term, or by non-uniform FFT."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, Ints, blocks, phasor
from greco_opt.base.threads import MAX_THREADS, in_threads

_PAIRS_PER_BLOCK, _SECONDS_PER_PAIR = 30_000, 5e-9
# Radians. Float32 holds such phases to 3e-5, and errs at random from one pair to the next.
_LARGEST_SINGLE_PHASE = 300.0
# Cells of one transform's grid: about 500 MB in double precision.
_MAX_CELLS = 20_000_000
# On a smaller grid, planning takes most of the time, so the components share one plan and one thread.
_THREADED_CELLS = 30_000
_MAX_PLANES = 40

PairwiseSum = Callable[[Floats, Floats, Complexes], Complexes]


class Kernel(Protocol):
    """The sum for one set of samples and one set of directions."""

    def forward(self, currents: Complexes) -> Complexes:
        """(sample, component) to (direction, component)."""

    def adjoint(self, weights: Complexes) -> Complexes:
        """(direction, component) to (sample, component)."""


class Summation(Protocol):
    """One way to take the sum over fixed directions."""

    @property
    def directions(self) -> Floats:
        """(direction, 3)."""

    def seconds(self, samples: int) -> float:
        """Estimated cost of one `forward` of three components. Only ratios between ways matter."""

    def kernel(self, reach: Floats) -> Kernel:
        """For samples at `reach` (sample, 3): the wavenumber times their offset from the phase origin."""


@dataclass(frozen=True)
class DirectSum:
    """Every pair of sample and direction."""

    directions: Floats

    def seconds(self, samples: int) -> float:
        return _SECONDS_PER_PAIR * samples * len(self.directions)

    def kernel(self, reach: Floats) -> Kernel:
        return DirectKernel(reach, self.directions, pairwise_sum)


@dataclass(frozen=True)
class DirectKernel:
    """The adjoint is the same sum, with samples and directions swapped."""

    reach: Floats
    directions: Floats
    add: PairwiseSum

    def forward(self, currents: Complexes) -> Complexes:
        return self.add(self.directions, self.reach, currents)

    def adjoint(self, weights: Complexes) -> Complexes:
        return self.add(-self.reach, self.directions, weights)


def pairwise_sum(targets: Floats, sources: Floats, strengths: Complexes) -> Complexes:
    """Σ strength·exp(j target·source): (target, component), from (source, component)."""
    sums = np.zeros((len(targets), strengths.shape[1]), complex)
    width = min(len(sources), 2000)
    if np.abs(targets).max(initial=0) * np.abs(sources).max(initial=0) < _LARGEST_SINGLE_PHASE:
        targets, sources = targets.astype(np.float32), sources.astype(np.float32)
    parts = [
        (np.ascontiguousarray(sources[some].T), strengths[some].astype(np.complex64))
        for some in blocks(len(sources), width)
    ]

    def fill(block: slice) -> None:
        for points, amounts in parts:
            sums[block] += phasor(targets[block] @ points) @ amounts

    seconds = _SECONDS_PER_PAIR * len(sources) * len(targets)
    in_threads(fill, blocks(len(targets), _PAIRS_PER_BLOCK // max(width, 1)), seconds)
    return sums


@dataclass(frozen=True)
class _Patch:
    """Directions that one transform serves, and the axes along which they vary."""

    rows: Ints
    axes: Floats
    """(axis, 3): one, two or three of them."""
    middle: Floats
    """(3,), the part of every direction that is off those axes."""
    cells: float


class FourierSum:
    """finufft's type-3 transform. Its grid grows with size times angular span in every axis, so cuts are
    taken in their own plane and wide spreads in patches."""

    def __init__(self, directions: Floats, extremes: Floats, tolerance: float) -> None:
        """`extremes` (point, 3) span the reach of the samples."""
        self.directions, self._extremes, self._tolerance = directions, extremes, tolerance
        everything = self._split(np.arange(len(directions)))
        azimuth = np.round(np.arctan2(directions[:, 1], directions[:, 0]) % np.pi, 9) % round(np.pi, 9)
        planes, plane = np.unique(azimuth, return_inverse=True)
        self._choices = [everything]
        if 1 < len(planes) <= _MAX_PLANES:
            cuts = (np.flatnonzero(plane == index) for index in range(len(planes)))
            self._choices.append([patch for rows in cuts for patch in self._split(rows)])

    def seconds(self, samples: int) -> float:
        return min(self._seconds(patches, samples) for patches in self._choices)

    def kernel(self, reach: Floats) -> Kernel:
        patches = min(self._choices, key=lambda patches: self._seconds(patches, len(reach)))
        return _FourierKernel(reach, self.directions, patches, self._tolerance)

    def _seconds(self, patches: list[_Patch], samples: int) -> float:
        per_point = {1: 2e-7, 2: 3e-7, 3: 8e-7}
        return sum(2e-3 + 6e-8 * p.cells + per_point[len(p.axes)] * (samples + len(p.rows)) for p in patches)

    def _split(self, rows: Ints) -> list[_Patch]:
        directions = self.directions[rows]
        mean = directions.mean(axis=0)
        offsets = directions - mean
        axes = np.linalg.eigh(offsets.T @ offsets)[1].T[::-1]
        along = offsets @ axes.T
        phases = np.ptp(along, axis=0) * np.abs(self._extremes @ axes.T).max(axis=0)
        used = phases > 0.1 * self._tolerance
        used[0] = True
        cells = math.prod(phases[used] / 2 + 12)
        if cells > _MAX_CELLS and len(rows) > 1:
            order = np.argsort(along[:, np.argmax(phases)])
            return [patch for half in np.array_split(rows[order], 2) for patch in self._split(half)]
        return [_Patch(rows, axes[used], mean - (axes[used] @ mean) @ axes[used], cells)]


@dataclass(frozen=True)
class _FourierKernel:
    reach: Floats
    directions: Floats
    patches: list[_Patch]
    tolerance: float

    def forward(self, currents: Complexes) -> Complexes:
        sums = np.empty((len(self.directions), currents.shape[1]), complex)
        for patch in self.patches:
            strengths = currents * phasor(self.reach @ patch.middle)[:, None]
            sums[patch.rows] = self._transform(patch, self.directions[patch.rows], self.reach, strengths, 1)
        return sums

    def adjoint(self, weights: Complexes) -> Complexes:
        sums = np.zeros((len(self.reach), weights.shape[1]), complex)
        for patch in self.patches:
            part = self._transform(patch, self.reach, self.directions[patch.rows], weights[patch.rows], -1)
            sums += part * phasor(self.reach @ -patch.middle)[:, None]
        return sums

    def _transform(
        self, patch: _Patch, targets: Floats, sources: Floats, strengths: Complexes, sign: int
    ) -> Complexes:
        import finufft

        transform = getattr(finufft, f"nufft{len(patch.axes)}d3")
        start, end = patch.axes @ sources.T, patch.axes @ targets.T

        def of(components: Complexes) -> Complexes:
            # Its own threads add in no fixed order, and a resumed study must repeat itself exactly.
            options = {"upsampfac": 1.25, "maxbatchsize": 1, "nthreads": 1}
            return transform(*start, components, *end, eps=self.tolerance, isign=sign, **options)

        components = np.ascontiguousarray(strengths.T, complex)
        if not _THREADED_CELLS < patch.cells < _MAX_CELLS / MAX_THREADS:
            return of(components).T
        return np.array(in_threads(of, list(components), math.inf)).T
