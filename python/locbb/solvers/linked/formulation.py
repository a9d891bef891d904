"""A linked model as a cone program, and that program's multipliers as a `Dual`."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from locbb.checks import Floats, Ints
from locbb.instances.linked import Mask, Model, Ties
from locbb.solvers.linked.certificate import Dual, incidence
from locbb.solvers.linked.program import ONE, Program


class Chosen(NamedTuple):
    """The ties, caps and walls that take part. The rest get multipliers of 0."""

    ties: list[Mask]
    caps: list[Mask]
    walls: Mask


class Formulation:
    """Minimise the cost or, with `conflict`, the amount by which constraints are overstepped.

    The program measures cost in multiples of `unit`, and is most accurate if that is the optimum.
    """

    def __init__(
        self, model: Model, chosen: Chosen, *, unit: float = 1.0, conflict: bool = False
    ) -> None:
        self.model, self.chosen, self.program, self._unit = model, chosen, Program(), unit
        self.conflict, program = conflict, self.program
        self._x = program.variables(model.p * model.k)
        self._offsets: list[tuple[Ints, Floats]] = []
        self._shares: list[Ints | None] = []
        self._cap_offsets: list[Ints] = []
        self._cap_rows: list[Ints] = []
        relief = []
        if conflict:
            relief = [(1.0, program.variables(1))]
            program.cost += relief
            program.non_negative(*relief, (1.0, ONE))
        else:
            self._add_cost()
        for group, mask in zip(model.caps, chosen.caps, strict=True):
            caps = group.select(mask)
            offsets, lengths = self._measure(caps, np.ones(len(caps)))
            self._cap_offsets.append(offsets)
            self._cap_rows.append(
                program.non_negative((caps.weight, ONE), (-1.0, lengths), *relief)
            )
        if (walls := model.walls) is not None:
            rows = np.flatnonzero(chosen.walls)
            self._over = program.alias(walls.normals[rows], self._x, -walls.limits[rows])
            equal = walls.equal[rows]
            if conflict:
                program.non_negative((-1.0, self._over), *relief)
                program.non_negative((1.0, self._over[equal]), *relief)
            else:
                program.non_negative((-1.0, self._over[~equal]))
                program.zero((1.0, self._over[equal]))

    def locations(self) -> Floats:
        """The solved program's locations."""
        return np.ascontiguousarray(self.program.values[self._x].reshape(self.model.p, -1).T)

    def dual(self) -> Dual:
        """The solved program's multipliers."""
        prices, multipliers = (
            self._unit * self.program.prices,
            self._unit * self.program.multipliers,
        )
        chosen = self.chosen
        sign = 1 if self.model.minimax else -1
        shares = [
            np.zeros(len(mask)) if rows is None else _spread(sign * multipliers[rows], mask)
            for rows, mask in zip(self._shares, chosen.ties, strict=False)
        ]
        return Dual(
            tuple(map(_spread, (gain * prices[s] for s, gain in self._offsets), chosen.ties)),
            tuple(shares),
            tuple(map(_spread, (prices[s] for s in self._cap_offsets), chosen.caps)),
            tuple(map(_spread, (multipliers[rows] for rows in self._cap_rows), chosen.caps)),
            None if self.model.walls is None else _spread(prices[self._over], chosen.walls),
        )

    def _add_cost(self) -> None:
        groups = [t.select(m) for t, m in zip(self.model.ties, self.chosen.ties, strict=True)]
        if self.model.minimax:
            self._add_maximum(groups)
        else:
            self._add_sum(groups)

    def _add_maximum(self, groups: list[Ties]) -> None:
        """The weights go inside the cones, where every tie that matters is then of one size."""
        top = self.program.variables(1)
        self.program.cost.append((1.0, top))
        for ties in groups:
            gain = (ties.weight / self._unit) ** (0.5 if ties.metric == "squared" else 1)
            offsets, costs = self._measure(ties, gain)
            self._offsets.append((offsets, gain))
            self._shares.append(self.program.non_negative((1.0, top), (-1.0, costs)))

    def _add_sum(self, groups: list[Ties]) -> None:
        program, risks = self.program, []
        for ties in groups:
            gain = np.ones(len(ties))
            offsets, lengths = self._measure(ties, gain)
            self._offsets.append((offsets, gain))
            program.cost.append((ties.weight / self._unit, lengths))
            if ties.std is not None:
                risks.append((ties.std / self._unit, lengths))
        if risks:
            spread = program.variables(1)
            program.cost.append((self.model.z, spread))
            rows = iter(program.one_second_order(spread, *risks))
            self._shares = [None if ties.std is None else next(rows) for ties in groups]

    def _measure(self, ties: Ties, gain: Floats) -> tuple[Ints, Ints]:
        """The ties' offsets times `gain`, and variables that are at least their lengths."""
        program, p, k, m = self.program, self.model.p, self.model.k, len(ties)
        stretch = sparse.diags_array(np.tile(gain, k)) @ incidence(ties, p, k)
        at_origin = gain * ties.offsets(np.zeros((k, p)))
        s = program.alias(stretch, self._x, at_origin.ravel()).reshape(k, m)
        d = program.variables(m)
        if ties.metric == 2:
            program.second_order([(1.0, d)], *([(1.0, row)] for row in s))
        elif ties.metric == "squared":
            self._above_squares(d, s)
        elif ties.metric == np.inf:
            for row in s:
                program.non_negative((1.0, d), (1.0, row))
                program.non_negative((1.0, d), (-1.0, row))
        else:
            parts = program.variables(k, m)
            program.non_negative((1.0, d), *((-1.0, part) for part in parts))
            for c in range(k):
                if ties.metric == 1:
                    half = None if ties.half is None else gain * ties.half[c]
                    self._above_size(parts[c], s[c], half)
                else:
                    program.power(1 / float(ties.metric), parts[c], d, s[c])
        return s, d

    def _above_squares(self, top: Ints, rows: Ints) -> None:
        """top ≥ Σ row², since (top + 1)² − (top − 1)² = 4·top."""
        ends = ([(1.0, top), (sign, ONE)] for sign in (1.0, -1.0))
        self.program.second_order(*ends, *([(2.0, row)] for row in rows))

    def _above_size(self, top: Ints, s: Ints, half: Floats | None) -> None:
        """top ≥ |s|, or its mean over a side: the least |s − h·a| + h·(a² + 1)/2 over a."""
        if half is None:
            for sign in (1.0, -1.0):
                self.program.non_negative((1.0, top), (sign, s))
            return
        a, square = self.program.variables(2, len(s))
        self._above_squares(square, a[np.newaxis])
        self.program.non_negative((1.0, ONE), (-1.0, square))  # keeps a bounded where h = 0
        for sign in (1.0, -1.0):
            rest = (-sign * half, a), (-half / 2, square), (-half / 2, ONE)
            self.program.non_negative((1.0, top), (sign, s), *rest)


def _spread(values: Floats, mask: Mask) -> Floats:
    full = np.zeros((*values.shape[:-1], len(mask)))
    full[..., mask] = values
    return full
