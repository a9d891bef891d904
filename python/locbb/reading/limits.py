"""How large a file may be. The limits lie well above real use, and keep memory bounded."""

from locbb.errors import InputError

BYTES = 2**30
"""Of a file, also once it is unpacked."""
JSON_BYTES = 2**28
"""Parsed JSON takes many times its size in memory."""
ROWS = 20_000_000
COLUMNS = 20_000
CELLS = 200_000_000
VERTICES = 5_000_000
NESTING = 64


def check(count: int, limit: int, what: str) -> None:
    """Refuse more than `limit` of `what`."""
    if count > limit:
        raise InputError(f"it has more than {limit:,} {what}, the limit; split or simplify it")
