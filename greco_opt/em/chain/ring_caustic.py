"""Rays between round mirrors that come from a ring, and not from a point, and the shadows that they cast."""

from typing import NamedTuple, Self

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.em.chain.rays import Leg
from greco_opt.em.roundness import profile, radii, why_not_round
from greco_opt.geometry.meshes.splitting import split
from greco_opt.geometry.reflector import HeightReflector, Reflector

# Wavelengths. A smaller ring casts the shadows of a point.
_LEAST_RADIUS = 0.3
# Triangles are split until this many would span the reflector, since they bend.
_PIECES = 24


class RingCaustic(NamedTuple):
    """In a plane through the z axis, the rays that land on `target` at ρ > 0 all pass through `place`."""

    place: Floats
    """(2,), ρ and z in metres. ρ is negative if the rays cross the axis."""
    target: HeightReflector

    @classmethod
    def of(cls, leg: Leg, before: Reflector, target: Reflector, wavelength: float) -> Self | None:
        """The nearest one to the rays of a leg. None if that is a point, or the mirrors are not round."""
        met = np.isfinite(leg.hits.distance)
        if met.sum() < 3 or why_not_round(before, wavelength) or why_not_round(target, wavelength):
            return None
        assert isinstance(target, HeightReflector)
        direction, weight = leg.direction[met], np.sqrt(leg.power[met] / leg.power.max() + 1e-3)
        end = leg.start[met] + leg.hits.distance[met, None] * direction
        radius = np.maximum(np.hypot(*end[:, :2].T), 1e-12)
        normal = np.column_stack([direction[:, 2], -np.sum(direction[:, :2] * end[:, :2], axis=1) / radius])
        offsets = normal[:, 0] * radius + normal[:, 1] * end[:, 2]
        place, _, rank, _ = np.linalg.lstsq(normal * weight[:, None], offsets * weight, rcond=1e-3)
        return cls(place, target) if rank == 2 and abs(place[0]) > _LEAST_RADIUS * wavelength else None

    def seen_from(self, point: Floats, corners: Floats) -> Floats:
        """Triangles (triangle, corner, 3), moved so that light from `point` (3,) casts the ring's shadow."""
        corners = split(corners, self.target.diameter / _PIECES)
        landing = np.linspace(0, 1.2 * radii(self.target)[1], 200)
        height = profile(self.target, landing)[0]
        down = np.sign(height[0] - self.place[1])
        angles = np.maximum.accumulate(np.arctan2(landing - self.place[0], down * (height - self.place[1])))
        radius, moved = np.maximum(np.hypot(corners[..., 0], corners[..., 1]), 1e-12), []
        # A ray may be cut on either side of the axis.
        for side in (1, -1):
            across, along = side * radius - self.place[0], corners[..., 2] - self.place[1]
            angle = np.arctan2(across, down * along)
            rho, z = np.interp(angle, angles, landing), np.interp(angle, angles, height)
            ends = np.dstack([corners[..., :2] * (side * rho / radius)[..., None], z])
            share = np.hypot(across, along) / np.hypot(rho - self.place[0], z - self.place[1])
            is_cut = ((angle > angles[0]) & (angle < angles[-1])).any(axis=1) & (angle > -np.pi / 2).all(
                axis=1
            )
            moved.append((point + share[..., None] * (ends - point))[is_cut])
        return np.concatenate(moved)
