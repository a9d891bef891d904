"""Read whole columns as numbers, and settle what their points and commas mean."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from locbb.checks import Floats
from locbb.errors import InputError
from locbb.reading import names, notation
from locbb.reading.sheet import Sheet, quoted

_POINT, _COMMA = b".,"
_MOST_TEXT = 1000
_WEST_IS_O = {"longitud", "longitudine"}
_EAST_IS_O = {"lange", "laenge", "langengrad", "laengengrad", "lengte", "lengtegraad"}

Role = Literal["degrees", "coordinate", "weight"]


class Numbers:
    """One column as numbers, with the meaning of cells like 1.234 and 1,234 still open."""

    def __init__(self, sheet: Sheet, index: int, role: Role, count: int | None = None) -> None:
        self.name, self.rows, self.role = sheet.names[index], sheet.rows, role
        self.cells = sheet.column(index).take(slice(count))
        self.values, self.marks, self.twofold = self.cells.plain()
        self.is_text = np.zeros(len(self.cells), dtype=bool)
        """The cells that are neither a number nor missing."""
        self.sides: set[str] = set()
        """The compass letters of its angles, with `""` for an angle that has none."""
        self._east_or_west: list[int] = []
        for row in self.cells.filled(np.flatnonzero(np.isnan(self.values))).tolist():
            if row == _MOST_TEXT and self.is_text[:row].all():
                raise InputError(f"{self.where(0)}, and so on; choose a column of numbers")
            self._look_closer(row)

    def _look_closer(self, row: int) -> None:
        cell = self.cells.cell(row)
        if notation.is_missing(cell):
            return
        if number := notation.number(cell):
            self.values[row], self.marks[row], self.twofold[row] = number
        elif (angle := notation.angle(cell)) and (
            self.role == "degrees" or (self.role == "coordinate" and angle.marked)
        ):
            self.values[row] = -angle.degrees if angle.side in ("S", "W") else angle.degrees
            self.sides.add(angle.side)
            if angle.side == "O":
                self._east_or_west.append(row)
        else:
            self.is_text[row] = True

    def where(self, row: int) -> str:
        """A cell and its place, to open a message."""
        return f"row {self.rows[row]} has {quoted(self.cells.cell(row))} in {quoted(self.name)}"

    def needing(self, mark: int) -> NDArray[np.bool_]:
        """The cells that are numbers only with this decimal mark."""
        return np.asarray((self.marks == mark) & ~self.twofold)

    def under(self, mark: int) -> Floats:
        """The values once the decimal mark is known."""
        values, thousands = self.values, np.flatnonzero(self.twofold)
        thousands = thousands[(self.marks[thousands] != mark) & (self.role != "degrees")]
        if len(thousands) or self._east_or_west:
            values = values.copy()
            values[thousands] = np.rint(values[thousands] * 1000)
        if self._east_or_west:
            values[self._east_or_west] *= self._sign_of_o()
        return values

    def _sign_of_o(self) -> int:
        language = set(names.words(self.name))
        west = "E" in self.sides or ("W" not in self.sides and bool(language & _WEST_IS_O))
        if west or "W" in self.sides or language & _EAST_IS_O:
            return -1 if west else 1
        raise InputError(
            f"{self.where(self._east_or_west[0])}, and O may mean Ost (east) or Oeste (west); "
            "replace it by E or W"
        )


def settle(
    columns: Sequence[Numbers],
    decimal: str | None,
    separator: str | None,
    notes: list[str],
    witnesses: Sequence[Numbers] = (),
) -> list[Floats]:
    """The values of each column, NaN where a cell is no number. `witnesses` show only marks."""
    every = [*columns, *witnesses]
    needs = [{m for m in (_POINT, _COMMA) if column.needing(m).any()} for column in every]
    shared = set().union(*needs)
    values = []
    for column, own in zip(columns, needs, strict=False):
        mark = _mark(column, own, shared, separator, notes) if decimal is None else ord(decimal)
        if decimal is not None and (other := own - {mark}):
            where = column.where(int(np.argmax(column.needing(other.pop()))))
            raise InputError(f"{where}, which --decimal {decimal!r} does not fit")
        values.append(column.under(mark))
    return values


def _mark(
    column: Numbers, own: set[int], shared: set[int], separator: str | None, notes: list[str]
) -> int:
    """The decimal mark of a column, from the marks that its `own` and all cells need."""
    if len(own) == 1 or column.role == "degrees" or not column.twofold.any():
        return min(own, default=_POINT)
    row = int(np.argmax(column.twofold))
    written, small = int(column.marks[row]), column.values[row]
    all_alike = (column.twofold | np.isnan(column.values)).all()

    def noted(mark: int) -> int:
        cell, name = quoted(column.cells.cell(row)), quoted(column.name)
        value = small if mark == written else small * 1000
        notes.append(f"{cell} in {name} was read as {value:g}; --decimal sets the decimal mark.")
        return mark

    if not own and separator == "," and shared != {_COMMA}:
        return _POINT if shared or written == _POINT else noted(_POINT)
    # Whoever writes 35.000 next to 7 means thousands, whatever the other columns do.
    padded = not all_alike and (np.rint(column.values[column.twofold] * 1000) % 10 == 0).any()
    if not own and len(shared) == 1 and not (padded and written in shared):
        return min(shared)
    if not shared:
        # Where all cells are alike, the other reading would only change the unit.
        usual, coordinate = written == _POINT, column.role == "coordinate"
        if (usual or coordinate) if all_alike else (usual and coordinate and not padded):
            return noted(written)
    raise InputError(
        f"{column.where(row)}, which may be {small:g} or {small * 1000:g}; "
        "say which with --decimal . or --decimal ,"
    )
