"""What real files of stations and areas hold is honoured, or named."""

import io
import json
import zipfile

import numpy as np
import pytest

from greco_opt.base.errors import GrecoWarning, InputError
from greco_opt.base.limits import Limit
from greco_opt.base.reading import collecting_readings

pytestmark = pytest.mark.filterwarnings("error::greco_opt.base.errors.GrecoWarning")

NAN = np.nan
SQUARE = [[0, 40], [20, 40], [20, 55], [0, 55], [0, 40]]
HOLE = [[8, 45], [12, 45], [12, 50], [8, 50], [8, 45]]
ISLE = [[25, 35], [28, 35], [28, 38], [25, 35]]
PROBES = (4, 47), (10, 47), (27, 36), (22, 39)


@pytest.fixture
def read(masks_of, tmp_path):
    def build(content, name="s.csv", level=20, kind="file", frequencies_ghz=(10,), **region):
        content = json.dumps(content) if isinstance(content, dict) else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        mask = {"min_gain_dbi": level, "region": {"kind": kind, "path": tmp_path / name, **region}}
        return masks_of(mask, platform={"longitude_deg": 10}, frequencies_ghz=frequencies_ghz)

    return build


def places(masks):
    return masks.earth.places(masks.outlines()[0].points)


def floors(masks, *at, channel=0):
    x, y, z = masks.earth.directions(np.array(at, float)).T
    found = masks.limits(np.arccos(z), np.arctan2(y, x), channel).get(Limit.FLOOR, np.full(len(at), NAN))
    return pytest.approx(found.tolist(), nan_ok=True)


def feature(kind, coordinates, **properties):
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": kind, "coordinates": coordinates},
    }


def collection(*features, **members):
    return {"type": "FeatureCollection", "features": features, **members}


@pytest.mark.parametrize(
    "content",
    [
        "name,lat,N/S,lon,E/W\nA,38.5,S,9.25,W",
        "lat,dir,lon,dir\n38.5,south,9.25,West",
        "lat,,lon,x\n38.5,S,9.25,W",
        "Hemisphere,lat,lon\nSW,38.5,9.25",
        "lat,lon,lat_hem,lon_hem\n-38.5,-9.25,S,W",
        "lat,lon\n38.5S,9.25° W",
        "lat;lon\nS 38,5;W9,25",
        'lat,lon\n"38°30\'00""S",9°15′W',
        "lat,lon\n-38:30:00,-9 15",
        "lat,lon\n38d30m00sS,9d15m0s W",
        "Longitude (°E),Latitude (°N)\n-9.25,-38.5",
        "Longitude (°W),Latitude [deg S]\n9.25,38.5",
        "West longitude,lat_S\n9.25,38.5",
        "lon (positive west),lat (degrees_north)\n9.25,-38.5",
        "lon (E+/W-),lat (N+/S-)\n-9.25,-38.5",
        "lon (W+/E-),lat (+S/-N)\n9.25,38.5",
        "lon (+E -W),lats\n-9.25,-38.5",
        "lon,lat\n°W,°S\n9.25,38.5",
        "lat_deg,lat_min,lat_sec,NS,lon_deg,lon_min,lon_sec,EW\n38,30,0,S,9,14,59.9999,W",
        "lat_deg,lat_min,lon_deg,lon_min\n-38,30,-9,15",
        f"lon (rad),lat (rad)\n{np.radians(-9.25)},{np.radians(-38.5)}",
        "id,name,country,Altitude (m),lon,lat\n1,A,XX,30,-9.25,-38.5",
    ],
)
def test_a_place_is_the_same_however_its_hemisphere_is_written(read, content):
    assert places(read(content)) == pytest.approx(np.array([[-9.25, -38.5]]), abs=1e-6)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lat,lon,E/W\n38,-9,E", "negative, and marked east"),
        ("lat,lon,E/W\n38,9E,W", "opposite hemispheres"),
        ("lat,lon,E/W\n38,9,O", "names no hemisphere"),
        ("lat,lon\n38E,9N", "not a longitude"),
        ("lat,lon\n38 61,9", "not a latitude"),
        ("lat,lon (°W)\n38,-9", "either side"),
        ("lat,lon (grad)\n38,9", "unit .* is not known"),
        ("lat,lat_min,lon\n38.2,30,9", "whole degrees"),
        ("lat,lon,weight (dB)\n38,9,3", "plain factor"),
        ("lat,lon,freq (THz)\n38,9,10", "Use GHz"),
        ("u (mrad),v (mrad)\n0.1,0.2", "direction cosines"),
        ("theta (deg),phi\nrad,rad\n0.1,0.2", "has rad under it"),
    ],
)
def test_a_table_that_could_mean_two_things_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "named"),
    [
        ("lat,lon,radius_km\n38,9,300", "radius_km"),
        ("lat,lon,enabled\n38,9,no", "enabled"),
        ("Side,name,lat,lon\nWest,A,38,9", "Side"),
        ("# longitude positive west\nlat,lon\n38,9", "positive west"),
    ],
)
def test_what_might_matter_and_is_not_used_is_named(read, content, named):
    with pytest.warns(GrecoWarning, match=named), collecting_readings() as readings:
        assert places(read(content)) == pytest.approx(np.array([[9, 38]]))
    assert named in readings[0].ignored[0] and "column 'lat'" in readings[0].used


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1\n0 0 30 1 1 0 0\n0\n1\n0.1 0 30 1 1 0 0\n", "ends the file, which leaves out 1 station"),
        ("1\n0 0 30 1 13 0 0\n", "ipol 13"),
    ],
)
def test_a_pos_file_names_what_it_cannot_honour(read, content, message):
    with pytest.warns(GrecoWarning, match=message):
        assert len(read(content, "s.sta").stations(1)) == 1


def test_a_point_keeps_its_own_limit_weight_and_name(read):
    core = feature("Point", [4.84, 45.76], name="core", weight=2, **{"Min gain (dBi)": "45"})
    masks = read(collection(core, feature("MultiPoint", [[0, 0], [1, 1]])), "z.geojson", 25)
    [found] = masks.assess(lambda theta, phi, channel: (np.full(len(theta), 100), theta)).masks
    assert (found.station, found.worst_margin_db, found.weight) == ("core", pytest.approx(-5), 2)
    assert floors(masks, (0, 0), (1, 1)) == [25, 25]


def test_a_polygon_keeps_its_own_limit_and_frequency(read):
    inner = feature("Polygon", [HOLE], min_gain_dbi=30, frequency="12000 MHz")
    document = collection(feature("Polygon", [SQUARE]), inner, properties={"min_gain_dbi": 22})
    masks = read(document, "z.json", None, frequencies_ghz=[10, 12])
    assert floors(masks, *PROBES) == [22, 22, NAN, NAN]
    assert floors(masks, *PROBES, channel=1) == [22, 30, NAN, NAN]
    with pytest.raises(InputError, match="feature 1: the polygon has no limit"):
        read(collection(feature("Polygon", [SQUARE]), inner), "z.json", None, frequencies_ghz=[12])


@pytest.mark.parametrize("key", ["EIRP", "radius", "level", "minGainDb2", "polarisation", "floor"])
def test_a_property_that_might_be_a_limit_is_named(read, key):
    with pytest.warns(GrecoWarning, match=f"property '{key}'"):
        read(feature("Point", [4, 45], stroke="red", **{key: 3}), "z.json")


@pytest.mark.parametrize(
    ("crs", "expected"),
    [
        ({"properties": {"name": "urn:ogc:def:crs:EPSG::4674"}}, [10, 50]),
        ({"properties": {"name": "urn:ogc:def:crs:EPSG:9.8.15:7844"}}, [10, 50]),
        ({"properties": {"name": "http://www.opengis.net/def/crs/EPSG/0/6668"}}, [10, 50]),
        ({"type": "EPSG", "properties": {"code": 4283}}, [10, 50]),
        ({"properties": {"name": "EPSG:4807"}}, [9 + 2.337229, 45]),  # Grads from Paris.
    ],
)
def test_any_geographic_system_gives_degrees_from_greenwich(read, crs, expected):
    assert places(read(feature("Point", [10, 50]) | {"crs": crs}, "z.json"))[0] == pytest.approx(expected)


def test_one_flawed_feature_does_not_refuse_the_others(read):
    bow_tie = feature("Polygon", [[[0, 0], [10, 10], [10, 0], [0, 10]]], name="Tie")
    sound, broken = feature("Polygon", [SQUARE], name="Sound"), feature("Polygon", [SQUARE[:2]])
    assert floors(read(collection(bow_tie, broken, sound), "z.json", names=["Sound"]), (4, 47)) == [20]
    with pytest.warns(GrecoWarning, match="'Tie': the polygon crosses itself"):
        masks = read(collection(bow_tie, sound), "z.json")
    assert floors(masks, (4, 47), (1, 5), (9, 5), (5, 1)) == [20, 20, 20, NAN]


def ring(corners):
    text = "\n".join(f"{x}, {y},0" for x, y in corners)
    return f"<LinearRing><coordinates>{text}</coordinates></LinearRing>"


KML = f"""<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder><name>Süd</name>
<Placemark><name>Main</name><gx:balloonVisibility>1</gx:balloonVisibility>
<Polygon><outerBoundaryIs>{ring(SQUARE)}</outerBoundaryIs>
<innerBoundaryIs>{ring(HOLE)}</innerBoundaryIs></Polygon></Placemark></Folder>
<Placemark><ExtendedData><Data name="min_gain_dbi"><value>26.5</value></Data></ExtendedData>
<MultiGeometry><Point><coordinates>22,39</coordinates></Point>
<Polygon><outerBoundaryIs>{ring(ISLE)}</outerBoundaryIs></Polygon></MultiGeometry></Placemark>
</Document></kml>"""


def zipped(text):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", text)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "name"),
    [(KML, "a.kml"), (KML.encode("utf-16"), "a.KML"), (zipped(KML), "a.kmz")],
    ids=range(3),
)
def test_kml_gives_polygons_holes_and_limits(read, content, name):
    assert floors(read(content, name), *PROBES) == [20, NAN, 26.5, NAN]
    assert floors(read(content, name, names=["sud"]), *PROBES) == [20, NAN, NAN, NAN]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<Folder>", "<NetworkLink/><Folder>", "1 NetworkLink left out"),
        ("<Folder>", "<Folder><visibility>0</visibility>", "'Main': it is switched off"),
        ("Main", "48 dBW", "a level in its name"),
    ],
)
def test_kml_names_what_it_does_not_honour(read, old, new, message):
    with pytest.warns(GrecoWarning, match=message):
        read(KML.replace(old, new), "a.kml")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (KML[:300], "this is not KML"),
        ('<!DOCTYPE k [<!ENTITY a "b">]><kml/>', "entities"),
        (KML.replace("25, 35,0", "25,5,35,5,0"), "decimal points"),
        (zipped(KML)[:99], "damaged"),
    ],
    ids=range(4),
)
def test_faulty_kml_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, "a.kml")


def rows(corners, *more):
    return "".join(",".join(map(str, [*corner, *more])) + "\n" for corner in corners)


def test_rings_in_a_table_are_told_apart_by_a_column_or_by_closing(read):
    named = "lon,lat,ring_id,hole,floor\n" + rows(SQUARE[:-1], 1, 0, "") + rows(HOLE, 2, 1, "")
    assert floors(read(named + rows(ISLE, 3, 0, 26), kind="polygon"), *PROBES) == [20, NAN, 26, NAN]
    with pytest.warns(GrecoWarning, match="read as 2 polygons"):
        assert floors(read("lon,lat\n" + rows(SQUARE) + rows(ISLE)), *PROBES) == [20, 20, 20, NAN]
    assert floors(read("lon,lat\n" + rows(SQUARE[:-1])), (4, 47), (0, 40)) == [NAN, 20]


def test_stations_that_repeat_their_first_and_enclose_nothing_stay_stations(read):
    with pytest.warns(GrecoWarning, match="read as stations"):
        masks = read("lon,lat\n" + rows([[0, 40], [9, 50], [9, 40], [0, 50], [0, 40]]))
    assert len(places(masks)) == 4


def test_a_ring_follows_its_order_column_and_may_be_in_u_and_v(read):
    masks = read("u,v,order\n0,0,1\n0.1,0.1,3\n0.1,0,2\n0,0.1,4\n", kind="polygon")
    assert masks.members[0].region.solid_angle == pytest.approx(0.01, rel=0.01)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("u,v,floor\n0,0,1\n0.1,0,2\n0,0.1,1\n", "line 3: a limit.* changes along a ring"),
        ("u,v\n0,0\n0.1,0\n", "fewer than three"),
        ("u,v,hole\n0,0,1\n0.1,0,1\n0,0.1,1\n", "in no ring"),
        ("u,v,ring\n0,0,a\n0.1,0,a\n0,0.1,a\n0.2,0.2,b\n", "line 5: .*fewer than three"),
    ],
)
def test_a_faulty_ring_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, kind="polygon")
