"""Pictures of what the evaluator sees."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from greco_opt.analysis.validity import validity_warnings
from greco_opt.base.errors import warn
from greco_opt.build.case import Case
from greco_opt.report.figures.drawing import png
from greco_opt.report.figures.render import picture_facts, picture_figures
from greco_opt.report.tables import Facts
from greco_opt.runs.names import of_subreflectors
from greco_opt.runs.protection import refuse_file
from greco_opt.runs.results import write_renderings
from greco_opt.spec.beams import beam_index
from greco_opt.spec.model import Spec


class Rendering(NamedTuple):
    """What `render` found, in words, and the files that it wrote."""

    facts: Facts
    files: list[Path]


def render(
    spec: Spec,
    folder: Path,
    surface: Path | None = None,
    surface_unit: Any = None,
    subreflectors: Sequence[Path] | None = None,
    beam: str | None = None,
) -> Rendering:
    """Write the normals, depth, edges and shadows of each reflector as PNG files.

    `surface` and `subreflectors` replace the spec's. A subreflector is shown in its own frame. The light is
    that of the named `beam`, or else of the first.
    """
    refuse_file(folder)
    solver = Case(
        spec, surface, surface_unit, subreflectors, 0 if beam is None else beam_index(spec, beam)
    ).solver
    for message in validity_warnings(solver):
        warn(message)
    antenna, rasterizer = solver.antenna, solver.settings.rasterizer
    highest = int(np.argmin(antenna.wavelengths))
    pictures: dict[str, bytes] = {}
    facts = [("Renderer", f"{rasterizer.name} ({rasterizer.device})")]
    if len(spec.beam) > 1:
        facts.append(("Beam", f"{antenna.beam_names[0]} (--beam chooses among {len(spec.beam)})"))
    for mirror, prefix in enumerate([*of_subreflectors(len(spec.subreflector), "_"), ""]):
        sampling = solver.nodes.sampling(antenna.reflectors[mirror].frame.axes[2:], None, highest, 1.0)
        picture = solver.scene(highest, mirror).picture(sampling)
        title = f"{antenna.name(mirror).capitalize()}, in its own frame" if prefix else ""
        pictures |= {prefix + name: png(figure) for name, figure in picture_figures(picture, title).items()}
        if spec.subreflector:
            facts.append((antenna.name(mirror).capitalize(), "in its own frame" if prefix else ""))
        facts += [("  " * bool(spec.subreflector) + label, value) for label, value in picture_facts(picture)]
    return Rendering(facts, write_renderings(folder, pictures))
