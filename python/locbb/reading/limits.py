"""How large a file may be. The limits lie well above real use, and keep memory bounded."""

import numpy as np

from locbb.errors import InputError

BYTES = 2**30
"""Of a file, also once it is unpacked."""
TREE_BYTES = 2**28
"""Of JSON, XML and WKT, which take many times their size in memory once parsed."""
JSON_VALUES = 50_000_000
ROWS = 20_000_000
COLUMNS = 20_000
CELLS = 200_000_000
DISTANCES = 100_000_000
"""Of a matrix, which then takes 800 MB."""
VERTICES = 5_000_000
NESTING = 64


def check(count: int, limit: int, what: str) -> None:
    """Refuse more than `limit` of `what`."""
    if count > limit:
        raise InputError(f"it has more than {limit:,} {what}, the limit; split or simplify it")


def check_table(rows: int, columns: int) -> None:
    """Refuse a table of this size, if it is too large."""
    check(rows, ROWS, "rows")
    check(columns, COLUMNS, "columns")
    check(rows * columns, CELLS, "cells")


def check_nesting(text: bytes, opening: bytes, closing: bytes) -> None:
    """Refuse brackets that are nested too deeply."""
    steps = np.zeros(256, np.int8)
    steps[list(opening)], steps[list(closing)] = 1, -1
    # A step at a time, the depth passes the limit before it can overflow.
    depths = steps[np.frombuffer(text, np.uint8)].cumsum(dtype=np.int8)
    check(int(depths.max(initial=0)), NESTING, "nested levels")
