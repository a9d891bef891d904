"""What each objective asks of a formulation."""

from functools import partial
from typing import Any

import numpy as np

from locbb.checks import Floats, Ints
from locbb.instances.costs import CoverCost, SumCost
from locbb.instances.listed import ListedInstance
from locbb.solvers.many.program.formulation import Formulation
from locbb.solvers.many.program.pairs import Pairs, Price, gather, joined, usable


def formulate_sum(instance: ListedInstance, sites: Ints, allowed: Any) -> Formulation:
    """The program of a sum or a cover. Its optimum is the instance's if the costs never fall with
    distance, and otherwise a bound."""
    cost, formulation = instance.cost, Formulation(instance, sites)
    assert isinstance(cost, SumCost)
    if isinstance(cost, CoverCost) and instance.capacities is None:
        _cover(formulation, cost)
        return formulation
    price, far = partial(_costs, instance, cost), np.full((1, len(cost.weights)), np.inf)
    if instance.capacities is None:
        otherwise = price(instance.to_facility(far), None)[0]
    else:
        otherwise = np.where(instance.must_serve, np.inf, price(far, None)[0])
    spare = cost.spare if isinstance(cost, CoverCost) and cost.share is not None else None
    formulation.assign(_pairs(instance, sites, price, otherwise, allowed), otherwise, spare)
    return formulation


def _costs(instance: ListedInstance, cost: SumCost, d: Floats, sites: Ints | None) -> Floats:
    """What the points add to the minimised sum. For a share, it is the weight that is missed."""
    if isinstance(cost, CoverCost):
        covered = d <= _radii(instance, cost, sites)
        costs = cost.weights * (-1.0 * covered if cost.share is None else ~covered)
    else:
        with np.errstate(all="ignore"):
            costs = np.where(cost.weights != 0, cost.sign * cost.weights * cost.terms[0](d), 0.0)
    return np.where(d <= _limits(instance), np.broadcast_to(costs, d.shape), np.inf)


def _radii(instance: ListedInstance, cost: CoverCost, sites: Ints | None) -> Any:
    if sites is None:
        return np.max(cost.radius)
    return np.broadcast_to(cost.radius, instance.count)[sites, None]


def _limits(instance: ListedInstance) -> Any:
    return np.inf if instance.max_distance is None else instance.max_distance


def _pairs(
    instance: ListedInstance, sites: Ints, price: Price, otherwise: Floats, allowed: Any
) -> Pairs:
    """Those in reach that cost less than the points pay `otherwise`, existing facilities' too."""

    def useful(d: Floats, some: Ints | None) -> Floats:
        costs = price(d, some)
        return np.where((d < np.inf) & (costs < otherwise), costs, np.inf)

    pairs = gather(instance, sites, useful, allowed)
    if instance.capacities is None:
        return pairs
    return joined([pairs, usable(useful(instance.capacities.distances, None), len(sites))])


def _cover(formulation: Formulation, cost: CoverCost) -> None:
    instance, sites = formulation.instance, formulation.sites
    needy = (cost.weights != 0) & (cost.lacking > 0)

    def covers(d: Floats, some: Ints | None) -> Floats:
        return np.where(needy & (d <= _radii(instance, cost, some)), 0.0, np.inf)

    formulation.cover(gather(instance, sites, covers), cost)
    if (limits := instance.max_distance) is not None:
        far = instance.to_facility(np.full(len(limits), np.inf)) > limits
        near = gather(instance, sites, lambda d, _: np.where(far & (d <= limits), 0.0, np.inf))
        formulation.reach(near, 1 * far)


class Levels:
    """The values that the largest w·d can take below a `cutoff`, and a program for each."""

    def __init__(self, instance: ListedInstance, sites: Ints, allowed: Any, cutoff: float) -> None:
        self.instance, self.sites = instance, sites
        far = np.full(len(instance.weights), np.inf)
        if instance.capacities is None:
            self._otherwise = self._costs(instance.to_facility(far), None)
        else:
            self._otherwise = np.where(instance.must_serve, np.inf, 0.0)
        dearest = np.minimum(self._otherwise, cutoff)
        self._pairs = _pairs(instance, sites, self._costs, dearest, allowed)
        least = self._otherwise.copy()
        np.minimum.at(least, self._pairs.points, self._pairs.costs)
        values = np.unique(np.r_[self._pairs.costs, self._otherwise])
        self.values = values[(values >= least.max()) & (values < cutoff)]

    def _costs(self, d: Floats, _: Ints | None) -> Floats:
        weights = self.instance.weights
        costs = weights * np.where(weights != 0, d, 0.0)
        return np.where(d <= _limits(self.instance), costs, np.inf)

    def formulate(self, level: float) -> Formulation:
        """Its solutions are the choices of a value up to `level`."""
        formulation, needy = Formulation(self.instance, self.sites), self._otherwise > level
        pairs = self._pairs.take((self._pairs.costs <= level) & needy[self._pairs.points])
        if self.instance.capacities is None:
            formulation.reach(pairs, 1 * needy)
        else:
            free = pairs._replace(costs=np.zeros(len(pairs.costs)))
            formulation.assign(free, np.where(needy, np.inf, 0.0))
        return formulation
