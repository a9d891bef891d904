"""Facilities anywhere along the edges of a graph, with demand at its nodes."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from locbb.checks import Floats, Ints
from locbb.geometry.graph import Graph
from locbb.instances.base import LEEWAY
from locbb.instances.costs import SumCost
from locbb.instances.nearest import NearestInstance
from locbb.remarks import some


@dataclass(frozen=True, eq=False)
class NodeNames:
    """What messages call the nodes. The user of lines on a map knows only points and places."""

    labels: Sequence[Hashable]
    points: int | None = None
    """If the graph was made of lines: how many of the first nodes are the user's points."""
    coordinates: Any = None

    @property
    def drawn(self) -> bool:
        """Whether the graph was made of lines on a map, which may have gaps."""
        return self.points is not None

    def is_given(self, nodes: Any) -> Any:
        """Whether the user gave each of `nodes`."""
        return nodes < (len(self.labels) if self.points is None else self.points)

    def call(self, node: int) -> str:
        """One node."""
        if not self.drawn:
            return f"node {self.labels[node]!r}"
        if self.is_given(node):
            return f"point {node}"
        return "({:.9g}, {:.9g})".format(*self.coordinates[node])

    def group(self, nodes: Ints) -> str:
        """Several nodes in braces, by the first few: the user's own, if there are any."""
        own = nodes[self.is_given(nodes)]
        most, noun = (10, "points") if self.points and len(own) else (3, "nodes")
        nodes = own if len(own) else nodes
        shown = ", ".join(self.call(node).removeprefix("node ") for node in nodes[:most])
        return f"{{{shown}{f', … ({len(nodes):,} {noun})' * (len(nodes) > most)}}}"


@dataclass(frozen=True, eq=False, kw_only=True)
class NetworkInstance(NearestInstance):
    """A location is a row (edge, distance from its first node), and a fixed place a node."""

    graph: Graph
    names: NodeNames

    @cached_property
    def diameter(self) -> float:
        among_demand = self._depths[self.weights != 0].max(initial=0)
        return float(among_demand or self._depths.max() or self.graph.lengths.max() or 1.0)

    @cached_property
    def _depths(self) -> Floats:
        """Each node's distance from the first demand node of its component; 0 if it has none."""
        demand = np.flatnonzero(self.weights) if self.weights.any() else self.graph.edges[0]
        firsts = np.unique(self.graph.components[demand], return_index=True)[1]
        depths = self.graph.distances(demand[firsts])
        return np.where(np.isfinite(depths), depths, 0)

    @cached_property
    def needy(self) -> Ints:
        """The components that must hold a new facility, for the objective to have a value."""
        cost = self.cost
        stranded = cost.weights != 0
        if self.standing is not None:
            stranded &= np.isinf(self.standing)
        if isinstance(cost, SumCost):
            far = np.full(len(stranded), np.inf)
            far = far if cost.effect is None else cost.effect(far)
            stranded &= ~np.isfinite(sum(term(far) for term in cost.terms))
        return np.unique(self.graph.components[stranded])

    def name_components(self, components: Ints) -> str:
        """A phrase that tells the components apart by a few of their nodes."""
        groups = [np.flatnonzero(self.graph.components == each) for each in components[:10]]
        return some([*map(self.names.group, groups), *components[10:]])

    def overhang(self, edges: Ints) -> Floats:
        """How far a location may lie beyond the ends of each of `edges`."""
        return np.asarray(LEEWAY * self.diameter + 4 * np.spacing(self.graph.lengths[edges]))

    @property
    def nowhere(self) -> Floats:
        return np.empty((0, 2))

    def from_places(self, places: Ints) -> Iterator[Floats]:
        return (self.graph.distances(node[None]) for node in places)

    def from_locations(self, locations: Floats) -> Iterator[Floats]:
        return (self.from_nearest(row[None]) for row in locations)

    def from_nearest(self, locations: Floats) -> Floats:
        if not len(locations):
            return super().from_nearest(locations)
        return self.graph.from_locations(locations)

    def may_stand(self, locations: Floats) -> bool:
        edges, offsets = locations[:, 0].astype(np.intp), locations[:, 1]
        held, leeway = np.clip(offsets, 0, self.graph.lengths[edges]), self.overhang(edges)
        if (abs(offsets - held) > leeway).any():
            return False
        if not (self.keeps_away and len(edges)):
            return True
        clearances = self.from_nearest(np.column_stack([edges, held]))[self.protected]
        return bool((clearances >= self.radii * (1 - LEEWAY) - leeway.max()).all())

    def _strands(self, locations: Floats) -> bool:
        homes = self.graph.components[self.graph.edges[locations[:, 0].astype(np.intp), 0]]
        return not np.isin(self.needy, homes).all()

    def reach(self, exact: bool) -> tuple[Any, Any]:
        depths, components = self._depths, self.graph.components
        if not exact:
            return 0.0, 2 * depths.max() + self.graph.lengths.max()
        deepest, lo = np.zeros(len(depths)), np.zeros(len(depths))
        np.maximum.at(deepest, components, depths)
        np.maximum.at(lo, self.protected, self.radii)
        hi = np.maximum.reduce([lo, depths, deepest[components] - depths])
        standing = np.inf if self.standing is None else self.standing
        return np.minimum(lo, standing), np.minimum(hi, standing)

    def _as_demand(self, places: Ints, weights: Floats) -> tuple[Self, Floats]:
        least = np.full(len(self.weights), np.inf)
        np.minimum.at(least, places, weights)
        return self, np.where(np.isinf(least), 0.0, least)
