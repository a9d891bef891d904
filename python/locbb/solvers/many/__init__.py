"""Any number of facilities: heuristics for the locations, and bounds that prove how good they are.

These methods see a geometry only through `Prepare`, so they serve every kind of `NearestProblem`.
"""

from dataclasses import replace

import numpy as np

from locbb.instances.costs import SumCost
from locbb.instances.nearest import NearestInstance
from locbb.solvers.many import others
from locbb.solvers.many.campaign import Campaign, Prepare
from locbb.solvers.many.centre import is_centre, solve_centre
from locbb.solvers.many.coarse import group_size, solve_coarsely
from locbb.solvers.many.scene import WORK, Scene, distance_sum, rises
from locbb.solvers.many.sums import locate_and_allocate, solve_sum
from locbb.solvers.run import Outcome, Run

__all__ = ["rises", "solve_several"]


def solve_several(instance: NearestInstance, run: Run, prepare: Prepare) -> Outcome:
    """Solve by "auto", "alternate" or "local". The last needs an objective that `rises`."""
    campaign = Campaign(instance, run, prepare)
    cost, summed = instance.cost, rises(instance)
    counted = max(1, int(np.count_nonzero(cost.weights)))
    together = cost.together
    if instance.p > counted and not (together or campaign.separation):
        # No more facilities than points can be the nearest, so the rest stand with the first.
        outcome = solve_several(replace(instance, p=counted, cost=cost), run, prepare)
        rows = np.r_[:counted, np.zeros(instance.p - counted, int)]
        return replace(outcome, locations=None if (x := outcome.locations) is None else x[rows])

    campaign.bound = others.least_possible(instance)
    scene = Scene(campaign, cost if summed and isinstance(cost, SumCost) else distance_sum(cost))
    scene.share = 0.3 if run.method == "auto" else 1.0
    if not scene.find_pool():
        return campaign.outcome(run.method)
    if run.method == "local":
        locate_and_allocate(scene)
    elif run.method == "alternate":
        others.alternate_from(scene, 3, 20 * WORK)
    else:
        return campaign.outcome(_solve_auto(scene, summed))
    return campaign.outcome(run.method)


def _solve_auto(scene: Scene, summed: bool) -> str:
    """Run the stages that suit the objective, and name the method."""
    campaign, instance = scene.campaign, scene.campaign.instance
    method = "lagrangian" if summed else "covering"
    if summed and group_size(scene) > 1:
        solve_coarsely(scene)
    elif summed or is_centre(instance.cost):
        locate_and_allocate(scene, 1)
        if scene.members:
            (solve_sum if summed else solve_centre)(scene)
    if campaign.locations is None:
        method = "alternate"
        if instance.p > 3:
            others.bound_by_mean(campaign)
        others.alternate_from(scene, 1 if instance.p <= 3 else 12, 3 * WORK)
        others.bound_by_margin(campaign)
    if campaign.over or not (campaign.small or instance.p <= 3):
        return method
    # The search of all facilities together proves three, and sometimes a few more.
    few = instance.p * scene.pool.shape[1] <= 8
    if few or method == "alternate" or campaign.separation:
        work = WORK if campaign.locations is None else WORK / 4 if few else WORK / 20
        campaign.search(None if instance.p <= 3 else work)
    return "boxes" if campaign.run.closed(campaign.value, campaign.bound) else method
