"""Feeds in closed form (docs/theory.md, equations 3 and 4)."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, cross, dot
from greco_opt.base.conventions import Polarization
from greco_opt.base.decibels import DB_PER_NEPER
from greco_opt.base.dual import vector
from greco_opt.base.errors import InputError
from greco_opt.em.polarization import JONES
from greco_opt.em.sources.source import PointSource, Source
from greco_opt.render.samples import Illumination

# On its ring a Gaussian beam is exp(-kb) of its peak, which past this is nothing.
_DARK_RING_KB = 20.0


@dataclass(frozen=True, eq=False)
class AnalyticSource(PointSource):
    """A feed whose width is one number, its taper. Angles are from its axis, in radians."""

    polarization: Polarization

    @cached_property
    def on_axis(self) -> Complexes:
        """(3,), the unit field on the axis."""
        return np.array(JONES[self.polarization]) @ self.axes[:2]

    @abstractmethod
    def taper_db(self, angle: float) -> float:
        """The pattern's level at `angle`, negative: the mean of the E and H planes' where they differ."""

    @abstractmethod
    def with_taper(self, taper_db: float, angle: float) -> Self:
        """The same feed, narrowed or widened to have that level at `angle`, or as nearly as it can."""


@dataclass(frozen=True, eq=False)
class CosQSource(AnalyticSource):
    """cos^q θ in front and nothing behind, with its own q in the E and H planes."""

    q_e: float
    q_h: float

    def taper_db(self, angle: float) -> float:
        return DB_PER_NEPER * (self.q_e + self.q_h) / 2 * math.log(math.cos(angle))

    def with_taper(self, taper_db: float, angle: float) -> Self:
        ratio = taper_db / self.taper_db(angle)
        return replace(self, q_e=ratio * self.q_e, q_h=ratio * self.q_h)

    def pattern(self, directions: Floats) -> Complexes:
        axis = self.frame.axes[2]
        cosine = directions @ axis
        scale = (cosine > 0) * 2 / math.sqrt(1 / (2 * self.q_e + 1) + 1 / (2 * self.q_h + 1))
        cosine = np.maximum(cosine, 1e-30)
        along = dot(directions, self.on_axis)
        in_h = scale * cosine**self.q_h
        outward = sideways = -in_h * along / (1 + cosine)
        if self.q_e != self.q_h:
            surplus = (scale * cosine**self.q_e - in_h) * along / np.maximum(1 - cosine * cosine, 1e-12)
            outward, sideways = outward + surplus * cosine, sideways - surplus
        return _combine(directions, outward, (self.on_axis, in_h), (axis, sideways))


@dataclass(frozen=True, eq=False)
class GaussianSource(AnalyticSource):
    """Crossed electric and magnetic dipoles, moved by -jb along the axis."""

    kb: float
    """The wavenumber times the confocal distance b. The beam narrows as it grows."""
    waist_distance: float = 0.0
    """Metres along the axis from the frame's origin to the waist. If positive, the beam first converges."""
    has_fixed_waist: bool = False
    """Whether it keeps its waist's radius at other frequencies, and not its pattern."""

    def tuned(self, wavenumber: float) -> Self:
        growth = (wavenumber / self.wavenumber) ** 2 if self.has_fixed_waist else 1.0
        return replace(self, wavenumber=wavenumber, kb=growth * self.kb)

    @property
    def illumination(self) -> Illumination:
        if self.waist_distance <= 0:
            return Illumination(self._waist, True)
        b = self.kb / self.wavenumber
        # Twice the beam's radius, where it is 35 dB down.
        radius = 2 * math.hypot(b, self.waist_distance) * math.sqrt(2 / self.kb)
        sides = np.vstack([self.frame.axes[:2], -self.frame.axes[:2]])
        return Illumination(self.frame.origin, True, self.frame.origin + radius * sides)

    def toward_source(self, points: Floats, fields: tuple[Complexes, Complexes] | None = None) -> Floats:
        if self.waist_distance <= 0:
            return super().toward_source(points)
        return self.against_flux(points, fields or self.near_field(points))

    def taper_db(self, angle: float) -> float:
        return DB_PER_NEPER * (math.log((1 + math.cos(angle)) / 2) - self.kb * (1 - math.cos(angle)))

    def with_taper(self, taper_db: float, angle: float) -> Self:
        surplus_db = self.taper_db(angle) - taper_db
        return replace(self, kb=max(self.kb + surplus_db / (DB_PER_NEPER * (1 - math.cos(angle))), 0.0))

    def pattern(self, directions: Floats) -> Complexes:
        axis = self.frame.axes[2]
        cosine = directions @ axis
        level = self._scale() * np.exp(self.kb * (cosine - 1))
        if self.waist_distance:
            level = level * np.exp(1j * self.wavenumber * self.waist_distance * cosine)
        along = -level * dot(directions, self.on_axis)
        return _combine(directions, along, (self.on_axis, level * (1 + cosine)), (axis, along))

    def near_field(self, points: Floats) -> tuple[Complexes, Complexes]:
        k, axis = self.wavenumber, self.frame.axes[2]
        offset = points - (self._waist - 1j * self.kb / k * axis)
        distance = np.sqrt(dot(offset, offset))
        if self.waist_distance > 0:
            # This branch of the root runs on through the waist, where the other has its sources.
            distance = distance * np.where(distance.imag < 0, -1.0, 1.0)
        inverse = 1 / distance
        ray = offset * inverse[..., None]
        wave = self._scale() * np.exp(-1j * k * distance - self.kb) * inverse
        near = inverse * (-1j / k)
        induction = wave * near * (1 + near)
        straight, radial, curl = wave + induction, wave + 3 * induction, wave * (1 + near)
        cosine = ray @ axis
        fields = []
        # The dipoles swap roles between E and ηH.
        for dipole in (self.on_axis, cross(axis, self.on_axis)):
            along = dot(ray, dipole)
            fields.append(
                _combine(ray, -radial * along, (dipole, straight + curl * cosine), (axis, -curl * along))
            )
        return fields[0], fields[1]

    def clearance(self, points: Floats) -> Floats:
        # The complex source is singular on a ring about the waist. Its field jumps across the ring's disk or,
        # if it converges, across the rest of that plane.
        if self.waist_distance > 0 and self.kb > _DARK_RING_KB:
            return np.full(len(points), np.inf)
        x, y, z = self.frame.axes @ (points - self._waist).T
        outside = np.hypot(x, y) - self.kb / self.wavenumber
        return np.hypot(np.maximum(-outside if self.waist_distance > 0 else outside, 0), z)

    def check_range(self, points: Floats) -> None:
        gap, radius = self.clearance(points).min(), self.kb / self.wavenumber
        if gap < max(math.pi / self.wavenumber, 0.25 * radius):
            raise InputError(
                f"feed: this Gaussian beam is singular on a ring of radius {radius:.3g} m, and the reflector "
                f"comes within {gap:.3g} m of it. Widen the beam (feed.taper_angle_deg or "
                "waist_radius), or move the feed away."
            )

    @property
    def _waist(self) -> Floats:
        return self.frame.origin + self.waist_distance * self.frame.axes[2]

    def _scale(self) -> float:
        """Makes the power 4π: the integral is of (2 - x)² exp(-ax) over x = 1 - cos θ."""
        a = 2 * self.kb
        integral = 8 / 3 - 4 * a / 3 if a < 1e-3 else (4 - (4 + 2 * math.expm1(-2 * a) / a) / a) / a
        return math.sqrt(2 / integral)


@dataclass(frozen=True, eq=False)
class PlaneWave(Source):
    """Its amplitude is 1/λ, so that 4π|E|² of the far field is a cross-section in square wavelengths."""

    wavenumber: float
    arrival: Floats
    """(3,), the unit vector toward the source."""
    polarization: Complexes
    """(3,), the unit field."""

    @property
    def illumination(self) -> Illumination:
        return Illumination(self.arrival, False)

    def near_field(self, points: Floats) -> tuple[Complexes, Complexes]:
        wave = (
            np.exp(1j * self.wavenumber * (points @ self.arrival))[..., None] * self.wavenumber / (2 * np.pi)
        )
        return wave * self.polarization, wave * cross(self.polarization, self.arrival)


def _combine(vectors: Any, factor: Any, *terms: tuple[Complexes | Floats, Any]) -> Any:
    """`vectors` (point, 3) times `factor` (point,), plus constant vectors (3,) times their factors."""
    components = []
    for index in range(3):
        component = vectors[..., index] * factor
        for constant, amount in terms:
            if constant[index]:
                component = component + constant[index] * amount
        components.append(component)
    return vector(*components)
