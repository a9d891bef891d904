"""Which row and which column of a wide table hold names, and which cells hold no distances."""

import re
from collections.abc import Callable, Sequence
from statistics import median_high

import numpy as np

from locbb.errors import InputError
from locbb.reading import names, notation
from locbb.reading.distances.cells import as_name, is_distance, is_gap
from locbb.reading.header import Header
from locbb.reading.sheet import Cell, Request, Sheet, quoted

_CORNER = re.compile(
    r"|unnamed0|indexlevel0|index|names|ids|from(to|id)?|origins?(id)?|source|demand|points?"
)
"""What the column of names may be called, without case and punctuation."""
_SAMPLE = 200


def find_header(rows: dict[int, list[Cell]]) -> Header:
    """The row of the sites' names, below any titles. Those names may be numbers too."""
    fields = {index: len(row) for index, row in rows.items()}
    rows = {index: row[: _extent(row)] for index, row in rows.items() if _extent(row)}
    numeric = [index for index, row in rows.items() if any(map(notation.is_numeric, row[1:]))]
    if not numeric:
        index, row = next(iter(rows.items()), (-1, []))
        return Header([as_name(cell) for cell in row], index + 1, (0, len(row)))
    usual = median_high(len(rows[index]) for index in numeric)
    first = next(index for index in numeric if len(rows[index]) >= usual)
    while first - 1 in numeric:
        first -= 1

    def likelihood(index: int) -> tuple[int, ...]:
        row = rows[index]
        return len(row) >= usual, index < first, len(set(row)), is_corner(row[0]), index

    # R leaves out the corner, so that its header is one cell short.
    above = [i for i, row in rows.items() if i < first and len(row) >= max(2, usual - 1)]
    worded = [i for i in above if i not in numeric and _could_name(rows[i][1:])]
    index = max(worded + [first] * (not worded or is_corner(rows[first][0])), key=likelihood)
    titles = [as_name(cell) for cell in rows[index]]
    below = [row for i, row in rows.items() if i > index]
    width, unnamed = max(map(len, below), default=0), index == first and is_distance(titles[0])
    short = len(titles) + 1 == width and all(fields[i] > fields[index] for i in rows if i > index)
    if short and not is_corner(titles[0]) and (not unnamed or _counts(titles)):
        titles, unnamed = ["", *titles], False
    cells = [cell for row in below[:20] for cell in row[1:20]]
    fitting = 2 * sum(is_gap(cell) or is_distance(cell) for cell in cells) >= len(cells)
    confidence = (3 if fitting and (unnamed or width <= len(titles)) else 0, len(titles))
    if unnamed:
        return Header([""] * max(width, len(titles)), index, confidence)
    return Header(titles + [""] * (width - len(titles)), index + 1, confidence)


def _extent(row: list[Cell]) -> int:
    return next((len(row) - j for j, cell in enumerate(reversed(row)) if cell != ""), 0)


def _could_name(cells: list[Cell]) -> bool:
    """Neither a row of gaps can name sites, nor one that repeats a word, as above a pivot table."""
    return not all(map(is_gap, cells)) and (len(cells) < 3 or len(set(cells)) > 1)


def _counts(titles: Sequence[str]) -> bool:
    return all(title == str(number) for number, title in enumerate(titles, 1))


def is_corner(title: Cell) -> bool:
    """Whether a column of this title is sure to hold names."""
    words = names.words(as_name(title))
    return words[-1:] in (("name",), ("id",)) or bool(_CORNER.fullmatch("".join(words)))


def column_of_names(sheet: Sheet, request: Request) -> int | None:
    """In a file it is the first, unless only another has words. A frame may have none."""
    if request.name is not None:
        return sheet.find("name", request.name)
    filled = (j for j, title in enumerate(sheet.names) if title or _sample(sheet, j))
    first, last = next(filled, 0), len(sheet.names) - 1
    if is_worded(sheet, first):
        return first
    if not any(sheet.names) or (sheet.separator is None and _counts(sheet.names)):
        if sheet.labels is None:
            sheet.notes.append("It has no names, so each of its cells is a distance.")
        return None
    if not sheet.counted:
        return None
    if is_corner(sheet.names[first]):
        return first
    others = [j for j in range(first + 1, last + 1) if j == last or j < 12]
    if worded := [j for j in others if _names_each(sheet, j)]:
        return worded[0]
    if (
        sheet.names[last]
        and is_corner(sheet.names[last])
        and not names.is_amount(sheet.names[last])
    ):
        return last  # where pandas stores its index
    return first if sheet.labels is None else None


def _sample(sheet: Sheet, j: int) -> list[Cell]:
    cells = map(sheet.column(j).cell, range(min(len(sheet.rows), _SAMPLE)))
    return [cell for cell in cells if not is_gap(cell)]


def is_worded(sheet: Sheet, j: int) -> bool:
    """Whether the first cells of a column are no distances: words, or numbers such as 007."""
    cells = _sample(sheet, j)
    padded = (isinstance(cell, str) and re.match(r"0\d+(\.|$)", as_name(cell)) for cell in cells)
    return any(padded) or 2 * sum(not notation.is_numeric(cell) for cell in cells) > len(cells)


def _names_each(sheet: Sheet, j: int) -> bool:
    return is_worded(sheet, j) and len(set(_sample(sheet, j))) == min(len(sheet.rows), _SAMPLE)


def without_margins(sheet: Sheet, named: int | None) -> Sheet:
    """The sheet without blank rows, a row of units, and footnotes below a blank row."""
    cells = [sheet.column(j) for j in range(len(sheet.names)) if j != named]
    labels = None if named is None else sheet.column(named)

    def has(row: int, test: Callable[[Cell], bool]) -> bool:
        return any(test(column.cell(row)) for column in cells)

    kept: list[int] = []
    parted = False
    for row in range(len(sheet.rows)):
        label = "" if labels is None else as_name(labels.cell(row))
        heading = not any(map(str.isalnum, label)) or (not kept and is_corner(label))
        if heading and not has(row, is_distance if labels is None else notation.is_numeric):
            parted = bool(kept)
        elif parted and not has(row, lambda cell: cell != ""):
            sheet.notes.append(f"Row {sheet.rows[row]} is read as a footnote, not as a point.")
        else:
            if parted and labels is None:
                sheet.notes.append(f"The empty row above row {sheet.rows[row]} is no point.")
            kept.append(row)
            parted = False
    return sheet if len(kept) == len(sheet.rows) else sheet.take(np.array(kept, dtype=np.intp))


def columns_of_sites(sheet: Sheet, others: list[int]) -> tuple[list[int], list[str]]:
    """Those of the `others` that hold distances, and the titles of those that hold only words."""
    if not any(sheet.names):
        sheet.names = [f"column_{j}" for j in range(len(sheet.names))]
        return others, []
    for j in (j for j in others if not sheet.names[j]):
        column = sheet.column(j)
        if rows := [row for i, row in enumerate(sheet.rows) if column.cell(i) != ""]:
            raise InputError(
                f"row {rows[0]} has a value in column {j + 1}, which has no name; name the site, "
                "put quotes around any text or number that holds the separator, or set --separator"
            )
    titled = [j for j in others if sheet.names[j]]
    worded = {j for j in titled if _has_only_words(sheet, j)}
    if len(worded) == len(titled):  # so that the error names a cell
        return titled, []
    return [j for j in titled if j not in worded], [quoted(sheet.names[j]) for j in sorted(worded)]


def _has_only_words(sheet: Sheet, j: int) -> bool:
    column, found = sheet.column(j), False
    for row in range(len(sheet.rows)):
        if not is_gap(cell := column.cell(row)):
            if notation.is_numeric(cell) or as_name(cell)[:1].isdecimal():
                return False
            found = True
    return found
