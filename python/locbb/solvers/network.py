"""Which solver takes a `NetworkProblem`, and why none does where that is plain."""

import math
import os
from dataclasses import replace

import numpy as np

from locbb.errors import UnsupportedError
from locbb.instances.costs import SumCost
from locbb.problems.network.problem import NetworkProblem
from locbb.reporting.solution import Status
from locbb.solvers.exact.network import NetworkSpec, Survey
from locbb.solvers.many import rises, solve_several
from locbb.solvers.many.others import least_possible
from locbb.solvers.run import Outcome, Run


def solve_network(problem: NetworkProblem, run: Run) -> Outcome:
    """Solve `problem` by `run.method`."""
    methods = ["auto", "segments", "alternate", *["local"] * rises(problem)]
    if run.method not in methods:
        raise UnsupportedError(
            f"method={run.method!r} does not apply to {problem!r}; "
            f"use {' or '.join(map(repr, methods))}"
        )
    survey, worst = Survey(problem), problem._cost.sign * math.inf
    spec = survey.spec
    if obstacle := _obstacle(problem, spec):
        return Outcome("segments", None, math.nan, worst, 0, Status.INFEASIBLE, obstacle)
    if spoilt := _spoilt(problem):
        return Outcome("segments", None, math.nan, -worst, message=spoilt)
    table = 10 * len(spec.components) * len(spec.sites)  # with the ranges of groups of edges
    if table > _memory():
        message = (
            f"The distances from {len(spec.components):,} nodes to {len(spec.sites):,} demand "
            f"nodes take {table / 1e9:,.0f} GB; give mere junctions the weight 0, or merge demand."
        )
        return _unsearched(problem, spec, Status.MEMORY_LIMIT, message)
    try:
        survey.measure(run.threads, run.seconds_left)
    except TimeoutError:
        message = "Time ran out while finding the shortest paths; raise time_limit."
        return _unsearched(problem, spec, Status.TIME_LIMIT, message)
    outcome = _search(problem, run, survey)
    if outcome.ending is Status.INFEASIBLE:
        message = "The objective is infinite or undefined at every feasible place."
        return replace(outcome, ending=Status.UNKNOWN, message=message)
    return outcome


def _search(problem: NetworkProblem, run: Run, survey: Survey) -> Outcome:
    most = {"auto": 2, "segments": math.inf, "alternate": 1, "local": 0}[run.method]
    if problem.p <= most or not problem._cost.weights.any():
        return survey.prepare(problem).solve(run)
    outcome = solve_several(problem, run, survey.prepare)
    return replace(outcome, method="segments") if outcome.method == "boxes" else outcome


def _obstacle(problem: NetworkProblem, spec: NetworkSpec) -> str:
    """Why no choice is feasible, if that is so."""
    needy, homes = problem._needy, spec.components[spec.edges[:, 0]]
    if len(needy) > problem.p:
        unserved = " that no existing facility serves" if len(problem.existing) else ""
        how = "" if problem.geometries is None else " (a larger tolerance closes gaps in lines)"
        return (
            f"Demand lies in {len(needy)} components{unserved}, with the nodes "
            f"{problem._name_components(needy)}; connect them{how}, raise p to {len(needy)}, "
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
    wanted = firsts[np.isin(homes, problem._needy if len(problem._needy) else homes[:1])]
    chosen = edges[wanted]
    locations = np.column_stack([chosen, spec.stretches[chosen].mean(axis=1)])
    locations = np.resize(locations, (problem.p, 2))
    bound = cost.sign * least_possible(problem)
    return Outcome("segments", locations, problem.evaluate(locations), bound, 0, ending, message)


def _memory() -> float:
    """The machine's memory in bytes, where the system tells."""
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return math.inf
