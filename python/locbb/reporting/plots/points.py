"""Maps of a `Problem`: its demand, its constraints, and the answer or the search for it."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm

from locbb.checks import Floats
from locbb.errors import UnsupportedError
from locbb.geometry import metrics
from locbb.geometry.box import Box
from locbb.problems.points import Problem
from locbb.reporting.plots import globe, style
from locbb.reporting.plots.canvas import Canvas
from locbb.reporting.solution import Solution

_WIDEST_VIEW = 8
"""A region this many times larger than the demand is shown only in part."""
_MOST_DISCS = 200_000
_CONTOUR_WORK = 3e7
"""How many distances the contours may take."""


def draw_map(problem: Problem, result: Solution, ax: Axes | None) -> Axes:
    """Demand, constraints and facilities, with who serves whom or the objective's contours."""
    canvas = _ground(problem, result, ax)
    points, locations, served_by = problem.points, result.locations, result.assignment
    alone = style.is_alone(problem)
    if problem.p == 1 and problem._stated.plain and points.shape[1] == 2:
        _contours(canvas, problem)
    if locations is not None and served_by is not None and not alone:
        canvas.spokes(points, np.vstack([locations, problem.existing]), result.allocation)
    if (sites := problem._sites) is not None and (
        sites.table is not problem._table or sites.account()
    ):
        canvas.candidates(sites.places, sites.open, sites.struck)
    canvas.demand(points, problem.weights, None if alone else served_by)
    canvas.competitors(problem._competitors)
    canvas.facilities(points[:0] if locations is None else locations, problem.existing)
    return canvas.finish(style.verdict(result), result._unit)


def draw_cells(problem: Problem, result: Solution, ax: Axes | None) -> Axes:
    """The cells of the search, which grow small only where the optimum could be."""
    planar = problem.points.shape[1] == 2 and not result._spherical
    single = problem.p == 1 and problem._instance.plain
    if not single or not planar or problem._stated.area.unlimited or result._cells is None:
        raise UnsupportedError(
            "cells are drawn for one facility anywhere in a bounded region of the plane, "
            "without costs or limits; plot the history instead"
        )
    method = "triangles" if result.stats.method == "triangles" else "boxes"
    cells, rest = result._cells(method), ""
    if method == "triangles":  # the boxes among them only enclose groups of triangles
        cells, rest = [cell for cell in cells if len(cell) == 3], "; the rest fell in whole groups"
    canvas = _ground(problem, result, ax)
    sizes = np.array([np.ptp(cell, axis=0).max() for cell in cells])
    if sizes.any():
        shades = LinearSegmentedColormap.from_list("depth", [style.DEMAND, "#eef3fa"])
        layer = PolyCollection(
            [cells[i] for i in np.argsort(-sizes)],
            array=-np.sort(-sizes),
            cmap=shades,
            norm=LogNorm(sizes.max() / 300, sizes.max(), clip=True),
            edgecolors=style.MUTED,
            linewidths=0.25,
            zorder=1.2,
        )
        canvas.ax.add_collection(layer, autolim=False)
        if (region := _region(problem)) is not None:
            canvas.polygons(region, None, facecolor="none", edgecolor=style.INK, zorder=1.3)
        canvas.key_area("cell; darker is smaller", facecolor=shades(0.6), edgecolor=style.MUTED)
    size = min(5, 3000 / len(problem.points))
    canvas.markers(problem.points, "demand", size, color=style.INK, linewidths=0, zorder=4)
    locations = problem.points[:0] if result.locations is None else result.locations
    canvas.facilities(locations, problem.existing)
    return canvas.finish(f"{len(cells):,} {method} of the search{rest}", result._unit)


def _ground(problem: Problem, result: Solution, ax: Axes | None) -> Canvas:
    """A canvas with the region and all that is forbidden."""
    region = _region(problem)
    shown = [problem.points, problem.existing, problem._competitors, result.locations]
    shown.append(problem.candidates)
    in_view = np.vstack([part[:, :2] for part in shown if part is not None])
    if region is not None:
        whole = np.vstack([in_view, shapely.get_coordinates(region)])
        size, outer = (
            metrics.width_on_sphere(part) if result._spherical else np.ptp(part, axis=0).max()
            for part in (in_view, whole)
        )
        if size == 0 or outer <= _WIDEST_VIEW * size:
            in_view = whole
    canvas = Canvas(ax, in_view, geographic=result._spherical)
    if region is not None:
        name = "region" if problem._stated.area.chosen else "default region"
        canvas.polygons(region, name, facecolor=style.REGION, edgecolor=style.MUTED, linewidth=0.8)
    if problem.exclude is not None:
        look = {"facecolor": "#e4e7eb", "edgecolor": "#a9b1ba", "hatch": "////", "linewidth": 0.6}
        canvas.polygons(problem.exclude, "excluded", zorder=2, **look)
    kept = np.flatnonzero(problem._stated.radii)
    if 0 < len(kept) <= _MOST_DISCS and problem.points.shape[1] == 2:
        discs = _discs(
            canvas.place(problem.protected[kept]), problem._stated.radii[kept], problem.metric
        )
        canvas.areas(discs, "too close", facecolor=style.FORBIDDEN, linewidth=0, zorder=1.5)
    return canvas


def _region(problem: Problem) -> shapely.Geometry | None:
    """The region before anything is excluded, unless it is the whole plane or globe."""
    area = problem._stated.area
    if area.unlimited or (area.spherical and np.ptp(area.corners[:, 1]) == 180):
        return None
    if area.region is None:
        return shapely.LineString(np.vstack([area.points, area.points[0]])).convex_hull
    return (
        shapely.box(*area.corners[:, :2].ravel()) if isinstance(area.region, Box) else area.region
    )


def _discs(centres: Floats, radii: Floats, metric: metrics.Metric) -> Floats:
    """The outlines of the metric's discs."""
    count = 64 if len(centres) < 5000 else 16
    if metric == "sphere":
        return globe.discs(centres, radii, count // 2)
    turn = np.linspace(0, 2 * np.pi, count, endpoint=False)
    rays = np.column_stack([np.cos(turn), np.sin(turn)])
    rays /= metrics.distances(metric, rays, np.zeros(2))[:, None]
    return np.asarray(centres[:, None] + radii[:, None, None] * rays)


def _contours(canvas: Canvas, problem: Problem) -> None:
    """Lines of equal value, closer together among the good places."""
    side = min(80, int(np.sqrt(_CONTOUR_WORK / len(problem.points))))
    if side < 12:
        return
    x, y = np.linspace(canvas.view[0], canvas.view[1], side).T
    rows = (
        problem._stated.measure(problem.points, row[:, None])
        for row in np.dstack(np.meshgrid(x, y))
    )
    cost, served = problem._stated.cost, problem._stated.standing
    with np.errstate(all="ignore"):
        values = np.array([[cost.value(iter([d]), served) for d in row] for row in rows])
    finite = values[np.isfinite(values)]
    if not finite.size or np.ptp(finite) == 0:
        return
    shares = np.linspace(0.07, 0.97, 11) ** 2
    levels = np.unique(np.quantile(finite, shares if problem.sense == "min" else 1 - shares))
    look: dict[str, Any] = {
        "colors": style.CONTOUR,
        "linewidths": 0.6,
        "linestyles": "solid",
        "zorder": 2.5,
    }
    canvas.ax.contour(x, y, np.ma.masked_invalid(values), levels, **look)
    canvas.key_line("equal value", style.CONTOUR)
