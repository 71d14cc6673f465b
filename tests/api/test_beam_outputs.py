import csv
import json
import shutil

import numpy as np
import pytest

import greco_opt
from greco_opt import GrecoWarning, InputError
from greco_opt.analysis.powers import Powers
from greco_opt.build.case import Case
from greco_opt.report.tables import diagnosis_paragraphs
from greco_opt.runs.names import of_beams
from tests.api.test_public_docs import row, unlisted
from tests.beam_samples import array, beam, spot, three_beams
from tests.small_runs import HOSTILE, command, cone, dish

NAMES = ["north", HOSTILE[0], "south"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("beams")
    (folder / "table.csv").write_text("x,y,amplitude_db\n-9,-9,0\n9,-9,-1\n-9,9,-4\n9,9,0\n")
    south = array(offsets=None, path=folder / "table.csv", position=[0.0, -50.0, 500.0])
    spec = greco_opt.Spec(
        **three_beams(
            beam=[
                beam("north", 50.0),
                beam(NAMES[1], 0.0, polarization="y"),
                {"name": "south", "feed": south},
            ],
            mask=[
                spot("north", -0.089, beams=["north"], min_gain_dbi=25.0, min_isolation_db=40.0),
                spot("south", 0.089, beams=["south"], min_isolation_db=10.0, interferers=["north"]),
                cone("far", 14, 15, max_gain_dbi=25.0),
            ],
            platform={"longitude_deg": 10.0},
        )
    )
    return spec, greco_opt.assess(spec, folder / "run")


def test_the_summary_and_the_margins_know_each_beam(run):
    spec, result = run
    summary = result.summary
    assert (
        [each["name"] for each in summary["beams"]]
        == [each["beam"] for each in summary["frequencies"]]
        == NAMES
    )
    north, middle, south = summary["beams"]
    assert north["worst_isolation_db"] == pytest.approx(40 + summary["masks"][0]["worst_margin_db"])
    assert middle["worst_gain_dbi"] is None
    assert south["array"]["dynamic_range_db"] == pytest.approx(4)
    peak = greco_opt.analyze(spec, south["peak_theta_deg"], south["peak_phi_deg"], beam="south")
    assert peak.co_dbi.item() == pytest.approx(south["peak_gain_dbi"], abs=0.01)
    rows = list(csv.DictReader((result.folder / "margins.csv").read_text().splitlines()))
    assert [(row["beam"], row["name"], row["limit"]) for row in rows if row["beam"] == "north"] == [
        ("north", "north", "min_gain_dbi"),
        ("north", "north", "min_isolation_db"),
        ("north", "far", "max_gain_dbi"),
    ]
    [diagnosis] = summary["diagnoses"]
    assert (diagnosis["cause"], diagnosis["cure_key"]) == ("interference", "mask.0.min_isolation_db")
    assert not unlisted(south, row("summary.json", "beams"))
    assert not unlisted(south["array"], row("summary.json", "array"))


def test_the_folder_has_every_beams_files_and_reproduces_the_design(run, tmp_path):
    spec, result = run
    assert all(
        (result.folder / name).is_file() for each in result.summary["beams"] for name in each["pattern_files"]
    )
    page = (result.folder / "report.html").read_text(encoding="utf-8")
    assert HOSTILE[0] not in page
    assert all(f'id="{key}"' in page for key in ("pattern", "isolation", "excitations", "cuts_3-south"))
    written = greco_opt.with_changes(spec, {"beam.2.feed.path": result.folder / "excitations_3-south.csv"})
    expected = greco_opt.analyze(spec, [3, 5], 90, beam="south").field
    for each in (written, result.folder / "design.toml"):
        assert greco_opt.analyze(each, [3, 5], 90, beam="south").field == pytest.approx(expected, abs=1e-4)
    with pytest.raises(InputError, match="a run's own files"):
        result.export(result.folder / "pattern_1-north.cut", beam="north")


def test_exports_take_a_beam(run, tmp_path, capsys):
    spec, result = run
    with pytest.raises(InputError, match="name one with beam"):
        result.export(tmp_path / "p.npz")
    assert not command(
        capsys, "export", result.folder, tmp_path / "p.npz", "--beam", "south", "--theta", "5"
    )[0]
    saved = np.load(tmp_path / "p.npz")
    expected = greco_opt.analyze(spec, saved["theta_deg"], saved["phi_deg"], beam="south")
    assert saved["co"] == pytest.approx(expected.co, abs=0.05)
    result.export(tmp_path / "a.csv", what="excitations", beam="south")
    assert (tmp_path / "a.csv").read_text() == (result.folder / "excitations_3-south.csv").read_text()
    result.export(tmp_path / "c.geojson", levels_dbi=[28])
    features = json.loads((tmp_path / "c.geojson").read_text())["features"]
    latitudes = {
        f["properties"]["beam"]: np.mean(f["geometry"]["coordinates"][0][0], axis=0)[1] for f in features
    }
    assert latitudes["north"] > 20 > latitudes[NAMES[1]] > -20 > latitudes["south"]


def test_tolerance_judges_isolation_and_each_beams_gain(run, tmp_path):
    folder = shutil.copytree(run[1].folder, tmp_path / "run")
    found = greco_opt.tolerance(folder, pointing_deg=0.2, feed_shift_mm=0.5, samples=2)
    assert [each["beam"] for each in json.loads(found.to_json())["gain"]] == NAMES
    for mask in run[1].summary["masks"]:
        spread = found.masks[mask["name"]]
        assert spread.nominal_db == pytest.approx(mask["worst_margin_db"], abs=0.01)
        assert 0 < np.ptp(spread.samples_db) < 6


def test_a_later_analysis_leaves_no_file_of_the_earlier_beams(run, tmp_path):
    folder = shutil.copytree(run[1].folder, tmp_path / "run")
    (folder / "pattern_mine.cut").write_text("mine")
    summary = greco_opt.assess(dish(), folder).summary
    assert not {"beams", "array"} & summary.keys()
    left = {path.name for path in folder.iterdir() if path.name.startswith(("pattern", "cuts", "exc", "iso"))}
    assert left == {"pattern.cut", "pattern.grd", "pattern.png", "cuts.png", "pattern_mine.cut"}


def test_check_foresees_beams_that_are_each_to_outweigh_the_other():
    checked = greco_opt.check(greco_opt.Spec(**three_beams(mask=[spot("all", 0.0, min_isolation_db=9.0)])))
    [diagnosis] = checked["diagnoses"]
    assert "“north” and “south”" in diagnosis["evidence"]
    assert checked["masks"][0]["beams"] == ["north", "middle", "south"]


def test_a_warning_names_the_beams_that_it_is_about():
    tight = array(offsets=[[-2, 0], [2, 0]], excitations=[[0, 0], [0, 180]])
    with pytest.warns(GrecoWarning, match="^Beam 'b': The array is superdirective"):
        greco_opt.check(greco_opt.Spec(**three_beams(beam=[beam("a", 0), {"name": "b", "feed": tight}])))


def test_a_table_of_stations_sets_each_ones_isolation(tmp_path):
    (tmp_path / "s.csv").write_text("u,v,min_gain_dbi,min_isolation_db\n0,-0.089,30,\n0,-0.08,,17\n")
    mask = {"name": "s", "beams": ["north"], "region": {"kind": "file", "path": tmp_path / "s.csv"}}
    case = Case(greco_opt.Spec(**three_beams(mask=[mask])))
    found = case.masks.assess(case.solver.co_cross, Powers(case.solver)).by_beam
    assert [(each.limit_db, each.station) for each in found] == [(30, "line 2"), (17, "line 3")]
    with pytest.raises(InputError, match="no other beams"):
        greco_opt.check(dish(mask=[mask | {"beams": None}]))


@pytest.mark.parametrize("names", [["../a", "..\\a"], ["é", "è"], ["a", "a_phi_30"], ["*", "[a]"]])
def test_any_names_give_distinct_plain_files(names):
    first, second = of_beams(names)
    assert first.cuts != second.cuts != first.plane_cut("30")
    assert all(
        each.suffix.replace("-", "").strip("_").isalnum() and each.suffix.isascii()
        for each in (first, second)
    )


def test_the_worst_gain_is_the_least_and_not_that_of_the_worst_margin(tmp_path):
    masks = [
        spot("peak", -0.089, beams=["north"], min_gain_dbi=33.0),
        spot("skirt", -0.06, beams=["north"], min_gain_dbi=0.0),
    ]
    summary = greco_opt.assess(greco_opt.Spec(**three_beams(mask=masks)), tmp_path / "run").summary
    peak, skirt = (each["worst_margin_db"] for each in summary["masks"])
    assert peak < skirt < peak + 33
    assert summary["beams"][0]["worst_gain_dbi"] == pytest.approx(skirt, abs=0.01)


def test_misses_of_no_known_cause_share_one_paragraph():
    miss = {"limit": "min_gain_dbi", "cause": "unknown", "evidence": "No known cause.", "cure": "Try more."}
    misses = [miss | {"mask": f"m{index}", "margin_db": -index} for index in range(19)]
    [(heading, evidence, _)] = diagnosis_paragraphs({"diagnoses": misses})
    assert heading.startswith("“m18”") and "15 more" in heading and evidence == "No known cause."
