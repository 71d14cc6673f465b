"""The content of summary.json (docs/outputs.md)."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from greco_opt.analysis.budget import EfficiencyBudget
from greco_opt.analysis.diagnosis.miss import Diagnosis
from greco_opt.analysis.findings import CROSS_SECTION_DB, Findings
from greco_opt.analysis.methods import Comparison
from greco_opt.analysis.shape import Shape
from greco_opt.analysis.trust import body_models, trust
from greco_opt.base.version import VERSION
from greco_opt.geometry.reflector import Reflector
from greco_opt.report.beams import band_entries, beam_results, case_entries, feed_entries, margin_entry, named
from greco_opt.runs.folder import FORMAT, StoredDesign, Summary
from greco_opt.study.storage.record import RunRecord


def summarize(
    design: StoredDesign,
    findings: Findings,
    diagnoses: Sequence[Diagnosis],
    seconds: float,
    warnings: Sequence[str],
) -> Summary:
    """Gather the content of summary.json, as plain data in which every number is finite.

    Args:
        design: The design, with its study's record if it has one.
        findings: What was measured of it.
        diagnoses: Of its misses.
        seconds: The time of the analysis. A study's own time takes its place.
        warnings: Messages to list. Repeats are dropped.
    """
    antenna, assessment = design.case.antenna, findings.assessment
    peak = max(beam.peak_gain_dbi for beam in findings.beams)
    worst = assessment.worst_margin_db if assessment.masks else None
    limit = None if findings.limit is None else findings.limit.margin_db
    subreflectors = list(map(_shape_figures, findings.subreflector_shapes, antenna.reflectors))
    pairs, bounds = list(zip(assessment.masks, findings.masks.members, strict=True)), findings.bounds
    required = [each.worst_margin_db for each, mask in pairs if mask.is_marked_required]
    prices = design.record.prices if design.record else {}
    by_channel = findings.beams, findings.budgets, findings.illuminations
    taken = [abs(each.feed_absorbed_share or 0) for each in findings.illuminations if each]
    summary = {
        "format": FORMAT,
        "version": VERSION,
        "peak_gain_dbi": peak,
        "peak_cross_section_db": peak + CROSS_SECTION_DB if findings.masks.is_plane_wave else None,
        "passed": None if worst is None else worst >= 0,
        "worst_margin_db": worst,
        "worst_weighted_margin_db": assessment.worst_weighted_db,
        "goal_margin_db": min(
            (each.worst_margin_db for each, mask in pairs if not mask.is_required), default=None
        ),
        "required_met": min(required) >= 0 if required else None,
        "masks": [
            margin_entry(antenna, each, mask.is_marked_required, prices.get(mask.name))
            for each, mask in pairs
        ],
        "diagnoses": [asdict(diagnosis) for diagnosis in diagnoses],
        "aperture_limit_margin_db": limit,
        "aperture_limit_gap_db": next((each.gap_db for each in bounds if each.kind == "aperture"), None),
        "tightest_bound": bounds[0]._asdict() | {"gap_db": bounds[0].gap_db} if bounds else None,
        "ripple_band_margin_db": findings.masks.band_margin_db,
        **_shape_figures(findings.shape, antenna.reflector),
        **({"subreflectors": subreflectors} if subreflectors else {}),
        **feed_entries(antenna, beam_results(findings, dict(prices))),
        **band_entries(antenna),
        **case_entries(findings, dict(prices)),
        "frequencies": [
            {
                **named(antenna, channel.beam, channel.polarization),
                "frequency_ghz": channel.frequency_ghz,
                **asdict(beam),
                "efficiency": budget and _efficiency(budget),
                "illumination": lighting and asdict(lighting),
                **({"noise": list(map(asdict, findings.noise[index]))} if findings.noise else {}),
            }
            for index, (channel, beam, budget, lighting) in enumerate(
                zip(antenna.channels, *by_channel, strict=False)
            )
        ],
        "model": {
            "method": findings.solver.settings.method,
            "scattering": findings.solver.settings.scattering,
            "bodies": body_models(findings.solver),
            "trust": trust(findings.solver, max(taken, default=0.0)),
            **({"physical_optics": _optics(findings.comparison)} if findings.comparison else {}),
        },
        "feed_normalization": design.case.feed_normalization,
        "renderer": findings.solver.settings.rasterizer.name,
        **_effort(design.record, seconds),
        "warnings": list(dict.fromkeys(warnings)),
    }
    return plain(summary)


def _optics(comparison: Comparison) -> dict[str, Any]:
    return {
        "peak_gain_dbi": comparison.peak_gain_dbi,
        "difference_db": comparison.difference_db,
        "masks": [{"name": each.name, "worst_margin_db": each.worst_margin_db} for each in comparison.masks],
    }


def _shape_figures(shape: Shape, reflector: Reflector) -> dict[str, float | None]:
    low, high = shape.deviation_range
    return {
        "least_curvature_radius_m": shape.least_radius,
        "peak_to_valley_m": high - low,
        "max_deviation_m": max(abs(low), abs(high)),
        "depth_m": shape.depth,
        "diameter_m": reflector.diameter,
    }


def _efficiency(budget: EfficiencyBudget) -> dict[str, Any]:
    factors = asdict(budget)
    if len(budget.spillover_by_reflector) == 1:
        del factors["spillover_by_reflector"]
    return factors


def _effort(record: RunRecord | None, seconds: float) -> dict[str, Any]:
    return {
        "method": record.method if record else None,
        "seed": record.seed if record else None,
        "trials": record.trials_finished if record else 0,
        "finished": record.finished if record else True,
        "evaluations": record.evaluations if record else 1,
        "seconds": round(record.seconds if record else seconds, 3),
        "notes": dict(record.notes) if record else {},
    }


def plain(value: Any) -> Any:
    """A copy for JSON: lists for tuples, Python's numbers for NumPy's, and None for those not finite."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
