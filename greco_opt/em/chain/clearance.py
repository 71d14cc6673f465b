"""How far points are from a reflector."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from greco_opt.base.arrays import Floats
from greco_opt.em.chain.obstacles import mesh_of
from greco_opt.geometry.meshes.mesh import TriangleMesh
from greco_opt.geometry.reflector import HeightReflector, Reflector
from greco_opt.render.shadow.own_shadow import points_and_normals


def distances(reflector: Reflector, points: Floats, radius: float) -> Floats:
    """Metres (point,) from `points` (point, 3) to the metal. Past `radius` they are rough."""
    if not isinstance(reflector, HeightReflector):
        return _to_mesh(mesh_of(reflector), points)
    rim, gaps = reflector.rim, KDTree(reflector.points).query(points)[0]
    close = np.flatnonzero(gaps < radius + np.ptp(reflector.points, axis=0).max() / 5)
    local = reflector.frame.to_local(points[close])
    xy, outside = local[:, :2].copy(), ~rim.contains(local[:, :2])
    lines = shapely.shortest_line(rim.polygon, shapely.points(xy[outside]))
    xy[outside] = shapely.get_coordinates(lines)[::2]
    feet, normals = points_and_normals(reflector.surface, xy)
    beside, above = np.hypot(*(local - feet)[:, :2].T), np.sum((local - feet) * normals, axis=1)
    gaps[close] = np.minimum(gaps[close], np.hypot(beside, above))
    return gaps


def _to_mesh(mesh: TriangleMesh, points: Floats) -> Floats:
    """To the nearest of the triangles whose centres are nearest, and of the largest few."""
    from trimesh.triangles import closest_point

    corners, gaps = mesh.corners, np.full(len(points), np.inf)
    nearest = KDTree(corners.mean(axis=1)).query(points, range(1, min(len(corners), 12) + 1))[1]
    largest = np.broadcast_to(np.argsort(mesh.areas)[-12:], nearest.shape)
    for column in np.hstack([nearest, largest]).T:
        feet = closest_point(corners[column], points)  # type: ignore[no-untyped-call]
        gaps = np.fmin(gaps, np.linalg.norm(feet - points, axis=1))
    return gaps
