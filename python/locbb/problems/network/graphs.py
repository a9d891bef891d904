"""A NetworkX graph as the arguments of a `NetworkProblem`."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from locbb import checks
from locbb.checks import Floats
from locbb.errors import InputError, require


def read_networkx(
    graph: Any, length: str | None, weight: str, options: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The attributes that the problem takes from `graph`, and the arguments to build it with."""
    if not hasattr(graph, "is_directed"):
        raise InputError(f"graph must be a NetworkX graph, not {type(graph).__name__}")
    if graph.is_directed():
        raise InputError(
            "graph is directed, but distances here are the same both ways; to ignore one-way "
            "streets, pass graph.to_undirected()"
        )
    names, edges = tuple(graph.nodes), list(graph.edges(data=True))
    if not edges:
        raise InputError("graph has no edges; facilities need at least one to stand on")
    number = {name: row for row, name in enumerate(names)}
    ends = np.array([(number[first], number[second]) for first, second, _ in edges])
    nodes = [data for _, data in graph.nodes(data=True)]
    weighed = any(weight in data for data in nodes)
    if not weighed and weight != "weight":
        raise InputError(
            f"weight names {weight!r}, which no node has; give one of their attributes"
        )
    arguments: dict[str, Any] = {
        "edges": ends,
        "lengths": np.ones(len(edges)) if length is None else _lengths(edges, length),
        "weights": [
            checks.number(f"{weight!r} of node {name!r}", data.get(weight, 0))
            for name, data in zip(names, nodes, strict=True)
        ]
        if weighed
        else None,
        "coordinates": _coordinates(nodes),
    } | options
    attributes: dict[str, Any] = {"node_names": names}
    if arguments["coordinates"] is not None and "coordinates" not in options:
        lines = (data.get("geometry") for *_, data in edges)
        attributes["geometries"] = _geometries(lines, arguments["coordinates"][ends])
        if graph.graph.get("crs") is not None:
            attributes["crs"] = require("pyproj").CRS(graph.graph["crs"])
    return attributes, arguments


def _lengths(edges: list[tuple[Any, Any, dict[str, Any]]], length: str) -> list[float]:
    lengths = []
    for row, (first, second, data) in enumerate(edges):
        edge = f"edge ({first!r}, {second!r})"
        if length not in data:
            raise InputError(
                f"graph has no {length!r} on {edge} in row {row}; set length to the attribute "
                "that holds lengths, or to None to count each edge as 1"
            )
        lengths.append(checks.number(f"{length!r} of {edge}", data[length], least=0))
    return lengths


def _coordinates(nodes: list[dict[str, Any]]) -> Floats | None:
    """The nodes' points, if they all have one."""
    try:
        points = [(data["x"], data["y"]) if "x" in data else data["pos"] for data in nodes]
        return checks.coordinates("coordinates", points)
    except (KeyError, InputError):
        return None


def _geometries(lines: Iterable[Any], ends: Floats) -> Any:
    """If any edge has a line: each one's own, from its first node, or else a straight one."""
    drawn = {row: line for row, line in enumerate(lines) if hasattr(line, "coords")}
    if not drawn:
        return None
    import shapely

    geometries = np.asarray(shapely.linestrings(ends))
    for row, line in drawn.items():
        if len(line.coords) > 1:
            away = np.linalg.norm(ends[row, :, :2] - line.coords[0][:2], axis=1)
            geometries[row] = line if away[0] <= away[1] else line.reverse()
    return geometries
