"""Facility location with a proof: the global optimum and a certified bound."""

from locbb._core import version as __version__
from locbb.api.batch import solve_many
from locbb.api.frontier import Frontier, frontier
from locbb.api.solving import solve
from locbb.errors import InputError, InputWarning, UnsupportedError
from locbb.geometry.box import Box
from locbb.problems.linked.problem import LinkedProblem, Rectangles
from locbb.problems.matrix import MatrixProblem
from locbb.problems.network.problem import NetworkProblem
from locbb.problems.objectives.covers import MaxCover, SetCover
from locbb.problems.objectives.equity import Gini, MedianCircle, Variance
from locbb.problems.objectives.joint import Detection, Huff
from locbb.problems.objectives.ordered import (
    AntiKCentrum,
    Center,
    Expropriation,
    InterquartileRange,
    KCentrum,
    Maximin,
    MeanDifference,
    Median,
    OrderedMedian,
    Range,
    TrimmedMean,
)
from locbb.problems.objectives.sums import (
    Custom,
    GradualCover,
    LimitedDistance,
    MinCover,
    Nuisance,
    Power,
    Weber,
)
from locbb.problems.points import Problem
from locbb.reading.points import read_points
from locbb.reporting.result import Result
from locbb.status import Status

__all__ = [
    "AntiKCentrum",
    "Box",
    "Center",
    "Custom",
    "Detection",
    "Expropriation",
    "Frontier",
    "Gini",
    "GradualCover",
    "Huff",
    "InputError",
    "InputWarning",
    "InterquartileRange",
    "KCentrum",
    "LimitedDistance",
    "LinkedProblem",
    "MatrixProblem",
    "MaxCover",
    "Maximin",
    "MeanDifference",
    "Median",
    "MedianCircle",
    "MinCover",
    "NetworkProblem",
    "Nuisance",
    "OrderedMedian",
    "Power",
    "Problem",
    "Range",
    "Rectangles",
    "Result",
    "SetCover",
    "Status",
    "TrimmedMean",
    "UnsupportedError",
    "Variance",
    "Weber",
    "__version__",
    "frontier",
    "read_points",
    "solve",
    "solve_many",
]
