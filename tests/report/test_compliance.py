import csv
import itertools
import re
from pathlib import Path

import numpy as np
import pytest

import greco_opt
from greco_opt import InputError, load_result
from greco_opt.api.outputs import rewrite_outputs
from greco_opt.report.compliance import MAX_ROWS_SHOWN, compliance_table
from greco_opt.runs.compliance_file import COLUMNS
from tests.review_samples import CITIES, EAST, PLATFORM, analysed, angles_deg, operator, stated
from tests.small_runs import HOSTILE, analysis, cone, dish, moved

PLATFORMS = {"nominal": PLATFORM, "east": EAST}


def test_there_is_a_row_for_each_limit_station_band_polarisation_and_case():
    result = operator()[1]
    keys = "mask", "limit", "band", "case", "polarization", "station"
    assert [tuple(map(row.get, keys)) for row in result.compliance] == [
        *itertools.product(["cities"], ["min_xpd_db", "min_eirp_dbw"], ["tx", "rx"], PLATFORMS, "xy", CITIES),
        *itertools.product(["uplink"], ["min_g_over_t_db"], ["rx"], PLATFORMS, "xy", [None]),
    ]
    assert {row["unit"] for row in result.compliance} == {"dB", "dBW", "dB/K"}
    for mask in result.summary["masks"]:
        own = [row["margin_db"] for row in result.compliance if row["mask"] == mask["name"]]
        assert min(own) == mask["worst_margin_db"]


@pytest.mark.parametrize("polarization", "xy")
def test_each_row_is_what_analyze_gives_at_its_place_and_frequency(polarization):
    spec, result = operator()
    rows = [row for row in result.compliance if row["polarization"] == polarization]
    places = [(row, "", "") for row in rows] + [
        (row, "nominal_", "station_") for row in rows if row["station"]
    ]
    ghz = sorted({row[f"{value}frequency_ghz"] for row, value, _ in places})
    angles = [
        angles_deg(PLATFORMS[row["case"]], row[f"{place}longitude_deg"], row[f"{place}latitude_deg"])
        for row, _, place in places
    ]
    pattern = analysed(spec, ghz, *np.transpose(angles), polarization=polarization)
    for index, (row, value, place) in enumerate(places):
        found = stated(pattern, row["limit"])[ghz.index(row[f"{value}frequency_ghz"]), index]
        assert row[f"{value}value_db"] == pytest.approx(found, abs=0.03)
        assert row[f"{value}margin_db"] == pytest.approx(found - row["limit_db"], abs=0.03)
        if place:
            assert (row["station_longitude_deg"], row["station_latitude_deg"]) == CITIES[row["station"]]


def test_a_citys_row_is_the_worst_of_its_band_and_its_pointing_error():
    spec, result = operator()
    theta, phi = angles_deg(PLATFORM, *np.transpose(list(CITIES.values())))
    ring = np.append(0, 0.1 * np.exp(1j * np.radians(np.arange(0, 360, 10))))
    around = (theta * np.exp(1j * np.radians(phi)))[:, None] + ring
    pattern = analysed(spec, np.linspace(10.7, 12.7, 6), abs(around), np.angle(around, deg=True))
    for limit in ("min_eirp_dbw", "min_xpd_db"):
        chosen = {"limit": limit, "band": "tx", "case": "nominal", "polarization": "x"}
        rows, values = (
            [row for row in result.compliance if chosen.items() <= row.items()],
            stated(pattern, limit),
        )
        assert [row["value_db"] for row in rows] == pytest.approx(values.min(axis=(0, 2)), abs=0.03)
        assert [row["nominal_value_db"] for row in rows] == pytest.approx(
            values[..., 0].min(axis=0), abs=0.03
        )


def test_an_area_has_a_nominal_value_and_a_shared_edge_counts_in_both_bands(tmp_path):
    spec = dish(
        frequencies_ghz=[9.0, 11.5],
        bands_ghz={"low": [11.0, 11.5], "high": [11.5, 12.0]},
        mask=[cone("beam", 0, 0.4, min_gain_dbi=25.0, pointing_error_deg=0.2)],
    )
    rows = greco_opt.assess(spec, tmp_path).compliance
    assert [(row["band"], row["frequency_ghz"]) for row in rows] == [(None, 9), ("low", 11), ("high", 11.5)]
    gains = analysed(spec, [9.0, 11.0, 11.5], [[0.6], [0.4]], np.arange(0, 360, 5)).co_dbi.min(axis=2)
    assert [[row["value_db"], row["nominal_value_db"]] for row in rows] == pytest.approx(gains, abs=0.03)


def test_names_stay_text_in_the_file_and_come_back_as_they_were():
    with (operator()[1].folder / "compliance.csv").open(encoding="utf-8", newline="") as file:
        assert {row["station"] for row in csv.DictReader(file)} >= {"'=Oaxaca, <b>", "Mérida", ""}
    assert "=Oaxaca, &lt;b&gt;" in (operator()[1].folder / "report.html").read_text(encoding="utf-8")
    assert tuple(row["mask"] for row in load_result(analysis()[1].folder).compliance) == HOSTILE


def test_a_folder_without_the_file_says_how_to_get_it(tmp_path):
    folder = moved(analysis, tmp_path)
    (folder / "compliance.csv").write_text("mask;margin_db\na;1,5\n")
    with pytest.raises(InputError, match="damaged"):
        _ = load_result(folder).compliance
    (folder / "compliance.csv").unlink()
    with pytest.raises(InputError, match=r"older release.*greco-opt report"):
        _ = load_result(folder).compliance
    rewrite_outputs(folder)
    assert len(load_result(folder).compliance) == 4


def test_the_page_shows_the_worst_of_each_limit_among_many_stations():
    result = operator()[1]
    first, last = result.compliance[0], result.compliance[-1]
    many = [first | {"station": f"s{number}", "margin_db": -number / 100} for number in range(20_000)]
    shown = compliance_table([*many, last | {"margin_db": 9.0}]).rows
    assert [row[3] for row in shown] == [*(f"s{19_999 - n}" for n in range(MAX_ROWS_SHOWN - 1)), "–"]
    assert f"Only {MAX_ROWS_SHOWN} rows are shown" in (result.folder / "report.html").read_text("utf-8")


def test_every_column_is_in_the_manual():
    text = (Path(__file__).parents[2] / "docs" / "review.md").read_text(encoding="utf-8")
    cells = re.findall(r"(?m)^\| (.*?) \|", text.split("## The compliance matrix")[1].split("\n## ")[0])
    assert [name for cell in cells for name in re.findall(r"`(\w+)`", cell)] == list(COLUMNS)
