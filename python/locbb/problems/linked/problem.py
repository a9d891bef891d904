"""New facilities that exchange fixed flows with fixed points and with each other."""

import math
import warnings
from dataclasses import replace
from statistics import NormalDist
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from locbb import checks
from locbb.checks import Floats
from locbb.errors import InputError, InputWarning, UnsupportedError
from locbb.frozen import Frozen
from locbb.geometry import metrics
from locbb.instances.linked import Distance, LinkedInstance, Model, Ties
from locbb.problems.base import BaseProblem
from locbb.problems.linked import flows as flow_matrices
from locbb.problems.linked.flows import Entries
from locbb.problems.linked.walls import build_walls
from locbb.reading import doubts, geodata
from locbb.reading.formats import frames
from locbb.reading.regions import Ground
from locbb.reading.rows import per_column
from locbb.reading.table import Table
from locbb.remarks import Remarks

_METRICS = ("euclidean", "manhattan", "chebyshev", "squared", "sphere")


class Rectangles(Frozen):
    """Demand spread evenly over boxes, with one row of `lower` and of `upper` for each.

    A side may have length 0, so points and rectangles can be mixed.
    """

    lower: Floats
    upper: Floats

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        low, high = checks.coordinates("lower", lower), checks.coordinates("upper", upper)
        if low.shape != high.shape:
            raise InputError(
                f"lower and upper have shapes {low.shape} and {high.shape}; "
                "give two corners for each rectangle"
            )
        if (low > high).any():
            row, axis = np.argwhere(low > high)[0]
            raise InputError(f"lower exceeds upper in row {row}, coordinate {axis}; swap them")
        self._set(lower=low, upper=high)

    def __len__(self) -> int:
        return len(self.lower)

    def __repr__(self) -> str:
        return f"<{len(self)} Rectangles in {self.lower.shape[1]} dimensions>"


class LinkedProblem(BaseProblem):
    """Minimise Σ w[j, i]·d(xⱼ, points[i]) + Σ over j < l of v[j, l]·d(xⱼ, xₗ), or the largest term.

    >>> problem = LinkedProblem([(0, 0), (8, 6)], w=[[3, 0], [0, 1]], v=[[0, 2], [0, 0]])
    >>> problem.evaluate([(0, 0), (4, 3)])
    15.0

    Args:
        points: `(n, k)` or a table, whose weights play no part. Or `Rectangles`, to which the
            distance is the mean Manhattan distance.
        w: `(p, n)`, non-negative, dense or sparse.
        v: `(p, p)`, symmetric or triangular. Each link counts once.
        criterion: `"sum"` or `"max"` of the weighted distances.
        metric: `"euclidean"`, `"manhattan"`, `"chebyshev"`, a number q ≥ 1, `"squared"`, or
            `"sphere"` for (longitude, latitude) in degrees and distances in km. The default is
            `"euclidean"`, or `"sphere"` for points that say that they are geographic.
        link_metric: The metric between new facilities, if it is not `metric`.
        region: One convex region, or a list with a region or `None` for each facility.
        constraints: `scipy.optimize.LinearConstraint`s over `locations.ravel()`.
        max_distance: `(p, n)` caps on distances in `metric`, with `inf` for none.
        max_link: `(p, p)` caps on distances in `link_metric`.
        w_std: Standard deviations of `w`, as independent normal weights.
        v_std: Standard deviations of `v`.
        confidence: The quantile of the random cost to minimise, from 0.5 up to 1.
    """

    points: Floats | Rectangles
    criterion: str
    metric: str | float
    link_metric: str | float
    confidence: float | None
    _instance: LinkedInstance

    def __init__(
        self,
        points: Any,
        w: Any,
        v: Any = None,
        *,
        criterion: str = "sum",
        metric: str | float | None = None,
        link_metric: str | float | None = None,
        region: Any = None,
        constraints: Any = (),
        max_distance: Any = None,
        max_link: Any = None,
        w_std: Any = None,
        v_std: Any = None,
        confidence: float | None = None,
    ) -> None:
        remarks = Remarks()
        places, table = _places(points, remarks)
        geographic, crs = (False, None) if table is None else (table.geographic, table.crs)
        if metric is None:
            metric = "sphere" if geographic else "euclidean"
        if table is not None:
            w = per_column("w", w, table, remarks)
            w_std = per_column("w_std", w_std, table, remarks)
            max_distance = per_column("max_distance", max_distance, table, remarks)
        n = len(places)
        p = flow_matrices.facilities(w, n)
        minimax = checks.choice("criterion", criterion, ("sum", "max")) == "max"
        link_metric = metric if link_metric is None else link_metric
        outer, inner = _distance("metric", metric), _distance("link_metric", link_metric)
        if isinstance(places, Rectangles) and outer != 1:
            raise UnsupportedError(
                f"Rectangles have no solver with metric={metric!r}; use metric='manhattan'"
            )
        z = _quantile(confidence, minimax, w_std is not None or v_std is not None)

        demand = (
            flow_matrices.entries("w", w, (p, n)),
            flow_matrices.entries("w_std", w_std, (p, n)),
        )
        links = flow_matrices.links("v", v, p), flow_matrices.links("v_std", v_std, p)
        ties = _present(_weighted(outer, *demand, z, places), _weighted(inner, *links, z, None))
        flow_matrices.require_chains(p, ties)
        reach = flow_matrices.entries("max_distance", max_distance, (p, n), absent=math.inf)
        caps = _present(
            _capped(outer, reach, places),
            _capped(inner, flow_matrices.link_caps(max_link, p), None),
        )

        hull = _hull(places, [demand[0], reach, *([demand[1]] if z else [])])
        centre = (hull[0] + hull[1]) / 2
        ground = Ground(places if isinstance(places, np.ndarray) else hull, crs, remarks)
        walls, boxes, tangled = build_walls(region, constraints, p, centre, ground)
        model = Model(p, hull, ties, minimax, z, caps, walls, boxes, tangled)
        if "sphere" in (outer, inner):
            _check_sphere(model, places, outer == inner)
        for doubt in () if table is None else doubts.of_metric(table, metric):
            remarks.doubt(doubt)
        self._set(p=p, points=places, criterion=criterion, confidence=confidence, crs=crs)
        self._set(metric=metric, link_metric=link_metric, _instance=LinkedInstance(p, model))
        self._set(_table=table, _notes=tuple(remarks))

    @classmethod
    def from_flows(
        cls, points: Any, flows: ArrayLike, costs: ArrayLike = 1.0, **options: Any
    ) -> Self:
        """Several products: `flows[c, a, b]` of product c goes from a to b, at `costs` a unit.

        `flows` is `(products, p + n, p + n)`, new facilities first, and `costs` broadcasts against
        it. Flows between two fixed points cost the same wherever the facilities go, and are left
        out of the value.
        """
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # the class warns
            count = len(_places(points, Remarks())[0])
        w, v = flow_matrices.merge_products(flows, costs, count)
        return cls(points, w, v, **options)

    def contour(self, level: float, axis: int = 0, count: int = 200) -> Floats:
        """The ellipse on which a sum of squared distances with p = 2 costs `level`.

        Each of the `count` rows holds coordinate `axis` of the first and of the second facility;
        their other coordinates stay at the optimum. The last row repeats the first. Constraints
        play no part.
        """
        model = self._instance.model
        if self.p != 2 or not model.plain_sum or any(t.metric != "squared" for t in model.ties):
            raise UnsupportedError(
                "contours are ellipses only for p = 2, criterion='sum' and metric='squared'; "
                "for other problems call evaluate on a grid"
            )
        if checks.integer("axis", axis, least=0) >= model.k:
            raise InputError(f"axis must be below {model.k}, not {axis}")
        # The cost is its least value plus (x − best)ᵀ·form·(x − best) in each coordinate.
        form, pull = np.zeros((2, 2)), np.zeros((model.k, 2))
        start = np.repeat(model.hull[0][:, np.newaxis], 2, axis=1)
        for ties in model.ties:
            signs = ties.stretch(np.eye(2))
            form += (signs * ties.weight) @ signs.T
            pull += ties.gather(ties.weight * ties.offsets(start), 2)
        best = start - np.linalg.solve(form, pull.T).T
        least = model.cost(best)
        rise = checks.number("level", level) - least
        if rise < -1e-9 * self.scale:
            raise InputError(f"level must be at least the least cost, {least:g}, not {level:g}")
        angles = np.linspace(0, 2 * np.pi, checks.integer("count", count, least=2)) % (2 * np.pi)
        circle = math.sqrt(max(rise, 0)) * np.array([np.cos(angles), np.sin(angles)])
        return np.asarray(best[axis] + np.linalg.solve(np.linalg.cholesky(form).T, circle).T)

    def _locations(self, locations: ArrayLike) -> Floats:
        rows = checks.coordinates("locations", locations, self._instance.model.k)
        if len(rows) != self.p:
            raise InputError(
                f"locations has {len(rows)} rows; give one for each of the {self.p} facilities"
            )
        return rows

    def __repr__(self) -> str:
        return (
            f"<LinkedProblem: p={self.p}, {len(self.points)} points, "
            f"criterion={self.criterion!r}, metric={self.metric!r}>"
        )


def _places(points: Any, remarks: Remarks) -> tuple[Floats | Rectangles, Table | None]:
    """The fixed places, and the table that they are from."""
    if isinstance(points, Rectangles):
        return points, None
    table = geodata.read_demand(points, False, remarks)
    if table.without_coordinates and frames.recognises(points):
        raise InputError(
            f"points has no coordinates in row {table.without_coordinates[0]}; "
            "drop that row, and its column of w"
        )
    return table.points, table


def _distance(name: str, metric: Any) -> Distance:
    if isinstance(metric, str) and checks.choice(name, metric, _METRICS) == "squared":
        return "squared"
    return metrics.norm_of(metrics.as_metric(metric, name)) or "sphere"


def _quantile(confidence: float | None, minimax: bool, uncertain: bool) -> float:
    """The standard normal quantile of `confidence`."""
    if confidence is None:
        if uncertain:
            raise InputError("w_std and v_std need a confidence; give one, such as confidence=0.95")
        return 0.0
    level = checks.number("confidence", confidence, above=0)
    if level >= 1:
        raise InputError(f"confidence must be below 1, not {level:g}; for 95%, give 0.95")
    if level < 0.5 or minimax:
        raise UnsupportedError(
            "a confidence below 0.5, or with criterion='max', is not convex and has no solver; "
            "use criterion='sum' with a confidence of at least 0.5"
        )
    return NormalDist().inv_cdf(level)


def _ties(metric: Distance, entries: Entries, places: Floats | Rectangles | None) -> Ties:
    """Ties from the entries' rows to `places`, or to other facilities."""
    rows, columns, values = entries
    if places is None:
        return Ties(metric, values, rows, tail=columns)
    if isinstance(places, Rectangles):
        lower, upper = places.lower.T.take(columns, axis=1), places.upper.T.take(columns, axis=1)
        return Ties(metric, values, rows, anchor=lower, half=(upper - lower) / 2)
    return Ties(metric, values, rows, anchor=places.T.take(columns, axis=1))


def _weighted(
    metric: Distance, mean: Entries, std: Entries, z: float, places: Floats | Rectangles | None
) -> Ties:
    if z == 0 or not len(std.values):
        return _ties(metric, mean, places)
    both = flow_matrices.union(mean, std)
    return replace(_ties(metric, both, places), std=std.at(both))


def _capped(metric: Distance, caps: Entries, places: Floats | Rectangles | None) -> Ties:
    if metric == "squared":
        return _ties(2.0, caps._replace(values=np.sqrt(caps.values)), places)
    return _ties(metric, caps, places)


def _present(*groups: Ties) -> tuple[Ties, ...]:
    return tuple(ties for ties in groups if len(ties))


def _hull(places: Floats | Rectangles, uses: list[Entries]) -> Floats:
    """The box around the places in use. Those without a flow or a cap do not set the scale."""
    used = np.zeros(len(places), dtype=bool)
    for entries in uses:
        used[entries.columns] = True
    lower, upper = (places.lower, places.upper) if isinstance(places, Rectangles) else (places,) * 2
    return np.array([lower[used].min(axis=0), upper[used].max(axis=0)])


def _check_sphere(model: Model, places: Floats | Rectangles, one_metric: bool) -> None:
    if isinstance(places, Rectangles) or not one_metric or model.constrained or not model.plain_sum:
        raise UnsupportedError(
            "on the sphere, linked facilities have a solver only for criterion='sum' with one "
            "metric, fixed weights and no constraints; project the points and use 'euclidean'"
        )
    metrics.check_degrees("points", places)
