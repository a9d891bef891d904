"""Small seeded problems that mix costs, capacities and limits, each with its `Model`."""

import itertools
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

import locbb
from tests.cases.program import INF, Model

KINDS = ["weber"] * 3 + ["square", "limited", "gradual"] + ["center", "maxcover", "setcover"] * 2


@dataclass
class Case:
    model: Model
    make: partial
    """The problem; keywords replace its own."""
    measure: object = None
    """Without candidates: the distances from the points to some locations."""

    def at(self, locations):
        """The model whose sites are `locations`."""
        model, count = self.model, len(locations)
        columns = [0] * count + list(range(model.m, model.distances.shape[1]))
        distances = np.c_[self.measure(locations), model.distances[:, model.m :]]
        capacity = None if model.capacity is None else model.capacity[columns]
        sized = {"opening": np.full(count, model.opening[0]), "capacity": capacity}
        radius = np.r_[model.radius[columns], model.radius[0]]
        return replace(model, m=count, distances=distances, radius=radius, barred=[], **sized)


def _rules(rng, distances, m, listed):
    """A model over `distances`, and the arguments that state it."""
    (n, count), kind = distances.shape, str(rng.choice(KINDS))
    weights = rng.integers(0, 6, n) * rng.choice([1, 0.37])
    weights[rng.integers(n)] = 2
    lengths = np.unique(np.r_[1, distances[(distances > 0) & (distances < INF)]])

    def length(low, high, size=None):
        """Between the distances that occur, unless those are whole and so can tie exactly."""
        picked = lengths[np.int64(rng.uniform(low, high, size) * len(lengths))]
        return picked if listed and (lengths % 1 == 0).all() else picked * 1.0123

    def some(chance):
        return rng.random() < chance

    covers, options = kind in ("maxcover", "setcover"), {"weights": weights}
    radius = length(0.1, 0.8, m if listed and covers and m == count and some(0.4) else None)
    capacitated, times = some(0.55), 1
    if covers and not capacitated and some(0.4):
        times = int(rng.integers(2, 4))
    share = float(rng.choice([1, 1, 0.5, 0.8]))
    options["objective"] = {
        "weber": locbb.Weber,
        "square": lambda: locbb.Power(2),
        "limited": lambda: locbb.LimitedDistance(radius),
        "gradual": lambda: locbb.GradualCover(radius, 2 * radius),
        "center": locbb.Center,
        "maxcover": lambda: locbb.MaxCover(radius, times=times),
        "setcover": lambda: locbb.SetCover(radius, share, times=times),
    }[kind]()

    opening = float(kind == "setcover")
    if kind != "center" and some(0.55):
        unit = 1 if kind in ("maxcover", "gradual") else lengths.mean().round()
        opening = options["opening_cost"] = unit * rng.integers(
            0, 7, m if listed and some(0.6) else None
        )
    least, most = (0, INF) if kind == "setcover" or "opening_cost" in options else (1, 1)
    if some(0.35):
        least = most = options["p"] = int(rng.integers(1, 5 if listed else 4))
    elif some(0.55):
        least = int(rng.integers(0, 3))
        most = least + int(rng.integers(1, 4 if listed else 3))
        options["p"] = (least, most)

    limits = INF
    if some(0.35):
        limits = length(0.3, 1, n if some(0.5) else None)
        limits = options["max_distance"] = (
            np.where(rng.random(n) < 0.3, INF, limits) if np.ndim(limits) else limits
        )
    model = Model(
        *(kind, weights, distances, m, least, most),
        *(np.full(m, opening, float), np.full(count, radius, float), np.full(n, limits)),
        times=times,
        share=share,
    )
    if capacitated:
        model.loads, model.capacity = weights, np.full(count, INF)
        if some(0.5):
            model.loads = options["loads"] = rng.integers(0, 5, n)
        each = partial(rng.integers, 1, 3 + int(model.loads.sum()))
        if count > m and some(0.7):
            options["existing_capacity"] = each(count - m if some(0.5) else None) // 2
            model.capacity[m:] = options["existing_capacity"]
        if "existing_capacity" not in options or some(0.85):
            model.capacity[:m] = options["capacity"] = each(m if listed and some(0.6) else None)
        model.split = options["split"] = some(0.5)
    return model, options


def _sizes(rng):
    return int(rng.integers(2, 9)), int(rng.integers(1, 7)), int(rng.choice([0, 0, 1, 2]))


def matrix(rng):
    n, m, e = _sizes(rng)
    table = rng.integers(0, 20, (n, m + e)) * rng.choice([1, 0.731])
    table[rng.random(table.shape) < rng.choice([0, 0.3])] = INF
    model, options = _rules(rng, table, m, listed=True)
    model.barred = np.flatnonzero(rng.random(m) < 0.15).tolist()
    for name in ("opening_cost", "capacity"):  # the existing ones are sites too
        if np.ndim(options.get(name)):
            options[name] = np.r_[options[name], [7] * e]
    where = {"existing": list(range(m, m + e)), "exclude": model.barred}
    return Case(model, partial(locbb.MatrixProblem, table, **options, **where))


def _between(a, b, metric):
    return np.linalg.norm(a[:, None] - b, 2 if metric == "euclidean" else 1, axis=2)


def candidates(rng):
    (n, m, e), metric = _sizes(rng), str(rng.choice(["euclidean", "manhattan"]))
    points, places = rng.integers(0, 12, (n, 2)), rng.integers(0, 12, (m + e, 2))
    model, options = _rules(rng, _between(points, places, metric), m, listed=True)
    if rng.random() < 0.3:
        options["min_distance"] = 1.7
        model.barred = np.flatnonzero(model.distances[:, :m].min(axis=0) < 1.7).tolist()
    if rng.random() < 0.2:
        options["separation"], apart = 4.3, _between(places, places, metric)
        model.clashes = [p for p in itertools.combinations(range(m), 2) if apart[p] < 4.3]
    where = {"candidates": places[:m], "existing": places[m:], "metric": metric}
    return Case(model, partial(locbb.Problem, points, **options, **where))


def _graph(rng, n, joined):
    edges = np.array(
        [(i, rng.integers(i)) for i in range(1, n)] + rng.integers(0, n, (2, 2)).tolist()
    )
    edges = edges[(rng.random(len(edges)) < joined) | (np.arange(len(edges)) == 0)]
    lengths, paths = rng.integers(1, 9, len(edges)), np.where(np.eye(n), 0, INF)
    for (a, b), length in zip(edges, lengths, strict=True):
        paths[a, b] = paths[b, a] = min(paths[a, b], length)
    for k in range(n):
        paths = np.minimum(paths, paths[:, [k]] + paths[k])
    return edges, lengths, paths


def nodes(rng):
    n, m, e = _sizes(rng)
    edges, lengths, paths = _graph(rng, n, rng.choice([1, 0.7]))
    places = np.r_[rng.permutation(n)[:m], rng.integers(0, n, e)]
    m = len(places) - e
    model, options = _rules(rng, paths[:, places], m, listed=True)
    model.barred = np.flatnonzero(~np.isin(places[:m], edges)).tolist()
    if rng.random() < 0.2:
        options["separation"], apart = 4.3, paths[np.ix_(places, places)]
        model.clashes = [p for p in itertools.combinations(range(m), 2) if apart[p] < 4.3]
    where = {"candidates": places[:m], "existing": places[m:]}
    return Case(model, partial(locbb.NetworkProblem, edges, lengths, **options, **where))


def region(rng):
    """The model's sites are a grid and the points, and so only some of the feasible places."""
    n, e = int(rng.integers(2, 7)), int(rng.choice([0, 0, 1]))
    metric = str(rng.choice(["euclidean", "euclidean", "manhattan"]))
    points, existing = rng.uniform(0, 12, (n, 2)), rng.uniform(0, 12, (e, 2))
    places = np.r_[points, list(itertools.product([1.5, 4.5, 7.5, 10.5], repeat=2))]
    measure = partial(_between, points, metric=metric)
    model, options = _rules(rng, measure(np.r_[places, existing]), len(places), listed=False)
    where = {"region": locbb.Box((0, 0), (12, 12)), "existing": existing, "metric": metric}
    return Case(model, partial(locbb.Problem, points, **options, **where), measure)


def edges(rng):
    """The model's sites are the ends and the middles of the edges."""
    n, e = int(rng.integers(2, 7)), int(rng.choice([0, 0, 1]))
    ends, lengths, paths = _graph(rng, n, rng.choice([1, 1, 0.7]))

    def measure(locations):
        edge, offset = locations[:, 0].astype(int), locations[:, 1]
        first, second = paths[:, ends[edge, 0]], paths[:, ends[edge, 1]]
        return np.minimum(first + offset, second + lengths[edge] - offset)

    places = np.array(
        [(j, share * size) for j, size in enumerate(lengths) for share in (0, 0.5, 1)]
    )
    existing = rng.integers(0, n, e)
    model, options = _rules(rng, np.c_[measure(places), paths[:, existing]], len(places), False)
    return Case(
        model, partial(locbb.NetworkProblem, ends, lengths, existing=existing, **options), measure
    )
