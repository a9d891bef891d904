"""Choose the picture for a result."""

from collections.abc import Callable

from matplotlib.axes import Axes

from locbb import checks
from locbb.errors import UnsupportedError
from locbb.problems.linked.problem import LinkedProblem
from locbb.problems.matrix import MatrixProblem
from locbb.problems.network.problem import NetworkProblem
from locbb.problems.points import Problem
from locbb.reporting.plots import curves, linked, matrix, network, points
from locbb.reporting.solution import Solution

_PICTURES: dict[str, dict[type, Callable[..., Axes]]] = {
    "map": {
        Problem: points.draw_map,
        LinkedProblem: linked.draw_map,
        MatrixProblem: matrix.draw_map,
        NetworkProblem: network.draw_map,
    },
    "history": {object: lambda _, result, ax: curves.history(result, ax)},
    "cells": {Problem: points.draw_cells},
}


def draw(result: Solution, kind: str, ax: Axes | None) -> Axes:
    """What `Result.plot` does."""
    problem = result.problem
    for fitting, picture in _PICTURES[checks.choice("kind", kind, tuple(_PICTURES))].items():
        if isinstance(problem, fitting):
            return picture(problem, result, ax)
    raise UnsupportedError(
        f"a {type(problem).__name__} has no plot of kind {kind!r}; try 'history'"
    )
