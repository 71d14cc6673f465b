"""Depth images of one solid, seen from a point or from infinity (docs/rendering.md)."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from greco_opt.base.arrays import Bools, Floats, Ints
from greco_opt.geometry.frames import axes_around
from greco_opt.geometry.meshes.mesh import TriangleMesh
from greco_opt.geometry.meshes.solids import Solid
from greco_opt.render.raster.rasterizer import Rasterizer
from greco_opt.render.raster.view import View
from greco_opt.render.samples import Illumination

# A lattice whose slope is the golden ratio lines up with no edge, so counting its points measures area.
_GOLDEN_ANGLE = math.atan((math.sqrt(5) - 1) / 2)
LATTICE_TURN = np.array(
    [[math.cos(_GOLDEN_ANGLE), math.sin(_GOLDEN_ANGLE)], [-math.sin(_GOLDEN_ANGLE), math.cos(_GOLDEN_ANGLE)]]
)

_MIN_PIXELS, _MAX_PIXELS = 192, 2048
_TILES = 64
# As shares of the scene's size: the near plane, and the least gap between a point and what hides it.
_NEAR, _GAP = 1e-4, 1e-5
_CUBE_FACES = tuple(side * axis for axis in np.eye(3) for side in (1, -1))


@dataclass(frozen=True)
class Camera:
    """One window on the scene. Image coordinates are (x/w, y/w), and w is 1 for an eye at infinity."""

    eye: tuple[float, ...] | None
    forward: tuple[float, ...]
    window: tuple[float, ...]
    """Least x, least y, greatest x, greatest y."""
    size: float
    """About the scene's, in metres."""

    @property
    def area(self) -> float:
        return (self.window[2] - self.window[0]) * (self.window[3] - self.window[1])


def cameras_for(illumination: Illumination, receivers: Floats) -> tuple[Camera, ...]:
    """Windows that see `receivers` (point, 3) from the light, and don't overlap.

    A point feed gets the faces of a cube, since a deep dish fills more than a hemisphere. Windows are rounded
    outward, so that a surface that moves a little keeps its cameras, and their cached images.
    """
    if not illumination.is_point:
        seen = receivers @ axes_around(-illumination.vector)[:2].T
        size = _power_of_two(np.ptp(receivers, axis=0).max())
        return (Camera(None, tuple(-illumination.vector), tuple(_padded_bounds(seen)), size),)
    rays = receivers - illumination.vector
    size = _power_of_two(np.abs(rays).max())
    cameras = []
    for forward in _CUBE_FACES:
        local = rays @ axes_around(forward).T
        # Well past the face, since the surface between two receivers may cross its corner.
        near = local[local[:, 2] > 0.5 * np.abs(local[:, :2]).max(axis=1)]
        if len(near):
            window = np.clip(_padded_bounds(near[:, :2] / near[:, 2:]), -1, 1)
            if np.all(window[2:] > window[:2]):
                cameras.append(Camera(tuple(illumination.vector), tuple(forward), tuple(window), size))
    return tuple(cameras)


class DepthPass:
    """The image of a solid, stretched to fill its pixels: a thin strut gets as many across as along."""

    def __init__(
        self, camera: Camera, seen: Floats, box: Floats, pixels: int, rasterizer: Rasterizer
    ) -> None:
        """`seen` is (triangle, corner, 3): image coordinates and nearness. `box` (3, 2) spans it."""
        self._camera = camera
        self._axes = axes_around(np.array(camera.forward))
        self._eye = np.zeros(3) if camera.eye is None else np.array(camera.eye)
        self._box_center = box[0]
        self._to_box = np.linalg.inv(box[1:])
        self._to_pixels = self._to_box @ LATTICE_TURN * (pixels - 2) / np.abs(LATTICE_TURN[0]).sum()
        self._nearness = self._draw(seen.reshape(-1, 3), pixels, rasterizer)
        self._tiles_below = self._count_tiles()

    def hides(self, points: Floats) -> Bools:
        """Whether the solid lies between the eye and each of `points` (point, 3)."""
        return self._look(points)[0]

    def hides_from_above(self, points: Floats, normals: Floats, clearance: float) -> Bools:
        """As `hides`, for points on the solid itself. Only what is clear of their tangent plane counts."""
        hidden, pixel = self._look(points)
        rows = np.flatnonzero(hidden)
        rise = np.sum((self._point_at(pixel[rows]) - points[rows]) * normals[rows], axis=1)
        hidden[rows] = rise > clearance
        return hidden

    def may_hide(self, centers: Floats, radius: Floats | float) -> Bools:
        """False where the solid hides no part of a ball. Cheap, and errs toward True."""
        local = (centers - self._eye) @ self._axes.T
        stretch = np.linalg.norm(self._to_box, axis=0)
        image, reach = local[:, :2], np.broadcast_to(radius, len(local))[:, None]
        in_front = np.ones(len(local), bool)
        if self._camera.eye is not None:
            in_front = local[:, 2] + reach[:, 0] > 0.7 * (np.abs(local[:, :2]).max(axis=1) - reach[:, 0])
            least = _NEAR * self._camera.size
            image = image / np.maximum(local[:, 2:], least)
            reach = reach / np.maximum(local[:, 2:] - reach, least)
            stretch = np.hypot(stretch, image @ self._to_box)
        tile = ((image - self._box_center) @ self._to_box + 0.5) * _TILES
        spread = reach * stretch * _TILES + 1
        x0, y0 = np.clip(tile - spread, 0, _TILES).astype(int).T
        x1, y1 = np.clip(tile + spread + 1, 0, _TILES).astype(int).T
        below = self._tiles_below
        return in_front & (below[x1, y1] - below[x0, y1] - below[x1, y0] + below[x0, y0] > 0)

    def _look(self, points: Floats) -> tuple[Bools, Ints]:
        camera, pixels = self._camera, len(self._nearness)
        x, y, distance = self._axes @ (points - self._eye).T
        distance -= _GAP * camera.size
        if camera.eye is None:
            nearness = -distance
        else:
            nearness = 1 / np.maximum(distance, 0.5 * _NEAR * camera.size)
            scale = 1 / np.maximum(distance + _GAP * camera.size, 0.5 * _NEAR * camera.size)
            x, y = x * scale, y * scale
        left, bottom, right, top = camera.window
        inside = (x >= left) & (x < right) & (y >= bottom) & (y < top)
        place = self._to_pixels.T @ np.array([x - self._box_center[0], y - self._box_center[1]]) + pixels / 2
        # The image's border is empty, so all that is clipped to it stays unhidden.
        column, row = np.clip(place, 0, pixels - 1).astype(int)
        pixel = row * pixels + column
        return inside & (self._nearness.ravel()[pixel] > nearness), pixel

    def _image_at(self, pixel: Ints) -> Floats:
        pixels = len(self._nearness)
        row, column = np.divmod(pixel, pixels)
        place = np.column_stack([column, row]) + 0.5 - pixels / 2
        return place @ np.linalg.inv(self._to_pixels) + self._box_center

    def _point_at(self, pixel: Ints) -> Floats:
        image, nearness = self._image_at(pixel), self._nearness.ravel()[pixel].astype(float)
        if self._camera.eye is None:
            return np.column_stack([image, -nearness]) @ self._axes
        return self._eye + np.column_stack([image, np.ones(len(image))]) / nearness[:, None] @ self._axes

    def _draw(self, seen: Floats, pixels: int, rasterizer: Rasterizer) -> Floats:
        place = (seen[:, :2] - self._box_center) @ self._to_pixels
        middle, span = seen[:, 2].mean(), np.ptp(seen[:, 2]) or 1.0
        mesh = TriangleMesh(
            np.column_stack([place, (seen[:, 2] - middle) / span]),
            np.broadcast_to([0.0, 0.0, 1.0], seen.shape),
            np.arange(len(seen)).reshape(-1, 3),
        )
        image = rasterizer.draw(mesh, View(np.zeros(3), np.eye(3), (1.0, 1.0), (pixels, pixels)))
        return np.where(image.covered, image.depth * span + middle, -np.inf).astype(np.float32)

    def _count_tiles(self) -> Ints:
        """A summed-area table of the tiles of the box that hold a covered pixel."""
        covered = self._image_at(np.flatnonzero(np.isfinite(self._nearness)))
        tile = np.clip(((covered - self._box_center) @ self._to_box + 0.5) * _TILES, 0, _TILES - 1).astype(
            int
        )
        table = np.zeros((_TILES + 1, _TILES + 1), int)
        table[tile[:, 0] + 1, tile[:, 1] + 1] = 1
        return table.cumsum(axis=0).cumsum(axis=1)


def draw_pass(solid: Solid, camera: Camera, rasterizer: Rasterizer, area_error: float) -> DepthPass | None:
    """The solid's image, fine enough to miscount no more than `area_error` of image area. None if unseen."""
    seen = _project(solid.corners, camera)
    box = _tightest_box(seen[..., :2].reshape(-1, 2)) if len(seen) else None
    if box is None:
        return None
    area = abs(np.linalg.det(box[1:]))
    if area < 1e-12 * camera.area:
        return None
    # The miscount along an outline is about the square root of the pixels on it.
    pixels = int(np.clip((12 * area / area_error) ** (2 / 3), _MIN_PIXELS, _MAX_PIXELS))
    return DepthPass(camera, seen, box, pixels, rasterizer)


def _power_of_two(value: float) -> float:
    return 2.0 ** math.floor(math.log2(max(value, 1e-30)))


def _padded_bounds(points: Floats) -> Floats:
    low, high = points.min(axis=0), points.max(axis=0)
    step = _power_of_two(np.max(high - low)) / 8
    return np.concatenate([np.floor(low / step - 0.5), np.ceil(high / step + 0.5)]) * step


def _project(corners: Floats, camera: Camera) -> Floats:
    """Triangles cut to the camera's window, as image coordinates and a nearness that is linear in them."""
    local = (corners - (camera.eye or 0.0)) @ axes_around(np.array(camera.forward)).T
    # Cutting a little outside the window keeps the cut's own jagged edge out of it.
    margin = 0.02 * math.sqrt(camera.area)
    left, bottom, right, top = np.array(camera.window) + margin * np.array([-1, -1, 1, 1])
    sides = np.array([[1, 0, -left], [0, 1, -bottom], [-1, 0, right], [0, -1, top]])
    if camera.eye is None:
        for side in sides:
            local = clip_triangles(local, local[..., :2] @ side[:2] + side[2])
        return local * (1, 1, -1)
    local = clip_triangles(local, local[..., 2] - _NEAR * camera.size)
    for side in sides:
        local = clip_triangles(local, local @ side)
    return np.concatenate([local[..., :2], np.ones_like(local[..., 2:])], axis=-1) / local[..., 2:]


def clip_triangles(corners: Floats, level: Floats) -> Floats:
    """The parts of triangles (triangle, corner, 3) where a linear `level` (triangle, corner) is positive."""
    kept = level > 0
    count = kept.sum(axis=1)
    cut = np.flatnonzero((count == 1) | (count == 2))
    tip_kept = count[cut] == 1
    # Turn each cut triangle so that the corner alone on its side comes first.
    order = (np.argmax(kept[cut] == tip_kept[:, None], axis=1)[:, None] + np.arange(3)) % 3
    turned, levels = corners[cut[:, None], order], level[cut[:, None], order]
    share = levels[:, :1] / (levels[:, :1] - levels[:, 1:])
    crossings = turned[:, :1] + share[..., None] * (turned[:, 1:] - turned[:, :1])
    points = np.concatenate([turned, crossings], axis=1)
    tips, bases = points[tip_kept], points[~tip_kept]
    return np.concatenate([corners[count == 3], tips[:, [0, 3, 4]], bases[:, [1, 2, 4]], bases[:, [1, 4, 3]]])


def _tightest_box(points: Floats) -> Floats | None:
    """The centre and two sides (3, 2) of the least rectangle round points (n, 2). None for a line."""
    center = points.mean(axis=0)
    rectangle = shapely.oriented_envelope(shapely.convex_hull(shapely.linestrings(points - center)))
    corners = shapely.get_coordinates(rectangle)
    if len(corners) < 5:
        return None
    return np.array([center + corners[:4].mean(axis=0), corners[1] - corners[0], corners[3] - corners[0]])
