"""A project's reflectors: where they stand, which side is lit, and their tables in a spec."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from greco_opt.base.arrays import Floats, unit
from greco_opt.base.errors import held_warnings
from greco_opt.base.files import write_atomically
from greco_opt.formats.shapes.profile_table import profile_text
from greco_opt.geometry.exchange.export import export_surface
from greco_opt.geometry.exchange.lathe import is_revolved, profile_points
from greco_opt.geometry.exchange.profiles import radial_reach
from greco_opt.geometry.frames import Frame
from greco_opt.geometry.reflector import HeightReflector
from greco_opt.geometry.surfaces.conic import Conic
from greco_opt.geometry.surfaces.height_field import Paraboloid
from greco_opt.geometry.surfaces.profile import Profile
from greco_opt.grasp.project import MAX_PARTS, Item, frame_of
from greco_opt.grasp.rims import Keys, read_outline
from greco_opt.grasp.surfaces import SURFACE_CURE, Moved, Summed, read_surface
from greco_opt.spec import checks

_ATTRIBUTES = {"reflector": "coor_sys surface surfaces distortions rim centre_hole_radius holes el_prop"}
_METAL_ONLY = "A spec's reflectors are plain metal sheets, so only GRASP can analyse this antenna"
_FLIP = np.array([1.0, -1.0, -1.0])
_RAY_STEPS = 2000


@dataclass(frozen=True, eq=False)
class Mirror:
    """A `reflector` object. Its `shape` stands in the project's global frame."""

    item: Item
    shape: HeightReflector
    surface: Summed
    wavelength: float

    @classmethod
    def read(cls, item: Item, wavelength: float) -> "Mirror":
        """`wavelength` is the shortest, in metres. Raises `InputError` for what is not supported."""
        item.accept(_ATTRIBUTES, _METAL_ONLY)
        for material in item.refs("el_prop"):
            if material.kind != "perfect_conductivity":
                raise item.unsupported("el_prop", _METAL_ONLY)
            material.accept({material.kind: ""}, _METAL_ONLY)
        rim = read_outline(item, wavelength)[1]
        checks.check_width(rim.diameter, [wavelength], item.place, "Check the units of its rim")
        parts = [part for key in ("surface", "surfaces", "distortions") for part in item.refs(key)]
        if not parts:
            raise item.error("surfaces is missing. Give it")
        if len(parts) > MAX_PARTS:
            raise item.error(f"its {len(parts):,} surfaces exceed the limit of {MAX_PARTS}. {SURFACE_CURE}")
        surface = Summed([read_surface(part, rim, wavelength) for part in parts])
        return cls(item, HeightReflector(surface, rim, frame_of(item)), surface, wavelength)

    def normal(self, xy: Floats) -> Floats:
        """(3,) in the global frame, on the side of its own +z, above a point (2,)."""
        _, dzdx, dzdy = self.surface.at(xy)
        return unit(np.array([-dzdx, -dzdy, 1.0])) @ self.shape.frame.axes

    def hit(self, start: Floats, direction: Floats) -> tuple[float, Floats] | None:
        """The distance and the own x, y (2,) at which a ray first meets it, or its hole."""
        reach = math.dist(start, self.shape.center)
        distances = np.linspace(
            max(reach - 2 * self.shape.diameter, 0), reach + 2 * self.shape.diameter, _RAY_STEPS
        )
        points = self.shape.frame.to_local(start + distances[:, None] * direction)
        gaps = points[:, 2] - self.surface.at(points[:, :2]).z
        outline = shapely.Polygon(self.shape.rim.outline)
        for index in np.flatnonzero(np.diff(gaps > 0)):
            distance = np.interp(0, [-abs(gaps[index]), abs(gaps[index + 1])], distances[index : index + 2])
            xy = self.shape.frame.to_local(start + distance * direction)[:2]
            if shapely.intersects_xy(outline, *xy):
                return float(distance), xy
        return None

    def table(self, light: Floats, antenna: Frame | None, files: Path) -> tuple[Keys, Frame]:
        """Its `surface` and `rim` in a spec, and the frame in which they are given, with +z on the lit side.

        Args:
            light: (3,), where its light comes from, in the global frame.
            antenna: The antenna frame. None for the main reflector, which defines it.
            files: Where to write a surface or rim that no keys describe, once a suffix is added.
        """
        own, item = self.shape.frame, self.item
        is_flipped = bool((light - self.shape.center) @ self.normal(self.shape.rim.center) < 0)
        flip = _FLIP if is_flipped else np.ones(3)
        rim_keys, rim = read_outline(item, self.wavelength, is_flipped)
        keys, origin = self._exact(flip[2], antenna)
        sampled = HeightReflector(Summed(self.surface.parts, is_flipped), rim)
        has_profile = any(isinstance(part, Profile) for part in self.surface.parts)
        if has_profile and is_revolved(sampled.surface, rim, self.wavelength):
            points = profile_points(sampled.surface, radial_reach(rim), self.wavelength)
            write_atomically(Path(f"{files}.csv"), profile_text(points))
            keys = {"kind": "profile", "path": f"{files.name}.csv"}
        suffix = ".rim" if keys else ".sfc"
        if not keys or rim_keys["kind"] == "file":
            with held_warnings():  # That a .rim file lacks the hole, which the spec holds.
                export_surface(sampled, Path(f"{files}{suffix}"), self.wavelength)
        if rim_keys["kind"] == "file":
            rim_keys["path"] = f"{files.name}.rim"
        rim_keys["center"] = (rim_keys.get("center", 0) - (origin * flip)[:2]).tolist()
        if not any(rim_keys["center"]):
            del rim_keys["center"]
        keys = keys or {"kind": "file", "path": f"{files.name}.sfc"}
        return {"surface": keys, "rim": rim_keys}, Frame(own.from_local(origin), own.axes * flip[:, None])

    def _exact(self, side: float, antenna: Frame | None) -> tuple[Keys | None, Floats]:
        """The keys of a surface that a spec has a kind for, and its origin (3,) in the reflector's frame."""
        part, *others = self.surface.parts
        if not others and isinstance(part, Moved) and not any(part.slopes):
            surface = part.surface
            if isinstance(surface, Paraboloid) and math.isinf(surface.focal_length):
                return {"kind": "plane"}, part.origin * (0, 0, 1)
            if isinstance(surface, Paraboloid) and side * surface.focal_length > 0:
                return {"kind": "paraboloid", "focal_length": abs(surface.focal_length)}, part.origin
            if isinstance(surface, Conic) and antenna:
                foci = antenna.to_local(self.shape.frame.from_local(surface.foci + part.origin))
                return {
                    "kind": "conic",
                    "foci": foci.tolist(),
                    "eccentricity": surface.eccentricity,
                }, part.origin
        return None, np.zeros(3)


def follow_axis(feed: Frame, mirrors: list[Mirror]) -> list[Mirror] | None:
    """The mirrors in the order in which the ray along a feed's axis meets them. None if it misses any."""
    start, direction, order = feed.origin, feed.axes[2], list[Mirror]()
    while waiting := [mirror for mirror in mirrors if mirror not in order]:
        hits = [(*hit, mirror) for mirror in waiting if (hit := mirror.hit(start, direction))]
        if not hits:
            return None
        # A feed may look through a hole. The last reflector is lit round its own.
        distance, xy, mirror = min(hits, key=lambda hit: (not hit[2].shape.rim.contains(hit[1]), hit[0]))
        normal = mirror.normal(xy)
        start, direction = start + distance * direction, direction - 2 * (direction @ normal) * normal
        order.append(mirror)
    return order


def placement(frame: Frame, antenna: Frame) -> tuple[list[float], list[float]]:
    """A frame's origin in the `antenna` frame, and the `euler_deg` that give its axes there."""
    axes = frame.axes @ antenna.axes.T
    x, y, z = axes[2]
    azimuth = math.atan2(y, x) if math.hypot(x, y) > 1e-12 else 0.0
    # The turn about the new z is read off the new y, which the second turn leaves alone.
    roll = math.atan2(*(axes[:2] @ [-math.sin(azimuth), math.cos(azimuth), 0.0]))
    angles = (azimuth, math.atan2(math.hypot(x, y), z), roll)
    return antenna.to_local(frame.origin).tolist(), [math.degrees(angle) for angle in angles]
