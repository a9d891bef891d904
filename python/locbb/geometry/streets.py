"""Lines on a map: where they join, and the graph that they make."""

import math
from typing import Any, NamedTuple

import numpy as np

from locbb import checks
from locbb.checks import Floats, Ints
from locbb.geometry import metrics
from locbb.geometry.outlines import short_way

_SAME = 1e-9
"""Places that differ by less than this share of the map's width are taken to be the same."""

_HAIR = 1e-3
"""By default, a gap of this share of the median line is taken for a slip of the pen."""


class _Cuts(NamedTuple):
    """Places on the lines: each on a straight piece, at a share of the way along it."""

    pieces: Ints
    shares: Floats


def _chain(*cuts: _Cuts) -> _Cuts:
    return _Cuts(np.concatenate([c.pieces for c in cuts]), np.concatenate([c.shares for c in cuts]))


class Joining(NamedTuple):
    """Where lines join: see `NetworkProblem.from_geodataframe`."""

    tolerance: float | None
    bridges: bool


class Streets:
    """Lines as straight pieces. Piece j joins vertex `starts[j]` to the next."""

    def __init__(self, lines: Any, totals: Floats | None, spherical: bool) -> None:
        """`lines` is an array of shapely lines, and `totals` their lengths, if not as drawn."""
        import shapely

        self.spherical = spherical
        parts, rows = shapely.get_parts(lines, return_index=True)
        xy, self.part = shapely.get_coordinates(parts, return_index=True)
        self.xy = xy + 0.0
        self.starts = np.flatnonzero(np.diff(self.part) == 0)
        self.lengths = _steps(self.xy, self.spherical)[self.starts]
        if totals is not None:
            self.lengths = _share_out(totals, self.lengths, rows[self.part[self.starts]])
        # Nearness is judged on a plane, whose lengths are true at the middle latitude.
        degree = math.radians(metrics.EARTH_RADIUS)
        squeeze = math.cos(math.radians(self.xy[:, 1].mean())) if self.spherical else 1.0
        self.scale = np.array([squeeze, 1.0]) * (degree if self.spherical else 1.0)
        flat = self.flatten(self.xy)
        self.ends = np.stack([flat[self.starts], flat[self.starts + 1]], axis=1)
        self.tree = shapely.STRtree(np.asarray(shapely.linestrings(self.ends)))
        self.blur = _SAME * float(np.ptp(flat, axis=0).max())
        sizes = np.bincount(self.part[self.starts], shapely.length(self.tree.geometries))
        self.hair = _HAIR * float(np.median(sizes))
        mesh = 2 * np.ptp(flat, axis=0).prod() / (sizes.sum() or 1)  # of a grid that is as dense
        self.spacing = float(max(np.median(sizes), mesh))

    def flatten(self, points: Floats) -> Floats:
        """`points` on the plane of the map."""
        offsets = points - self.xy[0]
        if self.spherical:
            offsets[:, 0] = short_way(offsets[:, 0])
        return np.asarray(offsets * self.scale)

    def snap(self, points: Floats) -> _Cuts:
        """The nearest place to each of `points`."""
        import shapely

        flat = self.flatten(points)
        return self._project(flat, np.asarray(self.tree.nearest(shapely.points(flat)), np.intp))

    def junctions(self, joining: Joining) -> tuple[_Cuts, _Cuts, Floats]:
        """Pairs of places that count as one, besides vertices with the same coordinates.

        Also the coordinates of those that may be bridges: no line ends there, nor do both bend.
        """
        from scipy.spatial import KDTree

        tolerance = self.hair if joining.tolerance is None else joining.tolerance
        tolerance = checks.number("tolerance", tolerance, least=0)
        tips, met = self._meetings(tolerance)
        if joining.bridges:
            return tips, met, self.xy[:0]
        one, other = self._crossings()
        places = np.unique(self.at(one)[(one.shares % 1 > 0) | (other.shares % 1 > 0)], axis=0)
        gaps, _ = KDTree(self.flatten(self.at(tips))).query(self.flatten(places))
        return _chain(tips, one), _chain(met, other), places[gaps > max(tolerance, self.blur)]

    def _meetings(self, tolerance: float) -> tuple[_Cuts, _Cuts]:
        """The ends of lines that are within `tolerance` of a piece, and the places they meet."""
        import shapely

        firsts = np.flatnonzero(np.diff(self.part[self.starts], prepend=-1))
        lasts = np.r_[firsts[1:], len(self.starts)] - 1
        pieces, sides = np.r_[firsts, lasts], np.repeat([0, 1], len(firsts))
        tips = self.ends[pieces, sides]
        tip, met = self.tree.query(shapely.points(tips), "dwithin", max(tolerance, self.blur))
        # Of each other line, only the nearest piece is met. A line meets itself only by touching.
        gaps = shapely.distance(shapely.points(tips[tip]), self.tree.geometries[met])
        line = self.part[self.starts[met]]
        own = line == self.part[self.starts[pieces[tip]]]
        order = np.lexsort((gaps, line, tip))
        nearest = np.zeros(len(tip), bool)
        nearest[order] = (np.diff(tip[order], prepend=-1) != 0) | (
            np.diff(line[order], prepend=-1) != 0
        )
        kept = np.where(own, (gaps <= self.blur) & (met != pieces[tip]), nearest)
        tip, met = tip[kept], met[kept]
        return _Cuts(pieces[tip], sides[tip].astype(float)), self._project(tips[tip], met)

    def _crossings(self) -> tuple[_Cuts, _Cuts]:
        """The places where two pieces cross or touch, on the one and on the other."""
        import shapely

        pairs = self.tree.query(self.tree.geometries, "intersects")
        one, other = pairs[:, self.starts[pairs[0]] + 1 < self.starts[pairs[1]]]
        common = shapely.intersection(self.tree.geometries[one], self.tree.geometries[other])
        flat, pair = shapely.get_coordinates(common, return_index=True)
        one, other = one[pair], other[pair]
        return self._project(flat, one), self._project(flat, other)

    def _project(self, flat: Floats, pieces: Ints) -> _Cuts:
        start, step = self.ends[pieces, 0], self.ends[pieces, 1] - self.ends[pieces, 0]
        size = np.maximum(np.hypot(*step.T), np.finfo(float).tiny)
        way = np.clip(((flat - start) * step).sum(axis=1) / size, 0, size)
        way = np.where(way <= self.blur, 0, np.where(way >= size - self.blur, size, way))
        return _Cuts(pieces, way / size)

    def at(self, cuts: _Cuts) -> Floats:
        """The coordinates of `cuts`."""
        first = self.starts[cuts.pieces]
        return between(self.xy[first], self.xy[first + 1], cuts.shares[:, None], self.spherical)


class Network(NamedTuple):
    """The graph of some streets."""

    edges: Ints
    lengths: Floats
    coordinates: Floats
    geometries: Any
    marks: Ints
    """The node of each place that was asked for."""
    crossings: Floats
    """Where lines were joined that may pass over each other."""


def along(line: Any, share: float, spherical: bool) -> Floats:
    """The point at `share` of the length of a shapely line."""
    xy = np.asarray(line.coords)[:, :2]
    way = np.r_[0, np.cumsum(_steps(xy, spherical))]
    position = float(np.interp(share * way[-1], way, np.arange(len(xy))))
    piece = min(int(position), len(xy) - 2)
    return between(xy[piece], xy[piece + 1], position - piece, spherical)


def _steps(xy: Floats, spherical: bool) -> Floats:
    return metrics.distances("sphere" if spherical else "euclidean", xy[:-1], xy[1:])


def between(first: Floats, second: Floats, shares: Any, spherical: bool) -> Floats:
    """Points on straight pieces, exact at their ends. On the globe, pieces take the short way."""
    step = second - first
    if spherical:
        step[..., 0] = short_way(step[..., 0])
    points = np.where(shares == 1, second, first + shares * step)
    if spherical:
        usual = (np.abs(first[..., 0]) <= 180) & (np.abs(second[..., 0]) <= 180)
        points[..., 0] = np.where(usual, short_way(points[..., 0]), points[..., 0])
    return points


def _share_out(totals: Floats, measured: Floats, rows: Ints) -> Floats:
    """Each line's total, spread over its pieces as they `measured`."""
    sizes = np.where(np.bincount(rows, measured)[rows] > 0, measured, 1.0)
    return np.asarray(totals[rows] * (sizes / np.bincount(rows, sizes)[rows]))


def connect(streets: Streets, marked: Floats, joining: Joining) -> Network:
    """Cut the lines at their junctions and at the places nearest to `marked`."""
    import shapely
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    every, count = np.arange(len(streets.starts)), len(streets.starts)
    marks, (tips, met, crossings) = streets.snap(marked), streets.junctions(joining)
    groups = [marks, tips, met, _Cuts(every, np.zeros(count)), _Cuts(every, np.ones(count))]
    pieces, shares = _chain(*groups)
    # Stops are the distinct cuts, in order along the lines; a piece's end is the next one's start.
    first = streets.starts[pieces] + (shares == 1)
    keys, kept, stop = np.unique(first + 1j * (shares % 1), return_index=True, return_inverse=True)
    cuts, part = _Cuts(pieces[kept], shares[kept]), streets.part[first[kept]]
    xy = streets.at(cuts)
    stops_of_marks, stops_of_tips, stops_met, _ = np.split(
        stop, np.cumsum([len(group.pieces) for group in groups[:3]])
    )

    # Vertices with the same coordinates are one place, and so are a tip and what it meets.
    vertices = np.flatnonzero(keys.imag == 0)
    _, twin, twins = np.unique(xy[vertices] @ [1, 1j], return_index=True, return_inverse=True)
    pairs = np.r_[vertices, stops_of_tips], np.r_[vertices[twin[twins]], stops_met]
    links = coo_array((np.ones(len(pairs[0])), pairs), shape=(len(xy), len(xy)))
    place = connected_components(links, directed=False)[1]
    is_node = np.bincount(place)[place] > 1
    is_node |= (np.diff(part, prepend=-1) != 0) | (np.diff(part, append=-1) != 0)
    is_node[stops_of_marks] = True

    # The step from each stop to the next on its line, and the edges that they add up to.
    joined = np.diff(part) == 0
    piece = np.searchsorted(streets.starts, keys.real[:-1]).clip(max=count - 1)
    ahead = np.where(np.diff(keys.real) == 0, keys.imag[1:], 1.0) - keys.imag[:-1]
    steps = np.where(joined, streets.lengths[piece] * ahead, 0.0)
    nodal = np.flatnonzero(is_node)
    within = joined[nodal[:-1]]
    lengths = np.add.reduceat(steps, nodal[:-1])[within]
    tails, heads = nodal[:-1][within], nodal[1:][within]
    _, example, number = np.unique(place[nodal], return_index=True, return_inverse=True)
    node = np.zeros(len(xy), np.intp)
    node[nodal] = number
    sizes = heads - tails + 1
    edge = np.repeat(np.arange(len(sizes)), sizes)
    drawn = np.arange(len(edge)) + (tails - (np.cumsum(sizes) - sizes))[edge]
    return Network(
        np.column_stack([node[tails], node[heads]]),
        lengths,
        xy[nodal[example]],
        shapely.linestrings(xy[drawn], indices=edge),
        node[stops_of_marks],
        crossings,
    )


def put_first(network: Network, n: int) -> Network:
    """Make the first `n` marks nodes 0 to n − 1. Edges of length 0 tie those at one place."""
    import shapely

    count, marks = len(network.coordinates), network.marks.copy()
    twins = np.setdiff1d(np.arange(n), np.unique(marks[:n], return_index=True)[1])
    shared, fresh = marks[twins], count + np.arange(len(twins))
    marks[twins] = fresh
    order = np.r_[marks[:n], np.setdiff1d(np.arange(count), marks[:n])]
    number, points = np.argsort(order), network.coordinates[shared]
    return Network(
        number[np.r_[network.edges, np.column_stack([shared, fresh])]],
        np.r_[network.lengths, np.zeros(len(twins))],
        np.r_[network.coordinates, points][order],
        np.r_[network.geometries, shapely.linestrings(np.stack([points, points], axis=1))],
        number[marks],
        network.crossings,
    )
