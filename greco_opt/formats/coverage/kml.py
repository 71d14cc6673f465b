"""KML, and its zipped form KMZ, as Google Earth and GIS programs write them."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from greco_opt.base.arrays import Floats
from greco_opt.base.errors import InputError, warn
from greco_opt.base.reading import note_reading
from greco_opt.base.words import counted
from greco_opt.formats.coverage.features import MAX_FEATURES, MAX_RINGS, Feature, check_count, names_in
from greco_opt.formats.coverage.kml_coordinates import number_count, parse_coordinates
from greco_opt.formats.coverage.kml_tree import read_kml_tree
from greco_opt.formats.text.numbers import quoted

MAX_NUMBERS = 5_000_000

_UNREAD = ("NetworkLink", "GroundOverlay", "Model")
# Every placemark in a folder is searched by that name.
_MAX_FOLDER_NAME = 200


def read_kml(path: Path) -> list[Feature]:
    """A feature for each Placemark, which also goes by the names of its folders. Nothing is fetched.

    Raises:
        InputError: The file is not XML or a sound KMZ archive, or is past a limit.
    """
    root = read_kml_tree(path)
    counts = Counter(element.tag for element in root.iter())
    check_count(path, counts["Placemark"], MAX_FEATURES, "placemarks")
    check_count(
        path,
        sum(counts[tag] for tag in ("LinearRing", "LineString", "Point")),
        MAX_FEATURES,
        "rings, lines and points",
    )
    numbers = sum(number_count(element.text or "") for element in root.iter("coordinates"))
    check_count(path, numbers, MAX_NUMBERS, "numbers in its coordinates")
    unread = [counted(counts[tag], tag) for tag in _UNREAD if counts[tag]]
    if unread:
        warn(f"{path}: {', '.join(unread)} left out. Save any coverage in them as polygons in this file.")
    note_reading(path, ignored=unread)
    return [_feature(*each, f"{path}, placemark", number) for number, each in enumerate(_placemarks(root), 1)]


def _placemarks(root: Element) -> Iterator[tuple[Element, tuple[str, ...], bool]]:
    """Each Placemark in the file's order, the names of its folders, and whether it is switched off."""
    waiting: list[tuple[Element, tuple[str, ...], bool]] = [(root, (), False)]
    while waiting:
        element, folders, is_hidden = waiting.pop()
        is_hidden |= _text(element, "visibility") in ("0", "false")
        if element.tag == "Placemark":
            yield element, folders, is_hidden
        else:
            folders = (*filter(None, [_text(element, "name")[:_MAX_FOLDER_NAME]]), *folders[:20])
            waiting += [
                (child, folders, is_hidden)
                for child in reversed(element)
                if len(child) or child.tag == "Placemark"
            ]


def _feature(
    placemark: Element, folders: tuple[str, ...], is_hidden: bool, where: str, number: int
) -> Feature:
    stated = [(tag, _text(placemark, tag)) for tag in ("name", "description")]
    stated += [(data.get("name", ""), _text(data, "value")) for data in placemark.iter("Data")]
    stated += [(data.get("name", ""), (data.text or "").strip()) for data in placemark.iter("SimpleData")]
    properties = {key: value for key, value in reversed(stated) if value}
    names = names_in(properties)
    feature = Feature(f"{where} {quoted(names[0]) if names else number}", (*names, *folders), properties)
    feature.has_lines = placemark.find(".//Track") is not None
    if is_hidden:
        feature.caveats.append("it is switched off in the file, and is used all the same")
    try:
        _add_geometry(feature, placemark)
    except InputError as error:
        feature.fault = error
    return feature


def _add_geometry(feature: Feature, placemark: Element) -> None:
    free_rings = dict.fromkeys(placemark.iter("LinearRing"))
    for polygon in placemark.iter("Polygon"):
        holes = dict.fromkeys(polygon.findall("innerBoundaryIs/LinearRing"))
        check_count(feature.where, len(holes), MAX_RINGS, "holes")
        shells = [ring for ring in polygon.iter("LinearRing") if ring in free_rings and ring not in holes]
        if len(shells) != 1 and "".join(_text(each, ".") for each in polygon.iter("coordinates")):
            raise InputError(f"{feature.where}: a Polygon needs one outerBoundaryIs. Export it again.")
        feature.add_polygon([_places(ring, feature) for ring in (*shells, *holes)])
        for ring in (*shells, *holes):
            free_rings.pop(ring, None)
    for ring in free_rings:
        feature.add_polygon([_places(ring, feature)])
    feature.add_lines([_places(line, feature) for line in placemark.iter("LineString")])
    # Beside a polygon, a point only carries the label.
    if not feature.polygons:
        feature.points += filter(len, (_places(point, feature) for point in placemark.iter("Point")))
    elif placemark.find(".//Point") is not None:
        feature.properties["label point"] = "beside a polygon"


def _places(geometry: Element, feature: Feature) -> Floats:
    text = " ".join(_text(each, ".") for each in geometry.findall("coordinates"))
    rows = parse_coordinates(text, feature.where)
    return feature.checked(rows[:, :2], rows[:, 2].max(initial=0))


def _text(element: Element, tag: str) -> str:
    return (element.findtext(tag) or "").strip()
