"""KML, also zipped as KMZ: the placemarks of all folders."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from locbb.errors import InputError
from locbb.geometry import crs
from locbb.reading.encoding import to_utf8
from locbb.reading.formats import markup
from locbb.reading.formats.features import Features, LayerError, Shapes, damaged, of_records
from locbb.reading.sheet import Request, quoted
from locbb.reading.source import Source
from locbb.remarks import some

Folders = tuple[str, ...]
"""The names of the folders round a placemark, from the outermost."""

_GROUPS = ("kml", "Document", "Folder")


def recognises(text: Source) -> bool:
    """Whether the text is KML."""
    return markup.root_name(text.data) in (*_GROUPS, "Placemark")


def recognises_zipped(source: Source) -> bool:
    """Whether this is KMZ."""
    return bool(source.members(".kml"))


def read(text: Source, request: Request) -> Features:
    """The placemarks; only those within a folder, if `request` names one as its layer."""
    return _features([markup.parse(text.data, "KML")], [], request)


def read_zipped(source: Source, request: Request) -> Features:
    """The placemarks of all KML files in the archive."""
    roots, notes, members = [], [], source.members(".kml")
    for member in members:
        with damaged("KMZ file"):
            data = source.archive.read(member)
        data, guess = to_utf8(data, request.encoding, request.columns)
        roots.append(markup.parse(data, "KML"))
        notes += guess
    if len(members) > 1:
        notes.append(f"The data is from all of {some(members)}.")
    found = _features(roots, members, request)
    found.sheet.notes += notes
    return found


def _features(roots: list[Element], files: list[str], request: Request) -> Features:
    marks = [mark for root in roots for mark in _placemarks(root, ())]
    links = [
        href
        for root in roots
        for href in map(markup.text, root.iterfind(".//NetworkLink/*/href"))
        if href.removeprefix("./") not in files
    ]
    unread = f"Links to other files are not followed: {some([quoted(href) for href in links])}."
    if not marks:
        raise InputError("it is KML without placemarks" + f". {unread}" * bool(links))
    if request.layer is not None:
        folders = list(dict.fromkeys(name for path, _ in marks for name in path))
        if request.layer not in folders:
            raise LayerError(f"{request.layer!r} is not among its folders {folders[:40]}")
        marks = [(path, mark) for path, mark in marks if request.layer in path]
    sheet = of_records([_record(*mark) for mark in marks])
    sheet.crs = crs.WGS84
    sheet.doubts += [unread] if links else []

    def shapes() -> Shapes:
        return np.array([_geometry(mark, n) for n, (_, mark) in enumerate(marks, 1)], dtype=object)

    return Features(sheet, shapes, mixed=True)


def _placemarks(element: Element, folders: Folders) -> Iterator[tuple[Folders, Element]]:
    if element.tag == "Placemark":
        yield folders, element
    elif element.tag in _GROUPS:
        name = markup.text(element.find("name"))
        for child in element:
            yield from _placemarks(child, (*folders, name) if name else folders)


def _record(folders: Folders, mark: Element) -> dict[str, str]:
    tags = ("name", "description", "address")
    record = {tag: markup.text(field) for tag in tags if (field := mark.find(tag)) is not None}
    record |= {"id": mark.attrib["id"]} if "id" in mark.attrib else {}
    record |= {"folder": folders[-1]} if folders else {}
    for field in mark.iterfind("ExtendedData//*[@name]"):
        value = field.find("value") if field.tag == "Data" else field
        record[field.attrib["name"]] = markup.text(value)
    return record


def _geometry(mark: Element, number: int) -> Any:
    import shapely

    try:
        shapes = list(_shapes(mark))
    except (ValueError, shapely.errors.ShapelyError) as error:
        raise InputError(f"feature {number} has malformed coordinates ({error})") from None
    return shapely.GeometryCollection(shapes) if len(shapes) > 1 else next(iter(shapes), None)


def _shapes(parent: Element) -> Iterator[Any]:
    import shapely

    for element in parent:
        match element.tag:
            case "MultiGeometry":
                yield from _shapes(element)
            case "Point":
                yield from map(shapely.Point, _places(element.find("coordinates")))
            case "Polygon":
                shell = _places(element.find("outerBoundaryIs//coordinates"))
                holes = map(_places, element.iterfind("innerBoundaryIs//coordinates"))
                yield shapely.Polygon([p[:2] for p in shell], [[p[:2] for p in h] for h in holes])
            case "LineString" | "LinearRing":
                line = [place[:2] for place in _places(element.find("coordinates"))]
                yield shapely.LineString(line * 2 if len(line) == 1 else line)


def _places(coordinates: Element | None) -> list[list[float]]:
    places = []
    for word in re.sub(r" ?, ?", ",", " ".join(markup.text(coordinates).split())).split():
        try:
            place = [float(number) for number in word.replace("−", "-").rstrip(",").split(",")]
        except ValueError:
            place = []
        if len(place) not in (2, 3):
            raise ValueError(f"{quoted(word)} is not longitude,latitude with decimal points")
        places.append(place)
    return places
