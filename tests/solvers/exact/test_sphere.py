"""Great-circle distances: the awkward places of the globe, and dense samples of all of it."""

import geopandas
import mpmath
import numpy as np
import pytest
import shapely

import locbb
from locbb import Box, InputError, Problem, solve
from tests.cases.points import Case, catalogue, distances

RADIUS = 6371.0088
DEGREE = RADIUS * np.pi / 180
CROSS = np.array([(179, 0), (-179, 0), (180, 1), (180, -1)])
TOWNS = [(2.35, 48.86), (13.40, 52.52), (12.50, 41.90), (-3.70, 40.42)]


def on_globe(points, weights=None, **options):
    """The proven optimum, which must be feasible."""
    problem = Problem(points, weights, metric="sphere", **options)
    result = solve(problem, node_limit=200_000)
    assert result.status == "optimal"
    assert problem.is_feasible(result.locations)
    return result


def apart(a, b):
    return distances("sphere", [a], [b]).item()


def exact_distance(origin, other):
    with mpmath.workdps(50):
        (x1, y1), (x2, y2) = ([mpmath.radians(x) for x in point] for point in (origin, other))
        cosine = mpmath.sin(y1) * mpmath.sin(y2)
        cosine += mpmath.cos(y1) * mpmath.cos(y2) * mpmath.cos(x1 - x2)
        return float(RADIUS * mpmath.acos(cosine))


def spiral(count):
    """Points that cover the globe evenly."""
    turns = np.arange(count) + 0.5
    return np.c_[turns * 137.50776405 % 360 - 180, np.degrees(np.arcsin(2 * turns / count - 1))]


def test_geographic_input_gets_great_circles_and_says_so(tmp_path):
    file = tmp_path / "towns.csv"
    file.write_text("lat,lon\n" + "".join(f"{lat},{lon}\n" for lon, lat in TOWNS))
    frame = geopandas.GeoDataFrame(geometry=shapely.points(TOWNS), crs=4326)
    for points in (locbb.read_points(file), frame):
        result = solve(Problem(points))
        assert result.value == pytest.approx(distances("sphere", TOWNS, result.locations).sum())
        assert "great-circle km" in str(result)


@pytest.mark.parametrize("method", ["boxes", "triangles"])
@pytest.mark.parametrize(
    ("points", "centre"),
    [
        (CROSS, (180, 0)),
        ([(179, 0), (181, 0), (180, 1), (180, -1)], (180, 0)),
        ([(359, 0), (1, 0), (0, 1), (360, -1)], (0, 0)),
        ([(0, 89), (90, 89), (180, 89), (-90, 89)], (0, 90)),
        ([(10, -89), (100, -89), (190, -89), (280, -89)], (0, -90)),
    ],
)
def test_seams_and_poles_are_ordinary_places(points, centre, method):
    result = solve(Problem(points, metric="sphere"), method=method)
    assert result.status == "optimal"
    assert result.value == pytest.approx(444.7803, abs=1e-4)
    assert apart(result.locations[0], centre) < 0.1


def test_longitudes_come_back_as_they_were_given():
    assert on_globe([(350, 5), (340, 0), (345, -9)]).locations[0, 0] > 180
    assert on_globe([(-10, 5), (-20, 0), (-15, -9)]).locations[0, 0] < 0


@pytest.mark.parametrize("point", [(30, 40), (0, 90), (180, 0), (0, 0)])
def test_the_farthest_place_is_the_antipode(point):
    result = on_globe([point], [-1])
    assert result.value == pytest.approx(-180 * DEGREE)


def test_antipodes_make_every_place_a_median_and_their_equator_the_centre():
    ends = [(30, 40), (-150, -40)]
    assert on_globe(ends, [1, 1.5]).value == pytest.approx(180 * DEGREE)
    assert on_globe(ends).value == pytest.approx(180 * DEGREE)
    assert on_globe(ends, region=Box((0, 0), (90, 10))).value == pytest.approx(180 * DEGREE)
    assert on_globe([(30.1, 40), (-149.9, -39.999)]).value == pytest.approx(179.999 * DEGREE)
    assert on_globe(ends, objective=locbb.Center()).value == pytest.approx(90 * DEGREE)


def test_the_emptiest_place_of_an_octahedron_is_over_a_face():
    corners = [(0, 0), (90, 0), (180, 0), (-90, 0), (0, 90), (0, -90)]
    result = on_globe(corners, objective=locbb.Maximin())
    assert result.value == pytest.approx(RADIUS * np.arccos(3**-0.5))
    assert on_globe(corners).value == pytest.approx(540 * DEGREE)


@pytest.mark.parametrize("origin", [(7.6, 51.9), (180, -33), (359.99, 0), (20, 89.9)])
@pytest.mark.parametrize("step", [1e-3, 1e-6, 1e-9, 180 - 1e-7])
def test_short_and_long_distances_keep_their_precision(origin, step):
    other = (origin[0] - step, origin[1] - step if step < 1 else -origin[1])
    exact = exact_distance(origin, other)
    assert Problem([origin], metric="sphere").evaluate([other]) == pytest.approx(
        exact, rel=1e-12, abs=0
    )


@pytest.mark.parametrize("metres", [1000, 10, 1])
@pytest.mark.parametrize("objective", [locbb.Weber(), locbb.Center()])
def test_a_yard_is_proven_and_agrees_with_the_plane(objective, metres):
    flat = np.random.default_rng(0).random((12, 2)) * metres / 1000
    points = (151.2, -33.9) + flat / DEGREE / (np.cos(np.radians(33.9)), 1)
    planar = solve(Problem(flat, objective=objective))
    assert on_globe(points, objective=objective).value == pytest.approx(planar.value, rel=2e-4)


@pytest.mark.parametrize("origin", [(7.6, 51.9), (359.9, -33), (20, 89.9)])
@pytest.mark.parametrize("degrees", [1e-8, 1e-4, 0.1])
def test_a_bound_without_tolerance_is_below_the_exact_optimum(origin, degrees):
    points = origin + np.random.default_rng(0).random((4, 2)) * degrees
    problem = Problem(points, [4, 1, 1, 1], metric="sphere")  # the heavy point is the optimum
    exact = sum(exact_distance(points[0], point) for point in points[1:])
    assert exact - 1e-8 < solve(problem, rtol=0, atol=0).stats.history[-2].bound <= exact


@pytest.mark.parametrize("objective", [locbb.Weber(), locbb.Center(), locbb.MaxCover(3000)])
def test_keeping_to_the_hull_loses_nothing_of_the_whole_globe(objective):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        latitudes = rng.uniform(-80, 80) + rng.uniform(-5, 5, 3)
        points = np.c_[rng.uniform(0, rng.choice([30, 175]), 3) - 100, latitudes]
        free, whole = (
            on_globe(points, objective=objective, region=region)
            for region in (None, Box((-180, -90), (180, 90)))
        )
        assert free.value == pytest.approx(whole.value, rel=2e-6)


SEAM = {
    "beyond 180": shapely.box(170, -5, 190, 5),
    "below -180": shapely.box(-190, -5, -170, 5),
    "cut in two": shapely.box(170, -5, 180, 5) | shapely.box(-180, -5, -170, 5),
}


@pytest.mark.parametrize("shape", SEAM)
@pytest.mark.parametrize("point", [(-160, 0), (200, 0), (160, 0)])
def test_a_region_may_cross_the_antimeridian(shape, point):
    result = on_globe([point], region=SEAM[shape])
    assert result.value == pytest.approx(10 * DEGREE)
    for longitude in (-175, 185, 175, 180, -180):
        assert result.problem.is_feasible([(longitude, 0)])
    assert not result.problem.is_feasible([(0, 0)])


@pytest.mark.parametrize("shape", SEAM)
@pytest.mark.parametrize("region", [None, Box((160, -20), (200, 20)), Box((0, -20), (180, 20))])
@pytest.mark.parametrize("point", [(180, 1), (-180, 1), (181, 1)])
def test_an_exclusion_leaves_no_crack_at_the_antimeridian(shape, region, point):
    result = on_globe([point], region=region, exclude=SEAM[shape])
    assert result.value == pytest.approx(4 * DEGREE, rel=0.04)
    assert not result.problem.is_feasible([(180, 0)])


def test_an_excluded_cap_takes_its_pole():
    result = on_globe([(40, 90)], exclude=shapely.box(-180, 80, 180, 90))
    assert result.value == pytest.approx(10 * DEGREE)
    assert not result.problem.is_feasible([(0, 90)])


def test_every_longitude_names_the_pole():
    result = on_globe([(-150, 80)], region=Box((20, 70), (40, 90)))
    assert result.value == pytest.approx(10 * DEGREE)
    assert result.problem.is_feasible([(-150, 90)])


def test_edges_are_straight_in_degrees():
    """A great circle between the region's upper corners would pass over the point."""
    result = on_globe([(0, 65)], region=[(-60, 0), (60, 0), (60, 60), (-60, 60)])
    assert result.value == pytest.approx(5 * DEGREE)


def test_distances_between_places_hold_across_the_seam_and_the_pole():
    assert on_globe([(180, 0)], min_distance=100).value == pytest.approx(100)
    assert on_globe([(0, 90), (77, 80)], [2, 1], min_distance=[100, 0]).value == pytest.approx(
        100 + 10 * DEGREE
    )
    ends = [(179.5, 0), (-179.5, 0)]
    assert on_globe(ends, [1, 2], p=2, separation=1.5 * DEGREE).value == pytest.approx(DEGREE / 2)
    assert on_globe([*ends, (0, 0)], existing=[(180, 0)]).value == pytest.approx(DEGREE)


def test_no_place_is_far_from_three_points_around_a_meridian():
    result = solve(Problem([(0, 90), (0, -30), (180, -30)], metric="sphere", min_distance=11_000))
    assert result.status == "infeasible"
    assert "1.001e+04" in result.message


@pytest.mark.parametrize("name", ["points", "existing", "protected", "region", "exclude"])
def test_a_latitude_beyond_90_suggests_swapped_columns(name):
    swapped = [(40, -74), (34, -118), (47, -122)]
    with pytest.raises(InputError, match=f"{name} has latitude.*swapped"):
        Problem(**{"points": TOWNS, name: swapped}, metric="sphere")


@pytest.mark.parametrize(
    "name", ["weber", "nuisance", "maxcover", "huff", "center", "maximin", "median", "wave"]
)
def test_no_sample_of_the_whole_globe_is_better(name):
    rng = np.random.default_rng(len(name))
    points, rivals = np.split(spiral(5000)[rng.choice(5000, 17)], [15])
    objective, formula, signed = catalogue(rng, 15, 9000, "sphere", points, rivals)[name]
    weights = rng.uniform(-1 if signed else 0.2, 2, 15)
    result = on_globe(points, weights, objective=objective, min_distance=300)
    d = distances("sphere", points, spiral(30_000)[:, None])
    sign = 1 if objective.sense == "min" else -1
    assert sign * result.bound <= (sign * formula(d[d.min(axis=(1, 2)) >= 300], weights)).min()
    assert result.value == pytest.approx(
        formula(distances("sphere", points, result.locations), weights)
    )


def test_two_facilities_beat_every_pair_of_samples():
    points = spiral(999)[np.random.default_rng(0).choice(999, 12)]
    d = distances("sphere", points, np.r_[spiral(500), points])
    assert on_globe(points, p=2).value <= np.minimum(d[:, None], d).sum(-1).min() * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_random_regions_and_rules_agree_with_samples(seed):
    case = Case(seed, metric="sphere", p=1)
    case.check(solve(case.problem, node_limit=20_000))
