"""Demand points as they were read from a file."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from locbb.checks import Floats, Ints
from locbb.frozen import read_only

_ROWS_NAMED = 5


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Points and weights, with an account of how the file was read. `Problem` takes one."""

    points: Floats
    """`(n, k)`; longitude and latitude in degrees if `geographic`."""
    weights: Floats
    """`(n,)`; ones if the file has none."""
    geographic: bool = False
    crs: Any = None
    """`None`, or anything that pyproj takes. Longitude and latitude columns give EPSG:4326."""
    columns: tuple[str, ...] = ()
    """The columns that hold the coordinates."""
    weight_column: str | None = None
    rows: Ints | None = None
    """For each point, its row in the file, counted from 1 as a spreadsheet shows it."""
    without_coordinates: tuple[int, ...] = ()
    """The rows left out because a coordinate is missing."""
    without_weight: tuple[int, ...] = ()
    """The rows left out because they have coordinates but no weight."""
    notes: tuple[str, ...] = ()
    """What else the reader decided or noticed, a sentence each."""
    labels: tuple[str, ...] | None = None
    """For each point, its text in the column that `by` named."""

    def __post_init__(self) -> None:
        read_only(self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(read_only(state))

    def __len__(self) -> int:
        return len(self.points)

    def groups(self) -> dict[str, Self]:
        """One table for each label, in order of first appearance."""
        members: dict[str, list[int]] = {}
        for index, label in enumerate(self.labels or ("",) * len(self)):
            members.setdefault(label, []).append(index)
        return {label: self._take(np.array(rows)) for label, rows in members.items()}

    def _take(self, index: Ints) -> Self:
        rows = None if self.rows is None else self.rows[index]
        points, weights = self.points[index], self.weights[index]
        return replace(self, points=points, weights=weights, rows=rows, labels=None)

    def omissions(self) -> list[str]:
        """The rows that were left out, a sentence for each cause."""
        causes = {"coordinates": self.without_coordinates, "a weight": self.without_weight}
        return [
            f"Left out {_count(len(rows), 'row')} without {what}: {_some(rows)}."
            for what, rows in causes.items()
            if rows
        ]

    def __str__(self) -> str:
        kind = "longitude and latitude" if self.geographic else "coordinates"
        source = " and ".join(map(repr, self.columns)) or "the geometry"
        weights = f"weights from {self.weight_column!r}" if self.weight_column else "weights of 1"
        first = f"Read {_count(len(self), 'point')}: {kind} from {source}, {weights}."
        return "\n".join([first, *self.omissions(), *self.notes])

    def __repr__(self) -> str:
        return f"<Table of {_count(len(self), 'point')}>"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _some(rows: tuple[int, ...]) -> str:
    named = ", ".join(map(str, rows[:_ROWS_NAMED]))
    more = f" and {len(rows) - _ROWS_NAMED:,} more" if len(rows) > _ROWS_NAMED else ""
    return f"row{'' if len(rows) == 1 else 's'} {named}{more}"
