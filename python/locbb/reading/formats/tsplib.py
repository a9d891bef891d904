"""TSPLIB instances that list node coordinates."""

import re

import numpy as np

from locbb.checks import Floats
from locbb.errors import InputError
from locbb.geometry import crs
from locbb.reading import limits
from locbb.reading.sheet import Sheet, Values, quoted

_HEAD = 2**14


def recognises(data: bytes) -> bool:
    """Whether the text has a section of the format."""
    return bool(re.search(rb"(?m)^[ \t]*(NODE_COORD|EDGE_WEIGHT)_SECTION[ \t:]*$", data[:_HEAD]))


def read(data: bytes) -> Sheet:
    """The nodes, with a column `demand` if the instance has demands."""
    limits.check(data.count(b"\n"), limits.ROWS, "rows")
    keys, sections = _parts(data.decode(errors="replace"))
    nodes = sections.get("NODE_COORD_SECTION") or sections.get("DISPLAY_DATA_SECTION")
    if not nodes:
        raise InputError("it is a TSPLIB file without coordinates; it needs a NODE_COORD_SECTION")
    if keys.get("DIMENSION", str(len(nodes))).lstrip("0") != str(len(nodes)):
        stated = quoted(keys["DIMENSION"])
        raise InputError(f"its DIMENSION is {stated} but it lists {len(nodes)} nodes; correct one")
    kind = keys.get("EDGE_WEIGHT_TYPE", "")
    table = _numbers(nodes, 4 if kind.endswith("3D") else 3)
    columns = {"node": table[:, 0].tolist()}
    if demands := sections.get("DEMAND_SECTION"):
        demand = dict(_numbers(demands, 2).tolist())
        columns["demand"] = [demand.get(node) for node in columns["node"]]
    cells = [Values(column) for column in columns.values()]
    sheet = Sheet(list(columns), lambda j: cells[j], np.array(list(nodes)), geometry=table[:, 1:])
    if kind == "GEO":  # latitude first, as degrees.minutes
        minutes, degrees = np.modf(table[:, :0:-1])
        sheet.geometry, sheet.crs = degrees + minutes * (100 / 60), crs.WGS84
    elif kind.startswith(("MAN", "MAX")):
        metric = "manhattan" if kind.startswith("MAN") else "chebyshev"
        sheet.notes.append(f"The file asks for {metric} distances; --metric {metric} gives them.")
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
