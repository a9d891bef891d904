"""XML as a tree without namespaces, for KML and GPX.

GDAL reads both formats, but takes a mistyped coordinate for 0 and skips a waypoint that lacks one.
"""

import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from locbb.errors import InputError
from locbb.reading import limits

_ROOT = re.compile(
    rb"(?s)(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE(?:[^>\[]|\[.*?\])*+>)*+<(?:\w+:)?(\w+)"
)


def root_name(data: bytes) -> str:
    """The name of the outermost element, or nothing if the text is not XML."""
    match = _ROOT.match(data)
    return match[1].decode() if match else ""


def parse(data: bytes, what: str) -> Element:
    """The tree of UTF-8 text, within the limits on size and nesting."""
    limits.check(len(data), limits.TREE_BYTES, "bytes of XML")
    limits.check(data.count(b"<") - data.count(b"</"), limits.ROWS, "elements of XML")
    tree, parser, depth = TreeBuilder(), expat.ParserCreate("utf-8"), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        limits.check(depth, limits.NESTING, "nested levels")
        tree.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        tree.end(tag.rpartition(":")[2])

    def refuse_entity(*_: object) -> None:
        raise InputError(f"it declares XML entities, which {what} does not use; save it again")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = tree.data, refuse_entity
    parser.buffer_text = True
    try:
        parser.Parse(data.strip(), True)
    except expat.ExpatError as error:
        raise InputError(f"it is not valid {what} ({error}); correct that place") from None
    return tree.close()


def text(element: Element | None) -> str:
    """All the text within an element."""
    return "" if element is None else "".join(element.itertext()).strip()
