"""Sites whose distances are given."""

from functools import cached_property
from itertools import chain

import numpy as np

from locbb import _core
from locbb.checks import Floats
from locbb.instances.listed import MatrixInstance
from locbb.solvers.many.sources.listed import Sites

_LANDMARKS = 12


class Matrix(Sites):
    """It holds each site's costs, which for a plain sum of distances are the table itself."""

    instance: MatrixInstance

    @cached_property
    def _costs(self) -> Floats:
        cost, table = self.cost, self.instance.table
        if cost.is_distance and not len(self.service.range):
            return table
        costs, done = np.empty((len(table), len(self.floor))), 0
        for rows in self.instance.batches():
            batch = costs[done : (done := done + len(rows))]
            batch[:] = cost.of_points(rows)
            if len(ranges := self.service.range):
                batch[rows[:, cost.rows] > ranges] = np.inf
        return np.nan_to_num(costs, copy=False, nan=np.inf, posinf=np.inf)

    def _has_whole_costs(self) -> bool:
        cost, instance = self.cost, self.instance

        def is_whole(numbers: Floats) -> bool:
            return bool((np.rint(numbers) == numbers).all(where=numbers == numbers))

        rest = [] if instance.standing is None else [instance.standing]
        rest += [] if instance.capacities is None else [instance.capacities.distances]
        each = chain(rest, instance.batches(), [np.full(len(cost.weights), np.inf)])
        return is_whole(cost.weights) and all(is_whole(cost.terms[0](d)) for d in each)

    @cached_property
    def core(self) -> _core.Source:
        sites = np.arange(self.instance.count * self.separates)
        clashes = self.instance.clash(sites[:, None], sites).ravel()
        return _core.Source.of_matrix(self._costs, self.service, clashes)

    def features(self, places: Floats) -> Floats:
        return np.asarray(self._profiles[places[:, 0].astype(np.intp)])

    @cached_property
    def _profiles(self) -> Floats:
        """The distances to a few points, each as far as may be from the sites of those before."""
        table, points = self.instance.table, [0]
        far = 4 * self.instance.diameter
        away = np.full(table.shape[1], np.inf)
        for _ in range(_LANDMARKS):
            np.minimum(away, table[table[:, points[-1]].argmin()], out=away)
            away[points[-1]] = -1
            points.append(int(away.argmax()))
        return np.minimum(table[:, points[1:]], far)
