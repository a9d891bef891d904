"""Covers: the fewest sets that have all points, and the finite lists that stand for a region.

Whatever a place of a region covers, some place of a finite list covers too. As facilities may share
a place, the list loses nothing, but for a `separation`.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from locbb.checks import Floats, Ints
from locbb.instances.costs import CoverCost, OrderedCost, WeberCost
from locbb.instances.listed import ListedInstance, MatrixInstance
from locbb.instances.nearest import NearestInstance
from locbb.instances.points import PointInstance
from locbb.solvers.general.subproblems import one_more
from locbb.solvers.many import tuning
from locbb.solvers.many.budget import Budget
from locbb.solvers.many.geometry import Geometry
from locbb.solvers.many.program import TooLargeError, finish
from locbb.solvers.many.sources.covers import FewestCovers, Listing
from locbb.solvers.many.sources.instance import InstanceSource
from locbb.solvers.many.subtree import Target
from locbb.solvers.many.tree import Tree


class CoverSearch:
    """Looks for at most `most` sets of a listing that have all `count` points, and then fewer."""

    def __init__(
        self, origin: InstanceSource, listing: Listing, count: int, most: int, budget: Budget
    ) -> None:
        self.listing, self.budget, self.most = listing, budget, most
        self.chosen: list[int] | None = None if count else []
        self._holders = np.full(count, -1)
        self._holders[listing.members] = np.arange(len(listing.ends)).repeat(
            np.diff(listing.ends, prepend=0)
        )
        self.bound = math.inf if (self._holders < 0).any() else min(count, 1)
        """No fewer sets will do, unless it passes `most`."""
        if 0 < self.bound <= most:
            self._covers = FewestCovers(origin, listing, count, most)

    def steps(self) -> Iterator[int]:
        """Yields the work so far, until the number is settled. Local search takes a third of it."""
        if not 0 < self.bound <= self.most:
            return
        meter, tried = self.budget.meter, 0.0
        tree = Tree(self._covers, self.budget, Target(0, 0, cutoff=self.most + 1))
        for _ in tree.steps:
            if (best := tree.best) is not None and best.value <= self.most:
                missing = np.unique(self._holders[best.costs[:, 0] > 0])
                self._take([*best.places[:, 0].astype(int).tolist(), *missing.tolist()])
            self.bound = max(self.bound, tree.bound)
            share = tree.work / 2 + 30 * len(self.listing.members) + 1e6
            while share > 2 * tried and self.bound <= self.most:
                seed = meter.work ^ self.budget.run.seed % 2**63
                if (
                    chosen := self._covers.core.find_cover(self.most, int(share), seed, meter)
                ) is None:
                    tried = share
                else:
                    self._take(chosen)
                    yield tree.work
            tree.target = Target(0, 0, cutoff=self.most + 1)
            yield tree.work
            if self.bound > self.most:
                return

    def _take(self, chosen: list[int]) -> None:
        self.chosen, self.most = chosen, len(chosen) - 1


def centre_of(
    instance: NearestInstance, geometry: Geometry, budget: Budget, radii: Floats, others: Floats
) -> Floats | None:
    """The location that keeps away from `others`, and is nearest to the points as a share of their
    `radii`, which are inf for those that it does not serve."""
    counted, clients = np.zeros(len(radii), bool), radii < np.inf
    counted[instance.cost.rows] = True
    weights = np.where(clients, 1 / np.maximum(radii, 1e-12 * instance.diameter), 1.0) * counted
    cost = OrderedCost(weights, "min", np.eye(1, counted.sum())[0, ::-1].copy())
    alone = one_more(instance.bare(cost), others)
    far = replace(instance, standing=None).reach(exact=False)[1]
    limits = (
        None if instance.max_distance is None else np.where(clients, instance.max_distance, np.inf)
    )
    alone = replace(alone, standing=np.where(clients, 2 * far, 0.0), max_distance=limits)
    run = budget.run.quietly(
        rtol=min(budget.run.rtol / 50, 1e-10), atol=0.0, node_limit=1000, threads=1
    )
    outcome = geometry.prepare(alone).solve(run)
    budget.meter.add(tuning.ROUND + outcome.nodes * (3000 + 20 * len(radii)))
    return outcome.locations


class Reaches:
    """The places of an instance that reach the most points within their radii.

    `radii` has a row for each kind of reach, and is inf where that kind does not matter.
    """

    def __init__(
        self, instance: NearestInstance, geometry: Geometry, budget: Budget, radii: Floats
    ) -> None:
        self.instance, self.geometry, self.budget = instance, geometry, budget
        cost, meter = instance.cost, budget.meter
        lengths = WeberCost(1.0 * (cost.weights != 0), "min", kept=cost.kept)
        self.source = geometry.source(replace(instance.bare(lengths), standing=None))
        kinds, rows = np.nonzero(radii[:, cost.rows] < np.inf)
        self.points = np.arange(len(cost.weights))[cost.rows][rows]
        """The point that each member of the listing stands for, and its radius."""
        self.radii, began, rows = radii[kinds, self.points], meter.work, rows.astype(np.uint32)
        if self.source.listed:
            found = self.source.covers(rows, float(self.radii.max(initial=0)), 0, meter)[0]
        else:
            found = self.source.core.covers(rows, self.radii, int(tuning.LISTING), meter)
        self.listing, self.complete = Listing(*found), meter.work - began < tuning.LISTING
        self._located: dict[int, Floats] = {}

    def locations(self, covers: Ints | list[int]) -> Floats:
        """A place for each. Where the listing is in doubt, as where circles touch, it is sought."""
        found = self.source.locations(self.listing.places[covers]).copy()
        for j, cover in enumerate(covers):
            known = self.listing.sure[cover] or cover in self._located
            if not known and len(self._located) < tuning.DOUBTS:
                self._located[cover] = self._locate(cover, found[j])
            found[j] = self._located.get(cover, found[j])
        return found

    def _locate(self, cover: int, guess: Floats) -> Floats:
        members, radii = self.listing.of(cover), np.full(len(self.instance.weights), np.inf)
        np.minimum.at(radii, self.points[members], self.radii[members])
        found = centre_of(self.instance, self.geometry, self.budget, radii, guess[None][:0])
        return guess if found is None else found[0]

    def spare(self) -> Floats:
        """Some feasible locations, all over the region."""
        return self.source.locations(self.source.survey(0, self.budget.meter)[0].places)

    def as_sites(self) -> tuple[MatrixInstance, Floats]:
        """An instance on a list that is at least as good, and the location of each of its sites."""
        instance, count = self.instance, len(self.listing.ends)
        covers = np.arange(count).repeat([self._copies(j) for j in range(count)])
        idle = self.spare()[:1].repeat(max(instance.fewest, 1), axis=0)
        places = np.vstack([self.locations(covers), idle])
        table = _table(instance, places)
        for row, cover in zip(table, covers.tolist(), strict=False):
            members = self.listing.of(cover)
            np.minimum.at(row, self.points[members], self.radii[members])
        return on_sites(instance, table), places

    def _copies(self, cover: int) -> int:
        """More facilities than this at one place serve nobody, or two of them could be one."""
        instance, rules = self.instance, self.instance.capacities
        if rules is None:
            return min(
                instance.p, instance.cost.times if isinstance(instance.cost, CoverCost) else 1
            )
        loads = rules.loads[np.unique(self.points[self.listing.of(cover)])]
        share = float(loads.sum()) / max(float(np.max(rules.new)), 1e-300)
        enough = share if rules.split else min(len(loads), 2 * share if share > 1 else 1)
        return int(np.clip(np.ceil(enough), 1, instance.p))


def _table(instance: NearestInstance, places: Floats) -> Floats:
    if len(places) * len(instance.weights) > tuning.LARGEST_TABLE:
        raise TooLargeError(
            f"these options need a list of {len(places):,} places for the region, which is too "
            "long; give candidates, or use fewer points"
        )
    return np.array(list(instance.from_locations(places)))


def on_sites(
    instance: NearestInstance, table: Floats, between: Floats | None = None
) -> MatrixInstance:
    """`instance` on sites with these distances. Its separation needs those `between` them."""
    return MatrixInstance(
        cost=instance.cost,
        p=min(instance.p, len(table)),
        least=instance.fewest,
        opening=instance.opening,
        max_distance=instance.max_distance,
        capacities=instance.capacities,
        standing=instance.standing,
        separation=0.0 if between is None else instance.separation,
        table=table,
        between=between,
    )


def search_cover(instance: NearestInstance, geometry: Geometry, budget: Budget) -> None:
    """Improve and bound the incumbent of a `CoverCost` with any options."""
    cost, listed = instance.cost, isinstance(instance, ListedInstance)
    assert isinstance(cost, CoverCost)
    alike = isinstance(cost.radius, float) and np.ndim(instance.opening) == 0 and cost.times == 1
    free = instance.capacities is None and instance.max_distance is None and not instance.separation
    if cost.share == 1 and alike and free:
        _search_fewest(instance, cost, geometry, budget)
    elif isinstance(instance, ListedInstance):
        finish(instance, budget)
    if budget.spent or listed:
        return
    limits = np.inf if instance.max_distance is None else instance.max_distance
    radii = np.stack(np.broadcast_arrays(np.where(cost.lacking > 0, cost.radius, np.inf), limits))
    reaches = Reaches(instance, geometry, budget, radii)
    sites, places = reaches.as_sites()
    if isinstance(instance, PointInstance) and instance.separation:
        _keep_apart(instance, np.vstack([places, reaches.spare()]), budget)
    finish(sites, budget, places=places)


def _search_fewest(
    instance: NearestInstance, cost: CoverCost, geometry: Geometry, budget: Budget
) -> None:
    """All points need one facility, and all facilities cost the same."""
    radii = np.where((cost.lacking > 0) & (cost.weights != 0), cost.radius, np.inf)
    reaches = Reaches(instance, geometry, budget, radii[None])
    search = CoverSearch(reaches.source, reaches.listing, len(reaches.points), instance.p, budget)
    spare, each, offered = reaches.spare(), float(instance.opening), None
    for _ in chain([0], search.steps(), [0]):
        found = None
        if search.chosen is not None and search.chosen is not offered:
            found, offered = reaches.locations(search.chosen), search.chosen
            if (lacking := instance.fewest - len(found)) > 0:
                more = (
                    np.setdiff1d(np.arange(instance.fewest), found)
                    if reaches.source.listed
                    else spare
                )
                found = np.vstack([found, np.resize(more, (lacking, found.shape[1]))])
            found = np.sort(found, axis=0) if reaches.source.listed else found
        fewest = max(search.bound, instance.fewest)
        budget.offer(
            found,
            each * fewest * (1 - 2.0**-50 * (each % 1 > 0)) if fewest <= instance.p else math.inf,
        )
        if budget.spent and budget.incumbent.locations is not None:
            return


def _keep_apart(instance: PointInstance, places: Floats, budget: Budget) -> None:
    """The best choice among some of `places` that keeps the separation. It proves nothing."""
    places = places[[instance.may_stand(place[None]) for place in places]]
    places = places[:: 1 + len(places) // tuning.PLACES_APART]
    between = instance.measure(places[:, None], places)
    if len(places) >= max(instance.fewest, 1):
        with budget.part(0.5) as half:
            finish(
                on_sites(instance, _table(instance, places), between),
                half,
                places=places,
                proving=False,
            )
