"""A node of the tree: the choices that keep some rules, and where to start bounding them."""

import math
from dataclasses import dataclass
from typing import Any

from locbb.checks import Floats, Ints
from locbb.solvers.many import tuning
from locbb.solvers.many.sets import Rule
from locbb.solvers.many.sources.base import Columns, Cut


@dataclass(frozen=True, eq=False)
class Node:
    """It holds all that its search needs, so any thread or process can take it."""

    bound: float
    rules: list[Rule]
    parcels: Ints
    """Where facilities may still stand, in order. None reaches across the border of a rule."""
    pool: Columns
    duals: Floats
    """The price of each point, and then the opposite of each cut's toll."""
    spans: Floats
    """About how far each price may have to move. All nodes share it."""
    rises: Any = 0.0
    """How far each price rose in the last round."""
    cuts: tuple[Cut, ...] = ()
    softness: float = tuning.FIRST_SOFTNESS
    cells: int = tuning.FIRST_CELLS
    record: float = -math.inf
    """The most that its own prices have proven. That may lag behind the bound of its parent."""
    idle: int = 0
    """The rounds since that last made headway."""

    @property
    def bytes(self) -> int:
        """About the memory that it holds."""
        arrays = (self.parcels, *self.pool, self.duals, self.duals)
        return 1000 + 100 * len(self.rules) + sum(array.nbytes for array in arrays)
