"""Each kind of problem with candidates, against the value of every choice."""

import itertools
import pickle

import networkx
import numpy as np
import pytest
import shapely

import locbb
from tests.cases.listed import LEVELLING, SHARES
from tests.cases.points import METRICS, OBJECTIVES, catalogue, distances

pytestmark = pytest.mark.filterwarnings("ignore::locbb.InputWarning")


class Draw:
    """What all kinds have in common: the sizes, the weights and the objective's name."""

    def __init__(self, seed):
        rng = self.rng = np.random.default_rng(seed)
        self.name = OBJECTIVES[seed % len(OBJECTIVES)]
        self.n, self.m, self.p = rng.integers(2, 9), rng.integers(3, 9), int(rng.integers(1, 4))
        self.weights = rng.uniform(0.2, 2, self.n)
        self.weights[1:][rng.random(self.n - 1) < 0.2] = 0

    def maybe(self, value, otherwise=0.0):
        return value if self.rng.random() < 0.4 else otherwise

    def objective(self, size, metric, points, rivals):
        known = catalogue(self.rng, np.count_nonzero(self.weights), size, metric, points, rivals)
        objective, self.formula, _ = known[self.name]
        return objective

    def check(self, problem, rows, allowed, existing, locate, close=None):
        """`rows` are the sites' distances, and `locate` gives the locations of some of them."""
        sign, values = 1 if problem.sense == "min" else -1, {}
        for choice in map(list, itertools.combinations(range(len(rows)), self.p)):
            d = np.where(self.weights == 0, 1.0, np.vstack([rows[choice], *existing]))
            feasible = allowed[choice].all() and (
                self.name in {*LEVELLING, *SHARES} or np.isfinite(d.min(axis=0)).all()
            )
            if close is not None:
                feasible &= not np.triu(close[np.ix_(choice, choice)], 1).any()
            assert problem.is_feasible(locate(choice)) == feasible
            if feasible:
                with np.errstate(all="ignore"):
                    d = np.maximum(d, 1e-100) if self.name in SHARES else d
                    values[tuple(choice)] = sign * float(self.formula(d, self.weights))
        result = pickle.loads(pickle.dumps(locbb.solve(problem, rtol=1e-9, threads=1)))
        best = min(values.values(), default=np.inf)
        if best == np.inf:
            assert result.status == ("unknown" if values else "infeasible")
            assert result.sites is result.locations is None
            return
        near = {"rel": 1e-7, "abs": 1e-8 * problem.scale}
        assert result.status == "optimal"
        assert sign * result.value == pytest.approx(best, **near)
        assert values[tuple(result.sites)] == pytest.approx(best, **near)
        assert problem.evaluate(locate(result.sites)) == pytest.approx(result.value, **near)
        assert problem.evaluate(result.locations) == pytest.approx(result.value, **near)
        assert problem.is_feasible(result.locations)
        d = np.vstack([rows[result.sites], *existing])
        reached = np.isfinite(d.min(axis=0))
        assert (result.assignment[~reached] == -1).all()
        assert d[result.assignment, range(self.n)] == pytest.approx(d.min(axis=0))


@pytest.mark.parametrize("seed", range(3 * len(OBJECTIVES)))
def test_candidates_with_coordinates(seed):
    draw = Draw(seed)
    rng, metric = draw.rng, METRICS[draw.rng.integers(len(METRICS))]
    size = 111.0 if metric == "sphere" else 1.0
    points, rivals = rng.random((draw.n, 2)), rng.random((2, 2))
    sites, existing = rng.uniform(-0.2, 1.2, (draw.m, 2)), draw.maybe(rng.random((1, 2)), None)
    region = draw.maybe(shapely.Polygon([(-1, -1), (2.4, -1), (-1, 2.4)]), None)
    exclude = draw.maybe(shapely.box(0.2, 0.2, 0.6, 0.6), None)
    radii = size * draw.maybe(rng.uniform(0, 0.25, draw.maybe(draw.n, None)))
    separation = size * draw.maybe(rng.uniform(0.1, 0.7))
    problem = locbb.Problem(
        points,
        draw.weights,
        objective=draw.objective(size, metric, points, rivals),
        p=draw.p,
        metric=metric,
        candidates=sites,
        existing=existing,
        region=region,
        exclude=exclude,
        min_distance=radii,
        separation=separation,
    )
    rows = distances(metric, points, sites)
    allowed = (rows >= radii).all(axis=1)
    allowed &= region is None or sites.sum(axis=1) <= 1.4
    allowed &= exclude is None or (np.abs(sites - 0.4) >= 0.2).any(axis=1)
    fixed = [] if existing is None else distances(metric, points, existing)
    close = distances(metric, sites, sites) < separation
    draw.check(problem, rows, allowed, fixed, sites.__getitem__, close)


@pytest.mark.parametrize("seed", range(3 * len(OBJECTIVES)))
def test_candidates_on_a_network(seed):
    draw = Draw(seed)
    rng, n = draw.rng, draw.n
    edges = np.r_[np.c_[range(n), rng.integers(0, n, n)], rng.integers(0, n, (n // 3, 2))]
    lengths = rng.uniform(0.1, 0.6, len(edges))
    graph = networkx.MultiGraph()
    graph.add_weighted_edges_from(zip(*edges.T.tolist(), lengths, strict=True))
    table = networkx.floyd_warshall_numpy(graph, range(n))
    if draw.name in SHARES:
        draw.weights[-1] = 0  # the competitor stands there
        draw.name = "weber" if np.isinf(table).any() else draw.name
    nodes, existing = rng.permutation(n)[: draw.m], draw.maybe([n - 1], [])
    protected, radii = rng.permutation(n)[:2], draw.maybe(rng.uniform(0, 0.4, draw.maybe(2, None)))
    separation = draw.maybe(rng.uniform(0.1, 0.9))
    problem = locbb.NetworkProblem(
        edges,
        lengths,
        draw.weights,
        objective=draw.objective(1.0, np.maximum(table, 1e-100), np.arange(n), [n - 1]),
        p=draw.p,
        candidates=nodes,
        existing=existing,
        protected=protected,
        min_distance=radii,
        separation=separation,
    )
    allowed = (table[np.ix_(nodes, protected)] >= radii).all(axis=1)
    close = table[np.ix_(nodes, nodes)] < separation

    def locate(choice):
        return [(node, 0) for node in nodes[choice]]  # edge i begins at node i

    draw.check(problem, table[nodes], allowed, table[existing], locate, close)


@pytest.mark.parametrize("seed", range(3 * len(OBJECTIVES)))
def test_a_matrix(seed):
    draw = Draw(seed)
    rng, n, m = draw.rng, draw.n, draw.m
    rows = rng.integers(1, 9, (m, n)) / 8 if seed % 2 else rng.random((m, n))
    rows[1:][rng.random((m - 1, n)) < draw.maybe(0.3)] = np.inf
    existing, barred = draw.maybe([m - 1], []), draw.maybe([1], [])
    radii = draw.maybe(rng.uniform(0, 0.2, draw.maybe(n, None)))
    problem = locbb.MatrixProblem(
        np.where(np.isinf(rows) & (rng.random((m, n)) < 0.5), np.nan, rows).T,
        draw.weights,
        objective=draw.objective(1.0, rows, np.arange(n), np.array([0])),
        p=draw.p,
        existing=existing,
        exclude=barred,
        min_distance=radii,
    )
    allowed = (rows >= radii).all(axis=1) & ~np.isin(range(m), existing + barred)
    draw.check(problem, rows, allowed, rows[existing], list)


def test_a_slow_decay_takes_nothing_from_out_of_reach():
    table = [[1, 1, np.inf], [1, np.inf, 1], [1, np.inf, 1]]
    huff = locbb.Huff([0], rate=0.001)
    result = locbb.solve(locbb.MatrixProblem(table, [3, 1, 1], objective=huff, exclude=0))
    assert (result.status, result.sites.tolist()) == ("optimal", [1])
    assert result.value == pytest.approx(1.5)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev", 3, "sphere"])
def test_many_protected_points_strike_out_what_a_table_would(metric):
    rng = np.random.default_rng(0)
    points, sites = rng.random((300, 2)), rng.random((200, 2))
    clearances = distances(metric, points, sites).min(axis=1)
    radius = np.sort(clearances)[-5]  # the fifth clearest site keeps it exactly
    problem = locbb.Problem(points, p=5, metric=metric, candidates=sites, min_distance=radius)
    assert locbb.solve(problem).sites.tolist() == sorted(np.argsort(clearances)[-5:])
