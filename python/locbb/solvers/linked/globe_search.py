"""Proofs for linked facilities on the globe, by searches over boxes of degrees."""

import math
from functools import partial

import numpy as np

from locbb import _core
from locbb.checks import Floats
from locbb.geometry.metrics import EARTH_RADIUS
from locbb.instances.linked import EPS, Model, norm
from locbb.solvers.exact.antipodes import paired_bound
from locbb.solvers.exact.search import Search
from locbb.solvers.linked.bounds import Bounds
from locbb.solvers.linked.hap import tempered
from locbb.solvers.linked.sphere import Tension
from locbb.status import Status

MOST_SEARCHED = 4
"""The most facilities that a search of them all together can be expected to prove."""

_MOST_NODES = 2_000_000
_NODES_FOR_ONE = 20_000

_Own = tuple[Floats, Floats]
_Link = tuple[int, int, float]


def bound_by_pairs(best: Bounds) -> None:
    """Settle flows to opposite points, for which a search would have to cover the whole globe."""
    total = math.fsum(paired_bound(*own) for own in _own(best.instance.model))
    best.bound = max(best.bound, total * (1 - EPS))


def bound_apart(best: Bounds, tension: Tension) -> None:
    """Replace each link by its tangent at a local optimum, and search for each facility alone.

    An arc is convex in its chord c, so it is at least θ + s·(c − 2·sin(θ/2)) for any angle θ, with
    s = 1 / cos(θ/2). And s·c is at least y·(x − x′) for any y no longer than s. The bound meets the
    value where each facility's own points hold it more firmly than the sphere bends its links.
    """
    run, model = best.run, best.instance.model
    tilts, parts, size = np.zeros((3, model.p)), [], 0.0
    for links in tempered(model, 64).ties[1:]:
        half = np.arcsin(np.minimum(norm(links.offsets(tension.x), 2) / 2, 1 - 1e-8))
        weights, pulls = EARTH_RADIUS * links.weight, EARTH_RADIUS * tension.pulls
        strengths = weights / np.cos(half)
        pulls *= strengths / np.maximum(norm(pulls, 2), strengths)
        tilts += links.gather(pulls, model.p)
        parts.append(math.fsum(2 * (weights * half - strengths * np.sin(half))))
        size = float(strengths.sum())
    slack = run.tolerance(best.value) / (2 * model.p)
    for j, own in enumerate(_own(model)):
        assert best.x is not None
        search = _search(best, [own], [], [tilts[:, j].tolist()])
        left = math.inf if run.node_limit is None else max(1, run.node_limit - best.nodes)
        nodes = int(min(left, max(_NODES_FOR_ONE, _MOST_NODES / 5 / model.p**2)))
        alone = run.quietly(rtol=0.0, atol=slack, node_limit=nodes, executor=None)
        outcome = search.solve(alone, best.x.T[[j]])
        parts.append(outcome.bound)
        if j == model.p - 1:
            # A tilt adds up fewer than p pulls; all else takes a few operations on each link.
            total = math.fsum(parts)
            margin = EPS * (abs(total) + (2 * model.p + 64) * size)
            best.bound = max(best.bound, total - margin)
        best.report(outcome.nodes)
        if best.done:
            return


def search_together(best: Bounds) -> str:
    """Search over one box for each facility. Returns why the gap may still be open."""
    run, model = best.run, best.instance.model
    links = [
        (int(head), int(tail), float(weight))
        for ties in model.ties
        if ties.tail is not None
        for head, tail, weight in zip(ties.head, ties.tail, ties.weight, strict=True)
    ]
    search = _search(best, _own(model), links, [[0.0] * 3] * model.p)
    stage = run.stage(best.nodes, lambda bound: max(best.bound, bound))
    assert best.x is not None
    outcome = search.solve(stage, np.ascontiguousarray(best.x.T))
    if outcome.locations is not None:
        best.offer(np.ascontiguousarray(outcome.locations.T))
    best.bound, best.nodes = max(best.bound, outcome.bound), best.nodes + outcome.nodes
    if outcome.ending is not Status.FEASIBLE:
        best.ending = outcome.ending
    return outcome.message


def _own(model: Model) -> list[_Own]:
    """Each facility's points and their weights."""
    demand = model.ties[0]
    assert demand.anchor is not None
    cuts = np.searchsorted(demand.head, np.arange(1, model.p))
    points, weights = np.ascontiguousarray(demand.anchor.T), np.ascontiguousarray(demand.weight)
    return list(zip(np.split(points, cuts), np.split(weights, cuts), strict=True))


def _search(best: Bounds, own: list[_Own], links: list[_Link], tilts: list[list[float]]) -> Search:
    cost_of_node = max(sum(len(weights) for _, weights in own), 2e10 / _MOST_NODES)
    build = partial(_build, own, links, tilts)
    return Search(best.instance, "boxes", build, np.zeros(2), cost_of_node, evaluate=False)


def _build(own: list[_Own], links: list[_Link], tilts: list[list[float]]) -> _core.Model:
    return _core.Model.of_linked(own, links, tilts)
