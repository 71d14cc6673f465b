"""What a summary holds of several beams and of arrays (docs/outputs.md), and that in words and tables."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from greco_opt.analysis.findings import Findings
from greco_opt.analysis.powers import Powers
from greco_opt.base.conventions import OFF_DB
from greco_opt.base.decibels import power_db
from greco_opt.base.limits import Limit
from greco_opt.base.words import counted
from greco_opt.em.antenna import Antenna
from greco_opt.em.channels import Port
from greco_opt.em.sources.array import ArraySource, excitation_levels
from greco_opt.em.sources.feed import Feed
from greco_opt.mask.assessment import MaskMargin, worst_by
from greco_opt.runs.folder import Summary
from greco_opt.runs.names import of_beams


def named(antenna: Antenna, beam: int, polarization: int = 0, case: int | None = None) -> Summary:
    """The keys that say which beam, polarisation and any `case` an entry is of, where there are several."""
    channels = antenna.channels
    feed = antenna.feed(channels.like(0, beam=beam, polarization=polarization))
    names = {
        "beam": antenna.beam_name(beam),
        "polarization": feed.polarization if max(channels.polarizations) > 1 else None,
        "case": antenna.cases[case].name if case is not None and channels.cases > 1 else None,
    }
    return {key: name for key, name in names.items() if name is not None}


def margin_entry(antenna: Antenna, margin: MaskMargin, is_required: bool, price: float | None) -> Summary:
    """A row of margins.csv."""
    entry = asdict(margin)
    head = {"name": entry.pop("name"), **named(antenna, *map(entry.pop, Port._fields))}
    return head | entry | {"required": is_required, "price_db_per_db": price}


def feed_entries(antenna: Antenna, results: Sequence[Summary] = ()) -> Summary:
    """The key `beams` where there are several, with any `results` of each. Otherwise any `array`."""
    arrays = [_array_entry(feed) for feed in antenna.feeds]
    if len(arrays) == 1:
        return {"array": arrays[0]} if arrays[0] else {}
    entries = zip(antenna.beam_names, antenna.feeds, results or [{}] * len(arrays), arrays, strict=True)
    return {
        "beams": [
            {"name": name, "polarization": feed.polarization, **result, "array": array}
            for name, feed, result, array in entries
        ]
    }


def beam_results(findings: Findings, prices: dict[str, float]) -> list[Summary]:
    """How each of several beams does. Empty for one."""
    antenna = findings.solver.antenna
    if len(antenna.feeds) == 1:
        return []
    required = {mask.name: mask.is_marked_required for mask in findings.masks.members}
    margins: list[list[MaskMargin]] = [[] for _ in antenna.feeds]
    for each in findings.assessment.by_beam:
        margins[each.beam].append(each)
    solver, results = findings.solver, []
    least = {
        kind: findings.masks.least_values_db(kind, solver.co_cross, Powers(solver))
        for kind in (Limit.FLOOR, Limit.ISOLATION)
    }
    for beam, (own, files) in enumerate(zip(margins, of_beams(antenna.beam_names), strict=True)):
        figures = (findings.beams[channel] for channel in antenna.channels.where(beam=beam))
        peak = max(figures, key=lambda each: each.peak_gain_dbi)
        results.append(
            {
                "peak_gain_dbi": peak.peak_gain_dbi,
                "peak_theta_deg": peak.peak_theta_deg,
                "peak_phi_deg": peak.peak_phi_deg,
                "worst_margin_db": min((each.worst_margin_db for each in own), default=None),
                "worst_gain_dbi": least[Limit.FLOOR].get(beam),
                "worst_isolation_db": least[Limit.ISOLATION].get(beam),
                "margins": [margin_entry(antenna, m, required[m.name], prices.get(m.name)) for m in own],
                "pattern_files": [files.grid, files.cuts],
            }
        )
    return results


def case_entries(findings: Findings, prices: dict[str, float]) -> Summary:
    """The key `cases`, with how each does, where there are several."""
    antenna, entries = findings.solver.antenna, []
    required = {mask.name: mask.is_marked_required for mask in findings.masks.members}
    for index, case in enumerate(antenna.cases):
        own = worst_by((each for each in findings.assessment.by_case if each.case == index), "name")
        worst_db = min((each.worst_margin_db for each in own), default=None)
        margins = [margin_entry(antenna, each, required[each.name], prices.get(each.name)) for each in own]
        entries.append({"name": case.name, "worst_margin_db": worst_db, "masks": margins})
    return {"cases": entries} if len(entries) > 1 else {}


def band_entries(antenna: Antenna) -> Summary:
    """The key `bands_ghz`, where there are any."""
    return {"bands_ghz": {band.name: band[1:] for band in antenna.bands}} if antenna.bands else {}


def arrays_in(summary: Summary) -> dict[str, Summary]:
    """Each array's entry, by its beam's name, or by "" where there is one feed."""
    beams: list[dict[str, Any]] = summary.get("beams") or [{"name": "", "array": summary.get("array")}]
    return {beam["name"]: beam["array"] for beam in beams if beam["array"]}


def array_in_words(array: Summary) -> str:
    """Its size, and its excitations' dynamic range."""
    off = f" ({array['elements_off']} off)" * bool(array["elements_off"])
    return (
        f"{counted(array['elements'], 'element')}{off}, dynamic range {array['dynamic_range_db']:.1f} dB, "
        f"supergain {array['supergain_db']:+z.1f} dB"
    )


def _array_entry(feed: Feed) -> Summary | None:
    arrays = [each for each in feed.sources if isinstance(each, ArraySource)]
    if not arrays:
        return None
    levels = excitation_levels(arrays[0].excitations)
    is_on = levels[:, 0] > OFF_DB + 1
    return {
        "elements": len(levels),
        "elements_off": int((~is_on).sum()),
        "dynamic_range_db": abs(levels[is_on, 0].min()),
        "supergain_db": power_db(max(each.supergain for each in arrays)),
        "offsets_m": arrays[0].layout.offsets.tolist(),
        "excitations": levels.tolist(),
    }
