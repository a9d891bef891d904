"""The map of a `LinkedProblem`: flows as lines, as wide as they are heavy."""

import numpy as np
import shapely
from matplotlib.axes import Axes

from locbb.checks import Floats
from locbb.instances.linked import Ties, Walls
from locbb.problems.linked.problem import LinkedProblem, Rectangles
from locbb.reporting.plots import style
from locbb.reporting.plots.canvas import Canvas
from locbb.reporting.solution import Solution

_MOST_FLOWS = 5000
_MOST_REGIONS = 50


def draw_map(problem: LinkedProblem, result: Solution, ax: Axes | None) -> Axes:
    """Fixed points or rectangles, new facilities, their regions and the heaviest flows."""
    fixed, model = problem.points, problem._instance.model
    places = np.vstack([fixed.lower, fixed.upper]) if isinstance(fixed, Rectangles) else fixed
    new = places[:0] if result.locations is None else result.locations
    canvas = Canvas(ax, np.vstack([places, new]), geographic=result._spherical)
    if model.walls is not None and model.k == 2 and problem.p <= _MOST_REGIONS:
        regions = {_region(model.walls, j, canvas.view) for j in range(problem.p)} - {None}
        look = {"facecolor": style.REGION, "edgecolor": style.MUTED, "linewidth": 0.8}
        canvas.polygons(shapely.GeometryCollection(list(regions)), "region", **look)
    if len(new):
        heaviest = max(ties.weight.max(initial=0) for ties in model.ties) or 1
        for ties in model.ties:
            _flows(canvas, ties, new, heaviest)
    if isinstance(fixed, Rectangles):
        boxes = shapely.box(*fixed.lower.T[:2], *fixed.upper.T[:2])
        rings = shapely.get_coordinates(boxes).reshape(len(fixed), -1, 2)
        look = {"facecolor": style.DEMAND, "edgecolor": style.DEMAND, "alpha": 0.25}
        canvas.areas(rings, "spread demand", zorder=2, **look)
        places = (fixed.lower + fixed.upper) / 2
    size = min(45, 9000 / len(places))
    canvas.markers(places, "fixed point", size, color=style.DEMAND, edgecolors="white", zorder=4)
    canvas.facilities(new)
    return canvas.finish(style.verdict(result), result._unit)


def _flows(canvas: Canvas, ties: Ties, new: Floats, heaviest: float) -> None:
    if ties.anchor is None:
        ends, name, colour = new[ties.tail], "link", style.INK
    else:
        centres = ties.anchor if ties.half is None else ties.anchor + ties.half
        ends, name, colour = centres.T, "flow to a fixed point", style.DEMAND
    if len(ties) > _MOST_FLOWS:
        name += f" (heaviest {_MOST_FLOWS:,})"
    drawn = np.argsort(ties.weight)[-_MOST_FLOWS:]
    widest = np.clip(30 / np.sqrt(len(drawn) + 1), 0.5, 4.5)
    width = 0.2 + widest * ties.weight[drawn] / heaviest
    look = {"color": colour, "linewidth": width, "alpha": 0.5, "capstyle": "round", "zorder": 3}
    canvas.lines(new[ties.head[drawn]], ends[drawn], name, **look)


def _region(walls: Walls, facility: int, view: Floats) -> shapely.Geometry | None:
    """What is left of the view within the walls that concern this facility alone."""
    own = walls.normals[:, [2 * facility, 2 * facility + 1]].toarray()
    count = np.count_nonzero(own, axis=1)
    rows = np.flatnonzero((count > 0) & (count == walls.normals.astype(bool).sum(axis=1)))
    size, middle = 2 * float(np.ptp(view, axis=0).max()), view.mean(axis=0)
    region = shapely.box(*(middle - size), *(middle + size))
    for normal, limit in zip(own[rows], walls.limits[rows], strict=True):
        length = np.hypot(*normal)
        out, along = normal / length, np.array([-normal[1], normal[0]]) / length
        room = (limit - normal @ (middle - walls.origin.ravel())) / length
        if room < 2 * size:
            corners = [
                (room, -2 * size),
                (room, 2 * size),
                (2 * size, 2 * size),
                (2 * size, -2 * size),
            ]
            region -= shapely.Polygon(middle + np.array(corners) @ np.array([out, along]))
    return region if rows.size else None
