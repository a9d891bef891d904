"""Which set to branch on: at most k facilities there, or at least k + 1.

Any set and any k part the node's choices in two, so nothing here bears on a bound's truth.
"""

import math
from dataclasses import replace

import numpy as np

from locbb.checks import Floats, Ints
from locbb.solvers.many import sets, tuning
from locbb.solvers.many.heuristics import Choice
from locbb.solvers.many.master import Master
from locbb.solvers.many.node import Node
from locbb.solvers.many.sets import Rule
from locbb.solvers.many.sources.base import Source

_CONSIDERED = 200


def on_fraction(master: Master, node: Node, best: Choice | None, goal: float) -> list[Node]:
    """The children of the set whose sides promise to rise most; none if all counts are whole."""
    gap = min(goal - node.bound, 1e150)
    doubts = [] if best is None else _doubtful(master, master.untied(best.places, gap))
    pairs = [_sides(master.source, *doubt) for doubt in doubts or _doubtful(master, master.shares)]
    if not pairs:
        return []
    each = [sets.tightened(node.rules, rule) for pair in pairs for rule in pair]
    here, *summits = master.probe([node.rules, *each])
    rises = np.clip(np.array([top.value for top in summits]) - here.value, 1e-3 * gap, gap)
    k = int((rises / gap).reshape(-1, 2).prod(axis=1).argmax())
    sides = zip(pairs[k], summits[2 * k : 2 * k + 2], strict=True)
    return [_child(master, replace(node, duals=top.duals), rule) for rule, top in sides]


def on_facility(master: Master, node: Node) -> list[Node]:
    """The children that confine the least confined facility further, or ban it from there.

    There are none once all facilities are confined to leaves.
    """
    source = master.source
    ids = np.r_[master.support(0.01)[0].within(node.parcels).ids, node.parcels[: source.p + 1]]
    held = np.array([rule.set for rule in node.rules if rule.least or rule.set == sets.ROOT])
    around = np.where(sets.contains(held[:, None], ids), sets.size(held)[:, None], sets.ROOT)
    loose = np.flatnonzero(around.min(axis=0) > 1)
    if not len(loose):
        return []
    placed = loose[sets.size(ids[loose]) == 1]
    at = placed[around.min(axis=0)[placed].argmax()] if len(placed) else loose[0]
    size = 1 if source.listed else max(1, int(around.min(axis=0)[at]) >> 4)
    border = int(ids[at]) & -2 * size | size
    count = max(1, round(float(master.shares[sets.contains(border, master.pool.ids)].sum())))
    return [_child(master, node, rule) for rule in _sides(source, border, count - 0.5)]


def _sides(source: Source, border: int, count: float) -> tuple[Rule, Rule]:
    return Rule(border, 0, math.floor(count)), Rule(border, math.floor(count) + 1, source.p)


def _child(master: Master, node: Node, rule: Rule) -> Node:
    source = master.source
    rules, parcels = sets.tightened(node.rules, rule), sets.carve(node.parcels, rule.set)
    if rule.least:
        parcels = source.beside(parcels, rule.set)
    elif rule.most == 0:
        # Without its parcels the set needs no rule, unless it also had to hold a facility.
        parcels = parcels[~sets.contains(rule.set, parcels)]
        rules = [
            each for each in rules if each.set != rule.set or each.least or each.set == sets.ROOT
        ]
    pool, softness = (
        node.pool.within(parcels),
        min(master.care.thaw * node.softness, tuning.FIRST_SOFTNESS),
    )
    return replace(
        node, rules=rules, parcels=parcels, pool=pool, softness=softness, record=-math.inf, idle=0
    )


def _doubtful(master: Master, shares: Floats) -> list[tuple[int, float]]:
    """A few sets with fractional counts, and those counts. The best are far from whole, and cut
    between places that serve different points."""
    borders, counts = _counts(master.pool.ids[shares > 1e-4], shares[shares > 1e-4])
    doubts = np.minimum(counts % 1, -counts % 1)
    order = np.argsort(-doubts, kind="stable")[:_CONSIDERED]
    order = order[(doubts[order] >= tuning.LEAST_DOUBT) & (counts[order] < master.source.p)]
    if not len(order):
        return []
    used = np.flatnonzero(shares > 0.01)
    a, b, apart = master.dual.neighbours(used, master.duals, master.meter)
    inside = sets.contains(borders[order, None], master.pool.ids[used])
    far = apart.max(initial=0) or 1.0
    scores = doubts[order] * np.where(inside[:, a] != inside[:, b], apart, far).min(1, initial=far)
    order = order[np.argsort(-scores, kind="stable")]
    # Sets with the same doubt are mostly the two sides of one border.
    firsts = np.sort(np.unique(doubts[order].round(4), return_index=True)[1])
    return [(int(borders[k]), float(counts[k])) for k in order[firsts[: master.care.probes]]]


def _counts(ids: Ints, shares: Floats) -> tuple[Ints, Floats]:
    """The largest set around each part of the support that the tree tells apart, and its count."""
    borders = np.r_[sets.ROOT, np.concatenate(sets.halves(sets.joining(ids[:-1], ids[1:])))]
    sums = np.r_[0, np.cumsum(shares)]
    first, last = ids.searchsorted([borders - sets.size(borders), borders + sets.size(borders)])
    return borders, sums[last] - sums[first]
