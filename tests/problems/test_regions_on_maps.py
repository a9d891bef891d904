"""Regions in other reference systems than the points, across ±180° and round a pole."""

import warnings

import numpy as np
import pandas
import pyproj
import pytest
import shapely
from geopandas import GeoDataFrame, GeoSeries
from shapely import Point, Polygon, box
from shapely.geometry import mapping

from locbb import Box, InputError, LinkedProblem, Problem, UnsupportedError, solve
from locbb.errors import InputWarning

pytestmark = pytest.mark.filterwarnings("error::locbb.errors.InputWarning")

KM_A_DEGREE = 6371.0088 * np.pi / 180
LONDON = GeoSeries(shapely.points([(530000, 180000), (530800, 181500)]), crs=27700)
AROUND_LONDON = box(-1, 51, 1, 52)


def layer(shape, crs):
    return GeoSeries([shape], crs=crs)


def apart(pair, crs=None, **options):
    """The value for weights 3 and 1: the pair's distance, if the first may hold the facility."""
    points = pair if crs is None else GeoSeries(shapely.points(pair), crs=crs)
    result = solve(Problem(points, [3, 1], **options))
    assert result.status == "optimal"
    return result.value


def test_a_parallel_stays_a_parallel():
    state = layer(box(129, -26, 141, -20), 4326)
    for latitude, where in [
        (-26.05, {"region": state}),
        (-25.95, {"region": "anywhere", "exclude": state}),
    ]:
        point, border = GeoSeries([Point(135, latitude), Point(135, -26)], crs=4326).to_crs(3577)
        value = solve(Problem(layer(point, 3577), **where)).value
        assert value == pytest.approx(point.distance(border), rel=1e-4)


def test_a_region_may_cross_the_antimeridian_or_hold_a_pole():
    chatham = layer(box(2e6, 4.9e6, 2.6e6, 5.3e6), 2193)
    pair = [(179.5, -44), (-176.5, -44)]
    assert apart(pair, 4326, region=chatham) == pytest.approx(319.917, abs=1e-3)
    assert apart(pair, metric="sphere", region=chatham) == pytest.approx(319.917, abs=1e-3)
    arctic = layer(box(-6e5, -6e5, 6e5, 6e5), 3413)
    assert apart([(0, 88), (180, 87)], 4326, region=arctic) == pytest.approx(5 * KM_A_DEGREE)


@pytest.mark.parametrize("place", [(0, 90), (180, 89), (-45, 88)])
def test_an_excluded_cap_has_no_seam_to_stand_on(place):
    cap = layer(Point(0, 0).buffer(5e5, quad_segs=64), 3413)
    rim = pyproj.Transformer.from_crs(3413, 4326, always_xy=True).transform(5e5, 0)[1]
    result = solve(Problem([place], metric="sphere", exclude=cap), rtol=1e-3)
    assert result.value == pytest.approx((place[1] - rim) * KM_A_DEGREE, rel=2e-3)


@pytest.mark.parametrize("crs", [27700, 32630, 3035, 3857])
def test_a_region_may_be_larger_than_the_points_map(crs):
    pair, world = LONDON.to_crs(crs), layer(box(-180, -90, 180, 90), 4326)
    with warnings.catch_warnings(action="ignore"):  # that Mercator's lengths are not true
        result = solve(Problem(pair, [3, 1], region=world))
    assert result.value == pytest.approx(pair[0].distance(pair[1]))
    assert "cannot show all of region" in str(result)


def test_neighbours_leave_no_slit_between_them():
    tiles = GeoSeries([box(129, -26, 141, -20), box(129, -30, 136, -26)], crs=4326)
    point = layer(Point(133, -26), 4326).to_crs(3577)
    assert solve(Problem(point, region="anywhere", exclude=tiles)).value > 2.9e5


def test_an_edge_that_goes_the_long_way_is_doubted():
    pair, ring = [(179, 0), (-179, 0)], [(170, -5), (-170, -5), (-170, 5), (170, 5)]
    for name in ("region", "exclude"):
        with pytest.warns(InputWarning, match="long way.*190 for -170"):
            problem = Problem(pair, metric="sphere", **{name: ring})
        assert "long way" in str(solve(problem))
    advised = [(x % 360, y) for x, y in ring]
    assert apart(pair, metric="sphere", region=advised) == pytest.approx(2 * KM_A_DEGREE)
    Problem([(0, 0), (50, 1)], metric="sphere", region=ring)  # the points show what is meant
    Problem(pair, metric="sphere", exclude=[box(-180, 60, 180, 90), Box((-170, 0), (170, 5))])


def test_a_ring_that_is_valid_only_the_short_way_is_read_so():
    ring = [(170, -5), (178, -9), (-170, -2), (-175, 8), (175, 3), (172, 9)]
    assert not Polygon(ring).is_valid
    value = apart([(179, 0), (-179, 0)], metric="sphere", region=ring)
    assert value == pytest.approx(2 * KM_A_DEGREE)


def test_every_container_is_read_in_its_own_system():
    european = layer(AROUND_LONDON, 4326).to_crs(3035)
    named = {"crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3035"}}}
    feature = {"type": "Feature", "geometry": mapping(european[0])}
    for region in [
        mapping(AROUND_LONDON),
        layer(AROUND_LONDON, 4326).__geo_interface__,
        mapping(box(5e5, 1e5, 6e5, 2e5)),
        mapping(european[0]) | named,
        {"type": "FeatureCollection", "features": [feature]} | named,
        pandas.DataFrame({"a": [1]}).join(GeoDataFrame(geometry=european)),
        european.array,
        [european, layer(box(5, 5, 6, 6), 4326)],
    ]:
        assert apart(LONDON, region=region) == pytest.approx(1700)
    with pytest.raises(InputError, match=r"region.*999999"):
        Problem(LONDON, region=feature | {"crs": {"properties": {"name": "EPSG:999999"}}})


def test_degrees_that_cannot_be_converted_are_not_taken_for_metres():
    for region in (AROUND_LONDON, Box((-1, 51), (1, 52))):
        with pytest.warns(InputWarning, match="looks like degrees.*EPSG:27700"):
            Problem(LONDON, region=region)
    bare = shapely.get_coordinates(LONDON)
    with pytest.warns(InputWarning, match="looks like degrees"):
        Problem(bare, region=mapping(AROUND_LONDON))
    with pytest.raises(InputError, match="no CRS"):
        Problem(bare, region=layer(AROUND_LONDON, 4326))


def test_a_system_without_a_way_to_the_other_is_named():
    local = layer(Point(5, 5), 'LOCAL_CS["Quarry grid",UNIT["metre",1]]')
    for name, value in [("existing", local), ("region", local.buffer(1))]:
        with pytest.raises(InputError, match=f"{name}.*Quarry grid"):
            Problem(LONDON, **{name: value})


def test_angles_in_grads_are_measured_as_such():
    assert apart([(10, 38), (10, 40)], 4816) == pytest.approx(1.8 * KM_A_DEGREE, abs=0.01)
    assert "converted to degrees" in str(solve(Problem(layer(Point(10, 38), 4816))))


@pytest.mark.parametrize("crs", [4087, 3395, 3857])
def test_a_projection_that_stretches_is_doubted(crs):
    pair = GeoSeries([Point(20, 65), Point(21, 65)], crs=4326).to_crs(crs)
    with pytest.warns(InputWarning, match=f"EPSG:{crs}.* not true"):
        Problem(pair)


def test_a_hole_may_touch_an_edge_that_bends():
    region = layer(Polygon(box(5, 48, 12, 52).exterior, [[(8, 48), (9, 49), (7, 49)]]), 4326)
    pair = [(4100000, 3000000), (4103000, 3004000)]
    assert apart(pair, 3035, region=region) == pytest.approx(5000)


def test_what_a_repair_leaves_beside_an_exclusion_is_dropped():
    repaired = shapely.make_valid(Polygon([(0, 0), (6, 0), (9, 0), (6, 0), (6, 6), (0, 6)]))
    result = solve(Problem([(2, 3)], region="anywhere", exclude=repaired))
    assert (result.value, "without area" in str(result)) == (pytest.approx(2), True)
    with pytest.warns(InputWarning, match="without area"):
        Problem([(2, 3)], exclude=[box(0, 0, 1, 1), Point(2, 3)])


def test_linked_facilities_take_a_region_that_conversion_bends_a_little():
    result = solve(LinkedProblem(LONDON, [[3, 1]], region=mapping(AROUND_LONDON)))
    assert (result.value, "convex hull" in str(result)) == (pytest.approx(1700), True)
    with pytest.raises(UnsupportedError, match="not convex in the CRS of the points"):
        LinkedProblem(LONDON, [[3, 1]], region=layer(box(-9, 50, 9, 55), 4326))
