import configparser
import functools
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import greco_opt
from greco_opt import InputError
from tests.review_samples import EAST, PLATFORM, analysed, angles_deg, ground_km, operator, satellite_km
from tests.small_runs import DISH, command, cone, dish, dual_analysis

# The beams spill over the northern horizon, astride the antimeridian.
PACIFIC = {"longitude_deg": 172.0, "aim_lon_lat_deg": [179.0, 42.0]}
NAME = "Île <&]\n[C9]\x01 du Nord"
KML = {"": "http://www.opengis.net/kml/2.2"}

_SCRATCH = tempfile.TemporaryDirectory()


@functools.cache
def pacific():
    beams = [{"name": NAME, "feed": DISH["feed"]}]
    beams += [{"name": "south", "feed": DISH["feed"] | {"position": [0.0, -60.0, 500.0]}}]
    spec = greco_opt.Spec(**{k: v for k, v in DISH.items() if k != "feed"}, beam=beams, platform=PACIFIC)
    return spec, greco_opt.assess(spec, Path(_SCRATCH.name) / "pacific")


def read_gxt(path):
    """The file's sections, and each contour's gain in dBi with its places."""
    file = configparser.ConfigParser()
    file.read_string(path.read_text(encoding="ascii"))
    contours = []
    for number in range(1, int(file["COHeader"]["n_cont"]) + 1):
        keys = file[f"C{number}"]
        places = [keys[f"P{index + 1}"].split(";") for index in range(int(keys["n_point"]))]
        contours.append((float(file["B1"]["gain"]) + float(keys["gain"]), np.array(places, float)))
    assert len(file.sections()) == 4 + len(contours)
    return file, contours


def worst_error_db(spec, platform, frequency_ghz, contours, **options):
    places = np.vstack([line for _, line in contours])
    gains = analysed(spec, [frequency_ghz], *angles_deg(platform, *places.T), **options).co_dbi[0]
    return np.abs(gains - np.concatenate([[level] * len(line) for level, line in contours])).max()


def elevation_deg(platform, place):
    east, north = np.radians(place)
    up = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    ray = satellite_km(platform) - ground_km(*place)
    return np.degrees(np.arcsin(up @ ray / np.linalg.norm(ray)))


def test_gxt_contours_have_their_gain_and_close_or_end_on_the_horizon(tmp_path):
    spec, result = pacific()
    result.export(tmp_path / "beam.gxt", beam=NAME)
    file, contours = read_gxt(tmp_path / "beam.gxt")
    assert (file["GeoMain"]["long_nom"], file["COHeader"]["beam_id"]) == ("172.00", "ILE-C9-D")
    peak_dbi = float(file["B1"]["gain"])
    assert peak_dbi == pytest.approx(result.summary["beams"][0]["peak_gain_dbi"], abs=0.02)
    assert {round(peak_dbi - level, 2) for level, _ in contours} == {2, 4, 6, 10, 20}
    peak = peak_dbi, np.array([file["B1"]["p"].split(";")], float)
    assert worst_error_db(spec, PACIFIC, 12.0, [peak, *contours], beam=NAME) < 0.05
    ends = [line[end] for _, line in contours if (line[0] != line[-1]).any() for end in (0, -1)]
    assert 0 < len(ends) < 2 * len(contours)
    assert all(0 <= elevation_deg(PACIFIC, place) < 0.02 for place in ends)
    assert all(line[:, 0].min() < -170 and 170 < line[:, 0].max() <= 180 for _, line in contours[:2])


def test_kml_has_every_beam_with_its_lines_cut_at_the_antimeridian(tmp_path):
    spec, result = pacific()
    result.export(tmp_path / "beams.kml", levels_dbi=[30.0, 20.0, 99.0])
    folders = ElementTree.parse(tmp_path / "beams.kml").findall("Document/Folder", KML)
    names = [folder.findtext("name", namespaces=KML) for folder in folders]
    assert names == ["Île <&]\ufffd[C9]\ufffd du Nord, 12 GHz", "south, 12 GHz"]
    for folder, beam in zip(folders, (NAME, "south"), strict=True):
        contours = [
            (
                float(mark.findtext(".//value", namespaces=KML)),
                np.array([pair.split(",") for pair in line.text.split()], float),
            )
            for mark in folder.findall("Placemark", KML)
            for line in mark.findall(".//LineString/coordinates", KML)
        ]
        assert {level for level, _ in contours} == {30, 20}
        assert worst_error_db(spec, PACIFIC, 12.0, contours, beam=beam) < 0.05
        assert max(np.abs(np.diff(line, axis=0)).max() for _, line in contours) < 10
        ends = np.vstack([line[[0, -1]] for _, line in contours])
        assert sorted(ends[ends[:, 0] == 180, 1]) == sorted(ends[ends[:, 0] == -180, 1]) != []
        assert all(abs(place[0]) == 180 or elevation_deg(PACIFIC, place) < 0.02 for place in ends)


@pytest.mark.parametrize(
    ("flags", "ghz", "platform"),
    [
        ([], 10.7, PLATFORM),
        (["--frequency-ghz", 14.1, "--case", "east", "--polarization", "y"], 14.1, EAST),
    ],
)
def test_gxt_is_of_the_chosen_frequency_polarisation_and_case(flags, ghz, platform, tmp_path, capsys):
    spec, result = operator()
    status, out, _ = command(capsys, "export", result.folder, tmp_path / "beam.gxt", *flags)
    assert not status
    assert f"contours at {ghz} GHz" in out
    file, contours = read_gxt(tmp_path / "beam.gxt")
    assert float(file["GeoMain"]["long_nom"]) == platform["longitude_deg"]
    assert file["COHeader"]["emi_rcp"] == "E"
    assert worst_error_db(spec, platform, ghz, contours, polarization="y" if flags else "x") < 0.05


@pytest.mark.parametrize(
    ("run", "name", "options", "message"),
    [
        (pacific, "a.gxt", {}, "name one with beam"),
        (pacific, "a.kml", {"frequency_ghz": 13.0}, "the design has 12 GHz"),
        (pacific, "a.kml", {"frequency_ghz": "high"}, "finite numbers"),
        (pacific, "a.kml", {"levels_dbi": [70.0]}, "No contour crosses the Earth"),
        (pacific, "a.kml", {"u": [0, 0.1], "v": [0, 0.1]}, "whole Earth"),
        (pacific, "a.stl", {"frequency_ghz": 12.0}, "--frequency-ghz is for"),
        (dual_analysis, "a.gxt", {}, r"need a \[platform\]"),
    ],
)
def test_what_cannot_be_written_is_refused(run, name, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        run()[1].export(tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_levels_that_seem_relative_get_a_warning(tmp_path):
    with pytest.warns(greco_opt.GrecoWarning, match="not relative to the peak"):
        pacific()[1].export(tmp_path / "a.gxt", beam="south", levels_dbi=[-2, -4])


def test_a_beam_receives_in_the_band_of_its_g_over_t(tmp_path):
    spec = dish(
        frequencies_ghz=[11.0, 14.0],
        bands_ghz={"rx": [13.9, 14.1]},
        platform=PLATFORM,
        link={"system_temperature_k": 500.0},
        mask=[cone("uplink", 0, 0.5, min_g_over_t_db=0.0, bands=["rx"])],
    )
    result = greco_opt.assess(spec, tmp_path / "run")
    for ghz, direction in {11.0: "E", 14.0: "R", 14.1: "R"}.items():
        result.export(tmp_path / "a.gxt", frequency_ghz=ghz)
        assert read_gxt(tmp_path / "a.gxt")[0]["COHeader"]["emi_rcp"] == direction
