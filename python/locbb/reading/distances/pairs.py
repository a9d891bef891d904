"""A long table with a row for each pair of a demand point and a site, as routing tools write."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from locbb.checks import Floats, Ints
from locbb.errors import InputError
from locbb.reading import header, names, notation
from locbb.reading.distances import doubts
from locbb.reading.distances.cells import Distances, as_name, distinct, is_distance, sheet_of
from locbb.reading.distances.matrix import Matrix, Names, check_size
from locbb.reading.header import Header
from locbb.reading.points import selected
from locbb.reading.sheet import Cell, Request, Sheet, quoted
from locbb.remarks import some


class Pairs(NamedTuple):
    """The columns, by name or by number from 1."""

    demand: str
    site: str
    distance: str


Others = tuple[Sequence[str], Sequence[str]]
"""Columns with one number a point, and columns with one a site."""


def read_pairs(
    source: Any, pairs: Pairs, request: Request, *, lenient: bool = False, others: Others = ((), ())
) -> Matrix:
    """A frame or a file. If `lenient`, `request.weight` need not be one of its columns.

    `others` are read as well, if it has them.
    """
    request = replace(
        request, x="", aside=(*pairs, *others[0], *others[1]), header=partial(_header, pairs)
    )
    with sheet_of(source, request) as sheet:
        if lenient and not names.matches(sheet.names, request.weight or ""):
            request = replace(request, weight=request.weight and "")
        return _of_sheet(sheet, pairs, request, others)


def _header(pairs: Pairs, rows: dict[int, list[Cell]]) -> Header:
    """The first row that has the names; if columns go by number, the row above the first pair."""
    texts = {index: [as_name(cell) for cell in row] for index, row in rows.items()}
    for index, row in texts.items():
        named = [wanted for wanted in pairs if not wanted.isdecimal()]
        if named and all(names.matches(row, wanted) for wanted in named):
            return Header(header.numbered(row), index + 1, (3, len(row)))
    if all(wanted.isdecimal() and 0 < len(wanted) < 9 for wanted in pairs):
        width, above = max(map(int, pairs)), None
        for index, row in texts.items():
            if len(row) >= width and is_distance(row[int(pairs.distance) - 1]):
                if above is None:
                    return Header(header.numbered([""] * len(row)), index, (1, len(row)))
                return Header(header.numbered(texts[above]), above + 1, (1, len(texts[above])))
            above = index if sum(map(bool, row)) >= width else above
    return header.find(rows, Request())._replace(
        confidence=(0, max(map(len, texts.values()), default=0))
    )


def _of_sheet(sheet: Sheet, pairs: Pairs, request: Request, others: Others) -> Matrix:
    found = [sheet.find("pairs", wanted) for wanted in pairs]
    if len(set(found)) < 3:
        raise InputError("the demand, the site and the distance need three different columns")
    if not len(sheet.rows):
        raise InputError(f"it has no rows of data; {sheet.listing()}")
    weight = sheet.find("weight", request.weight) if request.weight else None
    if request.where:
        sheet = selected(sheet, request.where)
    ends = [distinct(sheet.column(j)) for j in found[:2]]
    if not (kept := _are_pairs(sheet, found, ends)).all():
        sheet = sheet.take(np.flatnonzero(kept))
    (demand, rows), (sites, columns) = (_ordered(labels, codes[kept]) for labels, codes in ends)
    check_size(len(demand), len(sites))
    (distances,), amounts = Distances(sheet, found[2:]).read(request.decimal, weight)

    table = np.full((len(sites), len(demand)), np.inf)
    table[columns, rows] = distances
    entries = columns * len(demand) + rows
    if clash := _disagreement(entries, distances, table.ravel()):
        pair = f"{quoted(demand[rows[clash[0]]])} and {quoted(sites[columns[clash[0]]])}"
        raise InputError(f"{_both(sheet, clash, distances, f'the distance of {pair}')}; keep one")
    if repeats := len(entries) - len(np.unique(entries)):
        sheet.notes.append(f"{repeats:,} of the rows repeat an earlier pair, and count only once.")

    weights = hint = None
    if amounts is not None and weight is not None:
        weights = _weights(sheet, sheet.names[weight], demand, rows, amounts)
    elif request.weight is None:
        rest = [name for j, name in enumerate(sheet.names) if j not in found]
        if offered := [quoted(name) for name in rest if names.is_amount(name)][:3]:
            option = "--weight " if sheet.labels is None else "weight="
            hint = f"To weigh the points, add {option}{' or '.join(offered)}."

    def further(titles: Sequence[str], labels: Names, codes: Ints) -> dict[str, Floats]:
        read = partial(Distances(sheet, found[2:]).read, request.decimal)
        there = {
            title: sheet.find("", title) for title in titles if names.matches(sheet.names, title)
        }
        return {
            x: _weights(sheet, x, labels, codes, np.asarray(read(j)[1]), quoted(x))
            for x, j in there.items()
        }

    matrix = Matrix(
        table=table,
        demand=demand,
        sites=sites,
        weights=weights,
        weight_column=None if weight is None else sheet.names[weight],
        hint=hint,
        of_points=further(others[0], demand, rows),
        of_sites=further(others[1], sites, columns),
        paired=True,
        notes=tuple(sheet.notes),
    )
    return replace(matrix, doubts=(*sheet.doubts, *doubts.of_spellings(matrix)))


def _are_pairs(sheet: Sheet, columns: list[int], ends: list[tuple[Names, Ints]]) -> Any:
    """For each row, whether it is a pair, rather than blank, a remark or the header again."""
    nameless, titled = np.zeros(len(sheet.rows), bool), np.ones(len(sheet.rows), bool)
    for j, (labels, codes) in zip(columns, ends, strict=False):
        nameless |= np.array([not name for name in labels])[codes]
        titled &= np.array([name == sheet.names[j] for name in labels])[codes]
    distances, remarks = sheet.column(columns[2]), []
    for row in np.flatnonzero(nameless).tolist():
        texts = [labels[codes[row]] for labels, codes in ends]
        first = as_name(sheet.column(0).cell(row))
        if notation.is_numeric(distances.cell(row)) and not names.is_total(f"{first} {texts}"):
            lacking = sheet.names[columns[texts.index("")]]
            raise InputError(f"row {sheet.rows[row]} has no name in {quoted(lacking)}; fill it in")
        if not sheet.is_blank(row):
            remarks.append(sheet.rows[row])
    if remarks:
        sheet.notes.append(f"Left out the rows that name no pair: {some(remarks)}.")
    return ~(nameless | titled)


def _ordered(labels: Names, codes: Ints) -> tuple[Names, Ints]:
    """The names that are in use; in ascending order if all are whole numbers."""
    order = np.flatnonzero(np.bincount(codes, minlength=len(labels))).tolist()
    if all(labels[j].isdecimal() and len(labels[j]) < 100 for j in order):
        order.sort(key=lambda j: int(labels[j]))
    position = np.zeros(len(labels), np.intp)
    position[order] = np.arange(len(order))
    return tuple(labels[j] for j in order), position[codes]


def _weights(
    sheet: Sheet, title: str, demand: Names, rows: Ints, amounts: Floats, noun: str = ""
) -> Floats:
    """A point's weight may stand in all of its rows, or in only some. So may another `noun`."""
    weights, given = np.full(len(demand), np.nan), np.flatnonzero(~np.isnan(amounts))
    weights[rows[given]] = amounts[given]
    if clash := _disagreement(rows[given], amounts[given], weights):
        clash = given[clash].tolist()
        what = f"the {noun or 'weight'} of {quoted(demand[rows[clash[0]]])}"
        rule = "give it only one" if noun else "each demand point has one weight"
        raise InputError(
            f"{_both(sheet, clash, amounts, what)}; {rule}. Are the columns of demand and site "
            "swapped?"
        )
    if lacking := [quoted(demand[row]) for row in np.flatnonzero(np.isnan(weights))]:
        raise InputError(f"{quoted(title)} has no number for {some(lacking)}; fill in each")
    return weights


def _disagreement(keys: Ints, values: Floats, kept: Floats) -> list[int]:
    """Two rows with one key and different values, given the value that was `kept` for each key."""
    if not (differing := kept[keys] != values).any():
        return []
    row = int(differing.argmax())
    return sorted([row, int(np.argmax((keys == keys[row]) & ~differing))])


def _both(sheet: Sheet, rows: list[int], values: Floats, what: str) -> str:
    (first, second), (one, other) = sheet.rows[rows], values[rows]
    return f"{what} is {one:.15g} in row {first}, but {other:.15g} in row {second}"
