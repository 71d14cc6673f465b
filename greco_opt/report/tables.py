"""A summary in words and tables, the same for the terminal and the page."""

import re
from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import NamedTuple

from greco_opt.base.decibels import power_db
from greco_opt.base.limits import Limit
from greco_opt.base.words import counted
from greco_opt.report.beams import array_in_words, arrays_in
from greco_opt.report.text import angle, length, shortened
from greco_opt.runs.folder import Summary

Facts = list[tuple[str, str]]

NO_VALUE = "–"
_TIED_DB = 0.05
_MAX_ARRAYS_LISTED = 6

_LIMITS = {each.key: (f"{each.quantity} {'≥' if each.is_lower_bound else '≤'}", each.unit) for each in Limit}
_LIMITS["envelope"] = "envelope", "dBi"
_MAX_ALIKE, _MAX_MASK_COLUMNS = 3, 6
_NOTE_LABELS = {
    "limits_cost": "Cost of the shaping limits",
    "smoothing_cost": "Cost of smoothing",
    "start_fit_error": "Net's fit to the start",
}
_FACTORS = {
    "taper": "Taper",
    "phase": "Phase",
    "polarization": "Polarisation",
    "blockage": "Blockage",
}


class TextTable(NamedTuple):
    """Text under a header."""

    header: list[str]
    rows: list[list[str]]


def verdict(summary: Summary) -> tuple[str, str]:
    """PASS, FAIL or NO MASK, and a sentence that gives the worst margin."""
    masks = summary["masks"]
    if not masks:
        return "NO MASK", "The spec sets no mask, so there is nothing to pass or fail."
    worst = min(masks, key=lambda mask: mask["worst_margin_db"])
    missed = sum(mask["worst_margin_db"] < 0 for mask in masks)
    where = f"The worst margin is {signed_db(worst['worst_margin_db'])}, in “{shortened(worst['name'], 60)}”."
    if len(masks) == 1:
        count = "The mask is missed." if missed else "The mask is met."
    else:
        every = "Both" if len(masks) == 2 else f"All {len(masks)}"
        count = f"{missed} of {len(masks)} masks missed." if missed else f"{every} masks are met."
    return "FAIL" if missed else "PASS", f"{count} {_required_sentences(summary) or where}"


def _required_sentences(summary: Summary) -> str:
    """Which required masks are missed and by how much, and the goals' margin. Empty if none is required."""
    if summary.get("required_met") is None:
        return ""
    masks = summary["masks"]
    sentences = [
        f"The required mask “{shortened(mask['name'], 60)}” is missed by "
        f"{signed_db(-mask['worst_margin_db'])[1:]}."
        for mask in masks
        if mask["required"] and mask["worst_margin_db"] < 0
    ] or ["Every required mask is met."]
    goals = [mask for mask in masks if not mask["required"]] or masks
    name = shortened(min(goals, key=lambda mask: mask["worst_margin_db"])["name"], 60)
    return " ".join([*sentences, f"The goal margin is {signed_db(summary['goal_margin_db'])}, in “{name}”."])


def diagnosis_paragraphs(summary: Summary) -> list[tuple[str, str, str]]:
    """A sentence that names a miss, the evidence, and the cure, for each of the `diagnoses`.

    Those whose words differ only in their figures make one paragraph, with the figures of the worst.
    """
    alike: dict[str, list[Summary]] = {}
    for each in summary["diagnoses"]:
        words = "No known cause" if each["cause"] == "unknown" else each["evidence"] + each["cure"]
        alike.setdefault(re.sub(r"“.*?”|'.*?'|[-+\d.]+", "", words), []).append(each)
    paragraphs = []
    for group in alike.values():
        is_merged = len(group) > _MAX_ALIKE or group[0]["cause"] == "unknown"
        for misses in [sorted(group, key=itemgetter("margin_db"))] if is_merged else zip(group):
            first, *others = (
                f"“{shortened(each['mask'], 60)}” ({each['limit']}), {signed_db(each['margin_db'])}"
                for each in misses
            )
            named = "; ".join(others[:_MAX_ALIKE])
            more = f"; and {len(others) - _MAX_ALIKE} more" * (len(others) > _MAX_ALIKE)
            heading = f"{first}, and likewise {named}{more}." if others else f"{first}."
            paragraphs.append((heading, misses[0]["evidence"], misses[0]["cure"]))
    return paragraphs


def signed_db(value: float) -> str:
    """A margin with its sign and unit, and enough digits that a near miss does not read as zero."""
    return f"{value:+.{2 if abs(value) >= 0.005 else 4}f} dB"


def limit_in_words(key: str, level_db: float) -> str:
    """The limit of that key of the spec, such as "EIRP ≥ 54.00 dBW"."""
    relation, unit = _LIMITS.get(key, (key, "dB"))
    return f"{relation} {level_db:.2f} {unit}"


def margin_table(summary: Summary) -> TextTable:
    """Each mask's worst margin and where it is, a row each in the spec's order."""
    rows, has_roles = [], summary["required_met"] is not None
    for mask in summary["masks"]:
        unit = _LIMITS.get(mask["limit"], ("", "dB"))[1]
        rows.append(
            [
                mask["name"],
                "pass" if mask["worst_margin_db"] >= 0 else "FAIL",
                signed_db(mask["worst_margin_db"]),
                limit_in_words(mask["limit"], mask["limit_db"]),
                f"{mask['value_db']:.2f} {unit}",
                *([_role(mask)] if has_roles else []),
                _where(mask),
            ]
        )
    return TextTable(
        ["Mask", "Result", "Margin", "Limit", "Found", *["Role"] * has_roles, "Worst point"], rows
    )


def cases_table(summary: Summary) -> TextTable:
    """A row for each load case, with the margins of its first few masks. It has no rows without cases."""
    names = [mask["name"] for mask in summary["masks"]]
    names = names if len(names) <= _MAX_MASK_COLUMNS else []
    rows = []
    for case in summary.get("cases", ()) if summary["masks"] else ():
        margins = {mask["name"]: signed_db(mask["worst_margin_db"]) for mask in case["masks"]}
        worst = NO_VALUE if case["worst_margin_db"] is None else signed_db(case["worst_margin_db"])
        rows.append([case["name"], worst, *(margins.get(name, NO_VALUE) for name in names)])
    return TextTable(["Case", "Worst margin", *map(shortened, names)], rows)


def headline_facts(summary: Summary) -> Facts:
    """What every result states: peak, distance from the aperture limit, and the surface's extremes."""
    section, radius = summary["peak_cross_section_db"], summary["least_curvature_radius_m"]
    facts = [
        ("Peak gain", f"{summary['peak_gain_dbi']:.2f} dBi")
        if section is None
        else ("Peak cross-section", f"{section:.2f} dB λ²")
    ]
    if (limit := summary["aperture_limit_margin_db"]) is not None:
        facts.append(("Aperture limit", signed_db(limit)))
    if (bound := summary["tightest_bound"]) is not None:
        if bound["limit_db"] != limit:
            facts.append((bound_name(summary).capitalize(), signed_db(bound["limit_db"])))
        whose = "Floors' distance" if bound["kind"] == "aperture" else "Band's distance"
        label = "Distance" if bounds_worst_goal(summary) else whose
        facts.append((f"{label} from the limit", f"{bound['gap_db']:z.2f} dB"))
    return [
        *facts,
        ("Least curvature radius", "flat" if radius is None else length(radius)),
        ("Peak-to-valley shaping", length(summary["peak_to_valley_m"])),
        *(
            (f"  of subreflector #{number}", length(shape["peak_to_valley_m"]))
            for number, shape in enumerate(summary.get("subreflectors", ()), 1)
        ),
    ]


def bound_name(summary: Summary) -> str:
    """What the summary's `tightest_bound` is called."""
    bound = summary["tightest_bound"]
    if bound["kind"] == "ripple_band":
        return "ripple band's limit"
    return (
        "aperture limit"
        if bound["limit_db"] == summary["aperture_limit_margin_db"]
        else "goals' aperture limit"
    )


def bounds_worst_goal(summary: Summary) -> bool:
    """Whether the goal that is worst off is among the limits that the `tightest_bound` bounds."""
    return bool(summary["tightest_bound"]["margin_db"] < summary["goal_margin_db"] + _TIED_DB)


def shaping_facts(summary: Summary) -> Facts:
    """What a study noted of its surface."""
    return [_note(key, value) for key, value in summary["notes"].items() if not key.startswith("feed_")]


def feed_facts(summary: Summary) -> Facts:
    """The feed's values that a study chose, its array's figures, and how a tabulated feed was scaled."""
    facts = [
        _note(f"chosen_{key}", value) for key, value in summary["notes"].items() if key.startswith("feed_")
    ]
    facts += array_facts(summary)
    if summary["feed_normalization"]:
        facts.append(("Feed normalisation", summary["feed_normalization"]))
    return facts


def array_facts(summary: Summary) -> Facts:
    """The size and dynamic range of each array or, of many, those with the widest range."""
    arrays = sorted(arrays_in(summary).items(), key=lambda pair: -pair[1]["dynamic_range_db"])
    return [
        (f"Array of “{shortened(name)}”" if name else "Array", array_in_words(array))
        for name, array in arrays[:_MAX_ARRAYS_LISTED]
    ]


def beams_table(summary: Summary) -> TextTable:
    """A row for each of several beams. Its worst gain and isolation are the least in any of its masks."""
    offset = (summary["peak_cross_section_db"] or summary["peak_gain_dbi"]) - summary["peak_gain_dbi"]
    rows = [
        [
            beam["name"],
            beam["polarization"],
            f"{beam['peak_gain_dbi'] + offset:.2f} {'dB λ²' if offset else 'dBi'}",
            f"{angle(beam['peak_theta_deg'], 2)}, {angle(beam['peak_phi_deg'], 1)}",
            formatted(beam["worst_gain_dbi"], "{:.2f} dBi"),
            formatted(beam["worst_isolation_db"], "{:.2f} dB"),
            NO_VALUE if beam["worst_margin_db"] is None else signed_db(beam["worst_margin_db"]),
        ]
        for beam in summary.get("beams", ())
    ]
    return TextTable(
        ["Beam", "Feed", "Peak", "At θ, φ", "Worst gain", "Worst isolation", "Worst margin"], rows
    )


def study_facts(summary: Summary) -> Facts:
    """A study's method, seed and effort. Empty for an analysis."""
    if summary["method"] is None:
        return []
    effort = f"{counted(summary['trials'], 'trial')}, {counted(summary['evaluations'], 'evaluation')}"
    state = "" if summary["finished"] else ", not finished"
    search = f"{summary['method']}, seed {summary['seed']}: {effort}, {summary['seconds']:.1f} s{state}"
    return [("Search", search)]


def beam_table(summary: Summary) -> TextTable:
    """Peak, beamwidths, first sidelobe and cross-polar level, with a column for each frequency."""
    offset = (summary["peak_cross_section_db"] or summary["peak_gain_dbi"]) - summary["peak_gain_dbi"]
    peak, unit = ("Peak cross-section", "dB λ²") if offset else ("Peak gain", "dBi")
    return by_frequency(
        "Beam",
        summary["frequencies"],
        {
            peak: lambda beam: f"{beam['peak_gain_dbi'] + offset:.2f} {unit}",
            "Peak at θ, φ": lambda beam: f"{angle(beam['peak_theta_deg'])}, {angle(beam['peak_phi_deg'], 1)}",
            "Half-power width in u": lambda beam: formatted(beam["beamwidth_u_deg"], "{:.4g}°"),
            "Half-power width in v": lambda beam: formatted(beam["beamwidth_v_deg"], "{:.4g}°"),
            "First sidelobe": lambda beam: formatted(beam["first_sidelobe_db"], "{:.1f} dB"),
            "Peak cross-polar level": lambda beam: formatted(beam["peak_cross_db"], "{:.1f} dB"),
            "Mean XPD": lambda beam: formatted(beam["mean_xpd_db"], "{:.1f} dB"),
        },
    )


def budget_table(summary: Summary) -> TextTable:
    """The efficiency budget, with a column for each frequency. It has no rows for a plane wave."""

    def factor(name: str) -> Callable[[Summary], str]:
        return lambda entry: percent_and_db(entry["efficiency"][name])

    return by_frequency(
        "Efficiency",
        [entry for entry in summary["frequencies"] if entry["efficiency"]],
        {
            "Uniform aperture": lambda entry: f"{entry['efficiency']['ideal_gain_dbi']:.2f} dBi",
            "Spillover": factor("spillover"),
            **spillover_rows(len(summary.get("subreflectors", ())), itemgetter("efficiency"), percent_and_db),
            **{label: factor(name) for name, label in _FACTORS.items()},
            "Aperture efficiency": factor("aperture"),
            **(
                {"Absorbed by bodies": lambda entry: f"{absorbed(entry):.2%}"}
                if any(map(absorbed, summary["frequencies"]))
                else {}
            ),
            "Edge taper": lambda entry: formatted(entry["illumination"]["edge_taper_db"], "{:.1f} dB"),
        },
    )


def noise_table(summary: Summary) -> TextTable:
    """A row for each frequency and elevation, with where the noise comes from. Empty without `[noise]`."""
    figures = [(entry, each) for entry in summary["frequencies"] for each in entry.get("noise", ())]
    count = len(summary.get("subreflectors", ()))
    names = [*(f"past subreflector #{number}" for number in range(1, count + 1)), "past the main rim"]
    extra = [key for key in ("struts", "hole") if any(each[f"{key}_k"] for _, each in figures)]
    rows = [
        [
            _channel(entry),
            f"{each['elevation_deg']:g}°",
            f"{each['g_over_t_db']:.2f} dB/K",
            *(f"{each[key]:.2f} K" for key in ("system_temperature_k", "antenna_temperature_k", "sky_k")),
            *(f"{part:.2f} K" for part in (*each["spillover_k"], *(each[f"{key}_k"] for key in extra))),
        ]
        for entry, each in figures
    ]
    ground = (f"Ground, {name}" for name in (*names, *extra))
    return TextTable(["Noise", "Elevation", "G/T", "System", "Antenna", "Sky", *ground], rows)


def methods_table(summary: Summary) -> TextTable:
    """The full-wave result beside that of physical optics. It has no rows for any other run."""
    rows = []
    if optics := summary.get("model", {}).get("physical_optics"):
        rows.append(["Peak gain", *(f"{each['peak_gain_dbi']:.2f} dBi" for each in (summary, optics))])
        for pair in zip(summary["masks"], optics["masks"], strict=True):
            rows.append(
                [
                    f"Margin of “{shortened(pair[0]['name'])}”",
                    *(signed_db(each["worst_margin_db"]) for each in pair),
                ]
            )
    return TextTable(["Method", "Full wave", "Physical optics"], rows)


def absorbed(entry: Summary) -> float:
    """The share of the feed's power that black bodies take, from an entry of `frequencies`."""
    return float((entry["illumination"] or {}).get("absorbed_power_share", 0))


def spillover_rows(
    subreflectors: int, part: Callable[[Summary], Summary], form: Callable[[float], str]
) -> dict[str, Callable[[Summary], str]]:
    """`by_frequency` cells, in `form`, of the `spillover_by_reflector` in a `part` of each entry."""

    def cell(mirror: int) -> Callable[[Summary], str]:
        return lambda entry: (
            form(caught[mirror]) if (caught := part(entry)["spillover_by_reflector"]) else NO_VALUE
        )

    names = [*(f"subreflector #{number}" for number in range(1, subreflectors + 1)), "the main reflector"]
    return {f"  at {name}": cell(mirror) for mirror, name in enumerate(names) if subreflectors}


def by_frequency(
    title: str, entries: Sequence[Summary], cells: dict[str, Callable[[Summary], str]]
) -> TextTable:
    """A table with a column for each of `entries`, which have a `frequency_ghz`.

    `cells` gives each row's label, and the function that writes its cell. Rows with no value are left out.
    """
    rows = [[label, *map(cell, entries)] for label, cell in cells.items()]
    header = [title, *map(_channel, entries)]
    return TextTable(header, [row for row in rows if set(row[1:]) - {NO_VALUE}])


def in_blocks(table: TextTable, columns: int) -> list[TextTable]:
    """A `by_frequency` table cut to fit a page, the labels repeated. Empty if it has no rows."""
    blocks = []
    for first in range(1, len(table.header) if table.rows else 0, columns):
        header, *rows = ([row[0], *row[first : first + columns]] for row in (table.header, *table.rows))
        blocks.append(TextTable(header, rows))
    return blocks


def formatted(value: float | None, form: str) -> str:
    """A number in the format `form`, or a dash for None."""
    return NO_VALUE if value is None else form.format(value)


def percent_and_db(fraction: float) -> str:
    """A power ratio in percent and in dB."""
    return f"{100 * fraction:.1f}% ({round(power_db(fraction), 2) + 0.0:.2f} dB)"


def _channel(entry: Summary) -> str:
    """An entry's beam, frequency, polarisation and case, as far as it names them."""
    before, after = (
        [shortened(entry[key]) for key in keys if key in entry]
        for keys in (["beam"], ["polarization", "case"])
    )
    return ", ".join([*before, f"{entry['frequency_ghz']:.6g} GHz", *after])


def _role(mask: Summary) -> str:
    price = formatted(mask["price_db_per_db"], ", price {:.3f} dB/dB").strip(NO_VALUE)
    return f"required{price}" if mask["required"] else "goal"


def _where(mask: Summary) -> str:
    """A mask's worst point: beam, frequency, direction, place on the Earth and station."""
    if mask["limit"] in (each.key for each in Limit if not each.is_pointwise):
        return f"{_channel(mask)}, the whole region"
    parts = [
        _channel(mask),
        f"θ {angle(mask['theta_deg'])}",
        f"φ {angle(mask['phi_deg'], 1)}",
    ]
    if (east := mask["longitude_deg"]) is not None:
        north = mask["latitude_deg"]
        parts.append(f"{abs(north):.1f}°{'NS'[north < 0]} {abs(east):.1f}°{'EW'[east < 0]}")
    return ", ".join([*parts, shortened(mask["station"], 40)] if mask["station"] else parts)


def _note(key: str, value: float) -> tuple[str, str]:
    """A key such as `fit_error_m`, in words and with its unit."""
    name, _, unit = key.rpartition("_")
    forms: dict[str, Callable[[float], str]] = {"m": length, "db": "{:.2f} dB".format, "deg": angle}
    if unit not in forms:
        return key.replace("_", " ").capitalize(), f"{value:g}"
    return _NOTE_LABELS.get(name, name.replace("_", " ").capitalize()), forms[unit](value)
