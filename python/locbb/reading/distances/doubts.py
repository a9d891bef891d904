"""What a matrix may have taken for something else."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from locbb.checks import Floats
from locbb.reading import names, notation
from locbb.reading.distances.layout import is_corner, is_worded
from locbb.reading.distances.matching import loosely
from locbb.reading.distances.matrix import Matrix, Names
from locbb.reading.sheet import Sheet, quoted
from locbb.remarks import some


def of_values(table: Floats) -> Iterator[str]:
    """Half of a symmetric matrix, or a longest distance that looks like a code, such as 99999."""
    if len(table) == table.shape[1] > 3:
        for half in (table, table.T):
            if all(
                np.isinf(row[j + 1 :]).all() and np.isfinite(row[:j]).all()
                for j, row in enumerate(half)
            ):
                yield "Only one triangle is filled in. If distances hold both ways, mirror it."
    longest = table.max(where=table < np.inf, initial=0)
    nines = longest >= 999 and set(f"{longest:.15g}") == {"9"}
    if nines and longest >= 3 * table.max(where=table < longest, initial=0):
        yield f"{longest:.15g} counts as a distance. If it means out of reach, give inf or nothing."


def of_names(matrix: Matrix) -> Iterator[str]:
    """Names that are missing, or given twice."""
    for labels, what in ((matrix.demand, "demand point"), (matrix.sites, "site")):
        counts = Counter(labels)
        if blank := counts.pop("", 0):
            yield f"{blank:,} of the {what}s {'has' if blank == 1 else 'have'} no name."
        if twice := [quoted(name) for name, count in counts.items() if count > 1]:
            yield f"More than one {what} is called {some(twice)}."


def of_spellings(matrix: Matrix) -> Iterator[str]:
    """Names in a list of pairs that may be one, such as Ulm and ULM."""
    for labels, what in ((matrix.demand, "demand points"), (matrix.sites, "sites")):
        spellings: dict[object, list[str]] = {}
        for name in labels or ():
            spellings.setdefault(loosely(name), []).append(quoted(name))
        if alike := [" and ".join(each) for each in spellings.values() if len(each) > 1]:
            yield f"These count as different {what}: {some(alike)}."


def of_sites(matrix: Matrix) -> Iterator[str]:
    """Columns of a wide table that are probably no sites."""
    sites = matrix.sites or ()
    amounts = [quoted(name) for name in sites if len(name) > 2 and names.is_amount(name)]
    if 0 < len(amounts) < min(4, len(sites)):
        option = "weights=" if matrix.framed else "--weight "
        yield f"{some(amounts)} counts as a site; for weights, add {option}{amounts[0]}."
    odd = [name for name in sites if name and name.lower() in ("id", "name", "index")]
    for pair in names.pairs(sites):
        axes = [sites[pair.x], sites[pair.y]]
        planar = {name.lower() for name in axes} == {"x", "y"} and max(map(len, sites)) > 1
        odd += axes * (pair.bare and (pair.geographic or planar))
    if (
        matrix.framed
        and sites
        and not matrix.demand
        and _could_be_ids(*np.split(matrix.table, [1]))
    ):
        odd.append(sites[0])
    if odd:
        yield (
            f"{some([quoted(name) for name in dict.fromkeys(odd)])} counts as a site. If it holds "
            f"no distances, drop it{', or make it the index' * matrix.framed}."
        )


def of_margins(matrix: Matrix, sheet: Sheet, named: int) -> Iterator[str]:
    """Whether the first row and column of a file, which should hold names, may hold distances."""
    title, table, demand, sites = sheet.names[named], matrix.table, matrix.demand, matrix.sites
    if is_corner(title) or not (demand and sites):
        return
    if not (is_worded(sheet, named) or demand == sites or _could_be_ids(_values(demand), table)):
        yield (
            f"The column {quoted(title)} is read as names; if it holds distances, "
            "add a first column of names."
        )
    if (
        np.isfinite(top := _values(sites)).all()
        and sites != demand
        and not _could_be_ids(top, table)
    ):
        yield (
            f"The row {quoted(title)} is read as the sites' names; if it holds distances, "
            "add a first row of names."
        )


def of_unnamed(matrix: Matrix) -> Iterator[str]:
    """Whether a file that seems to have no names has numbers for names."""
    table = matrix.table
    if min(table.shape) > 1 and _could_be_ids(table[0, 1:], table[1:, 1:]):
        yield (
            "The first column counts as a site. If it holds names, give the sites names too, "
            "in a first row whose first cell is empty."
        )
    elif len(table) != table.shape[1] and _could_be_ids(table[:, 0], table[:, 1:]):
        yield "The first row counts as a point. If it holds names, add a first column of names."


def _values(labels: Names) -> Floats:
    return np.array([found.value if (found := notation.number(x)) else np.nan for x in labels])


def _could_be_ids(values: Floats, distances: Floats) -> bool:
    """Whether numbers look like labels: all different, and counting up or beyond all distances."""
    values = values.ravel()
    if not distances.size or not np.isfinite(values).all() or len(np.unique(values)) < len(values):
        return False
    counting = len(values) > 2 and values[0] % 1 == 0 and (np.diff(values) == 1).all()
    rising = len(values) > 9 and not (values % 1).any() and (np.diff(values) > 0).all()
    beyond = values.min() > 10 * distances.max(where=distances < np.inf, initial=0) > 0
    return bool(counting or rising or beyond)
