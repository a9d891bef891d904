"""Conversions between reference systems, against pyproj applied to single points."""

import re

import numpy as np
import pyproj
import pytest
import shapely
from shapely import Polygon, box

from locbb import InputError
from locbb.geometry import crs

LOCAL = 'LOCAL_CS["Quarry grid",UNIT["metre",1]]'


def moved(points, source, target):
    way = pyproj.Transformer.from_crs(source, target, always_xy=True)
    return np.column_stack(way.transform(*np.transpose(points)))


@pytest.mark.parametrize(
    ("shape", "source", "target"),
    [
        (box(129, -26, 141, -20), 4326, 3577),
        (box(-12, 48, 9, 55), 4326, 27700),  # beyond the area of the datum's shift
        (Polygon([(-40, -50), (40, 50), (40, -50)]), 4326, 3857),
        (box(2e6, 4.9e6, 2.6e6, 5.3e6), 2193, 4326),
        (box(2e6, 4.9e6, 2.6e6, 5.3e6) - box(2.1e6, 5e6, 2.5e6, 5.2e6), 2193, 4326),
        (box(-6e5, -6e5, 6e5, 6e5), 3413, 4326),
        (box(-6e5, -6e5, 6e5, 6e5), 3031, 4326),
        (box(-6e5, -6e5, 6e5, 6e5), 3031, 4807),
        (box(-6e5, -6e5, 6e5, 6e5) - box(-1e5, -2e5, 3e5, 1e5), 3413, 4326),
        (box(-6e5, -6e5, 6e5, 6e5) - box(-7e5, 1e5, 3e5, 2e5), 3413, 4326),
        (box(0, 0, 6e5, 6e5), 3413, 4326),
        (box(-6e5, 0, 6e5, 6e5), 3031, 4326),
        (box(-6e5, -6e5, 6e5, 6e5) - box(0, 0, 7e5, 7e5), 3413, 4326),
        (box(-180, 80, 180, 90), 4326, 3413),
        (box(-180, -80, 180, -70), 4326, 3031),
        (box(175, -45, 180, -40) | box(-180, -45, -175, -40), 4326, 2193),
        (box(-20037508, -8e6, 20037508, 8e6), 3857, 4326),
        (box(-180, -80, 180, 80), 4326, 3857),
        (box(-180, -90, 180, 90), 4326, 4269),
        (Polygon(box(5, 48, 12, 52).exterior, [[(8, 48), (9, 49), (7, 49)]]), 4326, 3035),
    ],
)
def test_a_converted_polygon_covers_the_same_ground(shape, source, target):
    image = crs.convert_shape("region", shape, source, target)
    assert image.is_valid
    lower, upper = np.reshape(shape.bounds, (2, 2))
    probes = lower + (upper - lower) * np.random.default_rng(0).uniform(-0.2, 1.2, (4000, 2))
    if source in (4326, 3857):
        probes = probes[(np.abs(probes) < ((180, 90) if source == 4326 else 2e7)).all(axis=1)]
    inside = shapely.contains_xy(shape, *probes.T)
    assert (shapely.contains_xy(image, *moved(probes, source, target).T) == inside).all()
    assert inside.any()


def test_no_slit_is_left_where_the_ends_of_the_map_meet():
    cap = crs.convert_shape("exclude", box(-180, 80, 180, 90), 4326, 3413)
    assert cap.boundary.distance(shapely.Point(0, 0)) > 1e6
    cap = crs.convert_shape("exclude", box(-6e5, -6e5, 6e5, 6e5), 3413, 4326)
    assert cap.covers(box(-180, 86, 180, 90))


def test_lines_and_points_are_converted_too():
    line = crs.convert_shape("region", shapely.LineString([(2e6, 5e6), (2.6e6, 5e6)]), 2193, 4326)
    assert line.length < 10
    assert line.distance(shapely.Point(moved([(2.4e6, 5e6)], 2193, 4326)[0])) < 1e-5
    point = crs.convert_shape("region", shapely.Point(2e6, 5e6), 2193, 4326)
    assert np.array(point.coords) == pytest.approx(moved([(2e6, 5e6)], 2193, 4326))


@pytest.mark.parametrize(
    ("shape", "source", "target", "words"),
    [
        (box(0, 0, 1, 1), LOCAL, 27700, "Quarry grid.*EPSG:27700"),
        (box(0, 0, 1, 1), "EPSG:999999", 27700, "EPSG:999999"),
        (box(2e6, 4.9e6, 2.6e6, 5.3e6), 2193, 3857, "edge of the map of EPSG:3857"),
        (box(-175, -60, -160, -45), 4326, 3035, "EPSG:3035"),  # it holds the antipode
        (box(5e5, 1e5, 6e5, 2e5), 4326, 27700, "outside.*EPSG:27700"),
    ],
)
def test_what_cannot_be_converted_is_refused_by_name(shape, source, target, words):
    with pytest.raises(InputError, match=words):
        crs.convert_shape("region", shape, source, target)


@pytest.mark.parametrize(
    ("system", "places", "words"),
    [
        (4087, [(20, 65), (21, 65)], "13[56]% too long"),
        (3857, [(0, 60)], "Web Mercator.*100% too long"),
        (3395, [(100, 15)], "Mercator"),
        (3832, [(170, -20)], "Mercator"),
        ("+proj=merc +ellps=intl +towgs84=1,2,3", [(0, 45)], "Mercator"),
        ("+proj=merc +units=ft", [(0, 45)], "Mercator"),
        (6933, [(20, 65)], "not true"),
        ("ESRI:54009", [(140, 40)], "not true"),
        (32631, [(30, 20)], "not true"),
        (3857, [(103.8, 1.3)], None),
        (27700, [(-8, 57), (1.7, 52)], None),
        (2227, [(-122, 37.5)], None),
        (27572, [(-4, 48), (9, 42)], None),
        (3035, [(-16, 28), (33, 35), (25, 71), (10, 50)], None),
        (3034, [(-9, 38), (10, 50), (25, 70)], None),
        (5070, [(-124, 48), (-81, 25)], None),
        (3577, [(142, -11), (147, -43)], None),
        (3347, [(-79, 43), (-114, 62), (-68, 64)], None),
        ("ESRI:102022", [(18, -34), (32, 0), (10, 36)], None),
        (3413, [(0, 90), (-45, 61)], None),
        (2193, [(174, -41), (-176.5, -44)], None),
        (4326, [(20, 65)], None),
    ],
)
def test_lengths_are_doubted_by_their_measured_scale(system, places, words):
    doubt = crs.length_doubt(system, moved(places, 4326, system))
    assert doubt is None if words is None else re.search(words, doubt)


def test_only_angles_in_other_units_are_made_degrees():
    points = np.array([(10.0, 38), (10, 40)])
    degrees, system = crs.in_degrees(points, pyproj.CRS(4816))
    assert system == crs.WGS84
    assert degrees == pytest.approx(points * 0.9 + (2.337, 0), abs=0.01)
    radians = pyproj.CRS(
        'GEOGCS["r",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
        'PRIMEM["Greenwich",0],UNIT["radian",1]]'
    )
    assert crs.in_degrees(np.radians(points), radians)[0] == pytest.approx(points)
    assert crs.reproject("points", points, 4326, radians) == pytest.approx(np.radians(points))
    for system in (None, crs.WGS84, pyproj.CRS(4269), pyproj.CRS(27572), pyproj.CRS(LOCAL)):
        assert crs.in_degrees(points, system)[0] is points
        assert crs.length_doubt(system, points[:0]) is None
