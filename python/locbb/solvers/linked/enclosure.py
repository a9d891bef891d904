"""Boxes that are proven to hold an optimum, or a feasible point if there is one."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from locbb.checks import Floats
from locbb.instances.linked import Model, Ties


def enclose(model: Model, ceiling: float = np.inf) -> Floats:
    """`(2, k, p)`: a box that holds a best choice among those that cost at most `ceiling`.

    It is finite if `ceiling` is, or if the model has no linear constraints.
    """
    core = model.hull
    box = np.array([np.full((model.k, model.p), -np.inf), np.full((model.k, model.p), np.inf)])
    if model.boxes is not None:
        box = model.boxes
        corners = np.hstack([core.T, *box[:, :, np.isfinite(box[0, 0])]])
        core = np.array([corners.min(axis=1), corners.max(axis=1)])
    if not model.tangled:
        # Clipping all facilities to a box around the fixed places and the regions lengthens no
        # tie in any coordinate, and does not move a facility that is in its region.
        box = _meet(box, core, np.zeros(model.p))
    if model.walls is not None:
        # A cheap choice has no long tie, and a feasible one oversteps no cap.
        limits = [(caps, caps.weight) for caps in model.caps]
        limits += [(ties, _longest(ties, ceiling, model.z)) for ties in model.ties]
        box = _meet(box, model.hull, _reach(model.p, limits))
    return box


def _meet(box: Floats, core: Floats, margin: Floats) -> Floats:
    """The part of each facility's box that is within its margin of the `core` box."""
    lower, upper = core[:, :, np.newaxis]
    return np.array([np.maximum(box[0], lower - margin), np.minimum(box[1], upper + margin)])


def _longest(ties: Ties, ceiling: float, z: float) -> Floats:
    """The length at which each tie alone costs `ceiling`."""
    with np.errstate(over="ignore", divide="ignore"):
        lengths = ceiling / (ties.weight if ties.std is None else ties.weight + z * ties.std)
    return np.sqrt(lengths) if ties.metric == "squared" else lengths


def _reach(p: int, limits: list[tuple[Ties, Floats]]) -> Floats:
    """The shortest chain of limited ties from each facility to a fixed place, rounded up.

    Every metric is at least the largest difference in one coordinate, so this limits each.
    """
    heads = np.concatenate([ties.head for ties, _ in limits])
    tails = np.concatenate([np.full(len(t), p) if t.tail is None else t.tail for t, _ in limits])
    lengths = np.concatenate([lengths for _, lengths in limits]) + 1e-100  # 0 would be no edge
    order = np.argsort(lengths)
    shortest = order[np.unique((heads * (p + 1) + tails)[order], return_index=True)[1]]
    ends = heads[shortest].astype(np.int32), tails[shortest].astype(np.int32)
    graph = sparse.csr_array((lengths[shortest], ends), shape=(p + 1, p + 1))
    return np.asarray(dijkstra(graph, directed=False, indices=[p])[0, :p] * (1 + 1e-6))
