"""Find the rows and columns of a matrix by their names, in arguments and in other tables."""

import numbers
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any
from unicodedata import normalize

import numpy as np

from locbb import checks
from locbb.checks import Floats, Ints
from locbb.errors import InputError
from locbb.reading.distances.cells import as_name, distinct
from locbb.reading.distances.matrix import Matrix, Names
from locbb.reading.formats import frames
from locbb.reading.rows import per_row
from locbb.reading.sheet import as_cell, quoted
from locbb.reading.table import Table
from locbb.remarks import Remarks, some

ABSENT, SEVERAL = -1, -2


def positions(wanted: Sequence[str], among: Sequence[str]) -> Ints:
    """Where each name is; failing that, in another case or as the same number, like 07 and 7.0."""
    if tuple(wanted) == tuple(among):
        return np.arange(len(wanted))
    found = _positions(wanted, among, str)
    if (absent := found == ABSENT).any():
        loose = _positions([wanted[j] for j in np.flatnonzero(absent).tolist()], among, loosely)
        found[absent] = np.where(np.isin(loose, found[~absent]), ABSENT, loose)
    return found


def _positions(wanted: Sequence[str], among: Sequence[str], key: Callable[[str], Any]) -> Ints:
    known: dict[Any, int] = {}
    for position, name in enumerate(map(key, among)):
        known[name] = SEVERAL if name in known else position
    return np.array([known.get(key(name), ABSENT) for name in wanted], dtype=np.intp)


def loosely(name: str) -> Any:
    """What the spellings of one name have in common."""
    with suppress(ArithmeticError):
        if (number := Decimal(name)).is_finite():
            return number
    return " ".join(normalize("NFC", name).casefold().split())


def _text(label: Any) -> str:
    return as_name(as_cell(label.item() if isinstance(label, np.generic) else label))


def pick(
    name: str, value: Any, labels: Names | None, count: int, of: str, remarks: Remarks | None = None
) -> Ints:
    """The rows or columns that the argument `name` means: numbers, names, or a boolean mask.

    Whole numbers count from 0. They are names only if they cannot all be such numbers.
    """
    items = list(value) if np.iterable(value) and not isinstance(value, str) else [value]
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        return np.flatnonzero(checks.one_each(name, items, count, f"{of}s"))
    wanted = f"give {of} numbers from 0 to {count - 1}{', or names' * bool(labels)}"
    for item in items:
        if isinstance(item, bool) or not isinstance(item, str | numbers.Real):
            raise InputError(f"{name} has {type(item).__name__} among its entries; {wanted}")
    texts = list(map(_text, items))
    found = positions(texts, labels) if labels else np.full(len(items), ABSENT)
    counting = [j for j, item in enumerate(items) if not isinstance(item, str)]
    strays = [j for j in counting if not (0 <= items[j] < count and items[j] % 1 == 0)]
    if strays and (found[counting] == ABSENT).any():
        raise InputError(f"{name} has {texts[strays[0]]}; {wanted}")
    for j in [] if strays else counting:
        if remarks is not None and labels and found[j] not in (ABSENT, items[j]):
            remarks.doubt(
                f"{name} has {texts[j]}, which counts as the number of "
                f"{quoted(labels[int(items[j])])}; for the {of} of that name, give {texts[j]!r}."
            )
        found[j] = items[j]
    for j in np.flatnonzero(found < 0).tolist():
        known = f", such as {some([quoted(label) for label in labels])}" if labels else ""
        fault = "more than one" if found[j] == SEVERAL else "no"
        raise InputError(
            f"{name} has {quoted(texts[j])}, which names {fault} {of}; {wanted}{known}"
        )
    return np.sort(found) if isinstance(value, set | frozenset) else found


def aligned(
    name: str,
    table: Table,
    labels: Names | None,
    count: int,
    of: str,
    remarks: Remarks,
    *,
    paired: bool,
    spare: bool = True,
) -> Table:
    """The rows of `table` for the `count` rows or columns of a matrix: by name if both have any.

    With `spare`, rows that are left over are doubted.
    """
    if labels and (found := by_name(name, table, labels, remarks)) is not None:
        if spare and len(rest := np.setdiff1d(np.arange(len(table)), found)):
            remarks.doubt(
                f"{name}: left out {table._naming(rest)}, for which there are no distances."
            )
        return table._take(found)
    if (
        labels
        and (own := table._own_names)
        and (table._name_column is not None or not own[0].isdecimal())
    ):
        raise InputError(" ".join([unmatched(name, labels, own, of), *table.omissions()]))
    if len(table) != count:
        said = f"{name} has {len(table):,} rows; give one for each of the {count:,} {of}s"
        raise InputError(" ".join([said + ", or their names." * bool(labels), *table.omissions()]))
    if labels:
        _tell_position(name, labels, remarks, paired=paired)
    return table


def by_name(name: str, table: Table, labels: Names, remarks: Remarks) -> Ints | None:
    """The row for each of `labels`, by the table's names or by any column that has them all."""
    for title, names in keys(table):
        if _is_one_each(found := positions(labels, names)):
            remarks.note(f"The {name} are matched with the distances by {title}.")
            return found
    return None


def keys(table: Table) -> Iterator[tuple[str, Sequence[str]]]:
    """What may name the rows of `table`, likeliest first, each with a phrase for it."""
    if (sheet := table._sheet) is None:
        return
    used = (*table.columns, table.weight_column)
    others = [
        j for j, title in enumerate(sheet.names) if title not in used and j != table._name_column
    ]
    for j in [table._name_column] * (table._name_column is not None) + [None, *others]:
        if j is not None:
            names, codes = distinct(sheet.column(j))
            yield f"their column {quoted(sheet.names[j])}", [names[code] for code in codes]
        elif not sheet.counted:
            yield "their index", list(map(_text, sheet.labels))


def for_rows(
    name: str, value: Any, matrix: Matrix, table: Table | None, remarks: Remarks
) -> Floats:
    """An argument with one number a demand point. `table` is aligned with the matrix already."""
    value = in_order(name, value, matrix, table, remarks)
    return checks.one_each(name, value, matrix.table.shape[1], "demand points")


def in_order(name: str, value: Any, matrix: Matrix, table: Table | None, remarks: Remarks) -> Any:
    """The same, for the caller to check. For the sites, give the matrix `turned`."""
    count, labels = matrix.table.shape[1], matrix.demand
    if isinstance(value, str):
        if (column := matrix.column(value)) is not None:
            return column
        if table is None:
            tables = "candidates" if matrix.noun == "site" else "points"
            raise InputError(f"{name} names {value!r}, which is no column of distances or {tables}")
        value = per_row(name, value, table, remarks)
    elif isinstance(value, Mapping) or frames.is_series(value):
        own, values = list(map(_text, value.keys())), [entry for _, entry in value.items()]
        counted = own == list(map(str, range(len(own))))
        wanted = labels or tuple(map(str, range(count)))
        keyed = labels or matrix.framed or isinstance(value, Mapping)
        if keyed and _is_one_each(found := positions(wanted, own)):
            value = [values[j] for j in found]
        elif frames.is_series(value) and table is not None and _has_labels(value, table):
            value = per_row(name, value, table, remarks)
        elif isinstance(value, Mapping) or (labels and not counted):
            raise InputError(unmatched(name, wanted, own, matrix.noun))
        elif labels:
            _tell_position(name, labels, remarks, paired=matrix.paired)
    elif labels and np.iterable(value):
        origin = table and table._sheet and table._sheet.origin
        moved = bool(origin and (np.diff(origin[0]) < 0).any())
        if matrix.paired or moved:
            _tell_position(name, labels, remarks, paired=moved)
    return value


def _has_labels(series: Any, table: Table) -> bool:
    labels = None if table._sheet is None else table._sheet.labels
    return labels is not None and set(labels) <= set(series.index)


def _is_one_each(found: Ints) -> bool:
    return bool(found.min() >= 0) and len(np.unique(found)) == len(found)


def unmatched(name: str, labels: Names, own: Sequence[str], of: str) -> str:
    """Why the rows `own` of `name` are not one for each of `labels`."""
    found = positions(labels, own)
    if absent := [quoted(labels[j]) for j in np.flatnonzero(found == ABSENT)]:
        spare = [quoted(own[j]) for j in np.setdiff1d(np.arange(len(own)), found)]
        said = f"{name} has no row for the {of}{'s' * (len(absent) > 1)} {some(absent)}"
        return f"{said}{f', but has {some(spare)}' * bool(spare)}; give each the same name in both."
    twice = (found == SEVERAL) | (np.bincount(found + 2)[found + 2] > 1)
    listed = some(list(dict.fromkeys(quoted(labels[j]) for j in np.flatnonzero(twice))))
    return f"{name} cannot be matched by name, as more than one row is called {listed}."


def _tell_position(name: str, labels: Names, remarks: Remarks, *, paired: bool) -> None:
    order = ", ".join(map(quoted, labels[:3])) + ", …" * (len(labels) > 3)
    (remarks.doubt if paired else remarks.note)(f"{name} goes by position, in the order {order}.")
