"""Distances as they were read, with the names of their demand points and sites."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from locbb import checks
from locbb.checks import Floats, Ints
from locbb.errors import InputError
from locbb.reading import limits
from locbb.reading.sheet import quoted

Names = tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Matrix:
    """What every form of distances is read into."""

    table: Floats
    """`(m, n)`, in C order: a row for each site, with `inf` for out of reach."""
    demand: Names | None = None
    sites: Names | None = None
    weights: Floats | None = None
    weight_column: str | None = None
    """The column of the same table that `weights` are from."""
    hint: str | None = None
    """The note that offers a column as the weights, if there are none from elsewhere."""
    framed: bool = False
    """Whether it was a data frame, whose rows have labels even if those only count."""
    paired: bool = False
    """Whether it was a list of pairs, so that the order of the rows is not the user's choice."""
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    noun: str = "demand point"
    """What `demand` are."""
    of_points: Mapping[str, Floats] = field(default_factory=dict)
    """Further columns of the same table, with one number a point."""
    of_sites: Mapping[str, Floats] = field(default_factory=dict)

    def column(self, title: str) -> Floats | None:
        """The points' numbers in another column of the same table, if it was read."""
        return self.weights if title == self.weight_column else self.of_points.get(title)

    def without_columns(self, arguments: Sequence[Any]) -> Self:
        """The matrix in which the columns that some of `arguments` name are no sites."""
        sites = () if self.paired else self.sites or ()
        taken = {x: sites.index(x) for x in arguments if isinstance(x, str) and x in sites}
        if not taken:
            return self
        left = [j for j in range(len(sites)) if j not in taken.values()]
        check_size(self.table.shape[1], len(left))
        columns = {title: self.table[j] for title, j in taken.items()}
        kept = tuple(sites[j] for j in left)
        return replace(self, table=self.table[left], sites=kept, of_points=columns)

    def turned(self) -> Self:
        """The matrix with its sites in the place of the points."""
        bare = replace(self, weights=None, weight_column=None, of_points=self.of_sites, of_sites={})
        return replace(bare, table=self.table.T, demand=self.sites, sites=self.demand, noun="site")

    def of_demand(self, rows: Ints) -> Self:
        """The same for some of the demand points."""
        return replace(
            self,
            table=np.ascontiguousarray(self.table[:, rows]),
            demand=self.demand and tuple(self.demand[row] for row in rows),
            weights=None if self.weights is None else self.weights[rows],
            of_points={title: values[rows] for title, values in self.of_points.items()},
        )


def check_size(points: int, sites: int) -> None:
    """Refuse a matrix without entries, or with too many."""
    if not points * sites:
        raise InputError(f"it has {size(points, sites)}; give at least one of each")
    if points * sites > limits.DISTANCES:
        raise InputError(
            f"{size(points, sites)} make more than {limits.DISTANCES:,} distances, the limit; "
            "merge nearby points, or drop sites"
        )


def size(points: int, sites: int) -> str:
    """The shape in words."""
    return f"{points:,} demand point{'s' * (points != 1)} and {sites:,} site{'s' * (sites != 1)}"


def cleaned(values: Floats, where: Callable[[int], str]) -> Floats:
    """Flat `values`, changed in place to have `inf` for NaN. `where` tells of an entry."""
    values[np.isnan(values)] = np.inf
    if values.min(initial=0) < 0:
        raise InputError(
            f"{where(int(np.argmax(values < 0)))}, but a distance is at least 0; "
            "if that means out of reach, give inf or nothing"
        )
    if (vast := (values > checks.LARGEST) & (values < np.inf)).any():
        raise InputError(
            f"{where(int(np.argmax(vast)))}, which is above {checks.LARGEST:g}; "
            "if that means out of reach, give inf or nothing"
        )
    values += 0.0  # no negative zeros
    return values


def call(names: Sequence[str] | None, number: int) -> str:
    """A row or a column, for a message."""
    return str(number) if names is None else quoted(names[number])
