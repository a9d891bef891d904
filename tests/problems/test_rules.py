"""How costs, capacities and limits are given, refused, reported and explained."""

import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import geopandas
import networkx
import numpy as np
import pandas as pd
import pytest
import shapely

import locbb
from locbb import (
    InputError,
    MatrixProblem,
    MaxCover,
    NetworkProblem,
    Problem,
    SetCover,
    UnsupportedError,
    frontier,
    solve,
)

INF, NAN = np.inf, np.nan
TOWNS = pd.DataFrame(
    {"x": [0, 1, 10, 11], "y": [0, 0, 0, 0], "weight": [4, 3, 2, 1], "tonnes": [1, 1, 5, 5]},
    index=["Ash", "Elm", "Oak", "Yew"],
).assign(limit=[1, 2, 3, 4])
PLOTS = pd.DataFrame(
    {"x": [0, 5, 10], "y": [0, 0, 0], "rent": [3, 1, 7], "room": [6, 9, 10], "reach": [1, 6, 0]},
    index=["mill", "quay", "yard"],
)
MINUTES = pd.DataFrame(abs(TOWNS.x.values[:, None] - PLOTS.x.values), TOWNS.index, PLOTS.index)
BY_COLUMN = {"opening_cost": "rent", "capacity": "room", "loads": "tonnes", "max_distance": "limit"}


def listed(**options):
    return Problem(TOWNS, candidates=PLOTS, **options)


def matrix(**options):
    return MatrixProblem(MINUTES, points=TOWNS, candidates=PLOTS, **options)


def streets(**options):
    towns, plots = (
        geopandas.GeoDataFrame(t, geometry=shapely.points(t.x, t.y)) for t in (TOWNS, PLOTS)
    )
    road = [shapely.LineString([(0, 0), (11, 0)])]
    return NetworkProblem.from_geodataframe(road, towns, candidates=plots, **options)


def graph(**options):
    path = networkx.Graph()
    path.add_nodes_from([*TOWNS.to_dict("index").items(), *PLOTS.to_dict("index").items()])
    order = ["mill", "Ash", "Elm", "quay", "yard", "Oak", "Yew"]
    for a, b in pairwise(order):
        path.add_edge(a, b, length=path.nodes[b]["x"] - path.nodes[a]["x"])
    return NetworkProblem.from_networkx(path, candidates=list(PLOTS.index), **options)


def pairs(**options):
    trips = MINUTES.stack().rename_axis(["town", "plot"]).rename("minutes").reset_index()
    trips = trips.join(TOWNS.iloc[:, 2:], on="town").join(PLOTS.iloc[:, 2:], on="plot")
    names = {"demand": "town", "site": "plot", "distance": "minutes", "weight": "weight"}
    return MatrixProblem.from_pairs(trips, **names, **options)


FORMS = [listed, matrix, streets, graph, pairs]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("by", ["column", "series"])
def test_columns_and_series_find_their_rows(form, by):
    reversed_series = {name: {**TOWNS, **PLOTS}[column][::-1] for name, column in BY_COLUMN.items()}
    problem = form(**(BY_COLUMN if by == "column" else reversed_series))
    assert problem.opening_cost.tolist() == [3, 1, 7]
    assert problem.capacity.tolist() == [6, 9, 10]
    assert problem.loads[:4].tolist() == [1, 1, 5, 5]
    assert problem.max_distance[:4].tolist() == [1, 2, 3, 4]
    result = solve(problem)
    assert (result.sites.tolist(), result.value) == ([0, 2], pytest.approx(14))
    radius = "reach" if by == "column" else PLOTS.reach[::-1]
    assert solve(form(objective=SetCover(radius))).sites.tolist() == [1]


@pytest.mark.parametrize("form", [listed, matrix, streets, graph])
@pytest.mark.parametrize("bad", [-1, NAN])
@pytest.mark.parametrize("name", BY_COLUMN)
def test_a_bad_number_is_named_by_its_row(form, name, bad):
    values = {**TOWNS, **PLOTS}[BY_COLUMN[name]].astype(float)
    values.iloc[2] = bad
    with pytest.raises(InputError, match=f"{name} has {bad} in .*'{values.index[2]}'"):
        form(**(BY_COLUMN | {name: values}))
    with pytest.raises(InputError, match=f"{name} must be"):
        form(**(BY_COLUMN | {name: bad}))
    with pytest.raises(InputError, match=rf"{name} has shape \(2,\)"):
        form(**(BY_COLUMN | {name: [1, 2]}))


@pytest.mark.parametrize(
    ("options", "error", "said"),
    [
        ({"split": True}, InputError, "split has no effect"),
        ({"loads": "tonnes"}, InputError, "loads has no effect"),
        ({"existing_capacity": 3}, InputError, "existing facilities; give those"),
        ({"capacity": 5, "split": "yes"}, InputError, "True or False"),
        ({"opening_cost": INF}, InputError, "finite"),
        ({"opening_cost": "price"}, InputError, "price"),
        ({"p": (3, 2)}, InputError, "most p must be at least 3"),
        ({"p": (-1, 2)}, InputError, "least p"),
        ({"p": (1, 2, 3)}, InputError, "least, most"),
        ({"p": range(3)}, InputError, "frontier"),
        ({"objective": MaxCover("reach"), "existing": [(0, 0)]}, InputError, "existing"),
        ({"objective": SetCover([1, 2])}, InputError, "3 candidates"),
        ({"objective": MaxCover(1, times=2), "capacity": 5}, UnsupportedError, "times=2"),
        ({"objective": locbb.Center(), "opening_cost": 1}, UnsupportedError, "Center"),
        ({"objective": locbb.Nuisance(), "capacity": 1}, UnsupportedError, "Nuisance"),
        ({"objective": locbb.Gini(), "capacity": 1}, UnsupportedError, "Gini"),
        ({"objective": locbb.Detection(1), "capacity": 1}, UnsupportedError, "Detection"),
        ({"objective": locbb.Custom(np.cos), "capacity": 1}, UnsupportedError, "Custom"),
        ({"objective": locbb.Detection(1), "opening_cost": 1}, UnsupportedError, "Detection"),
        ({"weights": [0, 0, 0, 0], "opening_cost": 1}, InputError, "all 0"),
        ({"weights": [1, 1, 1, -1], "opening_cost": 1}, UnsupportedError, "negative weights"),
    ],
)
def test_what_does_not_go_is_refused(options, error, said):
    with pytest.raises(error, match=said):
        listed(**options)


@pytest.mark.parametrize(
    "options", [{"capacity": [1, 2]}, {"opening_cost": "limit"}, {"objective": MaxCover([1, 2])}]
)
def test_one_a_candidate_needs_candidates(options):
    with pytest.raises(InputError, match="unless there are candidates"):
        Problem(TOWNS, **options)


@pytest.mark.parametrize("arguments", [(-1,), ([1, NAN],), (1, 0), (1, 1.5)])
def test_set_cover_checks_its_arguments(arguments):
    with pytest.raises(InputError):
        SetCover(*arguments)


def test_p_is_kept_as_it_was_meant():
    given = [{}, {"p": (2, 2)}, {"p": [1, 3]}, {"opening_cost": 0}, {"objective": SetCover(1)}]
    assert [listed(**options).p for options in given] == [1, 2, (1, 3), None, None]


def test_numbers_stay_with_their_sites_when_some_are_struck_out_or_marked():
    result = solve(listed(opening_cost=[0, 50, 7], exclude=locbb.Box((-1, -1), (1, 1))))
    assert (result.sites.tolist(), result.value) == ([2], 75)
    for costs in ([9, 2], [0, 9, 0, 2], "limit"):
        marked = Problem(TOWNS, candidates=[False, True, False, True], opening_cost=costs)
        assert marked.opening_cost.tolist() == ([2, 4] if costs == "limit" else [9, 2])


def test_existing_capacities_go_by_column_and_by_name():
    for problem in (
        Problem(TOWNS, existing=PLOTS.iloc[[2, 0]], existing_capacity="room"),
        matrix(existing=["yard", "mill"], existing_capacity="room"),
        matrix(existing=["yard", "mill"], existing_capacity={"mill": 6, "yard": 10}),
        matrix(existing=["yard", "mill"], existing_capacity=[10, 6]),
        graph(existing=["yard", "mill"], existing_capacity="room"),
        streets(existing=PLOTS.iloc[[2, 0]], existing_capacity="room"),
    ):
        assert problem.existing_capacity.tolist() == [10, 6]


def test_a_column_of_loads_among_the_distances_is_no_site():
    problem = MatrixProblem(MINUTES.assign(tonnes=TOWNS.tonnes), capacity=9, loads="tonnes")
    assert (problem.site_names, problem.loads.tolist()) == (tuple(PLOTS.index), [1, 1, 5, 5])


@pytest.mark.parametrize("form", FORMS)
def test_opening_nothing_can_be_best(form):
    problem = form(objective=MaxCover(1), opening_cost=100)
    result = pickle.loads(pickle.dumps(solve(problem)))
    assert (result.status, len(result.locations), result.value) == ("optimal", 0, 0)
    assert result.allocation.shape == (len(problem.weights), 0)
    assert set(result.assignment) == {-1}
    assert problem.is_feasible(result.locations)
    assert problem.evaluate([]) == 0
    assert "none is opened" in str(result)
    assert result._layer().records == []


@pytest.mark.parametrize("objective", [locbb.Weber(), locbb.Center(), MaxCover(1), SetCover(9)])
def test_existing_facilities_serve_when_every_site_is_struck_out(objective):
    standing = {"existing": [(0, 0), (10, 0)], "existing_capacity": 7, "min_distance": 50}
    result = solve(listed(objective=objective, p=(0, 2), **standing))
    assert (result.status, len(result.locations)) == ("optimal", 0)
    assert result.problem.is_feasible([], result.allocation)


def test_a_split_load_is_reported_by_its_shares():
    problem = listed(p=2, capacity=6, split=True)
    result = solve(problem)
    assert result.allocation.toarray() == pytest.approx(
        np.array([[3, 0], [2, 1], [0, 3], [0, 3]]) / 3
    )
    assert result.assignment.tolist() == [0, 0, 1, 1]
    table = result.to_geodataframe()
    assert table.points_served.tolist() == [2, 2]
    assert table.weight_served.tolist() == table.load.tolist() == pytest.approx([6, 4])
    assert result.to_dict()["allocation"][2] == [1, 1, pytest.approx(1 / 3)]
    assert "Several facilities share row 1 ('Elm')" in str(result)


def test_what_is_not_covered_is_not_served():
    free, tight = (solve(listed(objective=MaxCover(1), **more)) for more in ({}, {"capacity": 5}))
    assert free.assignment.tolist() == [0, 0, 0, 0]
    assert tight.assignment.tolist() == [0, -1, -1, -1]
    served = [r.to_geodataframe().loc[0, ["points_served", "weight_served"]] for r in (free, tight)]
    assert np.array(served).tolist() == [[2, 7], [1, 4]]
    backed = solve(listed(objective=MaxCover(5, times=2), p=2)).to_geodataframe()
    assert backed.weight_served.sum() == 7


def test_a_junction_with_a_load_is_served():
    line = {"edges": [(0, 1), (1, 2)], "lengths": [1, 1], "weights": [1, 0, 0]}
    result = solve(NetworkProblem(**line, p=2, candidates="nodes", capacity=2, loads=[2, 0, 2]))
    assert (result.allocation.sum(axis=1) == 1).all()
    assert result.assignment[0] != result.assignment[2]


def test_a_centre_along_edges_serves_a_junction_with_a_load():
    rules = {"objective": locbb.Center(), "p": 2, "capacity": 2, "loads": [1, 1, 2]}
    result = solve(NetworkProblem([(0, 1), (1, 2)], [4, 1], [1, 1, 0], **rules))
    assert result.bound <= result.value == pytest.approx(2)


def test_an_allocation_is_checked():
    problem, sites = matrix(p=2, capacity=7), ["mill", "yard"]
    near, far = np.eye(2)[[0, 0, 1, 1]], np.eye(2)[[0, 1, 1, 1]]
    assert [problem.evaluate(sites, shares) for shares in (near, far)] == [4, 28]
    assert problem.is_feasible(sites, far)
    for shares in (np.eye(2)[[0, 0, 0, 1]], near * [1, 0], (near + far) / 2, 2 * far - near):
        assert not problem.is_feasible(sites, shares)
    for shares, said in [(None, "give the allocation"), (near.T, "shape"), (near * NAN, "nan")]:
        with pytest.raises(InputError, match=said):
            problem.evaluate(sites, shares)
    assert matrix(p=2).evaluate(sites, near) == 4
    with pytest.raises(InputError, match="otherwise for row 'Elm'"):
        matrix(p=2).evaluate(sites, far)


def test_two_sizes_at_one_plot_are_told_apart():
    sizes = {"candidates": [(0, 0)] * 3, "opening_cost": [1, 5, 2], "capacity": [3, 20, 10]}
    problem = Problem(TOWNS, **sizes)
    result = solve(problem)
    assert (result.sites.tolist(), result.value) == ([2], 36)
    assert problem.evaluate(result.locations, result.allocation) == 36
    assert problem.evaluate(result.locations, result.allocation, sites=[1]) == 39
    assert not problem.is_feasible(result.locations, result.allocation, sites=[0])
    with pytest.raises(InputError, match="at a candidate"):
        problem.evaluate([(1, 1)], result.allocation)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("options", "said"),
    [
        (
            {"max_distance": 0.5, "p": 2},
            "of .*'Elm'.*'Yew'.* least max_distance that would do is 1",
        ),
        ({"max_distance": 2}, "least p that would do is 2. .* max_distance that would do is 6"),
        ({"capacity": 4}, "a capacity of 6 is missing. The least p that would do is 3"),
        ({"capacity": 3, "p": 3}, "load of .*'Ash'.* 4 against 3"),
        ({"objective": SetCover(0.5)}, "radius of .*'Elm'.* least radius that would do is 1"),
        ({"objective": SetCover(1, 0.8), "p": 1}, "least p .* is 2.* greatest share .* is 0.7"),
    ],
)
def test_infeasible_says_why_and_what_would_do(form, options, said):
    result = solve(form(**options))
    assert result.status == "infeasible"
    assert re.search(said, result.message), result.message


@pytest.mark.parametrize(
    ("problem", "said"),
    [
        (Problem(TOWNS, max_distance=2), "least p that would do is 2.* would do is 5.5"),
        (Problem(TOWNS, max_distance=2, region=locbb.Box((0, 0), (8, 1))), "of row 3 ..Yew"),
        (Problem(TOWNS, capacity=4), "6 is missing. The least p that would do is 3"),
        (Problem(TOWNS, opening_cost=1, min_distance=5), "largest clearance there is 4.5"),
        (NetworkProblem([(0, 1), (1, 2)], [4, 4], objective=SetCover(2), p=1), "is 2.* is 4"),
        (NetworkProblem([(0, 1)], [1], [1, 1, 1], opening_cost=1), "demand in node 2"),
    ],
)
def test_infeasible_is_explained_without_candidates(problem, said):
    result = solve(problem)
    assert result.status == "infeasible"
    assert re.search(said, result.message), result.message


def test_no_further_solve_is_begun_after_the_limits():
    message = solve(listed(capacity=4), time_limit=0).message
    assert "least p that would do" not in message


def test_a_frontier_over_p_keeps_the_other_rules():
    problem = listed(min_distance=0.5, protected=[(5, 0)])
    for options in ({}, {"executor": ThreadPoolExecutor(1)}):
        curve = pickle.loads(pickle.dumps(frontier(problem, p=[3, 1, 2], **options)))
        assert (curve.counts.tolist(), curve.distances) == ([1, 2, 3], None)
        assert [r.value for r in curve.results] == pytest.approx([34, 4, NAN], nan_ok=True)
    p, value, _, gain, status = str(curve).splitlines()[2].split()
    assert (p, value, gain, status) == ("2", "4", "30", "optimal")
    for bad in ({"p": 3}, {"p": []}, {"p": [0]}, {"p": [1], "distances": [1]}):
        with pytest.raises(InputError):
            frontier(problem, **bad)


def test_a_frontier_solves_no_more_once_nothing_is_gained():
    curve = frontier(Problem(TOWNS, objective=MaxCover(1)), p=range(1, 7))
    assert [r.value for r in curve.results] == [7] + [10] * 5
    assert [bool(r.stats.history) for r in curve.results] == [True, True, False, False, False, True]
    assert all(r.status == "optimal" and r.problem.is_feasible(r.locations) for r in curve.results)


def test_a_share_is_bound_anew_for_each_number():
    shops = {"objective": locbb.Huff([(5, 1)]), "candidates": PLOTS}
    curve = frontier(Problem(TOWNS, **shops), p=[1, 2, 3])
    alone = [solve(Problem(TOWNS, **shops, p=p)).value for p in (1, 2, 3)]
    assert [r.value for r in curve.results] == pytest.approx(alone)


def test_a_frontier_of_distances_keeps_costs_and_capacities():
    rules = {"opening_cost": "rent", "capacity": "room", "split": True, "protected": [(0, 1)]}
    curve = frontier(listed(**rules), [0, 2, 6, 20])
    alone = [solve(listed(**rules, min_distance=d)).value for d in curve.distances]
    assert [r.value for r in curve.results] == pytest.approx(alone, nan_ok=True)


@pytest.mark.parametrize("form", FORMS)
def test_every_result_can_be_drawn(form):
    from matplotlib.figure import Figure

    for options in (
        {"p": 2, "capacity": 6, "split": True},
        {"objective": MaxCover(1), "opening_cost": 100},
        {"capacity": 1},
    ):
        result = solve(form(**options))
        for kind in ("map", "history"):
            title = result.plot(Figure().add_subplot(), kind=kind).get_title("left")
            assert title.lower().startswith(result.status)
    ax = frontier(form(capacity=6), p=range(1, 4)).plot(Figure().add_subplot())
    assert "2 of 2" in ax.get_title("left")
