import json

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from greco_opt.base.errors import GrecoWarning, InputError
from greco_opt.base.limits import Limit
from greco_opt.formats.coverage.geojson import read_geojson, write_geojson
from greco_opt.mask.earth.contours import contour_features, earth_grid
from greco_opt.mask.earth.countries import all_outlines, country
from greco_opt.mask.earth.view import EarthView
from greco_opt.spec.loader import load_spec

pytestmark = pytest.mark.filterwarnings("error::greco_opt.base.errors.GrecoWarning")

AMERICA = {"longitude_deg": -101, "aim_lon_lat_deg": [-97, 38]}
EUROPE = {"longitude_deg": 19.2, "aim_lon_lat_deg": [10, 50]}
PACIFIC = {"longitude_deg": 180}


def floor(**region):
    return {"min_gain_dbi": 20, "region": region}


def ring(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def holds(masks, *places):
    x, y, z = masks.earth.directions(np.array(places, float)).T
    return np.isfinite(masks.limits(np.arccos(z), np.arctan2(y, x), 0)[Limit.FLOOR]).tolist()


@pytest.fixture
def from_geojson(masks_of, tmp_path):
    def build(document, platform, **options):
        path = tmp_path / "area.GeoJSON"
        path.write_text(json.dumps(document))
        return masks_of(floor(kind="file", path=path, **options), platform=platform)

    return build


def test_directions_match_textbook_wgs84_with_x_east_and_y_south():
    longitude, latitude = np.radians([25.0, 47.0])
    squared_eccentricity = 6.69437999014e-3
    normal = 6378.137 / np.sqrt(1 - squared_eccentricity * np.sin(latitude) ** 2)
    east, north = (
        normal * np.cos(latitude) * np.sin(longitude),
        normal * (1 - squared_eccentricity) * np.sin(latitude),
    )
    expected = np.array([east, -north, 42164.17 - normal * np.cos(latitude) * np.cos(longitude)])
    x, y, z = expected / np.linalg.norm(expected)
    place = np.array([35.0, 47.0])
    assert EarthView(longitude_deg=10).directions(place) == pytest.approx([x, y, z], abs=1e-10)
    assert EarthView(longitude_deg=10, rotation_deg=90).directions(place) == pytest.approx([y, -x, z])


@given(st.floats(-180, 180), st.floats(-55, 55), st.floats(-55, 55))
def test_a_place_comes_back_from_its_direction(satellite, east, latitude):
    view = EarthView(longitude_deg=satellite, aim_lon_lat_deg=(satellite + 9, 30), rotation_deg=20)
    place = np.array([satellite + east, latitude])
    assert view.places(view.directions(place)) == pytest.approx(place, abs=1e-7)
    assert np.isnan(view.places(np.array([[0.6, 0, 0.8], [0, 0, -1]]))).all()


def test_the_united_states_lands_on_the_conus_polygon(masks_of, specs):
    masks = masks_of(floor(kind="countries", names=["United States"], mainland=True), platform=AMERICA)
    [line] = masks.outlines()[0].lines
    stated = shapely.LinearRing(load_spec(specs / "conus.toml").mask[0].region.uv)
    assert shapely.hausdorff_distance(shapely.LinearRing(line[:, :2]), stated, densify=0.1) < 0.001


@pytest.mark.parametrize(
    ("names", "place"),
    [
        (["USA", "us", "U.S.A.", "the United States of America"], (-100, 40)),
        (["France", "FR", "fra"], (2, 47)),
        (["Cote d'Ivoire", "Ivory Coast", "CIV"], (-5, 7)),
        (["UK", "GB"], (-1, 52)),
        (["Singapore", "SG"], (103.82, 1.35)),
        (["Malta"], (14.44, 35.89)),
        (["Bahrain"], (50.55, 26.05)),
        (["St. Lucia", "Saint Lucia"], (-60.97, 13.9)),
        (["Malaysia"], (101.7, 3.1)),
        (["Namibia", "NA"], (17, -22)),
    ],
)
def test_countries_are_found_by_name_or_code(names, place):
    assert all(country(name, True, "").contains(shapely.Point(place)) for name in names)


def test_the_shipped_outlines_are_valid_and_keep_islands_and_holes():
    assert shapely.is_valid(all_outlines()).all()
    assert country("Spain", False, "").contains(shapely.Point(-16.6, 28.25))
    assert not country("Spain", True, "").contains(shapely.Point(-16.6, 28.25))
    assert not country("South Africa", True, "").contains(shapely.Point(28.2, -29.6))


@pytest.mark.parametrize(
    ("typed", "meant"), [("Germny", "'Germany'"), ("Korea", "'South Korea'"), ("Brasil", "'Brazil'")]
)
def test_an_unknown_country_suggests_the_nearest_names(masks_of, typed, meant):
    with pytest.raises(InputError, match=f"'{typed}' is not a known country. Did you mean .*{meant}"):
        masks_of(floor(kind="countries", names=[typed]), platform=EUROPE)


def test_a_region_over_the_horizon_is_refused_and_one_partly_over_is_clipped(masks_of):
    with pytest.raises(InputError, match=r"'Japan' is over the horizon of a satellite at 19\.2° E"):
        masks_of(floor(kind="countries", names=["France", "Japan"]), platform=EUROPE)
    with pytest.warns(GrecoWarning, match=r"part of 'Russia' \(\d\d%\) is over the horizon"):
        masks = masks_of(floor(kind="countries", names=["Russia"]), platform=EUROPE)
    rim = np.vstack(masks.outlines()[0].lines) @ masks.earth.directions(np.array([19.2, 0]))
    assert np.degrees(np.arccos(rim.min())) == pytest.approx(8.69, abs=0.02)
    assert holds(masks, (37.6, 55.7), (21, 52)) == [True, False]


def test_swapped_longitude_and_latitude_are_named(masks_of):
    def polygon(corners):
        return floor(kind="polygon", lon_lat_deg=np.array(corners)[:, ::-1])

    with pytest.raises(InputError, match="swapped"):
        masks_of(polygon(ring(-120, 30, -80, 45)), platform=AMERICA)
    with pytest.raises(InputError, match=r"over the horizon.*swapped"):
        masks_of(polygon(ring(-88, 30, -80, 45)), platform=AMERICA)
    with pytest.warns(GrecoWarning, match="swapped in .*the region"):
        masks_of(polygon(ring(5, 47, 15, 55)), platform=EUROPE)
    with pytest.raises(InputError, match=r"aim_lon_lat_deg.*over the horizon.*swapped"):
        masks_of(platform=AMERICA | {"aim_lon_lat_deg": [38, -87]})
    with pytest.warns(GrecoWarning, match=r"swapped in platform\.aim_lon_lat_deg:"):
        masks_of(floor(kind="countries", names=["DE"]), platform=EUROPE | {"aim_lon_lat_deg": [50, 10]})


def test_geojson_keeps_holes_parts_and_points(from_geojson):
    geometries = [
        {
            "type": "MultiPolygon",
            "coordinates": [[ring(0, 40, 20, 55), ring(8, 45, 12, 50)], [ring(25, 35, 28, 38)]],
        },
        {"type": "Point", "coordinates": [-9, 38.7, 120.0]},
    ]
    masks = from_geojson({"type": "GeometryCollection", "geometries": geometries}, EUROPE)
    assert holds(masks, (4, 47), (10, 47), (26, 36), (22, 39), (-9, 38.7)) == [True, False, True, False, True]


@pytest.mark.parametrize(
    "polygons",
    [
        [[ring(170, -10, 180, 10)], [ring(-180, -10, -170, 10)]],
        [[ring(170, -10, -170, 10)]],
        [[ring(170, -10, 190, 10)]],
        [[[[170, -10], [180, -10], [-180, -10], [-170, -10], [-170, 10], [-180, 10], [180, 10], [170, 10]]]],
    ],
)
def test_every_way_of_crossing_the_antimeridian_gives_one_area(from_geojson, polygons):
    masks = from_geojson({"type": "MultiPolygon", "coordinates": polygons}, PACIFIC)
    assert len(masks.outlines()[0].lines) == 1
    assert holds(masks, (175, 0), (180, 0), (-175, 0), (165, 0), (-165, 0)) == [True] * 3 + [False] * 2


def test_a_band_round_the_globe_is_taken_as_it_stands(from_geojson):
    with pytest.warns(GrecoWarning, match="horizon"):
        masks = from_geojson({"type": "Polygon", "coordinates": [ring(-180, -10, 180, 10)]}, PACIFIC)
    assert holds(masks, (130, 0), (-130, 0), (180, 20)) == [True, True, False]


def test_features_are_chosen_by_name(from_geojson):
    def feature(name, *rings):
        geometry = {"type": "MultiPolygon", "coordinates": [[each] for each in rings]}
        return {"type": "Feature", "properties": {"NAME": name}, "geometry": geometry}

    features = [
        feature("West", ring(0, 40, 1, 41), ring(5, 45, 15, 55)),
        feature("East", ring(20, 45, 25, 50)),
    ]
    document = {"type": "FeatureCollection", "features": features}
    masks = from_geojson(document, EUROPE, names=["west"], mainland=True)
    assert holds(masks, (10, 50), (0.5, 40.5), (22, 47)) == [True, False, False]
    with pytest.raises(InputError, match=r"no feature named 'Wset'\. Did you mean 'West'"):
        from_geojson(document, EUROPE, names=["Wset"])


@pytest.mark.parametrize(
    ("kind", "coordinates", "message"),
    [
        (
            "Polygon",
            [[[0, 40], [10, 50], [10, 40], [0, 50]]],
            r"crosses itself at \(longitude, latitude\) = \(5, 45\)",
        ),
        ("Polygon", [ring(0, 40, 10, 50), ring(20, 40, 25, 45)], "hole .* is not inside"),
        ("LineString", ring(0, 40, 10, 50)[:-1], "is a line"),
        ("Polygon", [], "no polygon and no point"),
    ],
)
def test_geojson_that_is_no_area_is_refused_with_its_cause(from_geojson, kind, coordinates, message):
    with pytest.raises(InputError, match=message):
        from_geojson({"type": kind, "coordinates": coordinates}, EUROPE)


@pytest.mark.parametrize(("name", "longitude"), [("USA", -101), ("FJI", 180), ("ZAF", 20), ("SDN", 20)])
def test_natural_earths_own_file_agrees_with_the_shipped_outlines(masks_of, shared_data, name, longitude):
    path, platform = (
        shared_data / "coverage" / "ne_110m_admin_0_countries.geojson",
        {"longitude_deg": longitude},
    )
    own = masks_of(floor(kind="countries", names=[name], mainland=True), platform=platform)
    theirs = masks_of(floor(kind="file", path=path, names=[name], mainland=True), platform=platform)
    shape = own.parts[0].region.shape
    assert (shape ^ theirs.parts[0].region.shape).area < 0.01 * shape.area


def test_the_worst_place_is_given_on_the_map(masks_of):
    masks = masks_of(floor(kind="polygon", lon_lat_deg=ring(175, 0, -160, 10)), platform=PACIFIC)
    [found] = masks.assess(lambda theta, phi, index: (1 - theta, theta)).masks
    assert (found.longitude_deg, found.latitude_deg) == pytest.approx((-160, 10), abs=1e-6)


def test_coastlines_are_in_view_and_do_not_follow_the_limb():
    view = EarthView(longitude_deg=-101)
    lines = view.coastlines()
    places = view.places(np.vstack(lines))
    assert np.isfinite(places).all()
    assert np.hypot(*(places - (-80.4, 25.2)).T).min() < 0.3
    assert max(np.linalg.norm(np.diff(line, axis=0), axis=1).max() for line in lines) < 0.007


def test_contours_are_valid_geojson_across_the_antimeridian_and_the_limb(tmp_path):
    view = EarthView(longitude_deg=170, aim_lon_lat_deg=(178, 20))
    u, v = earth_grid(view, 0.03)
    radius = np.hypot(*np.meshgrid(u, v))
    gain = 30 - 3 * ((radius - 0.04) / 0.02) ** 2
    write_geojson(
        tmp_path / "c.geojson", contour_features(view, u, v, gain, [27, 40, -900], frequency_ghz=12)
    )
    whole, band = json.loads((tmp_path / "c.geojson").read_text())["features"]
    assert band["properties"] == {"gain_dbi": 27, "frequency_ghz": 12}
    assert len(read_geojson(tmp_path / "c.geojson")) == 2

    whole, band = (shapely.geometry.shape(feature["geometry"]) for feature in (whole, band))
    for shape in (whole, band):
        assert shape.is_valid and all(part.exterior.is_ccw for part in shape.geoms)
        assert shape.bounds[::2] == (-180, 180)
    assert whole.bounds[3] == pytest.approx(81.33, abs=0.05)
    assert not band.contains(shapely.Point(178, 20))
    edge = shapely.get_coordinates(band)
    off_axis = np.hypot(*view.directions(edge)[:, :2].T)
    assert np.abs(off_axis - 0.04) == pytest.approx(0.02, abs=2e-4)
