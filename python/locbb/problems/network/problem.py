"""`NetworkProblem`: facilities anywhere along the edges of a graph, demand at its nodes."""

from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from locbb import checks
from locbb.checks import Floats, Ints
from locbb.errors import InputError
from locbb.geometry.graph import Graph, numbers
from locbb.instances.costs import SumCost
from locbb.problems.base import LEEWAY
from locbb.problems.nearest import NearestProblem
from locbb.problems.network.graphs import read_networkx
from locbb.problems.network.lines import Joining, along, read_lines
from locbb.problems.objectives.base import Objective
from locbb.problems.objectives.sums import Weber

_MOST_NODES = 10**8
_MOST_FACILITIES = 100_000
_NAMED = 10
"""Messages and remarks list at most this many things."""


class Spot(NamedTuple):
    """A location on a network, in the user's terms."""

    first: Hashable
    """The name of the node from which `offset` is measured."""
    second: Hashable
    offset: float
    node: Hashable | None
    """The name of the node at which the location is, if it is at one."""
    coordinates: tuple[float, ...] | None


class NetworkProblem(NearestProblem):
    """Place `p` facilities along the edges; each node uses the nearest, by the shortest path.

    A location is a row (edge number, distance from that edge's first node).

    Args:
        edges: `(m, 2)` node numbers from 0. Edges are undirected; they may be parallel or loops.
        lengths: `(m,)`, at least 0.
        weights: One a node. Default 1. Nodes of weight 0 are mere junctions.
        objective: By default `Weber()`. Huff's competitors are node numbers.
        p: The number of new facilities.
        coordinates: One point a node, for maps. They play no part in distances.
        min_distance: No new facility stands closer to a protected node. One number, or one each.
        protected: Node numbers, or a boolean mask. Default: the nodes whose weight is not 0.
        existing: The nodes of facilities that already serve demand.

    >>> problem = NetworkProblem([(0, 1), (1, 2)], [4, 2], weights=[1, 0, 3])
    >>> problem.evaluate([(0, 3.0)])
    12.0
    """

    edges: Ints
    lengths: Floats
    coordinates: Floats | None
    node_names: Sequence[Hashable] = ()
    """The user's name for each node: a graph's own, or else its number."""
    geometries: Any = None
    """If the input had lines: a shapely line for each edge, from its first node to its second."""
    metric: str | None = None
    """`"sphere"` if the lengths were measured as great-circle km."""
    _graph: Graph

    def __init__(
        self,
        edges: ArrayLike,
        lengths: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        objective: Objective = Weber(),  # noqa: B008, for objectives are immutable
        p: int = 1,
        coordinates: ArrayLike | None = None,
        min_distance: ArrayLike = 0.0,
        protected: Any = None,
        existing: Any = None,
    ) -> None:
        ends = numbers("edges", edges, _MOST_NODES, "node")
        if ends.size == 0 or ends.ndim != 2 or ends.shape[1] != 2:
            raise InputError(
                f"edges has shape {ends.shape}; give two nodes a row, and at least one row"
            )
        lengths = checks.one_each("lengths", lengths, len(ends), "edges")
        points = None if coordinates is None else checks.coordinates("coordinates", coordinates)
        given = None if weights is None else checks.floats("weights", weights)
        sizes = [len(array) for array in (given, points) if array is not None and array.ndim]
        count = max([int(ends.max()) + 1, *sizes])
        if points is not None and len(points) != count:
            raise InputError(
                f"coordinates has {len(points)} rows; give one for each of the {count} nodes"
            )
        self._set(
            edges=ends,
            lengths=checks.non_negative("lengths", lengths),
            weights=np.ones(count)
            if given is None
            else checks.one_each("weights", given, count, "nodes"),
            p=checks.integer("p", p, least=1),
            coordinates=points,
            node_names=self.node_names or range(count),
            _graph=Graph(ends, lengths, count),
        )
        if self.p > _MOST_FACILITIES:
            raise InputError(f"p must be at most {_MOST_FACILITIES:,}, not {self.p}")
        if self._diameter < 1 / checks.LARGEST:
            raise InputError(f"lengths add up to only {self._diameter:g}; rescale them")
        self._set(
            existing=self._places("existing", () if existing is None else existing),
            protected=self._places(
                "protected", self.weights != 0 if protected is None else protected
            ),
        )
        self._set_min_distance(min_distance)
        self._set_objective(objective)

    @classmethod
    def from_networkx(
        cls, graph: Any, *, length: str | None = "length", weight: str = "weight", **options: Any
    ) -> Self:
        """From an undirected NetworkX graph or multigraph. Nodes and edges keep its order.

        `length` names an attribute of every edge; with `None`, each has length 1. `weight` names
        one of the nodes: those without it are junctions, and if none has it, all weigh 1.
        `protected`, `existing` and Huff's competitors are the graph's own node names. Coordinates
        come from the nodes' `x` and `y`, or `pos`.
        """
        return cls._with(*read_networkx(graph, length, weight, options))

    @classmethod
    def from_geodataframe(
        cls,
        lines: Any,
        points: Any = None,
        weights: ArrayLike | str | None = None,
        *,
        length: str | None = None,
        tolerance: float | None = None,
        bridges: bool = False,
        **options: Any,
    ) -> Self:
        """From streets, with each of the `points` moved to the nearest place on one.

        Point i becomes node i, and its way to the street is not counted. Without `points`, every
        junction and dead end weighs 1. `protected`, `existing` and Huff's competitors are points
        too, or rows of `points`.

        Args:
            lines: A GeoDataFrame, a GeoSeries or a list of shapely lines. They join wherever
                they touch or cross.
            points: The demand, in any form that `Problem` takes.
            weights: One a point, or a column name. Default 1.
            length: A column with each line's length or travel time. Default: its length in the
                units of the CRS, or in great-circle km if that is geographic.
            tolerance: A line that ends this close to another joins it, in the units of the CRS
                or in km. Default: a thousandth of the median line's length.
            bridges: Whether lines that cross without a common vertex pass over each other, as
                in OpenStreetMap.
            options: As for the class.
        """
        joining = Joining(tolerance, bridges)
        return cls._with(*read_lines(lines, points, weights, length, joining, options))

    @classmethod
    def _with(cls, attributes: dict[str, Any], arguments: dict[str, Any]) -> Self:
        """A problem that has some `attributes` already when it reads its `arguments`."""
        problem = cls.__new__(cls)
        problem._set(**attributes)
        cls.__init__(problem, **arguments)
        return problem

    def evaluate(self, locations: ArrayLike) -> float:
        """The objective at `locations`, by SciPy's shortest paths.

        It is infinitely bad if a node that must reach a facility does not.
        """
        rows, cost = self._locations(locations), self._cost
        if not self._reaches(rows[:, 0].astype(np.intp)):
            return cost.sign * np.inf
        if isinstance(cost, SumCost) and cost.effect is not None:
            return super().evaluate(rows)
        return cost.value([self._from_nearest(rows)], self._served)

    def is_feasible(self, locations: ArrayLike) -> bool:
        """Whether `locations` lie on their edges, keep `min_distance` and reach all who must be."""
        edges, offsets = self._rows(locations)
        leeway = LEEWAY * self._diameter + 4 * np.spacing(self.lengths[edges])
        on_edge = (offsets >= -leeway) & (offsets <= self.lengths[edges] + leeway)
        if len(edges) != self.p or not on_edge.all() or not self._reaches(edges):
            return False
        if not self._keeps_away:
            return True
        clearances = self._from_nearest(self._locations(locations))[self.protected]
        return bool((clearances >= self._radii * (1 - LEEWAY) - leeway.max()).all())

    def locate(self, locations: ArrayLike) -> list[Spot]:
        """Each of `locations` with the names of its edge's nodes, and its coordinates if known."""
        rows = self._locations(locations)
        points = None if self.coordinates is None else self._on_map(rows).tolist()
        spots = []
        for row, (edge, offset) in enumerate(rows.tolist()):
            first, second = (self.node_names[node] for node in self.edges[int(edge)])
            node = first if offset == 0 else second if offset == self.lengths[int(edge)] else None
            spots.append(Spot(first, second, offset, node, tuple(points[row]) if points else None))
        return spots

    def __repr__(self) -> str:
        size = f"{len(self.weights):,} nodes, {len(self.edges):,} edges"
        return f"<NetworkProblem: {size}, {self.objective!r}, p={self.p}>"

    @cached_property
    def _depths(self) -> Floats:
        """Each node's distance from the first demand node of its component; inf if it has none."""
        demand = np.flatnonzero(self.weights) if self.weights.any() else self.edges[0]
        firsts = np.unique(self._graph.components[demand], return_index=True)[1]
        return self._graph.distances(demand[firsts])

    @cached_property
    def _diameter(self) -> float:
        depths = np.where(np.isfinite(self._depths), self._depths, 0)
        among_demand = depths[self.weights != 0].max(initial=0)
        return float(among_demand or depths.max() or self.lengths.max() or 1.0)

    @cached_property
    def _served(self) -> Floats | None:
        return self._graph.distances(self.existing) if len(self.existing) else None

    @cached_property
    def _needy(self) -> Ints:
        """The components that must hold a new facility, for the objective to have a value."""
        cost = self._cost
        stranded = cost.weights != 0
        if self._served is not None:
            stranded &= np.isinf(self._served)
        if isinstance(cost, SumCost):
            far = np.full(len(stranded), np.inf)
            far = far if cost.effect is None else cost.effect(far)
            stranded &= ~np.isfinite(sum(term(far) for term in cost.terms))
        return np.unique(self._graph.components[stranded])

    def _reaches(self, edges: Ints) -> bool:
        """Whether facilities on `edges` leave no component needy."""
        return bool(np.isin(self._needy, self._graph.components[self.edges[edges, 0]]).all())

    def _name_components(self, components: Ints) -> str:
        """A phrase that tells the components apart by a few of their nodes."""
        phrases = []
        for component in components[:_NAMED]:
            nodes = np.flatnonzero(self._graph.components == component)
            shown = ", ".join(repr(self.node_names[node]) for node in nodes[:3])
            phrases.append(f"{{{shown}{f', … ({len(nodes):,} nodes)' * (len(nodes) > 3)}}}")
        rest = len(components) - _NAMED
        return ", ".join(phrases) + f" and {rest:,} more" * (rest > 0)

    def _places(self, name: str, value: Any) -> Ints:
        count = len(self.weights)
        if _is_mask(value):
            return np.flatnonzero(checks.one_each(name, value, count, "nodes"))
        if not isinstance(self.node_names, range):
            return _look_up(name, value, self.node_names)
        nodes = numbers(name, sorted(value) if isinstance(value, set) else value, count, "node")
        if nodes.ndim > 1:
            raise InputError(f"{name} has shape {nodes.shape}; give a list of node numbers")
        return np.atleast_1d(nodes)

    def _as_demand(self, places: Ints, weights: Floats) -> dict[str, Any]:
        least = np.full(len(self.weights), np.inf)
        np.minimum.at(least, places, weights)
        return {"weights": np.where(np.isinf(least), 0.0, least)}

    def _from_places(self, places: Ints) -> Iterator[Floats]:
        return (self._graph.distances(node[None]) for node in places)

    def _rows(self, locations: ArrayLike) -> tuple[Ints, Floats]:
        """The edges and the offsets of locations that the user gave."""
        rows = checks.coordinates("locations", locations, 2)
        if len(rows) == 0:
            raise InputError("locations is empty; give one row (edge, offset) a facility")
        return numbers("locations", rows[:, 0], len(self.edges), "edge"), rows[:, 1]

    def _locations(self, locations: ArrayLike) -> Floats:
        edges, offsets = self._rows(locations)
        lengths = self.lengths[edges]
        held = np.clip(offsets, 0, lengths)
        beyond = np.abs(offsets - held) > LEEWAY * self._diameter + 4 * np.spacing(lengths)
        if beyond.any():
            row = int(beyond.argmax())
            raise InputError(
                f"locations has the offset {offsets[row]:g} in row {row}; "
                f"give one from 0 to the length of edge {edges[row]}, {lengths[row]:g}"
            )
        return np.column_stack([edges, held])

    def _from_locations(self, locations: Floats) -> Iterator[Floats]:
        return (self._from_nearest(row[None]) for row in locations)

    def _from_nearest(self, locations: Floats) -> Floats:
        return self._graph.from_locations(locations)

    def _assign(self, locations: Floats) -> Ints:
        """Nodes that reach no facility get −1."""
        components = self._graph.components
        held = components[np.r_[self.edges[locations[:, 0].astype(np.intp), 0], self.existing]]
        return np.where(np.isin(components, held), super()._assign(locations), -1)

    def _reach(self, exact: bool) -> tuple[Any, Any]:
        depths = np.where(np.isfinite(self._depths), self._depths, 0)
        if not exact:
            return 0.0, 2 * depths.max() + self.lengths.max()
        deepest, lo = np.zeros(len(depths)), np.zeros(len(depths))
        np.maximum.at(deepest, self._graph.components, depths)
        np.maximum.at(lo, self.protected, self._radii)
        hi = np.maximum.reduce([lo, depths, deepest[self._graph.components] - depths])
        served = np.inf if self._served is None else self._served
        return np.minimum(lo, served), np.minimum(hi, served)

    def _on_map(self, locations: Floats) -> Floats:
        if self.coordinates is None:
            raise InputError("the network has no coordinates; give one point a node to map it")
        edges = locations[:, 0].astype(np.intp)
        shares = locations[:, 1] / np.where(self.lengths[edges] > 0, self.lengths[edges], 1)
        if self.geometries is None:
            first, second = self.coordinates[self.edges[edges].T]
            return np.asarray(first * (1 - shares[:, None]) + second * shares[:, None])
        spherical = self.metric == "sphere" or getattr(self.crs, "is_geographic", False)
        lines = zip(self.geometries[edges], shares, strict=True)
        return np.array([along(line, share, spherical) for line, share in lines])

    def _remarks(self, locations: Floats) -> list[str]:
        remarks = ["A location is (edge, distance from the edge's first node)."]
        for row, spot in enumerate(self.locate(locations[:_NAMED])):
            where = f"{spot.offset:.6g} from node {spot.first!r} toward node {spot.second!r}"
            where = where if spot.node is None else f"at node {spot.node!r}"
            point = ", ".join(f"{x:.9g}" for x in spot.coordinates or ())
            remarks.append(f"Facility {row} is {where}{f', at ({point})' * bool(point)}.")
        if self._graph.components.any():
            stranded = (self._assign(locations) < 0) & (self.weights != 0)
            if stranded.any():
                names = self._name_components(np.unique(self._graph.components[stranded]))
                remarks.append(f"No facility can be reached from the components {names}.")
        return remarks


def _is_mask(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and all(isinstance(item, bool | np.bool_) for item in value)
    return getattr(value, "dtype", None) == np.dtype(bool)


def _look_up(name: str, value: Any, names: Sequence[Hashable]) -> Ints:
    """The numbers of one named node or of several. Where no name is a number, numbers serve too."""
    known: dict[Any, int] = {node: number for number, node in enumerate(names)}
    if not any(isinstance(node, int | float | np.number) for node in names):
        known |= {number: number for number in range(len(names))}

    def find(node: Any) -> int | None:
        try:
            return known.get(tuple(node) if isinstance(node, np.ndarray) else node)
        except TypeError:  # it cannot be a name
            return None

    several = np.iterable(value) and not isinstance(value, str)
    is_name = isinstance(value, tuple) and find(value) is not None
    nodes = list(value) if several and not is_name else [value]
    found = [find(node) for node in nodes]
    if None in found:
        row = found.index(None)
        raise InputError(f"{name} has {nodes[row]!r} in row {row}; give nodes of the graph")
    return np.array(found, dtype=np.intp)
