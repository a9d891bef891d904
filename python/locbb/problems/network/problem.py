"""`NetworkProblem`: facilities anywhere along the edges of a graph, demand at its nodes."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from locbb import checks
from locbb.checks import Floats, Ints
from locbb.errors import InputError, UnsupportedError
from locbb.geometry.crs import is_geographic
from locbb.geometry.graph import Graph, numbers
from locbb.geometry.streets import Joining, along, between
from locbb.instances.costs import WeberCost
from locbb.instances.listed import MatrixInstance, Wording
from locbb.instances.network import NetworkInstance, NodeNames
from locbb.problems.base import Choice
from locbb.problems.nearest import NearestProblem
from locbb.problems.network.graphs import read_networkx
from locbb.problems.network.lines import read_lines
from locbb.problems.network.rows import node_rows
from locbb.problems.network.tabling import tabled
from locbb.problems.objectives.base import Objective
from locbb.problems.objectives.sums import Weber
from locbb.problems.rules import Count, Layout, Rows, Rules
from locbb.problems.sites import Sites
from locbb.reading.table import Table
from locbb.remarks import Remarks

_MOST_NODES = 10**8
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
        p: The number of new facilities, or `(least, most)`. By default 1; with `opening_cost` or
            `SetCover`, any number.
        coordinates: One point a node, for maps. They play no part in distances.
        min_distance: No new facility stands closer to a protected node. One number, or one each.
        protected: Node numbers, or a boolean mask. Default: the nodes whose weight is not 0.
        existing: The nodes of facilities that already serve demand.
        candidates: Facilities stand only at these nodes, at most one at each: node numbers, a
            boolean mask, "demand" for the nodes whose weight is not 0, or "nodes" for all.
        separation: With `candidates`, the least distance between two new facilities.
        opening_cost, max_distance, capacity, existing_capacity, loads, split: As for `Problem`.
            A mapping or a Series goes by node.

    >>> problem = NetworkProblem([(0, 1), (1, 2)], [4, 2], weights=[1, 0, 3])
    >>> problem.evaluate([(0, 3.0)])
    12.0
    """

    edges: Ints
    lengths: Floats
    coordinates: Floats | None
    separation: float
    node_names: Sequence[Hashable] = ()
    """The user's name for each node: a graph's own, or else its number."""
    geometries: Any = None
    """If the input had lines: a shapely line for each edge, from its first node to its second."""
    metric: str | None = None
    """`"sphere"` if the lengths were measured as great-circle km."""
    _measured = False
    """Whether the lengths were measured on a map. Those that the user gave may be anything."""
    _snapped: int | None = None
    """If the graph was made of lines: how many of the first nodes are the user's points."""
    _candidate_table: Table | None = None
    """If the candidates were given as points beside the lines: their rows."""
    _existing_table: Table | None = None
    """The same for the existing facilities."""
    _stated: NetworkInstance

    def __init__(
        self,
        edges: ArrayLike,
        lengths: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        objective: Objective = Weber(),  # noqa: B008, for objectives are immutable
        p: Count = None,
        coordinates: ArrayLike | None = None,
        min_distance: ArrayLike = 0.0,
        protected: Any = None,
        existing: Any = None,
        candidates: Any = None,
        separation: float = 0.0,
        opening_cost: Any = None,
        max_distance: Any = None,
        capacity: Any = None,
        existing_capacity: Any = None,
        loads: Any = None,
        split: bool = False,
    ) -> None:
        given = Rules(opening_cost, max_distance, capacity, existing_capacity, loads, split)
        self._ask(objective, p, given)
        ends = numbers("edges", edges, _MOST_NODES, "node")
        if ends.size == 0 or ends.ndim != 2 or ends.shape[1] != 2:
            raise InputError(
                f"edges has shape {ends.shape}; give two nodes a row, and at least one row"
            )
        lengths = checks.one_each("lengths", lengths, len(ends), "edges")
        points = None if coordinates is None else checks.coordinates("coordinates", coordinates)
        weighed = None if weights is None else checks.floats("weights", weights)
        sizes = [len(array) for array in (weighed, points) if array is not None and array.ndim]
        count = max([int(ends.max()) + 1, len(self.node_names), *sizes])
        if points is not None and len(points) != count:
            raise InputError(
                f"coordinates has {len(points)} rows; give one for each of the {count} nodes"
            )
        self._set(
            edges=ends,
            lengths=checks.non_negative("lengths", lengths),
            weights=np.ones(count)
            if weighed is None
            else checks.one_each("weights", weighed, count, "nodes"),
            coordinates=points,
            node_names=self.node_names or range(count),
            separation=checks.number("separation", separation, least=0),
        )
        self._set(
            existing=self._places("existing", () if existing is None else existing),
            protected=self._places(
                "protected", self.weights != 0 if protected is None else protected
            ),
        )
        self._set_min_distance(min_distance)
        if candidates is not None:
            self._set(_sites=self._candidates(candidates))
        elif self.separation:
            raise UnsupportedError(
                'on a network, separation needs candidates; try candidates="nodes"'
            )
        graph = Graph(ends, lengths, count)
        draft = NetworkInstance(
            cost=WeberCost(self.weights, "min"),
            p=1,
            standing=graph.distances(self.existing) if len(self.existing) else None,
            protected=self.protected,
            min_distance=self.min_distance,
            graph=graph,
            names=NodeNames(self.node_names, self._snapped, points),
        )
        if draft.diameter < 1 / checks.LARGEST:
            raise InputError(f"lengths add up to only {draft.diameter:g}; rescale them")
        remarks = Remarks()
        remarks.note(*self._notes)
        self._compile(draft, given, self._layout(remarks))
        self._set(_notes=tuple(remarks))

    @classmethod
    def from_networkx(
        cls, graph: Any, *, length: str | None = "length", weight: str = "weight", **options: Any
    ) -> Self:
        """From a NetworkX graph or multigraph. Nodes and edges keep its order.

        `length` names an attribute of every edge; with `None`, each has length 1. `weight` names
        one of the nodes: those without it are junctions, and if none has it, all weigh 1.
        `candidates`, `protected`, `existing` and Huff's competitors are the graph's own node
        names. Coordinates come from the nodes' `x` and `y`, or `pos`. Every edge of a directed
        graph is kept and used both ways, with an `InputWarning` if some are one-way.
        Costs, capacities, loads, limits and radii may name attributes of the nodes.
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
        junction and dead end weighs 1. `candidates`, `protected`, `existing` and Huff's
        competitors are points too, or rows of `points`.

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

    @property
    def candidates(self) -> Ints | None:
        """The candidates' nodes, those that are struck out too; `None` without candidates."""
        return None if self._sites is None else self._sites.places

    def is_feasible(
        self, locations: ArrayLike, allocation: Any = None, *, sites: ArrayLike | None = None
    ) -> bool:
        """Whether `locations` lie on their edges, keep every rule and reach all who must be."""
        placed = self._stated.may_stand(np.column_stack(self._rows(locations)))
        return placed and super().is_feasible(locations, allocation, sites=sites)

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
        size += "" if self._sites is None else f", {len(self._sites):,} candidates"
        return f"<NetworkProblem: {size}, {self.objective!r}, p={self.p}>"

    def _candidates(self, value: Any) -> Sites:
        count, table = len(self.weights), self._candidate_table
        if isinstance(value, str) and value in ("demand", "nodes"):
            demand = np.arange(self._snapped) if self._snapped else np.flatnonzero(self.weights)
            nodes = numbers = demand if value == "demand" else np.arange(count)
            ordered, table = False, self._table if value == "demand" else None
        elif isinstance(value, str) and value not in self.node_names:
            raise InputError(f'candidates must be nodes, "demand" or "nodes", not {value!r}')
        else:
            nodes = self._places("candidates", value)
            ordered = not (_is_mask(value) or isinstance(value, set | frozenset))
            nodes = nodes if ordered else np.sort(nodes)
            numbers = np.arange(len(nodes)) if ordered else nodes
        if not len(nodes):
            raise InputError("candidates is empty; give at least one node")
        nodes.flags.writeable = False
        names = None if table is None else table._own_names
        if not isinstance(self.node_names, range):
            names = tuple(str(self.node_names[node]) for node in nodes.tolist())
        sites = Sites(nodes, numbers, names, table, of_demand=not ordered)
        return sites.without("on no edge", ~np.isin(nodes, self.edges))

    def _layout(self, remarks: Remarks) -> Layout:
        count, names, listed = len(self.weights), self.node_names, self._sites

        def rows(table: Table | None, nodes: Ints, noun: str) -> Rows:
            if table is None:
                return node_rows(nodes, noun, names, self.weights)
            return Rows.of_table(table, noun, remarks)

        points = rows(self._table, np.arange(count), "nodes" if self._table is None else "points")
        sites = None if listed is None else rows(listed.table, listed.places, "candidates")
        if sites and listed and listed.of_demand and listed.places.max() < points.count:
            sites = sites.among(points.count, listed.places)
        standing = rows(self._existing_table, self.existing, "existing facilities")
        return Layout(points, sites, standing, count - points.count)

    def _call(self, rows: Ints) -> str:
        if self._table is not None:
            return self._table._naming(rows)
        return Wording(self.node_names, "node").call(rows)

    @property
    def _solved_rows(self) -> Ints:
        rows = super()._solved_rows
        return rows if self._sites is None else rows[self._stated.cost.rows]

    def _listed(self, sites: Sites) -> MatrixInstance:
        names = None if self._table is None else self._table._own_names
        return tabled(self._stated, sites, self.separation, names)

    def _standing_at(self, places: Ints) -> Floats:
        """Each node is given by its first edge."""
        known, first = np.unique(self.edges, return_index=True)
        edges, far_end = np.divmod(first[np.searchsorted(known, places)], 2)
        return np.column_stack([edges, self.lengths[edges] * far_end])

    def _from_candidates(self, location: Floats, places: Ints) -> Floats:
        return self._stated.from_nearest(location[None])[places]

    def _to_nearest(self, places: Ints, protected: Ints) -> Floats:
        return self._stated.graph.distances(protected)[places]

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

    def _rows(self, locations: ArrayLike) -> tuple[Ints, Floats]:
        """The edges and the offsets of locations that the user gave."""
        rows = checks.coordinates("locations", locations, 2)
        return numbers("locations", rows[:, 0], len(self.edges), "edge"), rows[:, 1]

    def _locations(self, locations: ArrayLike) -> Floats:
        edges, offsets = self._rows(locations)
        lengths = self.lengths[edges]
        held = np.clip(offsets, 0, lengths)
        beyond = np.abs(offsets - held) > self._stated.overhang(edges)
        if beyond.any():
            row = int(beyond.argmax())
            raise InputError(
                f"locations has the offset {offsets[row]:g} in row {row}; "
                f"give one from 0 to the length of edge {edges[row]}, {lengths[row]:g}"
            )
        return np.column_stack([edges, held])

    def _on_map(self, locations: Floats) -> Floats:
        if self.coordinates is None:
            raise InputError("the network has no coordinates; give one point a node to map it")
        edges = locations[:, 0].astype(np.intp)
        shares = locations[:, 1] / np.where(self.lengths[edges] > 0, self.lengths[edges], 1)
        spherical = is_geographic(self.crs)
        if self.geometries is None:
            first, second = self.coordinates[self.edges[edges].T]
            return between(first, second, shares[:, None], spherical)
        lines = zip(self.geometries[edges], shares, strict=True)
        found = [along(line, share, spherical) for line, share in lines]
        return np.array(found) if found else self._nowhere

    @property
    def _unit(self) -> str | None:
        return super()._unit if self._measured else None

    @property
    def _is_demand(self) -> Any:
        """Mere junctions are no demand."""
        if self._snapped:
            return np.arange(len(self.weights)) < self._snapped
        return (self.weights != 0) | (self.loads is not None and self.loads > 0)

    def _remarks(self, choice: Choice) -> list[str]:
        instance, locations = self._stated, choice.placed
        if not len(locations):
            return super()._remarks(choice)
        remarks = ["A location is (edge, distance from the edge's first node)."]
        for row, location in enumerate(locations[:_NAMED]):
            remarks.append(f"Facility {row} is {self._whereabouts(location)}.")
        if instance.graph.components.any():
            demand = instance.graph.components[self.weights != 0]
            nearest = instance.to_facility(instance.from_nearest(locations))
            stranded = np.unique(demand[np.isinf(nearest[self.weights != 0])])
            if len(stranded):
                names = instance.name_components(stranded)
                remarks.append(f"No facility can be reached from the components {names}.")
            elif instance.names.drawn and len(parts := np.unique(demand)) > 1:
                names = instance.name_components(parts)
                remarks.append(f"No street connects {names}, so they cannot share a facility.")
        return remarks + super()._remarks(choice)

    def _whereabouts(self, location: Floats) -> str:
        """A location in words, by no node that the user did not give."""
        (spot,), names, edge = self.locate([location]), self._stated.names, int(location[0])
        first, second = self.edges[edge]
        node = None if spot.node is None else first if spot.offset == 0 else second
        phrases = []
        if node is not None and names.is_given(node):
            phrases.append(f"at {names.call(node)}")
        elif not names.drawn:
            phrases.append(
                f"{spot.offset:.6g} from {names.call(first)} toward {names.call(second)}"
            )
        if spot.coordinates:
            phrases.append(f"at ({', '.join(f'{x:.9g}' for x in spot.coordinates)})")
        return ", ".join(phrases)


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
