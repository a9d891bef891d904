"""Check the matrices of a linked problem, dense or sparse, and list their entries."""

from typing import Any, NamedTuple

import numpy as np

from locbb import checks
from locbb.checks import LARGEST, Floats, Ints
from locbb.errors import InputError
from locbb.instances.linked import Mask, Ties

_SYMMETRY = 1e-12
"""Mirrored entries may differ by this share, as they do after arithmetic."""


class Entries(NamedTuple):
    """Entries of a matrix, row by row."""

    rows: Ints
    columns: Ints
    values: Floats

    def select(self, chosen: Mask | Ints) -> "Entries":
        """Some of the entries."""
        return Entries(self.rows[chosen], self.columns[chosen], self.values[chosen])

    def keys(self) -> Ints:
        """One number for each position, in the order of the rows."""
        return self.rows << 32 | self.columns

    def at(self, other: "Entries") -> Floats:
        """The values at the positions of `other`, and 0 where there is none."""
        keys, wanted = np.append(self.keys(), np.iinfo(np.intp).max), other.keys()
        places = np.searchsorted(keys, wanted)
        return np.where(keys[places] == wanted, np.append(self.values, 0)[places], 0.0)

    def triangles(self) -> tuple["Entries", "Entries"]:
        """What lies above the diagonal, and the transpose of what lies below it."""
        below = Entries(self.columns, self.rows, self.values).select(self.rows > self.columns)
        return self.select(self.rows < self.columns), below.select(np.argsort(below.keys()))


def union(first: Entries, second: Entries) -> Entries:
    """The positions of either, with the values of `first`, or 0."""
    keys = np.union1d(first.keys(), second.keys())
    both = Entries(keys >> 32, keys & (2**32 - 1), np.zeros(len(keys)))
    return both._replace(values=first.at(both))


def facilities(w: Any, n: int) -> int:
    """The number of rows of `w`, which must have a column for each of `n` points."""
    shape = w.shape if hasattr(w, "tocoo") else checks.floats("w", w).shape
    if len(shape) != 2 or shape[0] == 0 or shape[1] != n:
        hint = "; try its transpose" if len(shape) == 2 and shape[0] == n != shape[1] else ""
        raise InputError(
            f"w has shape {shape}; give a row for each new facility "
            f"and a column for each of the {n} points{hint}"
        )
    return int(shape[0])


def entries(name: str, matrix: Any, shape: tuple[int, int], absent: float = 0.0) -> Entries:
    """The entries other than `absent`, none negative. Dense input is broadcast to `shape`."""
    sparse = hasattr(matrix, "tocoo")
    if matrix is None:
        return Entries(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))
    if not sparse:
        matrix = checks.floats(name, matrix, infinite=absent == np.inf)
    if matrix.shape != shape and (sparse or name == "v" or not _broadcasts(matrix.shape, shape)):
        raise InputError(f"{name} has shape {matrix.shape}; give it the shape {shape}")
    if sparse:
        if matrix.dtype.kind == "c":
            raise InputError(f"{name} has complex entries; give real numbers")
        stored = matrix.astype(np.float64).tocsr().tocoo()
        stored.sum_duplicates()
        found = Entries(stored.row.astype(np.intp), stored.col.astype(np.intp), stored.data)
        found = found.select(np.argsort(found.keys()))
        found = found.select(found.values != absent)
    else:
        matrix = np.broadcast_to(matrix, shape)
        present = matrix != absent
        rows, columns = np.nonzero(present)
        found = Entries(rows, columns, matrix[present])
    bad = ~((found.values >= 0) & (found.values <= LARGEST))
    if bad.any():
        row, column, value = (part[bad][0] for part in found)
        raise InputError(
            f"{name} has {value:g} in row {row}, column {column}; "
            f"it must not be negative, NaN or above {LARGEST:g}"
        )
    return found


def _broadcasts(given: tuple[int, ...], shape: tuple[int, ...]) -> bool:
    pairs = zip(given[::-1], shape[::-1], strict=False)
    return len(given) <= len(shape) and all(a in (1, b) for a, b in pairs)


def links(name: str, matrix: Any, p: int) -> Entries:
    """Each link of a symmetric or triangular matrix, once. The diagonal costs nothing."""
    above, below = entries(name, matrix, (p, p)).triangles()
    if not (len(above.values) and len(below.values)):
        return above if len(above.values) else below
    both = union(above, below)
    mirrored = below.at(both)
    differ = np.abs(both.values - mirrored) > _SYMMETRY * both.values
    if differ.any():
        j, i, value = (part[differ][0] for part in both)
        raise InputError(
            f"{name} is ambiguous: {name}[{j}, {i}] is {value:g} but {name}[{i}, {j}] is "
            f"{mirrored[differ][0]:g}; make it symmetric or triangular, for each link counts "
            f"once (to add up the two directions, give {name} + {name}.T)"
        )
    return both


def link_caps(matrix: Any, p: int) -> Entries:
    """Each capped link once, with the tighter of its two caps."""
    halves = entries("max_link", matrix, (p, p), absent=np.inf).triangles()
    for given, other in (halves, halves[::-1]):
        if given.values.any() and len(other.values) == p * (p - 1) // 2 and not other.values.any():
            return given  # the zeros only fill up a triangular matrix
    both = Entries(*map(np.concatenate, zip(*halves, strict=True)))  # type: ignore[arg-type]
    both = both.select(np.argsort(both.values, kind="stable"))
    return both.select(np.unique(both.keys(), return_index=True)[1])


def require_chains(p: int, ties: tuple[Ties, ...]) -> None:
    """Every facility must reach a fixed point by flows, or it has no best place."""
    anchored = np.zeros(p, dtype=bool)
    for group in ties:
        if group.tail is None:
            anchored[group.head] = True
    for group in ties:
        if group.tail is not None and not anchored.all():
            from scipy.sparse import coo_array
            from scipy.sparse.csgraph import connected_components

            graph = coo_array((np.ones(len(group)), (group.head, group.tail)), shape=(p, p))
            labels = connected_components(graph, directed=False)[1]
            anchored = np.isin(labels, labels[anchored])
    if not anchored.all():
        first, *others = np.flatnonzero(~anchored)
        more = f" (nor have {len(others)} more)" if others else ""
        raise InputError(
            f"facility {first} has no chain of flows to any fixed point{more}; give it a "
            f"positive weight in row {first} of w, or a link in v to a facility that has one"
        )


def merge_products(flows: Any, costs: Any, n: int) -> tuple[Floats, Floats]:
    """The w and v that add up cost times flow over all products and both directions."""
    amounts = checks.floats("flows", flows)
    if amounts.ndim not in (2, 3) or not amounts.shape[-2] == amounts.shape[-1] > n:
        raise InputError(
            f"flows has shape {amounts.shape}; give (products, p + {n}, p + {n}), "
            f"with the p new facilities before the {n} points"
        )
    amounts = amounts if amounts.ndim == 3 else amounts[np.newaxis]
    rates = checks.non_negative("costs", checks.floats("costs", costs))
    if not _broadcasts(rates.shape, amounts.shape):
        raise InputError(
            f"costs has shape {rates.shape}, which does not broadcast against flows, "
            f"{amounts.shape}; for one cost a product, give the shape ({len(amounts)}, 1, 1)"
        )
    if (amounts < 0).any():
        product, row, column = np.argwhere(amounts < 0)[0]
        raise InputError(
            f"flows has {amounts[product, row, column]:g} for product {product} in row {row}, "
            f"column {column}; it must not be negative"
        )
    one_way = (amounts * rates).sum(axis=0)
    total, p = one_way + one_way.T, len(one_way) - n
    return total[:p, p:], np.triu(total[:p, :p], 1)
