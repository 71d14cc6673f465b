"""Writes gain contours as KML."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from greco_opt.base.arrays import Floats
from greco_opt.formats.coverage.footprint import Footprint

_NAMESPACE = "http://www.opengis.net/kml/2.2"
_NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
# As alpha, blue, green and red: from yellow at the highest level to red at the lowest.
_COLOR = "ff00{green:02x}ff"


def kml_bytes(title: str, footprints: Sequence[Footprint]) -> bytes:
    """A folder for each footprint, with a placemark for its peak and for each level.

    No line may cross the antimeridian.
    """
    root = Element("kml", xmlns=_NAMESPACE)
    document = _named(root, "Document", title)
    for footprint in footprints:
        folder = _named(document, "Folder", footprint.name)
        peak = _named(folder, "Placemark", f"Peak, {footprint.peak_dbi:z.2f} dBi")
        _add_gain(peak, footprint.peak_dbi)
        _add_coordinates(SubElement(peak, "Point"), footprint.peak_place[None])
        for rank, (level, lines) in enumerate(footprint.contours.items()):
            mark = _named(folder, "Placemark", f"{level:zg} dBi")
            style = SubElement(SubElement(mark, "Style"), "LineStyle")
            SubElement(style, "color").text = _COLOR.format(green=255 - 255 * rank // len(footprint.contours))
            SubElement(style, "width").text = "2"
            _add_gain(mark, level)
            parts = SubElement(mark, "MultiGeometry")
            for line in lines:
                string = SubElement(parts, "LineString")
                SubElement(string, "tessellate").text = "1"
                _add_coordinates(string, line)
    indent(root, " ")
    return tostring(root, "utf-8", xml_declaration=True) + b"\n"


def _named(parent: Element, tag: str, name: str) -> Element:
    element = SubElement(parent, tag)
    SubElement(element, "name").text = _NOT_XML.sub("\ufffd", name)
    return element


def _add_gain(mark: Element, gain_dbi: float) -> None:
    data = SubElement(SubElement(mark, "ExtendedData"), "Data", name="gain_dbi")
    SubElement(data, "value").text = f"{gain_dbi:zg}"


def _add_coordinates(geometry: Element, places: Floats) -> None:
    SubElement(geometry, "coordinates").text = " ".join(f"{east:z.4f},{north:z.4f}" for east, north in places)
