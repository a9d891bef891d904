"""Anywhere along the edges of a network."""

from dataclasses import replace

import numpy as np

from locbb import _core
from locbb.checks import Floats
from locbb.instances.costs import SumCost
from locbb.instances.listed import MatrixInstance
from locbb.instances.network import NetworkInstance
from locbb.solvers.exact.network import QuestionSpec, ShortestPaths
from locbb.solvers.exact.specs import cost_spec
from locbb.solvers.many.sources.instance import InstanceSource
from locbb.solvers.many.sources.matrix import Matrix
from locbb.solvers.many.sources.region import Region

_LANDMARKS = 8
_LARGEST_COPY = 3e7


class Edges(Region):
    """A place is an edge and a distance along it. Cells are groups of edges, and then segments."""

    _boxes = False
    instance: NetworkInstance

    def __init__(self, instance: NetworkInstance, paths: ShortestPaths) -> None:
        super().__init__(instance)
        self._paths = paths

    def _model_of(self, cost: SumCost) -> _core.Model:
        question = QuestionSpec(cost_spec(cost), 1, None, np.zeros(0, np.intp))
        return _core.Model.of_network(self._paths.measure(), question)

    def narrowed(self) -> InstanceSource:
        """Along an edge each distance is concave, and so is a rising concave cost of it. So some
        end of its edge serves a facility's points as well as it does (Hakimi, 1964)."""
        instance, cost, spec = self.instance, self.cost, self._paths.spec
        if (
            not (cost.bends_down and cost.monotone)
            or instance.keeps_away
            or len(self.service.range)
        ):
            return self
        nodes, firsts = np.unique(spec.edges[spec.open_edges], return_index=True)
        if len(nodes) < self.least or len(nodes) * len(spec.sites) > _LARGEST_COPY:
            return self
        table, error = self._paths.measure().table(nodes)
        if (spec.lengths % 1).any() or spec.lengths.sum() > 2**53:
            table *= 1 - 2 * error
        edges = spec.open_edges[firsts // 2]
        listed = MatrixInstance(
            cost=replace(cost, weights=cost.weights[cost.rows]),
            p=min(self.p, len(nodes)),
            least=self.least,
            opening=instance.opening,
            standing=None if instance.standing is None else instance.standing[cost.rows],
            table=table,
        )
        return Nodes(listed, np.column_stack([edges, spec.lengths[edges] * (firsts % 2)]))

    def locations(self, places: Floats) -> Floats:
        return places

    def places(self, locations: Floats) -> Floats:
        return locations

    def features(self, places: Floats) -> Floats:
        """The distances to a few nodes, each as far as may be from those before."""
        graph, edges = self.instance.graph, places[:, 0].astype(np.intp)
        ways = np.column_stack([places[:, 1], graph.lengths[edges] - places[:, 1]])
        away, features = np.full(graph.count, np.inf), []
        for _ in range(_LANDMARKS):
            distances = graph.distances(np.array([away.argmax()]))
            np.minimum(away, distances, out=away)
            features.append((distances[graph.edges[edges]] + ways).min(axis=1))
        return np.asarray(np.minimum(np.column_stack(features), 4 * self.instance.diameter))


class Nodes(Matrix):
    """The nodes of a network, each of which stands for a location at the end of an edge."""

    def __init__(self, instance: MatrixInstance, ends: Floats) -> None:
        super().__init__(instance)
        self._ends = ends

    def locations(self, places: Floats) -> Floats:
        return np.asarray(self._ends[places[:, 0].astype(np.intp)])

    def places(self, locations: Floats) -> Floats:
        return locations[:0, :1]

    def checked(self, places: Floats, value: float) -> float:
        return value
