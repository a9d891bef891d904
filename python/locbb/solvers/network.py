"""Big Segment Small Segment: which solver takes a `NetworkProblem`, and what the core is told."""

import math
import os
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from locbb import _core
from locbb.checks import Floats, Ints
from locbb.errors import UnsupportedError
from locbb.problems.costs import SumCost
from locbb.problems.network import NetworkProblem
from locbb.result import Status
from locbb.solvers.model import CostSpec, cost_spec
from locbb.solvers.run import Outcome, Run
from locbb.solvers.search import Search


class NetworkSpec(NamedTuple):
    """See `Network` in the core. `stretches` has NaN for an edge on which no facility may stand."""

    edges: Ints
    lengths: Floats
    components: Ints
    stretches: Floats
    slack: float
    sites: Ints
    cost: CostSpec
    p: int
    existing: Floats | None
    needy: Ints
    diameter: float

    @property
    def open_edges(self) -> Ints:
        """The edges on which a facility may stand."""
        return np.flatnonzero(~np.isnan(self.stretches[:, 0]))


def solve_network(problem: NetworkProblem, run: Run) -> Outcome:
    """Solve `problem` by `run.method`."""
    if run.method not in ("auto", "segments"):
        raise UnsupportedError(
            f"method={run.method!r} does not apply to a network; use 'segments' or 'auto'"
        )
    spec = network_spec(problem)
    if obstacle := _obstacle(problem, spec):
        bound = problem._cost.sign * math.inf
        return Outcome("segments", None, math.nan, bound, 0, Status.INFEASIBLE, obstacle)
    if spoilt := _spoilt(problem):
        return Outcome("segments", None, math.nan, -problem._cost.sign * math.inf, message=spoilt)
    table = 10 * len(spec.components) * len(spec.sites)  # with the ranges of groups of edges
    if table > _memory():
        message = (
            f"The distances from {len(spec.components):,} nodes to {len(spec.sites):,} demand "
            f"nodes take {table / 1e9:,.0f} GB; give mere junctions the weight 0, or merge demand."
        )
        return _unsearched(problem, spec, Status.MEMORY_LIMIT, message)
    try:
        outcome = segments(problem, spec, run).solve(run)
    except TimeoutError:
        message = "Time ran out while finding the shortest paths; raise time_limit."
        return _unsearched(problem, spec, Status.TIME_LIMIT, message)
    if outcome.ending is Status.INFEASIBLE:
        message = "The objective is infinite or undefined at every feasible place."
        return replace(outcome, ending=Status.UNKNOWN, message=message)
    return outcome


def segments(problem: NetworkProblem, spec: NetworkSpec, run: Run) -> Search:
    """The exact search. Building its model raises `TimeoutError` if `run` has too little time."""
    build = partial(_build, spec, min(run.threads, 256), run.seconds_left)
    cost_of_node = (len(spec.sites) + 50) * 2 ** min(spec.p, 10) / 4
    return Search(problem, "segments", build, np.zeros(2), cost_of_node)


def _build(spec: NetworkSpec, threads: int, seconds: float) -> _core.Model:
    return _core.Model.of_network(spec, threads, seconds)


def network_spec(problem: NetworkProblem) -> NetworkSpec:
    """Describe `problem` to the core."""
    graph, cost = problem._graph, problem._cost
    sites = np.arange(graph.count)[cost.rows]
    stretches, slack = graph.stretches(problem.protected, problem._radii)
    # All places from which no demand can be reached are equally good, so one stands for them.
    idle = ~np.isin(graph.components[graph.edges[:, 0]], graph.components[sites])
    stretches[np.flatnonzero(idle & ~np.isnan(stretches[:, 0]))[1:]] = np.nan
    together = isinstance(cost, SumCost) and cost.effect is not None
    return NetworkSpec(
        edges=graph.edges,
        lengths=graph.lengths,
        components=graph.components,
        stretches=stretches,
        slack=slack,
        sites=sites,
        cost=cost_spec(cost),
        p=problem.p,
        existing=None if problem._served is None or together else problem._served[sites],
        needy=problem._needy,
        diameter=problem._diameter,
    )


def _obstacle(problem: NetworkProblem, spec: NetworkSpec) -> str:
    """Why no choice is feasible, if that is so."""
    needy, homes = spec.needy, spec.components[spec.edges[:, 0]]
    if len(needy) > spec.p:
        unserved = " that no existing facility serves" if len(problem.existing) else ""
        return (
            f"Demand lies in {len(needy)} components{unserved}, with the nodes "
            f"{problem._name_components(needy)}; connect them, raise p to {len(needy)}, "
            "or give their nodes the weight 0."
        )
    if len(bare := np.setdiff1d(needy, homes)):
        return (
            f"No edge touches the components {problem._name_components(bare)}; "
            "connect these nodes, or give them the weight 0."
        )
    closed = np.setdiff1d(needy, homes[spec.open_edges])
    if len(spec.open_edges) and not len(closed):
        return ""
    where = "on the network"
    if len(spec.open_edges):
        where = f"in the component {problem._name_components(closed[:1])}"
    message = f"No place {where} keeps min_distance from every protected node"
    if not isinstance(problem.min_distance, float):
        return f"{message}; lower it."
    peaks = (problem._graph.distances(problem.protected)[spec.edges].sum(axis=1) + spec.lengths) / 2
    clearance = peaks[homes == closed[0]].max() if len(spec.open_edges) else peaks.max()
    return f"{message}; the largest clearance there is {clearance:.4g}."


def _spoilt(problem: NetworkProblem) -> str:
    """Why every choice is infinitely bad, if an existing facility on a demand node makes it so."""
    cost, served = problem._cost, problem._served
    if served is None or not isinstance(cost, SumCost) or cost.effect or cost.combine:
        return ""
    at_pole = (served == 0) & (cost.weights != 0) & np.isinf(cost.terms[0](served))
    if not at_pole.any():
        return ""
    return (
        f"An existing facility stands on node {problem.node_names[int(at_pole.argmax())]!r}, "
        "where the objective is infinite whatever is added; give that node the weight 0."
    )


def _unsearched(
    problem: NetworkProblem, spec: NetworkSpec, ending: Status, message: str
) -> Outcome:
    """Some feasible choice, and the bound that needs no distances."""
    cost, edges = problem._cost, spec.open_edges
    homes, firsts = np.unique(spec.components[spec.edges[edges, 0]], return_index=True)
    wanted = firsts[np.isin(homes, spec.needy if len(spec.needy) else homes[:1])]
    chosen = edges[wanted]
    locations = np.column_stack([chosen, spec.stretches[chosen].mean(axis=1)])
    locations = np.resize(locations, (spec.p, 2))
    plain = not isinstance(cost, SumCost) or cost.effect is None
    bound = -cost.sign * math.inf
    if cost.monotone and plain:
        best = cost.of_nearest(np.zeros(len(cost.weights)))
        bound = best - cost.sign * abs(best) * len(cost.weights) * 2**-50
    return Outcome("segments", locations, problem.evaluate(locations), bound, 0, ending, message)


def _memory() -> float:
    """The machine's memory in bytes, where the system tells."""
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return math.inf
