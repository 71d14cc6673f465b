"""Figures that are worked out for the nominal antenna at the listed frequencies, and serve every channel."""

from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

from greco_opt.em.channels import Channels

_T = TypeVar("_T")


class ByChannel(Generic[_T]):
    """One `figure` for each of `channels.nominal`. Any other channel gets that of the nearest of those."""

    def __init__(self, channels: Channels, figure: Callable[[int], _T]) -> None:
        self._channels, self._figures = channels, list(map(figure, channels.nominal))

    def __getitem__(self, channel: int) -> _T:
        return self._figures[self._channels.nearest_listed(self._channels.like(channel, case=0))]

    def __iter__(self) -> Iterator[_T]:
        return iter(self._figures)
