"""The magnetic field of one reflector's samples at another's, pair by pair, with its adjoint.

With d = k(target - source) and ρ = |d|, an element's ηH is (jk²/4π) g J × d, where g = (1 - j/ρ) exp(-jρ)/ρ².
Since J × d = J × t + s × J, the sum is one product of the matrix g with six columns, and so is its adjoint.

Between large reflectors only the pairs near a reflected ray add up. A `Cone` keeps those alone, so that the
samples need resolve no more than a few Fresnel zones (docs/theory.md, equation 15).
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, Ints, blocks, cross, dot
from greco_opt.base.threads import MAX_THREADS, in_threads
from greco_opt.em.near.elements import patches

# A block's arrays stay in the processor's cache.
_PAIRS_PER_BLOCK, _TARGETS_PER_PATCH = 30_000, 40
# Each takes 12 bytes. Past this, g is worked out again for the adjoint.
_MAX_KEPT_PAIRS = 40_000_000
# A cone's weight is exp(-(x/knee)⁶), at a share x of its width. Past 1 the samples would alias.
_CONE_KNEE = 0.8
_SECONDS_PER_PAIR = 2e-9


class Cone(NamedTuple):
    """The rays that count from each source: those near its reflected ray."""

    normal: Floats
    """(source, 3), unit."""
    toward: Floats
    """(source, 3), unit, against the incident ray."""
    width: float
    """The longest that the tangential part of the ray's unit vector plus `toward` may be."""

    def turns(self, sources: Floats, targets: Floats, columns: Ints | slice) -> Floats:
        """That length (target, source), for rays from those `columns` of `sources` (source, 3)."""
        center, normal, toward = targets.mean(axis=0), self.normal[columns], self.toward[columns]
        rays, offsets = center - sources[columns], np.column_stack([targets - center, np.ones(len(targets))])
        square, up, back = (
            offsets.astype(np.float32) @ np.vstack([factor * each.T, dot(rays, each)], dtype=np.float32)
            for each, factor in ((rays, 2), (normal, 1), (toward, 1))
        )
        inverse = 1 / np.sqrt(square + dot(targets - center, targets - center).astype(np.float32)[:, None])
        up = up * inverse + dot(toward, normal).astype(np.float32)
        return np.sqrt(np.maximum(2 + 2 * back * inverse - up * up, 0))


class _Block(NamedTuple):
    targets: Ints | slice
    sources: Ints | slice
    weights: Floats | None
    """(target, source). None where all are 1."""


_Matrix = tuple[_Block, Floats, Floats]
"""A block, the real and minus the imaginary part of its g (2 × target, source), and 1/ρ (target, source)."""
_T = TypeVar("_T")


class PairSum:
    """The pairs that count between `sources` (source, 3) and `targets` (target, 3), in metres.

    It serves points near those, and keeps its last `kernel` for all the beams of its frequency.
    """

    def __init__(self, wavenumber: float, sources: Floats, targets: Floats, cone: Cone | None = None) -> None:
        self.wavenumber = wavenumber
        self._last: tuple[Floats, Floats, PairKernel] | None = None
        if cone is None:
            rows = blocks(len(targets), _PAIRS_PER_BLOCK // max(len(sources), 1))
            self._blocks = [_Block(each, slice(None), None) for each in rows]
            self.pairs = len(sources) * len(targets)
            return
        self._blocks, self.pairs = [], 0
        for patch in patches(targets, _TARGETS_PER_PATCH):
            center = targets[patch].mean(axis=0)
            radius = np.linalg.norm(targets[patch] - center, axis=1).max()
            slack = radius / np.linalg.norm(sources - center, axis=1)
            near = np.flatnonzero(cone.turns(sources, center[None], slice(None))[0] < cone.width + slack)
            turns = cone.turns(sources, targets[patch], near) / np.float32(cone.width)
            for some in blocks(len(patch), _PAIRS_PER_BLOCK // (1 + int(np.sum(turns.min(axis=0) < 1)))):
                inside = turns[some].min(axis=0) < 1
                weights = np.square(np.minimum(turns[some][:, inside], 1.3) / _CONE_KNEE)
                weights = np.exp(-weights * weights * weights)
                self._blocks.append(_Block(patch[some], near[inside], weights))
                self.pairs += weights.size

    def kernel(self, sources: Floats, targets: Floats) -> "PairKernel":
        """The sum for these places of the same sources and targets."""
        if self._last is None or self._last[0] is not sources or self._last[1] is not targets:
            self._last = None  # It may be large.
            self._last = (
                sources,
                targets,
                PairKernel(self.wavenumber, self._blocks, sources, targets, self.pairs),
            )
        return self._last[2]


class PairKernel:
    """The matrix g in single precision, for one set of places. Currents are ηJ dA (source, ..., 3)."""

    def __init__(self, k: float, parts: list[_Block], sources: Floats, targets: Floats, pairs: int) -> None:
        self._k, center, self._seconds = k, sources.mean(axis=0), _SECONDS_PER_PAIR * pairs
        self._s, self._t, self._scale = k * (sources - center), k * (targets - center), 0.25j * k**2 / np.pi
        self._shares = [parts[first::MAX_THREADS] for first in range(MAX_THREADS)]
        self._kept: Sequence[Iterable[_Matrix]] = []
        if pairs <= _MAX_KEPT_PAIRS:
            self._kept = self._by_share(list)

    def sums(self, currents: Complexes) -> Complexes:
        """(target, ..., 6): Σ g J and Σ g s × J."""
        moments = self._moments(currents)
        flat = moments.reshape(len(moments), -1).view(np.float32)
        sums = np.empty((2, len(self._t), moments[0].size), np.complex64)

        def fill(matrices: Iterable[_Matrix]) -> None:
            for block, matrix, _ in matrices:
                parts = (matrix @ flat[block.sources]).view(np.complex64)
                sums[:, block.targets] = parts.reshape(2, -1, sums.shape[2])

        self._by_share(fill)
        return (sums[0] - 1j * sums[1]).reshape(-1, *moments.shape[1:])

    def magnetic(self, sums: Complexes) -> Complexes:
        """ηH (target, ..., 3), from `sums`."""
        return self._scale * (cross(sums[..., :3], _like(self._t, sums)) + sums[..., 3:])

    def adjoint(
        self, currents: Complexes, sums: Complexes, weights: Complexes
    ) -> tuple[Complexes, Floats, Floats]:
        """How the score Re Σ weights·ηH follows the currents and the places.

        Args:
            currents: (source, 3), and `sums` (target, 6) theirs.
            weights: (target, 3), not conjugated.

        Returns:
            The weights (source, 3) on the currents, and the score's gradients in 1/m with the place of each
            source (source, 3) and of each target (target, 3).
        """
        s, t, moments = self._s, self._t, self._moments(currents).view(np.float32)
        tests = np.hstack([cross(t, weights := self._scale * weights), weights])
        # dg/dρ is -(j + 2/ρ) g. In its small second term, the distance to the sources' middle serves for ρ.
        turned = tests * (-1j - 2 / np.sqrt(dot(t, t)))[:, None]
        plain, turned = (np.array([each, -1j * each], np.complex64, order="C") for each in (tests, turned))
        turned = turned.conj().view(np.float32)
        s_1, t_1 = (np.column_stack([each, np.ones(len(each))]).astype(np.float32) for each in (s, t))
        by_target = np.empty_like(t_1)

        def to_sources(matrices: Iterable[_Matrix]) -> tuple[Floats, Floats]:
            on_moments, by_source = np.zeros((len(s), 12), np.float32), np.zeros_like(s_1)
            for (rows, columns, _), matrix, inverse in matrices:
                on_moments[columns] += matrix.T @ plain[:, rows].reshape(-1, 6).view(np.float32)
                # Each pair's derivative with its distance, over that distance.
                pulls = turned[:, rows].reshape(-1, 12) @ moments[columns].T
                pulls *= matrix
                pulls = np.add(pulls[: len(inverse)], pulls[len(inverse) :], out=pulls[: len(inverse)])
                pulls *= inverse
                by_source[columns] += pulls.T @ t_1[rows]
                by_target[rows] = pulls @ s_1[columns]
            return on_moments, by_source

        on_moments, by_source = (
            np.sum(each, axis=0) for each in zip(*self._by_share(to_sources), strict=True)
        )
        on_both, k = on_moments.view(np.complex64), self._k
        on_sources = s * by_source[:, 3:] - by_source[:, :3] - cross(on_both[:, 3:], currents).real
        on_targets = t * by_target[:, 3:] - by_target[:, :3] + cross(weights, sums[:, :3]).real
        return on_both[:, :3] + cross(on_both[:, 3:], s), k * on_sources, k * on_targets

    def _moments(self, currents: Complexes) -> Complexes:
        both = np.concatenate([currents, cross(_like(self._s, currents), currents)], axis=-1)
        return np.ascontiguousarray(both, np.complex64)

    def _by_share(self, work: Callable[[Iterable[_Matrix]], _T]) -> list[_T]:
        """`work` on each share of the blocks. The shares are fixed, so that threads change no digit."""
        return in_threads(work, self._kept or list(map(self._matrices, self._shares)), self._seconds)

    def _matrices(self, parts: list[_Block]) -> Iterator[_Matrix]:
        s, t = self._s, self._t
        left = np.column_stack([-2 * t, dot(t, t), np.ones(len(t))]).astype(np.float32)
        right = np.column_stack([s, np.ones(len(s)), dot(s, s)]).astype(np.float32)
        for block in parts:
            phase = left[block.targets] @ right[block.sources].T
            inverse = np.reciprocal(np.sqrt(phase, out=phase))
            # To second order, 1 - j/ρ is a phase.
            phase += inverse
            matrix = np.empty((2, *phase.shape), np.float32)
            np.cos(phase, out=matrix[0])
            np.sin(phase, out=matrix[1])
            size = np.square(inverse, out=phase)
            matrix *= size if block.weights is None else np.multiply(size, block.weights, out=size)
            yield block, matrix.reshape(2 * len(size), -1), inverse


def _like(vectors: Floats, other: Complexes) -> Floats:
    """(point, 3) with axes added, to broadcast with `other` (point, ..., component)."""
    return vectors.reshape(len(vectors), *[1] * (other.ndim - 2), 3)
