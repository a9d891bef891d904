"""Pictures of a `MatrixProblem`: a map if it has coordinates, and else who travels how far."""

import textwrap

import numpy as np
from matplotlib.axes import Axes

from locbb.geometry import crs
from locbb.problems.matrix import MatrixProblem
from locbb.reporting.plots import style
from locbb.reporting.plots.canvas import Canvas
from locbb.reporting.solution import Solution

_MOST_NAMED = 40


def draw_map(problem: MatrixProblem, result: Solution, ax: Axes | None) -> Axes:
    """Whichever of the demand and the sites have coordinates. Spokes only say who serves whom."""
    points, places, served_by = problem.points, problem.candidates, result.assignment
    if points is None and places is None:
        return _draw_distances(problem, result, ax)
    shown = np.vstack([part[:, :2] for part in (points, places) if part is not None])
    canvas = Canvas(ax, shown, geographic=crs.is_geographic(problem.crs))
    if points is not None:
        canvas.demand(points, problem.weights, served_by)
    if places is not None:
        new, existing = (
            places[[] if result.sites is None else result.sites],
            places[problem.existing],
        )
        if points is not None and served_by is not None:
            canvas.spokes(points, np.vstack([new, existing]), result.allocation)
        sites = problem._sites
        canvas.candidates(places, sites.open, np.setdiff1d(sites.struck, problem.existing))
        canvas.competitors(places[problem._competitors])
        canvas.facilities(new, existing)
    return canvas.finish(style.verdict(result), crs.unit(problem.crs))


def _draw_distances(problem: MatrixProblem, result: Solution, ax: Axes | None) -> Axes:
    """A row for each facility, with a disc for each of its points at that point's distance."""
    ax, weights = style.axes(ax), np.abs(problem.weights)
    style.title(ax, style.verdict(result))
    style.label(ax, "distance of each point from its facility; larger discs weigh more", "")
    ax.spines[["top", "right"]].set_visible(False)
    if result.sites is None or not len(result.sites) + len(problem.existing):
        ax.set(xticks=[], yticks=[])
        return ax
    columns, entries = np.r_[result.sites, problem.existing], result.allocation.tocoo()
    rows, served_by = entries.row, entries.col
    largest = np.clip(6000 / len(weights), 2, min(120, 2000 / len(columns)) + 2)
    ax.scatter(
        problem.distances[rows, columns[served_by]],
        served_by + 0.6 * (rows * 0.618034 % 1 - 0.5),  # spread, so that few discs hide others
        s=np.maximum(largest * entries.data * weights[rows] / (weights.max() or 1), largest / 12),
        color=Canvas.colours(served_by),
        alpha=0.7,
        linewidths=0,
        rasterized=len(rows) > 5000,
        clip_on=False,
    )
    ax.set_xlim(left=0)
    ax.set_ylim(len(columns) - 0.5, -0.5)
    ax.grid(axis="x", color=style.FAINT, linewidth=0.5, alpha=0.6)
    if len(columns) > _MOST_NAMED:
        ax.set_ylabel("facility")
        return ax
    names = problem._sites.named(columns) or [f"site {column}" for column in columns]
    labels = [
        textwrap.fill("".join(filter(str.isprintable, name)), 24, max_lines=2)
        + " (existing)" * (row >= len(result.sites))
        for row, name in enumerate(names)
    ]
    ax.set_yticks(range(len(columns)), labels, parse_math=False, color=style.INK)
    return ax
