"""A design's results, written to a run's folder."""

import importlib
import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from greco_opt.analysis.diagnosis.diagnose import diagnose
from greco_opt.analysis.diagnosis.trade_offs import Shaping
from greco_opt.analysis.findings import Findings, examine
from greco_opt.api.band_gaps import warn_of_misses_between
from greco_opt.api.pattern import Pattern, gains_of, pattern_of
from greco_opt.base.arrays import Floats
from greco_opt.base.errors import held_warnings, warn
from greco_opt.base.progress import begin_stage
from greco_opt.build.case import Case
from greco_opt.em.channels import Port
from greco_opt.report.beam_map import beam_map
from greco_opt.report.compliance import compliance_rows
from greco_opt.report.gains import Gains, Overlay
from greco_opt.report.summary import summarize
from greco_opt.report.windows import choose_windows
from greco_opt.runs.compliance_file import Row, write_compliance
from greco_opt.runs.folder import StoredDesign, Summary, read_design, read_summary
from greco_opt.runs.names import SIDELOBES, VECTOR_FIGURES, BeamFiles, of_beams
from greco_opt.runs.results import (
    read_spec_text,
    write_patterns,
    write_report,
    write_result,
    write_tables,
    write_view,
)
from greco_opt.spec.beams import feeds_of
from greco_opt.spec.model import Spec
from greco_opt.study.folder import holds_study
from greco_opt.study.storage.locks import folder_lock
from greco_opt.study.storage.record import RunRecord, write_record

if TYPE_CHECKING:
    from greco_opt.report.figures.drawing import Drawing


class Patterns(NamedTuple):
    """One beam's default patterns."""

    files: BeamFiles
    grid: Pattern
    cuts: Pattern
    other_cuts: dict[float, Pattern]
    """By their plane's φ in degrees."""


class Views(NamedTuple):
    """A design's default patterns, and its figures by name."""

    patterns: list[Patterns]
    drawings: "dict[str, Drawing]"


class Computed(NamedTuple):
    """All that is computed of a design, before anything is written."""

    design: StoredDesign
    summary: Summary
    views: Views | None
    compliance: list[Row]
    """Empty without `views`."""


def preload() -> None:
    """Load all that the report needs and no design decides, for a process that has time to spare."""
    importlib.import_module("greco_opt.report.figures.catalog")
    from greco_opt.report.page import template

    template()


def write_outputs(
    folder: Path,
    spec: Spec,
    surface: Any,
    record: RunRecord | None,
    *,
    subreflectors: Sequence[Any] | None = None,
    quick: bool = False,
) -> Summary:
    """Analyse a study's best design, write its files, and return its summary.

    Args:
        folder: The run's folder.
        spec: With the values that the study chose for the feed.
        surface: The shaped surface, in metres.
        record: What the study did.
        subreflectors: Each one's shaped surface in its own frame, or None for one that was held still.
        quick: Writes only the design and a summary without budgets or aperture limit, as after Ctrl-C.
    """
    with collecting_warnings() as caught:
        design = StoredDesign(Case(spec, surface, subreflectors=subreflectors), record)
        outcome = compute_outcome(design, caught, quick=quick)
    return write_outcome(folder, outcome)


def rewrite_outputs(folder: Path) -> Summary:
    """Write a folder's outputs again, from its best design."""
    with folder_lock(folder) if holds_study(folder) else nullcontext():
        earlier = read_summary(folder)
        with collecting_warnings() as caught:
            design = read_design(folder)
            outcome = compute_outcome(design, caught)
        if design.record is not None:
            write_record(folder, design.record)
        elif earlier is not None:
            outcome.summary["seconds"] = earlier["seconds"]
        return write_outcome(folder, outcome)


def compute_outcome(design: StoredDesign, caught: list[str], *, quick: bool = False) -> Computed:
    """Analyse a design, and compute all that its folder will hold.

    Args:
        design: The antenna and masks, with the record of the study that found it, if one did.
        caught: The list of a `collecting_warnings` that began before the design was built.
        quick: Leaves out the budgets, the aperture limit, the diagnoses, the patterns and the figures.
    """
    start = time.perf_counter()
    findings = design_findings(design, quick)
    if not quick:
        warn_of_misses_between(design.case, findings.assessment.masks)
    diagnoses = [] if quick else diagnose(findings, _shaping(design.record), taper_angles(design.case.spec))
    compliance = [] if quick else compliance_rows(design.case, findings.assessment)
    views = None if quick else compute_views(design, findings)
    summary = summarize(design, findings, diagnoses, time.perf_counter() - start, caught)
    return Computed(design, summary, views, compliance)


def design_findings(design: StoredDesign, quick: bool = False) -> Findings:
    """Measure a stored design. `quick` is as in `examine`."""
    case = design.case
    return examine(
        case.solver,
        case.masks,
        case.unshaped,
        case.unshaped_subreflectors,
        is_shaped=design.record is not None,
        quick=quick,
    )


def compute_views(design: StoredDesign, findings: Findings) -> Views:
    """Compute the patterns that the files and figures show."""
    from greco_opt.report.figures.catalog import beam_drawings, drawn_beams, report_drawings
    from greco_opt.report.figures.sidelobes import sidelobes_drawing

    case, antenna = design.case, design.case.antenna
    begin_stage("computing the patterns to write")
    patterns, drawn = [], drawn_beams(findings)
    drawings: dict[str, Drawing] = {}

    def gains(port: Port, theta_deg: Floats, phi_deg: Floats) -> Gains:
        return gains_of(pattern_of(case, theta_deg, phi_deg, port))

    for beam, files in enumerate(of_beams(antenna.beam_names)):
        port = Port(beam)
        overlay = Overlay.of_beam(findings, beam)
        windows = choose_windows(
            overlay, [findings.beams[each] for each in antenna.channels.where(beam=beam)]
        )
        others = {phi: pattern_of(case, windows.cuts[0], np.array(phi), port) for phi in windows.other_planes}
        grid, cuts = (pattern_of(case, *angles, port) for angles in (windows.grid, windows.cuts))
        patterns.append(Patterns(files, grid, cuts, others))
        if beam in drawn:
            panels = [gains(port, *angles) for angles in windows.panels]
            drawings |= beam_drawings(antenna, beam, overlay, gains_of(grid), panels)
            if SIDELOBES not in drawings and (drawing := sidelobes_drawing(overlay, partial(gains, port))):
                drawings[SIDELOBES] = drawing
    together = beam_map(findings) if len(antenna.feeds) > 1 else None
    return Views(patterns, report_drawings(findings, design.record, drawings, together))


def write_outcome(folder: Path, outcome: Computed) -> Summary:
    """Write the design and its summary, and then the views if there are any."""
    design, summary, views, compliance = outcome
    write_result(folder, design.case, summary, has_views=views is not None)
    if views is not None:
        from greco_opt.report.figures.drawing import pngs, svgs
        from greco_opt.report.page import report_html
        from greco_opt.report.view.page import view_html

        begin_stage("writing the report")
        write_tables(folder, summary)
        write_compliance(folder, compliance)
        for files, grid, cuts, other_cuts in views.patterns:
            write_patterns(
                folder, files, grid.save, cuts.save, {phi: cut.save for phi, cut in other_cuts.items()}
            )
        vector = {name: each for name, each in views.drawings.items() if name in VECTOR_FIGURES}
        pictures = svgs(vector) | pngs(
            {name: each for name, each in views.drawings.items() if name not in vector}
        )
        page = report_html(
            folder.resolve().name, summary, *design, pictures, read_spec_text(folder), compliance
        )
        write_report(folder, pictures, page)
        write_view(folder, view_html(folder.resolve().name, design.case.antenna, summary["model"]["bodies"]))
    return summary


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Hold back warnings so that the result can list them, then issue each once."""
    caught: list[str] = []
    try:
        with held_warnings() as caught:
            yield caught
    finally:
        for message in dict.fromkeys(caught):
            warn(message)


def taper_angles(spec: Spec) -> list[float | None]:
    """For each beam, the angle in radians at which the spec states its feed's taper, if it does."""
    stated = (getattr(feed, "taper_angle_deg", None) for feed in feeds_of(spec))
    return [None if degrees is None else math.radians(degrees) for degrees in stated]


def _shaping(record: RunRecord | None) -> Shaping | None:
    if record is None:
        return None
    return Shaping(
        record.prices, record.binding_limits, record.notes.get("limits_cost_db", 0.0), record.finished
    )
