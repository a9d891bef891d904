"""Who serves whom, in the user's rows and columns. SciPy is loaded on first use."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from locbb import checks
from locbb.checks import Floats, Ints
from locbb.errors import InputError
from locbb.instances.service import Allocation


def of_shares(points: Ints, facilities: Ints, shares: Any, shape: tuple[int, int]) -> Allocation:
    """The allocation with these entries."""
    from scipy.sparse import csr_array

    return csr_array((np.full(len(points), shares, np.float64), (points, facilities)), shape)


def of_assignment(assignment: Ints, facilities: int) -> Allocation:
    """Each point wholly with its facility, unless that is −1."""
    rows = np.flatnonzero(assignment >= 0)
    return of_shares(rows, assignment[rows], 1.0, (len(assignment), facilities))


def largest(allocation: Allocation) -> Ints:
    """For each point, the first facility that has its largest share; −1 if none has any."""
    entries, assignment = allocation.tocoo(), np.full(allocation.shape[0], -1)
    order = np.lexsort((entries.col, -entries.data, entries.row))
    points, firsts = np.unique(entries.row[order], return_index=True)
    assignment[points] = entries.col[order[firsts]]
    return assignment


def nearest(each: Iterable[Floats], count: int) -> Ints:
    """For each of `count` points, the first facility that is nearest; −1 if none is in reach."""
    rows, least = np.full(count, -1), np.full(count, np.inf)
    for row, d in enumerate(each):
        rows[d < least] = row
        np.minimum(least, d, out=least)
    return rows


def checked(value: Any, shape: tuple[int, int]) -> Allocation:
    """The argument `allocation`, sparse or dense."""
    from scipy.sparse import csr_array, issparse

    given: Any = value if issparse(value) else checks.floats("allocation", value)
    if given.shape != shape:
        raise InputError(
            f"allocation has shape {given.shape}; give a row for each point, and a column for "
            f"each new and then each existing facility, shape {shape}"
        )
    allocation = csr_array(given, dtype=np.float64)
    entries = allocation.tocoo()
    if len(bad := np.flatnonzero(~np.isfinite(entries.data))):
        found, row = entries.data[bad[0]], entries.row[bad[0]]
        raise InputError(f"allocation has {found} in row {row}; give shares from 0 to 1")
    return allocation
