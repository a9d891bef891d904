"""The set where a facility may stand: the region without what is excluded."""

from functools import cached_property, reduce
from typing import Any

import numpy as np

from locbb.checks import Floats
from locbb.geometry import metrics
from locbb.geometry.box import Box


class Area:
    """A region, an exclusion, and the frame in which computations on them are exact enough.

    `region` is a `Box`, a shapely geometry, "anywhere", or `None` for the points' convex hull.
    """

    def __init__(self, points: Floats, region: Any, exclude: Any, spherical: bool) -> None:
        self.points, self.spherical, self.chosen = points, spherical, region is not None
        self.point_corners = metrics.corners(points)
        self.whole_globe = spherical and (region is None or isinstance(region, str))
        if self.whole_globe:
            west = 0 if self.point_corners[1, 0] > 180 else -180
            region = Box((west, -90), (west + 360, 90))
        elif region is None and points.shape[1] > 2:
            region = Box(*self.point_corners)
        self.region, self.exclude = region, exclude

    @property
    def unlimited(self) -> bool:
        """Whether the region is the whole space."""
        return isinstance(self.region, str)

    @cached_property
    def corners(self) -> Floats:
        """The lower and the upper corner of a box around the region, or else around the points."""
        if isinstance(self.region, Box):
            return np.array([self.region.lower, self.region.upper])
        if self.region is None or self.unlimited:
            return self.point_corners
        return np.reshape(self.region.bounds, (2, 2))

    @cached_property
    def outer_corners(self) -> Floats:
        """The corners of a box around both the points and the region."""
        lower = np.minimum(self.corners[0], self.point_corners[0])
        return np.array([lower, np.maximum(self.corners[1], self.point_corners[1])])

    @cached_property
    def origin(self) -> Floats:
        """What to subtract from coordinates so that they are no larger than twice their spread.

        The difference of two floats within a factor of two is exact, and where they are further
        apart there is no need to shift.
        """

        def shift(lower: float, upper: float) -> float:
            near = lower if lower > 0 else min(upper, 0.0)
            return near if upper - lower <= abs(near) and not self.spherical else 0.0

        return np.array(list(map(shift, *self.outer_corners.tolist())))

    def local(self, points: Floats) -> Floats:
        """`points` less `origin`, without a copy if that is 0."""
        return points - self.origin if any(self.origin.tolist()) else points

    @cached_property
    def shape(self) -> Any:
        """The planar set as a shapely geometry, less `origin`. It is bounded by `corners`."""
        import shapely

        if self.region is None:
            path = shapely.LineString(np.vstack([self.points, self.points[0]]) - self.origin)
            shape = path.convex_hull
        else:
            boxed = isinstance(self.region, Box)
            shape = self._moved(shapely.box(*self.corners.ravel()) if boxed else self.region)
            shape = shape if shape.is_valid else shape.convex_hull  # a box without width
        if self.exclude is None:
            return shape
        # Parts of lower dimension are taken one by one, as overlays would drop them.
        parts = [part.difference(self._forbidden) for part in shapely.get_parts(shape)]
        return shapely.geometrycollections(parts)

    @cached_property
    def _forbidden(self) -> Any:
        import shapely

        return shapely.union_all([self._moved(self.exclude, turn) for turn in self._turns])

    @property
    def _turns(self) -> tuple[float, ...]:
        """What can be added to a first coordinate without moving the point."""
        return (0, -360, 360) if self.spherical else (0,)

    def _moved(self, shape: Any, turn: float = 0) -> Any:
        import shapely

        return shapely.transform(shape, lambda xy: xy - self.origin + (turn, 0))

    def rings(self) -> list[Floats]:
        """`shape` as rings with the inside on their left. Segments and points are short rings."""
        import shapely

        rings: list[Floats] = []
        for part in shapely.get_parts(shapely.get_parts(shapely.orient_polygons(self.shape))):
            for line in shapely.get_rings(part) if part.geom_type == "Polygon" else [part]:
                xy = shapely.get_coordinates(shapely.remove_repeated_points(line))
                if part.geom_type == "Polygon":
                    rings.append(xy[:-1])
                else:
                    rings.extend(xy[i : i + 2] for i in range(max(len(xy) - 1, min(len(xy), 1))))
        return rings

    def contains(self, locations: Floats, leeway: float) -> bool:
        """Whether all `locations` are within `leeway` of the set, in coordinates."""
        return all(self.miss(location) <= leeway for location in locations)

    def miss(self, location: Floats) -> float:
        """How far `location` is from the set."""
        if self.unlimited:
            return 0.0 if self.exclude is None else self._depth(location)
        if self.spherical and abs(location[1]) == 90:  # every longitude names the pole
            return float(90 - np.sign(location[1]) * self._latitudes()[int(location[1] > 0)])
        twins = [np.r_[location[0] + turn, location[1:]] for turn in self._turns]
        if isinstance(self.region, Box) and self.exclude is None:
            return min(float(np.abs(x - np.clip(x, *self.corners)).max()) for x in twins)
        import shapely

        return float(shapely.distance(self.shape, shapely.points(twins - self.origin)).min())

    def admits(self, places: Floats, leeway: float) -> Any:
        """For each of many `places`, whether it is within `leeway` of the set."""
        if self.unlimited and self.exclude is None:
            return np.ones(len(places), bool)
        shifts = np.outer(self._turns, np.eye(1, places.shape[1]))
        twins = places + shifts[:, None]
        if isinstance(self.region, Box) and self.exclude is None:
            misses = np.abs(twins - np.clip(twins, *self.corners)).max(axis=2)
            admitted = (misses <= leeway).any(axis=0)
        else:
            import shapely

            points = shapely.points(twins - self.origin)
            near = self._forbidden.boundary if self.unlimited else self.shape
            admitted = np.zeros(twins.shape[:2], bool)
            for part in (
                shapely.get_parts(near) if near.geom_type == "GeometryCollection" else [near]
            ):
                shapely.prepare(part)
                admitted |= shapely.dwithin(part, points, leeway)
            if self.unlimited:
                shapely.prepare(self._forbidden)
                admitted |= ~shapely.intersects(self._forbidden, points)
            admitted = admitted.any(axis=0)
        for row in np.flatnonzero(self.spherical & (np.abs(places[:, 1]) == 90)):
            admitted[row] = self.contains(places[[row]], leeway)
        return admitted

    def _latitudes(self) -> tuple[float, float]:
        return self.shape.bounds[1], self.shape.bounds[3]

    def _depth(self, location: Floats) -> float:
        """How far `location` is inside what is excluded."""
        import shapely

        point = shapely.Point(location - self.origin)
        inside = self._forbidden.contains(point)
        return float(self._forbidden.boundary.distance(point)) if inside else 0.0

    def reach(self, metric: metrics.Metric) -> tuple[Floats, Floats]:
        """For each point, a short and a long distance that it has to places in the set."""
        points, (lower, upper) = self.points - self.origin, self.corners - self.origin
        if points.shape[1] > 2:
            farthest = np.where(points - lower > upper - points, lower, upper)
            near, far = np.clip(points, lower, upper), [farthest]
        elif self.shape.is_empty:
            near, far = points, [points]
        else:
            import shapely

            near = shapely.get_coordinates(
                shapely.shortest_line(self.shape, shapely.points(points))
            )[::2]
            far = list(shapely.get_coordinates(self.shape.convex_hull))
        longest = reduce(np.maximum, (metrics.distances(metric, points, x) for x in far))
        return metrics.distances(metric, points, near), longest

    def on_default_edge(self, locations: Floats, leeway: float) -> list[int]:
        """The rows of `locations` on the boundary of a region that the user did not choose."""
        if self.chosen or self.spherical:
            return []
        if isinstance(self.region, Box):
            margins = np.abs(locations[:, None] - self.corners).min(axis=(1, 2))
        else:
            import shapely

            hull = (
                self.shape if self.exclude is None else Area(self.points, None, None, False).shape
            )
            edge = hull.boundary if hull.geom_type == "Polygon" else hull
            margins = shapely.distance(edge, shapely.points(locations - self.origin))
        return [int(row) for row in np.flatnonzero(margins <= leeway)]
