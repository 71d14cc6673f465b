"""The margins and report of a surface as it stands."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from greco_opt.api.analyze import warn_of_partial_design
from greco_opt.api.outputs import collecting_warnings, compute_outcome, write_outcome
from greco_opt.api.result import Result
from greco_opt.base.errors import InputError
from greco_opt.base.threads import one_blas_thread
from greco_opt.build.case import Case
from greco_opt.runs.folder import StoredDesign
from greco_opt.runs.protection import refuse_taken
from greco_opt.spec.bundle import write_bundle
from greco_opt.spec.fields import LengthUnit
from greco_opt.spec.loader import as_spec
from greco_opt.spec.model import Spec


@one_blas_thread()
def assess(
    spec: Spec | str | os.PathLike[str],
    out: str | os.PathLike[str],
    surface: Any = None,
    *,
    surface_unit: LengthUnit | None = None,
    subreflectors: Sequence[Any] | None = None,
) -> Result:
    """Judge a surface against the spec's masks and write its report, as `greco-opt analyze` does.

    Args:
        spec: A `Spec`, or the path of a spec file.
        out: The folder for the summary, patterns and report. An earlier analysis there is replaced.
        surface: Replaces the spec's surface, and leaves its rim and feed where they are: a geomdl surface in
            metres, or the path of a surface file. A table of x, y and dz is added to the spec's surface.
        surface_unit: That file's length unit, if it states none: "m", "cm", "mm", "in" or "wavelength".
        subreflectors: Like `surface`, for each `[[subreflector]]`, with geomdl surfaces in the antenna frame.
            None in the list keeps that one as it is.

    Returns:
        The `Result` that the folder now holds. A missed mask is no error: see its `worst_margin_db`.

    Raises:
        InputError: The spec or a file is bad, or `out` holds a study or a file that is not ours to replace.
    """
    folder = Path(out)
    surface = Path(surface) if isinstance(surface, str | os.PathLike) else surface
    with collecting_warnings() as caught:
        spec = as_spec(spec)
        refuse_taken(folder, spec)
        case = Case(spec, surface, surface_unit, subreflectors)
        warn_of_partial_design(case)
        if surface is not None and not isinstance(surface, Path) and case.antenna.reflector.rim is None:
            raise InputError("A geomdl surface needs reflector.rim here. Declare one, or give its JSON file.")
        outcome = compute_outcome(StoredDesign(case, None), caught)
    write_bundle(spec, folder)
    return Result(folder, write_outcome(folder, outcome))
