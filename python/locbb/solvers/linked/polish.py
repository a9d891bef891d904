"""Last touches to locations: meet the constraints, and make near coincidences exact."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import lsqr

from locbb.checks import Floats
from locbb.instances.linked import Model
from locbb.solvers.linked.landscape import equalities, linearise

_SLIGHT = 1e-4
"""The largest violation, in diameters, that is put down to a solver's tolerance."""
_MET = 1e-12


def restore(model: Model, x: Floats) -> Floats:
    """Undo slight violations, by Gauss–Newton steps on every constraint seen broken."""
    if not _MET < model.violation(x) < _SLIGHT:
        return x
    best, equal = x, equalities(model) > 0
    held = equal
    for _ in range(40):
        _, overshoot, normals = linearise(model, x, _MET / 100)
        held = held | (overshoot > 0)
        rows, excess = np.flatnonzero(held), np.where(equal, overshoot, np.maximum(overshoot, 0))
        step = lsqr(normals[rows], excess[rows], atol=1e-10, btol=1e-10)[0]
        x = x - step.reshape(model.p, model.k).T
        best = min(best, x, key=model.violation)
        if model.violation(x) <= _MET:
            break
    return best


def snap(model: Model, x: Floats, blur: float, axes: slice = slice(None)) -> Floats:
    """Merge tied facilities that are within `blur`, and put them on a fixed point that close."""
    x = x.copy()
    groups = [
        (ties, np.abs(ties.offsets(x)[axes]).max(axis=0))
        for ties in (*model.ties, *(caps.select(caps.weight == 0) for caps in model.caps))
    ]
    graph = sparse.csr_array((model.p, model.p))
    for ties, apart in groups:
        if ties.tail is not None:
            ends = ties.head[apart <= blur], ties.tail[apart <= blur]
            graph = graph + sparse.csr_array((np.ones(len(ends[0])), ends), shape=graph.shape)
    labels = connected_components(graph, directed=False)[1]
    first = np.unique(labels, return_index=True)[1]
    places = x[axes, first]
    shifts = x[axes] - places[:, labels]
    places += np.array([np.bincount(labels, row) for row in shifts]) / np.bincount(labels)
    for ties, apart in groups:
        if ties.anchor is not None:
            near = np.flatnonzero(apart <= blur)
            near = near[np.argsort(apart[near], kind="stable")]
            clusters, nearest = np.unique(labels[ties.head[near]], return_index=True)
            targets = ties.anchor if ties.half is None else ties.anchor + ties.half
            places[:, clusters] = targets[axes, near[nearest]]
    x[axes] = places[:, labels]
    return x
