"""The report: one HTML file that needs no network and runs no script."""

import base64
import io
import math
import platform
import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from PIL import Image

from greco_opt.base.conventions import SUBREFLECTOR
from greco_opt.base.words import counted
from greco_opt.build.case import Case
from greco_opt.report import tables
from greco_opt.report.beam_map import SERVED_DB
from greco_opt.report.beams import arrays_in
from greco_opt.report.compliance import compliance_table
from greco_opt.report.figures.labels import numbered_masks
from greco_opt.report.tables import Facts, TextTable, signed_db
from greco_opt.report.text import length, printable, shortened
from greco_opt.runs.compliance_file import Row
from greco_opt.runs.folder import Summary
from greco_opt.runs.names import LIMIT_MAPS, VECTOR_FIGURES, XPD_MAP, of_beams
from greco_opt.spec.beams import feeds_of
from greco_opt.spec.fields import to_plain
from greco_opt.spec.sections.settings import Shaping
from greco_opt.spec.sections.subreflector import SubreflectorShaping
from greco_opt.study.storage.record import RunRecord, TrialRecord

_LIBRARIES = ("numpy", "scipy", "finufft", "moderngl", "geomdl", "optuna")
_FREQUENCIES_PER_TABLE = 5
_MAX_TRIALS_LISTED, _MAX_PARAMETERS = 10, 16
_MAX_SPEC_CHARACTERS = 40_000
_POLARIZATIONS = {"x": "linear x", "y": "linear y", "rhcp": "RHCP", "lhcp": "LHCP"}
_OTHER_HAND = {"rhcp": "LHCP", "lhcp": "RHCP"}
# Said in other words, or not at all.
_FEED_KEYS_UNLISTED = {
    "kind",
    "polarization",
    "position",
    "aim",
    "euler_deg",
    "normalization",
    "offsets",
    "excitations",
}
_MAX_FEEDS_LISTED = 4


class Picture(NamedTuple):
    """A figure, ready for an img element."""

    source: str
    width: int
    height: int


def report_html(
    name: str,
    summary: Summary,
    case: Case,
    record: RunRecord | None,
    pictures: dict[str, bytes],
    spec: str,
    compliance: Sequence[Row],
) -> str:
    """Render the report as the text of one HTML file.

    Args:
        name: The run's, for the title.
        summary: The content of summary.json.
        case: The design.
        record: Of the study that found it, if one did.
        pictures: PNG and SVG files by figure name.
        spec: The input, as TOML.
        compliance: The rows of the compliance matrix.
    """
    # A polygon's corners run on, so that they take a paragraph and not pages.
    lines = re.sub(r"\],\n +\[", "], [", spec[:_MAX_SPEC_CHARACTERS]).split("\n")
    return template().render(
        name=name,
        summary=summary,
        description=_description(case),
        verdict=tables.verdict(summary),
        margins=tables.margin_table(summary),
        cases=tables.cases_table(summary),
        noise=tables.noise_table(summary),
        methods=tables.methods_table(summary),
        compliance=compliance_table(compliance),
        compliance_count=len(compliance),
        compliance_missed=sum(row["margin_db"] < 0 for row in compliance),
        beam_rows=tables.beams_table(summary),
        drawn_beams=_drawn_beams(case, pictures),
        served_db=SERVED_DB,
        arrays=len(arrays_in(summary)),
        frequencies=len(case.spec.frequencies_ghz),
        headlines=tables.headline_facts(summary),
        beams=tables.in_blocks(tables.beam_table(summary), _FREQUENCIES_PER_TABLE),
        budgets=tables.in_blocks(tables.budget_table(summary), _FREQUENCIES_PER_TABLE),
        scale=_limit_scale(summary),
        bound=summary["tightest_bound"],
        bound_name=summary["tightest_bound"] and tables.bound_name(summary),
        diagnoses=tables.diagnosis_paragraphs(summary),
        surface=[*_surface_facts(summary, case.spec.shaping), *tables.shaping_facts(summary)],
        subreflectors=_subreflectors(summary, case),
        feed=_feed_facts(summary, case),
        study=tables.study_facts(summary),
        trials=record and _trial_table(record),
        pictures={
            figure: (_svg if figure in VECTOR_FIGURES else _png)(file) for figure, file in pictures.items()
        },
        maps=[figure for figure in pictures if figure in (*LIMIT_MAPS, XPD_MAP)],
        provenance=_provenance(summary, case),
        spec="\n".join(
            printable(line.expandtabs(4)) for line in lines if not line.startswith("# Written by")
        ),
        is_spec_cut=len(spec) > _MAX_SPEC_CHARACTERS,
        has_coastlines=case.spec.platform is not None,
    )


@cache
def template() -> Template:
    """The page's template, compiled once."""
    environment = Environment(
        loader=PackageLoader("greco_opt.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # Folding constants takes longer than it saves.
    )
    environment.filters.update(printable=printable, signed_db=signed_db)
    return environment.get_template("report.html")


def _drawn_beams(case: Case, pictures: dict[str, bytes]) -> list[tuple[str | None, str, dict[int, str]]]:
    """Of each beam with its own figures: its name, their suffix, and the masks that they show by number."""
    return [
        (
            case.antenna.beam_name(beam),
            files.suffix,
            numbered_masks([mask.name for mask in case.masks.of_beam(beam).members]),
        )
        for beam, files in enumerate(of_beams(case.antenna.beam_names))
        if f"cuts{files.suffix}" in pictures
    ]


def _svg(svg: bytes) -> Picture:
    width, height = (round(float(each)) for each in re.findall(rb'viewBox="0 0 (\S+) (\S+)"', svg)[0])
    return Picture(f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}", width, height)


def _png(png: bytes) -> Picture:
    with Image.open(io.BytesIO(png)) as image:
        return Picture(f"data:image/png;base64,{base64.b64encode(png).decode()}", *image.size)


def _description(case: Case) -> str:
    frequencies, diameter = case.spec.frequencies_ghz, case.antenna.reflector.diameter
    band = ", ".join(f"{frequency:g}" for frequency in frequencies)
    if len(frequencies) > _FREQUENCIES_PER_TABLE:
        band = f"{len(frequencies)} frequencies from {min(frequencies):g} to {max(frequencies):g}"
    band = ", ".join(f"{low:g} to {high:g}" for _, low, high in case.antenna.bands) or band
    sizes = dict.fromkeys(f"{diameter / pick(case.antenna.wavelengths):,.0f}" for pick in (max, min))
    feed = case.antenna.feed(0)
    source = f"{_POLARIZATIONS[feed.polarization]} {'feed' if feed.frame else 'plane wave'}"
    if feed.polarization in _OTHER_HAND:
        source += f", {_OTHER_HAND[case.antenna.polarization(0).incident]} beam"
    if feed.is_dual_polarized:
        source = "dual-polarised feed"
    if len(case.antenna.feeds) > 1:
        source = counted(len(case.antenna.feeds), "beam")
    chain = f" with {counted(count, 'subreflector')}" if (count := len(case.spec.subreflector)) else ""
    return f"{length(diameter)} reflector ({' to '.join(sizes)} λ){chain} at {band} GHz, {source}"


def _limit_scale(summary: Summary) -> dict[str, float] | None:
    """Where zero, the design and the tightest bound lie along a bar, in percent."""
    if (bound := summary["tightest_bound"]) is None:
        return None
    marks = {"zero": 0.0, "design": bound["margin_db"], "limit": bound["limit_db"]}
    low, span = min(marks.values()), max(max(marks.values()) - min(marks.values()), 1e-6)
    return {mark: round(12 + 76 * (value - low) / span, 2) for mark, value in marks.items()}


def _surface_facts(summary: Summary, shaping: Shaping | SubreflectorShaping) -> Facts:
    """From the summary, or from its entry for a subreflector."""
    radius = summary["least_curvature_radius_m"]

    def allowed(bound: float | None, relation: str) -> str:
        return "" if bound is None else f" (spec: {relation} {length(bound)})"

    least = "flat" if radius is None else length(radius)
    return [
        ("Peak-to-valley shaping", length(summary["peak_to_valley_m"])),
        ("Largest deviation", length(summary["max_deviation_m"]) + allowed(shaping.max_deviation, "at most")),
        ("Least curvature radius", least + allowed(shaping.min_curvature_radius, "at least")),
        ("Depth along z", length(summary["depth_m"])),
    ]


def _subreflectors(summary: Summary, case: Case) -> dict[str, Facts]:
    """By the name of each one's figure."""
    facts = {}
    for index, table in enumerate(case.spec.subreflector):
        shape, turns = summary["subreflectors"][index], ", ".join(f"{each:g}°" for each in table.euler_deg)
        facts[SUBREFLECTOR.format(index + 1)] = [
            ("Greatest width", length(shape["diameter_m"])),
            *_surface_facts(shape, table.shaping or SubreflectorShaping()),
            ("Its own frame", f"origin {_place(table.origin)}, Euler angles {turns}"),
        ]
    return facts


def _place(point: Iterable[float]) -> str:
    return f"({', '.join(f'{round(value, 5) + 0.0:g}' for value in point)}) m"


def _feed_facts(summary: Summary, case: Case) -> Facts:
    count = len(case.antenna.feeds)
    facts = [fact for beam in range(count if count <= _MAX_FEEDS_LISTED else 1) for fact in _feed(case, beam)]
    if count > _MAX_FEEDS_LISTED:
        facts.append(("Other feeds", f"{count - 1}, in the spec below"))
    blockage = counted(len(case.antenna.bodies), "part") if case.antenna.bodies else "none"
    return [*facts, *tables.feed_facts(summary), ("Blockage", blockage)]


def _feed(case: Case, beam: int) -> Facts:
    table, feed, name = feeds_of(case.spec)[beam], case.antenna.feeds[beam], case.antenna.beam_name(beam)
    settings = [
        f"{key} = {_setting(value)}"
        for key, value in to_plain(table).items()
        if key not in _FEED_KEYS_UNLISTED
    ]
    label = "Feed" if name is None else f"Feed of “{shortened(name)}”"
    facts = [(label, ", ".join([table.kind, _POLARIZATIONS[feed.polarization], *settings]))]
    if (frame := feed.frame) is not None:
        x, y, z = frame.axes[2]
        theta, phi = (round(math.degrees(each), 2) + 0.0 for each in (math.acos(z), math.atan2(y, x)))
        facts += [("Position", _place(frame.origin)), ("Axis", f"θ {theta:g}°, φ {phi:g}°")]
    return facts


def _setting(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_setting, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_setting(each)}' for key, each in value.items())} }}"
    if isinstance(value, Path):
        return value.name
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _trial_table(record: RunRecord) -> TextTable:
    """The best few, the chosen one first."""

    def parameters(trial: TrialRecord) -> str:
        keys = sorted(trial.params, key=lambda key: (key != "start", key))
        shown = ", ".join(f"{key} = {_setting(trial.params[key])}" for key in keys[:_MAX_PARAMETERS])
        return shown + f", and {len(keys) - _MAX_PARAMETERS} more" * (len(keys) > _MAX_PARAMETERS)

    def rank(trial: TrialRecord) -> tuple[bool, bool, bool, float]:
        # Of trials that miss a required mask, the nearest to it is the best.
        score_db = trial.margin_db if trial.misses_required else trial.score_db
        return trial.number != record.best_trial, score_db is None, trial.misses_required, -(score_db or 0)

    def state(trial: TrialRecord) -> str:
        word = "interrupted" if trial.state == "running" else trial.state
        return word + ", misses a required mask" * trial.misses_required

    rows = [
        [
            f"{trial.number}{' (chosen)' * (trial.number == record.best_trial)}",
            state(trial),
            tables.NO_VALUE if trial.score_db is None else signed_db(trial.score_db),
            f"{trial.evaluations:,}",
            trial.failure or parameters(trial),
        ]
        for trial in sorted(record.trials, key=rank)[:_MAX_TRIALS_LISTED]
    ]
    return TextTable(["Trial", "State", "Weighted goal margin", "Evaluations", "Parameters"], rows)


def _provenance(summary: Summary, case: Case) -> Facts:
    analysis = case.spec.analysis
    parts = {
        "physical optics": analysis.surface_currents,
        f"edge currents ({analysis.edge_currents.capitalize()})": analysis.edge_currents != "none",
        "the feed's direct field": analysis.feed_radiation and case.antenna.feed(0).illumination.is_point,
        "scattering by what stands in the way": case.solver.graph.has_returns(0),
    }
    optics = ", ".join(part for part, is_used in parts.items() if is_used)
    versions = [f"greco-opt {summary['version']}", f"Python {platform.python_version()}"]
    versions += [f"{name} {metadata.version(name)}" for name in _LIBRARIES]
    return [
        ("Method", "the method of moments" if analysis.method == "full_wave" else optics),
        ("Numerical accuracy", f"{analysis.accuracy_db:g} dB of the peak"),
        ("The model's own error", summary["model"]["trust"]),
        ("Renderer", f"{case.solver.settings.rasterizer.name}: {case.solver.settings.rasterizer.device}"),
        ("Versions", ", ".join(versions)),
        ("Written", datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")),
    ]
