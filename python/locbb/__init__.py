"""Facility location with a proof: the global optimum and a certified bound."""

from locbb.errors import InputError, UnsupportedError
from locbb.io.points import read_points
from locbb.problems.linked import LinkedProblem, Rectangles
from locbb.problems.regions import Box
from locbb.result import Result, Status
from locbb.solvers.dispatch import solve

__all__ = [
    "Box",
    "InputError",
    "LinkedProblem",
    "Rectangles",
    "Result",
    "Status",
    "UnsupportedError",
    "read_points",
    "solve",
]
