"""Decide which columns hold the coordinates and the weights."""

import re

import numpy as np

from locbb.checks import Floats
from locbb.errors import InputError
from locbb.geometry import crs
from locbb.reading import names, notation
from locbb.reading.formats import wkt
from locbb.reading.names import Pair
from locbb.reading.numbers import Numbers, Role
from locbb.reading.sheet import Request, Sheet, Values, as_text, quoted
from locbb.remarks import some

_SAMPLE = 200


def coordinates(sheet: Sheet, request: Request) -> tuple[Pair | None, list[int]]:
    """The columns of x and y, and those of further axes.

    There is no pair if the sheet has a geometry, or now gets one from WKT.
    """
    pair = _pair(sheet, request)
    if pair is None and sheet.geometry is None:
        x, y, *more = _by_position(sheet, request)
        return Pair(x, y, False), more
    if request.z is not None:
        return pair, [sheet.find("z", request.z)]
    z = names.matches(sheet.names, "z")[:1]
    if request.dimension is not None:
        return pair, z * (request.dimension == 3)
    # A frame of nothing but x, y and z is an array of points in space.
    spatial = pair and z and not pair.geographic and sheet.labels is not None and not request.x
    spatial = spatial and not (request.geographic or crs.is_geographic(request.crs))
    return pair, z if spatial and len(_unclaimed(sheet, request)) == 3 else []


def _pair(sheet: Sheet, request: Request) -> Pair | None:
    if request.x is not None and request.y is not None:
        if not names.matches(sheet.names, request.x) and not request.x.isdecimal():
            _unpack(sheet)
        x, y = sheet.find("x", request.x), sheet.find("y", request.y)
        if x == y:
            raise InputError(f"--x and --y both name {quoted(sheet.names[x])}; name two columns")
        return Pair(x, y, any(p.geographic for p in names.pairs([sheet.names[x], sheet.names[y]])))
    if sheet.geometry is not None:
        return None
    if named := names.pairs(sheet.names):
        return _choose(sheet, named)
    if sheet.names == ["1", "2"] and not wkt.columns(sheet):
        return Pair(0, 1, False)
    if _read_wkt(sheet, request) or not (packed := _unpack(sheet)):
        return None
    if named := names.pairs(sheet.names):
        return _choose(sheet, named)
    raise InputError(
        f"{quoted(sheet.names[packed[0]])} has two numbers a cell, in an unknown order; "
        f"give {flags(sheet, *packed[1:])} if x or the longitude comes first, else "
        f"{flags(sheet, *packed[:0:-1])}, and for degrees --crs EPSG:4326"
    )


def _by_position(sheet: Sheet, request: Request) -> list[int]:
    """The axes of a frame whose names say nothing. A file must name them."""
    rest = _unclaimed(sheet, request)
    is_frame = sheet.labels is not None
    if is_frame and len(rest) > 1 and not any(_is_telling(sheet, j) for j in rest):
        listed = some([quoted(sheet.names[j]) for j in rest])
        odd = any(names.is_amount(n := sheet.names[j]) or n.startswith("Unnamed") for j in rest)
        (sheet.doubts if odd else sheet.notes).append(
            f"No column is named as a coordinate, so {listed} count as such, by position."
        )
        return rest + ([] if request.z is None else [sheet.find("z", request.z)])
    if not is_frame and all(name.isdecimal() for name in sheet.names) and len(sheet.names) > 2:
        raise InputError(
            f"it has {len(sheet.names)} columns and no header; "
            "give their numbers, as in --x 1 --y 2 --weight 3"
        )
    raise InputError(
        f"found no coordinates such as x and y, or lon and lat; {sheet.listing()}; "
        f"name two with --x and --y{', or check --separator and --encoding' * (not is_frame)}"
    )


def _is_telling(sheet: Sheet, j: int) -> bool:
    """Whether a column speaks against reading by position: half of a pair of angles, or words."""
    if names.axis(sheet.names[j])[0] in ("lon", "lat"):
        return True
    return bool(Numbers(sheet, j, "coordinate", count=_SAMPLE).is_text.all())


def _unclaimed(sheet: Sheet, request: Request) -> list[int]:
    """The columns that are not weights or names, and that no argument asks for."""
    asked = {j for wanted in request.columns for j in names.matches(sheet.names, wanted)}
    asked |= {*names.matches(sheet.names, "name"), *names.matches(sheet.names, "id")}
    return [j for j, name in enumerate(sheet.names) if j not in asked and not names.is_weight(name)]


def _unpack(sheet: Sheet) -> tuple[int, int, int] | None:
    """Add two columns for each that has two numbers a cell. Returns the first, and its halves."""
    whole, width = sheet.column, len(sheet.names)
    parts: list[Values] = []
    packed = []
    for j, name in enumerate(sheet.names[:width]):
        if not (titles := names.halves(name)):
            continue
        cells = list(map(whole(j).cell, range(len(sheet.rows))))
        if not any(map(notation.halves, cells[:_SAMPLE])):
            continue
        pairs = [notation.halves(cell) for cell in cells]
        for row, cell, pair in zip(sheet.rows, cells, pairs, strict=True):
            if pair is None and re.search(r"\d", as_text(cell)):
                raise InputError(
                    f"row {row} has {quoted(cell)} in {quoted(name)}; give two numbers"
                )
        parts += [Values([pair[half] if pair else "" for pair in pairs]) for half in (0, 1)]
        sheet.names = [*sheet.names, *titles]
        packed.append(j)
    sheet.column = lambda j: whole(j) if j < width else parts[j - width]
    return (packed[0], width, width + 1) if packed else None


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


def _read_wkt(sheet: Sheet, request: Request) -> bool:
    """Take the geometry from a column of well-known text, if there is one."""
    if not wkt.columns(sheet):
        return False
    count = len(sheet.rows)
    wkt.in_column(sheet).points(request)
    if sheet.labels is not None and len(sheet.rows) != count:
        raise InputError("a row has several points; give one point a row")
    return sheet.geometry is not None


def row_names(sheet: Sheet, request: Request) -> int | None:
    """The column that `request` names, else the one called name, else id."""
    if request.name is not None:
        return sheet.find("name", request.name)
    return next(iter(names.matches(sheet.names, "name") or names.matches(sheet.names, "id")), None)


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


def hint(sheet: Sheet) -> str | None:
    """A note on the columns that the user may have expected to be the weights."""
    amounts = [quoted(name) for name in sheet.names if names.is_amount(name)][:3]
    option = "--weight " if sheet.labels is None else "weights="
    return f"To weigh the points, add {option}{' or '.join(amounts)}." if amounts else None
