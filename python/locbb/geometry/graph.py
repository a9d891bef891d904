"""An undirected graph and its shortest paths, by SciPy, which is loaded on first use."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from locbb import checks
from locbb.checks import Floats, Ints
from locbb.errors import InputError

UNIT = 2.0**-53
"""One operation errs by at most this share of its result."""


class Graph:
    """`count` nodes, and edges that may be parallel, loops, or of length 0."""

    def __init__(self, edges: Ints, lengths: Floats, count: int) -> None:
        self.edges, self.lengths, self.count = edges, lengths, count

    @cached_property
    def components(self) -> Ints:
        """For each node, the number of its connected component."""
        from scipy.sparse.csgraph import connected_components

        return connected_components(self._arcs, directed=False)[1].astype(np.intp)

    def distances(self, sources: Ints, head_starts: Any = 0.0) -> Floats:
        """For each node, the least over `sources` of the distance plus the source's head start."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        if not np.any(head_starts):
            return np.asarray(dijkstra(self._arcs, indices=sources, min_only=True))
        # One more node, with an arc to each source.
        arcs, size = self._arcs, self.count + 1
        extended = (
            np.r_[arcs.data, np.broadcast_to(head_starts, len(sources))],
            np.r_[arcs.indices, sources].astype(np.int32),
            np.r_[arcs.indptr, arcs.nnz + len(sources)].astype(np.int32),
        )
        return np.asarray(dijkstra(csr_array(extended, (size, size)), indices=[self.count])[0, :-1])

    def from_each(self, sources: Ints) -> Iterator[Floats]:
        """For each of `sources`, its distances to the nodes."""
        from scipy.sparse.csgraph import dijkstra

        step = max(1, 2**20 // self.count)
        for start in range(0, len(sources), step):
            yield from dijkstra(self._arcs, indices=sources[start : start + step])

    def from_locations(self, locations: Floats) -> Floats:
        """For each node, its distance to the nearest of some rows (edge, offset)."""
        edges, offsets = locations[:, 0].astype(np.intp), locations[:, 1]
        ends = self.edges[edges].ravel()
        ways = np.column_stack([offsets, self.lengths[edges] - offsets]).ravel()
        if len(locations) > 2:
            return self.distances(ends, ways)
        # With the way along the edge added last, as in the core, more ties round alike.
        each = [self.distances(np.array([end])) + way for end, way in zip(ends, ways, strict=True)]
        return np.asarray(np.minimum.reduce(each))

    def stretches(self, protected: Ints, radii: Floats) -> tuple[Floats, float]:
        """On each edge, the offsets between which all `radii` are kept, and their rounding error.

        Paths enter an edge at its ends, so what is left of it is one interval, or else NaN.
        """
        if not radii.any():
            return np.column_stack([np.zeros_like(self.lengths), self.lengths]), 0.0
        radii = np.minimum(radii, 2 * self.lengths.sum() or np.inf)  # that covers a component
        widest = float(radii.max())
        lacking = np.maximum(widest - self.distances(protected, widest - radii), 0)[self.edges]
        start, end = lacking[:, 0], self.lengths - lacking[:, 1]
        # Only sums below `widest` matter, each of fewer lengths than there are nodes. The last
        # subtraction errs by a share of its result, as every distance beyond that end may.
        slack = (1.01 * self.count + 8) * UNIT * widest
        slack += UNIT * float(self.lengths[lacking[:, 1] > 0].max(initial=0))
        pinched = np.clip((start + end) / 2, 0, self.lengths)
        pinched[start - end > 2 * slack] = np.nan
        ends = np.where(start <= end, [start, end], pinched).T
        return np.ascontiguousarray(ends), 2 * slack

    @cached_property
    def _arcs(self) -> Any:
        """The shortest edge between each two nodes, in both directions. Zeros are kept."""
        from scipy.sparse import csr_array

        tails, heads = np.r_[self.edges, self.edges[:, ::-1]].T
        pairs = tails.astype(np.int64) * self.count + heads
        order = np.argsort(pairs)
        firsts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
        shortest = np.minimum.reduceat(np.tile(self.lengths, 2)[order], firsts)
        tails, heads = tails[order[firsts]], heads[order[firsts]]
        starts = np.searchsorted(tails, np.arange(self.count + 1))
        entries = shortest, heads.astype(np.int32), starts.astype(np.int32)
        return csr_array(entries, (self.count, self.count))


def numbers(name: str, value: Any, count: int, of: str) -> Ints:
    """Whole numbers from 0 to below `count`, which name the things that `of` says."""
    array = checks.floats(name, value)
    bad = np.atleast_1d((array != np.floor(array)) | (array < 0) | (array >= count))
    if bad.any():
        found = np.atleast_1d(array)[bad][0]
        raise InputError(
            f"{name} has {found:g} in row {np.argwhere(bad)[0][0]}; "
            f"give {of} numbers from 0 to {count - 1}"
        )
    return array.astype(np.intp)
