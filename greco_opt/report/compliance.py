"""The compliance matrix (docs/review.md): its rows, and the table that the page shows of them."""

import math
from collections.abc import Sequence
from functools import cache
from operator import itemgetter

import numpy as np

from greco_opt.analysis.dense_check import dense_check
from greco_opt.base.errors import InputError, held_warnings
from greco_opt.base.limits import Limit
from greco_opt.build.case import Case
from greco_opt.build.masks import build_masks
from greco_opt.em.channels import Port
from greco_opt.em.directions import unit_vectors
from greco_opt.mask.assessment import Assessment, MaskMargin
from greco_opt.mask.compliance import Requirement, Station, worst_by_requirement
from greco_opt.mask.masks import Masks
from greco_opt.report.tables import NO_VALUE, TextTable, limit_in_words, signed_db
from greco_opt.report.text import shortened
from greco_opt.runs.compliance_file import Row
from greco_opt.spec.sections.load_case import platform_in
from greco_opt.spec.sections.mask import Mask, pointing_error_deg

MAX_ROWS_SHOWN = 60
_UNITS = {each.key: each.unit for each in Limit} | {"envelope": Limit.CEILING.unit}
_CHANNEL_COLUMNS = {"band": "Band", "beam": "Beam", "polarization": "Pol.", "case": "Case"}


def compliance_rows(case: Case, assessment: Assessment) -> list[Row]:
    """A row for each limit of each area or station, in each band, beam, polarisation and load case."""
    antenna, masks = case.antenna, case.masks
    worst, members = worst_by_requirement(masks, assessment), {mask.name: mask for mask in masks.members}
    platforms = [platform_in(each, case.spec.platform) for each in (None, *case.spec.case)]
    errors_deg = {
        table.name: [pointing_error_deg(table, each) for each in platforms] for table in case.spec.mask
    }
    unmoved = _without_pointing_error(
        case, [table for table in case.spec.mask if any(errors_deg[table.name])]
    )
    places = _station_places(masks, list(worst))

    @cache
    def named(port: Port) -> Row:
        return {
            "beam": antenna.beam_name(port.beam),
            "polarization": antenna.feed(antenna.channels.of_port(port)[0]).polarization,
            "case": antenna.cases[port.case].name,
        }

    rows = []
    for each, margin in worst.items():
        mask, error_deg = members[each.mask], errors_deg[each.mask][each.port.case]
        nominal = unmoved.get(each) if error_deg else margin
        longitude, latitude = places.get((each.port.case, each.station), (None, None))
        rows.append(
            {
                "mask": each.mask,
                "station": margin.station,
                "band": None if each.band is None else antenna.bands[each.band].name,
                **named(each.port),
                "limit": each.limit,
                "unit": _UNITS[each.limit],
                "limit_db": margin.limit_db,
                "value_db": margin.value_db,
                "margin_db": margin.worst_margin_db,
                "frequency_ghz": margin.frequency_ghz,
                "nominal_value_db": nominal and nominal.value_db,
                "nominal_margin_db": nominal and nominal.worst_margin_db,
                "nominal_frequency_ghz": nominal and nominal.frequency_ghz,
                "pointing_error_deg": float(error_deg),
                "theta_deg": margin.theta_deg,
                "phi_deg": margin.phi_deg,
                "u": margin.u,
                "v": margin.v,
                "longitude_deg": margin.longitude_deg,
                "latitude_deg": margin.latitude_deg,
                "station_longitude_deg": longitude,
                "station_latitude_deg": latitude,
                "required": mask.is_marked_required,
            }
        )
    return rows


def _without_pointing_error(case: Case, tables: Sequence[Mask]) -> dict[Requirement, MaskMargin]:
    """The margins of some of the spec's masks, were their pointing error zero."""
    found: dict[Requirement, MaskMargin] = {}
    for table in tables:
        spec = case.spec.model_copy(update={"mask": (table.model_copy(update={"pointing_error_deg": 0.0}),)})
        with held_warnings():  # The mask itself has given them.
            try:
                masks = build_masks(spec, case.masks.diameter_m, case.antenna)
            except InputError:  # As where only the pointing error brings a region under its envelope.
                continue
            found |= worst_by_requirement(masks, dense_check(case.solver, masks))
    return found


def _station_places(
    masks: Masks, requirements: Sequence[Requirement]
) -> dict[tuple[int, Station | None], list[float]]:
    """By load case and station: the longitude and latitude of each that is on the Earth."""
    found: dict[tuple[int, Station | None], list[float]] = {}
    for case, view in enumerate(masks.views):
        stations = list({each.station for each in requirements if each.station and each.port.case == case})
        if view is not None and stations:
            places = view.places(unit_vectors(*np.array([each[1:] for each in stations]).T))
            places[:, 0] = (places[:, 0] + 180) % 360 - 180
            pairs = zip(stations, (places.round(6) + 0.0).tolist(), strict=True)
            found |= {(case, station): place for station, place in pairs if math.isfinite(place[0])}
    return found


def compliance_table(rows: Sequence[Row]) -> TextTable:
    """All of a few rows. Of many, the worst of each limit, then the next worst of each, and so on."""
    shown = list(rows)
    if len(rows) > MAX_ROWS_SHOWN:
        by_limit: dict[tuple[str, str], list[Row]] = {(row["mask"], row["limit"]): [] for row in rows}
        for row in sorted(rows, key=itemgetter("margin_db")):
            by_limit[row["mask"], row["limit"]].append(row)
        ranked = sorted(
            (rank, row["margin_db"], number)
            for number, group in enumerate(by_limit.values())
            for rank, row in enumerate(group[:MAX_ROWS_SHOWN])
        )
        groups = list(by_limit.values())
        shown = [groups[n][rank] for n, rank in sorted((n, rank) for rank, _, n in ranked[:MAX_ROWS_SHOWN])]
    named = {"station": "Station"} if any(row["station"] for row in rows) else {}
    named |= {key: title for key, title in _CHANNEL_COLUMNS.items() if len({row[key] for row in rows}) > 1}
    has_nominal = any(row["pointing_error_deg"] for row in rows)
    values = {"nominal_value_db": "Nominal", "value_db": "Worst"} if has_nominal else {"value_db": "Worst"}
    return TextTable(
        ["Mask", "Result", "Margin", *named.values(), "Limit", *values.values(), "GHz"],
        [
            [
                shortened(row["mask"], 40),
                "pass" if row["margin_db"] >= 0 else "FAIL",
                signed_db(row["margin_db"]),
                *(shortened(row[key] or NO_VALUE, 40) for key in named),
                limit_in_words(row["limit"], row["limit_db"]),
                *(NO_VALUE if row[key] is None else f"{row[key]:.2f}" for key in values),
                f"{row['frequency_ghz']:.5g}",
            ]
            for row in shown
        ],
    )
