"""Between a tree and the incumbent."""

from collections.abc import Callable
from typing import Any

from locbb.checks import Floats
from locbb.instances.service import Allocation
from locbb.solvers.many.tree import Tree


def follow(
    tree: Tree,
    chosen: Callable[[Floats, Any], tuple[Floats, Allocation]],
    until: Callable[[Tree], bool] = lambda tree: False,
    bound: Callable[[float], float] = float,
) -> None:
    """Search on, and hand the incumbent each better choice and each `bound` as they come."""
    offered = None
    for _ in tree.steps:
        best, offered = None if tree.best is offered else tree.best, tree.best
        locations, allocation = (None, None) if best is None else chosen(best.places, best.shares)
        tree.budget.offer(locations, bound(tree.bound), allocation)
        if until(tree):
            return
