"""Searches that ask for fields, run side by side so that the pattern is called seldom and in bulk.

A search is a generator. It yields chart points (point, 2), is sent their (co, other), and returns its result.
"""

from collections.abc import Callable, Generator, Sequence
from typing import Protocol, TypeVar

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, Ints
from greco_opt.base.errors import GrecoError
from greco_opt.mask.noise import Noise
from greco_opt.mask.regions import chart

T = TypeVar("T")
Fields = tuple[Complexes, Complexes]
Search = Generator[Floats, Fields, T]
Pattern = Callable[[Floats, Floats, int | Ints], Fields]
"""(theta (n,), phi (n,), channel) to (co (n,), cross (n,)). See `FieldSolver` for arrays of channels."""


class Powers(Protocol):
    """What limits read of an antenna besides its `Pattern`. Where `channel` is an array, so is the result."""

    def interference(self, theta: Floats, phi: Floats, channel: int | Ints, others: Sequence[int]) -> Floats:
        """The summed gain (n,) of the other channels at angles (n,), in the channel's co-polar state."""

    def peak(self, channel: int | Ints) -> Floats:
        """The beam's greatest co-polar gain."""

    def radiated(self, channel: int | Ints) -> Floats:
        """All that the antenna radiates, over the feed's power. What black bodies would scatter counts."""

    def system_k(self, channel: int | Ints, noise: Noise) -> Floats:
        """The system temperature at the worst of the elevations."""


_DIRECTIONS_PER_CALL = 400_000


def batched(searches: Sequence[Search[T]]) -> Search[list[T]]:
    """One search that advances all of `searches` in step, joining their requests, and lists their results."""
    results: dict[int, T] = {}
    answers: dict[int, Fields | None] = dict.fromkeys(range(len(searches)))
    while True:
        asked = {}
        for index, answer in answers.items():
            try:
                asked[index] = next(searches[index]) if answer is None else searches[index].send(answer)
            except StopIteration as end:
                results[index] = end.value
        if not asked:
            return [results[index] for index in range(len(searches))]
        co, cross = yield np.concatenate(list(asked.values()))
        splits = np.cumsum([len(points) for points in asked.values()])[:-1]
        shares = zip(np.split(co, splits), np.split(cross, splits), strict=True)
        answers = dict(zip(asked, shares, strict=True))


def run_search(search: Search[T], pattern: Pattern, channel: int) -> T:
    """Answer a search's requests from `pattern` in one channel, and return its result.

    Raises:
        GrecoError: The pattern is not finite.
    """
    try:
        points = next(search)
        while True:
            points = search.send(_fields(pattern, points, channel))
    except StopIteration as end:
        return end.value


def _fields(pattern: Pattern, points: Floats, channel: int) -> Fields:
    fields = np.empty((2, len(points)), complex)
    for start in range(0, len(points), _DIRECTIONS_PER_CALL):
        block = slice(start, start + _DIRECTIONS_PER_CALL)
        fields[0, block], fields[1, block] = pattern(*chart.to_angles(points[block]), channel)
    if not np.isfinite(fields).all():
        raise GrecoError("The pattern is not finite inside a mask, so its margin is unknown.")
    return fields[0], fields[1]
