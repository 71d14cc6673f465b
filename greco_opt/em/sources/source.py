"""Sources: anything with a field at points and a far field, at one frequency."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, blocks, cross, dot, phasor
from greco_opt.base.errors import InputError
from greco_opt.em.directions import unit_vectors
from greco_opt.em.sources.patterns.pattern import FarFieldPattern
from greco_opt.em.sources.patterns.spherical_waves import spherical_waves
from greco_opt.geometry.frames import Frame
from greco_opt.geometry.quadrature import gauss
from greco_opt.render.samples import Illumination


class Source(ABC):
    """A field at one frequency, in the antenna frame."""

    wavenumber: float
    """Radians a metre."""

    @property
    @abstractmethod
    def illumination(self) -> Illumination:
        """Where its rays come from, which decides lit faces, shadows and edge currents."""

    @abstractmethod
    def near_field(self, points: Floats) -> tuple[Complexes, Complexes]:
        """E and ηH (point, 3) at `points` (point, 3) in metres. Far from a feed, r²|E|² is gain."""

    def magnetic_field(self, points: Floats) -> Complexes:
        """The ηH of `near_field` alone, at any number of points."""
        magnetic = np.empty(points.shape, complex, order="F")
        for block in blocks(len(points), 8192):
            magnetic[block] = self.near_field(points[block])[1]
        return magnetic

    def toward_source(self, points: Floats, fields: tuple[Complexes, Complexes] | None = None) -> Floats:
        """Unit vectors (point, 3) against the rays at `points`. `fields` is `near_field` there, if known."""
        return self.illumination.toward(points)

    def parts(self, points: Floats, tolerance: float) -> "Sequence[Source]":
        """Sources that add up to this one, each so small that one ray from it serves an edge at `points`."""
        return (self,)

    def against_flux(self, points: Floats, fields: tuple[Complexes, Complexes]) -> Floats:
        """Unit vectors (point, 3) against Poynting's vector, from the `near_field` at `points`."""
        flux = cross(fields[1].conj(), fields[0]).real
        size = np.sqrt(dot(flux, flux))[:, None]
        return np.where(size > 0, flux / np.maximum(size, 1e-300), self.illumination.toward(points))

    def far_field(self, directions: Floats) -> Complexes:
        """What it adds to the pattern by itself: E (direction, 3) toward unit vectors (direction, 3).

        Its phase is referred to the antenna's origin. Only a feed at a finite distance adds any.
        """
        return np.zeros(directions.shape, complex)

    def clearance(self, points: Floats) -> Floats:
        """Metres (point,) from `points` (point, 3) to where a feed's `near_field` is singular."""
        return np.full(len(points), np.inf)

    def tuned(self, wavenumber: float) -> "Source":
        """The same feed at another frequency."""
        return replace(self, wavenumber=wavenumber)  # type: ignore[type-var]

    def turned(self, turn: Floats) -> "Source":
        """The same point feed with its pattern's x and y along the rows of `turn` (2, 2), in its own axes."""
        raise NotImplementedError(f"{type(self).__name__} has no pattern of its own to turn.")

    def check_range(self, points: Floats) -> None:  # noqa: B027
        """Raise `InputError` unless this model of a source holds at a reflector's `points` (point, 3)."""

    @property
    def is_tabulated(self) -> bool:
        """Whether it is a real horn's pattern, and no ideal model."""
        return False

    @property
    def efficiency(self) -> float:
        """The share of its power that a feed radiates: 1, except for a horn's table of gain."""
        return 1.0


@dataclass(frozen=True, eq=False)
class PointSource(Source):
    """A feed at a finite distance. By default its field is its pattern times exp(-jkr)/r everywhere."""

    wavenumber: float
    frame: Frame
    turn: Floats = field(default_factory=lambda: np.eye(2), kw_only=True)
    """(2, 2): the pattern's x and y in the frame's. They are left-handed for a mirror image."""

    @cached_property
    def axes(self) -> Floats:
        """(3, 3): the pattern's x, y and z in the antenna frame."""
        return np.vstack([self.turn @ self.frame.axes[:2], self.frame.axes[2]])

    def turned(self, turn: Floats) -> Self:
        return replace(self, turn=turn @ self.turn)

    @abstractmethod
    def pattern(self, directions: Floats) -> Complexes:
        """`far_field`, with its phase referred to the feed's own position."""

    @property
    def illumination(self) -> Illumination:
        return Illumination(self.frame.origin, True)

    def clearance(self, points: Floats) -> Floats:
        return self._seen(points)[0]

    def _seen(self, points: Floats) -> tuple[Floats, Floats]:
        """The distances (point,) to `points`, and the cosines of their angles from the axis."""
        rays = points - self.frame.origin
        distances = np.sqrt(dot(rays, rays))
        return distances, rays @ self.frame.axes[2] / np.maximum(distances, 1e-300)

    def near_field(self, points: Floats) -> tuple[Complexes, Complexes]:
        offset = points - self.frame.origin
        distance = np.sqrt(dot(offset, offset))
        directions = offset / distance[..., None]
        electric = self.pattern(directions) * (np.exp(-1j * self.wavenumber * distance) / distance)[..., None]
        return electric, cross(directions, electric)

    def far_field(self, directions: Floats) -> Complexes:
        return self.pattern(directions) * phasor(directions @ (self.wavenumber * self.frame.origin))[:, None]


@dataclass(frozen=True, eq=False)
class TabulatedSource(PointSource):
    """A pattern from a file or the library, turned into place."""

    table: FarFieldPattern
    tables: Callable[[float], FarFieldPattern] | None = None
    """Gives the pattern at any other wavenumber in the antenna's bands."""
    has_near_field: bool = False
    """Whether the pattern is expanded in spherical waves, so that it holds close to the horn."""

    @property
    def is_tabulated(self) -> bool:
        return True

    @property
    def efficiency(self) -> float:
        """What a table that ends before 90° lacks is taken as radiated, since it may as well be spillover."""
        theta, widths = gauss(400, 0, self.table.theta_max)
        field = self.table(unit_vectors(theta[:, None], np.arange(48) * np.pi / 24).reshape(-1, 3))
        gain = dot(field, field.conj()).real.reshape(len(theta), -1).mean(axis=1)
        power = float(widths * np.sin(theta) @ gain / 2)
        return power if self.table.theta_max > math.radians(89) else max(power, 1.0)

    def tuned(self, wavenumber: float) -> Self:
        assert self.tables is not None
        return replace(self, wavenumber=wavenumber, table=self.tables(wavenumber))

    def near_field(self, points: Floats) -> tuple[Complexes, Complexes]:
        electric, magnetic = super().near_field(points)
        if self.has_near_field:
            k, local = self.wavenumber, (points - self.frame.origin) @ self.axes.T
            added = k * spherical_waves(self.table).near_zone(k * local) @ self.axes
            # H changes its sign in a mirror image.
            return electric + added[0], magnetic + added[1] * np.linalg.det(self.turn)
        return electric, magnetic

    def check_range(self, points: Floats) -> None:
        reach, needed = self.table.theta_max, math.acos(max(self._seen(points)[1].min(), -1))
        if needed > reach + 1e-9:
            raise InputError(
                f"feed: the pattern ends {math.degrees(reach):.1f}° from its axis, but the reflector reaches "
                f"{math.degrees(needed):.1f}°. Export a wider pattern, or check feed.position and feed.aim."
            )

    def pattern(self, directions: Floats) -> Complexes:
        return self.table(directions @ self.axes.T) @ self.axes
