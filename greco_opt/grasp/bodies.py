"""What stands in the beam: a project's struts and plates as blockage, and subreflectors."""

import re
from pathlib import Path

import numpy as np
import shapely

from greco_opt.em.antenna import Antenna
from greco_opt.formats.grasp.syntax import Ref
from greco_opt.geometry.frames import Frame
from greco_opt.geometry.rims.ellipse import EllipseRim
from greco_opt.grasp.commands import CHAIN_CURE, has_currents
from greco_opt.grasp.project import Item, Project
from greco_opt.grasp.reflectors import Mirror
from greco_opt.grasp.rims import Keys
from greco_opt.grasp.struts import strut_tables

# Classes of things that a wave could meet, besides whatever an object names as its scatterer.
_BODY = re.compile(
    r"(?!gtd_)(.*_)?(reflector|struts?|plate|box|bor|mesh(_table)?|cad_file|lens|wires?|scatterer|mirror|load"
    r"|ring|stiffeners|screen|radome|panels)|panels_.*|quasi_periodic_surface"
)
_MAX_LISTED = 12
# Of a subreflector's outline: less than this on the main reflector is only a rim that touches a hole's.
_NOTABLE_SHADOW = 2e-3


def body_tables(item: Item, antenna: Frame, wavelength: float, files: Path) -> list[Keys]:
    """The `[[blockage]]` tables of struts, or of a flat round reflector that faces the beam.

    `files` is where to write struts that no keys describe, once a suffix is added.
    """
    item.note("it is blockage, which scatters by greco-opt's own model and not by the project's commands")
    if item.kind == "reflector":
        return [_disk(Mirror.read(item, wavelength), antenna)]
    return strut_tables(item, antenna, files)


def _disk(plate: Mirror, antenna: Frame) -> Keys:
    rim, points = plate.shape.rim, antenna.to_local(plate.shape.points)
    is_round = isinstance(rim, EllipseRim) and np.isclose(*rim.semi_axes) and not rim.hole_diameter
    if not is_round or np.ptp(points[:, 2]) > 1e-6 * rim.diameter:
        raise plate.item.error(
            "a small reflector in the outgoing beam is supported only as a flat disk that faces it. "
            f"To leave it out, or to make it the last reflector: {CHAIN_CURE}"
        )
    return {"kind": "disk", "center": antenna.to_local(plate.shape.center).tolist(), "diameter": rim.diameter}


def note_left_out(project: Project) -> None:
    """Note each body that the spec lacks, once all that it holds has been read."""
    items = [project.item(name, "") for name in project.objects if name not in project.used]
    named = {
        each.name.lower()
        for item in items
        for key in ("scatterer", "scatterers", "strut")
        for each in item.sequence(key).values.values()
        if isinstance(each, Ref)
    }
    bodies = [
        f"{item.name} ({item.kind})"
        for item in items
        if (item.name.lower() in named or _BODY.fullmatch(item.kind))
        and not has_currents(item)
        and item.kind != "scatterer_cluster"
    ]
    if bodies:
        listed = ", ".join(bodies[:_MAX_LISTED] + ["..."] * (len(bodies) > _MAX_LISTED))
        project.notes.append(f"The spec lacks {listed}. Any effect of that on the field is left out.")


def shadowing(antenna: Antenna) -> list[int]:
    """The indices of the subreflectors that stand in the outgoing beam."""
    *mirrors, main = antenna.reflectors
    found = []
    for index, mirror in enumerate(mirrors):
        outline = shapely.Polygon(mirror.outer_edge(mirror.points)[:, :2]).convex_hull
        is_above = mirror.center[2] > main.points[:, 2].min()
        if (
            is_above
            and main.rim
            and main.rim.polygon.intersection(outline).area > _NOTABLE_SHADOW * outline.area
        ):
            found.append(index)
    return found
