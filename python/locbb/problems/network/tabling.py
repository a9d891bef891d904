"""A network with candidates as a table of shortest paths."""

from collections.abc import Sequence

import numpy as np

from locbb.errors import InputError
from locbb.instances.listed import MatrixInstance, Wording
from locbb.instances.network import NetworkInstance
from locbb.problems.sites import Sites
from locbb.reading import limits


def tabled(
    network: NetworkInstance, sites: Sites, separation: float, names: Sequence[str] | None
) -> MatrixInstance:
    """The instance on the open `sites`, for the nodes that count. `names` are the points'."""
    graph, nodes = network.graph, sites.places[sites.open]
    demand = np.arange(graph.count)[network.cost.rows]
    apart = nodes if separation else nodes[:0]
    if (size := len(nodes) * (len(demand) + len(apart))) > limits.DISTANCES:
        raise InputError(
            f"{len(nodes):,} candidates and {len(demand):,} nodes of demand take {size:,} "
            f"distances, and the limit is {limits.DISTANCES:,}; give fewer of either"
        )
    table, between = np.empty((len(nodes), len(demand))), np.empty((len(nodes), len(apart)))
    for row, d in enumerate(graph.from_each(nodes)):
        table[row], between[row] = d[demand], d[apart]
    if separation:
        # Cut off at one length, the distances are still a metric, and finite.
        longest = between.max(where=between < np.inf, initial=separation)
        between = np.minimum(np.minimum(between, between.T), longest)
    labels = names or network.names.labels
    noun = "point" if network.names.points else "node"
    return MatrixInstance(
        **network.on_list(sites.open, demand),
        separation=separation,
        wording=Wording([labels[node] for node in demand.tolist()], noun, sites.account()),
        table=table,
        between=between if separation else None,
    )
