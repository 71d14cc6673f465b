import itertools
from xml.etree import ElementTree

import numpy as np
import pytest

import greco_opt
from greco_opt import InputError
from tests.review_samples import CITIES, PLATFORM, analysed, angles_deg, operator, stated
from tests.small_runs import DISH, analysis, cone, dish, moved

SVG_TEXT = "{http://www.w3.org/2000/svg}text"


def contours(axes):
    """Each vertex's level, θ and φ."""
    found = [
        (float(each.get_gid().removeprefix("contour_")), np.hypot(x, y), np.degrees(np.arctan2(-y, x)))
        for each in axes.collections
        if each.get_gid()
        for x, y in np.vstack(each.get_segments())
    ]
    return np.transpose(found)


@pytest.mark.parametrize(
    ("name", "limit", "unit"),
    [("map_1", "min_eirp_dbw", "dBW"), ("map_2", "min_g_over_t_db", "dB/K"), ("map_xpd", "min_xpd_db", "dB")],
)
def test_a_map_has_true_contours_in_its_limits_unit_and_worst_channel(name, limit, unit):
    spec, result = operator()
    worst = min((row for row in result.compliance if row["limit"] == limit), key=lambda row: row["margin_db"])
    (axes,) = result.plot(name).axes
    ghz, polarization = worst["frequency_ghz"], worst["polarization"]
    assert f"({unit})" in axes.get_title("left")
    assert f"{ghz:g} GHz, {polarization} polarisation, case “{worst['case']}”" in axes.get_title("left")
    levels, theta, phi = contours(axes)
    assert worst["limit_db"] in levels
    found = stated(analysed(spec, [ghz], theta, phi, polarization=polarization), limit)[0]
    assert found == pytest.approx(levels, abs=0.15)


def test_cities_are_marked_where_they_are_and_named_in_the_vector_file():
    result = operator()[1]
    (marks,) = [line for line in result.plot("map_1").axes[0].lines if line.get_marker() == "o"]
    theta, phi = angles_deg(PLATFORM, *np.transpose(list(CITIES.values())))
    expected = np.sort(theta * np.exp(-1j * np.radians(phi)))
    assert np.sort(marks.get_xydata() @ [1, 1j]) == pytest.approx(expected, abs=1e-4)
    assert {each.text for each in ElementTree.parse(result.folder / "map_1.svg").iter(SVG_TEXT)} > set(CITIES)
    assert (result.folder / "report.html").read_text("utf-8").count('<section id="map_') == 3


def test_a_crowd_of_labels_does_not_overprint(tmp_path):
    places = np.random.default_rng(1).normal([-101, 23], [3, 2], (600, 2))
    rows = "".join(f"Town number {index},{east},{north}\n" for index, (east, north) in enumerate(places))
    (tmp_path / "towns.csv").write_text("name,longitude,latitude\n" + rows)
    towns = {
        "name": "towns",
        "min_gain_dbi": 30.0,
        "region": {"kind": "file", "path": tmp_path / "towns.csv"},
    }
    result = greco_opt.assess(dish(mask=[towns], platform=PLATFORM), tmp_path / "run")
    assert sorted(path.name for path in result.folder.glob("map_*")) == ["map_1.svg", "map_xpd.svg"]
    worst = min(result.compliance, key=lambda row: row["margin_db"])["station"]
    for name in ("map_1", "map_xpd"):
        texts = result.plot(name).axes[0].texts
        assert len(texts) > 15
        assert worst in [text.get_text() for text in texts]
        boxes = [text.get_window_extent() for text in texts]
        assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_isolation_is_mapped_and_a_mask_off_the_earth_is_not(tmp_path):
    feeds = {"a": DISH["feed"], "b": DISH["feed"] | {"position": [0.0, -60.0, 500.0]}}
    spec = greco_opt.Spec(
        **{key: value for key, value in DISH.items() if key != "feed"},
        beam=[{"name": name, "feed": feed} for name, feed in feeds.items()],
        platform=PLATFORM,
        mask=[
            cone("apart", 0, 1.5, min_isolation_db=20.0, beams=["a"]),
            cone("space", 20, 21, max_gain_dbi=0.0, beams=["a"]),
        ],
    )
    result = greco_opt.assess(spec, tmp_path)
    assert [path.name for path in tmp_path.glob("map_*")] == ["map_1.svg"]
    levels, theta, phi = contours(result.plot("map_1").axes[0])
    own, other = (analysed(spec, [12.0], theta, phi, beam=name).co_dbi[0] for name in feeds)
    assert np.median(np.abs(own - other - levels)) < 0.1


def test_maps_are_a_runs_own_files_and_go_with_their_design(tmp_path):
    folder = moved(analysis, tmp_path)
    for path in folder.glob("map_*.svg"):
        ElementTree.parse(path)
    with pytest.raises(InputError, match="a run's own files"):
        analysis()[1].export(folder / "compliance.csv")
    assert greco_opt.assess(dish(), folder).compliance == []
    assert not [*folder.glob("map_*"), *folder.glob("compliance.csv")]
