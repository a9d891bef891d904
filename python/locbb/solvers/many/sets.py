"""The tree of nested sets of places, and rules on how many facilities a set holds.

A set's id is its path from the root, then a 1, then zeros. So it holds the ids that are nearer to
it than its lowest bit, and sorting ids keeps each set together. A place has the id of a leaf.
"""

from typing import Any, NamedTuple

import numpy as np

from locbb.checks import Ints

ROOT = 1 << 61


class Rule(NamedTuple):
    """The set holds from `least` to `most` facilities."""

    set: int
    least: int
    most: int


def size(sets: Any) -> Any:
    """Half the number of ids that each set holds; 1 for a leaf."""
    return sets & -sets


def contains(sets: Any, others: Any) -> Any:
    """Whether each set holds the other, or is the same."""
    return abs(others - sets) < size(sets)


def halves(sets: Any) -> tuple[Any, Any]:
    """The two children of each set."""
    return sets - size(sets) // 2, sets + size(sets) // 2


def joining(first: Ints, second: Ints) -> Ints:
    """The smallest set that holds each pair of distinct leaves."""
    bits = first ^ second
    for shift in (1, 2, 4, 8, 16, 32):
        bits |= bits >> shift
    return np.asarray((first & ~bits) | ((bits >> 1) + 1))


def carve(parcels: Ints, border: int) -> Ints:
    """Disjoint `parcels` in order, with one that reaches beyond the set `border` cut along it."""
    around = contains(parcels, border) & (parcels != border)
    pieces, here = [], int(parcels[around][0]) if around.any() else border
    while here != border:
        low, high = halves(here)
        here, other = (low, high) if border < here else (high, low)
        pieces.append(other)
    return np.sort(np.r_[parcels[~around], pieces, border]) if pieces else parcels


def tightened(rules: list[Rule], rule: Rule) -> list[Rule]:
    """`rules` and one more."""
    for old in rules:
        if old.set == rule.set:
            rule = Rule(rule.set, max(old.least, rule.least), min(old.most, rule.most))
    return [*(old for old in rules if old.set != rule.set), rule]
