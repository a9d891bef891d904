"""The map of a `NetworkProblem`."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from shapely.ops import substring

from locbb.checks import Floats, Ints
from locbb.geometry.crs import is_geographic
from locbb.problems.network.problem import NetworkProblem
from locbb.reporting.plots import style
from locbb.reporting.plots.canvas import Canvas
from locbb.reporting.solution import Solution

_PIVOTS = 20


def draw_map(problem: NetworkProblem, result: Solution, ax: Axes | None) -> Axes:
    """Edges in the colour of the facility that serves them, and the stretches that are forbidden.

    Without coordinates, the nodes are laid out so as to keep their distances roughly.
    """
    nodes = _layout(problem) if problem.coordinates is None else problem.coordinates
    lines: Any = problem.geometries
    lines = shapely.linestrings(nodes[problem.edges][..., :2]) if lines is None else lines
    geographic = is_geographic(problem.crs)
    canvas = Canvas(
        ax, np.vstack([nodes[:, :2], shapely.get_coordinates(lines)]), geographic=geographic
    )
    width = float(np.clip(40 / np.sqrt(len(lines)), 0.3, 1.8))
    if problem._stated.keeps_away:
        look: dict[str, Any] = {"color": style.FORBIDDEN, "linewidth": 3 * width + 2, "zorder": 1}
        canvas.paths(_forbidden(problem, lines), "too close", **look)

    served_by = None if style.is_alone(problem) else result.assignment
    canvas.paths(lines, "edge", color=style.EDGE, linewidth=width, zorder=2)
    if served_by is not None:
        first, second = served_by[problem.edges].T
        within = (first == second) & (first >= 0)
        canvas.paths(
            lines[within],
            None,
            color=canvas.colours(first[within]),
            linewidth=width,
            alpha=0.6,
            zorder=3,
        )
    demand = np.flatnonzero(problem.weights)
    if demand.size:
        groups = None if served_by is None else served_by[demand]
        canvas.demand(nodes[demand], problem.weights[demand], groups)
    if (sites := problem._sites) is not None and len(sites) < len(nodes):
        canvas.candidates(nodes[sites.places], sites.open, sites.struck)
    canvas.competitors(nodes[problem._competitors])

    new = nodes[:0]
    if result.locations is not None and problem.coordinates is not None:
        new = problem._on_map(result.locations)
    elif result.locations is not None:
        edges, offsets = result.locations.T
        new = _along(problem, lines, edges.astype(np.intp), offsets)
    canvas.facilities(new, nodes[problem.existing])
    ax = canvas.finish(style.verdict(result), result._unit)
    if problem.coordinates is None:
        ax.set(xticks=[], yticks=[], xlabel="laid out by distance along the edges", ylabel="")
    return ax


def _along(problem: NetworkProblem, lines: Any, edges: Ints, offsets: Floats) -> Floats:
    shares = offsets / np.where(problem.lengths[edges] > 0, problem.lengths[edges], 1)
    points = shapely.line_interpolate_point(lines[edges], shares, normalized=True)
    return np.asarray(shapely.get_coordinates(points))


def _forbidden(problem: NetworkProblem, lines: Any) -> Any:
    """The edges that are wholly forbidden, and the forbidden ends of the others."""
    allowed, _ = problem._stated.graph.stretches(problem.protected, problem._stated.radii)
    whole = np.isnan(allowed).any(axis=1)
    pieces = list(lines[whole])
    for edge in np.flatnonzero(~whole & (np.ptp(allowed, axis=1) < problem.lengths)):
        start, end = allowed[edge] / problem.lengths[edge]
        ends = [(0, start)] * int(start > 0) + [(end, 1)] * int(end < 1)
        pieces += [substring(lines[edge], a, b, normalized=True) for a, b in ends]
    return np.array(pieces, dtype=object)


def _layout(problem: NetworkProblem) -> Floats:
    """Multidimensional scaling from the distances to a few far-flung nodes."""
    rows = [problem._stated.graph.distances(np.array([0]))]
    nearest = rows[0]
    while len(rows) < min(_PIVOTS, len(nearest)):
        rows.append(problem._stated.graph.distances(np.array([nearest.argmax()])))
        nearest = np.minimum(nearest, rows[-1])
    table = np.array(rows).T
    far = 1.2 * table[np.isfinite(table)].max() or 1.0  # between components
    squares = (np.minimum(table, far) / far) ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes, sizes, _ = np.linalg.svd(np.pad(squares, [(0, 1), (0, 1)]), full_matrices=False)
    return np.asarray(axes[:-1, :2] * np.sqrt(sizes[:2]))
