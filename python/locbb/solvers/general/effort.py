"""How much each stage may spend. Work is counted, not timed, so threads change no result."""

import math

from locbb.instances.listed import ListedInstance
from locbb.instances.nearest import NearestInstance

WORK = 2e8
"""About as many distances as take a second or two."""

CALL = 3e4
"""What one round of NumPy calls costs, on small arrays."""
NODE = 3000
"""What a node of the core costs besides its distances."""

ALTERNATION, ALTERNATION_ALONE = 3 * WORK, 20 * WORK
"""Before an exact search, and as the whole method."""
STARTS, FEW_STARTS = 12, 3
PASSES = 30
"""Facilities can creep after each other for long, at gains that do not matter."""

SHARE_BOUND, SHARE_TREE = 3 * WORK, 10 * WORK
POOL_TABLE = 2**22
"""The most distances from places to points that are held at once."""

FIRST_CHOICE_TIME, BOUND_TIME, STARTS_TIME = 0.3, 0.5, 0.4
"""Under a time limit, the share of what is left that each stage takes at most."""

PAIR_NODES = 50_000
FOR_A_CHOICE, WITHOUT_LIMITS = 0.4, 0.5
"""Under `max_distance`, two facilities first get so many nodes of the exact search. Then these
shares of what is left go to finding any feasible choice, and to the problem without the limits."""

POLISH = 4e6
"""A step of the core's model of all facilities takes about p²·n. Beyond this, it is left out."""


def _choices(instance: ListedInstance) -> float:
    """The decimal logarithm of their number."""
    m, p = instance.count, instance.p
    return (math.lgamma(m + 1) - math.lgamma(p + 1) - math.lgamma(m - p + 1)) / math.log(10)


def few_choices(instance: NearestInstance) -> bool:
    """Whether the exact search is likely to end with a proof."""
    return instance.p <= 3 or (isinstance(instance, ListedInstance) and _choices(instance) <= 6)


def nodes_of_exact_search(instance: NearestInstance, cost_of_node: float) -> int:
    """The default limit for the search of all facilities. It is brief unless a proof is likely."""
    if few_choices(instance):
        return int(max(1, 25 * WORK / (cost_of_node + NODE / 10)))
    if isinstance(instance, ListedInstance):
        work = 20 * WORK if _choices(instance) <= 10 else WORK
    else:
        work = WORK / 4 if instance.p == 4 else WORK / 20
    return int(max(1, work / (cost_of_node + NODE)))
