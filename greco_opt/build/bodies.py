"""From the spec's `[[blockage]]` tables to meshes."""

import numpy as np

from greco_opt.base.errors import InputError
from greco_opt.geometry.bodies import Cylinder, Disk, box_mesh, cylinder_mesh, disk_mesh
from greco_opt.geometry.frames import euler_axes
from greco_opt.geometry.meshes.mesh import TriangleMesh
from greco_opt.spec.model import Spec, metres_per, wavelengths_m
from greco_opt.spec.sections.blockage import BodyFile, BodySpec, BoxBody, CylinderBody, DiskBody


def build_bodies(spec: Spec) -> tuple[TriangleMesh, ...]:
    """One mesh for each `[[blockage]]` table of a spec in metres."""
    return tuple(_build(body, index, spec) for index, body in enumerate(spec.blockage))


def round_bodies(spec: Spec) -> dict[int, Disk | Cylinder]:
    """The exact shapes of those that are round, by their index."""
    shapes: dict[int, Disk | Cylinder] = {}
    for index, body in enumerate(spec.blockage):
        if isinstance(body, DiskBody):
            shapes[index] = Disk(np.array(body.center), body.diameter)
        elif isinstance(body, CylinderBody):
            shapes[index] = Cylinder(np.array(body.start), np.array(body.end), body.diameter)
    return shapes


def _build(body: BodySpec, index: int, spec: Spec) -> TriangleMesh:
    match body:
        case DiskBody():
            return disk_mesh(np.array(body.center), body.diameter)
        case CylinderBody():
            return cylinder_mesh(np.array(body.start), np.array(body.end), body.diameter)
        case BoxBody():
            return box_mesh(np.array(body.center), np.array(body.size), euler_axes(body.euler_deg))
        case BodyFile():
            from greco_opt.geometry.exchange.files import load_mesh

            unit_m = metres_per(body.length_unit, spec) if body.length_unit else None
            try:
                return load_mesh(body.path, unit_m, min(wavelengths_m(spec)))
            except InputError as error:
                raise InputError(f"blockage #{index + 1}: {error}") from None
