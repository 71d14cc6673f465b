"""The report's figures by name, and the one that suits a pattern's own directions."""

import math
from collections.abc import Sequence

import numpy as np

from greco_opt.analysis.bounds import TIED_DB, Bound
from greco_opt.analysis.findings import Findings
from greco_opt.analysis.noise import TIPPING_DEG, noise_figures
from greco_opt.base.arrays import Floats
from greco_opt.base.conventions import SUBREFLECTOR
from greco_opt.base.errors import InputError
from greco_opt.em.antenna import Antenna
from greco_opt.em.directions import unit_vectors
from greco_opt.em.sources.array import ArraySource
from greco_opt.mask.masks import Masks
from greco_opt.report.aperture import aperture_field
from greco_opt.report.beam_map import BeamMap
from greco_opt.report.earth_maps import earth_maps
from greco_opt.report.figures.aperture import aperture_drawing
from greco_opt.report.figures.beams import beams_drawing, isolation_drawing
from greco_opt.report.figures.cuts import cuts_drawing
from greco_opt.report.figures.drawing import Drawing, titled
from greco_opt.report.figures.earth_map import earth_map_drawing
from greco_opt.report.figures.excitations import excitations_drawing
from greco_opt.report.figures.labels import beam_label
from greco_opt.report.figures.layout import DrawnParts, layout_drawing
from greco_opt.report.figures.maps import map_drawing
from greco_opt.report.figures.methods import methods_drawing
from greco_opt.report.figures.noise import noise_drawing
from greco_opt.report.figures.progress import progress_drawing
from greco_opt.report.figures.surface import surface_drawing
from greco_opt.report.gains import Gains, Overlay
from greco_opt.runs.names import APERTURE, METHODS, NOISE, of_beams
from greco_opt.study.storage.record import RunRecord

_MAX_CUTS = 8
_MAX_DRAWN_BEAMS = 3


def drawn_beams(findings: Findings) -> list[int]:
    """The beams that get figures of their own: all of a few, and otherwise the one that is worst off."""
    if (count := len(findings.solver.antenna.feeds)) <= _MAX_DRAWN_BEAMS:
        return list(range(count))
    worst = min(findings.assessment.masks, key=lambda margin: margin.worst_margin_db, default=None)
    return [worst.beam if worst else 0]


def beam_drawings(
    antenna: Antenna, beam: int, overlay: Overlay, grid: Gains, cuts: list[Gains]
) -> dict[str, Drawing]:
    """One beam's figures by name, from gains on the map's `grid` and on the drawn `cuts`."""
    drawings = {"pattern": map_drawing(grid, overlay), "cuts": cuts_drawing(cuts, overlay)}
    if (name := antenna.beam_name(beam)) is None:
        return drawings
    suffix = of_beams(antenna.beam_names)[beam].suffix
    return {key + suffix: titled(drawing, beam_label(name, beam)) for key, drawing in drawings.items()}


def report_drawings(
    findings: Findings, record: RunRecord | None, patterns: dict[str, Drawing], together: BeamMap | None
) -> dict[str, Drawing]:
    """The report's figures by name, in its order.

    Args:
        patterns: The `beam_drawings` of the `drawn_beams`.
        together: The map of all beams, where there are several.
    """
    antenna, shapes = findings.solver.antenna, findings.subreflector_shapes
    feed = antenna.feed(0)
    axis = None if feed.frame is None else feed.frame.axes[2]
    peak = max(findings.beams, key=lambda beam: beam.peak_gain_dbi)
    toward = unit_vectors(math.radians(peak.peak_theta_deg), math.radians(peak.peak_phi_deg))
    drawings = {
        **{
            name: earth_map_drawing(each, findings.masks.members[each.mask].name)
            for name, each in earth_maps(findings).items()
        },
        **({} if together is None else _together(findings, together)),
        **patterns,
        **({APERTURE: aperture_drawing(field)} if (field := aperture_field(findings)) else {}),
        **_excitations(antenna),
        **_noise(findings),
        **(
            {METHODS: methods_drawing(both, antenna.frequencies_ghz[0])}
            if (both := findings.comparison)
            else {}
        ),
        "surface": surface_drawing(findings.shape),
        **{SUBREFLECTOR.format(number): surface_drawing(shape) for number, shape in enumerate(shapes, 1)},
        "layout": layout_drawing(
            DrawnParts(
                antenna.reflector,
                antenna.bodies,
                feed.illumination,
                axis,
                toward,
                antenna if shapes else None,
                _horns(antenna),
            )
        ),
    }
    if record is not None:
        drawings["convergence"] = progress_drawing(record, _score_bound(findings))
    return drawings


def _noise(findings: Findings) -> dict[str, Drawing]:
    """Of the first beam, at its lowest and highest frequencies and one between."""
    if (noise := findings.masks.noise) is None:
        return {}
    channels, elevations = findings.masks.channels, sorted({*TIPPING_DEG, *noise.elevations_deg})
    own = sorted(channels.where(beam=0), key=lambda each: channels[each].frequency_ghz)
    curves = {
        channels[each].frequency_ghz: noise_figures(
            findings.solver, each, noise, findings.beams[each].peak_gain_dbi, elevations
        )
        for each in dict.fromkeys([own[0], own[len(own) // 2], own[-1]])
    }
    return {NOISE: noise_drawing(curves, noise.elevations_deg)}


def _together(findings: Findings, together: BeamMap) -> dict[str, Drawing]:
    names = findings.solver.antenna.beam_names
    return {
        "pattern": beams_drawing(together, names, _colors(findings.masks, len(names))),
        "isolation": isolation_drawing(together, names, findings.assessment.by_beam),
    }


def _colors(masks: Masks, beams: int) -> Sequence[int]:
    """A number for each beam, shared by those that interfere with each other, unless all of them do."""
    groups = np.arange(beams)
    for part in masks.parts:
        joined = groups[[masks.channels[part.channel].beam, *masks.members[part.mask].interferers]]
        groups[np.isin(groups, joined)] = joined.min()
    return np.unique(groups, return_inverse=True)[1].tolist() if groups.any() else range(beams)


def _excitations(antenna: Antenna) -> dict[str, Drawing]:
    arrays = {
        f"{beam + 1}, {beam_label(name, beam)}" if (name := antenna.beam_name(beam)) else "": array
        for beam, feed in enumerate(antenna.feeds)
        if isinstance(array := feed.sources[0], ArraySource)
    }
    shown = dict(list(arrays.items())[:_MAX_DRAWN_BEAMS])
    return {"excitations": excitations_drawing(shown)} if shown else {}


def _horns(antenna: Antenna) -> Floats | None:
    places = [
        feed.frame.origin
        + (array.shifts if isinstance(array := feed.sources[0], ArraySource) else np.zeros((1, 3)))
        for feed in antenna.feeds
        if feed.frame is not None
    ]
    return np.vstack(places) if sum(map(len, places)) > 1 else None


def _score_bound(findings: Findings) -> Bound | None:
    """The tightest bound, if the trials' score is the very margin that it bounds."""
    pairs = zip(findings.masks.members, findings.assessment.masks, strict=True)
    goals = [margin for mask, margin in pairs if not mask.is_required]
    if not findings.bounds or any(margin.weight != 1 for margin in goals):
        return None
    bound = findings.bounds[0]
    return bound if bound.margin_db < min(margin.worst_margin_db for margin in goals) + TIED_DB else None


def pattern_drawing(gains: Gains, masks: Masks) -> Drawing:
    """Contours of a grid, a panel for each of a few cuts, or dots for scattered directions."""
    if not gains.theta_deg.size:
        raise InputError("The pattern has no directions to plot.")
    overlay = Overlay(masks)
    shape = tuple(size for size in gains.theta_deg.shape if size > 1)
    gains = gains.reshaped(shape if len(shape) == 2 else (-1,))
    if len(shape) == 2:
        lines = [gains.line(index) for index in range(shape[0])] if shape[0] <= shape[1] else []
        lines = lines or [gains.line((slice(None), index)) for index in range(shape[1])]
    else:
        lines = [gains]
    if len(lines) <= _MAX_CUTS and all(
        min(np.ptp(line.theta_deg), np.ptp(line.phi_deg)) == 0 for line in lines
    ):
        return cuts_drawing(lines, overlay)
    return map_drawing(gains, overlay)
