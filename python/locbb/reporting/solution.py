"""What a solve found, as pictures know it. `Result` presents it to users."""

import decimal
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from locbb.checks import Floats, Ints
from locbb.frozen import read_only
from locbb.instances.service import Allocation
from locbb.problems.base import BaseProblem, Choice
from locbb.status import Stats, Status


@dataclass(frozen=True, eq=False)
class Solution:
    """Locations, their value, and a bound."""

    locations: Floats | None
    """`(p, k)`, feasible, in the user's coordinates; `None` if none was found. For a
    `MatrixProblem`, the `(p,)` column numbers."""
    value: float
    """The objective at `locations`; NaN without them."""
    bound: float
    """Proven, rounding included: no feasible choice is better. Infinite if nothing is proven."""
    gap: float
    status: Status
    message: str
    stats: Stats = field(repr=False)
    problem: BaseProblem = field(repr=False)
    sites: Ints | None = field(default=None, kw_only=True)
    """`(p,)`: the rows of the chosen candidates, ascending and in the order of `locations`."""
    _shares: Allocation = field(default=None, repr=False, kw_only=True)
    """The allocation, if there are capacities."""
    _caveat: str = field(default="", repr=False, kw_only=True)
    """What the bound rests on, if not on locbb's own arithmetic."""
    _cells: Callable[[str], list[Floats]] | None = field(default=None, repr=False, kw_only=True)
    """Searches again with cells of some kind, and returns them, so that no picture has to."""

    def __post_init__(self) -> None:
        read_only(self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(read_only(state))

    @cached_property
    def assignment(self) -> Ints | None:
        """For each demand point, the row of the facility with its largest share, or −1 for none.

        Existing ones are numbered from `len(locations)`.
        """
        rows = None if self.locations is None else self.problem._assign(self._choice)
        if rows is not None:
            rows.flags.writeable = False
        return rows

    @property
    def allocation(self) -> Allocation:
        """A SciPy sparse array `(n, p + e)`: the share of each point that each facility serves."""
        return None if self.assignment is None else self.problem._allocation(self._choice).copy()

    @property
    def _choice(self) -> Choice:
        return Choice(self.locations, self.sites, self._shares)

    @property
    def _placed(self) -> Floats | None:
        """`locations` with one row a facility, as the problem's private methods take them."""
        return None if self.locations is None else self._choice.placed

    @property
    def _names(self) -> list[str] | None:
        """Those of the chosen candidates, if they have any."""
        listed = self.problem._sites
        return None if listed is None or self.sites is None else listed.named(self.sites)

    @property
    def _spherical(self) -> bool:
        return self.problem.metric == "sphere"

    @property
    def _crs(self) -> Any:
        crs = self.problem.crs
        return "EPSG:4326" if crs is None and self._spherical else crs

    @property
    def _unit(self) -> str | None:
        return self.problem._unit

    def _short_bound(self, digits: int) -> float:
        """The bound to so many digits, rounded so that it still holds."""
        outward = decimal.ROUND_FLOOR if self.problem.sense == "min" else decimal.ROUND_CEILING
        return float(decimal.Context(digits, outward).create_decimal(repr(self.bound)))
