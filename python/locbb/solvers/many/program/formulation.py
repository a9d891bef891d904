"""The variables and rows for a listed instance, and the way from their values to a choice."""

from typing import Any

import numpy as np

from locbb.checks import Floats, Ints
from locbb.instances.costs import CoverCost
from locbb.instances.listed import ListedInstance
from locbb.instances.service import Allocation
from locbb.solvers.many.program import limits
from locbb.solvers.many.program.model import Model
from locbb.solvers.many.program.pairs import Pairs, joined, usable

_ROW = 2.0**10
"""A row of loads or weights is scaled to this limit, so that HiGHS holds it to 10⁻⁹ of that."""

_HEAVIEST = 1e9
"""No load counts as more than so many times its limit. A lighter one is a relaxation."""

_DUST = 1e-12
"""A smaller share is rounding."""


class Formulation:
    """A column is one of `sites`, in which a site may repeat. After them come the existing
    facilities that have capacities, and last a column for all else that needs no new facility."""

    def __init__(self, instance: ListedInstance, sites: Ints) -> None:
        self.instance, self.sites, self.model = instance, sites, Model()
        model, opening = self.model, np.broadcast_to(instance.opening, instance.count)[sites]
        self._whole = _are_whole(opening)
        self._opened = model.variables(opening, True)
        self._one = model.variables(np.zeros(1), True)
        model.rows(1, 1, 1, (0, self._one, 1))
        model.rows(1, instance.fewest, instance.p, (0, self._opened, 1))
        existing = 0 if instance.capacities is None else len(instance.capacities.existing)
        self._last = len(sites) + existing
        self._switches = np.r_[self._opened, self._one.repeat(existing + 1)]
        self._pairs, self._shares = joined([]), np.empty(0, np.intp)
        self._covers: list[tuple[Pairs, Ints, Ints, Ints]] = []
        if instance.separation:
            self._separate()
        model.integral = self._whole

    def _separate(self) -> None:
        sites, entries = self.sites, 0
        clashing = []
        for j, site in enumerate(sites):
            clashing.append(np.flatnonzero(self.instance.clash(sites[:j], site)))
            limits.check_size(entries := entries + 2 * len(clashing[-1]))
        later = np.repeat(np.arange(len(sites)), [len(each) for each in clashing])
        earlier, rows = np.concatenate([later[:0], *clashing]), np.arange(len(later))
        self.model.rows(len(rows), -np.inf, 1, (rows, earlier, 1), (rows, later, 1))

    def reach(self, pairs: Pairs, lacking: Any) -> None:
        """Each point must be in so many of the `pairs` of open sites as it is `lacking`."""
        self.model.rows(len(lacking), lacking, np.inf, (pairs.points, pairs.columns, 1))

    def cover(self, pairs: Pairs, cost: CoverCost) -> None:
        """The rows of a cover without capacities. A variable tells that a point is missed."""
        model, weights = self.model, cost.weights
        lacking = np.where(weights != 0, cost.lacking, 0)
        hopeless = np.bincount(pairs.points, minlength=len(weights)) < lacking
        if cost.share is None:
            model.add_constant(-weights[~hopeless])
            model.integral = self._whole and _are_whole(weights)
            free = np.flatnonzero((lacking > 0) & ~hopeless)
            missed = model.variables(weights[free], bool((lacking > 1).any()))
            lacking = np.where(hopeless, 0, lacking)
        else:
            free = np.flatnonzero((lacking > 0) & (weights <= cost.spare))
            missed = model.variables(np.zeros(len(free)), True)
            self._spare(missed, weights[free], cost.spare)
        terms = (pairs.points, pairs.columns, 1), (free, missed, lacking[free])
        model.rows(len(weights), lacking, np.inf, *terms)
        self._covers.append((pairs, lacking, free, missed))

    def _spare(self, variables: Ints, weights: Floats, spare: float) -> None:
        """The `weights` of `variables` add up to at most `spare`."""
        if len(variables):
            factors = _ROW * np.minimum(weights / spare, _HEAVIEST)
            self.model.rows(1, -np.inf, _ROW, (0, variables, factors))

    def assign(self, pairs: Pairs, otherwise: Floats, spare: float | None = None) -> None:
        """Each point takes some of its `pairs`, or else pays what it would `otherwise`.

        With `spare`, the costs are no part of the objective, and add up to at most that.
        """
        model, capacities, n = self.model, self.instance.capacities, len(otherwise)
        split = capacities is None or capacities.split
        pairs = pairs.take(pairs.costs < otherwise[pairs.points])
        pairs = joined([self._fitting(pairs), usable(otherwise[None], self._last)])
        if spare is not None and not (split and spare):
            pairs = pairs.take(pairs.costs <= spare)
        self._pairs = pairs = pairs.take(np.lexsort((pairs.costs, pairs.points)))
        firsts = np.searchsorted(pairs.points, pairs.points)
        ranks = np.arange(len(firsts)) - firsts
        if spare is None:
            model.add_constant(pairs.costs[ranks == 0])
            self._shares = model.variables(pairs.costs - pairs.costs[firsts], not split, n)
            undivided = capacities is None or not split
            model.integral = self._whole and undivided and _are_whole(pairs.costs)
        else:
            self._shares = model.variables(np.zeros(len(ranks)), not split, n)
            self._spare(self._shares[pairs.costs > 0], pairs.costs[pairs.costs > 0], spare)
        model.rows(n, 1, 1, (pairs.points, self._shares, 1))
        links = min(
            limits.LINKS * len(self.sites) / max(1, self.instance.fewest), limits.MOST_LINKS / n
        )
        self._link(capacities is None or ranks < max(limits.LEAST_LINKS, links))
        if capacities is not None:
            self._limit(capacities.loads, otherwise == np.inf)

    @property
    def _room(self) -> Floats:
        """The capacity of each column."""
        capacities = self.instance.capacities
        assert capacities is not None
        new = np.broadcast_to(capacities.new, self.instance.count)[self.sites]
        return np.concatenate([new, capacities.existing, [np.inf]])

    def _fitting(self, pairs: Pairs) -> Pairs:
        if (capacities := self.instance.capacities) is None:
            return pairs
        loads, room = capacities.loads[pairs.points], self._room[pairs.columns]
        return pairs.take((loads <= room * (1 + _DUST)) | (capacities.split & (room > 0)))

    def _link(self, singly: Any) -> None:
        """Only open sites serve."""
        columns, count = self._pairs.columns, len(self.sites)
        near, far = (columns < count) & singly, (columns < count) & np.logical_not(singly)
        rows = np.arange(np.count_nonzero(near))
        self.model.rows(
            len(rows), -np.inf, 0, (rows, self._shares[near], 1), (rows, columns[near], -1)
        )
        if far.any():
            switches = self._opened, self._opened, -np.bincount(columns[far], minlength=count)
            self.model.rows(count, -np.inf, 0, (columns[far], self._shares[far], 1), switches)

    def _limit(self, loads: Floats, required: Any) -> None:
        """No column is overloaded, and all together have room for the `required` points."""
        pairs, room = self._pairs, self._room
        asked = np.bincount(pairs.columns, loads[pairs.points], len(room))
        tight = asked > room
        rows, some = np.cumsum(tight) - 1, tight[pairs.columns] & (loads[pairs.points] > 0)
        parts = loads[pairs.points[some]] / room[pairs.columns[some]]
        terms = rows[pairs.columns[some]], self._shares[some], _ROW * np.minimum(parts, _HEAVIEST)
        switches = rows[tight], self._switches[tight], -_ROW
        self.model.rows(int(tight.sum()), -np.inf, 0, terms, switches)
        if total := loads[required].sum():
            # HiGHS drops tiny factors, so they are raised.
            parts = np.clip(np.minimum(room, asked)[:-1] / total, 1 / _HEAVIEST, 1)
            self.model.rows(1, _ROW * (1 - _DUST), np.inf, (0, self._switches[:-1], _ROW * parts))

    def choice(self, solution: Floats) -> tuple[Ints, Allocation]:
        """The open sites, and under capacities the shares without HiGHS's tolerances."""
        from scipy.sparse import csr_array

        opened = solution[self._switches] > 0.5
        sites = self.sites[opened[: len(self.sites)]]
        if (capacities := self.instance.capacities) is None:
            return sites, None
        (columns, points, _), n = self._pairs, len(capacities.loads)
        shares = solution[self._shares] * opened[columns]
        shares = shares * (shares > _DUST) if capacities.split else np.round(shares)
        shares = shares / np.maximum(np.bincount(points, shares, n), _DUST)[points]
        used, numbers = (shares > 0) & (columns < self._last), np.cumsum(opened) - 1
        entries = shares[used], (points[used], numbers[columns[used]])
        return sites, csr_array(entries, (n, numbers[-1]))

    def solution(self, sites: Ints, allocation: Allocation) -> Floats | None:
        """The values of the variables for a choice, which may break rows that it does not know."""
        order = np.argsort(sites, kind="stable")
        chosen = np.empty(len(sites), np.intp)
        turns = np.arange(len(sites)) - np.searchsorted(sites[order], sites[order])
        chosen[order] = np.searchsorted(self.sites, sites[order]) + turns
        if (chosen >= len(self.sites)).any() or (self.sites[chosen] != sites).any():
            return None
        values = np.zeros(len(self.model.costs))
        values[chosen], values[self._one] = 1, 1
        for pairs, lacking, free, missed in self._covers:
            reached = np.bincount(pairs.points, values[pairs.columns], len(lacking))
            values[missed] = (reached < lacking)[free]
        columns, points, _ = self._pairs
        if allocation is None:
            available = np.flatnonzero(values[self._switches[columns]])
            values[self._shares[available[np.unique(points[available], True)[1]]]] = 1
        elif len(points):
            numbers = np.full(self._last + 1, -1)
            numbers[np.r_[chosen, len(self.sites) : self._last]] = np.arange(allocation.shape[1])
            used, shares = numbers[columns] >= 0, np.zeros(len(points))
            if used.any():
                shares[used] = allocation[points[used], numbers[columns[used]]]
            left = np.maximum(0, 1 - np.bincount(points, shares))
            values[self._shares] = np.where(columns == self._last, left[points], shares)
        return values


def _are_whole(costs: Floats) -> bool:
    return bool((costs % 1 == 0).all() and np.abs(costs).sum() < 2**50)
