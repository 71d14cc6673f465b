import contextlib
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from greco_opt.base.errors import GrecoWarning, InputError
from greco_opt.base.limits import Limit

pytestmark = pytest.mark.filterwarnings("error::greco_opt.base.errors.GrecoWarning")

CLEAN = "name,u,v,min_gain_dbi,max_gain_dbi,weight\nKöln,0.01,0.02,30.5,,2\nOslo,-0.03,0.005,,10.25,\n"
EUROPE = {"longitude_deg": 19.2, "aim_lon_lat_deg": [10, 50]}


@pytest.fixture(scope="module")
def from_file(masks_of, tmp_path_factory):
    folder = tmp_path_factory.mktemp("stations")

    def build(content, name="stations.csv", mask=None, others=(), **changes):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return masks_of(
            {"region": {"kind": "file", "path": folder / name}, **(mask or {})}, *others, **changes
        )

    return build


def rows_of(masks):
    """Sorted (kind, level, weight, u, v)."""
    rows = masks.stations(3)
    u, v = np.sin(rows.theta) * np.cos(rows.phi), np.sin(rows.theta) * np.sin(rows.phi)
    return sorted(map(tuple, np.round([rows.kind, rows.level_db, rows.weight, u, v], 6).T.tolist()))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", ";").replace(".", ",").encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        "Stations, 2026\n\n" + CLEAN.replace("\n", "\n,,,,,\n"),
        "Weight,Max gain (dBi),V,U,Min Gain [dBi]\n2,,0.02,1.0D-02,30.5\n,10.25,0.5-002,-0.03,\n",
    ],
)
def test_a_table_gives_the_same_rows_however_it_is_saved(from_file, content):
    masks = from_file(content, "STATIONS.CSV")
    assert rows_of(masks) == [(Limit.FLOOR, 30.5, 2, 0.01, 0.02), (Limit.CEILING, 10.25, 1, -0.03, 0.005)]
    assert masks.members[0].notes == ("STATIONS.CSV: 2 stations, with 1 floor, 1 ceiling.",)


def test_the_masks_limits_fill_blanks_and_its_weight_multiplies(from_file):
    masks = from_file(
        "theta_deg,phi_deg,min_gain_dbi,weight\n-30,90,25,2\n0,0,,\n", mask={"min_gain_dbi": 20, "weight": 3}
    )
    assert rows_of(masks) == [(Limit.FLOOR, 20, 3, 0, 0), (Limit.FLOOR, 25, 6, 0, -0.5)]


def test_a_row_can_hold_at_one_frequency(from_file):
    rows = from_file("u,v,xpd,Frequency (MHz)\n0,0,30,12000\n0.1,0,25,\n", frequencies_ghz=[10, 12]).stations(
        3
    )
    assert sorted(zip(rows.channel, rows.level_db, strict=True)) == [(0, 25), (1, 25), (1, 30)]


def test_places_over_the_horizon_are_left_out_with_a_warning(from_file):
    with pytest.warns(GrecoWarning, match="1 of 2 places are over the horizon"):
        masks = from_file("lat,lon,floor\n50,10,30\n35.7,139.7,30\n", platform=EUROPE)
    assert rows_of(masks) == [(Limit.FLOOR, 30, 1, 0, 0)]


def test_the_worst_station_is_named_and_holds_under_pointing_error(from_file):
    masks = from_file(CLEAN, mask={"pointing_error_deg": 0.2})
    [found] = masks.assess(lambda theta, phi, index: (10 ** (1 - np.degrees(theta) / 2), theta)).masks
    assert (found.station, found.weight) == ("Köln", 2)
    assert found.value_db == pytest.approx(
        20 - 10 * (np.degrees(np.arcsin(np.hypot(0.01, 0.02))) + 0.2), abs=0.005
    )


def test_an_envelope_holds_at_a_tables_directions(from_file):
    masks = from_file("theta,phi\n0.5,0\n10,0\n", mask={"envelope": "S.465"})
    assert [row[:2] for row in rows_of(masks)] == [(Limit.CEILING, 7)]


def test_a_stations_floor_under_another_masks_ceiling_is_refused(from_file):
    quiet = {"name": "quiet", "max_gain_dbi": 5, "region": {"kind": "cone", "theta_deg": [1.4, 3]}}
    assert from_file(CLEAN, others=[quiet]).band_margin_db == np.inf
    with pytest.raises(InputError, match="above the ceiling of mask 'quiet'"):
        from_file(CLEAN, mask={"pointing_error_deg": 0.2}, others=[quiet])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("u,v,gain\n0,0,30\n", "'gain' does not say which limit"),
        ("u,v,min_gain_dbi\n0,0,30\n0,0.1,\n", "line 3: the station has no limit"),
        ("u,v,min_gain_dbi,max_gain_dbi\n0,0,30,20\n", "line 2: the floor.* above the ceiling"),
        ("u,v,min_gain_dbi\n0,0,30\n2,1,30\n", "line 3: u² \\+ v² exceeds 1"),
        ("u (deg),v (deg),min_gain_dbi\n0.5,0.2,30\n", "direction cosines"),
        ("u,min_gain_dbi\n0,30\n", "needs one pair of columns"),
        ("u,v,lon,lat,min_gain_dbi\n0,0,1,1,30\n", "u, v as well as longitude, latitude"),
        ("lon,lat,min_gain_dbi\n38,-97,30\n", "line 2: .* swapped"),
        ("lon,lat,min_gain_dbi\n10,50,30\n", r"no \[platform\]"),
        ("u,v,min_gain_dbi,weight\n0,0,30,-1\n", "weight is not positive"),
        ("u,v,min gain (W)\n0,0,30\n", "not in dB"),
        ("u,v,min_gain_dbi,frequency_ghz\n0,0,30,14\n", "14 GHz is not among"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(from_file, content, message):
    with pytest.raises(InputError, match=message):
        from_file(content)


def test_pos_codes_and_signs_become_limits(from_file):
    rows = ["30 2 4 0 1.5", "10 -1 4 0 0", "3 -1 3 0 0", "27 1 10 0 1.5", "-25 -1 9 0 0", "99 0 1 0 0"]
    content = "6\n" + "".join(f"0.0{index} 0 {row}\n" for index, row in enumerate(rows))
    with pytest.warns(
        GrecoWarning, match="1 floor, 1 ceiling, 1 cross-polar ceiling, 2 XPD floors. A negative"
    ):
        masks = from_file(content, "pos.STA", polarization="rhcp")
    expected = [
        (Limit.FLOOR, 31.5, 2),
        (Limit.CEILING, 10, 1),
        (Limit.CROSS, 3, 1),
        (Limit.XPD, 25, 1),
        (Limit.XPD, 27, 1),
    ]
    assert [row[:3] for row in rows_of(masks)] == expected


def test_a_pos_file_for_another_polarisation_says_so(from_file):
    with pytest.warns(GrecoWarning, match='for a beam in RHC.*feed.polarization = "lhcp"'):
        assert rows_of(from_file("1\n0 0 30 1 3 0 0\n", "pos.sta")) == [(Limit.FLOOR, 30, 1, 0, 0)]
    with pytest.raises(InputError, match=r"Change feed\.polarization"):
        from_file("1\n0 0 30 -1 3 0 0\n", "pos.sta")
    with pytest.raises(InputError, match=r"line 2: .*more cross-polar"):
        from_file("1\n0 0 30 -1 7 0 0\n", "pos.sta")


def test_a_real_pos_file_gives_its_floors_and_ceilings(from_file, shared_data):
    content = (shared_data / "coverage" / "scenario2_coverage.sta").read_bytes()
    with pytest.warns(GrecoWarning) as caught:
        masks = from_file(content, "real.sta", polarization="rhcp", across=200.0)
    assert np.bincount(masks.stations(3).kind).tolist() == [98, 299]
    assert "49 stations" in str(caught[0].message)


@pytest.mark.parametrize(
    ("name", "clean"),
    [
        ("d.csv", CLEAN),
        ("d.sta", "2\n0.01 0.02 0.3E+02 1.0 1 0.0 0.0 a\n0.03 0.02 10 -1.0 2 0.0 0.0\n0 end\n"),
        (
            "d.geojson",
            '{"type":"Polygon","coordinates":[[[5,45],[15,45],[15,55],[5,55]],[[8,48],[9,48],[9,49]]]}',
        ),
    ],
    ids=["csv", "sta", "geojson"],
)
@given(
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 3), st.text('0129-.,e[]"\n ', max_size=3)), max_size=3
    )
)
def test_a_damaged_file_gives_stations_or_our_own_error(from_file, name, clean, edits):
    for share, removed, added in edits:
        at = int(share * len(clean))
        clean = clean[:at] + added + clean[at + removed :]
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore", category=GrecoWarning):
        rows = from_file(clean, name, {"min_xpd_db": 20}, platform=EUROPE).stations(2)
        assert len(rows) and np.isfinite([rows.theta, rows.phi, rows.level_db, rows.weight]).all()


def test_only_stations_with_a_floor_are_drawn_as_floors(from_file):
    (outline,) = from_file("u,v,min_gain_dbi,max_gain_dbi\n0,0,30,\n0.1,0,,5\n").outlines()
    assert outline.points[outline.has_floor, 0].tolist() == [0] and len(outline.points) == 2
