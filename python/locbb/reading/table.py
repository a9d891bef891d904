"""Points as they were read from a file or a frame."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from locbb.checks import Floats, Ints
from locbb.frozen import read_only
from locbb.reading.sheet import Sheet, as_cell, as_text, quoted
from locbb.remarks import NAMED, Remarks, some


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Points and weights, with an account of how they were read. `Problem` takes one."""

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
    """For each point, its row: in a file from 1, as a spreadsheet shows it. In a frame it is the
    label if that is a whole number, else the position from 0."""
    without_coordinates: tuple[int, ...] = ()
    """The rows left out because a coordinate is missing."""
    without_weight: tuple[int, ...] = ()
    """The rows left out because they have coordinates but no weight."""
    notes: tuple[str, ...] = ()
    """What else the reader decided or doubted, a sentence each."""
    labels: tuple[str, ...] | None = None
    """For each point, its text in the column that `by` named."""
    _sheet: Sheet | None = field(default=None, kw_only=True)
    """All columns of the points' rows, and their labels in a frame. Bare arrays have none."""
    _name_column: int | None = field(default=None, kw_only=True)
    _doubts: tuple[str, ...] = field(default=(), kw_only=True)
    """The sentences, among the notes and omissions, that are worth a warning."""
    _hint: str | None = field(default=None, kw_only=True)
    """The note that offers a column as the weight, which suits only some problems."""

    def __post_init__(self) -> None:
        read_only(self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(read_only(state))

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def names(self) -> tuple[str, ...] | None:
        """For each point, its text in the column of names; else in a frame's index; else `None`."""
        return self._names(np.arange(len(self)))

    @property
    def _own_names(self) -> tuple[str, ...] | None:
        """`names`, unless those merely count the rows of a frame."""
        sheet = self._sheet
        return (
            None if sheet is None or (self._name_column is None and sheet.counted) else self.names
        )

    def _names(self, index: Ints) -> tuple[str, ...] | None:
        sheet = self._sheet
        if sheet is not None and self._name_column is not None:
            return tuple(map(as_text, map(sheet.column(self._name_column).cell, index.tolist())))
        if sheet is None or sheet.labels is None:
            return None
        return tuple(as_text(as_cell(label)) for label in sheet.take(index).labels)

    def _naming(self, index: Ints) -> str:
        """Some of the points, for a message: rows 3 ('Ulm'), 7 ('Jena')."""
        rows = (index if self.rows is None else self.rows[index]).tolist()
        for j, name in enumerate(self._names(index[:NAMED]) or ()):
            rows[j] = rows[j] if name in ("", str(rows[j])) else f"{rows[j]} ({quoted(name)})"
        return f"row{'s' * (len(rows) > 1)} {some(rows)}"

    def groups(self) -> dict[str, Self]:
        """One table for each label, in order of first appearance."""
        members: dict[str, list[int]] = {}
        for index, label in enumerate(self.labels or ("",) * len(self)):
            members.setdefault(label, []).append(index)
        return {label: self._take(np.array(rows)) for label, rows in members.items()}

    def _take(self, index: Ints) -> Self:
        rows = None if self.rows is None else self.rows[index]
        sheet = None if self._sheet is None else self._sheet.take(index)
        points, weights = self.points[index], self.weights[index]
        return replace(self, points=points, weights=weights, rows=rows, labels=None, _sheet=sheet)

    def omissions(self) -> list[str]:
        """The rows that were left out, a sentence for each cause."""
        causes = {"coordinates": self.without_coordinates, "a weight": self.without_weight}
        return [
            f"Left out {_count(len(rows), 'row')} without {what}: "
            f"row{'s' * (len(rows) > 1)} {some(rows)}."
            for what, rows in causes.items()
            if rows
        ]

    def _summary(self, *, weighted: bool = True) -> str:
        """The columns that were read. Where the table's weights are not used, it omits those."""
        kind = "longitude and latitude" if self.geographic else "coordinates"
        source = " and ".join(map(repr, self.columns)) or "the geometry"
        weights = f"weights from {self.weight_column!r}" if self.weight_column else "weights of 1"
        if not self.points.shape[1]:
            return (
                f"Read {_count(len(self), 'row')} without coordinates{f', {weights}' * weighted}."
            )
        return (
            f"Read {_count(len(self), 'point')}: {kind} from {source}{f', {weights}' * weighted}."
        )

    def _tell(self, remarks: Remarks, *, warn: bool, prefix: str = "") -> None:
        """Pass on the omissions and the notes but for the hint; with `warn`, doubts as such."""
        for sentence in (*self.omissions(), *self.notes):
            if sentence != self._hint:
                tell = remarks.doubt if warn and sentence in self._doubts else remarks.note
                tell(prefix + sentence)

    def __str__(self) -> str:
        return "\n".join([self._summary(), *self.omissions(), *self.notes])

    def __repr__(self) -> str:
        return f"<Table of {_count(len(self), 'point')}>"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
