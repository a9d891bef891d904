"""What every format is read into: named columns of cells, and perhaps a geometry."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol, Self
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from locbb.checks import Floats, Ints
from locbb.errors import InputError
from locbb.reading import names
from locbb.remarks import some

Cell = str | float
"""A float where the format stores a number as such, else the trimmed text."""


class Plain(NamedTuple):
    """A quick reading of cells, which takes any point or comma for the decimal mark."""

    values: Floats
    """NaN where a cell needs a closer look."""
    marks: NDArray[np.uint8]
    """The code of each cell's decimal mark, or 0."""
    twofold: NDArray[np.bool_]
    """Where the mark may also part the thousands, as in 1.234 and 1,234."""

    @classmethod
    def of(cls, values: Floats) -> Self:
        """Values that were not written with a mark."""
        return cls(values, np.zeros(len(values), np.uint8), np.zeros(len(values), np.bool_))


class Column(Protocol):
    """The cells of one column."""

    def __len__(self) -> int: ...

    def cell(self, index: int) -> Cell:
        """One cell."""

    def take(self, index: slice) -> Self:
        """Some of the cells."""

    def plain(self) -> Plain:
        """The cells that are plain numbers."""

    def filled(self, indices: Ints) -> Ints:
        """The `indices`, less those of cells that are empty at a glance."""


class Values:
    """A column of Python objects, from a format that has types."""

    def __init__(self, values: Sequence[Any]) -> None:
        self._cells = np.fromiter(values, dtype=object, count=len(values))

    def __len__(self) -> int:
        return len(self._cells)

    def cell(self, index: int) -> Cell:
        return as_cell(self._cells[index])

    def take(self, index: slice) -> Self:
        return type(self)(self._cells[index].tolist())

    def plain(self) -> Plain:
        values = [c if isinstance(c, float) else np.nan for c in map(as_cell, self._cells)]
        return Plain.of(np.array(values, dtype=np.float64))

    def filled(self, indices: Ints) -> Ints:
        return indices


@dataclass(frozen=True)
class Picked:
    """Some cells of another column."""

    whole: Column
    index: Ints

    def __len__(self) -> int:
        return len(self.index)

    def cell(self, index: int) -> Cell:
        return self.whole.cell(int(self.index[index]))

    def take(self, index: slice) -> Self:
        return replace(self, index=self.index[index])

    def plain(self) -> Plain:
        values, marks, twofold = self.whole.plain()
        return Plain(values[self.index], marks[self.index], twofold[self.index])

    def filled(self, indices: Ints) -> Ints:
        return indices

    def __reduce__(self) -> tuple[Any, ...]:
        """A few rows travel without the file that they are from."""
        if 2 * len(self) > len(self.whole):
            return Picked, (self.whole, self.index)
        return Values, ([self.cell(i) for i in range(len(self))],)


def as_cell(value: Any) -> Cell:
    """Any value as a cell. Integers too long for a float stay text, for they are labels."""
    if isinstance(value, float):
        return "" if np.isnan(value) else value
    if isinstance(value, np.integer):
        value = int(value)
    if type(value) is int and abs(value) <= 2**53:
        return float(value)
    return "" if value is None else str(value).strip()


def as_text(cell: Cell) -> str:
    """A cell as a spreadsheet shows it."""
    return cell if isinstance(cell, str) else repr(float(cell)).removesuffix(".0")


def quoted(cell: Cell) -> str:
    """A cell, short and printable, for a message."""
    text = as_text(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


@dataclass(frozen=True)
class Request:
    """What the user said about a file."""

    x: str | None = None
    """Empty for no coordinates, so that any geometry is passed over."""
    y: str | None = None
    z: str | None = None
    weight: str | None = None
    """Empty for no weights, even if a column is called weight."""
    by: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    layer: str | None = None
    crs: Any = None
    geographic: bool | None = None
    name: str | None = None
    where: Mapping[str, Any] | None = None
    aside: tuple[str, ...] = ()
    """Columns that other arguments name."""
    dimension: int | None = None
    """That of the demand, if these are further points. Of those there may be none."""
    header: Callable[[dict[int, list[Cell]]], Any] | None = None
    """Finds the header of a table that holds something other than points."""

    @property
    def columns(self) -> list[str]:
        """The column names among it."""
        named = (self.x, self.y, self.z, self.weight, self.by, self.name)
        return [name for name in (*named, *map(str, self.where or ()), *self.aside) if name]


def _never(index: int) -> bool:
    return False


@dataclass
class Sheet:
    """The data rows of a file or a frame, before anything is known about their meaning."""

    names: list[str]
    column: Callable[[int], Column]
    rows: Ints
    """The number that a user knows each row by."""
    is_blank: Callable[[int], bool] = _never
    separator: str | None = None
    geometry: Floats | None = None
    """`(n, 2)`, NaN where a row has none."""
    crs: Any = None
    notes: list[str] = field(default_factory=list)
    """What was decided, as whole sentences."""
    doubts: list[str] = field(default_factory=list)
    """What may well be a mistake, and so becomes an `InputWarning`."""
    decimal: str | None = None
    """The decimal mark, if the user gave one."""
    labels: Any = None
    """The index of a frame: a pandas index, or the positions. Files have none."""
    origin: tuple[Ints, int] | None = None
    """If these are only some rows: their positions among all, and how many there were."""

    @property
    def counted(self) -> bool:
        """Whether the rows have no labels but their positions."""
        if self.labels is None or isinstance(self.labels, range):
            return True
        positions = np.arange(len(self.rows)) if self.origin is None else self.origin[0]
        return self.labels.dtype.kind in "iu" and np.array_equal(self.labels, positions)

    def take(self, index: Ints) -> "Sheet":
        """Some of the rows. No cell is copied."""
        positions, count = self.origin or (None, len(self.rows))
        labels, column, is_blank = self.labels, self.column, self.is_blank
        if labels is not None:
            labels = index if isinstance(labels, range) else labels[index]
        return replace(
            self,
            column=lambda j: Picked(column(j), index),
            rows=self.rows[index],
            is_blank=lambda i: is_blank(int(index[i])),
            geometry=None if self.geometry is None else self.geometry[index],
            labels=labels,
            origin=(index if positions is None else positions[index], count),
        )

    def __getstate__(self) -> dict[str, Any]:
        """The columns themselves, in place of the functions that make them."""
        columns = [self.column(j) for j in range(len(self.names))]
        return vars(self) | {"column": columns.__getitem__, "is_blank": _never}

    def find(self, option: str, wanted: str) -> int:
        """The column that an option names, or numbers from 1."""
        found = names.matches(self.names, wanted)
        if len(found) > 1:
            numbers = " or ".join(str(j + 1) for j in found[:5])
            raise InputError(f"several columns are called {wanted!r}; give --{option} {numbers}")
        if found:
            return found[0]
        if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        raise InputError(f"--{option} {wanted!r} is not a column; {self.listing()}")

    def matching(self, where: Mapping[str, Any], option: str = "where") -> Ints:
        """The indices of the rows that hold these values in these columns. None is an error."""
        index = np.arange(len(self.rows), dtype=np.int64)
        for name, value in where.items():
            j = self.find(option, str(name))
            column, wanted = self.column(j), as_cell(value)
            cells = [column.cell(i) for i in index.tolist()]
            distinct = list(dict.fromkeys(cells))
            if not (equal := _equal(distinct, wanted)):
                among = "" if len(index) == len(self.rows) else " among those that match so far"
                raise InputError(
                    f"--{option}: no row{among} has {quoted(wanted)} in {quoted(self.names[j])}, "
                    f"which holds {some([quoted(c) for c in distinct]) or 'nothing'}"
                )
            index = index[[cell in equal for cell in cells]]
        return index

    def listing(self) -> str:
        """The column names, for a message."""
        if not self.names:
            return "it has no columns"
        more = f" and {len(self.names) - 40} more" if len(self.names) > 40 else ""
        return f"the columns are {', '.join(map(quoted, self.names[:40]))}{more}"


def _equal(cells: list[Cell], wanted: Cell) -> set[Cell]:
    """The cells that spell `wanted`; failing that, in another case or as the same number."""
    text = as_text(wanted)
    return {cell for cell in cells if as_text(cell) == text} or {
        cell for cell in cells if _alike(cell, wanted)
    }


def _alike(a: Cell, b: Cell) -> bool:
    if isinstance(a, str) and isinstance(b, str):
        return normalize("NFC", a).casefold() == normalize("NFC", b).casefold()
    with suppress(ValueError):
        return float(a) == float(b) and abs(float(a)) < 2**53
    return False
