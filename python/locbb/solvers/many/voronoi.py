"""The method of Kalczynski and Drezner: the best Voronoi points by a binary program, polished."""

import numpy as np

from locbb.checks import Floats, Ints
from locbb.instances.costs import SumCost
from locbb.instances.points import PointInstance
from locbb.solvers.exact.search import prepare_points
from locbb.solvers.many.campaign import Campaign
from locbb.solvers.many.centre import is_centre
from locbb.solvers.many.lagrange import Prices
from locbb.solvers.many.pockets import voronoi_points
from locbb.solvers.many.programs import cheapest, covering
from locbb.solvers.many.scene import WORK, Scene, distance_sum, distinct, point_costs
from locbb.solvers.many.sums import breed, locate_and_allocate, shortlist, tune
from locbb.solvers.run import Outcome, Run

_MOST_PAIRS = 4_000_000
"""With more pairs of a point and a candidate than this, the swap search's choice has to do."""


def solve_voronoi(instance: PointInstance, run: Run) -> Outcome:
    """Solve a planar Euclidean p-centre, or a sum of rising costs. This proves no bound."""
    return polish(choose_voronoi_points(instance, run))


def polish(campaign: Campaign) -> Outcome:
    """Let the chosen places move."""
    if campaign.locations is not None and not campaign.over:
        if isinstance(cost := campaign.instance.cost, SumCost):
            scene = Scene(campaign, cost)
            scene.members = [scene.descend(campaign.locations, 5 * WORK)]
            # Without a pool or children, this only hands points over where that pays.
            campaign.offer(scene.evolve(scene.pool, 1, 0, WORK))
        campaign.mend(campaign.locations)
    return campaign.outcome("voronoi")


def choose_voronoi_points(instance: PointInstance, run: Run) -> Campaign:
    """The best choice among the feasible Voronoi points."""
    campaign, cost = Campaign(instance, run, prepare_points), instance.cost
    scene = Scene(campaign, cost if isinstance(cost, SumCost) else distance_sum(cost), roam=False)
    scene.share = 0.9
    if scene.take_pool(voronoi_points(instance)):
        locate_and_allocate(scene, 1)
    if scene.members:
        breed(scene, scene.pool, 8, 10 * instance.p, WORK)
        (_choose_for_centre if is_centre(cost) else _choose_for_sum)(scene, instance)
    return campaign


def _choose_for_sum(scene: Scene, instance: PointInstance) -> None:
    """Prices first rule out most places: any choice that uses one costs more than the
    best known."""
    campaign, cost = scene.campaign, scene.cost
    prices = Prices(scene, scene.members[0])
    tune(prices, 1e-6, 10 * WORK)
    breed(scene, shortlist(prices), 16, 100 * instance.p, WORK)
    gap = max(0.0, campaign.value - prices.estimate) + 1e-9 * instance.scale
    places = distinct(scene.members[0], prices.promising(gap))
    if campaign.over or len(places) * len(prices.prices) > _MOST_PAIRS:
        return
    costs = np.array([point_costs(cost, d) for d in instance.from_locations(places)])
    standing = np.full(costs.shape[1], np.inf)
    if instance.standing is not None:
        standing = point_costs(cost, instance.standing)
    _, first, second, _ = scene.survey(scene.members[0])
    levels, clashes = [first, prices.prices, second], _clashes(campaign, instance, places)
    for chosen in cheapest(scene, costs, standing, levels, clashes):
        _offer(campaign, places, chosen)


def _choose_for_centre(scene: Scene, instance: PointInstance) -> None:
    """Bisect for the least limit within which p of the places cover all points."""
    campaign, places, cost = scene.campaign, scene.pool, scene.cost
    if len(places) * len(cost.weights) > _MOST_PAIRS:
        return
    costs = np.array([point_costs(cost, d) for d in instance.from_locations(places)])
    standing = point_costs(cost, np.inf if instance.standing is None else instance.standing)
    limits, clashes = (
        np.unique(np.r_[costs.ravel(), standing]),
        _clashes(campaign, instance, places),
    )
    while len(limits := limits[limits < campaign.value]) and not campaign.over:
        limit = limits[len(limits) // 2]
        needy = standing > limit
        sets = [np.flatnonzero(row[needy] <= limit) for row in costs]
        _offer(campaign, places, covering(scene, sets, int(needy.sum()), clashes)[1])
        limits = limits if campaign.value <= limit else limits[limits > limit]
        limits = limits[limits != limit]


def _clashes(campaign: Campaign, instance: PointInstance, places: Floats) -> Ints | None:
    """The pairs of `places` that are too close together, if facilities keep a separation."""
    from scipy.spatial import KDTree

    if not campaign.separation:
        return None
    reach = max(0.0, campaign.separation - instance.leeway / 2)
    return KDTree(places).query_pairs(reach, output_type="ndarray")


def _offer(campaign: Campaign, places: Floats, chosen: list[int] | None) -> None:
    """Facilities that are not needed stand with others."""
    found = None if chosen is None else places[np.resize(chosen or [0], campaign.instance.p)]
    campaign.offer(found)
