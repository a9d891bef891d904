"""`Problem`: facilities among points with coordinates."""

from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from locbb import checks
from locbb.checks import Floats, Ints
from locbb.errors import InputError
from locbb.geometry import metrics
from locbb.geometry.area import Area
from locbb.geometry.metrics import Metric
from locbb.instances.costs import OrderedCost, WeberCost
from locbb.instances.listed import CandidateInstance, Wording
from locbb.instances.points import PointInstance
from locbb.problems import service
from locbb.problems.base import Choice
from locbb.problems.nearest import NearestProblem
from locbb.problems.objectives.base import Objective
from locbb.problems.objectives.sums import Weber
from locbb.problems.rules import Count, Layout, Rows, Rules
from locbb.problems.sites import Sites
from locbb.reading import doubts, geodata
from locbb.reading.regions import read_area
from locbb.reading.rows import per_row
from locbb.reading.table import Table
from locbb.remarks import Remarks, some

_MOST_COMPARED = 1000
"""Among so many facilities, each pair is checked for standing together."""


class Problem(NearestProblem):
    """Place `p` facilities so as to optimise `objective`; each point uses its nearest one.

    Args:
        points: `(n, k)` coordinates, shapely points, or a table: a data frame, a mapping of
            columns, a path, or what `read_points` returns.
        weights: `(n,)`, or a column name. Default: a column called weight, else 1. Negative
            weights repel.
        objective: By default `Weber()`, the weighted sum of distances.
        p: The number of new facilities, or `(least, most)`. By default 1; with `opening_cost` or
            `SetCover`, any number.
        metric: "euclidean", "manhattan", "chebyshev", a number q ≥ 1 for ℓq, or "sphere" for
            great-circle km between (longitude, latitude), the default for a table of those.
        region: Where facilities may stand, boundary included: a `Box`, a ring of vertices,
            GeoJSON, anything with `__geo_interface__`, or "anywhere". Default: the points' convex
            hull, their bounding box for k ≥ 3, or the whole globe.
        exclude: Forbidden polygons, in the same forms.
        min_distance: No new facility stands closer to a protected point. One number, one each,
            or a column name.
        protected: Points in the same forms, or a boolean mask over `points`. Default: all those.
        existing: Facilities that already serve demand and do not move, in the same forms.
        separation: The least distance between two new facilities.
        candidates: Facilities stand only at these points, at most one at each. In the same forms,
            a boolean mask over `points`, or "demand" for all those. `region`, `exclude` and
            `min_distance` strike candidates out, and there is no default region.
        opening_cost: What each new facility costs, in the objective's unit: one number, or one a
            candidate. Here and below, a column's name or a Series serves as a list.
        max_distance: Every point of non-zero weight is served from within this distance: one
            number, or one a point.
        capacity: The most load that a new facility serves: one number, or one a candidate.
        existing_capacity: The same for existing facilities. By default they have no limit.
        loads: What each point takes of a capacity. By default its weight.
        split: Whether several facilities may share a point.

    >>> problem = Problem([(0, 0), (4, 0), (0, 3)], [1, 1, 2])
    >>> problem.evaluate([(0, 0)]), problem.is_feasible([(4, 3)])
    (10.0, False)
    """

    points: Floats
    metric: Metric
    separation: float
    _stated: PointInstance
    _table: Table

    def __init__(
        self,
        points: Any,
        weights: ArrayLike | str | None = None,
        *,
        objective: Objective = Weber(),  # noqa: B008, for objectives are immutable
        p: Count = None,
        metric: Metric | None = None,
        region: Any = None,
        exclude: Any = None,
        min_distance: ArrayLike | str = 0.0,
        protected: Any = None,
        existing: Any = None,
        separation: float = 0.0,
        candidates: Any = None,
        opening_cost: Any = None,
        max_distance: Any = None,
        capacity: Any = None,
        existing_capacity: Any = None,
        loads: Any = None,
        split: bool = False,
    ) -> None:
        given = Rules(opening_cost, max_distance, capacity, existing_capacity, loads, split)
        self._ask(objective, p, given)
        remarks = Remarks()
        metric = None if metric is None else metrics.as_metric(metric)
        aside = [min_distance, *given, *objective._site_columns]
        table = geodata.read_demand(
            points, weights, remarks, geographic=metric == "sphere" or None, aside=aside
        )
        points = table.points
        self._set(
            points=points,
            weights=table.weights,
            metric=metric or ("sphere" if table.geographic else "euclidean"),
            separation=checks.number("separation", separation, least=0),
            crs=table.crs,
            _table=table,
        )
        if self.metric == "sphere":
            metrics.check_degrees("points", points)
        region = geodata.read_ring("region", region, table, remarks)
        exclude = geodata.read_ring("exclude", exclude, table, remarks)
        confined = region is not None or candidates is not None
        if region is None and candidates is not None:
            region = "anywhere"
        area = read_area(points, region, exclude, self.metric == "sphere", self.crs, remarks)
        guarded = table if protected is None else self._protected(protected, min_distance, remarks)
        places = partial(self._places, remarks=remarks)
        standing = Table(points[:0], self.weights[:0])
        if existing is not None:
            standing = self._read("existing", existing, remarks, existing_capacity)
        self._set(existing=standing.points, protected=guarded.points)
        self._set_min_distance(per_row("min_distance", min_distance, guarded, remarks))
        each = (metrics.distances(self.metric, points, place) for place in self.existing)
        draft = PointInstance(
            cost=WeberCost(self.weights, "min"),
            p=1,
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
        if candidates is not None:
            self._set(_sites=_within(self._candidates(candidates, remarks, aside), draft))
        self._compile(draft, given, self._layout(standing, remarks), places)
        self._doubt_points(remarks)
        self._doubt_model(remarks, confined=confined)
        self._set(_notes=tuple(remarks))

    @property
    def region(self) -> Any:
        """A `Box`, a shapely geometry, "anywhere", or `None` for the points' convex hull."""
        return self._stated.area.region

    @property
    def exclude(self) -> Any:
        """The forbidden polygons as one shapely geometry, or `None`."""
        return self._stated.area.exclude

    @property
    def candidates(self) -> Floats | None:
        """`(m, k)`, those that are struck out too; `None` without candidates."""
        return None if self._sites is None else self._sites.places

    def __repr__(self) -> str:
        model = f"{self.objective!r}, p={self.p}, metric={self.metric!r}"
        sites = "" if self._sites is None else f", {len(self._sites):,} candidates"
        return f"<Problem: {len(self.points):,} points{sites}, {model}>"

    def _layout(self, standing: Table, remarks: Remarks) -> Layout:
        sites, listed = None, self._sites
        if listed is not None and listed.table is not None:
            sites = Rows.of_table(listed.table, "candidates", remarks)
            sites = sites.among(len(self.points), listed.numbers) if listed.of_demand else sites
        points = Rows.of_table(self._table, "points", remarks)
        return Layout(points, sites, Rows.of_table(standing, "existing facilities", remarks))

    def _call(self, rows: Ints) -> str:
        return self._table._naming(rows)

    def _candidates(self, value: Any, remarks: Remarks, aside: list[Any]) -> Sites:
        word = value if isinstance(value, str) else None
        if word == "nodes":
            raise InputError('candidates="nodes" is for networks; for the points, give "demand"')
        masked = not geodata.is_table(value) and _is_mask(value)
        if word == "demand":
            table, numbers = self._table, np.arange(len(self.points))
        elif masked:
            numbers = self._masked("candidates", value, remarks)
            table = self._table._take(numbers)
        else:
            table = self._read("candidates", value, remarks, *aside)
            numbers = np.arange(len(table))
            if table.omissions():
                remarks.note("Sites are numbered without the candidates that were left out.")
        if not len(table):
            raise InputError("candidates is empty; give at least one site")
        places = checks.floats("candidates", table.points)
        return Sites(places, numbers, table._own_names, table, of_demand=masked)

    def _listed(self, sites: Sites) -> CandidateInstance:
        return CandidateInstance(
            **self._stated.on_list(sites.open),
            separation=self.separation,
            wording=Wording(struck=sites.account()),
            points=self.points,
            sites=sites.places[sites.open],
            metric=self.metric,
        )

    def _standing_at(self, places: Floats) -> Floats:
        return places

    def _from_candidates(self, location: Floats, places: Floats) -> Floats:
        return metrics.distances(self.metric, places, location)

    def _to_nearest(self, places: Floats, protected: Floats) -> Floats:
        return metrics.to_nearest(self.metric, places, protected)

    def _protected(self, value: Any, min_distance: Any, remarks: Remarks) -> Table:
        if geodata.is_table(value) or not _is_mask(value):
            return self._read("protected", value, remarks, min_distance)
        return self._table._take(self._masked("protected", value, remarks))

    def _masked(self, name: str, value: Any, remarks: Remarks) -> Ints:
        mask = per_row(name, value, self._table, remarks)
        return np.flatnonzero(checks.one_each(name, mask, len(self.points), "points"))

    def _places(self, name: str, value: Any, remarks: Remarks | None = None) -> Floats:
        return self._read(name, value, Remarks() if remarks is None else remarks).points

    def _read(self, name: str, value: Any, remarks: Remarks, *aside: Any) -> Table:
        table = geodata.read_places(name, value, self._table, remarks, aside=aside)
        if self.metric == "sphere":
            metrics.check_degrees(name, table.points)
        return table

    def _doubt_points(self, remarks: Remarks) -> None:
        """What seems wrong with the points, now that it is known how they are measured."""
        table, spherical = self._table, self.metric == "sphere"
        found: list[str | None] = [*doubts.of_metric(table, self.metric)]
        count, k = self.points.shape
        if count == k > 3 and not self.points.diagonal().any():
            found.append(
                f"The {count:,} points have {k:,} coordinates each, and 0 on the diagonal. "
                "If these are distances, give them to MatrixProblem."
            )
        if spherical or table._sheet is not None:
            found.append(doubts.strays(table, spherical or table.geographic))
        for doubt in filter(None, found):
            remarks.doubt(doubt)

    def _doubt_model(self, remarks: Remarks, *, confined: bool) -> None:
        """What makes the question another than the one that was probably meant."""
        instance, cost = self._stated, self._stated.cost
        # Where the least weighted distance counts, a large town would be protected least.
        if self._table._hint and not (isinstance(cost, OrderedCost) and cost.repels):
            remarks.note(self._table._hint)
        if self.metric == "sphere" and not confined and cost.repels and not cost.monotone:
            local = instance.diameter < 1.5 * metrics.EARTH_RADIUS
            (remarks.doubt if local else remarks.note)(
                "Without a region, facilities that keep away from the points may stand anywhere "
                "on the globe, even on its far side; give a region."
            )
        if instance.plain and instance.p > 1 and cost.monotone and not cost.together:
            served = self.points[cost.rows]
            crowded = len(set(served[: 4 * instance.p, 0].tolist())) < instance.p
            if crowded and (count := len(np.unique(served, axis=0))) < instance.p:
                remarks.doubt(
                    f"p is {self.p:,}, but the demand is at only {count:,} distinct "
                    f"place{'s' * (count > 1)}, so some facility will serve nobody."
                )

    def _locations(self, locations: ArrayLike) -> Floats:
        return self._places("locations", locations)

    def _remarks(self, choice: Choice) -> list[str]:
        said, locations = super()._remarks(choice), choice.placed
        if not len(locations):
            return said
        stacked = [] if len(service.idle(self, choice)) else self._on_stacking(locations)
        return [*self._on_area(locations), *said, *stacked]

    def _on_stacking(self, locations: Floats) -> list[str]:
        instance, first = self._stated, locations[:_MOST_COMPARED]
        if self.separation or len(first) < 2:
            return []
        close = instance.measure(first[:, None], first) <= 1e-5 * instance.diameter
        if not (rows := np.flatnonzero(close.sum(axis=1) > 1).tolist()):
            return []
        return [
            f"Facilities {some(rows)} each stand at the same place as another; "
            "give a separation to keep them apart."
        ]

    def _on_area(self, locations: Floats) -> list[str]:
        if self.metric == "sphere":
            return ["Locations are (longitude, latitude), and distances great-circle km."]
        rows = self._stated.area.on_default_edge(locations, 1e-6 * self._stated.diameter)
        if not rows:
            return []
        who = f"Facility {rows[0]} is" if len(rows) == 1 else f"{len(rows)} facilities are"
        default = "convex hull" if self.points.shape[1] == 2 else "bounding box"
        return [
            f"{who} on the boundary of the default region, the points' {default}; "
            "give a region to allow other places."
        ]


def _within(sites: Sites, draft: PointInstance) -> Sites:
    """`sites` without those that the region and the exclusion strike out."""
    area = draft.area
    room = draft.room_at(sites.places)
    region = Area(area.points, area.region, None, area.spherical)
    sites = sites.without("outside the region", ~region.admits(sites.places, room))
    if area.exclude is None:
        return sites
    return sites.without("in an excluded area", ~area.admits(sites.places, room))


def _is_mask(value: Any) -> bool:
    try:
        return bool(np.asarray(value).dtype == bool)
    except ValueError:
        return False
