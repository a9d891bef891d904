"""The coupled linear system of a Newton step: facilities held by springs with k × k stiffness."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, cg, splu

from locbb.checks import Floats, Ints
from locbb.instances.linked import Mask, Model

Solver = Callable[[Floats], Floats]

_DENSE_UNKNOWNS = 400
_FACTOR_WORK = 2e9
"""The most multiplications spent on one factorisation."""
_RIDGE = 1e-14
"""The share by which the diagonal is raised, so that rounding leaves the matrix definite."""


class Springs:
    """Solves H·step = force, by the cheapest means for the pattern of the links."""

    def __init__(self, model: Model) -> None:
        self.model = model
        links = next((ties for ties in model.ties if ties.tail is not None), None)
        none = np.zeros(0, dtype=np.intp)
        self.head = none if links is None else links.head
        self.tail = none if links is None or links.tail is None else links.tail
        self.dense = model.p * model.k <= _DENSE_UNKNOWNS or 8 * len(self.head) > model.p**2
        self.direct = self.dense or self._work() <= _FACTOR_WORK

    def factor(
        self,
        stiffness: Sequence[Floats],
        own: Floats | float = 0.0,
        more: sparse.csr_array | None = None,
    ) -> Solver:
        """Take `(k, k, m)` for each group of ties, `(k, k, p)` for the facilities, and any `more`.

        Raises `LinAlgError` where the matrix is singular.
        """
        p, k = self.model.p, self.model.k
        ground, links = np.zeros((k, k, p)) + own, np.zeros((k, k, 0))
        for ties, blocks in zip(self.model.ties, stiffness, strict=True):
            if ties.tail is None:
                ground += ties.gather(blocks.reshape(k * k, -1), p).reshape(k, k, p)
            else:
                links = blocks
        matrix = self._matrix(ground, links, np.ones(len(self.head), dtype=bool))
        matrix = matrix if more is None else sparse.coo_array(matrix + more)
        if self.dense:
            solve = _dense_solver(matrix)
        elif self.direct:
            solve = _sparse_solver(matrix)
        else:
            # The stiffest spanning forest factors without fill, and holds merged facilities.
            forest = self._matrix(ground, links, self._forest(np.einsum("ccm->m", links)))
            forest = forest if more is None else sparse.coo_array(forest + more)
            solve = _iterative_solver(matrix, _sparse_solver(forest))
        return lambda force: np.ascontiguousarray(solve(force.T.ravel()).reshape(p, k).T)

    def _matrix(self, ground: Floats, links: Floats, kept: Mask) -> sparse.coo_array:
        p, k = self.model.p, self.model.k
        head, tail, links = self.head[kept], self.tail[kept], links[:, :, kept]
        sums = [np.bincount(head, b, p) + np.bincount(tail, b, p) for b in links.reshape(k * k, -1)]
        diagonal = ground + np.reshape(sums, (k, k, p))
        diagonal += np.eye(k)[:, :, np.newaxis] * _RIDGE * np.abs(np.einsum("ccp->p", diagonal))
        values = np.concatenate([diagonal, -links, -links], axis=2)
        each, axes = np.arange(p), np.indices((k, k))[..., np.newaxis]
        rows = k * np.concatenate([each, head, tail]) + axes[0]
        columns = k * np.concatenate([each, tail, head]) + axes[1]
        places = rows.ravel().astype(np.int32), columns.ravel().astype(np.int32)
        return sparse.coo_array((values.ravel(), places), shape=(p * k, p * k))

    def _graph(self, lengths: Floats | Ints) -> sparse.csr_array:
        ends = self.head.astype(np.int32), self.tail.astype(np.int32)
        return sparse.csr_array((lengths.astype(np.float64), ends), shape=(self.model.p,) * 2)

    def _work(self) -> float:
        """The cost of a banded factorisation. A minimum-degree ordering seldom needs more."""
        graph = self._graph(np.ones(len(self.head)))
        rank = np.argsort(csgraph.reverse_cuthill_mckee(graph, symmetric_mode=False))
        widths = np.zeros(self.model.p)
        a, b = rank[self.head], rank[self.tail]
        np.maximum.at(widths, np.maximum(a, b), np.abs(a - b))
        return float(widths @ widths) * self.model.k**3

    def _forest(self, strength: Floats) -> Mask:
        order = np.argsort(-strength)
        tree = csgraph.minimum_spanning_tree(self._graph(np.argsort(order) + 1))
        kept = np.zeros(len(order), dtype=bool)
        kept[order[tree.data.astype(np.intp) - 1]] = True
        return kept


def _dense_solver(matrix: sparse.coo_array) -> Solver:
    with warnings.catch_warnings(action="ignore", category=linalg.LinAlgWarning):
        factors = linalg.lu_factor(matrix.toarray(), check_finite=False)
    if not factors[0].diagonal().all():
        raise linalg.LinAlgError("singular matrix")
    return lambda force: np.asarray(linalg.lu_solve(factors, force, check_finite=False))


def _sparse_solver(matrix: sparse.coo_array) -> Solver:
    try:
        options = {"SymmetricMode": True}
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
    except RuntimeError as error:
        raise linalg.LinAlgError(str(error)) from None
    return lambda force: np.asarray(factors.solve(force))


def _iterative_solver(matrix: sparse.coo_array, nearly: Solver) -> Solver:
    rows, guess = matrix.tocsr(), LinearOperator(matrix.shape, matvec=nearly, dtype=np.float64)
    return lambda force: np.asarray(cg(rows, force, rtol=1e-4, maxiter=1000, M=guess)[0])
