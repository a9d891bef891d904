"""Random linked problems of every variant, and their optimum by CVXPY."""

import warnings

import numpy as np
from scipy.optimize import LinearConstraint
from scipy.stats import norm

from locbb import Box, Rectangles

METRICS = {
    "euclidean": {},
    "manhattan": {"metric": "manhattan"},
    "chebyshev": {"metric": "chebyshev"},
    "squared": {"metric": "squared"},
    "l1.5": {"metric": 1.5},
    "l3": {"metric": 3},
    "mixed": {"metric": "manhattan", "link_metric": "euclidean"},
    "squared links": {"link_metric": "squared"},
    "squared demand": {"metric": "squared", "link_metric": "chebyshev"},
    "rectangles": {"metric": "manhattan"},
}
CRITERIA = ("sum", "max", "confidence")
LIMITS = ("free", "regions", "linear", "caps")


def case(seed, metric="euclidean", criterion="sum", limits="free", links=1.0, p=4, n=7, k=2):
    """Arguments for `LinkedProblem`. The constraints leave room, but seldom at the optimum."""
    rng = np.random.default_rng(seed)
    points = 10 * rng.random((n, k))
    w = rng.random((p, n)) * (rng.random((p, n)) < 0.6)
    w[np.arange(p), rng.integers(n, size=p)] += rng.choice([0.5, 4], p)
    v = links * np.triu(rng.random((p, p)) * (rng.random((p, p)) < 0.7), 1)
    arguments = {"points": points, "w": w, "v": v, **METRICS[metric]}
    if metric == "rectangles":
        sides = 4 * rng.random((n, k)) * (rng.random((n, k)) < 0.8)
        arguments["points"] = Rectangles(points, points + sides)
    if criterion == "max":
        arguments["criterion"] = "max"
    if criterion == "confidence":
        arguments |= {"confidence": 0.9, "w_std": w * rng.random((p, n)), "v_std": v / 3}
    inside = 14 * rng.random((p, k)) - 2
    if limits == "regions":
        triangle = np.array([(-1, -1), (2, -0.5), (0.3, 2)])
        shapes = [
            x + triangle if k == 2 and j % 2 else Box(x - 1, x + 2) for j, x in enumerate(inside)
        ]
        arguments["region"] = [*shapes[:-1], None] if p > 1 else shapes
    if limits == "linear":
        rows = rng.normal(size=(4, p * k)) * (rng.random((4, p * k)) < 0.5)
        at = rows @ inside.ravel()
        lower, upper = at - [0, 1, np.inf, 0.5], at + np.array([0, 1, 0.5, np.inf])
        arguments["constraints"] = [LinearConstraint(rows, lower, upper)]
    if limits == "caps":
        reach, spans = (d.value for d in distances(arguments, inside))
        arguments["max_distance"] = np.where(rng.random(p * n) < 0.2, 1.1 * reach, np.inf)
        arguments["max_link"] = np.where(rng.random(p * p) < 0.3, 1.1 * spans, np.inf)
        arguments["max_distance"].shape, arguments["max_link"].shape = (p, n), (p, p)
    return arguments


def distances(arguments, x):
    """CVXPY expressions for all p·n distances to the points, and all p·p between facilities."""
    import cvxpy as cp

    def measure(offsets, metric):
        if metric == "squared":
            return cp.sum(cp.square(offsets), axis=1)
        q = {"euclidean": 2, "manhattan": 1, "chebyshev": "inf"}.get(metric, metric)
        if q in (1, 2, "inf"):
            return cp.norm(offsets, q, axis=1)
        return cp.hstack([cp.pnorm(row, q) for row in offsets])

    x = cp.Constant(x) if isinstance(x, np.ndarray) else x
    points, metric = arguments["points"], arguments.get("metric", "euclidean")
    j, i = np.indices(arguments["w"].shape).reshape(2, -1)
    a, b = np.indices(arguments["v"].shape).reshape(2, -1)
    spans = measure(x[a] - x[b], arguments.get("link_metric", metric))
    if not isinstance(points, Rectangles):
        return measure(x[j] - points[i], metric), spans
    half = (points.upper - points.lower)[i] / 2
    offsets, wide = x[j] - points.lower[i] - half, half > 0
    mean = cp.multiply(half / 2, cp.huber(offsets / np.where(wide, half, 1)) + 1)
    return cp.sum(mean + cp.multiply(1.0 * ~wide, cp.abs(offsets)), axis=1), spans


def reference(arguments):
    """The optimum, by a formulation that shares nothing with locbb's."""
    import cvxpy as cp

    w, v, points = arguments["w"], arguments["v"], arguments["points"]
    x = cp.Variable((len(w), getattr(points, "lower", points).shape[1]))
    d = cp.hstack(distances(arguments, x))

    def both(first, second):
        return np.concatenate([arguments[first].ravel(), arguments[second].ravel()])

    costs = cp.multiply(np.concatenate([w.ravel(), v.ravel()]), d)
    cost = cp.max(costs) if arguments.get("criterion") == "max" else cp.sum(costs)
    rules = []
    if "confidence" in arguments:
        above = cp.Variable(d.size)
        rules.append(above >= cp.multiply(both("w_std", "v_std"), d))
        cost += norm.ppf(arguments["confidence"]) * cp.norm(above)
    for j, shape in enumerate(arguments.get("region", ())):
        if isinstance(shape, Box):
            rules += [x[j] >= shape.lower, x[j] <= shape.upper]
        elif shape is not None:
            mix = cp.Variable(len(shape), nonneg=True)
            rules += [cp.sum(mix) == 1, x[j] == mix @ shape]
    for rule in arguments.get("constraints", ()):
        for row, lower, upper in zip(rule.A, rule.lb, rule.ub, strict=True):
            side = row @ cp.vec(x, order="C")
            rules += [side >= lower] if np.isfinite(lower) else []
            rules += [side <= upper] if np.isfinite(upper) else []
    if "max_distance" in arguments:
        caps = both("max_distance", "max_link")
        if len(capped := np.flatnonzero(np.isfinite(caps) & (caps > 0))):
            rules.append(d[capped] <= caps[capped])
    with warnings.catch_warnings(action="ignore"):
        return cp.Problem(cp.Minimize(cost), rules).solve(solver="CLARABEL")


def moved(arguments, length=1.0, offset=(0.0, 0.0), weight=1.0):
    """The same problem in other units, in which it costs `weight`·`length` times as much."""
    changed, offset = dict(arguments), np.asarray(offset)
    metric = arguments.get("metric")

    def place(shape):
        if isinstance(shape, Box | Rectangles):
            return type(shape)(place(shape.lower), place(shape.upper))
        return None if shape is None else length * shape + offset

    changed["points"] = place(arguments["points"])
    if "region" in arguments:
        changed["region"] = [place(shape) for shape in arguments["region"]]
    for rule in arguments.get("constraints", ()):
        shift = rule.A @ np.tile(offset, len(arguments["w"]))
        sides = length * rule.lb + shift, length * rule.ub + shift
        changed["constraints"] = LinearConstraint(rule.A, *sides)
    for name, cap, used in (
        ("w", "max_distance", metric),
        ("v", "max_link", arguments.get("link_metric", metric)),
    ):
        grown = length**2 if used == "squared" else length
        for key in {name, f"{name}_std"} & set(arguments):
            changed[key] = arguments[key] * (weight * length / grown)
        if cap in arguments:
            changed[cap] = arguments[cap] * grown
    return changed
