"""Decide which columns hold the coordinates and the weights."""

import numpy as np

from locbb.checks import Floats
from locbb.errors import InputError
from locbb.reading import names
from locbb.reading.formats import wkt
from locbb.reading.names import Pair
from locbb.reading.numbers import Numbers, Role
from locbb.reading.sheet import Request, Sheet, quoted

_SAMPLE = 200


def coordinates(sheet: Sheet, request: Request) -> Pair | None:
    """The coordinate columns; `None` if the sheet has a geometry, or now gets one from WKT."""
    if request.x is not None and request.y is not None:
        x, y = sheet.find("x", request.x), sheet.find("y", request.y)
        if x == y:
            raise InputError(f"--x and --y both name {quoted(sheet.names[x])}; name two columns")
        return Pair(x, y, {names.axis(sheet.names[j])[0] for j in (x, y)} == {"lon", "lat"})
    if sheet.geometry is not None:
        return None
    if named := names.pairs(sheet.names):
        return _choose(sheet, named)
    if sheet.names == ["1", "2"]:
        return Pair(0, 1, False)
    if wkt.in_column(sheet).points(request).geometry is not None:
        return None
    if all(name.isdecimal() for name in sheet.names) and len(sheet.names) > 2:
        raise InputError(
            f"it has {len(sheet.names)} columns and no header; "
            "give their numbers, as in --x 1 --y 2 --weight 3"
        )
    raise InputError(
        f"found no coordinates such as x and y, or lon and lat; {sheet.listing()}; "
        "name two with --x and --y, or check --separator and --encoding"
    )


def _choose(sheet: Sheet, named: list[Pair]) -> Pair:
    if len(named) == 1:
        return named[0]
    samples = {pair: _sample(sheet, pair) for pair in named}
    fitting = [pair for pair in named if _fits(samples[pair], pair)] or named
    # "lat" goes before "depot_lat", and "lat" before an "y" that merely repeats it.
    bare = {pair.geographic for pair in fitting if pair.bare}
    best, *others = [pair for pair in fitting if pair.bare or pair.geographic not in bare]
    rivals = [
        pair
        for pair in others
        if not np.allclose(samples[pair], samples[best], rtol=0, atol=1e-5, equal_nan=True)
    ]
    if rivals:
        options = ", or ".join(flags(sheet, pair.x, pair.y) for pair in [best, *rivals][:6])
        raise InputError(f"several pairs of columns could be the coordinates; choose {options}")
    return best


def flags(sheet: Sheet, x: int, y: int) -> str:
    """The options that choose two columns."""
    x_name, y_name = (
        quoted(name) if sheet.names.count(name := sheet.names[j]) == 1 else j + 1 for j in (x, y)
    )
    return f"--x {x_name} --y {y_name}"


def _sample(sheet: Sheet, pair: Pair) -> Floats:
    role: Role = "degrees" if pair.geographic else "coordinate"
    return np.column_stack([Numbers(sheet, j, role, count=_SAMPLE).values for j in pair[:2]])


def _fits(sample: Floats, pair: Pair) -> bool:
    known = sample[~np.isnan(sample).any(axis=1)]
    return len(known) > 0 and (not pair.geographic or np.median(np.abs(known)) <= 360)


def weight(sheet: Sheet, request: Request) -> int | None:
    """The column that `request` names, else the one called weight."""
    if request.weight is not None:
        return sheet.find("weight", request.weight) if request.weight else None
    found = names.matches(sheet.names, "weight")
    found = found or [j for j, name in enumerate(sheet.names) if names.is_weight(name)]
    if len(found) > 1:
        numbers = " or ".join(f"{j + 1} ({quoted(sheet.names[j])})" for j in found[:5])
        raise InputError(f"several columns could be the weight; give --weight {numbers}")
    return found[0] if found else None


def unused(sheet: Sheet, request: Request, weighted: bool) -> list[str]:
    """Notes on columns that the user may have expected to count."""
    notes = []
    amounts = [name for name in sheet.names if names.is_amount(name)]
    if amounts and not weighted and request.weight is None:
        notes.append(f"To weigh the points, add --weight {' or '.join(map(quoted, amounts[:3]))}.")
    if request.z is None and names.matches(sheet.names, "z"):
        notes.append("The column 'z' is not used; --z z solves in three dimensions.")
    return notes
