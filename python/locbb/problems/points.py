"""`Problem`: facilities among points with coordinates."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from locbb import checks
from locbb.checks import Floats
from locbb.errors import InputError
from locbb.geometry import metrics
from locbb.geometry.area import Area
from locbb.geometry.metrics import Metric
from locbb.problems.base import LEEWAY
from locbb.problems.nearest import NearestProblem
from locbb.problems.objectives.base import Objective
from locbb.problems.objectives.sums import Weber
from locbb.reading import geodata

_MOST_FACILITIES = 100_000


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
    _area: Area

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
        points, weights, geographic, crs = geodata.demand(points, weights)
        n = len(points)
        default = "sphere" if geographic else "euclidean"
        self._set(
            points=points,
            weights=np.ones(n)
            if weights is None
            else checks.one_each("weights", weights, n, "points"),
            p=checks.integer("p", p, least=1),
            metric=metrics.as_metric(default if metric is None else metric),
            separation=checks.number("separation", separation, least=0),
            crs=crs,
        )
        if self.p > _MOST_FACILITIES:
            raise InputError(f"p must be at most {_MOST_FACILITIES:,}, not {self.p}")
        if self.metric == "sphere":
            metrics.check_degrees("points", points)
        self._set(
            _area=Area(points, region, exclude, self.metric == "sphere", crs),
            existing=points[:0] if existing is None else self._places("existing", existing),
            protected=points if protected is None else self._protected(protected),
        )
        if self._diameter < 1 / checks.LARGEST:
            raise InputError(f"points are only {self._diameter:g} apart; rescale them")
        self._set_min_distance(min_distance)
        self._set_objective(objective)

    @property
    def region(self) -> Any:
        """A `Box`, a shapely geometry, "anywhere", or `None` for the points' convex hull."""
        return self._area.region

    @property
    def exclude(self) -> Any:
        """The forbidden polygons as one shapely geometry, or `None`."""
        return self._area.exclude

    def is_feasible(self, locations: ArrayLike) -> bool:
        """Whether `locations` meet every constraint, to within 1e-10 of the problem's diameter."""
        locations = self._locations(locations)
        degree = math.radians(metrics.EARTH_RADIUS) if self.metric == "sphere" else 1.0
        rounding = (
            2
            * self.points.shape[1]
            * np.spacing(np.abs(np.r_[locations, self._area.outer_corners]).max())
        )
        leeway = self._leeway + degree * rounding
        if len(locations) != self.p or not self._area.contains(locations, leeway / degree):
            return False
        for j, location in enumerate(locations):
            if (
                self._keeps_away
                and (self._measure(self.protected, location) < self._radii - leeway).any()
            ):
                return False
            if (
                self.separation
                and (self._measure(locations[:j], location) < self.separation - leeway).any()
            ):
                return False
        return True

    def __repr__(self) -> str:
        model = f"{self.objective!r}, p={self.p}, metric={self.metric!r}"
        return f"<Problem: {len(self.points):,} points, {model}>"

    def _measure(self, a: Floats, b: Floats) -> Floats:
        return metrics.distances(self.metric, a, b)

    @cached_property
    def _diameter(self) -> float:
        area = self._area
        if area.spherical:
            return metrics.width_on_sphere(self.points) or 1.0
        return metrics.width(area.point_corners) or metrics.width(area.outer_corners) or 1.0

    @cached_property
    def _leeway(self) -> float:
        """How far locations may miss the feasible set, besides their own rounding."""
        whole = 0.0 if self._area.spherical else metrics.width(self._area.outer_corners)
        return LEEWAY * max(self._diameter, whole)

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

    def _as_demand(self, places: Floats, weights: Floats) -> dict[str, Any]:
        return {"points": places, "weights": weights}

    def _locations(self, locations: ArrayLike) -> Floats:
        checked = self._places("locations", locations)
        if len(checked) == 0:
            raise InputError("locations is empty; give one row a facility")
        return checked

    def _from_places(self, places: Floats) -> Iterator[Floats]:
        return (self._measure(self.points, place) for place in places)

    def _from_locations(self, locations: Floats) -> Iterator[Floats]:
        return self._from_places(locations)

    def _reach(self, exact: bool) -> tuple[Any, Any]:
        area = self._area
        lo: Any
        hi: Any
        if area.spherical:
            lo, hi = 0.0, math.pi * metrics.EARTH_RADIUS
        else:
            lo, hi = 0.0, float(self._measure(*area.outer_corners)) * (8 if area.unlimited else 1)
        if not exact:
            return lo, hi
        if not area.unlimited:
            lo, hi = area.reach(self.metric)
        if self.protected is self.points:
            lo = np.maximum(lo, self._radii)
        if self._served is not None:
            lo, hi = np.minimum(lo, self._served), np.minimum(hi, self._served)
        return lo, hi

    def _remarks(self, locations: Floats) -> list[str]:
        if self.metric == "sphere":
            return ["Locations are (longitude, latitude), and distances great-circle km."]
        rows = self._area.on_default_edge(locations, 1e-6 * self._diameter)
        if not rows:
            return []
        who = f"Facility {rows[0]} is" if len(rows) == 1 else f"{len(rows)} facilities are"
        default = "convex hull" if self.points.shape[1] == 2 else "bounding box"
        return [
            f"{who} on the boundary of the default region, the points' {default}; "
            "give a region to allow other places."
        ]
