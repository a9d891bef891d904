"""The proof for linked facilities on the globe: a search over one box for each facility."""

from functools import partial

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from locbb import _core
from locbb.checks import Floats, Ints
from locbb.problems.linked_model import EPS, Model
from locbb.result import Progress, Status
from locbb.solvers.linked.ledger import Ledger
from locbb.solvers.run import Outcome
from locbb.solvers.search import Search

MOST_LINKED = 4
"""The most facilities in one chain of links that a search can be expected to prove."""

_MOST_NODES = 3_000_000


def groups(model: Model) -> list[Ints]:
    """The sets of facilities that links hold together. Each is a problem of its own."""
    pairs = np.array([(ties.head, ties.tail) for ties in model.ties[1:]], np.intp).reshape(2, -1)
    graph = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(model.p, model.p))
    labels = connected_components(graph, directed=False)[1]
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def prove_on_sphere(ledger: Ledger) -> str:
    """Search from the ledger's locations, group by group. Returns why the gap may still be open."""
    parts, proven, message = groups(ledger.problem._model), 0.0, ""
    for group in parts:
        if ledger.done:
            break
        assert ledger.x is not None
        outcome = _search(ledger, group, proven, ledger.run.atol / len(parts))
        if outcome.locations is not None:
            x = ledger.x.copy()
            x[:, group] = outcome.locations.T
            ledger.offer(x)
        proven = (proven + max(outcome.bound, 0)) * (1 - 2 * EPS)
        ledger.bound, ledger.nodes = max(ledger.bound, proven), ledger.nodes + outcome.nodes
        if outcome.ending is not Status.FEASIBLE:
            ledger.ending = outcome.ending
        message = outcome.message
    return message


def _search(ledger: Ledger, group: Ints, proven: float, atol: float) -> Outcome:
    """Search one group, where those before it are known to cost at least `proven`."""
    run, (demand, *links) = ledger.run, ledger.problem._model.ties
    assert demand.anchor is not None
    assert ledger.x is not None
    rows = map(slice, *(np.searchsorted(demand.head, group, side) for side in ("left", "right")))
    own = [(demand.anchor.T[mine].copy(), demand.weight[mine].copy()) for mine in rows]
    number = {facility: j for j, facility in enumerate(group.tolist())}
    inner = [
        (number[head], number[tail], weight)
        for ties in (ties.select(np.isin(ties.head, group)) for ties in links)
        if ties.tail is not None
        for head, tail, weight in zip(ties.head, ties.tail, ties.weight, strict=True)
    ]

    def relay(progress: Progress) -> bool:
        bound = min(max(ledger.bound, proven + progress.bound), ledger.value)
        run.report(ledger.value, bound, ledger.nodes + progress.nodes)
        return run.stopped

    cost_of_node = max(sum(len(weights) for _, weights in own), 2e10 / _MOST_NODES)
    build = partial(_build, own, inner)
    left = None if run.node_limit is None else max(1, run.node_limit - ledger.nodes)
    part = run.quietly(listeners=(relay,), node_limit=left, atol=atol)
    search = Search(ledger.problem, "boxes", build, np.zeros(2), cost_of_node, evaluate=False)
    return search.solve(part, np.ascontiguousarray(ledger.x.T[group]))


def _build(own: list[tuple[Floats, Floats]], links: list[tuple[int, int, float]]) -> _core.Model:
    return _core.Model.of_linked(own, links)
