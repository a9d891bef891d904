"""Networks as the core reads them."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from locbb import _core
from locbb.checks import Floats, Ints
from locbb.instances.network import NetworkInstance
from locbb.solvers.exact.search import Search
from locbb.solvers.exact.specs import CostSpec, cost_spec, limits_of


class NetworkSpec(NamedTuple):
    """See `Network` in the core. `stretches` has NaN for an edge on which no facility may stand."""

    edges: Ints
    lengths: Floats
    components: Ints
    stretches: Floats
    slack: float
    sites: Ints
    diameter: float

    @property
    def open_edges(self) -> Ints:
        """The edges on which a facility may stand."""
        return np.flatnonzero(~np.isnan(self.stretches[:, 0]))


class QuestionSpec(NamedTuple):
    """See `Question` in the core."""

    cost: CostSpec
    p: int
    existing: Floats | None
    needy: Ints
    limits: Floats | None = None
    leeway: float = 0.0


class ShortestPaths:
    """The shortest paths of one problem, for all the searches of one solve.

    It pickles without them, and another process finds them again.
    """

    def __init__(self, instance: NetworkInstance) -> None:
        graph = instance.graph
        sites = np.arange(graph.count)[instance.cost.rows]
        stretches, slack = graph.stretches(instance.protected, instance.radii)
        # All places from which no demand can be reached are equally good, so one stands for them.
        idle = ~np.isin(graph.components[graph.edges[:, 0]], graph.components[sites])
        stretches[np.flatnonzero(idle & ~np.isnan(stretches[:, 0]))[1:]] = np.nan
        self.spec = NetworkSpec(
            graph.edges, graph.lengths, graph.components, stretches, slack, sites, instance.diameter
        )
        self._atlas: _core.Atlas | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {"spec": self.spec, "_atlas": None}

    def measure(self, threads: int = 1, seconds: float = math.inf) -> _core.Atlas:
        """The shortest paths. Raises `TimeoutError` if they take more than `seconds`."""
        if self._atlas is None:
            self._atlas = _core.Atlas(self.spec, min(threads, 256), seconds)
        return self._atlas

    def prepare(self, instance: NetworkInstance) -> Search:
        """The exact search of `instance`, which has the same demand nodes and protected zones."""
        cost, sites, served = instance.cost, self.spec.sites, instance.standing
        together = cost.together
        existing = None if served is None or together else served[sites]
        limits = limits_of(instance, sites), instance.overshoot(instance.nowhere) / 2
        question = QuestionSpec(cost_spec(cost), instance.p, existing, instance.needy, *limits)
        cost_of_node = (len(sites) + 200) * 2 ** min(instance.p, 10) / 2
        build = partial(self._build, question)
        return Search(instance, "segments", build, np.zeros(2), cost_of_node)

    def _build(self, question: QuestionSpec) -> _core.Model:
        return _core.Model.of_network(self.measure(), question)
