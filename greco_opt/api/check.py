"""What can be said of a spec before anything is shaped."""

import os
from pathlib import Path
from typing import Any

from greco_opt.analysis.sizing import size_up
from greco_opt.api.outputs import collecting_warnings, taper_angles
from greco_opt.base.errors import InputError, warn
from greco_opt.base.files import write_atomically
from greco_opt.base.reading import collecting_readings
from greco_opt.base.threads import one_blas_thread
from greco_opt.build.case import Case
from greco_opt.build.problem import build_search
from greco_opt.report.checkup import checkup
from greco_opt.runs.protection import refuse_run_file
from greco_opt.spec.idle_keys import idle_keys
from greco_opt.spec.loader import as_spec
from greco_opt.spec.model import Spec


@one_blas_thread()
def check(
    spec: Spec | str | os.PathLike[str], *, plot: str | os.PathLike[str] | None = None
) -> dict[str, Any]:
    """Read a spec and its files, and size up its antenna and masks, as `greco-opt check` does.

    Nothing is shaped, so it suits a loop over diameters or feeds: a call takes a second or two.

    Args:
        spec: A `Spec`, or the path of a spec file.
        plot: A .png file in which to draw the masks' regions. Without it, nothing is written.

    Returns:
        Plain data, as `check --json` prints it. Among its keys are `possible` (False if the aperture cannot
            meet the floors), `aperture_limit_margin_db`, `smallest_diameter_m`, `frequencies`, `masks`,
            `files`, `warnings`, and `diagnoses`: the misses that no shaping will cure, each with its `cause`
            and `cure`.

    Raises:
        InputError: The spec or a file that it names is bad, the spec has masks and `optimize` would refuse
            it, or `plot` is no .png or has no mask to show.
    """
    with collecting_warnings() as caught, collecting_readings() as readings:
        case = Case(as_spec(spec))
        if plot is not None:
            _plot_regions(case, Path(plot))
        if case.spec.mask:
            build_search(case)
        else:
            for message in idle_keys(case.spec):
                warn(message)
        is_free = any(each.shaping for each in case.spec.subreflector)
        sizing = size_up(case.solver, case.masks, taper_angles(case.spec), is_free)
        return checkup(case, sizing, readings, caught)


def _plot_regions(case: Case, path: Path) -> None:
    from greco_opt.report.figures.drawing import compose, png
    from greco_opt.report.figures.regions import regions_drawing

    if path.suffix.lower() != ".png":
        raise InputError(f"{path}: the regions are drawn as a PNG file. End its name in .png.")
    if not case.masks.members:
        raise InputError("--plot draws the masks' regions, and the spec has none. Add a [[mask]].")
    refuse_run_file(path)
    write_atomically(path, png(compose([regions_drawing(case.masks)])))
