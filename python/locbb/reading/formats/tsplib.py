"""TSPLIB instances that list node coordinates."""

import re

import numpy as np

from locbb.checks import Floats
from locbb.errors import InputError
from locbb.geometry import crs
from locbb.reading import limits
from locbb.reading.sheet import Request, Sheet, Values, quoted
from locbb.reading.source import Source

_HEAD = 2**20
_PLANAR = ("", "EUC_2D", "EUC_3D", "CEIL_2D")
_OTHERWISE = {
    "ATT": "ATT distances, which are the straight ones divided by √10",
    "EXPLICIT": "EXPLICIT distances, which it lists",
}


def recognises(text: Source) -> bool:
    """Whether the text has a section of the format."""
    head, section = text.data[:_HEAD], rb"(?m)^[ \t]*(NODE_COORD|EDGE_WEIGHT|DISPLAY_DATA)_SECTION"
    return b"_SECTION" in head and bool(re.search(section + rb"[ \t:]*$", head))


def read(text: Source, request: Request) -> Sheet:
    """The nodes, with a column `demand` if the instance has demands."""
    limits.check(text.data.count(b"\n"), limits.ROWS, "rows")
    keys, sections = _parts(text.data.decode(errors="replace"))
    nodes = sections.get("NODE_COORD_SECTION") or sections.get("DISPLAY_DATA_SECTION")
    if not nodes:
        raise InputError("it is a TSPLIB file without coordinates; it needs a NODE_COORD_SECTION")
    if keys.get("DIMENSION", str(len(nodes))).lstrip("0") != str(len(nodes)):
        stated = quoted(keys["DIMENSION"])
        raise InputError(f"its DIMENSION is {stated} but it lists {len(nodes)} nodes; correct one")
    kind = keys.get(
        "EDGE_WEIGHT_TYPE", "EXPLICIT" if "EDGE_WEIGHT_SECTION" in sections else ""
    ).upper()
    spatial = kind.endswith("3D") or keys.get("NODE_COORD_TYPE") == "THREED_COORDS"
    table = _numbers(nodes, 4 if spatial else 3)
    columns = {"node": table[:, 0].tolist()}
    if demands := sections.get("DEMAND_SECTION"):
        demand = dict(_numbers(demands, 2).tolist())
        columns["demand"] = [demand.get(node) for node in columns["node"]]
    cells = [Values(column) for column in columns.values()]
    sheet = Sheet(list(columns), lambda j: cells[j], np.array(list(nodes)), geometry=table[:, 1:])
    if kind == "GEO":  # latitude first, as degrees.minutes
        minutes, degrees = np.modf(table[:, :0:-1])
        sheet.geometry, sheet.crs = degrees + minutes * (100 / 60), crs.WGS84
    elif kind == "GEOM":  # latitude first, as decimal degrees
        sheet.geometry, sheet.crs = table[:, :0:-1], crs.WGS84
    elif kind.startswith(("MAN", "MAX")):
        metric = "manhattan" if kind.startswith("MAN") else "chebyshev"
        sheet.notes.append(f"The file asks for {metric} distances; --metric {metric} gives them.")
    elif kind not in _PLANAR:
        sheet.doubts.append(
            f"The file asks for {_OTHERWISE.get(kind, f'{quoted(kind)} distances')}. These are not "
            "used: distances are measured straight between its coordinates."
        )
    return sheet


def _parts(text: str) -> tuple[dict[str, str], dict[str, dict[int, str]]]:
    """The `KEY : value` lines, and each section's lines by their number."""
    keys: dict[str, str] = {}
    sections: dict[str, dict[int, str]] = {}
    section = None
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        key, colon, value = map(str.strip, line.partition(":"))
        if key == "EOF":
            break
        if key.endswith("_SECTION"):
            section = sections.setdefault(key, {})
        elif colon and key.isidentifier():
            keys[key] = value
        elif line and section is not None:
            section[number] = line
    return keys, sections


def _numbers(lines: dict[int, str], width: int) -> Floats:
    rows = []
    for number, line in lines.items():
        try:
            row = [float(word) for word in line.split(maxsplit=width)]
        except ValueError:
            row = []
        if len(row) != width:
            raise InputError(f"row {number} is {quoted(line)}; it should be {width} numbers")
        rows.append(row)
    return np.array(rows)
