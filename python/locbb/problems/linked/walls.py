"""Turn convex regions and linear constraints into one list of walls."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from locbb import checks
from locbb.checks import Floats, Ints
from locbb.errors import InputError, UnsupportedError
from locbb.geometry.box import Box
from locbb.instances.linked import EPS, Walls, power_of_two
from locbb.reading.regions import Ground, doubt_units, read_shapes

_BEND = 0.01
"""Conversion may dent a convex region by this share of its width, and its hull still serve."""


class _Rows(NamedTuple):
    """`lower` ≤ `matrix` @ (locations − origin).ravel() ≤ `upper`, each side within `error`."""

    matrix: Any
    lower: Floats
    upper: Floats
    error: Floats


def build_walls(
    region: Any, constraints: Any, p: int, origin: Floats, ground: Ground
) -> tuple[Walls | None, Floats | None, bool]:
    """The walls, the regions' bounding boxes, and whether there are linear constraints."""
    k = len(origin)
    boxes = np.array([np.full((k, p), -np.inf), np.full((k, p), np.inf)])
    blocks = list(_linear(constraints, np.tile(origin, p)))
    tangled = bool(blocks)
    for name, shape, members in _regions(region, p):
        corners, sides = _sides(name, shape, origin, ground)
        boxes[:, :, members] = corners[:, :, np.newaxis]
        blocks.append(_for_each(sides, members, p))
    walls = _one_sided(blocks, origin) if blocks else None
    return (None, None, False) if walls is None else (walls, boxes, tangled)


def _regions(region: Any, p: int) -> Iterator[tuple[str, Any, Ints]]:
    """Each region, with its name and the facilities that it confines."""
    if not _one_each(region):
        named = [("region", region, np.arange(p))]
    elif len(region) == p:
        named = [(f"region[{j}]", shape, np.array([j])) for j, shape in enumerate(region)]
    else:
        raise InputError(
            f"region is a list of {len(region)}; give one region, or one for each of the "
            f"{p} facilities, with None for a facility that may stand anywhere"
        )
    for name, shape, members in named:
        if shape is not None and not (isinstance(shape, str) and shape == "anywhere"):
            yield name, shape, members


def _one_each(region: Any) -> bool:
    """Whether this is a list of regions rather than a ring of vertices."""
    if not isinstance(region, list | tuple | np.ndarray) or not np.iterable(region):
        return False
    for item in region:
        if isinstance(item, Mapping | str) or hasattr(item, "crs") or not np.iterable(item):
            return not isinstance(item, int | float | np.number)
        return any(np.iterable(part) for part in item)
    return False


def _sides(name: str, region: Any, origin: Floats, ground: Ground) -> tuple[Floats, _Rows]:
    """The corners of a region's bounding box, and the region as rows over one location."""
    k = len(origin)
    if isinstance(region, Box):
        corners, ring = np.array([region.lower, region.upper]), np.zeros((0, len(region.lower)))
        doubt_units(name, corners, ground)
    else:
        ring = _convex_ring(name, region, ground)
        corners = np.array([ring.min(axis=0), ring.max(axis=0)])
    if corners.shape[1] != k:
        raise InputError(
            f"{name} has {corners.shape[1]} coordinates but the points have {k}; "
            f"give a Box with {k}, or linear constraints"
        )
    lower, upper = corners - origin
    box = _Rows(np.eye(k), lower, upper, np.zeros(k))
    edges = np.diff(ring, axis=0)
    slanted = edges.all(axis=1)  # the box has the other edges already
    if not slanted.any():
        return corners, box
    normals, starts = edges[slanted, ::-1] * (1, -1), ring[:-1][slanted] - origin
    # The rounded normal tilts the edge about its start, by EPS over the width of the region.
    error = 4 * EPS * (np.abs(normals) * (np.abs(starts) + corners[1] - corners[0])).sum(axis=1)
    sides = _Rows(normals, np.full(len(normals), -np.inf), (normals * starts).sum(axis=1), error)
    return corners, _Rows(*map(np.concatenate, zip(box, sides, strict=True)))


def _convex_ring(name: str, region: Any, ground: Ground) -> Floats:
    """The region's vertices, anticlockwise, with the first repeated at the end."""
    import shapely

    pairs = list(read_shapes(name, region, ground))
    if not pairs:
        raise InputError(f"{name} is empty; give a convex polygon or a Box")
    shape = pairs[0][1] if len(pairs) == 1 else shapely.union_all([pair[1] for pair in pairs])
    hull = shape.convex_hull
    vertices = shapely.get_coordinates(hull)
    if not _is_convex(shape):
        bent = len(pairs) == 1 and _is_convex(pairs[0][0])
        outline = shape.boundary if shape.area else shape
        dent = shapely.hausdorff_distance(hull.boundary, outline) if bent else np.inf
        if dent > _BEND * np.ptp(vertices, axis=0).max():
            raise UnsupportedError(
                f"{name} is not convex{' in the CRS of the points' * bent}, and linked facilities "
                "need convex regions; give its convex hull, or solve once for each convex part"
            )
        ground.remarks.note(
            f"The edges of {name} bend in the CRS of the points, so its convex hull is used, "
            f"which reaches up to {dent:.2g} further."
        )
    if not isinstance(hull, shapely.Polygon):
        return np.vstack([vertices, vertices[:1]])
    return vertices if hull.exterior.is_ccw else vertices[::-1]


def _is_convex(shape: Any) -> bool:
    hull = shape.convex_hull
    dent = 16 * EPS * np.abs(hull.bounds).max() * hull.length  # rounding bends straight edges
    return bool(hull.area - shape.area <= dent and (hull.area > 0 or shape.equals(hull)))


def _for_each(sides: _Rows, members: Ints, p: int) -> _Rows:
    """The same rows for each of some facilities."""
    from scipy import sparse

    count = len(members)
    chooser = sparse.coo_array((np.ones(count), (np.arange(count), members)), shape=(count, p))
    matrix = sparse.kron(chooser, sparse.coo_array(sides.matrix), format="csr")
    return _Rows(matrix, *(np.tile(part, count) for part in sides[1:]))


def _linear(constraints: Any, origin: Floats) -> Iterator[_Rows]:
    """The rows of each `LinearConstraint`."""
    if constraints is None:
        return
    for i, given in enumerate(
        constraints if isinstance(constraints, list | tuple) else [constraints]
    ):
        from scipy import sparse

        name = f"constraints[{i}]"
        if not all(hasattr(given, part) for part in ("A", "lb", "ub")):
            raise InputError(
                f"{name} must be a scipy.optimize.LinearConstraint, not {type(given).__name__}"
            )
        dense = not sparse.issparse(given.A)
        matrix = sparse.csr_array(checks.floats(f"{name}.A", given.A) if dense else given.A)
        checks.floats(f"{name}.A, by its stored entries,", matrix.data)
        if matrix.shape[1:] != origin.shape:
            raise InputError(
                f"{name}.A has shape {matrix.shape}; give it a column for each of the "
                f"{len(origin)} entries of locations.ravel()"
            )
        matrix = matrix.astype(np.float64)
        lower = checks.floats(f"{name}.lb", given.lb, infinite=True)
        upper = checks.floats(f"{name}.ub", given.ub, infinite=True)
        swapped = np.isposinf(lower) | np.isneginf(upper)
        if swapped.any():
            raise InputError(
                f"{name} has lb = inf or ub = -inf in row {np.argmax(swapped)}; swap the sign"
            )
        shift = matrix @ origin
        error = EPS * (np.diff(matrix.indptr) + 1) * (abs(matrix) @ np.abs(origin))
        yield _Rows(matrix, lower - shift, upper - shift, error)


def _one_sided(blocks: list[_Rows], origin: Floats) -> Walls | None:
    """One wall for each finite side, and one for both sides where they are equal."""
    from scipy import sparse

    matrix = sparse.csr_array(sparse.vstack([block.matrix for block in blocks]))
    matrix.eliminate_zeros()
    lower, upper, error = (np.concatenate([block[i] for block in blocks]) for i in (1, 2, 3))
    above = np.flatnonzero(np.isfinite(upper))
    below = np.flatnonzero(np.isfinite(lower) & (lower != upper))
    rows = np.concatenate([above, below])
    if not len(rows):
        return None
    factors = 1 / power_of_two(np.sqrt(matrix.power(2).sum(axis=1)))[rows]
    signed = factors * np.repeat([1, -1], [len(above), len(below)])
    normals = sparse.csr_array(sparse.diags_array(signed) @ matrix[rows])
    limits = signed * np.concatenate([upper[above], lower[below]])
    error = factors * error[rows] + EPS * np.abs(limits)
    return Walls(normals, limits, (lower == upper)[rows], error, origin[:, np.newaxis])
