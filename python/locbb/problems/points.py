"""`Problem`: facilities among points with coordinates."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from locbb import checks
from locbb.checks import Floats
from locbb.errors import InputError
from locbb.geometry import metrics
from locbb.geometry.metrics import Metric
from locbb.instances.costs import WeberCost
from locbb.instances.points import PointInstance
from locbb.problems.nearest import NearestProblem
from locbb.problems.objectives.base import Objective
from locbb.problems.objectives.sums import Weber
from locbb.reading import geodata
from locbb.reading.regions import read_area
from locbb.remarks import Remarks


class Problem(NearestProblem):
    """Place `p` facilities so as to optimise `objective`; each point uses its nearest one.

    Args:
        points: `(n, k)` coordinates, shapely points, a GeoSeries, a GeoDataFrame, or what
            `read_points` returns.
        weights: `(n,)`, or a column name with a data frame. Default 1. Negative weights repel.
        objective: By default `Weber()`, the weighted sum of distances.
        p: The number of new facilities.
        metric: "euclidean", "manhattan", "chebyshev", a number q ≥ 1 for ℓq, or "sphere" for
            great-circle km between (longitude, latitude), the default for geographic input.
        region: Where facilities may stand, boundary included: a `Box`, a ring of vertices,
            GeoJSON, anything with `__geo_interface__`, or "anywhere". Default: the points' convex
            hull, their bounding box for k ≥ 3, or the whole globe.
        exclude: Forbidden polygons, in the same forms.
        min_distance: No new facility stands closer to a protected point. One number, or one each.
        protected: `(m, k)` points, or a boolean mask over `points`. Default: all of `points`.
        existing: `(e, k)` facilities that already serve demand and do not move.
        separation: The least distance between two new facilities.

    >>> problem = Problem([(0, 0), (4, 0), (0, 3)], [1, 1, 2])
    >>> problem.evaluate([(0, 0)]), problem.is_feasible([(4, 3)])
    (10.0, False)
    """

    points: Floats
    metric: Metric
    separation: float
    _instance: PointInstance

    def __init__(
        self,
        points: Any,
        weights: ArrayLike | str | None = None,
        *,
        objective: Objective = Weber(),  # noqa: B008, for objectives are immutable
        p: int = 1,
        metric: Metric | None = None,
        region: Any = None,
        exclude: Any = None,
        min_distance: ArrayLike = 0.0,
        protected: Any = None,
        existing: Any = None,
        separation: float = 0.0,
    ) -> None:
        remarks = Remarks()
        points, weights, geographic, crs = geodata.demand(points, weights)
        n = len(points)
        default = "sphere" if geographic else "euclidean"
        self._set_p(p)
        self._set(
            points=points,
            weights=np.ones(n)
            if weights is None
            else checks.one_each("weights", weights, n, "points"),
            metric=metrics.as_metric(default if metric is None else metric),
            separation=checks.number("separation", separation, least=0),
            crs=crs,
        )
        if self.metric == "sphere":
            metrics.check_degrees("points", points)
        area = read_area(points, region, exclude, self.metric == "sphere", crs, remarks)
        self._set(
            existing=points[:0] if existing is None else self._places("existing", existing),
            protected=points if protected is None else self._protected(protected),
        )
        self._set_min_distance(min_distance)
        each = (metrics.distances(self.metric, points, place) for place in self.existing)
        draft = PointInstance(
            cost=WeberCost(self.weights, "min"),
            p=self.p,
            standing=reduce(np.minimum, each) if len(self.existing) else None,
            protected=self.protected,
            min_distance=self.min_distance,
            separation=self.separation,
            points=points,
            metric=self.metric,
            area=area,
        )
        if draft.diameter < 1 / checks.LARGEST:
            raise InputError(f"points are only {draft.diameter:g} apart; rescale them")
        self._compile(draft, objective)
        self._set(_notes=tuple(remarks))

    @property
    def region(self) -> Any:
        """A `Box`, a shapely geometry, "anywhere", or `None` for the points' convex hull."""
        return self._instance.area.region

    @property
    def exclude(self) -> Any:
        """The forbidden polygons as one shapely geometry, or `None`."""
        return self._instance.area.exclude

    def __repr__(self) -> str:
        model = f"{self.objective!r}, p={self.p}, metric={self.metric!r}"
        return f"<Problem: {len(self.points):,} points, {model}>"

    def _protected(self, value: Any) -> Floats:
        try:
            mask = np.asarray(value)
        except ValueError:
            mask = np.empty(0)
        if mask.dtype != bool:
            return self._places("protected", value)
        checks.one_each("protected", mask, len(self.points), "points")
        return self.points.compress(mask, axis=0)

    def _places(self, name: str, value: Any) -> Floats:
        places = geodata.places(name, value, self.points.shape[1], self.crs)
        if self.metric == "sphere":
            metrics.check_degrees(name, places)
        return places

    def _locations(self, locations: ArrayLike) -> Floats:
        checked = self._places("locations", locations)
        if len(checked) == 0:
            raise InputError("locations is empty; give one row a facility")
        return checked

    def _remarks(self, locations: Floats) -> list[str]:
        if self.metric == "sphere":
            return ["Locations are (longitude, latitude), and distances great-circle km."]
        rows = self._instance.area.on_default_edge(locations, 1e-6 * self._instance.diameter)
        if not rows:
            return []
        who = f"Facility {rows[0]} is" if len(rows) == 1 else f"{len(rows)} facilities are"
        default = "convex hull" if self.points.shape[1] == 2 else "bounding box"
        return [
            f"{who} on the boundary of the default region, the points' {default}; "
            "give a region to allow other places."
        ]
