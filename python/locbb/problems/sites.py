"""The user's list of candidate sites, and which of them the rules leave open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from locbb.checks import Floats, Ints
from locbb.reading.table import Table

Mask = NDArray[np.bool_]

TOO_CLOSE = "within the minimum distance of a protected point"


@dataclass(frozen=True, eq=False)
class Sites:
    """An instance holds only the `open` rows, and numbers them from 0."""

    places: Any
    """One a row, of the problem's own kind: coordinates, nodes or columns."""
    numbers: Ints
    """What `result.sites` calls each row; ascending."""
    names: Sequence[str] | None = None
    table: Table | None = None
    """The rows with all their columns, if the user gave a table."""
    of_demand: bool = False
    """Whether they were marked among the demand's rows, which `numbers` then counts."""
    bars: Mapping[str, Mask] = field(default_factory=dict)
    """For each cause, as a phrase, the rows that it strikes out."""

    def __len__(self) -> int:
        return len(self.numbers)

    def without(self, cause: str, struck: Mask) -> Self:
        """The list in which `cause` strikes out these rows, and no others."""
        return replace(self, bars={**self.bars, cause: struck})

    @cached_property
    def open(self) -> Ints:
        """The rows at which a facility may stand."""
        return np.flatnonzero(~np.any([np.zeros(len(self), bool), *self.bars.values()], axis=0))

    @property
    def struck(self) -> Ints:
        """The other rows."""
        return np.setdiff1d(np.arange(len(self)), self.open)

    def rows(self, numbers: Ints) -> Ints:
        """The rows that have these `numbers`."""
        return np.searchsorted(self.numbers, numbers)

    def named(self, numbers: Ints) -> list[str] | None:
        """The names of the sites with these `numbers`, if sites have any."""
        return None if self.names is None else [self.names[row] for row in self.rows(numbers)]

    def solved(self, rows: Ints) -> Floats | None:
        """`rows` as the locations of the instance, if they are all open."""
        if not np.isin(rows, self.open).all():
            return None
        return np.searchsorted(self.open, rows)[:, None].astype(np.float64)

    def account(self) -> str:
        """A sentence on what is struck out, if anything is. A site counts for its first cause."""
        left, phrases = np.ones(len(self), bool), []
        for cause, struck in self.bars.items():
            if count := np.count_nonzero(left & struck):
                phrases.append(f"{count:,} {'is' if count == 1 else 'are'} {cause}")
            left &= ~struck
        if not phrases:
            return ""
        verb = "remains" if len(self.open) == 1 else "remain"
        sites = f"{len(self):,} candidate site{'s' * (len(self) > 1)}"
        return f"Of {sites}, {len(self.open):,} {verb}: {'; '.join(phrases)}."
