"""Which solver takes a `NetworkProblem`, and why none does where that is plain."""

import math
import os
from dataclasses import replace
from functools import partial

import numpy as np

from locbb.errors import UnsupportedError
from locbb.instances.costs import SumCost
from locbb.instances.network import NetworkInstance
from locbb.solvers.counts import solve_counts
from locbb.solvers.exact.network import NetworkSpec, ShortestPaths
from locbb.solvers.general.bounds import floor
from locbb.solvers.limited import are_too_tight, solve_limited
from locbb.solvers.many import Geometry, rises, solve_several
from locbb.solvers.many.sources.network import Edges
from locbb.solvers.options import by_counts, by_rule, check_options
from locbb.solvers.run import Outcome, Run
from locbb.status import Status


def solve_network(instance: NetworkInstance, run: Run) -> Outcome:
    """Solve `instance` by `run.method`."""
    check_options(instance, run.method)
    if by_counts(instance, run.method):
        return solve_counts(instance, run, solve_network)
    methods = ["auto", "segments", "alternate", *["local"] * rises(instance)]
    if run.method not in methods:
        raise UnsupportedError(
            f"method={run.method!r} does not apply to this objective on a network; "
            f"use {' or '.join(map(repr, methods))}"
        )
    paths, worst = ShortestPaths(instance), instance.cost.sign * math.inf
    spec = paths.spec
    if obstacle := _obstacle(instance, spec):
        return Outcome("segments", None, math.nan, worst, 0, Status.INFEASIBLE, obstacle)
    if spoilt := _spoilt(instance):
        return Outcome("segments", None, math.nan, -worst, message=spoilt)
    table = 10 * len(spec.components) * len(spec.sites)  # with the ranges of groups of edges
    if table > _memory():
        message = (
            f"The distances from {len(spec.components):,} nodes to {len(spec.sites):,} demand "
            f"nodes take {table / 1e9:,.0f} GB; give mere junctions the weight 0, or merge demand."
        )
        return _unsearched(instance, spec, Status.MEMORY_LIMIT, message)
    try:
        paths.measure(run.threads, run.seconds_left)
    except TimeoutError:
        message = "Time ran out while finding the shortest paths; raise time_limit."
        return _unsearched(instance, spec, Status.TIME_LIMIT, message)
    outcome = _search(instance, run, paths)
    searched = instance.plain or by_rule(instance, run.method)
    valueless = searched and outcome.ending is Status.INFEASIBLE
    if valueless and not are_too_tight(instance, run, solve_network):
        message = "The objective is infinite or undefined at every feasible place."
        return replace(outcome, ending=Status.UNKNOWN, message=message)
    return outcome


def _search(instance: NetworkInstance, run: Run, paths: ShortestPaths) -> Outcome:
    most = {"auto": 1, "segments": math.inf, "alternate": 1, "local": 0}[run.method]
    if instance.plain and (instance.p <= most or not instance.cost.weights.any()):
        return paths.prepare(instance).solve(run)
    if by_rule(instance, run.method):
        if run.method == "segments":
            return paths.prepare(instance).solve(run)
        return solve_limited(instance, run, paths.prepare, solve_network)
    return solve_several(instance, run, Geometry(partial(Edges, paths=paths), paths.prepare))


def _obstacle(instance: NetworkInstance, spec: NetworkSpec) -> str:
    """Why no choice is feasible, if that is so."""
    needy, homes = instance.needy, spec.components[spec.edges[:, 0]]
    if len(needy) > instance.p:
        unserved = " that no existing facility serves" if instance.standing is not None else ""
        how = " (a larger tolerance closes gaps in lines)" * instance.names.drawn
        nodes = "points" if instance.names.points else "nodes"
        return (
            f"Demand lies in {len(needy)} components{unserved}, with the {nodes} "
            f"{instance.name_components(needy)}; connect them{how}, raise p to {len(needy)}, "
            f"or give their {nodes} the weight 0."
        )
    if len(bare := np.setdiff1d(needy, homes)):
        return (
            f"No edge touches the components {instance.name_components(bare)}; "
            "connect these nodes, or give them the weight 0."
        )
    closed = np.setdiff1d(needy, homes[spec.open_edges])
    if len(spec.open_edges) and not len(closed):
        return ""
    where = "on the network"
    if len(spec.open_edges):
        where = f"in the component {instance.name_components(closed[:1])}"
    message = f"No place {where} keeps min_distance from every protected node"
    if not isinstance(instance.min_distance, float):
        return f"{message}; lower it."
    peaks = (
        instance.graph.distances(instance.protected)[spec.edges].sum(axis=1) + spec.lengths
    ) / 2
    clearance = peaks[homes == closed[0]].max() if len(spec.open_edges) else peaks.max()
    return f"{message}; the largest clearance there is {clearance:.4g}."


def _spoilt(instance: NetworkInstance) -> str:
    """Why every choice is infinitely bad, if an existing facility on a demand node makes it so."""
    cost, served = instance.cost, instance.standing
    if served is None or not isinstance(cost, SumCost) or cost.effect or cost.combine:
        return ""
    at_pole = (served == 0) & (cost.weights != 0) & np.isinf(cost.terms[0](served))
    if not at_pole.any():
        return ""
    return (
        f"An existing facility stands on {instance.names.call(int(at_pole.argmax()))}, "
        "where the objective is infinite whatever is added; give it the weight 0."
    )


def _unsearched(
    instance: NetworkInstance, spec: NetworkSpec, ending: Status, message: str
) -> Outcome:
    """Some feasible choice, and the bound that needs no distances."""
    cost, edges = instance.cost, spec.open_edges
    homes, firsts = np.unique(spec.components[spec.edges[edges, 0]], return_index=True)
    wanted = firsts[np.isin(homes, instance.needy if len(instance.needy) else homes[:1])]
    chosen = edges[wanted]
    locations = np.column_stack([chosen, spec.stretches[chosen].mean(axis=1)])
    locations = np.resize(locations, (instance.p, 2))
    bound = cost.sign * floor(instance)
    if instance.max_distance is not None and not instance.is_feasible(locations):
        return Outcome("segments", None, math.nan, bound, 0, ending, message)
    return Outcome("segments", locations, instance.evaluate(locations), bound, 0, ending, message)


def _memory() -> float:
    """The machine's memory in bytes, where the system tells."""
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return math.inf
