"""`MatrixProblem`: facilities at listed sites, with the user's own distances."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial, reduce
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from locbb import checks
from locbb.checks import Floats, Ints
from locbb.errors import InputError
from locbb.geometry import crs as systems
from locbb.instances.costs import WeberCost
from locbb.instances.listed import MatrixInstance, Wording
from locbb.problems.base import Choice
from locbb.problems.nearest import NearestProblem
from locbb.problems.objectives.base import Objective
from locbb.problems.objectives.sums import Weber
from locbb.problems.rules import Count, Layout, Rows, Rules
from locbb.problems.sites import Sites
from locbb.reading import geodata, names
from locbb.reading.distances import doubts, matching
from locbb.reading.distances.beside import load_beside
from locbb.reading.distances.matrix import Matrix, Names, call, size
from locbb.reading.distances.pairs import Pairs, read_pairs
from locbb.reading.distances.wide import read_wide
from locbb.reading.formats import frames
from locbb.reading.sheet import Request
from locbb.reading.table import Table
from locbb.remarks import Remarks, some


class MatrixProblem(NearestProblem):
    """Choose `p` of the sites so as to optimise `objective`; each point uses its nearest one.

    A location is a column's number. Sites and points are given by number, by name, or as a mask.

    Args:
        distances: `(n, m)`, a row for each demand point and a column for each site, in any unit:
            an array, a frame or a path. Labels become names. `inf` and NaN mean out of reach.
        weights: `(n,)`, a Series or mapping by name, or a column of `distances` or `points`.
            Default: a column called weight, else 1.
        objective: By default `Weber()`. Huff's competitors are sites.
        p: The number of new facilities, or `(least, most)`. By default 1; with `opening_cost` or
            `SetCover`, any number.
        existing: The sites of facilities that already serve demand. They are not chosen again.
        points: The demand's coordinates, for maps; in any form that `Problem` takes. They are
            matched by name if both sides have names.
        candidates: The same for the sites, or "demand" if those are the `points`.
        exclude: Sites that must not be chosen.
        min_distance: No site is chosen that is closer to a protected point. One number, or one
            each.
        protected: Demand points. Default: all.
        opening_cost, max_distance, capacity, existing_capacity, loads, split: As for `Problem`.
            A mapping or a Series goes by name. A column is one of `points` or `candidates`, or
            of the table of distances.

    >>> minutes = MatrixProblem([[2, 9, 4], [8, 1, 4]], [3, 1])
    >>> minutes.evaluate([0]), minutes.evaluate([1, 2])
    (14.0, 13.0)
    """

    points: Floats | None
    candidates: Floats | None
    demand_names: Names | None
    """One a row of `distances`, if those have names."""
    site_names: Names | None
    """One a column."""
    _stated: MatrixInstance
    _sites: Sites

    def __init__(
        self,
        distances: Any,
        weights: Any = None,
        *,
        objective: Objective = Weber(),  # noqa: B008, for objectives are immutable
        p: Count = None,
        existing: Any = None,
        points: Any = None,
        candidates: Any = None,
        exclude: Any = None,
        min_distance: ArrayLike | str = 0.0,
        protected: Any = None,
        opening_cost: Any = None,
        max_distance: Any = None,
        capacity: Any = None,
        existing_capacity: Any = None,
        loads: Any = None,
        split: bool = False,
    ) -> None:
        given = Rules(opening_cost, max_distance, capacity, existing_capacity, loads, split)
        self._ask(objective, p, given)
        remarks, matrix = Remarks(), distances
        if not isinstance(matrix, Matrix):
            wanted = weights if weights is None or isinstance(weights, str) else ""
            with _reading("distances", {"--weight": "weights"}):
                matrix = read_wide(distances, Request(weight=wanted))
            weights = None if matrix.weights is not None else weights
        matrix = matrix.without_columns([max_distance, loads])
        _tell(matrix, remarks)
        (m, n), table = matrix.table.shape, matrix.table
        table.flags.writeable = False

        aside = tuple(x for x in (*given, *objective._site_columns) if isinstance(x, str))
        demand, plots = _beside(matrix, points, candidates, weights is not None, aside, remarks)
        mapped = next((each for each in (demand, plots) if _coordinates(each) is not None), None)
        self._set(
            weights=_weights(weights, matrix, demand, remarks),
            points=_coordinates(demand),
            candidates=_coordinates(plots),
            crs=None if mapped is None else mapped.crs,
            demand_names=matrix.demand or (demand and demand._own_names),
            site_names=matrix.sites or (plots and plots._own_names),
            _table=demand,
            _sites=Sites(np.arange(m), np.arange(m)),
        )
        columns = partial(self._places, remarks=remarks)
        self._set(existing=columns("existing", () if existing is None else existing))
        sites = replace(self._sites, names=self.site_names, table=plots)
        sites = sites.without("in use already", np.isin(sites.numbers, self.existing))
        barred = columns("exclude", () if exclude is None else exclude)
        self._set(_sites=sites.without("excluded", np.isin(sites.numbers, barred)))

        guarded = np.arange(n)
        if protected is not None:
            guarded = matching.pick("protected", protected, self.demand_names, n, "point", remarks)
        self._set(protected=guarded)
        if isinstance(min_distance, str) or hasattr(min_distance, "keys"):
            min_distance = matching.for_rows("min_distance", min_distance, matrix, demand, remarks)
            min_distance = min_distance[guarded]
        self._set_min_distance(min_distance)

        draft = MatrixInstance(
            cost=WeberCost(self.weights, "min"),
            p=1,
            standing=table[self.existing].min(axis=0) if len(self.existing) else None,
            protected=self.protected,
            min_distance=self.min_distance,
            wording=Wording(self.demand_names),
            table=table,
        )
        if draft.diameter < 1 / checks.LARGEST:
            raise InputError(f"distances are only about {draft.diameter:g}; rescale them")
        self._set(_gaps=bool(table.max() == np.inf))
        self._compile(draft, given, self._layout(matrix, remarks), columns)
        self._set(_notes=tuple(remarks))

    @classmethod
    def from_pairs(
        cls,
        table: Any,
        *,
        demand: str,
        site: str,
        distance: str,
        weight: str | None = None,
        **options: Any,
    ) -> Self:
        """From a frame or a file with a row for each pair, as routing tools write it.

        `demand`, `site`, `distance` and `weight` name its columns. A pair that it does not list is
        out of reach. Points and sites come in the order in which it first names them, or in
        ascending order if their names are whole numbers. `options` are as for the class.

        >>> trips = {"from": ["Ash", "Ash", "Elm"], "to": ["A", "B", "B"], "min": [4, 6, 3]}
        >>> MatrixProblem.from_pairs(trips, demand="from", site="to", distance="min").distances
        array([[ 4.,  6.],
               [inf,  3.]])
        """
        if not geodata.is_table(table) or isinstance(table, Table):
            raise InputError(
                f"table must be a frame, a mapping of columns or a path, not {type(table).__name__}"
            )
        if weight is not None and options.get("weights") is not None:
            raise InputError("weight and weights both give the weights; drop one of them")
        given = options.get("weights") is not None
        request = Request(weight="" if given else None if weight is None else str(weight))
        with _reading("table", {"--pairs ": "", "--weight": "weight"}):
            pairs = Pairs(str(demand), str(site), str(distance))
            matrix = read_pairs(table, pairs, request, others=columns_named(options))
        return cls(matrix, **options)

    @property
    def distances(self) -> Floats:
        """`(n, m)`, with `inf` for out of reach."""
        view = self._stated.table.T
        view.flags.writeable = False
        return view

    def __repr__(self) -> str:
        return f"<MatrixProblem: {size(*self.distances.shape)}, {self.objective!r}, p={self.p}>"

    def _layout(self, matrix: Matrix, remarks: Remarks) -> Layout:
        (m, n), plots, existing = matrix.table.shape, self._sites.table, self.existing
        named = replace(matrix, demand=self.demand_names, sites=self.site_names)
        of_points = partial(matching.in_order, matrix=named, table=self._table, remarks=remarks)
        of_sites = partial(matching.in_order, matrix=named.turned(), table=plots, remarks=remarks)

        def of_existing(name: str, value: Any) -> Any:
            counted = frames.is_series(value) and list(value.index) == list(range(len(existing)))
            if (counted and len(existing) < m) or not (
                isinstance(value, str) or hasattr(value, "keys")
            ):
                return value
            own = None if plots is None else plots._take(existing)
            labels = self.site_names or tuple(map(str, range(m)))
            part = replace(named, sites=labels).turned().of_demand(existing)
            return matching.in_order(name, value, part, own, remarks)

        sites = Wording(self.site_names, "site")
        return Layout(
            Rows(n, "demand points", self._call, of_points),
            Rows(m, "sites", sites.call, of_sites),
            Rows(len(existing), "existing sites", lambda j: sites.call(existing[j]), of_existing),
        )

    def _call(self, rows: Ints) -> str:
        return Wording(self.demand_names).call(rows)

    def _measuring(self, choice: Choice) -> MatrixInstance:
        return self._stated

    def _places(self, name: str, value: Any, remarks: Remarks | None = None) -> Ints:
        return matching.pick(name, value, self.site_names, len(self._sites), "site", remarks)

    def _locations(self, locations: ArrayLike) -> Floats:
        return self._places("locations", locations)[:, None].astype(np.float64)

    def _listed(self, sites: Sites) -> MatrixInstance:
        stated = self._stated
        return replace(
            stated,
            **stated.on_list(sites.open),
            table=stated.table if len(sites.open) == len(sites) else stated.table[sites.open],
            wording=replace(stated.wording, struck=sites.account()),
            protected=(),
            min_distance=0.0,
        )

    def _standing_at(self, places: Ints) -> Ints:
        return places

    def _from_candidates(self, location: Floats, places: Ints) -> Floats:
        return np.where(places == location[0], 0.0, np.inf)

    def _to_nearest(self, places: Ints, protected: Ints) -> Floats:
        table = self._stated.table
        return np.asarray(reduce(np.minimum, (table[places, row] for row in protected)))

    def _on_map(self, locations: Floats) -> Floats:
        columns = locations.ravel().astype(np.intp)
        return np.empty((len(columns), 0)) if self.candidates is None else self.candidates[columns]

    @property
    def _nowhere(self) -> Floats:
        return self._on_map(np.empty(0))

    def _describe(self, location: Any) -> str:
        return "" if self.candidates is None else super()._describe(self.candidates[location])

    @property
    def _unit(self) -> None:
        return None

    def _remarks(self, choice: Choice) -> list[str]:
        remarks, locations, stated = super()._remarks(choice), choice.placed, self._stated
        nearest = stated.to_facility(stated.from_nearest(locations))
        cut_off = np.flatnonzero((self.weights != 0) & np.isinf(nearest))
        if len(cut_off) and len(locations) + len(self.existing):
            remarks.append(
                f"No facility reaches the demand in {self._stated.wording.call(cut_off)}."
            )
        if shared := [
            call(self.site_names, j) for j in np.intersect1d(self._competitors, locations)
        ]:
            remarks.append(
                f"A competitor stands at {some(shared)} too; exclude what is not to be had."
            )
        return remarks


def columns_named(options: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """The columns that some arguments name: those of the points, and those of the sites."""
    of_points = map(options.get, ("max_distance", "loads"))
    of_sites = [*map(options.get, ("opening_cost", "capacity", "existing_capacity"))]
    of_sites += getattr(options.get("objective"), "_site_columns", ())
    return [x for x in of_points if isinstance(x, str)], [x for x in of_sites if isinstance(x, str)]


@contextmanager
def _reading(name: str, spelled: dict[str, str]) -> Iterator[None]:
    """Errors gain the argument's name, and speak of arguments rather than of flags."""
    try:
        yield
    except InputError as error:
        message = str(error)
        for flag, argument in spelled.items():
            message = message.replace(flag, argument)
        if any(flag in message for flag in ("--decimal", "--separator", "--encoding", "--layer")):
            message += " (in Python, read the file into a frame with such an option, and give that)"
        raise InputError(f"{name}: {message}") from None


def _tell(matrix: Matrix, remarks: Remarks) -> None:
    table = matrix.table
    remarks.note(*matrix.notes)
    for doubt in (*matrix.doubts, *doubts.of_values(table)):
        remarks.doubt(doubt)
    if far := np.count_nonzero(table == np.inf):
        verb = "is" if far == 1 else "are"
        remarks.note(
            f"{far:,} of the {table.size:,} pairs of a point and a site {verb} out of reach."
        )


def _beside(
    matrix: Matrix, points: Any, candidates: Any, weighed: bool, aside: Names, remarks: Remarks
) -> tuple[Table | None, Table | None]:
    """The tables of the points and of the sites, in the order of the matrix and in one system."""
    (m, n), demand, plots = matrix.table.shape, None, None
    align = partial(matching.aligned, remarks=remarks, paired=matrix.paired)
    if points is not None:
        request = Request(weight="" if weighed else None, aside=aside)
        points = _table("points", points, request, remarks)
        demand = align("points", points, matrix.demand, n, "demand point")
    if isinstance(candidates, str) and candidates == "demand":
        if demand is None:
            raise InputError('candidates="demand" takes the coordinates of points; give those')
        if matrix.sites:
            return demand, align("candidates", demand, matrix.sites, m, "site", spare=False)
        return demand, align("candidates", demand, None, m, "site")
    if candidates is not None:
        plots = _table("candidates", candidates, Request(weight="", aside=aside), remarks)
        plots = align("candidates", plots, matrix.sites, m, "site")
    if demand is not None and plots is not None and demand.points.size and plots.points.size:
        placed = checks.coordinates("candidates", plots.points, demand.points.shape[1])
        placed = systems.reproject("candidates", placed, plots.crs, demand.crs)
        plots = replace(plots, points=placed, crs=demand.crs)
    return demand, plots


def _table(name: str, value: Any, request: Request, remarks: Remarks) -> Table:
    table = geodata.read_table(name, value, request, load_beside)
    table._tell(remarks, warn=table is not value, prefix=f"{name}: " * (name != "points"))
    hint = table._hint and table._hint.replace("--weight ", "weights=", table is not value)
    return replace(table, _hint=hint)


def _coordinates(table: Table | None) -> Floats | None:
    return None if table is None or not table.points.size else table.points


def _weights(weights: Any, matrix: Matrix, demand: Table | None, remarks: Remarks) -> Floats:
    """Those given, else those beside the distances, else those of the points, else 1."""
    if weights is not None:
        return matching.for_rows("weights", weights, matrix, demand, remarks)
    column = None if demand is None else demand.weight_column
    if matrix.weights is not None:
        rival = demand is not None and names.matches([column or ""], matrix.weight_column or "")
        if rival and demand and len(rows := np.flatnonzero(demand.weights != matrix.weights)):
            raise InputError(
                f"the distances and the points both have the weights {column!r}, which differ in "
                f"{demand._naming(rows)} of the points; drop or rename one of those columns"
            )
        remarks.note(f"The weights are from {matrix.weight_column!r}.")
        return checks.floats("weights", matrix.weights)
    if demand is not None and column:
        remarks.note(f"The weights are from {column!r} of the points.")
    else:
        remarks.note(*filter(None, [matrix.hint or (demand._hint if demand else None)]))
    return checks.floats("weights", demand.weights if demand else np.ones(matrix.table.shape[1]))
