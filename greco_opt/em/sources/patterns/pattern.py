"""The interface of a tabulated feed's far field."""

from collections.abc import Hashable
from typing import Protocol

from greco_opt.base.arrays import Complexes, Floats
from greco_opt.base.conventions import Polarization


class FarFieldPattern(Hashable, Protocol):
    """A far field in the feed's own frame, at one frequency. |E|² is gain; exp(-jkr)/r is left out."""

    @property
    def polarization(self) -> Polarization:
        """The co-polar state of the feed itself, before any reflection."""

    @property
    def theta_max(self) -> float:
        """The field is known up to this angle from the axis (rad), and reads as zero beyond."""

    def __call__(self, directions: Floats) -> Complexes:
        """E (n, 3) toward unit vectors (n, 3)."""
