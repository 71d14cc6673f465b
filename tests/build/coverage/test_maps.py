"""Footprints as mapping programs save them: contours, labels, layers and shapefiles."""

import io
import json
import shutil
import warnings
import zipfile
from contextlib import suppress

import numpy as np
import pytest
import shapefile
import shapely

from greco_opt.base.errors import GrecoWarning, InputError
from greco_opt.build.coverage.areas import read_map
from greco_opt.spec.bundle import pack, write_bundle
from greco_opt.spec.loader import load_spec, with_changes
from greco_opt.spec.sections.region import FileRegion

pytestmark = pytest.mark.filterwarnings("error::greco_opt.base.errors.GrecoWarning")

WGS84 = (
    'GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],'
    'PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]'
)


def square(west, south, side):
    """Clockwise, and closed."""
    return [[west + side * x, south + side * y] for x, y in ((0, 0), (0, 1), (1, 1), (1, 0), (0, 0))]


ZONE, HOLE, ISLE = square(5, 40, 10), square(8, 43, 4), square(20, 40, 2)


def text(corners):
    return corners if isinstance(corners, str) else " ".join(f"{x},{y},0" for x, y in corners)


def shape(tag, corners):
    return f"<{tag}><coordinates>{text(corners)}</coordinates></{tag}>"


def polygon(shell, *holes):
    inner = "".join(f"<innerBoundaryIs>{shape('LinearRing', hole)}</innerBoundaryIs>" for hole in holes)
    return f"<Polygon><outerBoundaryIs>{shape('LinearRing', shell)}</outerBoundaryIs>{inner}</Polygon>"


def mark(name, *shapes, data=""):
    return f"<Placemark><name>{name}</name>{data}<MultiGeometry>{''.join(shapes)}</MultiGeometry></Placemark>"


def folder(name, *members):
    return f"<Folder><name>{name}</name>{''.join(members)}</Folder>"


def link(href, name="link"):
    return f"<NetworkLink><name>{name}</name><Link><href>{href}</href></Link></NetworkLink>"


def kml(*members):
    return f"<kml><Document>{''.join(members)}</Document></kml>"


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def layer(*features, kind="poly", stem="zone", prj=WGS84, encoding="utf-8"):
    """A shapefile's files by name. Each feature is its parts, its name and its floor."""
    streams = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    with shapefile.Writer(encoding=encoding, **streams) as writer:
        writer.field("NAME", "C", 20)
        writer.field("min_gain_d", "N", 8, 2)
        for parts, name, floor in features:
            writer.null() if parts is None else getattr(writer, kind)(parts)
            writer.record(name, floor)
    files = {f"{stem}.{suffix}": stream.getvalue() for suffix, stream in streams.items()}
    return files | ({f"{stem}.prj": prj.encode()} if prj else {})


@pytest.fixture
def read(tmp_path):
    """The coverage of one file's content, or of the first of several files by name."""

    def build(content, name="a.kml", **keys):
        files = content if isinstance(content, dict) else {name: content}
        for each, data in files.items():
            (tmp_path / each).write_bytes(data.encode() if isinstance(data, str) else data)
        return read_map(FileRegion(kind="file", path=tmp_path / next(iter(files)), **keys), [10.0])

    return build


def area(coverage):
    """In square degrees."""
    return pytest.approx(shapely.union_all([each for _, each in coverage.shapes]).area)


@pytest.mark.parametrize(
    "geometry",
    [
        shape("LineString", ZONE),
        shape("LineString", [*ZONE[:-1], [5.000001, 40]]),
        shape("LineString", ZONE[:3]) + shape("LineString", ZONE[:1:-1]),
        shape("LineString", ZONE) + shape("Point", [[16, 45]]),
        polygon("5,40,0,15,40,0,15,50,0,5,50,0,5,40,0"),
        polygon("5,40,0,15,40,0,15,50,0,5,50,0"),
        polygon("5,40,1, 15,40,2,\n15,50,3, 5,50,4, 5,40,1,"),
        polygon("5,40,15,40,15,50,5,50,5,40"),
        polygon("5,40,10,40,15,40,15,50,5,50,5,40"),
        polygon("5,40,0,10,40,0,15,40,0,15,50,0,5,50,0,5,40,0"),
        polygon("5 40 0 15 40 0 15 50 0 5 50 0 5 40 0"),
        polygon("5 , 40\t15, 40 ,0\n15,50 5,50"),
        polygon(ZONE, "") + polygon("") + shape("LineString", " ") + "<Polygon/><Point/>",
    ],
)
def test_an_outline_is_the_same_area_however_it_is_written(read, geometry):
    coverage = read(kml(mark("zone", geometry)))
    assert area(coverage) == 100 and coverage.stations is None


@pytest.mark.parametrize(
    ("geometry", "message"),
    [
        (shape("LineString", ZONE[:-1]), "line that is open"),
        (polygon("5,5,40,5 15,5,40,5 15,5,50,5 5,5,40,5"), "decimal points"),
        (polygon("5,5,40,5,15,5,40,5,15,5,50,5,5,5,40,5"), "decimal points"),
        (polygon("5,,40 15,40 15,50"), "Found '5,,40'"),
        (polygon("5,40 15,nan 15,50"), "Found '15,nan'"),
        (shape("Point", "5,5,40,5"), "decimal points"),
        (polygon("", HOLE), "fewer than three"),
        (polygon(""), "no polygon and no point"),
    ],
)
def test_an_outline_that_is_open_or_in_doubt_is_refused(read, geometry, message):
    with pytest.raises(InputError, match=message):
        read(kml(mark("zone", geometry)))


@pytest.mark.parametrize("empty", ["", polygon(""), shape("Point", ""), shape("LineString", "")])
def test_an_empty_placemark_is_named_and_passed_over(read, empty):
    with pytest.warns(GrecoWarning, match="'blank': it has no geometry"):
        assert area(read(kml(mark("zone", polygon(ZONE)), mark("blank", empty)))) == 100


def test_closed_lines_are_areas_in_geojson_and_one_inside_another_is_named(read):
    with pytest.warns(GrecoWarning, match="is no hole"):
        lines = {"type": "MultiLineString", "coordinates": [ZONE, HOLE, ISLE, []]}
        assert area(read(json.dumps(lines), "a.json")) == 104


POINT = shape("Point", [[16, 45]])


@pytest.mark.parametrize(
    "label",
    [mark("43 dBW", POINT), mark("-3", POINT), mark("Zone", POINT), folder("Labels", mark("A", POINT))],
)
def test_a_label_beside_a_contour_is_no_station(read, label):
    with pytest.warns(GrecoWarning, match="left out as the label of an area: point"):
        coverage = read(kml(label, mark("zone", polygon(ZONE))))
    assert area(coverage) == 100 and coverage.stations is None


def test_other_points_stay_stations_and_are_named_where_in_doubt(read):
    zone, limit = mark("zone", polygon(ZONE)), '<Data name="min_gain_dbi"><value>30</value></Data>'
    with pytest.warns(GrecoWarning, match="station beside the areas: point 'Boresight'"):
        assert read(kml(folder("With labels", zone, mark("Boresight", POINT)))).stations
    assert read(kml(zone, mark("zone", POINT, data=limit))).stations.labels == ("zone",)
    assert read(kml(zone, mark("-3", POINT)), names=["zone", "-3"]).stations.labels == ("-3",)
    assert read(kml(mark("-3", POINT))).stations.labels == ("-3",)


def test_a_kmz_reads_the_members_that_it_links_to_once_each(read):
    members = {
        "doc.kml": kml(link("Layers\\the%20zone.kml", "North"), link("isle.kmz"), link("./doc.kml")),
        "layers/the zone.kml": kml(mark("zone", polygon(ZONE, HOLE)), link("more.kml"), link("../doc.kml")),
        "layers/more.kml": kml(folder("Far", mark("far", polygon(square(30, 40, 1))))),
        "isle.kmz": zipped({"doc.kml": kml(mark("isle", polygon(ISLE)))}),
    }
    assert len(read(zipped(members), "a.kmz").shapes) == 3
    for names, expected in ((None, 89), (["north"], 85), (["Far"], 1)):
        assert area(read(zipped(members), "a.kmz", names=names)) == expected


@pytest.mark.parametrize("href", ["b.kml", "../b.kml", "{folder}/b.kml", "file://{folder}/b.kml"])
@pytest.mark.parametrize("is_zipped", [False, True])
def test_no_link_leads_out_of_the_file(read, tmp_path, href, is_zipped):
    (tmp_path / "b.kml").write_text(kml(mark("isle", polygon(ISLE))))
    content = kml(mark("zone", polygon(ZONE)), link(href.format(folder=tmp_path)))
    with pytest.warns(GrecoWarning, match="1 NetworkLink left out"):
        assert area(read(zipped({"doc.kml": content}) if is_zipped else content)) == 100


def test_a_member_without_a_link_is_named(read):
    members = {"doc.kml": kml(mark("zone", polygon(ZONE))), "isle.kml": kml(mark("isle", polygon(ISLE)))}
    with pytest.warns(GrecoWarning, match="'isle.kml' left out"):
        assert area(read(zipped(members), "a.kmz")) == 100


@pytest.mark.parametrize("is_zipped", [False, True])
@pytest.mark.parametrize("turn", [1, -1])
def test_a_shapefile_gives_areas_holes_names_and_limits(read, is_zipped, turn):
    rings = [ring[::turn] for ring in (HOLE[::-1], ZONE, square(9, 44, 1))]
    files = layer((rings, "Süd", None), ([ISLE], "Isle", 26.5), encoding="cp1252")
    files = {"a.ZIP": zipped({f"in/{name}": data for name, data in files.items()})} if is_zipped else files
    coverage = read(files)
    assert area(coverage) == 89
    assert next(iter(coverage.limits.levels.values())) == pytest.approx([np.nan, 26.5], nan_ok=True)
    assert area(read(files, names=["süd"])) == 85


def test_the_layers_of_an_archive_are_joined_or_chosen_by_name(read):
    files = layer(([ZONE], "a", None), kind="line") | layer(
        ([[21, 41]], "b", 30), kind="multipoint", stem="sites"
    )
    coverage = read(zipped(files), "a.zip")
    assert area(coverage) == 100 and coverage.stations.coordinates.tolist() == [[21, 41]]
    assert read(zipped(files), "a.zip", names=["Zone"]).stations is None


def test_a_shapefile_follows_its_code_page_and_leaves_out_deleted_records(read):
    files = layer(([ZONE], "gone", 20), ([ISLE], "Крым", 30), encoding="cp1251") | {"zone.cpg": "ANSI 1251"}
    files["zone.dbf"] = files["zone.dbf"].replace(b" gone", b"*gone")
    assert area(read(files)) == 4 and area(read(files, names=["Крым"])) == 4


@pytest.mark.parametrize(("missing", "message"), [("prj", "taken as degrees"), ("dbf", "no names or limits")])
def test_a_missing_sidecar_is_named(read, missing, message):
    files = layer(([ZONE], "a", None), ([ISLE], "b", None))
    del files[f"zone.{missing}"], files["zone.shx"]
    with pytest.warns(GrecoWarning, match=message):
        assert area(read(files)) == 104


@pytest.mark.parametrize(
    ("prj", "message"),
    [
        (f'PROJCS["km_grid",{WGS84},UNIT["km",1000]]', "projected crs.*km_grid"),
        ('LOCAL_CS["site",UNIT["Meter",1]]', "unknown one"),
        (WGS84.replace('"Greenwich",0.0', '"Paris",2.337'), "from Greenwich"),
        (WGS84.replace("0.0174532925199433", "0.0157079632679"), "degrees"),
    ],
)
def test_a_shapefile_that_is_not_in_degrees_is_refused(read, prj, message):
    with pytest.raises(InputError, match=message):
        read(layer(([ZONE], "a", None), prj=prj))


def test_a_damaged_shapefile_is_refused_or_read_and_never_crashes(read):
    files = layer(([ZONE, HOLE[::-1]], "a", 20), (None, "b", None), ([ISLE], "c", 30))
    with pytest.raises(InputError, match="another's"):
        read(files | {"zone.dbf": layer(([ZONE], "a", 20))["zone.dbf"]})
    random = np.random.default_rng(0)
    for name in ("zone.shp", "zone.shx", "zone.dbf"):
        for end in range(1, len(files[name]) - 2, 23):
            with pytest.raises(InputError):
                read(files | {name: files[name][:end]})
        for _ in range(40):
            content = bytearray(files[name])
            content[random.integers(len(content))] = random.integers(256)
            with warnings.catch_warnings(action="ignore"), suppress(InputError):
                read(files | {name: bytes(content)})


def test_sidecars_travel_with_a_spec_and_never_join_another_shapefile(specs, tmp_path):
    layers = {"one": layer(([ZONE], "a", 20)), "two": layer(([ZONE], "a", 20), prj=None)}
    for name, files in layers.items():
        (tmp_path / name).mkdir()
        for each, content in files.items():
            (tmp_path / name / each.replace("dbf", "DBF")).write_bytes(content)
    masks = [
        {"name": name, "min_gain_dbi": 20, "region": {"kind": "file", "path": tmp_path / name / "zone.shp"}}
        for name in ("one", "two", "one")
    ]
    masks[2]["name"] = "again"
    spec = with_changes(
        load_spec(specs / "flat_top.toml"), {"mask": masks, "platform": {"longitude_deg": 10}}
    )
    packed = pack(spec)
    for _ in range(2):
        write_bundle(spec, tmp_path / "run")
    shutil.rmtree(tmp_path / "one")
    expected = layers["one"] | {f"2-{name}": content for name, content in layers["two"].items()}
    assert {path.name: path.read_bytes() for path in (tmp_path / "run/inputs").iterdir()} == expected
    assert pack(load_spec(tmp_path / "run/spec.toml")) == packed


def shuffled(count):
    angles = np.random.default_rng(0).permutation(count) * 2 * np.pi / count
    return np.column_stack([10 + 5 * np.cos(angles), 45 + 5 * np.sin(angles)]).tolist()


def cells(count):
    return [square(5.1 + 0.06 * (i % 150), 40.1 + 0.06 * (i // 150), 0.03) for i in range(count)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: kml(mark("a", polygon(shuffled(2000)))), "cross each other over 50,000 times"),
        (lambda: kml(mark("a", polygon(ZONE)), mark("b", polygon(shuffled(2000)))), "over 50,000 times"),
        (lambda: kml(mark("a", polygon(ZONE[:-1] * 2000))), "2,000,000 pairs"),
        (lambda: kml(mark("a", polygon(ZONE, *cells(10_001)))), "10,000 holes"),
        (lambda: kml("<a/>" * 1_000_000), "1,000,000 tags"),
        (lambda: kml("<a>" * 200 + "</a>" * 200), "nested over 100"),
        (lambda: kml("<Placemark/>" * 100_001), "100,000 placemarks"),
        (lambda: kml(mark("a", polygon("5,40 " * 2_500_001))), "5,000,000 numbers"),
        (lambda: " " * 50_000_001, "unzips to more than 50 MB"),
    ],
    ids=range(9),
)
def test_a_small_archive_that_would_cost_minutes_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(zipped({"doc.kml": content()}), "a.kmz")


def test_tangles_are_refused_in_tables_and_specs_too(masks_of, tmp_path):
    (tmp_path / "a.csv").write_text("lon,lat\n" + "".join(f"{x},{y}\n" for x, y in shuffled(1000)))
    for keys in ({"path": tmp_path / "a.csv"}, {"lon_lat_deg": shuffled(1000)}):
        with pytest.raises(InputError, match="over 50,000 times"):
            mask = {"min_gain_dbi": 20, "region": {"kind": "polygon", **keys}}
            masks_of(mask, platform={"longitude_deg": 10})


def test_holes_that_polygons_make_together_count_too(masks_of, tmp_path):
    rows = [shapely.box(5, 40 + i / 12, 15, 40.04 + i / 12) for i in range(105)]
    columns = [shapely.box(5.1 + i / 12, 39, 5.14 + i / 12, 50) for i in range(105)]
    (tmp_path / "a.json").write_text(shapely.to_geojson(shapely.MultiPolygon(rows + columns)))
    with pytest.raises(InputError, match="10,000 separate areas and holes"):
        mask = {"min_gain_dbi": 20, "region": {"kind": "file", "path": tmp_path / "a.json"}}
        masks_of(mask, platform={"longitude_deg": 10})
