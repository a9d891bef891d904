"""A NetworkX graph as the arguments of a `NetworkProblem`.

GraphML may hold any value as text, and keeps the defaults of attributes apart, in the graph.
"""

import ast
import copy
from contextlib import suppress
from typing import Any

import numpy as np

from locbb import checks
from locbb.checks import Floats, Ints
from locbb.errors import InputError, require
from locbb.geometry import crs
from locbb.problems.objectives.covers import MaxCover, SetCover
from locbb.problems.rules import Rules
from locbb.remarks import Remarks, some

_Edge = tuple[Any, Any, dict[str, Any]]


def read_networkx(
    graph: Any, length: str | None, weight: str, options: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The attributes that the problem takes from `graph`, and the arguments to build it with."""
    if not hasattr(graph, "is_directed"):
        raise InputError(f"graph must be a NetworkX graph, not {type(graph).__name__}")
    remarks, names = Remarks(), tuple(graph.nodes)
    of_nodes, of_edges = (graph.graph.get(f"{kind}_default", {}) for kind in ("node", "edge"))
    nodes = [of_nodes | data for _, data in graph.nodes(data=True)]
    edges = [(first, second, of_edges | data) for first, second, data in graph.edges(data=True)]
    if not edges:
        raise InputError("graph has no edges; facilities need at least one to stand on")
    number = {name: row for row, name in enumerate(names)}
    ends = np.array([(number[first], number[second]) for first, second, _ in edges])
    weighed = any(weight in data for data in nodes)
    if not weighed and weight != "weight":
        raise InputError(
            f"weight names {weight!r}, which no node has; give one of their attributes"
        )
    lengths = [1.0] * len(edges) if length is None else _lengths(edges, length)
    arguments: dict[str, Any] = {
        "edges": ends,
        "lengths": lengths,
        "weights": [
            checks.number(f"{weight!r} of node {name!r}", _parsed(data.get(weight, 0)))
            for name, data in zip(names, nodes, strict=True)
        ]
        if weighed
        else None,
        "coordinates": _coordinates(nodes),
    } | options
    arguments |= _from_attributes(options, dict(zip(names, nodes, strict=True)))
    attributes: dict[str, Any] = {"node_names": names}
    system = _system(graph.graph.get("crs"))
    if arguments["coordinates"] is not None and "coordinates" not in options:
        attributes["geometries"] = _geometries(edges, arguments["coordinates"][ends], remarks)
        attributes["crs"] = system
    if graph.is_directed():
        _remark_on_directions(ends, lengths, remarks)
    return attributes | {"_notes": tuple(remarks)}, arguments


def _from_attributes(options: dict[str, Any], nodes: dict[Any, dict[str, Any]]) -> dict[str, Any]:
    """The options that name an attribute of the nodes, each as a mapping by node."""

    def read(name: str, key: str) -> dict[Any, Any]:
        if found := {node: _parsed(data[key]) for node, data in nodes.items() if key in data}:
            return found
        raise InputError(f"{name} names {key!r}, which no node has; give one of their attributes")

    named = (name for name in Rules._fields if isinstance(options.get(name), str))
    found: dict[str, Any] = {name: read(name, options[name]) for name in named if name != "split"}
    cover = options.get("objective")
    if isinstance(cover, MaxCover | SetCover) and isinstance(cover.radius, str):
        found["objective"] = copy.copy(cover)
        found["objective"]._set(radius=read("radius", cover.radius))
    return found


def _parsed(value: Any) -> Any:
    """The number that `value` spells, or else itself."""
    with suppress(ValueError):
        return float(value) if isinstance(value, str) else value
    return value


def _lengths(edges: list[_Edge], length: str) -> list[float]:
    lengths = []
    for row, (first, second, data) in enumerate(edges):
        edge = f"edge ({first!r}, {second!r})"
        if length not in data:
            raise InputError(
                f"graph has no {length!r} on {edge} in row {row}; set length to the attribute "
                "that holds lengths, or to None to count each edge as 1"
            )
        lengths.append(checks.number(f"{length!r} of {edge}", _parsed(data[length]), least=0))
    return lengths


def _remark_on_directions(ends: Ints, lengths: list[float], remarks: Remarks) -> None:
    arcs = [(*pair, f"{size:.6g}") for pair, size in zip(ends.tolist(), lengths, strict=True)]
    known = set(arcs)
    one_way = sum((head, tail, size) not in known for tail, head, size in arcs)
    sentence = "The graph is directed, but each of its edges is used both ways"
    if one_way:
        remarks.doubt(
            f"{sentence}, so distances may be too short: {one_way:,} of its {len(arcs):,} edges "
            "are one-way, or have another length the other way."
        )
    else:
        remarks.note(f"{sentence}, which changes no distance between nodes.")


def _system(named: Any) -> Any:
    """The graph's CRS. Older OSMnx saves it as the text of a dictionary."""
    if isinstance(named, str) and named.startswith("{'"):
        with suppress(ValueError, SyntaxError):
            named = ast.literal_eval(named)
    if isinstance(named, dict) and "init" in named:
        named = named["init"]
    return None if named is None else require("pyproj").CRS(crs.checked(named))


def _coordinates(nodes: list[dict[str, Any]]) -> Floats | None:
    """The nodes' points, if they all have one."""
    try:
        points = [(data["x"], data["y"]) if "x" in data else data["pos"] for data in nodes]
        return checks.coordinates("coordinates", points)
    except (KeyError, InputError):
        return None


def _geometries(edges: list[_Edge], ends: Floats, remarks: Remarks) -> Any:
    """If any edge has a line: each one's own, from its first node, or else a straight one."""
    given = {row: data.get("geometry") for row, (*_, data) in enumerate(edges)}
    given = {row: value for row, value in given.items() if not _is_blank(value)}
    if not given:
        return None
    import shapely

    geometries, unusable = np.asarray(shapely.linestrings(ends[..., :2])), []
    for row, value in given.items():
        line = shapely.from_wkt(value, on_invalid="ignore") if isinstance(value, str) else value
        if isinstance(line, shapely.MultiLineString):
            line = shapely.line_merge(line)
        if isinstance(line, shapely.LineString) and not line.is_empty:
            away = np.linalg.norm(ends[row, :, :2] - line.coords[0][:2], axis=1)
            geometries[row] = line if away[0] <= away[1] else line.reverse()
        else:
            unusable.append(edges[row][:2])
    if unusable:
        remarks.doubt(
            f"The geometry of the edges {some(unusable)} is not one line, "
            "so maps and coordinates take them as straight."
        )
    return geometries


def _is_blank(value: Any) -> bool:
    return isinstance(value, str | float | None) and str(value) in ("", "None", "nan")
