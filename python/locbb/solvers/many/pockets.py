"""A point in every pocket of the feasible set, from the geometry of the protected circles."""

from typing import Any

import numpy as np

from locbb.checks import Floats
from locbb.instances.points import PointInstance


def voronoi_points(instance: PointInstance) -> Floats:
    """The feasible ones among the protected points' Voronoi vertices, the crossings of Voronoi
    edges with the region's boundary, and its corners.

    With one distance, the clearest point of each pocket is among these. With a distance for each
    point it need not be, so the circles' crossings of each other and of the boundary join them.
    """
    import shapely
    from scipy.spatial import KDTree

    area, leeway = instance.area, instance.leeway / 2
    edges = np.vstack([np.stack([ring, np.roll(ring, -1, axis=0)], 1) for ring in area.rings()])
    centres, radii = instance.protected - area.origin, instance.radii
    vertices, ridges = _diagram(centres if len(centres) else instance.points - area.origin, edges)
    boundary = np.asarray(shapely.linestrings(edges))
    ridge, edge = shapely.STRtree(boundary).query(ridges, "intersects")
    crossings = shapely.get_coordinates(shapely.intersection(ridges[ridge], boundary[edge]))
    found = [vertices, crossings, edges[:, 0]]
    if len(radii) and np.ptp(radii) > 0:
        found += [_circle_crossings(centres, radii), *_edge_crossings(centres, radii, edges)]
    places = np.vstack(found)
    blocked = KDTree(places).query_ball_point(
        centres[radii > leeway], radii[radii > leeway] - leeway
    )
    places = np.delete(places, np.concatenate([[], *blocked]).astype(int), axis=0)
    places = places[shapely.dwithin(area.shape, shapely.points(places), leeway)]
    repeats = KDTree(places).query_pairs(leeway, output_type="ndarray")[:, 1]
    return np.asarray(np.delete(places, repeats, axis=0) + area.origin)


def _diagram(sites: Floats, edges: Floats) -> tuple[Floats, Any]:
    """The Voronoi vertices, and the edges as shapely lines, wherever the region may be."""
    import shapely
    from scipy.spatial import Voronoi

    everything = np.vstack([sites, edges[:, 0]])
    middle, size = everything.mean(axis=0), np.ptp(everything, axis=0).max() or 1.0
    # Four sentinels close all cells, even of collinear sites, and are nearest to no feasible place.
    sentinels = 4.0 * np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])
    diagram = Voronoi(np.vstack([np.unique((sites - middle) / size, axis=0), sentinels]))
    vertices, ends = diagram.vertices * size + middle, np.array(diagram.ridge_vertices)
    return vertices, shapely.linestrings(vertices[ends[(ends >= 0).all(axis=1)]])


def _circle_crossings(centres: Floats, radii: Floats) -> Floats:
    """Where two circles meet, or come nearest if they just miss."""
    from scipy.spatial import KDTree

    i, j = KDTree(centres).query_pairs(2 * radii.max(), output_type="ndarray").T
    gaps = np.linalg.norm(centres[j] - centres[i], axis=1)
    meet = (gaps <= (radii[i] + radii[j]) * (1 + 1e-12)) & (gaps > np.abs(radii[i] - radii[j]))
    i, j, gaps = i[meet], j[meet], gaps[meet]
    units = (centres[j] - centres[i]) / gaps[:, None]
    along = (gaps**2 + radii[i] ** 2 - radii[j] ** 2) / (2 * gaps)
    across = np.sqrt(np.maximum(radii[i] ** 2 - along**2, 0))[:, None] * units[:, ::-1] * (-1, 1)
    feet = centres[i] + along[:, None] * units
    return np.vstack([feet + across, feet - across])


def _edge_crossings(centres: Floats, radii: Floats, edges: Floats) -> list[Floats]:
    """Where the circles meet each edge."""
    found = []
    for start, end in edges[(edges[:, 0] != edges[:, 1]).any(axis=1)]:
        length = np.linalg.norm(end - start)
        unit, offsets = (end - start) / length, centres - start
        along, room = offsets @ unit, radii**2 - (offsets @ (unit[::-1] * (-1, 1))) ** 2
        steps = (along[room >= 0] + np.sqrt(room[room >= 0]) * [[-1], [1]]).ravel()
        found.append(start + steps[(steps >= 0) & (steps <= length), None] * unit)
    return found
